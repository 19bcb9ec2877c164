//! A contrast on runs of observed points. Each evaluation takes the whole signal at once, which is
//! all that a plugin offers.

use super::convex::{NODES, Tabulated};
use crate::contrasts::Pointwise;
use crate::runtime::{Runtime, memory};
use crate::segmentation::cells::Cells;
use crate::segmentation::loss::Loss;
use crate::{Result, refuse};
use std::ops::Range;

pub struct Runs<'a, 'b> {
    pub runtime: &'a Runtime<'a>,
    pub loss: &'b mut Pointwise<'a>,
    /// The input index of each observed point. The others have weight 0.
    pub observed: &'b [usize],
    /// The level at each input index, as last evaluated.
    pub levels: Vec<f64>,
    /// A modest change of level.
    pub unit: f64,
}

/// The search for one run's best level: Newton steps within a bracket, or within a growing radius.
#[derive(Clone, Copy)]
struct Bracket {
    low: f64,
    high: f64,
    radius: f64,
}

impl Runs<'_, '_> {
    /// The input indices of run `i`, with any skipped points behind it.
    pub fn span(&self, bounds: &[usize], i: usize) -> Range<usize> {
        let index = |bound: usize| self.observed.get(bound).copied().unwrap_or(self.levels.len());
        if i == 0 { 0..index(bounds[1]) } else { index(bounds[i])..index(bounds[i + 1]) }
    }

    pub fn evaluate(&mut self, bounds: &[usize], levels: &[f64]) -> Result<f64> {
        self.runtime.check()?;
        for (i, &level) in levels.iter().enumerate() {
            let span = self.span(bounds, i);
            self.levels[span].fill(level);
        }
        self.loss.evaluate(&self.levels)
    }

    /// Moves `levels` until no run can gain more than `tolerance`, or `most_steps` are taken.
    /// Returns the total loss and whether it has converged.
    pub fn fit(
        &mut self,
        bounds: &[usize],
        levels: &mut [f64],
        tolerance: f64,
        most_steps: usize,
    ) -> Result<(f64, bool)> {
        let open = Bracket { low: f64::NEG_INFINITY, high: f64::INFINITY, radius: 2.0 * self.unit };
        let mut brackets = memory::filled(levels.len(), open)?;
        let mut sound = memory::copy(levels)?;
        for steps in 0.. {
            let total = self.evaluate(bounds, levels)?;
            if !total.is_finite() && (steps == 0 || steps > most_steps) {
                refuse!("the contrast is not finite at its starting value; check y and offset");
            }
            if steps >= most_steps {
                if total.is_finite() {
                    return Ok((total, false));
                }
                levels.copy_from_slice(&sound);
                continue;
            }
            let mut settled = total.is_finite();
            for (i, (level, bracket)) in levels.iter_mut().zip(&mut brackets).enumerate() {
                let (span, terms) = (self.span(bounds, i), &self.loss.terms);
                let (slope, bend) = (sum(&terms.gradient[span.clone()]), sum(&terms.curvature[span.clone()]));
                let feasible = total.is_finite()
                    || (slope + bend + terms.values.as_ref().map_or(0.0, |values| sum(&values[span])))
                        .is_finite();
                let rising = if feasible { slope > 0.0 } else { *level > sound[i] };
                *(if rising { &mut bracket.high } else { &mut bracket.low }) = *level;
                if !feasible {
                    *level = 0.5 * (*level + sound[i]);
                    continue;
                }
                sound[i] = *level;
                let step = (slope / bend).abs().min(bracket.radius).min(bracket.high - bracket.low);
                if step * slope.abs() <= tolerance || step <= 4.0 * f64::EPSILON * level.abs() {
                    continue;
                }
                settled = false;
                if step == bracket.radius {
                    bracket.radius *= 3.0;
                }
                let next = *level - step.copysign(slope);
                *level = if next > bracket.low && next < bracket.high {
                    next
                } else {
                    0.5 * (bracket.low + bracket.high)
                };
            }
            if settled {
                return Ok((total, true));
            }
        }
        unreachable!("the loop ends by returning")
    }

    /// Each cell's loss at each of `nodes`. A node at which the loss overflows is removed.
    pub fn tabulate<'n>(
        &mut self,
        bounds: Vec<usize>,
        nodes: &'n mut Vec<f64>,
    ) -> Result<Option<Cells<Tabulated<'n>>>> {
        let mut losses = memory::filled(bounds.len() - 1, Tabulated::constant(0.0))?;
        let whole = [0, self.observed.len()];
        for node in std::mem::take(nodes).into_iter().take(NODES) {
            if !self.evaluate(&whole, &[node])?.is_finite() {
                continue;
            }
            let terms = &self.loss.terms;
            let values = terms.values.as_ref().expect("the values were asked for");
            for (i, loss) in losses.iter_mut().enumerate() {
                let span = self.span(&bounds, i);
                (loss.values[nodes.len()], loss.slopes[nodes.len()]) =
                    (sum(&values[span.clone()]), sum(&terms.gradient[span]));
            }
            nodes.push(node);
        }
        // Measured from their middle, crossings between the nodes keep their digits.
        let origin = nodes.get(nodes.len() / 2).copied().unwrap_or(0.0);
        nodes.iter_mut().for_each(|node| *node -= origin);
        losses.iter_mut().for_each(|loss| loss.nodes = nodes);
        Ok((nodes.len() >= 2).then_some(Cells { bounds, losses }))
    }
}

fn sum(terms: &[f64]) -> f64 {
    crate::runtime::simd::sum_pairs(terms, terms, |term, _| term)
}

/// Levels to tabulate at: densest where the present segments and the cells have theirs.
pub fn nodes(segments: &[f64], cells: &[f64], unit: f64) -> Result<Vec<f64>> {
    let mut nodes = Vec::new();
    for (levels, count) in [(segments, NODES / 2), (cells, NODES / 8)] {
        let mut sorted = memory::copy(levels)?;
        sorted.sort_unstable_by(f64::total_cmp);
        nodes.extend((0..count).map(|i| sorted[i * (sorted.len() - 1) / (count - 1)]));
    }
    nodes.sort_unstable_by(f64::total_cmp);
    nodes.dedup_by(|next, kept| *next - *kept < 0.02 * unit);
    nodes.insert(0, nodes[0] - unit);
    nodes.push(nodes[nodes.len() - 1] + unit);
    // Gaps next to a segment's level matter most.
    let distance = |level: f64| {
        segments
            .iter()
            .step_by(segments.len().div_ceil(256))
            .fold(f64::INFINITY, |least, own| (own - level).abs().min(least))
    };
    while nodes.len() < NODES {
        let need =
            |&i: &usize| (nodes[i] - nodes[i - 1]) / (3.0 * unit + distance(0.5 * (nodes[i] + nodes[i - 1])));
        let widest =
            (1..nodes.len()).max_by(|a, b| need(a).total_cmp(&need(b))).expect("there are two nodes");
        nodes.insert(widest, 0.5 * (nodes[widest] + nodes[widest - 1]));
    }
    nodes.dedup();
    Ok(nodes)
}
