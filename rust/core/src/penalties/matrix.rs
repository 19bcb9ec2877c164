//! A matrix D, and the structures that it may have.

use crate::Result;
use crate::designs::Sparse;
use crate::runtime::memory;

/// Rows that span at most this many columns make a banded matrix.
const WIDEST_BAND: usize = 16;

/// Borrowed compressed rows, sorted and without stored zeros.
#[derive(Clone, Copy)]
pub struct PenaltyMatrix<'a> {
    pub columns: usize,
    starts: &'a [i64],
    indices: &'a [i32],
    values: &'a [f64],
}

impl<'a> PenaltyMatrix<'a> {
    pub fn from_transpose(transpose: Sparse<'a>) -> Self {
        let Sparse { rows, starts, indices, values } = transpose;
        Self { columns: rows, starts, indices, values }
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn row(
        &self,
        row: usize,
    ) -> impl DoubleEndedIterator<Item = (usize, f64)> + ExactSizeIterator + Clone + use<'a> {
        let span = self.starts[row] as usize..self.starts[row + 1] as usize;
        self.indices[span.clone()].iter().map(|&j| j as usize).zip(self.values[span].iter().copied())
    }

    /// D beta
    pub fn apply(&self, beta: &[f64]) -> Result<Vec<f64>> {
        memory::collect((0..self.rows()).map(|row| self.row(row).map(|(j, value)| value * beta[j]).sum()))
    }

    /// Subtracts D' diag(stiffness) D beta from `target`.
    pub fn subtract_pull(&self, stiffness: &[f64], beta: &[f64], target: &mut [f64]) {
        for (row, stiffness) in stiffness.iter().enumerate() {
            let force = stiffness * self.row(row).map(|(j, value)| value * beta[j]).sum::<f64>();
            self.row(row).for_each(|(j, value)| target[j] -= value * force);
        }
    }

    /// Calls `add(i, j, term)` for each term of the lower triangle of D' diag(stiffness) D.
    pub fn for_each_product(&self, stiffness: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        for (row, stiffness) in stiffness.iter().enumerate() {
            for (place, (i, left)) in self.row(row).enumerate() {
                self.row(row).take(place + 1).for_each(|(j, right)| add(i, j, stiffness * left * right));
            }
        }
    }

    /// The most columns that a row spans, less one, if the matrix is banded. 0 makes D'D diagonal.
    pub fn bandwidth(&self) -> Option<usize> {
        let span = |row| {
            self.row(row).next().zip(self.row(row).next_back()).map_or(0, |(first, last)| last.0 - first.0)
        };
        Some((0..self.rows()).map(span).max().unwrap_or(0)).filter(|&width| width < WIDEST_BAND)
    }

    /// k, if each row i is a multiple of the k-th difference at i.
    pub fn difference_order(&self) -> Option<usize> {
        let order = self.columns.checked_sub(self.rows()).filter(|&order| order > 0 && self.rows() > 0)?;
        if self.row(0).len() != order + 1 {
            return None;
        }
        let ratios: Vec<f64> = (0..=order).map(|k| (order - k) as f64 / (k + 1) as f64).collect();
        let is_difference = |row: usize| {
            let mut expected = self.row(row).next().map_or(0.0, |first| first.1);
            self.row(row).len() == order + 1
                && self.row(row).enumerate().all(|(k, (j, value))| {
                    let matches = j == row + k && (value - expected).abs() <= 1e-15 * value.abs();
                    expected = -value * ratios[k];
                    matches
                })
        };
        (0..self.rows()).all(is_difference).then_some(order)
    }

    /// The two coefficients that a row compares, if that is all it does. The index `columns` stands
    /// for the constant 0.
    pub fn edge(&self, row: usize) -> Option<(usize, usize)> {
        let mut entries = self.row(row);
        match (entries.next(), entries.next(), entries.next()) {
            (None, ..) => Some((self.columns, self.columns)),
            (Some((i, _)), None, _) => Some((i, self.columns)),
            (Some((i, left)), Some((j, right)), None) if left == -right => Some((i, j)),
            _ => None,
        }
    }
}
