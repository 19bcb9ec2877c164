//! The sweep operator on a symmetric matrix whose last row and column belong to the response.
//!
//! With a set S of columns swept, the corner holds the loss. The last column holds the coefficients
//! of S and the residual's products with the others. The diagonal holds minus the inverse Gram
//! matrix's for S, and the others' squared distances from the span of S.

use crate::Result;
use crate::runtime::{memory, simd};

#[derive(Clone)]
pub struct SweptMatrix {
    /// The number of columns, without the response.
    pub size: usize,
    values: Vec<f64>,
}

impl SweptMatrix {
    pub fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Result<Self> {
        let mut values = memory::with_capacity((size + 1) * (size + 1))?;
        (0..=size).for_each(|i| values.extend((0..=size).map(|j| entry(i, j))));
        Ok(Self { size, values })
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self { size: self.size, values: memory::copy(&self.values)? })
    }

    pub fn row(&self, i: usize) -> &[f64] {
        &self.values[i * (self.size + 1)..][..=self.size]
    }

    pub fn at(&self, i: usize, j: usize) -> f64 {
        self.values[i * (self.size + 1) + j]
    }

    pub fn diagonal(&self) -> Vec<f64> {
        (0..self.size).map(|j| self.at(j, j)).collect()
    }

    pub fn response(&self) -> &[f64] {
        self.row(self.size)
    }

    pub fn loss(&self) -> f64 {
        self.at(self.size, self.size)
    }

    pub fn add_to_response(&mut self, column: usize, amount: f64) {
        let stride = self.size + 1;
        self.values[column * stride + self.size] += amount;
        self.values[self.size * stride + column] += amount;
    }

    /// Sweeps a column in if it is out, and out if it is in.
    pub fn toggle(&mut self, column: usize) {
        let pivot_row = self.row(column).to_vec();
        let inverse = pivot_row[column].recip();
        let stride = self.size + 1;
        simd::dispatch(
            #[inline(always)]
            || {
                for (row, &own) in self.values.chunks_exact_mut(stride).zip(&pivot_row) {
                    let factor = own * inverse;
                    for (value, &pivot) in row.iter_mut().zip(&pivot_row) {
                        *value -= factor * pivot;
                    }
                    row[column] = own * inverse.abs();
                }
            },
        );
        let row = &mut self.values[column * stride..][..stride];
        row.iter_mut().zip(&pivot_row).for_each(|(value, pivot)| *value = pivot * inverse.abs());
        row[column] = -inverse;
    }

    /// The same problem on some of the columns.
    pub fn part(&self, columns: &[usize]) -> Result<Self> {
        let place = |i: usize| columns.get(i).copied().unwrap_or(self.size);
        Self::new(columns.len(), |i, j| self.at(place(i), place(j)))
    }
}
