//! Packed calls as a design.

use super::calls::{Calls, Counts, dosages};
use super::decoding::{self, Spread};
use super::tallies::{Mask, tally};
use crate::Result;
use crate::designs::design::{Design, LEAST_ALLOWANCE, Moments};
use crate::linalg::{as_column, fill_by_rows};
use crate::runtime::{Runtime, memory};
use faer::{ColRef, Mat, MatRef};
use std::ops::Range;

/// Up to this many distinct values, counting the codes at each is quicker than multiplying. That covers
/// equal weights, a SNP, and the residuals of cases and controls.
const MOST_LEVELS: usize = 5;
/// The size of the calls over the memory that copies of columns may take.
const SIZE_OVER_ALLOWANCE: usize = 16;
/// Rows of one column that are decoded at a time.
const TILE_ROWS: usize = 4096;

pub struct Packed<'a> {
    pub calls: Calls<'a>,
    /// As [`Calls::count`] gives them.
    pub counts: &'a [Counts],
}

/// How a vector is kept.
enum Form {
    /// Its distinct values. All but the last have a mask, starting at this one.
    Levels {
        levels: Vec<f64>,
        first_mask: usize,
    },
    Spread(usize),
}

fn levels_of(vector: ColRef<f64>) -> Option<Vec<f64>> {
    let mut levels = Vec::new();
    for value in vector.iter() {
        if !levels.contains(value) {
            if levels.len() == MOST_LEVELS {
                return None;
            }
            levels.push(*value);
        }
    }
    Some(levels)
}

/// The product of a SNP with a vector of few levels, from the counts at each but the last, and in all.
fn product_by_counts(levels: &[f64], counts: &[Counts], mut rest: Counts, values: [f64; 4]) -> f64 {
    let sum = |counts: Counts| (0..4).map(|code| f64::from(counts[code]) * values[code]).sum::<f64>();
    let (last, others) = levels.split_last().expect("there is a row");
    let mut product = 0.0;
    for (level, &counts) in others.iter().zip(counts) {
        product += level * sum(counts);
        rest = std::array::from_fn(|code| rest[code] - counts[code]);
    }
    product + last * sum(rest)
}

impl Packed<'_> {
    /// The products of `vectors` with a function of each column and its entries.
    fn products(
        &self,
        runtime: &Runtime,
        vectors: &[ColRef<f64>],
        function: impl Fn(usize, f64) -> f64 + Sync,
    ) -> Result<Mat<f64>> {
        let (mut forms, mut masks, mut spread) = (Vec::new(), Vec::new(), Vec::new());
        for &vector in vectors {
            runtime.check()?;
            if let Some(levels) = levels_of(vector) {
                let first_mask = masks.len();
                for &level in &levels[..levels.len() - 1] {
                    masks.push(Mask::new(&self.calls, (0..vector.nrows()).filter(|&i| vector[i] == level))?);
                }
                forms.push(Form::Levels { levels, first_mask });
            } else {
                forms.push(Form::Spread(spread.len()));
                spread.push(Spread::new(&self.calls, vector.iter().copied())?);
            }
        }
        fill_by_rows(runtime, self.counts.len(), vectors.len(), self.calls.panel(), |panel, mut out| {
            let snps: Vec<&[u8]> = panel.clone().map(|j| self.calls.snp(j)).collect();
            let values: Vec<[f64; 4]> =
                panel.clone().map(|j| dosages(self.counts[j]).map(|dosage| function(j, dosage))).collect();
            let (products, counts) = (decoding::products(&snps, &values, &spread)?, tally(&snps, &masks)?);
            for (k, form) in forms.iter().enumerate() {
                for (place, j) in panel.clone().enumerate() {
                    out[(place, k)] = match form {
                        Form::Spread(own) => products[own * snps.len() + place],
                        Form::Levels { levels, first_mask } => {
                            let own = &counts[place * masks.len() + first_mask..];
                            product_by_counts(levels, own, self.counts[j], values[place])
                        }
                    };
                }
            }
            Ok(())
        })
    }

    fn decode(&self, column: usize, rows: Range<usize>, out: &mut [f64]) {
        let (bytes, values) = (self.calls.snp(column), dosages(self.counts[column]));
        for (out, &person) in out.iter_mut().zip(&self.calls.rows[rows]) {
            *out = values[usize::from(bytes[person as usize / 4] >> (2 * (person as usize % 4))) & 3];
        }
    }
}

impl Design for Packed<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.calls.rows.len(), self.counts.len())
    }

    fn allowance(&self) -> usize {
        LEAST_ALLOWANCE.max(self.calls.stride * self.counts.len() / SIZE_OVER_ALLOWANCE)
    }

    fn tile_rows(&self) -> usize {
        TILE_ROWS
    }

    fn is_compute_bound(&self) -> bool {
        true
    }

    fn row(&self, row: usize) -> Result<Vec<f64>> {
        let mut values = memory::filled(self.counts.len(), 0.0)?;
        values.chunks_exact_mut(1).enumerate().for_each(|(j, out)| self.decode(j, row..row + 1, out));
        Ok(values)
    }

    fn gather(&self, rows: Range<usize>, columns: &[usize], out: &mut [&mut [f64]]) -> Result<()> {
        columns.iter().zip(out).for_each(|(&j, out)| self.decode(j, rows.clone(), out));
        Ok(())
    }

    fn moments(
        &self,
        runtime: &Runtime,
        shifts: &[f64],
        weights: &[f64],
        vector: &[f64],
    ) -> Result<Vec<Moments>> {
        let (weights, vector) = (as_column(weights).col(0), as_column(vector).col(0));
        let linear = self.products(runtime, &[weights, vector], |j, x| x - shifts[j])?;
        let squares = self.products(runtime, &[weights], |j, x| (x - shifts[j]) * (x - shifts[j]))?;
        memory::collect((0..shifts.len()).map(|j| Moments {
            first: linear[(j, 0)],
            second: squares[(j, 0)],
            product: linear[(j, 1)],
        }))
    }

    fn cross(&self, runtime: &Runtime, vectors: MatRef<f64>) -> Result<Mat<f64>> {
        self.products(runtime, &vectors.col_iter().collect::<Vec<_>>(), |_, x| x)
    }
}
