//! Ridge steps when X is the identity. The structure of D picks the solver.

mod banded;
mod sparse;

use super::chain::WeightedChain;
use super::newton::{descend, ridge_term};
use super::{KeepsCoefficients, State, WeightedRidge};
use crate::contrasts::Pointwise;
use crate::penalties::PenaltyMatrix;
use crate::runtime::{Runtime, memory};
use crate::{Result, refuse};
use banded::Banded;
use sparse::SparseCholesky;

enum Solver {
    Diagonal,
    Recursion(WeightedChain),
    Banded(Banded),
    Sparse(Box<SparseCholesky>),
}

/// Minimises sum(weights (beta - target)^2) + sum(stiffness (D beta)^2), for positive weights.
pub struct Smoother<'a> {
    pub matrix: PenaltyMatrix<'a>,
    solver: Solver,
}

impl<'a> Smoother<'a> {
    pub fn new(matrix: PenaltyMatrix<'a>) -> Result<Self> {
        let solver = match matrix.bandwidth() {
            Some(0) => Solver::Diagonal,
            Some(1) if matrix.difference_order() == Some(1) => {
                Solver::Recursion(WeightedChain::new(memory::filled(matrix.columns, 1.0)?)?)
            }
            Some(bandwidth) => Solver::Banded(Banded::new(&matrix, bandwidth)?),
            None => Solver::Sparse(Box::new(SparseCholesky::new(&matrix)?)),
        };
        Ok(Self { matrix, solver })
    }

    pub fn solve(
        &mut self,
        runtime: &Runtime,
        stiffness: &[f64],
        weights: &[f64],
        target: &[f64],
    ) -> Result<Vec<f64>> {
        let matrix = &self.matrix;
        match &mut self.solver {
            Solver::Diagonal => {
                let mut diagonal = memory::copy(weights)?;
                matrix.for_each_product(stiffness, |j, _, term| diagonal[j] += term);
                (0..target.len()).for_each(|j| diagonal[j] = target[j] * (weights[j] / diagonal[j]));
                Ok(diagonal)
            }
            Solver::Recursion(chain) => {
                let slack = |row: usize| {
                    matrix
                        .row(row)
                        .next()
                        .map_or(0.0, |first| (stiffness[row] * first.1 * first.1).recip().min(1e200))
                };
                chain.fit(runtime, memory::collect((0..stiffness.len()).map(slack))?, weights, target)
            }
            Solver::Banded(banded) => banded.solve(runtime, matrix, stiffness, weights, target),
            Solver::Sparse(sparse) => sparse.solve(runtime, matrix, stiffness, weights, target),
        }
    }
}

/// The Newton-Raphson adaptive ridge on a signal. For least squares, each step is exact.
pub struct SignalRidge<'a, 'b> {
    loss: &'b mut Pointwise<'a>,
    pub smoother: Smoother<'a>,
    /// Entries are D beta in this unit.
    unit: f64,
    beta: Vec<f64>,
    value: f64,
    linearised: Option<(Vec<f64>, Vec<f64>)>,
}

impl<'a, 'b> SignalRidge<'a, 'b> {
    pub fn new(
        loss: &'b mut Pointwise<'a>,
        matrix: PenaltyMatrix<'a>,
        start: Vec<f64>,
        unit: f64,
    ) -> Result<Self> {
        let value = loss.evaluate(&start)?;
        if !value.is_finite() {
            refuse!("the contrast is not finite at the starting point");
        }
        Ok(Self { loss, smoother: Smoother::new(matrix)?, unit, beta: start, value, linearised: None })
    }
}

impl WeightedRidge for SignalRidge<'_, '_> {
    type Real = f64;

    fn solve(&mut self, runtime: &Runtime, lam: f64, state: &mut State<f64>) -> Result<bool> {
        let (matrix, stiffness) = (self.smoother.matrix, state.stiffness(lam / (self.unit * self.unit))?);
        let (weights, target) = self.linearised.take().map_or_else(|| self.loss.linearise(&self.beta), Ok)?;
        let mut step = self.smoother.solve(runtime, &stiffness, &weights, &target)?;
        let mut solved = true;
        if self.loss.contrast.is_quadratic() {
            (self.beta, self.linearised) = (step, Some((weights, target)));
        } else {
            crate::linalg::add_scaled(&mut step, -1.0, &self.beta);
            let penalty = |beta: &[f64]| Ok(ridge_term(&matrix.apply(beta)?, &stiffness));
            let gain =
                descend(&mut self.beta, &mut self.value, &step, |beta| self.loss.evaluate(beta), penalty)?;
            solved = gain <= 1e-10 * (1.0 + self.value.abs());
        }
        for (row, entry) in state.entries.iter_mut().enumerate() {
            *entry = matrix.row(row).map(|(j, value)| value * self.beta[j]).sum::<f64>() / self.unit;
        }
        Ok(solved)
    }
}

impl KeepsCoefficients for SignalRidge<'_, '_> {
    fn coefficients(&self) -> &[f64] {
        &self.beta
    }
}
