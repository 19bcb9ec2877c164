//! A square-root information filter for piecewise polynomials.
//!
//! The state at a point is the fit and its first `order - 1` forward differences there. A filter
//! holds the least loss of the points that it has seen, as a function of that state. In this basis,
//! long pieces cost no precision.

use crate::linalg::rotate;

/// A vanishing prior, so that rounding never passes for information about an undetermined state.
const PRIOR: f64 = 1e-11;

/// floor + |R state - z|^2, with R upper triangular. `W` is the width of a row of D: the order plus 1.
#[derive(Clone, Copy)]
pub struct Filter<const W: usize> {
    /// Each row holds R's and then z's entry. The last holds only the floor, in z's place.
    rows: [[f64; W]; W],
}

impl<const W: usize> Filter<W> {
    pub const ORDER: usize = W - 1;
    /// Without the prior, for points that determine the state by themselves.
    pub const BLANK: Self = Self { rows: [[0.0; W]; W] };

    pub fn new() -> Self {
        let mut filter = Self::BLANK;
        (0..Self::ORDER).for_each(|i| filter.rows[i][i] = PRIOR);
        filter
    }

    /// Takes in a row that is zero before the column `first`.
    #[inline(always)]
    fn absorb(&mut self, mut row: [f64; W], first: usize) {
        for i in first..Self::ORDER {
            rotate(&mut self.rows[i][i..], &mut row[i..], 0);
        }
        self.rows[Self::ORDER][Self::ORDER] += row[Self::ORDER] * row[Self::ORDER];
    }

    #[inline(always)]
    fn observe(&mut self, (root_weight, value): (f64, f64)) {
        let mut row = [0.0; W];
        (row[0], row[Self::ORDER]) = (root_weight, root_weight * value);
        self.absorb(row, 0);
    }

    /// Takes in a point and moves on to the state at the next.
    #[inline(always)]
    pub fn forward(mut self, point: (f64, f64)) -> Self {
        self.observe(point);
        for row in &mut self.rows[..Self::ORDER] {
            (1..Self::ORDER).for_each(|j| row[j] -= row[j - 1]);
        }
        self
    }

    /// From the state behind a point, moves back to it and takes it in.
    #[inline(always)]
    pub fn backward(mut self, point: (f64, f64)) -> Self {
        for row in &mut self.rows[..Self::ORDER] {
            (1..Self::ORDER).rev().for_each(|j| row[j] += row[j - 1]);
        }
        self.observe(point);
        self
    }

    /// The same loss, as a function of the state `distance` points earlier.
    #[inline(always)]
    pub fn moved_back(mut self, distance: f64) -> Self {
        let binomials = binomials::<W>(distance);
        for (i, row) in self.rows[..Self::ORDER].iter_mut().enumerate() {
            for j in (i + 1..Self::ORDER).rev() {
                (i..j).for_each(|k| row[j] += row[k] * binomials[j - k]);
            }
        }
        self
    }

    /// Forgets the difference `last`. The higher ones must be forgotten already.
    #[inline(always)]
    pub fn forgetting(mut self, last: usize) -> Self {
        let mut spent = std::mem::replace(&mut self.rows[last], Self::new().rows[last]);
        for row in self.rows[..last].iter_mut().rev() {
            rotate(&mut spent, row, last);
        }
        self
    }

    /// Forgets the highest difference, which may jump at a knot.
    #[inline(always)]
    pub fn released(self) -> Self {
        self.forgetting(Self::ORDER - 1)
    }

    #[inline(always)]
    pub fn joined(mut self, other: &Self) -> Self {
        for i in 0..Self::ORDER {
            self.absorb(other.rows[i], i);
        }
        self.rows[Self::ORDER][Self::ORDER] += other.minimum();
        self
    }

    pub fn minimum(&self) -> f64 {
        self.rows[Self::ORDER][Self::ORDER]
    }

    /// Less its minimum, beside which a gain elsewhere might be lost to rounding.
    pub fn lowered(mut self) -> Self {
        self.rows[Self::ORDER][Self::ORDER] = 0.0;
        self
    }

    /// The last entry is 0.
    pub fn best_state(&self) -> [f64; W] {
        let mut state = [0.0; W];
        for (i, row) in self.rows[..Self::ORDER].iter().enumerate().rev() {
            state[i] =
                (row[Self::ORDER] - (i + 1..Self::ORDER).map(|j| row[j] * state[j]).sum::<f64>()) / row[i];
        }
        state
    }
}

/// `distance` choose 0, 1, 2 and so on: what each difference adds to the fit over that distance.
#[inline(always)]
fn binomials<const W: usize>(distance: f64) -> [f64; W] {
    let mut binomials = [1.0; W];
    (1..W).for_each(|k| binomials[k] = binomials[k - 1] * (distance - (k - 1) as f64) / k as f64);
    binomials
}
