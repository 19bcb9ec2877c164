//! The paper's Newton-Raphson variant: one damped Newton step for each update of the weights.

use super::dense::NormalEquations;
use super::singular::factor_or_refuse;
use super::smooth::{Smooth, backtrack};
use super::weighted::{KeepsCoefficients, State, WeightedRidge};
use crate::linalg::dot;
use crate::penalties::PenaltyMatrix;
use crate::runtime::{Runtime, memory};
use crate::{Result, refuse};
use faer::Mat;

/// A step that promises less than this share of the loss changes no reported digit.
const SETTLED: f64 = 1e-10;
/// Rounding in a large loss can keep a last gain of this size out of reach.
const OUT_OF_REACH: f64 = 1e-3;

pub struct Newton<'a, S> {
    function: S,
    /// `None` is the identity.
    matrix: Option<PenaltyMatrix<'a>>,
    beta: Vec<f64>,
    value: f64,
    /// The Hessian in the form that D needs, kept between steps where it is constant.
    equations: Option<Box<dyn NormalEquations>>,
    information: Option<Mat<f64>>,
}

impl<'a, S: Smooth> Newton<'a, S> {
    pub fn new(
        runtime: &Runtime,
        mut function: S,
        matrix: Option<PenaltyMatrix<'a>>,
        start: Vec<f64>,
    ) -> Result<Self> {
        let value = function.evaluate(runtime, &start)?;
        if !value.is_finite() {
            refuse!("the contrast is not finite at the starting point");
        }
        Ok(Self { function, matrix, beta: start, value, equations: None, information: None })
    }

    /// Minus half the merit's gradient, and the Newton step.
    fn step(&mut self, runtime: &Runtime, stiffness: &[f64]) -> Result<(Vec<f64>, Vec<f64>)> {
        let (mut pull, constant) = (self.function.score(runtime)?, self.function.is_quadratic());
        let mut diagonal = memory::filled(pull.len(), 0.0)?;
        match self.matrix {
            None => diagonal.copy_from_slice(stiffness),
            Some(matrix) if matrix.bandwidth() == Some(0) => {
                matrix.for_each_product(stiffness, |j, _, term| diagonal[j] += term)
            }
            Some(matrix) => {
                matrix.subtract_pull(stiffness, &self.beta, &mut pull);
                let information =
                    self.information.take().map_or_else(|| self.function.information(runtime), Ok)?;
                let mut system = memory::matrix(pull.len(), pull.len(), |i, j| information[(i, j)])?;
                self.information = constant.then_some(information);
                matrix.for_each_product(stiffness, |i, j, term| system[(i, j)] += term);
                let mut step = memory::copy(&pull)?;
                factor_or_refuse(runtime, system)?.solve(&mut step);
                return Ok((pull, step));
            }
        }
        (0..pull.len()).for_each(|j| pull[j] -= diagonal[j] * self.beta[j]);
        let mut equations = self.equations.take().map_or_else(|| self.function.equations(runtime), Ok)?;
        let step = equations.solve(runtime, &diagonal, &pull)?;
        self.equations = constant.then_some(equations);
        Ok((pull, step))
    }
}

impl<S: Smooth> WeightedRidge for Newton<'_, S> {
    type Real = f64;

    fn solve(&mut self, runtime: &Runtime, lam: f64, state: &mut State<f64>) -> Result<bool> {
        let (matrix, stiffness) = (self.matrix, state.stiffness(lam)?);
        let entries = |beta: &[f64]| matrix.map_or_else(|| memory::copy(beta), |matrix| matrix.apply(beta));
        let (pull, step) = self.step(runtime, &stiffness)?;
        let penalty = |beta: &[f64]| Ok(ridge_term(&entries(beta)?, &stiffness));
        let gain = descend(
            &mut self.beta,
            &mut self.value,
            &step,
            |beta| self.function.evaluate(runtime, beta),
            penalty,
        )?;
        state.entries = entries(&self.beta)?;
        let promised = dot(&step, &pull);
        Ok(promised <= SETTLED * (1.0 + self.value.abs()) || (gain <= 0.0 && promised < OUT_OF_REACH))
    }
}

pub fn ridge_term(entries: &[f64], stiffness: &[f64]) -> f64 {
    entries.iter().zip(stiffness).map(|(entry, stiffness)| stiffness * entry * entry).sum()
}

/// Takes as much of `step` as lowers the contrast plus the penalty, and returns the gain. `value` is
/// the contrast at `beta`, which is also where it is left evaluated.
pub fn descend(
    beta: &mut Vec<f64>,
    value: &mut f64,
    step: &[f64],
    mut contrast: impl FnMut(&[f64]) -> Result<f64>,
    penalty: impl Fn(&[f64]) -> Result<f64>,
) -> Result<f64> {
    let before = *value + penalty(beta)?;
    let moved = backtrack(beta, step, before, |trial| {
        *value = contrast(trial)?;
        Ok(*value + penalty(trial)?)
    })?;
    let Some((point, merit, _)) = moved else {
        *value = contrast(beta)?;
        return Ok(0.0);
    };
    *beta = point;
    Ok(before - merit)
}

impl<S: Smooth> KeepsCoefficients for Newton<'_, S> {
    fn coefficients(&self) -> &[f64] {
        &self.beta
    }
}
