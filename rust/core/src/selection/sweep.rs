//! The sweep operator on a symmetric matrix whose last row and column belong to the response.
//!
//! With a set S of columns swept, the corner holds the loss. The last column holds the coefficients
//! of S and the residual's products with the others. The diagonal holds minus the inverse Gram
//! matrix's for S, and the others' squared distances from the span of S.

use crate::Result;
use crate::linalg::add_product;
use crate::runtime::{Runtime, memory, simd};
use faer::{Mat, MatMut};

/// Columns that are swept in one pass over the matrix, by a matrix product.
pub const BLOCK: usize = 32;
/// With fewer columns to sweep, or in the matrix, that product does not repay its preparation.
const FEWEST_BLOCKED: usize = 6;
const SMALLEST_BLOCKED: usize = 128;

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

    /// A symmetric matrix, bordered by the response's `products` and `loss`.
    pub fn bordered(matrix: &Mat<f64>, products: &[f64], loss: f64) -> Result<Self> {
        let size = products.len();
        let mut values = memory::with_capacity((size + 1) * (size + 1))?;
        for (j, &product) in products.iter().enumerate() {
            values.extend_from_slice(matrix.col_as_slice(j));
            values.push(product);
        }
        values.extend(products.iter().chain([&loss]));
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

    /// Gives a column that is not swept a fixed coefficient, by taking that much of it from the response.
    pub fn hold(&mut self, column: usize, coefficient: f64) {
        let row = self.row(column).to_vec();
        (0..self.size).for_each(|j| self.add_to_response(j, -coefficient * row[j]));
        let corner = self.values.len() - 1;
        self.values[corner] += coefficient * (coefficient * row[column] - 2.0 * row[self.size]);
    }

    /// Sweeps a column in if it is out, and out if it is in.
    pub fn toggle(&mut self, column: usize) {
        let pivot_row = self.row(column).to_vec();
        eliminate(&mut self.values, 0..=self.size, &pivot_row, column);
    }

    /// Toggles distinct `columns`, one after the other.
    pub fn toggle_all(&mut self, runtime: &Runtime, columns: &[usize]) -> Result<()> {
        for block in columns.chunks(BLOCK) {
            runtime.check()?;
            if block.len() < FEWEST_BLOCKED || self.size < SMALLEST_BLOCKED {
                block.iter().for_each(|&column| self.toggle(column));
            } else {
                self.toggle_block(block)?;
            }
        }
        Ok(())
    }

    /// Only the block's own rows follow each step. The others take all steps at once.
    fn toggle_block(&mut self, block: &[usize]) -> Result<()> {
        let stride = self.size + 1;
        let mut own = memory::with_capacity(block.len() * stride)?;
        block.iter().for_each(|&column| own.extend_from_slice(self.row(column)));
        let mut pivot_rows = memory::zeros(stride, block.len())?;
        for (place, &column) in block.iter().enumerate() {
            pivot_rows.col_as_slice_mut(place).copy_from_slice(&own[place * stride..][..stride]);
            eliminate(&mut own, block.iter().copied(), pivot_rows.col_as_slice(place), column);
        }
        let factors =
            memory::matrix(stride, block.len(), |i, k| pivot_rows[(i, k)] / pivot_rows[(block[k], k)])?;
        let values = MatMut::from_column_major_slice_mut(&mut self.values, stride, stride);
        add_product(values, -1.0, pivot_rows.as_ref(), factors.transpose());
        for (i, row) in self.values.chunks_exact_mut(stride).enumerate() {
            block.iter().enumerate().for_each(|(place, &column)| row[column] = own[place * stride + i]);
        }
        for (&column, row) in block.iter().zip(own.chunks_exact(stride)) {
            self.values[column * stride..][..stride].copy_from_slice(row);
        }
        Ok(())
    }

    /// The loss after toggling those of `columns` whose pivot `accept` takes. `room` is scratch space.
    pub fn loss_after(
        &self,
        columns: &[usize],
        room: &mut Vec<f64>,
        mut accept: impl FnMut(usize, f64) -> bool,
    ) -> Result<f64> {
        let stride = columns.len() + 1;
        room.clear();
        memory::reserve(room, stride * stride)?;
        for &i in columns.iter().chain([&self.size]) {
            let row = self.row(i);
            room.extend(columns.iter().map(|&j| row[j]));
            room.push(row[self.size]);
        }
        for (place, &column) in columns.iter().enumerate() {
            let (pivot_row, later) = room[place * stride..].split_at_mut(stride);
            if accept(column, pivot_row[place]) {
                let inverse = pivot_row[place].recip();
                for (row, i) in later.chunks_exact_mut(stride).zip(place + 1..) {
                    let factor = pivot_row[i] * inverse;
                    row[i..]
                        .iter_mut()
                        .zip(&pivot_row[i..])
                        .for_each(|(value, pivot)| *value -= factor * pivot);
                }
            }
        }
        Ok(room[stride * stride - 1])
    }

    /// The same problem on some of the columns.
    pub fn part(&self, columns: &[usize]) -> Result<Self> {
        let place = |i: usize| columns.get(i).copied().unwrap_or(self.size);
        Self::new(columns.len(), |i, j| self.at(place(i), place(j)))
    }
}

/// One sweep of `column` on some rows of the matrix, which have these `indices`.
fn eliminate(rows: &mut [f64], indices: impl Iterator<Item = usize>, pivot_row: &[f64], column: usize) {
    let inverse = pivot_row[column].recip();
    simd::dispatch(
        #[inline(always)]
        || {
            for (row, i) in rows.chunks_exact_mut(pivot_row.len()).zip(indices) {
                if i == column {
                    row.iter_mut().zip(pivot_row).for_each(|(value, pivot)| *value = pivot * inverse.abs());
                    row[column] = -inverse;
                    continue;
                }
                let factor = pivot_row[i] * inverse;
                for (value, &pivot) in row.iter_mut().zip(pivot_row) {
                    *value -= factor * pivot;
                }
                row[column] = pivot_row[i] * inverse.abs();
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn blocks_and_rehearsals_equal_single_sweeps() {
        let (runtime, mut random, size) = (Runtime::with_threads(1), Random(3), SMALLEST_BLOCKED + 5);
        let x = faer::Mat::from_fn(400, size + 1, |_, _| random.normal());
        let gram = crate::linalg::gram(&runtime, x.as_ref()).unwrap();
        let mut single = SweptMatrix::new(size, |i, j| gram[(i, j)]).unwrap();
        let mut blocked = single.clone();
        for step in [2, 3] {
            let columns: Vec<usize> = (0..size).rev().step_by(step).collect();
            let rehearsed = single.loss_after(&columns, &mut Vec::new(), |_, _| true).unwrap();
            columns.iter().for_each(|&column| single.toggle(column));
            blocked.toggle_all(&runtime, &columns).unwrap();
            assert!((rehearsed - single.loss()).abs() < 1e-9);
            assert!(single.values.iter().zip(&blocked.values).all(|(a, b)| (a - b).abs() < 1e-9));
        }
    }
}
