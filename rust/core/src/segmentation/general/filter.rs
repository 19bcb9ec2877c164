//! A square-root information filter for piecewise polynomials.
//!
//! The state at a point is the fit and its first `order - 1` forward differences there. A filter
//! holds the least loss of the points that it has seen, as a function of that state. In this basis,
//! long pieces cost no precision.

use crate::linalg::rotate;

pub const MOST_ORDER: usize = 4;
/// A vanishing prior, so that rounding never passes for information about an undetermined state.
const PRIOR: f64 = 1e-11;

type Row = [f64; MOST_ORDER + 1];

/// floor + |R state - z|^2, with R upper triangular. Each row holds R's and then z's entry.
#[derive(Clone, Copy)]
pub struct Filter {
    order: usize,
    rows: [Row; MOST_ORDER],
    floor: f64,
}

impl Filter {
    pub fn new(order: usize) -> Self {
        Self {
            order,
            rows: std::array::from_fn(|i| std::array::from_fn(|j| if i == j { PRIOR } else { 0.0 })),
            floor: 0.0,
        }
    }

    #[inline(always)]
    fn absorb(&mut self, mut row: Row) {
        for i in 0..self.order {
            rotate(&mut self.rows[i], &mut row, i);
        }
        self.floor += row[MOST_ORDER] * row[MOST_ORDER];
    }

    #[inline(always)]
    fn observe(&mut self, (root_weight, value): (f64, f64)) {
        let mut row = [0.0; MOST_ORDER + 1];
        (row[0], row[MOST_ORDER]) = (root_weight, root_weight * value);
        self.absorb(row);
    }

    /// Takes in each point and moves on to the state at the next.
    pub fn forward(mut self, points: &[(f64, f64)]) -> Self {
        for &point in points {
            self.observe(point);
            for row in &mut self.rows[..self.order] {
                (1..self.order).for_each(|j| row[j] -= row[j - 1]);
            }
        }
        self
    }

    /// From the state behind the last point, moves back to each point and takes it in.
    pub fn backward(mut self, points: &[(f64, f64)]) -> Self {
        for &point in points.iter().rev() {
            for row in &mut self.rows[..self.order] {
                (1..self.order).rev().for_each(|j| row[j] += row[j - 1]);
            }
            self.observe(point);
        }
        self
    }

    /// Forgets the highest difference, which may jump at a knot.
    pub fn released(mut self) -> Self {
        let last = self.order - 1;
        let mut spent = std::mem::replace(&mut self.rows[last], Self::new(self.order).rows[last]);
        for row in self.rows[..last].iter_mut().rev() {
            rotate(&mut spent, row, last);
        }
        self
    }

    pub fn joined(mut self, other: &Self) -> Self {
        other.rows[..self.order].iter().for_each(|&row| self.absorb(row));
        self.floor += other.floor;
        self
    }

    pub fn minimum(&self) -> f64 {
        self.floor
    }

    pub fn best_state(&self) -> [f64; MOST_ORDER] {
        let mut state = [0.0; MOST_ORDER];
        for (i, row) in self.rows[..self.order].iter().enumerate().rev() {
            state[i] =
                (row[MOST_ORDER] - (i + 1..self.order).map(|j| row[j] * state[j]).sum::<f64>()) / row[i];
        }
        state
    }
}
