//! Functional pruning for any convex loss, from a table of its values at a few levels.

use super::channel::{Channel, Probe};
use crate::Result;
use crate::runtime::{Runtime, memory};
use crate::segmentation::cells::Cells;
use crate::segmentation::costs::Effort;
use crate::segmentation::loss::{Loss, sublevel};
use crate::segmentation::request::Goal;

const NODES: usize = 40;
/// Levels closer than this many units share a node.
const CLOSEST: f64 = 0.02;
/// A gap between nodes matters less once it is this many units from every segment's level.
const NEAR: f64 = 3.0;
/// That distance is measured from a sample of this many segments.
const SAMPLE: usize = 256;

/// The best breakpoints among `bounds`. A node at which the loss overflows is left out.
pub fn choose(
    runtime: &Runtime,
    channel: &Channel,
    bounds: &[usize],
    nodes: &[f64],
    goal: Goal,
    min_size: usize,
) -> Result<Option<Vec<usize>>> {
    let (mut kept, mut losses) = (Vec::new(), memory::filled(bounds.len() - 1, Tabulated::constant(0.0))?);
    for node in nodes.chunks(1).take(NODES) {
        let sums = channel.sums(runtime, &[Probe { bounds, level: node }])?;
        if sums.iter().all(|sum| sum.is_finite()) {
            for (loss, cell) in losses.iter_mut().zip(sums.chunks_exact(channel.stride())) {
                (loss.values[kept.len()], loss.slopes[kept.len()]) = (cell[0], cell[1]);
            }
            kept.push(node[0]);
        }
    }
    if kept.len() < 2 {
        return Ok(None);
    }
    // Measured from their middle, crossings between the nodes keep their digits.
    let origin = kept[kept.len() / 2];
    kept.iter_mut().for_each(|node| *node -= origin);
    losses.iter_mut().for_each(|loss| loss.nodes = &kept);
    goal.among(runtime, &Cells { bounds: memory::copy(bounds)?, losses }, min_size, Effort::Exact)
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
    nodes.dedup_by(|next, kept| *next - *kept < CLOSEST * unit);
    nodes.insert(0, nodes[0] - unit);
    nodes.push(nodes[nodes.len() - 1] + unit);
    // Gaps next to a segment's level matter most.
    let distance = |level: f64| {
        segments
            .iter()
            .step_by(segments.len().div_ceil(SAMPLE))
            .fold(f64::INFINITY, |least, own| (own - level).abs().min(least))
    };
    while nodes.len() < NODES {
        let need = |&i: &usize| {
            (nodes[i] - nodes[i - 1]) / (NEAR * unit + distance(0.5 * (nodes[i] + nodes[i - 1])))
        };
        let widest =
            (1..nodes.len()).max_by(|a, b| need(a).total_cmp(&need(b))).expect("there are two nodes");
        nodes.insert(widest, 0.5 * (nodes[widest] + nodes[widest - 1]));
    }
    nodes.dedup();
    Ok(nodes)
}

/// Any loss, as its values and slopes at shared levels, joined by cubics.
#[derive(Clone, Copy)]
struct Tabulated<'a> {
    /// Increasing. Empty for a constant.
    nodes: &'a [f64],
    values: [f64; NODES],
    slopes: [f64; NODES],
}

impl Tabulated<'_> {
    /// The cubic from the node before `right` to it, in a variable that runs from 0 to 1.
    fn cubic(&self, right: usize) -> ([f64; 4], f64) {
        let width = self.nodes[right] - self.nodes[right - 1];
        let (rise, first, last) = (
            self.values[right] - self.values[right - 1],
            width * self.slopes[right - 1],
            width * self.slopes[right],
        );
        ([self.values[right - 1], first, 3.0 * rise - 2.0 * first - last, first + last - 2.0 * rise], width)
    }

    fn curve(&self, level: f64) -> (f64, f64) {
        let right = self.nodes.partition_point(|&node| node < level).clamp(1, self.nodes.len() - 1);
        let ([a, b, c, d], width) = self.cubic(right);
        let t = ((level - self.nodes[right - 1]) / width).clamp(0.0, 1.0);
        (a + t * (b + t * (c + t * d)), (b + t * (2.0 * c + 3.0 * t * d)) / width)
    }

    /// The best level and the loss there.
    fn lowest(&self) -> (f64, f64) {
        let right = self.slopes[..self.nodes.len()].partition_point(|&slope| slope < 0.0);
        if right == 0 || right == self.nodes.len() {
            let end = right.saturating_sub(1);
            return (self.nodes.get(end).copied().unwrap_or(0.0), self.values[end]);
        }
        let ([a, b, c, d], width) = self.cubic(right);
        let t = (-b / (c + (c * c - 3.0 * b * d).max(0.0).sqrt())).clamp(0.0, 1.0);
        // No convex function dips below its tangents, whatever the cubic does.
        let tangents = (a + t * b).max(self.values[right] - (1.0 - t) * width * self.slopes[right]);
        (self.nodes[right - 1] + t * width, (a + t * (b + t * (c + t * d))).max(tangents))
    }
}

impl Loss for Tabulated<'_> {
    fn constant(value: f64) -> Self {
        Self { nodes: &[], values: [value; NODES], slopes: [0.0; NODES] }
    }

    fn join(&self, other: &Self) -> Self {
        let values = std::array::from_fn(|i| self.values[i] + other.values[i]);
        Self { nodes: other.nodes, values, slopes: std::array::from_fn(|i| self.slopes[i] + other.slopes[i]) }
    }

    fn minimum(&self) -> f64 {
        self.lowest().1
    }

    fn level(&self) -> f64 {
        self.lowest().0
    }

    fn at_most(&self, bound: f64, low: f64, high: f64) -> (f64, f64) {
        sublevel(self, |level| self.curve(level), bound, low, high)
    }
}
