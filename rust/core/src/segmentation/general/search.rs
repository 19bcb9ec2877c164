//! The adaptive ridge proposes supports, which are refitted and improved.

use super::filter::MOST_ORDER;
use super::graph::Graph;
use super::knots::Spline;
use super::structure::{Structure, Working};
use super::unstructured::Unstructured;
use crate::ar::{self, Settings, WeightRule};
use crate::contrasts::Pointwise;
use crate::linalg::add_scaled;
use crate::penalties::PenaltyMatrix;
use crate::ridge::newton::descend;
use crate::ridge::signal::{SignalRidge, Smoother};
use crate::ridge::{KeepsCoefficients, State};
use crate::runtime::{Runtime, memory};
use crate::segmentation::paper;
use crate::{Result, refuse};

/// Newton's method needs a handful, unless a level runs off to infinity.
const NEWTON_STEPS: usize = 100;
/// Local moves see a quadratic model of the contrast, which is renewed at most this often.
const LINEARISATIONS: usize = 8;
/// A smaller gain is rounding.
const LEAST_GAIN: f64 = 1e-6;
/// A proposal may be rough, because the refit and the local moves finish it.
const PROPOSAL_TOLERANCE: f64 = 0.05;
/// The paper's procedure has nothing after it, so it runs until the weights rest.
const PAPER_TOLERANCE: f64 = 1e-3;
const PAPER_STEPS: usize = 2000;

pub struct SignalFit {
    pub levels: Vec<f64>,
    pub rows: Vec<usize>,
    pub dimension: usize,
    /// The dimension that costs nothing.
    pub free: usize,
    pub objective: f64,
    pub converged: bool,
    /// The objective with the structure's surcharge, which is what the search lowers.
    guide: f64,
}

struct SupportSearch<'a, 'b> {
    runtime: &'a Runtime<'a>,
    loss: &'b mut Pointwise<'a>,
    structure: Box<dyn Structure + 'a>,
    penalty: f64,
    /// The dimension that costs nothing.
    free: usize,
}

impl SupportSearch<'_, '_> {
    fn working(&mut self, levels: &[f64]) -> Result<(f64, Working)> {
        let value = self.loss.evaluate(levels)?;
        if !value.is_finite() {
            refuse!("the contrast is not finite at a fit that D allows; check y and offset");
        }
        let (weights, targets) = self.loss.linearise(levels)?;
        Ok((value, Working { weights, targets }))
    }

    /// Newton's method within the support, starting from the projection of `near`.
    fn refit(&mut self, rows: Vec<usize>, near: &[f64]) -> Result<SignalFit> {
        let (rows, dimension, surcharge) = self.structure.measure(self.runtime, rows)?;
        let (_, mut data) = self.working(near)?;
        let exact = self.loss.contrast.is_quadratic();
        if !exact {
            data.targets.copy_from_slice(near);
        }
        let mut levels = self.structure.project(self.runtime, &rows, &data)?;
        let (mut loss, mut converged) = (self.loss.evaluate(&levels)?, exact);
        for _ in 0..NEWTON_STEPS {
            if converged {
                break;
            }
            let (_, data) = self.working(&levels)?;
            let mut step = self.structure.project(self.runtime, &rows, &data)?;
            add_scaled(&mut step, -1.0, &levels);
            let gain =
                descend(&mut levels, &mut loss, &step, |levels| self.loss.evaluate(levels), |_| Ok(0.0))?;
            converged = gain <= 1e-9 + 1e-13 * loss.abs();
        }
        let objective = loss + self.penalty * dimension.saturating_sub(self.free) as f64;
        Ok(SignalFit {
            levels,
            rows,
            dimension,
            free: self.free,
            objective,
            converged,
            guide: objective + surcharge,
        })
    }

    fn improve(&mut self, mut fit: SignalFit) -> Result<SignalFit> {
        for _ in 0..if self.loss.contrast.is_quadratic() { 1 } else { LINEARISATIONS } {
            let (_, data) = self.working(&fit.levels)?;
            let Some(rows) = self.structure.improve(self.runtime, &fit.rows, &data, self.penalty)? else {
                break;
            };
            let moved = self.refit(rows, &fit.levels)?;
            if moved.guide >= fit.guide - LEAST_GAIN {
                break;
            }
            fit = moved;
        }
        Ok(fit)
    }
}

/// The unit in which the noise is about 1, and a delta that suits differences of `order` in it.
fn calibrate(data: &Working, order: usize) -> (f64, f64) {
    let len = data.weights.len() as f64;
    let unit = (len / data.weights.iter().sum::<f64>()).sqrt();
    let largest = data.targets.iter().fold(0.0, |top, target| target.abs().max(top)) / unit;
    // A difference of order k that bends a whole signal by the noise is as small as n^-k.
    (unit, (WeightRule::L0.delta * len.powi(1 - order as i32)).max(1e-14 * largest * 2f64.powi(order as i32)))
}

/// Without `refine`, this is the paper's procedure: one run at a sixth of the penalty, and a refit.
pub fn fit<'a>(
    runtime: &'a Runtime,
    loss: &mut Pointwise<'a>,
    matrix: PenaltyMatrix<'a>,
    start: f64,
    penalty: f64,
    refine: bool,
) -> Result<SignalFit> {
    let order = matrix.difference_order();
    let structure: Box<dyn Structure> = match (Graph::of(&matrix)?, order) {
        (Some(graph), _) => Box::new(graph),
        (None, Some(order @ ..=MOST_ORDER)) => Box::new(Spline { order, len: matrix.columns }),
        _ => Box::new(Unstructured(Smoother::new(matrix)?)),
    };
    let free = structure.measure(runtime, Vec::new())?.1;
    let mut search = SupportSearch { runtime, loss, structure, penalty, free };
    let start = memory::filled(matrix.columns, start)?;
    let (unit, delta) = calibrate(&search.working(&start)?.1, order.unwrap_or(1));
    // Rows of any length should see the same weights.
    let length = (0..matrix.rows())
        .flat_map(|row| matrix.row(row))
        .fold(0.0, |top, entry| entry.1.abs().max(top))
        .max(1e-300);
    let rule = WeightRule { delta, ..WeightRule::L0 };
    let (scales, settings) = match refine {
        true => (
            search.structure.scales(),
            Settings { rule, max_iter: search.structure.steps(), tol: PROPOSAL_TOLERANCE },
        ),
        false => (vec![paper::SCALE], Settings { rule, max_iter: PAPER_STEPS, tol: PAPER_TOLERANCE }),
    };

    let mut proposals: Vec<(Vec<usize>, Vec<f64>, bool)> = Vec::new();
    let mut ridge = SignalRidge::new(search.loss, matrix, start.clone(), unit * length)?;
    let mut state = State::new(matrix.rows())?;
    for scale in scales {
        let outcome = ar::iterate(
            runtime,
            &mut ridge,
            &mut state,
            (penalty / scale).max(1e-9),
            &settings,
            ar::unobserved,
        )?;
        let rows = memory::collect(rule.selected(&state.entries))?;
        if proposals.last().is_none_or(|(last, ..)| *last != rows) {
            proposals.push((rows, memory::copy(ridge.coefficients())?, outcome.converged || refine));
        }
    }
    drop(ridge);
    if refine {
        proposals.push((Vec::new(), start, true));
    }
    let mut best: Option<SignalFit> = None;
    for (rows, near, converged) in proposals {
        let mut fit = search.refit(rows, &near)?;
        fit.converged &= converged;
        let fit = if refine { search.improve(fit)? } else { fit };
        best = best.filter(|best| best.guide <= fit.guide).or(Some(fit));
    }
    Ok(best.expect("there is a proposal"))
}
