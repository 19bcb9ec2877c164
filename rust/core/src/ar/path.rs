//! The paper's iteration as it stands, warm-started along increasing `lam`.

use super::{Outcome, Settings, iterate};
use crate::contrasts::{Contrast, Pointwise};
use crate::designs::{Design, Scaling, Standardised};
use crate::penalties::PenaltyMatrix;
use crate::ridge::dense::LeastSquares;
use crate::ridge::newton::Newton;
use crate::ridge::signal::SignalRidge;
use crate::ridge::smooth::{Glm, Smooth};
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

pub struct Plan<'a> {
    pub start_weights: &'a [f64],
    pub lams: &'a [f64],
    pub settings: Settings,
    pub keep_history: bool,
}

/// Picks the solver from the structure of the problem. A missing X or D is the identity, but one
/// of them must be given.
pub fn run(
    runtime: &Runtime,
    x: Option<&dyn Design>,
    contrast: &dyn Contrast,
    matrix: Option<PenaltyMatrix>,
    plan: &Plan,
) -> Result<Vec<Run>> {
    let Some(x) = x else {
        let Some(matrix) = matrix else { refuse!("X and D cannot both be missing") };
        let mut loss = Pointwise::new(contrast, None, matrix.columns)?;
        return walk(
            runtime,
            &mut SignalRidge::new(&mut loss, matrix, memory::filled(matrix.columns, 0.0)?, 1.0)?,
            plan,
        );
    };
    let columns = x.shape().1;
    // Measuring the columns refuses any that is not finite. The iteration takes them as they are.
    let ones = memory::filled(x.shape().0, 1.0)?;
    Scaling::measure(runtime, x, &ones, false, &ones)?;
    let design = Standardised::new(x, Scaling::none(columns)?);
    let mut glm = Glm::new(design.block(runtime, &memory::collect(0..columns)?)?, contrast, None)?;
    let zeros = memory::filled(columns, 0.0)?;
    if contrast.is_quadratic() && matrix.is_none() {
        glm.evaluate(runtime, &zeros)?;
        return walk(
            runtime,
            &mut LeastSquares::new(glm.equations(runtime)?, glm.score(runtime)?, 1.0),
            plan,
        );
    }
    walk(runtime, &mut Newton::new(runtime, glm, matrix, zeros)?, plan)
}

fn walk(runtime: &Runtime, problem: &mut dyn Regression, plan: &Plan) -> Result<Vec<Run>> {
    let Plan { start_weights, lams, ref settings, keep_history } = *plan;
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
