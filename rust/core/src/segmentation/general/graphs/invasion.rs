//! The move that shifts a border: one region spreads into another.

use super::graph::{BORDER, Graph};
use crate::segmentation::general::structure::Linearised;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// An invasion ends this many points after its best extent, lest it cross a whole region at no cost.
const LONGEST_DETOUR: usize = 4096;
/// How far an invasion may climb above its best cost: over a corner at least, over a few points at most.
const PATIENCE: (f64, f64) = (4.0, 12.0);
/// A smaller gain is rounding.
pub const LEAST_GAIN: f64 = 1e-9;

/// The labels and levels of the region that shrinks, and of the one that grows.
#[derive(Clone, Copy)]
pub struct Front<L> {
    pub from: (L, f64),
    pub to: (L, f64),
}

pub struct Invader<'a> {
    graph: &'a Graph,
    data: &'a Linearised,
    patience: f64,
    frontier: BinaryHeap<(Reverse<i64>, usize)>,
    /// The points that the last invasion reached, in order.
    pub reached: Vec<usize>,
}

impl<'a> Invader<'a> {
    pub fn new(graph: &'a Graph, data: &'a Linearised, penalty: f64) -> Self {
        let patience = (0.5 * penalty).clamp(PATIENCE.0, PATIENCE.1);
        Self { graph, data, patience, frontier: BinaryHeap::new(), reached: Vec::new() }
    }

    /// What it costs if `node` changes sides.
    #[inline(always)]
    pub fn cost<L: Copy + Eq>(&self, labels: &[L], node: usize, Front { from, to }: Front<L>) -> f64 {
        let misfit = |level: f64| (self.data.targets[node] - level).powi(2);
        let side = |other: usize| i32::from(labels[other] == from.0) - i32::from(labels[other] == to.0);
        let cut: i32 = self.graph.around(node).map(side).sum();
        self.data.weights[node] * (misfit(to.1) - misfit(from.1)) + BORDER * f64::from(cut)
    }

    /// Spreads from `seed`, cheapest point first, and keeps the best extent. Returns its size.
    pub fn invade<L: Copy + Eq>(&mut self, labels: &mut [L], seed: usize, front: Front<L>) -> usize {
        self.reached.clear();
        self.frontier.clear();
        self.frontier.push((Reverse(0), seed));
        let (mut total, mut best) = (0.0, (0.0, 0));
        while let Some((_, node)) = self.frontier.pop() {
            if labels[node] != front.from.0 {
                continue;
            }
            total += self.cost(labels, node, front);
            labels[node] = front.to.0;
            self.reached.push(node);
            if total < best.0 - LEAST_GAIN {
                best = (total, self.reached.len());
            }
            if total >= best.0 + self.patience || self.reached.len() >= best.1 + LONGEST_DETOUR {
                break;
            }
            for other in self.graph.around(node).filter(|&other| labels[other] == front.from.0) {
                self.frontier.push((Reverse((1e3 * self.cost(labels, other, front)) as i64), other));
            }
        }
        self.reached[best.1..].iter().for_each(|&node| labels[node] = front.from.0);
        best.1
    }
}
