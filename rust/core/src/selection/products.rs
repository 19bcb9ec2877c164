//! Products of all columns with a few, and with the residual of a fit.

use crate::Result;
use crate::linalg::add_combination;
use crate::runtime::memory;
use std::collections::BTreeMap;

/// An estimated distance is seldom this many times too large.
const OVERSTATED: f64 = 2.5;

/// A pass multiplies this many vectors at a time.
const ABREAST: usize = 3;

/// How many vectors to add to the `needed` ones. Each costs a twentieth of the pass that it may save.
pub fn spare_vectors(needed: usize) -> usize {
    (needed + ABREAST - 1).next_multiple_of(ABREAST) - needed
}

/// Members that no move is likely to touch. They are projected out of all other columns.
pub struct Firm {
    /// Sorted.
    pub columns: Vec<usize>,
    /// The least that the loss rises without one of them.
    pub least_cost: f64,
    /// The square of each column before.
    pub whole_square: f64,
}

impl Default for Firm {
    fn default() -> Self {
        Self { columns: Vec::new(), least_cost: f64::INFINITY, whole_square: 0.0 }
    }
}

impl Firm {
    pub fn holds(&self, column: usize) -> bool {
        self.columns.binary_search(&column).is_ok()
    }

    /// Whether a column with this `gain` as an add, at this squared `distance` from the model, might lower the
    /// loss in a member's place. Its angle with the member is at least that with the model.
    pub fn may_yield(&self, gain: f64, distance: f64) -> bool {
        let ratio = OVERSTATED * gain / self.least_cost;
        distance < OVERSTATED * self.whole_square * 4.0 * ratio / (1.0 + ratio).powi(2) || ratio > 1.0
    }
}

/// All are weighted by half the curvature. Where that is constant, they stay true from look to look.
#[derive(Default)]
pub struct Products {
    pub with: BTreeMap<usize, Vec<f64>>,
    pub squares: Vec<f64>,
    /// Minus half the gradient, at a fit with these coefficients and this loss.
    pub scores: Vec<f64>,
    pub beta: BTreeMap<usize, f64>,
    pub loss: f64,
    /// With any such members, the squares are estimates.
    pub firm: Firm,
}

impl Products {
    pub fn covers(&self, columns: &[usize]) -> bool {
        !self.scores.is_empty() && columns.iter().all(|&j| self.with.contains_key(&j) || self.firm.holds(j))
    }

    /// The scores that the quadratic approximation gives at other coefficients of covered columns.
    pub fn scores_at(&self, columns: &[usize], beta: &[f64]) -> Result<Vec<f64>> {
        let mut falls = self.beta.clone();
        columns.iter().zip(beta).for_each(|(&j, beta)| *falls.entry(j).or_default() -= beta);
        let (sources, factors): (Vec<&[f64]>, Vec<f64>) = falls
            .iter()
            .filter(|(j, _)| !self.firm.holds(**j))
            .map(|(j, &fall)| (&self.with[j][..], fall))
            .unzip();
        let mut scores = memory::copy(&self.scores)?;
        add_combination(&mut scores, &factors, &sources);
        Ok(scores)
    }
}
