//! A borrowed matrix of compressed sparse columns, with sorted rows and no duplicates.

use super::design::{Design, LEAST_ALLOWANCE, Moments};
use crate::Result;
use crate::linalg::fill_by_rows;
use crate::runtime::{Runtime, memory, no_workspace};
use faer::{Mat, MatRef};
use std::ops::Range;

/// Stored entries that make a task worth a thread.
const TASK: usize = 1 << 18;
/// Even empty columns take time, and a task must end soon enough to be interrupted.
const WIDEST_PANEL: usize = 1 << 16;

pub struct Sparse<'a> {
    pub rows: usize,
    pub starts: &'a [i64],
    pub indices: &'a [i32],
    pub values: &'a [f64],
}

impl Sparse<'_> {
    fn entries_in(&self, column: usize, rows: Range<usize>) -> impl Iterator<Item = (usize, f64)> {
        let span = self.starts[column] as usize..self.starts[column + 1] as usize;
        let (indices, values) = (&self.indices[span.clone()], &self.values[span]);
        let place = |row: usize| indices.partition_point(|&index| (index as usize) < row);
        let part =
            if rows.len() == self.rows { 0..indices.len() } else { place(rows.start)..place(rows.end) };
        indices[part.clone()].iter().map(|&row| row as usize).zip(values[part].iter().copied())
    }

    /// The columns of one task.
    fn panel(&self) -> usize {
        (self.shape().1 * TASK / (self.values.len() + 1)).clamp(1, WIDEST_PANEL)
    }
}

impl Design for Sparse<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.rows, self.starts.len() - 1)
    }

    fn allowance(&self) -> usize {
        LEAST_ALLOWANCE.max(size_of_val(self.values))
    }

    fn row(&self, row: usize) -> Result<Vec<f64>> {
        memory::collect(
            (0..self.shape().1).map(|j| self.entries_in(j, row..row + 1).next().map_or(0.0, |entry| entry.1)),
        )
    }

    fn entries(&self, column: usize) -> Option<(&[i32], &[f64])> {
        let span = self.starts[column] as usize..self.starts[column + 1] as usize;
        Some((&self.indices[span.clone()], &self.values[span]))
    }

    fn gather(&self, rows: Range<usize>, columns: &[usize], out: &mut [&mut [f64]]) -> Result<()> {
        for (&j, out) in columns.iter().zip(out) {
            out.fill(0.0);
            self.entries_in(j, rows.clone()).for_each(|(row, value)| out[row - rows.start] = value);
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
        // Summed in the same order as below, so that a full column leaves exactly nothing unstored.
        let totals = (weights.iter().sum::<f64>(), vector.iter().sum::<f64>());
        let of_column = |j: usize| {
            let (shift, mut sums, mut stored) = (shifts[j], Moments::default(), (0.0, 0.0));
            for (row, value) in self.entries_in(j, 0..self.rows) {
                sums.first += weights[row] * (value - shift);
                sums.second += weights[row] * (value - shift) * (value - shift);
                sums.product += vector[row] * (value - shift);
                stored = (stored.0 + weights[row], stored.1 + vector[row]);
            }
            sums.first -= shift * (totals.0 - stored.0);
            sums.second += shift * shift * (totals.0 - stored.0);
            sums.product -= shift * (totals.1 - stored.1);
            sums
        };
        let panel = |_: &mut (), columns: Range<usize>| memory::collect(columns.map(of_column));
        memory::concat(runtime.map_ranges(self.shape().1, self.panel(), no_workspace, panel)?)
    }

    fn cross(&self, runtime: &Runtime, vectors: MatRef<f64>) -> Result<Mat<f64>> {
        let by_row = memory::matrix(vectors.ncols(), self.rows, |k, row| vectors[(row, k)])?;
        fill_by_rows(runtime, self.shape().1, vectors.ncols(), self.panel(), |panel, mut out| {
            let mut sums = vec![0.0; vectors.ncols()];
            for (place, j) in panel.enumerate() {
                sums.fill(0.0);
                for (row, value) in self.entries_in(j, 0..self.rows) {
                    sums.iter_mut()
                        .zip(by_row.col_as_slice(row))
                        .for_each(|(sum, entry)| *sum += value * entry);
                }
                sums.iter().enumerate().for_each(|(k, &sum)| out[(place, k)] = sum);
            }
            Ok(())
        })
    }
}
