//! The adaptive ridge proposes supports, which are refitted and improved.

use super::graphs::{Graph, Mesh};
use super::splines::spline;
use super::structure::{Linearised, Structure};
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
/// A secant keeps this share of the curvature's weight, where the loss is straight or concave.
const FLATTEST: f64 = 0.01;
/// A model that gains less than this share of a penalty is not renewed.
const SETTLED: f64 = 0.05;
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
    fn working(&mut self, levels: &[f64]) -> Result<(f64, Linearised)> {
        let value = self.loss.evaluate(levels)?;
        if !value.is_finite() {
            refuse!("the contrast is not finite at a fit that D allows; check y and offset");
        }
        let (weights, targets) = self.loss.linearise(levels)?;
        Ok((value, Linearised { weights, targets }))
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

    /// Each row's loss at `levels`, up to a constant.
    fn row_losses(&mut self, levels: &[f64]) -> Result<Vec<f64>> {
        self.loss.terms.values = Some(memory::filled(levels.len(), 0.0)?);
        self.loss.evaluate(levels)?;
        Ok(self.loss.terms.values.take().expect("the room was just provided"))
    }

    /// Parabolas with the loss's slopes at `levels` that also meet it at `rivals`. The curvature alone
    /// misjudges a step as long as that across a border.
    fn secants(&mut self, levels: &[f64], rivals: &[f64]) -> Result<Linearised> {
        let (there, here) = (self.row_losses(rivals)?, self.row_losses(levels)?);
        let (mut weights, mut targets) = self.loss.linearise(levels)?;
        for (i, slope) in self.loss.terms.gradient.iter().enumerate() {
            let step = rivals[i] - levels[i];
            let weight = (there[i] - here[i] - slope * step) / (step * step);
            if weight.is_finite() {
                weights[i] = weight.max(FLATTEST * weights[i]);
                targets[i] = levels[i] - 0.5 * slope / weights[i];
            }
        }
        Ok(Linearised { weights, targets })
    }

    /// Takes `step` for as long as it gains, at most `rounds` times.
    fn repeat(
        &mut self,
        mut fit: SignalFit,
        rounds: usize,
        step: fn(&mut Self, &SignalFit) -> Result<Option<SignalFit>>,
    ) -> Result<SignalFit> {
        for _ in 0..rounds {
            let Some(moved) = step(self, &fit)?.filter(|moved| moved.guide < fit.guide - LEAST_GAIN) else {
                break;
            };
            if std::mem::replace(&mut fit, moved).guide < fit.guide + SETTLED * self.penalty {
                break;
            }
        }
        Ok(fit)
    }

    fn polished(&mut self, fit: &SignalFit) -> Result<Option<SignalFit>> {
        let Some(rivals) = self.structure.rivals(&fit.levels)? else { return Ok(None) };
        let data = self.secants(&fit.levels, &rivals)?;
        let rows = self.structure.polish(self.runtime, &fit.rows, &data, self.penalty)?;
        self.refit(rows, &fit.levels).map(Some)
    }

    fn moved(&mut self, fit: &SignalFit) -> Result<Option<SignalFit>> {
        let (_, data) = self.working(&fit.levels)?;
        let rows = self.structure.improve(self.runtime, &fit.rows, &data, self.penalty)?;
        drop(data);
        let Some(rows) = rows else { return Ok(None) };
        let moved = self.refit(rows, &fit.levels)?;
        let rounds = if self.loss.contrast.is_quadratic() { 0 } else { LINEARISATIONS };
        self.repeat(moved, rounds, Self::polished).map(Some)
    }

    fn improve(&mut self, fit: SignalFit) -> Result<SignalFit> {
        self.repeat(fit, if self.loss.contrast.is_quadratic() { 1 } else { LINEARISATIONS }, Self::moved)
    }
}

/// The unit in which the noise is about 1, and a delta that suits differences of `order` in it.
fn calibrate(data: &Linearised, order: usize) -> (f64, f64) {
    let len = data.weights.len() as f64;
    let unit = (len / data.weights.iter().sum::<f64>()).sqrt();
    let largest = data.targets.iter().fold(0.0, |top, target| target.abs().max(top)) / unit;
    // A difference of order k that bends a whole signal by the noise is as small as n^-k.
    (unit, (WeightRule::L0.delta * len.powi(1 - order as i32)).max(1e-14 * largest * 2f64.powi(order as i32)))
}

/// A support, the levels that it came from, and whether their iteration converged.
type Proposal = (Vec<usize>, Vec<f64>, bool);

impl<'a> SupportSearch<'a, '_> {
    /// The distinct supports along a warm-started path of the adaptive ridge.
    fn propose(
        &mut self,
        matrix: PenaltyMatrix<'a>,
        order: usize,
        start: &[f64],
        refine: bool,
    ) -> Result<Vec<Proposal>> {
        let (scales, max_iter, tol) = match refine {
            true => (self.structure.scales(), self.structure.steps(), PROPOSAL_TOLERANCE),
            false => (vec![paper::SCALE], PAPER_STEPS, PAPER_TOLERANCE),
        };
        let mut proposals: Vec<Proposal> = Vec::new();
        if scales.is_empty() {
            return Ok(proposals);
        }
        let (unit, delta) = calibrate(&self.working(start)?.1, order);
        // Rows of any length should see the same weights.
        let length = (0..matrix.rows())
            .flat_map(|row| matrix.row(row))
            .fold(0.0, |top, entry| entry.1.abs().max(top))
            .max(1e-300);
        let rule = WeightRule { delta, ..WeightRule::L0 };
        let settings = Settings { rule, max_iter, tol };
        let mut ridge = SignalRidge::new(self.loss, matrix, memory::copy(start)?, unit * length)?;
        let mut state = State::new(matrix.rows())?;
        for scale in scales {
            let outcome = ar::iterate(
                self.runtime,
                &mut ridge,
                &mut state,
                (self.penalty / scale).max(1e-9),
                &settings,
                ar::unobserved,
            )?;
            let rows = memory::collect(rule.selected(&state.entries))?;
            if proposals.last().is_none_or(|(last, ..)| *last != rows) {
                proposals.push((rows, memory::copy(ridge.coefficients())?, outcome.converged || refine));
            }
        }
        Ok(proposals)
    }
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
    let mut structure: Box<dyn Structure> =
        match (Graph::of(&matrix)?, order.and_then(|order| spline(order, matrix.columns))) {
            (Some(graph), _) if Mesh::suits(&graph) => Box::new(Mesh::new(graph)),
            (Some(graph), _) => Box::new(graph),
            (None, Some(spline)) => spline,
            (None, None) => Box::new(Unstructured(Smoother::new(matrix)?)),
        };
    let free = structure.measure(runtime, Vec::new())?.1;
    let mut search = SupportSearch { runtime, loss, structure, penalty, free };
    let start = memory::filled(matrix.columns, start)?;
    let mut proposals = search.propose(matrix, order.unwrap_or(1), &start, refine)?;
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
