//! The paper's Newton-Raphson variant: one damped Newton step for each update of the weights.

use super::dense::NormalEquations;
use super::smooth::{Smooth, backtrack};
use super::{Regression, State, WeightedRidge};
use crate::runtime::{Runtime, memory};
use crate::{Result, refuse};

pub struct Newton<S> {
    function: S,
    beta: Vec<f64>,
    value: f64,
    /// Kept between steps where the Hessian is constant.
    equations: Option<Box<dyn NormalEquations>>,
}

impl<S: Smooth> Newton<S> {
    pub fn new(runtime: &Runtime, mut function: S, start: Vec<f64>) -> Result<Self> {
        let value = function.evaluate(runtime, &start)?;
        if !value.is_finite() {
            refuse!("the contrast is not finite at the starting point");
        }
        Ok(Self { function, beta: start, value, equations: None })
    }
}

impl<S: Smooth> WeightedRidge for Newton<S> {
    type Real = f64;

    fn solve(&mut self, runtime: &Runtime, lam: f64, state: &mut State<f64>) -> Result<bool> {
        let stiffness = state.stiffness(lam)?;
        let penalty = |beta: &[f64]| {
            beta.iter().zip(&stiffness).map(|(beta, stiffness)| stiffness * beta * beta).sum::<f64>()
        };
        let mut pull = self.function.score(runtime)?;
        for j in 0..pull.len() {
            pull[j] -= stiffness[j] * self.beta[j];
        }
        let mut equations = match self.equations.take() {
            Some(equations) => equations,
            None => self.function.equations(runtime)?,
        };
        let step = equations.solve(runtime, &stiffness, &pull)?;
        self.equations = self.function.is_quadratic().then_some(equations);

        let (current, mut value) = (self.value + penalty(&self.beta), self.value);
        let moved = backtrack(&self.beta, &step, current, |beta| {
            value = self.function.evaluate(runtime, beta)?;
            Ok(value + penalty(beta))
        })?;
        match moved {
            Some((beta, ..)) => (self.beta, self.value) = (beta, value),
            None => self.value = self.function.evaluate(runtime, &self.beta)?,
        }
        state.entries = memory::copy(&self.beta)?;
        Ok(crate::linalg::dot(&step, &pull) <= 1e-10 * (1.0 + current.abs()))
    }
}

impl<S: Smooth> Regression for Newton<S> {
    fn coefficients(&self) -> &[f64] {
        &self.beta
    }
}
