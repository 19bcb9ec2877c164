//! The exact refit of a loss with kinks: its linear programme, by Mehrotra's interior point method.
//!
//! Each row's distance from its kink is `over - under`. In the dual, its slope is the one below the kink
//! plus a `share` of the jump. At the optimum, `share * under` and `(1 - share) * over` are 0.

use super::refit::{Accuracy, Minimum, factor};
use crate::Result;
use crate::contrasts::Kinks;
use crate::designs::Block;
use crate::linalg::{Cholesky, add_scaled};
use crate::ridge::smooth::{Glm, Smooth};
use crate::runtime::{Runtime, memory};

/// About a dozen are usual.
const MOST_STEPS: usize = 100;
/// The duality gap at which a fit stops: a share of the loss, below a tie of the criterion, and above rounding.
const GAP_SHARE: f64 = 1e-11;
const GAP: f64 = 1e-8;
const ROUNDING: f64 = 1e-17;
/// Times that gap which still counts as converged, where rounding ends the steps early.
const FORGIVEN: f64 = 1e4;
/// The share of the way to the boundary that a step takes.
const REACH: f64 = 0.9995;
/// The start keeps this far inside: in shares, and as a part of the mean distance from the kinks.
const LEAST_SHARE: f64 = 1e-4;
const SLACK: f64 = 0.25;

#[derive(Clone, Copy, Default)]
struct Row {
    share: f64,
    /// 1 - share, kept apart so that it does not cancel.
    rest: f64,
    over: f64,
    under: f64,
}

impl Row {
    fn gap(self) -> f64 {
        self.share * self.under + self.rest * self.over
    }

    fn weight(self) -> f64 {
        (self.over / self.rest + self.under / self.share).recip()
    }

    fn moved(self, by: Self, primal: f64, dual: f64) -> Self {
        Self {
            share: self.share + dual * by.share,
            rest: self.rest + dual * by.rest,
            over: self.over + primal * by.over,
            under: self.under + primal * by.under,
        }
    }
}

struct Step {
    beta: Vec<f64>,
    rows: Vec<Row>,
    primal: f64,
    dual: f64,
}

struct Programme<'a> {
    runtime: &'a Runtime<'a>,
    block: &'a Block<'a>,
    kinks: Kinks<'a>,
    jumps: Vec<f64>,
    rows: Vec<Row>,
}

impl Programme<'_> {
    fn sum(&self, term: impl Fn(usize) -> f64) -> f64 {
        self.jumps.iter().enumerate().map(|(i, jump)| jump * term(i)).sum()
    }

    /// Newton's step toward products of `target`, corrected for the curvature along a `trial` step.
    fn step(&self, cholesky: &Cholesky, target: f64, trial: Option<&Step>) -> Result<Step> {
        // The changes of `under` and `over` while the share stays.
        let alone = memory::collect(self.rows.iter().enumerate().map(|(i, row)| {
            let bend = trial.map_or_else(Row::default, |trial| trial.rows[i]);
            (
                (target - bend.share * bend.under) / row.share - row.under,
                (target - bend.rest * bend.over) / row.rest - row.over,
            )
        }))?;
        let pulls =
            memory::collect(self.rows.iter().zip(&alone).enumerate().map(|(i, (row, (under, over)))| {
                self.jumps[i] * (row.weight() * (over - under) - row.share) - self.kinks.below[i]
            }))?;
        let mut beta = self.block.correlate(self.runtime, &pulls)?;
        cholesky.solve(&mut beta);
        let eta = self.block.combine(self.runtime, &beta, None)?;
        let (mut primal, mut dual) = (REACH, REACH);
        let rows =
            memory::collect(self.rows.iter().zip(alone).enumerate().map(|(i, (row, (under, over)))| {
                if self.jumps[i] == 0.0 {
                    return Row::default();
                }
                let share = row.weight() * (eta[i] - over + under);
                let (over, under) =
                    (over + row.over * share / row.rest, under - row.under * share / row.share);
                primal = primal.max(-over / row.over).max(-under / row.under);
                dual = dual.max(-share / row.share).max(share / row.rest);
                Row { share, rest: -share, over, under }
            }))?;
        Ok(Step { beta, rows, primal: REACH / primal, dual: REACH / dual })
    }
}

/// `glm` must have been evaluated last at `beta`, where it gave `loss`.
pub fn minimise(
    runtime: &Runtime,
    glm: &mut Glm,
    kinks: Kinks,
    start: Vec<f64>,
    loss: f64,
    accuracy: Accuracy,
) -> Result<Minimum> {
    let Kinks { places, below, above, constant } = kinks;
    let jumps = memory::collect(above.iter().zip(below).map(|(above, below)| above - below))?;
    let mut programme = Programme { runtime, block: &glm.block, kinks, jumps, rows: Vec::new() };
    let (total, distance) = (programme.sum(|_| 1.0), programme.sum(|i| (glm.eta[i] - places[i]).abs()));
    if start.is_empty() || distance == 0.0 {
        return Ok(Minimum { beta: start, loss, converged: true });
    }
    // Slopes of 0 solve the dual, unless they had to be moved inside.
    let mut infeasible = 0.0;
    programme.rows = memory::collect(programme.jumps.iter().enumerate().map(|(i, &jump)| {
        let (residual, slack) = (glm.eta[i] - places[i], SLACK * distance / total);
        let flat = if jump > 0.0 { -below[i] / jump } else { 0.5 };
        let share = flat.clamp(LEAST_SHARE, 1.0 - LEAST_SHARE);
        infeasible = if share == flat { infeasible } else { distance };
        Row { share, rest: 1.0 - share, over: residual.max(0.0) + slack, under: slack - residual.min(0.0) }
    }))?;
    let tolerance = (GAP_SHARE * distance).min(GAP).max(ROUNDING * distance);
    let cutoff = if let Accuracy::Search { cutoff } = accuracy { cutoff } else { f64::INFINITY };
    let (mut beta, mut gap) = (start.clone(), f64::INFINITY);
    for _ in 0..MOST_STEPS {
        let rows = &programme.rows;
        gap = programme.sum(|i| rows[i].gap());
        let value: f64 = (0..rows.len()).map(|i| above[i] * rows[i].over - below[i] * rows[i].under).sum();
        if gap + infeasible <= tolerance || constant + value - gap - infeasible > cutoff {
            break;
        }
        let weights =
            memory::collect(rows.iter().zip(&programme.jumps).map(|(row, jump)| jump * row.weight()))?;
        let Some(cholesky) = factor(runtime, &glm.block.gram(runtime, 1.0, &weights)?)? else { break };
        let trial = programme.step(&cholesky, 0.0, None)?;
        let left = programme.sum(|i| rows[i].moved(trial.rows[i], trial.primal, trial.dual).gap());
        let step = programme.step(&cholesky, (left / gap).powi(3) * gap / (2.0 * total), Some(&trial))?;
        if !step.beta.iter().all(|change| change.is_finite()) {
            break;
        }
        add_scaled(&mut beta, step.primal, &step.beta);
        for (row, change) in programme.rows.iter_mut().zip(&step.rows) {
            *row = row.moved(*change, step.primal, step.dual);
        }
        infeasible *= 1.0 - step.dual;
    }
    let (reached, converged) = (glm.evaluate(runtime, &beta)?, gap + infeasible <= FORGIVEN * tolerance);
    Ok(if reached <= loss {
        Minimum { beta, loss: reached, converged }
    } else {
        Minimum { beta: start, loss, converged }
    })
}
