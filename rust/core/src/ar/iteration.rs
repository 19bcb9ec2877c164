//! The only loop that alternates ridge steps and weights.

use super::weights::WeightRule;
use crate::Result;
use crate::ridge::{State, WeightedRidge};
use crate::runtime::Runtime;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub rule: WeightRule,
    pub max_iter: usize,
    /// The iteration has converged when no weight changes by more than this share.
    pub tol: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    pub iterations: usize,
    pub converged: bool,
}

/// Iterates from `state`, and leaves it ready for a warm start at a larger `lam`.
pub fn iterate<P: WeightedRidge + ?Sized>(
    runtime: &Runtime,
    problem: &mut P,
    state: &mut State<P::Real>,
    lam: f64,
    settings: &Settings,
    mut observe: impl FnMut(&P) -> Result<()>,
) -> Result<Outcome> {
    for iterations in 1..=settings.max_iter {
        runtime.check()?;
        let solved = problem.solve(runtime, lam, state)?;
        let steady = settings.rule.update(&state.entries, &mut state.slacks, settings.tol);
        observe(problem)?;
        if solved && steady {
            return Ok(Outcome { iterations, converged: true });
        }
        problem.shrink(state, settings.rule.delta);
    }
    Ok(Outcome { iterations: settings.max_iter, converged: false })
}

/// The observer of a caller that keeps no history.
pub fn unobserved<P: ?Sized>(_: &P) -> Result<()> {
    Ok(())
}
