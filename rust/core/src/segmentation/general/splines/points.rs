//! The points of a signal, as filters take them in: one by one, or a block at a time.

use super::filter::Filter;
use crate::Result;
use crate::runtime::{Runtime, memory};
use crate::segmentation::general::parallel::tabulate;
use crate::segmentation::general::structure::Linearised;
use std::ops::Range;

/// The smallest block. It holds twice the highest order, so that its misfit still says something.
pub const LEAF: usize = 8;
/// Blocks in a task: about a millisecond.
const BLOCKS_IN_TASK: usize = 1 << 12;

pub struct Points<'a, const W: usize> {
    data: &'a Linearised,
    /// Values are centred, and in units of the noise.
    pub centre: f64,
    pub unit: f64,
    /// On level k, the filter of each aligned block of `LEAF << k` points, at its first one.
    pub blocks: Vec<Vec<Filter<W>>>,
}

impl<'a, const W: usize> Points<'a, W> {
    pub fn new(data: &'a Linearised) -> Self {
        let total: f64 = data.weights.iter().sum();
        let centre = crate::linalg::dot(&data.weights, &data.targets) / total;
        Self { data, centre, unit: (data.weights.len() as f64 / total).sqrt(), blocks: Vec::new() }
    }

    /// With blocks, any range is taken in by a logarithmic number of steps.
    pub fn with_blocks(mut self, runtime: &Runtime) -> Result<Self> {
        let leaf = |i: usize| self.backward(Filter::BLANK, i * LEAF..(i + 1) * LEAF);
        let mut level = tabulate(runtime, self.len() / LEAF, BLOCKS_IN_TASK, leaf)?;
        while !level.is_empty() {
            let size = (LEAF << self.blocks.len()) as f64;
            let pair = |i: usize| level[2 * i + 1].moved_back(size).joined(&level[2 * i]);
            let pairs = tabulate(runtime, level.len() / 2, BLOCKS_IN_TASK, pair)?;
            memory::push(&mut self.blocks, std::mem::replace(&mut level, pairs))?;
        }
        Ok(self)
    }

    pub fn len(&self) -> usize {
        self.data.weights.len()
    }

    #[inline(always)]
    fn point(&self, i: usize) -> (f64, f64) {
        (self.data.weights[i].sqrt() * self.unit, (self.data.targets[i] - self.centre) / self.unit)
    }

    /// The level of the largest block that has an end at `edge` and at most `room` points.
    #[inline(always)]
    fn level(&self, edge: usize, room: usize) -> Option<usize> {
        let level = edge.trailing_zeros().min(room.ilog2()).checked_sub(LEAF.ilog2())?;
        (!self.blocks.is_empty()).then_some(level as usize)
    }

    /// From the state at the start of `range`, takes in its points and moves to its end.
    pub fn forward(&self, mut filter: Filter<W>, mut range: Range<usize>) -> Filter<W> {
        while !range.is_empty() {
            if let Some(level) = self.level(range.start, range.len()) {
                let block = &self.blocks[level][(range.start / LEAF) >> level];
                filter = filter.joined(block).moved_back(-((LEAF << level) as f64));
                range.start += LEAF << level;
            } else {
                filter = filter.forward(self.point(range.start));
                range.start += 1;
            }
        }
        filter
    }

    /// The same from its end to its start.
    pub fn backward(&self, mut filter: Filter<W>, mut range: Range<usize>) -> Filter<W> {
        while !range.is_empty() {
            if let Some(level) = self.level(range.end, range.len()) {
                range.end -= LEAF << level;
                let block = &self.blocks[level][(range.end / LEAF) >> level];
                filter = filter.moved_back((LEAF << level) as f64).joined(block);
            } else {
                range.end -= 1;
                filter = filter.backward(self.point(range.end));
            }
        }
        filter
    }
}
