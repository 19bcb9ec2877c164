//! The Cholesky solver for least squares with a diagonal penalty.

use super::{Regression, State, WeightedRidge};
use crate::linalg::{self, Cholesky, add_scaled, apply, pick, submatrix};
use crate::runtime::{Runtime, memory};
use crate::{Error, Result};
use faer::{Mat, MatRef};

/// A column is dead once its penalty exceeds its curvature this many times.
const DEAD: f64 = 1e6;

/// The normal equations (H + diag(stiffness)) beta = target, where H is X'X or a Hessian.
pub trait NormalEquations {
    fn diagonal(&self) -> &[f64];

    /// H beta
    fn apply(&self, beta: &[f64]) -> Result<Vec<f64>>;

    /// Factors the system on the `live` columns.
    fn factor(&mut self, runtime: &Runtime, live: &[usize], stiffness: &[f64]) -> Result<Factor>;

    /// Dead columns leave the factorisation. Each is all but independent of the rest, so one sweep
    /// gives its tiny coefficient and a second solve passes the effect on to the live columns.
    fn solve(&mut self, runtime: &Runtime, stiffness: &[f64], target: &[f64]) -> Result<Vec<f64>> {
        let (dead, live): (Vec<usize>, Vec<usize>) =
            (0..target.len()).partition(|&j| stiffness[j] > DEAD * self.diagonal()[j]);
        let factor = self.factor(runtime, &live, &pick(stiffness, &live))?;
        let mut beta = memory::filled(target.len(), 0.0)?;
        let mut residual = memory::copy(target)?;
        for sweep in 0..2 {
            for (&j, step) in live.iter().zip(factor.solve(pick(&residual, &live))?) {
                beta[j] += step;
            }
            if sweep == 1 || dead.is_empty() {
                break;
            }
            let pull = self.apply(&beta)?;
            for &j in &dead {
                beta[j] = (target[j] - pull[j]) / (self.diagonal()[j] + stiffness[j]);
            }
            let pull = self.apply(&beta)?;
            for &j in &live {
                residual[j] = target[j] - pull[j] - stiffness[j] * beta[j];
            }
        }
        Ok(beta)
    }
}

pub enum Factor {
    Primal(Cholesky),
    Dual(Box<Dual>),
}

impl Factor {
    fn primal(runtime: &Runtime, mut gram: Mat<f64>, stiffness: &[f64]) -> Result<Self> {
        for (j, stiffness) in stiffness.iter().enumerate() {
            gram[(j, j)] += stiffness;
        }
        Ok(Self::Primal(factor_or_refuse(runtime, gram)?))
    }

    fn solve(&self, mut side: Vec<f64>) -> Result<Vec<f64>> {
        match self {
            Self::Primal(cholesky) => cholesky.solve(&mut side),
            Self::Dual(dual) => dual.solve(&mut side)?,
        }
        Ok(side)
    }
}

pub fn factor_or_refuse(runtime: &Runtime, matrix: Mat<f64>) -> Result<Cholesky> {
    Cholesky::new(runtime, matrix)?.ok_or_else(singular)
}

pub fn singular() -> Error {
    Error::Invalid(
        "the ridge system is singular: X has collinear or badly scaled columns that lam is too \
         small, or w0 is zero, to tell apart"
            .into(),
    )
}

/// The n x n form. With penalised columns Z = X diag(stiffness)^-1/2 and free columns F, it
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
    fn new(runtime: &Runtime, x: MatRef<f64>, live: &[usize], stiffness: &[f64]) -> Result<Self> {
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

    fn solve(&self, side: &mut [f64]) -> Result<()> {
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

/// Normal equations held as a full symmetric matrix.
pub struct Gram {
    matrix: Mat<f64>,
    diagonal: Vec<f64>,
}

impl Gram {
    pub fn new(matrix: Mat<f64>) -> Self {
        Self { diagonal: (0..matrix.ncols()).map(|j| matrix[(j, j)]).collect(), matrix }
    }
}

impl NormalEquations for Gram {
    fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    fn apply(&self, beta: &[f64]) -> Result<Vec<f64>> {
        apply(self.matrix.as_ref(), beta)
    }

    fn factor(&mut self, runtime: &Runtime, live: &[usize], stiffness: &[f64]) -> Result<Factor> {
        Factor::primal(runtime, submatrix(self.matrix.as_ref(), live, live)?, stiffness)
    }
}

/// Normal equations held as X, for more columns than rows. They take the n x n form until at most
/// n columns live, and then form the Gram matrix of those, once.
pub struct Wide {
    x: Mat<f64>,
    diagonal: Vec<f64>,
    cached: Vec<usize>,
    gram: Mat<f64>,
}

impl Wide {
    pub fn new(x: Mat<f64>) -> Self {
        let diagonal = (0..x.ncols()).map(|j| linalg::dot(x.col_as_slice(j), x.col_as_slice(j))).collect();
        Self { x, diagonal, cached: Vec::new(), gram: Mat::new() }
    }
}

impl NormalEquations for Wide {
    fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    fn apply(&self, beta: &[f64]) -> Result<Vec<f64>> {
        apply(self.x.transpose(), &apply(self.x.as_ref(), beta)?)
    }

    fn factor(&mut self, runtime: &Runtime, live: &[usize], stiffness: &[f64]) -> Result<Factor> {
        if live.len() > self.x.nrows() {
            return Ok(Factor::Dual(Box::new(Dual::new(runtime, self.x.as_ref(), live, stiffness)?)));
        }
        if live.iter().any(|j| self.cached.binary_search(j).is_err()) {
            let columns = memory::matrix(self.x.nrows(), live.len(), |i, j| self.x[(i, live[j])])?;
            (self.gram, self.cached) = (linalg::gram(runtime, columns.as_ref())?, live.to_vec());
        }
        let places: Vec<usize> =
            live.iter().map(|j| self.cached.partition_point(|other| other < j)).collect();
        Factor::primal(runtime, submatrix(self.gram.as_ref(), &places, &places)?, stiffness)
    }
}

/// The contrast (beta' H beta - 2 beta' target) / variance.
pub struct LeastSquares {
    equations: Box<dyn NormalEquations>,
    target: Vec<f64>,
    variance: f64,
    beta: Vec<f64>,
}

impl LeastSquares {
    pub fn new(equations: Box<dyn NormalEquations>, target: Vec<f64>, variance: f64) -> Self {
        Self { equations, target, variance, beta: Vec::new() }
    }
}

impl WeightedRidge for LeastSquares {
    type Real = f64;

    fn solve(&mut self, runtime: &Runtime, lam: f64, state: &mut State<f64>) -> Result<bool> {
        self.beta = self.equations.solve(runtime, &state.stiffness(lam * self.variance)?, &self.target)?;
        state.entries.copy_from_slice(&self.beta);
        Ok(true)
    }
}

impl Regression for LeastSquares {
    fn coefficients(&self) -> &[f64] {
        &self.beta
    }
}
