//! Banded least squares by Givens rotations.
//!
//! It factors the stacked rows of sqrt(weights) and sqrt(stiffness) D, and never forms their normal
//! equations. Those lose the weights beside a large stiffness, and with them every long segment.

use crate::Result;
use crate::linalg::rotate;
use crate::penalties::PenaltyMatrix;
use crate::runtime::{Runtime, memory};

/// Columns between two looks at the stop signal: about a millisecond.
const CHECKED: usize = 1 << 16;

pub struct Banded {
    bandwidth: usize,
    /// The non-empty rows of D with their first columns, sorted by those.
    order: Vec<(usize, usize)>,
    /// Each row of the triangular factor from its diagonal on, followed by its right side.
    factor: Vec<f64>,
}

impl Banded {
    pub fn new(matrix: &PenaltyMatrix, bandwidth: usize) -> Result<Self> {
        let mut order =
            memory::collect((0..matrix.rows()).filter_map(|row| Some((matrix.row(row).next()?.0, row))))?;
        order.sort_unstable();
        Ok(Self { bandwidth, order, factor: memory::filled(matrix.columns * (bandwidth + 2), 0.0)? })
    }

    /// Rotates in a row that starts at column `first`. No earlier row may start behind it.
    fn absorb(&mut self, first: usize, row: &mut [f64]) {
        let side = self.bandwidth + 1;
        for own in self.factor[first * (side + 1)..].chunks_exact_mut(side + 1).take(side) {
            rotate(own, row, 0);
            row.copy_within(1..side, 0);
            row[side - 1] = 0.0;
        }
    }

    pub fn solve(
        &mut self,
        runtime: &Runtime,
        matrix: &PenaltyMatrix,
        stiffness: &[f64],
        weights: &[f64],
        target: &[f64],
    ) -> Result<Vec<f64>> {
        let (size, side) = (matrix.columns, self.bandwidth + 1);
        self.factor.fill(0.0);
        let (mut row, mut next) = (vec![0.0; side + 1], 0);
        for column in 0..size {
            if column % CHECKED == 0 {
                runtime.check()?;
            }
            row.fill(0.0);
            (row[0], row[side]) = (weights[column].sqrt(), weights[column].sqrt() * target[column]);
            self.absorb(column, &mut row);
            while let Some(&(_, index)) = self.order.get(next).filter(|entry| entry.0 == column) {
                let root = stiffness[index].min(1e200).sqrt();
                row.fill(0.0);
                matrix.row(index).for_each(|(j, value)| row[j - column] = root * value);
                self.absorb(column, &mut row);
                next += 1;
            }
        }
        let mut beta = memory::filled(size + side, 0.0)?;
        for (column, own) in self.factor.chunks_exact(side + 1).enumerate().rev() {
            let known: f64 = (1..side).map(|k| own[k] * beta[column + k]).sum();
            beta[column] = (own[side] - known) / own[0];
        }
        beta.truncate(size);
        Ok(beta)
    }
}
