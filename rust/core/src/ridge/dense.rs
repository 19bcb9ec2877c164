//! The Cholesky solver for least squares with a diagonal penalty.

use super::dual::Dual;
use super::singular::factor_or_refuse;
use super::weighted::{KeepsCoefficients, State, WeightedRidge};
use crate::Result;
use crate::linalg::{self, Cholesky, apply, pick, submatrix};
use crate::runtime::{Runtime, memory};
use faer::Mat;

/// A column is dead once its penalty exceeds its curvature this many times.
const DEAD: f64 = 1e6;
/// From here on, it no longer moves the others at all.
const WEIGHTLESS: f64 = 1e10;

/// The normal equations (H + diag(stiffness)) beta = target, where H is X'X or a Hessian.
pub trait NormalEquations {
    fn diagonal(&self) -> &[f64];

    /// H beta
    fn apply(&self, beta: &[f64]) -> Result<Vec<f64>>;

    /// Factors the system on the `live` columns.
    fn factor(&mut self, runtime: &Runtime, live: &[usize], stiffness: &[f64]) -> Result<NormalFactor>;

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
            if dead.iter().all(|&j| stiffness[j] > WEIGHTLESS * self.diagonal()[j]) {
                break;
            }
            let pull = self.apply(&beta)?;
            for &j in &live {
                residual[j] = target[j] - pull[j] - stiffness[j] * beta[j];
            }
        }
        Ok(beta)
    }
}

pub enum NormalFactor {
    Primal(Cholesky),
    Dual(Box<Dual>),
}

impl NormalFactor {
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

    fn factor(&mut self, runtime: &Runtime, live: &[usize], stiffness: &[f64]) -> Result<NormalFactor> {
        NormalFactor::primal(runtime, submatrix(&self.matrix, live, live)?, stiffness)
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

    fn factor(&mut self, runtime: &Runtime, live: &[usize], stiffness: &[f64]) -> Result<NormalFactor> {
        if live.len() > self.x.nrows() {
            return Ok(NormalFactor::Dual(Box::new(Dual::new(runtime, self.x.as_ref(), live, stiffness)?)));
        }
        if live.iter().any(|j| self.cached.binary_search(j).is_err()) {
            let columns = memory::matrix(self.x.nrows(), live.len(), |i, j| self.x[(i, live[j])])?;
            (self.gram, self.cached) = (linalg::gram(runtime, columns.as_ref())?, live.to_vec());
        }
        let places: Vec<usize> =
            live.iter().map(|j| self.cached.partition_point(|other| other < j)).collect();
        NormalFactor::primal(runtime, submatrix(&self.gram, &places, &places)?, stiffness)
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

impl KeepsCoefficients for LeastSquares {
    fn coefficients(&self) -> &[f64] {
        &self.beta
    }
}
