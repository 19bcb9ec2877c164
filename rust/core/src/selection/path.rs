//! The adaptive ridge on a working set.

use super::sketch;
use super::table::Table;
use super::working_set::WorkingSet;
use crate::Result;
use crate::ar::{self, Settings, WeightRule};
use crate::ridge::dense::{Gram, LeastSquares};
use crate::ridge::grouped::Grouped;
use crate::ridge::{KeepsCoefficients, State};
use crate::runtime::memory;

/// A path proposes supports, so a few steps at each `lam` will do. The small delta lets columns of
/// any length leave the factorisation.
const BRISK: Settings =
    Settings { rule: WeightRule { delta: 1e-7, ..WeightRule::L0 }, max_iter: 8, tol: 0.1 };

/// A path needs a positive penalty, also where a column costs nothing.
pub const LEAST_PRICE: f64 = 0.1;
/// Added to the diagonal, as a share and outright: collinear or flat columns must not stop a path.
const RIDGE: f64 = 1e-11;
const LEAST_CURVATURE: f64 = 1e-280;

pub fn geometric(first: f64, last: f64, count: usize) -> Vec<f64> {
    (0..count).map(|i| first * (last / first).powf(i as f64 / (count - 1) as f64)).collect()
}

/// The units selected at each of `lams`, and whether the iteration converged there. `unit` is the
/// scale of the coefficients that the start w = 1 suits.
pub fn supports(
    set: &WorkingSet,
    solver: impl KeepsCoefficients,
    unit: f64,
    lams: &[f64],
    settings: &Settings,
) -> Result<Vec<(Vec<usize>, bool)>> {
    let mut grouped = Grouped::new(solver, set.columns.len(), &set.spans, unit)?;
    let mut state = State::new(set.spans.len())?;
    for (slack, span) in state.slacks.iter_mut().zip(&set.spans) {
        // Duplicates would share their coefficient, and might both die of it.
        if set.thresholds[span.start].is_infinite() {
            *slack = 0.0;
        }
    }
    let mut supports = Vec::new();
    for &lam in lams {
        let outcome =
            ar::iterate(set.problem.runtime, &mut grouped, &mut state, lam, settings, ar::unobserved)?;
        supports.push((settings.rule.selected(&state.entries).collect(), outcome.converged));
    }
    Ok(supports)
}

/// The set's quadratic approximation as a ridge problem, given the loss worth one unit of the criterion.
pub fn least_squares(set: &WorkingSet, variance: f64) -> Result<LeastSquares> {
    let mut information = set.information.clone();
    (0..set.columns.len())
        .for_each(|j| information[(j, j)] = information[(j, j)] * (1.0 + RIDGE) + LEAST_CURVATURE);
    Ok(LeastSquares::new(Box::new(Gram::new(information)), set.target()?, variance))
}

/// The supports along a warm-started path on the set's quadratic approximation.
pub fn walk(set: &WorkingSet, lams: &[f64]) -> Result<Vec<Vec<usize>>> {
    let variance = set.problem.scoring.variance(set.centre.loss);
    let found =
        supports(set, least_squares(set, variance)?, set.problem.sigma * variance.sqrt(), lams, &BRISK)?;
    Ok(found.into_iter().map(|(support, _)| support).collect())
}

/// The same at penalties that cannot remove a firm member. Many such are projected out, and stay in.
pub fn starts(origin: &Table, lams: &[f64]) -> Result<Vec<Vec<usize>>> {
    let set = origin.set;
    let is_single = set.spans.iter().all(|span| span.len() == 1);
    let Some(firm) = sketch::firm_members(set, |_| is_single)? else { return walk(set, lams) };
    let (kept, open): (Vec<usize>, Vec<usize>) =
        (0..set.spans.len()).partition(|&unit| firm.holds(set.columns[set.spans[unit].start]));
    let open: Vec<usize> =
        open.into_iter().filter(|&unit| set.thresholds[set.spans[unit].start].is_finite()).collect();
    if open.is_empty() {
        return Ok(Vec::new());
    }
    let columns: Vec<usize> = open.iter().map(|&unit| set.spans[unit].start).collect();
    let part = origin.moved_to(&kept)?.sweep.part(&columns)?;
    let ridge = |j: usize| RIDGE * set.information[(columns[j], columns[j])] + LEAST_CURVATURE;
    let information =
        memory::matrix(open.len(), open.len(), |i, j| part.at(i, j) + f64::from(i == j) * ridge(j))?;
    let variance = set.problem.scoring.variance(set.centre.loss);
    let solver =
        LeastSquares::new(Box::new(Gram::new(information)), part.response()[..open.len()].to_vec(), variance);
    let spans: Vec<_> = (0..open.len()).map(|j| j..j + 1).collect();
    let mut grouped = Grouped::new(solver, open.len(), &spans, set.problem.sigma * variance.sqrt())?;
    let mut state = State::new(open.len())?;
    let support = |&lam: &f64| {
        ar::iterate(set.problem.runtime, &mut grouped, &mut state, lam, &BRISK, ar::unobserved)?;
        let mut units: Vec<usize> = BRISK.rule.selected(&state.entries).map(|place| open[place]).collect();
        units.extend(&kept);
        units.sort_unstable();
        Ok(units)
    };
    lams.iter().map(support).collect()
}
