//! The paper's procedure: one run of the adaptive ridge at a fixed share of the penalty.

use super::explore::trim;
use super::problem::{Model, Problem};
use super::table::{RESOLVED, Table};
use super::working_set::WorkingSet;
use super::{path, renewal};
use crate::Result;
use crate::ar::{Settings, WeightRule};
use crate::ridge::newton::Newton;

/// Wide data is first cut down to this many units, by their marginal scores.
const PRESELECTED: usize = 100;
const SETTINGS: Settings = Settings { rule: WeightRule::L0, max_iter: 5000, tol: 1e-6 };
/// With this share of the observations left over, the full model's residuals give a steady variance.
const ENOUGH_FREEDOM: f64 = 0.25;
/// Price and variance agree with the result after a few runs, or else go round in a circle.
const MOST_RUNS: usize = 10;
/// Keeps the ridge system regular where a column costs nothing.
const LEAST_LAM: f64 = 1e-9;

/// A first estimate of the variance: from the full model if that leaves enough freedom.
fn first_variance(set: &WorkingSet) -> Result<f64> {
    let problem = set.problem;
    let full = Table::at_centre(set)?.moved_to(&(0..set.units.len()).collect::<Vec<_>>())?.model();
    let freedom = problem.n - full.columns.len() as f64;
    let trusted = freedom >= ENOUGH_FREEDOM * problem.n && set.units.len() == problem.units.count();
    let loss = if trusted {
        full.loss.max(RESOLVED * problem.null.loss) * problem.n / freedom
    } else {
        problem.null.loss
    };
    Ok(problem.scoring.variance(loss))
}

/// `scale` is the penalty over lam. The paper knows sigma and the price of a parameter. Where they
/// depend on the model, the run is repeated until they agree with its result.
pub fn search<'a>(problem: &'a Problem, scale: f64) -> Result<WorkingSet<'a>> {
    let (scoring, count) = (&problem.scoring, problem.units.count());
    let kept = if problem.units.column_count() as f64 > problem.n { PRESELECTED } else { count };
    let units = renewal::by_scores(problem, &problem.null, kept)?.into_iter().map(|entry| entry.0);
    let mut set = WorkingSet::new(problem, units, &problem.null)?;
    let (mut price, mut variance) = (scoring.price(0), first_variance(&set)?);
    let mut fits: Vec<Model> = Vec::new();
    while fits.len() < MOST_RUNS {
        let (lam, unit) = ([(price / scale).max(LEAST_LAM)], problem.sigma * variance.sqrt());
        let (support, converged) = if problem.contrast.is_quadratic() {
            path::supports(&set, path::least_squares(&set, variance)?, unit, &lam, &SETTINGS)?.swap_remove(0)
        } else {
            let start = problem.null.coefficients_of(&set.columns);
            let newton = Newton::new(problem.runtime, problem.glm(&set.columns)?, None, start)?;
            path::supports(&set, newton, unit, &lam, &SETTINGS)?.swap_remove(0)
        };
        let mut table = Table::at_centre(&set)?.moved_to(&support)?;
        trim(&mut table)?;
        let mut fit = set.refit(&table.model(), f64::INFINITY)?;
        fit.converged &= converged;
        let next = (scoring.price(fit.size), scoring.variance(fit.loss));
        let agrees = (next.0 - price).abs() <= SETTINGS.tol * price && next.1 == variance;
        let repeated = fits.iter().any(|other| other.units == fit.units);
        fits.push(fit);
        if agrees || repeated {
            break;
        }
        (price, variance) = next;
    }
    set.recentre(fits.iter().min_by(|a, b| a.score.total_cmp(&b.score)).expect("there was a run"))?;
    Ok(set)
}
