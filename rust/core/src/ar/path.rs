//! The paper's iteration as it stands, warm-started along increasing `lam`.

use super::iteration::{Outcome, Settings, iterate};
use crate::contrasts::{Contrast, Pointwise};
use crate::designs::{Block, Design, Scaling, Standardised};
use crate::penalties::PenaltyMatrix;
use crate::ridge::chain::Chain;
use crate::ridge::dense::LeastSquares;
use crate::ridge::newton::Newton;
use crate::ridge::signal::SignalRidge;
use crate::ridge::smooth::{Glm, Smooth};
use crate::ridge::{KeepsCoefficients, State};
use crate::runtime::{Runtime, memory, simd};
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
    /// The number of rows of D, and their starting weights unless all are 1.
    pub entries: usize,
    pub start_weights: Option<&'a [f64]>,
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
    let mut glm = Glm::new(Block::new(runtime, &design, &memory::collect(0..columns)?)?, contrast, None)?;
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

/// Least squares on one signal with first differences, which needs no matrix.
pub fn run_chain(runtime: &Runtime, y: &[f64], sigma: f64, plan: &Plan) -> Result<Vec<Run>> {
    walk(runtime, &mut Chain::new(y, sigma)?, plan)
}

fn walk(runtime: &Runtime, problem: &mut dyn KeepsCoefficients, plan: &Plan) -> Result<Vec<Run>> {
    let Plan { entries, start_weights, lams, ref settings, keep_history } = *plan;
    let mut state = start_weights.map_or_else(|| State::new(entries), State::from_weights)?;
    let mut runs = Vec::new();
    for (index, &lam) in lams.iter().enumerate() {
        let mut history = Vec::new();
        let outcome = iterate(runtime, problem, &mut state, lam, settings, |problem| {
            if keep_history {
                memory::reserve(&mut history, problem.coefficients().len())?;
                history.extend_from_slice(problem.coefficients());
            }
            Ok(())
        })?;
        if !is_finite(problem.coefficients()) {
            refuse!("the ridge step overflowed; rescale X and y");
        }
        // The last run takes over the arrays, since fresh memory costs a long signal more than its pass.
        let (coefficients, State { entries, slacks: mut weights }) = match index + 1 == lams.len() {
            true => (problem.finish()?, std::mem::replace(&mut state, State::new(0)?)),
            false => (
                memory::copy(problem.coefficients())?,
                State { entries: memory::copy(&state.entries)?, slacks: memory::copy(&state.slacks)? },
            ),
        };
        simd::dispatch(
            #[inline(always)]
            || weights.iter_mut().for_each(|weight| *weight = weight.recip()),
        );
        let least = settings.rule.threshold();
        let selected = |(j, entry): (usize, f64)| (entry.abs() > least || weights[j] == 0.0).then_some(j);
        let mut support: Vec<usize> = entries.into_iter().enumerate().filter_map(selected).collect();
        support.shrink_to_fit();
        runs.push(Run { coefficients, weights, support, outcome, history });
    }
    Ok(runs)
}

fn is_finite(values: &[f64]) -> bool {
    simd::dispatch(
        #[inline(always)]
        || simd::sum_pairs(values, values, |value, _| 0.0 * value) == 0.0,
    )
}
