//! The ridge step when both X and D are the identity.

use super::{Regression, State, WeightedRidge};
use crate::Result;
use crate::runtime::{Runtime, memory};

pub struct Diagonal<'a> {
    y: &'a [f64],
    variance: f64,
    beta: Vec<f64>,
}

impl<'a> Diagonal<'a> {
    pub fn new(y: &'a [f64], sigma: f64) -> Result<Self> {
        Ok(Self { y, variance: sigma * sigma, beta: memory::filled(y.len(), 0.0)? })
    }
}

impl WeightedRidge for Diagonal<'_> {
    type Real = f64;

    fn solve(&mut self, _: &Runtime, lam: f64, state: &mut State<f64>) -> Result<bool> {
        for (j, stiffness) in state.stiffness(lam * self.variance)?.into_iter().enumerate() {
            self.beta[j] = self.y[j] / (1.0 + stiffness);
        }
        state.entries.copy_from_slice(&self.beta);
        Ok(true)
    }
}

impl Regression for Diagonal<'_> {
    fn coefficients(&self) -> &[f64] {
        &self.beta
    }
}
