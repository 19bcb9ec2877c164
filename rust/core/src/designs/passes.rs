//! A dense matrix as a design: its passes, cut into tasks.

use super::dense::{Dense, Entry};
use super::design::Scaling;
use super::design::{Design, LEAST_ALLOWANCE, Moments};
use super::kernels::Part;
use super::many::{Lines, MANY};
use super::rough::Packed;
use super::strips::Strips;
use crate::Result;
use crate::linalg::{added, fill_by_rows};
use crate::runtime::{Runtime, memory, no_workspace, tiles};
use faer::{Mat, MatRef};
use std::ops::Range;

/// Entries that one task reads, at the least. A smaller task is not worth a thread.
const TASK: usize = 1 << 19;
/// Bytes of a row that a task reads in C order. Shorter runs of memory do not stream well.
const RUN: usize = 1 << 13;
/// The sums of this many columns stay in the cache while rows stream past.
const WIDEST_PANEL: usize = 2048;
/// In Fortran order, this many columns repay the packing of the vectors.
const NARROWEST_PANEL: usize = 64;
/// With this many panels, threads have enough tasks without a split of the rows.
const ENOUGH_PANELS: usize = 4;
/// Each band holds a result of its own.
const MOST_BANDS: usize = 16;
/// In C order, a few rows at a time keep both their pages and the outputs' lines at hand.
const GATHERED_ROWS: usize = 32;

impl<T: Entry> Dense<'_, T> {
    /// The columns of one task.
    fn panel(&self) -> usize {
        (TASK / self.rows).max(if self.row_major {
            (RUN / size_of::<T>()).min(WIDEST_PANEL)
        } else {
            NARROWEST_PANEL
        })
    }

    /// The rows of one task. They are split only where the columns make too few tasks.
    fn band(&self) -> usize {
        let bands = if self.columns < ENOUGH_PANELS * self.panel() {
            (self.rows * self.columns.min(self.panel()) / TASK).clamp(1, MOST_BANDS)
        } else {
            1
        };
        self.rows.div_ceil(bands)
    }

    /// Runs `pass` on each band of rows, and adds up the results in order.
    fn by_bands<S: Send>(
        &self,
        runtime: &Runtime,
        pass: impl Fn(Range<usize>) -> Result<S> + Sync,
        add: impl Fn(S, S) -> S,
    ) -> Result<S> {
        let parts = runtime.map_ranges(self.rows, self.band(), no_workspace, |_, rows| pass(rows))?;
        Ok(parts.into_iter().reduce(add).expect("there is a row"))
    }
}

impl<T: Entry> Design for Dense<'_, T> {
    fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    fn allowance(&self) -> usize {
        // Whoever stores small numbers is short of memory.
        LEAST_ALLOWANCE.max(size_of_val(self.values) / 16 * size_of::<T>())
    }

    fn row(&self, row: usize) -> Result<Vec<f64>> {
        let (first, stride) = if self.row_major { (row * self.columns, 1) } else { (row, self.rows) };
        memory::collect((0..self.columns).map(|j| self.values[first + j * stride].into()))
    }

    fn gather(&self, rows: Range<usize>, columns: &[usize], out: &mut [&mut [f64]]) -> Result<()> {
        for part in tiles(rows.clone(), if self.row_major { GATHERED_ROWS } else { rows.len() }) {
            for (&j, out) in columns.iter().zip(out.iter_mut()) {
                let out = &mut out[part.start - rows.start..part.end - rows.start];
                if self.row_major {
                    out.iter_mut()
                        .zip(part.clone())
                        .for_each(|(out, i)| *out = self.values[i * self.columns + j].into());
                } else {
                    out.iter_mut()
                        .zip(self.column_part(j, &part))
                        .for_each(|(out, &value)| *out = value.into());
                }
            }
        }
        Ok(())
    }

    fn moments(
        &self,
        runtime: &Runtime,
        shifts: &[f64],
        weights: &[f64],
        vector: &[f64],
    ) -> Result<Vec<Moments>> {
        let pass = |rows: Range<usize>| {
            memory::concat(runtime.map_ranges(self.columns, self.panel(), no_workspace, |_, columns| {
                Part { matrix: self, rows: rows.clone(), columns }.moments(runtime, shifts, weights, vector)
            })?)
        };
        self.by_bands(runtime, pass, |mut sums, more| {
            for (sums, more) in sums.iter_mut().zip(more) {
                *sums = Moments {
                    first: sums.first + more.first,
                    second: sums.second + more.second,
                    product: sums.product + more.product,
                };
            }
            sums
        })
    }

    fn cross(&self, runtime: &Runtime, vectors: MatRef<f64>) -> Result<Mat<f64>> {
        let pass = |rows: Range<usize>| {
            fill_by_rows(runtime, self.columns, vectors.ncols(), self.panel(), |columns, out| {
                Part { matrix: self, rows: rows.clone(), columns }.add_cross(runtime, vectors, out)
            })
        };
        self.by_bands(runtime, pass, added)
    }

    fn rough_cross(
        &self,
        runtime: &Runtime,
        scaling: &Scaling,
        vectors: MatRef<f64>,
        weights: Option<&[f64]>,
    ) -> Result<Option<Mat<f64>>> {
        let count = vectors.ncols();
        // Squares come only from the pass for a few vectors, so that takes the last one.
        let many = if count < MANY || !self.row_major { 0 } else { count - usize::from(weights.is_some()) };
        let lines = (many > 0).then(|| Lines::new(vectors.get(.., ..many))).transpose()?;
        let (few, width) = (vectors.get(.., many..), count + usize::from(weights.is_some()));
        let packed = (self.row_major && width > many).then(|| Packed::new(few, weights)).transpose()?;
        let pass = |rows: Range<usize>| {
            let strips = (!self.row_major).then(|| Strips::new(few, weights, rows.clone())).transpose()?;
            fill_by_rows(runtime, self.columns, width, self.panel().min(WIDEST_PANEL), |columns, out| {
                let part = Part { matrix: self, rows: rows.clone(), columns };
                let (first, rest) = out.split_at_col_mut(many);
                if let Some(lines) = &lines {
                    part.cross_many(runtime, scaling, lines, first)?;
                }
                match (&packed, &strips) {
                    (Some(packed), _) => part.rough_cross(runtime, scaling, packed, rest),
                    (_, Some(strips)) => part.cross_strips(runtime, scaling, strips, rest),
                    _ => Ok(()),
                }
            })
        };
        self.by_bands(runtime, pass, added).map(Some)
    }
}
