//! Some SNPs of some people, within whole files.

use crate::Result;
use crate::runtime::memory;

/// How many calls have each code: two copies of the allele, missing, one copy and none.
pub type Counts = [u32; 4];

/// Bytes of each SNP that a kernel takes at a time. The matching parts of a few vectors stay in the cache.
pub(super) const STRIP: usize = 4096;
/// Bytes that make a task worth a thread, and that stay in the cache beside the vectors.
const TASK: usize = 1 << 18;

pub struct Calls<'a> {
    /// Each holds whole SNPs, one after the other.
    files: Vec<&'a [u8]>,
    /// The SNPs before each file.
    starts: Vec<usize>,
    /// The bytes of a SNP.
    pub(super) stride: usize,
    /// Each row's place among the people of a file.
    pub(super) rows: &'a [i64],
    /// Each column's place among the SNPs of all files.
    pub(super) columns: &'a [i64],
}

impl<'a> Calls<'a> {
    pub fn new(files: Vec<&'a [u8]>, people: usize, rows: &'a [i64], columns: &'a [i64]) -> Self {
        let (stride, mut snps) = (people.div_ceil(4), 0);
        let mut starts = Vec::new();
        for file in &files {
            starts.push(snps);
            snps += file.len() / stride;
        }
        Self { files, starts, stride, rows, columns }
    }

    pub(super) fn snp(&self, column: usize) -> &'a [u8] {
        let place = self.columns[column] as usize;
        let file = self.starts.partition_point(|&start| start <= place) - 1;
        &self.files[file][(place - self.starts[file]) * self.stride..][..self.stride]
    }

    /// The columns of one task.
    pub(super) fn panel(&self) -> usize {
        (TASK / self.stride.clamp(64, STRIP)).next_multiple_of(4)
    }

    /// The bytes of a SNP that has the code 1 in `rows`, and 0 for everybody else.
    pub(super) fn marked(&self, rows: impl Iterator<Item = usize>) -> Result<Vec<u8>> {
        let mut bytes = memory::filled(self.stride, 0)?;
        for person in rows.map(|row| self.rows[row] as usize) {
            bytes[person / 4] |= 1 << (2 * (person % 4));
        }
        Ok(bytes)
    }
}

/// The value of each code. A missing call takes the mean of the others, or 0 if there are none.
pub(super) fn dosages([two, _, one, none]: Counts) -> [f64; 4] {
    [2.0, (2.0 * f64::from(two) + f64::from(one)) / f64::from((two + one + none).max(1)), 1.0, 0.0]
}
