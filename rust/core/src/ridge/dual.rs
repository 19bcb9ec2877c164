//! The n x n form of a ridge system with more columns than rows.

use super::singular::{factor_or_refuse, singular};
use crate::Result;
use crate::linalg::{self, Cholesky, add_scaled, apply, pick};
use crate::runtime::{Runtime, memory};
use faer::{Mat, MatRef};

/// With penalised columns Z = X diag(stiffness)^-1/2 and free columns F, it
/// factors K = I + Z Z' and F' K^-1 F.
pub struct Dual {
    penalised: Vec<usize>,
    free: Vec<usize>,
    spreads: Vec<f64>,
    scaled: Mat<f64>,
    kernel: Cholesky,
    /// K^-1 F
    smoothed: Mat<f64>,
    profile: Cholesky,
}

impl Dual {
    pub fn new(runtime: &Runtime, x: MatRef<f64>, live: &[usize], stiffness: &[f64]) -> Result<Self> {
        let n = x.nrows();
        let (free, penalised): (Vec<usize>, Vec<usize>) = (0..live.len()).partition(|&j| stiffness[j] == 0.0);
        if free.len() > n {
            return Err(singular());
        }
        let spreads: Vec<f64> = penalised.iter().map(|&j| stiffness[j].sqrt().recip()).collect();
        let scaled = memory::matrix(n, penalised.len(), |i, j| x[(i, live[penalised[j]])] * spreads[j])?;
        let mut kernel = memory::matrix(n, n, |i, j| f64::from(i == j))?;
        linalg::add_gram(runtime, kernel.as_mut(), 1.0, scaled.transpose())?;
        let kernel = factor_or_refuse(runtime, kernel)?;
        let unpenalised = memory::matrix(n, free.len(), |i, j| x[(i, live[free[j]])])?;
        let mut smoothed = unpenalised.clone();
        kernel.solve_many(smoothed.as_mut());
        let mut profile = memory::zeros(free.len(), free.len())?;
        linalg::add_product(profile.as_mut(), 1.0, unpenalised.transpose(), smoothed.as_ref());
        let profile = factor_or_refuse(runtime, profile)?;
        Ok(Self { penalised, free, spreads, scaled, kernel, smoothed, profile })
    }

    pub fn solve(&self, side: &mut [f64]) -> Result<()> {
        let scaled_side: Vec<f64> =
            self.penalised.iter().zip(&self.spreads).map(|(&j, s)| side[j] * s).collect();
        let mut fitted = apply(self.scaled.as_ref(), &scaled_side)?;
        let mut free = pick(side, &self.free);
        add_scaled(&mut free, -1.0, &apply(self.smoothed.transpose(), &fitted)?);
        self.profile.solve(&mut free);
        self.kernel.solve(&mut fitted);
        add_scaled(&mut fitted, 1.0, &apply(self.smoothed.as_ref(), &free)?);
        let explained = apply(self.scaled.transpose(), &fitted)?;
        for (k, &j) in self.penalised.iter().enumerate() {
            side[j] = (scaled_side[k] - explained[k]) * self.spreads[k];
        }
        for (&j, value) in self.free.iter().zip(free) {
            side[j] = value;
        }
        Ok(())
    }
}
