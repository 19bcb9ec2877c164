//! Products with a few standardised columns.

use super::standardised::Standardised;
use super::store::Column;
use super::thin::Thin;
use crate::Result;
use crate::linalg::{add_combination, add_gram, added, dot, symmetrise};
use crate::runtime::{Runtime, memory, no_workspace, simd, tiles};
use faer::{Mat, MatRef};
use std::ops::Range;

/// Multiply-adds that make a task worth a thread.
const TASK: usize = 1 << 21;
/// Each task holds a result of its own, so there are few. For a Gram matrix, each has at least this many
/// rows for each column.
const MOST_TASKS: usize = 16;
const ROWS_PER_COLUMN: usize = 8;
/// Rows of a vector that stay in the first cache while stored columns stream past.
const STORED_ROWS: usize = 2048;
/// Rows of a Gram matrix's operand that are scaled at a time.
const GRAM_ROWS: usize = 256;

pub struct Block<'a> {
    source: &'a Standardised<'a>,
    columns: Vec<usize>,
    stored: Option<Vec<Column>>,
    thin: Option<Thin<'a>>,
}

impl<'a> Block<'a> {
    /// Columns that are too many to store are read anew, a tile at a time, whenever they are used.
    pub fn new(runtime: &Runtime, source: &'a Standardised, columns: &[usize]) -> Result<Self> {
        let stored = source.stored(runtime, columns)?;
        let thin = if stored.is_none() { Thin::new(source, columns)? } else { None };
        Ok(Self { source, columns: columns.to_vec(), stored, thin })
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.source.rows(), self.columns.len())
    }

    /// Calls `visit` on consecutive tiles of `rows`.
    fn scan(
        &self,
        runtime: &Runtime,
        rows: Range<usize>,
        mut visit: impl FnMut(Range<usize>, &[&[f64]]) -> Result<()>,
    ) -> Result<()> {
        let mut buffer = Vec::new();
        for tile in
            tiles(rows, if self.stored.is_some() { STORED_ROWS } else { self.source.design.tile_rows() })
        {
            runtime.check()?;
            let columns: Vec<&[f64]> = match &self.stored {
                Some(stored) => stored.iter().map(|column| &column[tile.clone()]).collect(),
                None => {
                    if buffer.is_empty() {
                        buffer = memory::filled(tile.len() * self.columns.len(), 0.0)?;
                    }
                    buffer.truncate(tile.len() * self.columns.len());
                    let mut out: Vec<&mut [f64]> = buffer.chunks_exact_mut(tile.len()).collect();
                    self.source.read(tile.clone(), &self.columns, &mut out)?;
                    buffer.chunks_exact(tile.len()).collect()
                }
            };
            visit(tile, &columns)?;
        }
        Ok(())
    }

    /// Runs `task` on ranges of rows, given the work that one row takes.
    fn share<T: Send>(
        &self,
        runtime: &Runtime,
        work: usize,
        most: usize,
        task: impl Fn(Range<usize>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let rows = self.source.rows();

        let tasks = (rows * work / TASK).min(most).clamp(1, MOST_TASKS);
        runtime.map_ranges(rows, rows.div_ceil(tasks), no_workspace, |_, rows| task(rows))
    }

    /// offset + X beta
    pub fn combine(&self, runtime: &Runtime, beta: &[f64], offset: Option<&[f64]>) -> Result<Vec<f64>> {
        if let Some(thin) = &self.thin {
            return thin.combine(beta, offset);
        }
        let mut parts = self.share(runtime, 2 * beta.len(), MOST_TASKS, |rows| {
            let mut eta = match offset {
                Some(offset) => memory::copy(&offset[rows.clone()])?,
                None => memory::filled(rows.len(), 0.0)?,
            };
            self.scan(runtime, rows.clone(), |tile, columns| {
                let eta = &mut eta[tile.start - rows.start..tile.end - rows.start];
                add_combination(eta, beta, columns);
                Ok(())
            })?;
            Ok(eta)
        })?;
        if parts.len() == 1 { Ok(parts.swap_remove(0)) } else { memory::concat(parts) }
    }

    /// X' vector
    pub fn correlate(&self, runtime: &Runtime, vector: &[f64]) -> Result<Vec<f64>> {
        if let Some(thin) = &self.thin {
            return Ok(thin.correlate(vector));
        }
        let size = self.columns.len();
        let parts = self.share(runtime, 2 * size, MOST_TASKS, |rows| {
            let mut sums = vec![0.0; size];
            self.scan(runtime, rows, |tile, columns| {
                sums.iter_mut()
                    .zip(columns)
                    .for_each(|(sum, column)| *sum += dot(column, &vector[tile.clone()]));
                Ok(())
            })?;
            Ok(sums)
        })?;
        Ok((0..size).map(|j| parts.iter().map(|part| part[j]).sum()).collect())
    }

    /// factor * X' diag(weights) X
    pub fn gram(&self, runtime: &Runtime, factor: f64, weights: &[f64]) -> Result<Mat<f64>> {
        let mut gram = self.lower_gram(runtime, factor, weights, self.columns.len())?;
        symmetrise(&mut gram);
        Ok(gram)
    }

    /// The first `count` columns of that matrix, from the diagonal down.
    pub fn lower_gram(
        &self,
        runtime: &Runtime,
        factor: f64,
        weights: &[f64],
        count: usize,
    ) -> Result<Mat<f64>> {
        if let Some(thin) = &self.thin {
            return thin.lower_gram(runtime, factor, weights, count);
        }
        let size = self.columns.len();
        let most = self.source.rows() / (ROWS_PER_COLUMN * size.max(1));
        let parts = self.share(runtime, count * (size - count / 2), most, |rows| {
            let mut gram = memory::zeros(size, count)?;
            // The odd length keeps the columns out of each other's cache sets.
            let mut scaled = memory::zeros(GRAM_ROWS.min(rows.len()) + 8, size)?;
            let mut roots = [0.0; GRAM_ROWS];
            self.scan(runtime, rows, |tile, columns| {
                for part in tiles(0..tile.len(), GRAM_ROWS) {
                    simd::dispatch(
                        #[inline(always)]
                        || {
                            for (root, weight) in roots.iter_mut().zip(&weights[tile.start..][part.clone()]) {
                                *root = weight.sqrt();
                            }
                            for (j, column) in columns.iter().enumerate() {
                                multiply(scaled.col_as_slice_mut(j), &column[part.clone()], &roots);
                            }
                        },
                    );
                    add_gram(runtime, gram.as_mut(), factor, scaled.get(..part.len(), ..))?;
                }
                Ok(())
            })?;
            Ok(gram)
        })?;
        Ok(parts.into_iter().reduce(added).expect("there is a row"))
    }

    /// Calls `visit` on a few rows at a time, as a matrix.
    pub fn each_panel(
        &self,
        runtime: &Runtime,
        mut visit: impl FnMut(Range<usize>, MatRef<f64>),
    ) -> Result<()> {
        let mut panel = memory::zeros(GRAM_ROWS + 8, self.columns.len())?;
        self.scan(runtime, 0..self.source.rows(), |tile, columns| {
            for part in tiles(0..tile.len(), GRAM_ROWS) {
                for (j, column) in columns.iter().enumerate() {
                    panel.col_as_slice_mut(j)[..part.len()].copy_from_slice(&column[part.clone()]);
                }
                visit(tile.start + part.start..tile.start + part.end, panel.get(..part.len(), ..));
            }
            Ok(())
        })
    }

    /// diag(factors) X, followed by `spare` columns of zeros.
    pub fn to_matrix(&self, runtime: &Runtime, factors: Option<&[f64]>, spare: usize) -> Result<Mat<f64>> {
        let mut matrix = memory::zeros(self.source.rows(), self.columns.len() + spare)?;
        self.scan(runtime, 0..self.source.rows(), |tile, columns| {
            for (j, column) in columns.iter().enumerate() {
                let out = &mut matrix.col_as_slice_mut(j)[tile.clone()];
                match factors {
                    Some(factors) => multiply(out, column, &factors[tile.clone()]),
                    None => out.copy_from_slice(column),
                }
            }
            Ok(())
        })?;
        Ok(matrix)
    }
}

#[inline(always)]
fn multiply(out: &mut [f64], left: &[f64], right: &[f64]) {
    for ((out, left), right) in out.iter_mut().zip(left).zip(right) {
        *out = left * right;
    }
}
