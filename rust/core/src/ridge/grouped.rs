//! One weight for each group of coefficients, so that a group lives or dies as a whole.

use super::weighted::{KeepsCoefficients, State, WeightedRidge};
use crate::Result;
use crate::runtime::Runtime;
use std::ops::Range;

/// A group's entry is the root mean square of its coefficients, in units of `unit`. Coefficients
/// outside all groups are unpenalised.
pub struct Grouped<'a, P> {
    pub problem: P,
    groups: &'a [Range<usize>],
    unit: f64,
    inner: State<f64>,
}

impl<'a, P: KeepsCoefficients> Grouped<'a, P> {
    pub fn new(problem: P, size: usize, groups: &'a [Range<usize>], unit: f64) -> Result<Self> {
        let mut inner = State::new(size)?;
        inner.slacks.fill(f64::INFINITY);
        Ok(Self { problem, groups, unit, inner })
    }
}

impl<P: KeepsCoefficients> WeightedRidge for Grouped<'_, P> {
    type Real = f64;

    fn solve(&mut self, runtime: &Runtime, lam: f64, state: &mut State<f64>) -> Result<bool> {
        for (group, slack) in self.groups.iter().zip(&state.slacks) {
            self.inner.slacks[group.clone()].fill(slack * self.unit * self.unit);
        }
        let solved = self.problem.solve(runtime, lam, &mut self.inner)?;
        for (group, entry) in self.groups.iter().zip(&mut state.entries) {
            let squares: f64 = self.inner.entries[group.clone()].iter().map(|beta| beta * beta).sum();
            *entry = (squares / group.len() as f64).sqrt() / self.unit;
        }
        Ok(solved)
    }
}
