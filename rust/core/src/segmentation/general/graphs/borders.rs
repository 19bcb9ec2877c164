//! Moves the borders of a large graph until they rest.
//!
//! Tasks try their invasions side by side, each on the labels as they were. Those that succeeded are then
//! made in order, if they still pay. So the result does not depend on the threads.

use super::graph::Graph;
use super::invasion::{Front, Invader, LEAST_GAIN};
use super::mosaic::Tile;
use super::partition::{Partition, STRIP};
use crate::Result;
use crate::runtime::{Runtime, memory, no_workspace};
use crate::segmentation::general::structure::Linearised;

/// Seeds in a task: about a millisecond.
const SEEDS_IN_TASK: usize = 512;
/// Each round only follows up the moves of the one before. This bounds the time.
const MOST_ROUNDS: usize = 8;
/// A region that is left with less than this share of its weight has no level but rounding.
const EMPTIED: f64 = 1e-6;

/// The points that an invasion took, in order.
type Conquest = (Front<u32>, Vec<usize>);

pub struct Borders<'a> {
    pub runtime: &'a Runtime<'a>,
    pub graph: &'a Graph,
    pub data: &'a Linearised,
    pub penalty: f64,
}

impl Borders<'_> {
    fn invader(&self) -> Invader<'_> {
        Invader::new(self.graph, self.data, self.penalty)
    }

    /// The invasions from `seeds` that succeed one after the other. `labels` end as they began.
    fn explore(&self, labels: &mut [u32], tiles: &[Tile], seeds: &[usize]) -> Result<Vec<Conquest>> {
        let (mut invader, mut conquests) = (self.invader(), Vec::new());
        let side = |label: u32| (label, tiles[label as usize].level);
        for &seed in seeds {
            let mut tried = None;
            for other in self.graph.around(seed) {
                if labels[other] != labels[seed] && tried.replace(labels[other]) != Some(labels[other]) {
                    let front = Front { from: side(labels[seed]), to: side(labels[other]) };
                    let taken = invader.invade(labels, seed, front);
                    if taken > 0 {
                        memory::push(&mut conquests, (front, memory::copy(&invader.reached[..taken])?))?;
                    }
                }
            }
        }
        for (front, nodes) in conquests.iter().rev() {
            nodes.iter().for_each(|&node| labels[node] = front.from.0);
        }
        Ok(conquests)
    }

    /// Makes what still pays of each conquest, and renews the levels. Returns the points moved.
    fn conquer(
        &self,
        labels: &mut [u32],
        tiles: &mut [Tile],
        conquests: Vec<Conquest>,
    ) -> Result<Vec<usize>> {
        let (invader, mut moved) = (self.invader(), Vec::new());
        // The weight that each region gains, and its pull on the level.
        let mut changes = memory::filled(tiles.len(), (0.0, 0.0))?;
        for (front, mut nodes) in conquests {
            nodes.retain(|&node| labels[node] == front.from.0);
            let (mut total, mut best) = (0.0, (0.0, 0));
            for (index, &node) in nodes.iter().enumerate() {
                total += invader.cost(labels, node, front);
                labels[node] = front.to.0;
                best = if total < best.0 - LEAST_GAIN { (total, index + 1) } else { best };
            }
            nodes[best.1..].iter().for_each(|&node| labels[node] = front.from.0);
            for &node in &nodes[..best.1] {
                for ((label, level), sign) in [(front.from, -1.0), (front.to, 1.0)] {
                    let (change, weight) = (&mut changes[label as usize], sign * self.data.weights[node]);
                    *change = (change.0 + weight, change.1 + weight * (self.data.targets[node] - level));
                }
                memory::push(&mut moved, node)?;
            }
        }
        for (tile, (weight, pull)) in tiles.iter_mut().zip(changes) {
            if tile.weight + weight > EMPTIED * tile.weight {
                *tile =
                    Tile { weight: tile.weight + weight, level: tile.level + pull / (tile.weight + weight) };
            }
        }
        Ok(moved)
    }

    fn on_border(&self, labels: &[u32], node: usize) -> bool {
        self.graph.around(node).any(|other| labels[other] != labels[node])
    }

    pub fn settle(&self, partition: &mut Partition) -> Result<()> {
        let (runtime, mut tiles) = (self.runtime, partition.tiles(self.runtime, self.data)?);
        let labels = &mut partition.labels;
        let mut seeds =
            memory::concat(runtime.map_ranges(labels.len(), STRIP, no_workspace, |(), strip| {
                memory::collect(strip.filter(|&node| self.on_border(labels, node)))
            })?)?;
        let mut changed = false;
        for _ in 0..MOST_ROUNDS {
            if seeds.is_empty() {
                break;
            }
            let explore =
                |own: &mut Vec<u32>, task: std::ops::Range<usize>| self.explore(own, &tiles, &seeds[task]);
            let conquests =
                runtime.map_ranges(seeds.len(), SEEDS_IN_TASK, || memory::copy(labels), explore)?;
            let moved = self.conquer(labels, &mut tiles, memory::concat(conquests)?)?;
            changed |= !moved.is_empty();
            seeds.clear();
            for node in moved.into_iter().flat_map(|node| self.graph.around(node)) {
                if self.on_border(labels, node) {
                    memory::push(&mut seeds, node)?;
                }
            }
            seeds.sort_unstable();
            seeds.dedup();
        }
        if changed {
            *partition = Partition::of(runtime, self.graph, |a, b| labels[a] == labels[b])?;
        }
        Ok(())
    }
}
