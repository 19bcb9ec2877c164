//! Products of all columns with a few, and with the residual of a fit.

use crate::Result;
use crate::linalg::add_combination;
use crate::runtime::memory;
use std::collections::BTreeMap;

/// All are weighted by half the curvature. Where that is constant, they stay true from look to look.
#[derive(Default)]
pub struct Products {
    pub with: BTreeMap<usize, Vec<f64>>,
    pub squares: Vec<f64>,
    /// Minus half the gradient, at a fit with these coefficients and this loss.
    pub scores: Vec<f64>,
    pub beta: BTreeMap<usize, f64>,
    pub loss: f64,
}

impl Products {
    pub fn covers(&self, columns: &[usize]) -> bool {
        !self.scores.is_empty() && columns.iter().all(|j| self.with.contains_key(j))
    }

    /// The scores that the quadratic approximation gives at other coefficients of covered columns.
    pub fn scores_at(&self, columns: &[usize], beta: &[f64]) -> Result<Vec<f64>> {
        let mut falls = self.beta.clone();
        columns.iter().zip(beta).for_each(|(&j, beta)| *falls.entry(j).or_default() -= beta);
        let (sources, factors): (Vec<&[f64]>, Vec<f64>) =
            falls.iter().map(|(j, &fall)| (&self.with[j][..], fall)).unzip();
        let mut scores = memory::copy(&self.scores)?;
        add_combination(&mut scores, &factors, &sources);
        Ok(scores)
    }
}
