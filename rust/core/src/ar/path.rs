//! The paper's iteration as it stands, warm-started along increasing `lam`.

use super::{Outcome, Settings, iterate};
use crate::ridge::{Regression, State};
use crate::runtime::{Runtime, memory};
use crate::{Result, refuse};

pub struct Run {
    pub coefficients: Vec<f64>,
    pub weights: Vec<f64>,
    /// Rows of D that are selected or unpenalised.
    pub support: Vec<usize>,
    pub outcome: Outcome,
    /// The coefficients after each step, one step after the other. Empty unless asked for.
    pub history: Vec<f64>,
}

pub fn walk(
    runtime: &Runtime,
    problem: &mut dyn Regression,
    start_weights: &[f64],
    lams: &[f64],
    settings: &Settings,
    keep_history: bool,
) -> Result<Vec<Run>> {
    let mut state = State::from_weights(start_weights)?;
    let mut runs = Vec::new();
    for &lam in lams {
        let mut history = Vec::new();
        let outcome = iterate(runtime, problem, &mut state, lam, settings, |problem| {
            let coefficients = problem.coefficients();
            if !coefficients.iter().all(|value| value.is_finite()) {
                refuse!("the ridge step overflowed; rescale X and y");
            }
            if keep_history {
                memory::reserve(&mut history, coefficients.len())?;
                history.extend_from_slice(coefficients);
            }
            Ok(())
        })?;
        let selected = |&j: &usize| state.slacks[j].is_infinite() || settings.rule.selects(state.entries[j]);
        runs.push(Run {
            coefficients: memory::copy(problem.coefficients())?,
            weights: memory::collect(state.slacks.iter().map(|slack| slack.recip()))?,
            support: memory::collect((0..state.entries.len()).filter(selected))?,
            outcome,
            history,
        });
    }
    Ok(runs)
}
