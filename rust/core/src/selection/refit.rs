//! Unpenalised minimisation by damped Newton steps that reuse a Hessian while it serves.

use super::bounded::{Limits, confine};
use crate::Result;
use crate::linalg::{Cholesky, dot};
use crate::ridge::smooth::{Smooth, backtrack};
use crate::runtime::Runtime;
use faer::Mat;

/// Separated classes gain a constant share at each step, and settle well within this many.
const MOST_STEPS: usize = 200;
/// Promised gains at which a fit stops: below a tie of the criterion, and below the reported digits.
const SEARCH_TOLERANCE: f64 = 1e-8;
const FINAL_TOLERANCE: f64 = 1e-10;
/// The share of a loss that is rounding.
const ROUNDING: f64 = 1e-14;
/// Least squares is solved by one step. Further ones only mend rounding.
const QUADRATIC_STEPS: usize = 3;
/// An old Hessian serves while each step leaves at most this share of the gain before it.
const CONTRACTION: f64 = 0.05;
/// Times the promised gain that may be left. An old Hessian can overstate the curvature badly.
const LEFT_IF_FRESH: f64 = 4.0;
const LEFT_IF_REUSED: f64 = 50.0;
/// A fit is given up only if it stays this far above its rival.
const CLEARLY: f64 = 0.1;
/// A gain that decides nothing, and that rounding in a large loss can hide.
const NEGLIGIBLE: f64 = 1e-3;
/// More than this many steps in a row, each cut to this share, press against the edge of the loss's domain.
const MOST_CRAMPED: usize = 4;
const CRAMPED: f64 = 1e-3;

#[derive(Clone, Copy)]
pub enum Accuracy {
    /// Enough to compare criteria, and less as soon as the loss clearly stays above `cutoff`.
    Search { cutoff: f64 },
    /// Enough to report coefficients.
    Final,
}

impl Accuracy {
    pub const SEARCH: Self = Self::Search { cutoff: f64::INFINITY };
}

pub struct Minimum {
    pub beta: Vec<f64>,
    pub loss: f64,
    pub converged: bool,
}

/// Factors `information`, with the least ridge that it needs. It is singular where classes separate
/// or a loss is straight.
pub fn factor(runtime: &Runtime, information: &Mat<f64>) -> Result<Option<Cholesky>> {
    let size = information.nrows();
    let largest = (0..size).map(|j| information[(j, j)]).fold(0.0, f64::max);
    for ridge in [0.0, 1e-12 * largest, 1e-6 * largest, largest + 1e-6] {
        let mut damped = information.clone();
        (0..size).for_each(|j| damped[(j, j)] += ridge);
        if let Some(cholesky) = Cholesky::new(runtime, damped)? {
            return Ok(Some(cholesky));
        }
    }
    Ok(None)
}

/// `function` must have been evaluated last at `beta`, where it gave `loss`. `beta` is within any `limits`.
pub fn minimise(
    runtime: &Runtime,
    function: &mut dyn Smooth,
    mut beta: Vec<f64>,
    mut loss: f64,
    information: Option<Mat<f64>>,
    limits: Option<&[Limits]>,
    accuracy: Accuracy,
) -> Result<Minimum> {
    let quadratic = function.is_quadratic();
    let (tolerance, cutoff) = match accuracy {
        Accuracy::Search { cutoff } => (SEARCH_TOLERANCE, cutoff),
        Accuracy::Final => (FINAL_TOLERANCE, f64::INFINITY),
    };
    let mut cholesky = information.map(|information| factor(runtime, &information)).transpose()?.flatten();
    let (mut previous, mut cramped) = (f64::INFINITY, 0);
    for steps in 0..MOST_STEPS {
        let score = function.score(runtime)?;
        let direction = |cholesky: &Cholesky| {
            let mut step = score.clone();
            cholesky.solve(&mut step);
            let free = (dot(&step, &score), step);
            match limits {
                Some(limits) => confine(cholesky, &beta, limits, free),
                None => Ok(free),
            }
        };
        let mut proposal = cholesky.as_ref().map(direction).transpose()?;
        let reusable = quadratic || matches!(accuracy, Accuracy::Search { .. });
        let reused = proposal
            .as_ref()
            .is_some_and(|(gain, _)| quadratic || (reusable && *gain < CONTRACTION * previous));
        if !reused {
            cholesky = factor(runtime, &function.information(runtime)?)?;
            proposal = cholesky.as_ref().map(direction).transpose()?;
        }
        let Some((gain, step)) = proposal.filter(|(gain, _)| gain.is_finite()) else { break };

        let settled = match quadratic {
            true => gain <= ROUNDING * loss || steps == QUADRATIC_STEPS,
            false => gain <= tolerance + ROUNDING * loss.abs(),
        };
        let hopeless = loss - if reused { LEFT_IF_REUSED } else { LEFT_IF_FRESH } * gain > cutoff + CLEARLY;
        if reusable && (settled || hopeless) {
            return Ok(Minimum { beta, loss, converged: settled });
        }
        let moved = backtrack(&beta, &step, loss, |beta| function.evaluate(runtime, beta))?;
        let Some((point, value, share)) = moved else {
            return Ok(Minimum { beta, loss, converged: quadratic || gain < NEGLIGIBLE });
        };
        let stalled = value >= loss && (quadratic || gain < NEGLIGIBLE);
        (beta, loss, previous) = (point, value, if share < 1.0 { 0.0 } else { gain });
        cramped = if share < CRAMPED { cramped + 1 } else { 0 };
        if cramped > MOST_CRAMPED {
            return Ok(Minimum { beta, loss, converged: gain < NEGLIGIBLE });
        }
        if settled || stalled {
            return Ok(Minimum { beta, loss, converged: true });
        }
    }
    Ok(Minimum { beta, loss, converged: false })
}
