//! The points between two fixed knots, and sweeps over the knots inside.

use super::filter::Filter;
use super::points::Points;
use crate::Result;
use crate::runtime::{Runtime, memory};
use std::ops::Range;

/// Places tried in one scan, point by point. The best one's neighbourhood is then scanned again.
const PLACES: usize = 48;
/// With blocks a finer scan costs as much as a coarse one, so more and shorter scans are cheaper.
const BLOCK_PLACES: usize = 16;
/// A smaller gain is rounding.
const LEAST_GAIN: f64 = 1e-7;

/// The filters stand for all points outside, whose fit adapts to the knots inside.
#[derive(Clone, Copy)]
pub struct Span<'a, const W: usize> {
    pub points: &'a Points<'a, W>,
    pub start: usize,
    pub end: usize,
    pub left: Filter<W>,
    pub right: Filter<W>,
}

impl<'a, const W: usize> Span<'a, W> {
    pub fn whole(points: &'a Points<'a, W>) -> Self {
        Self { points, start: 0, end: points.len(), left: Filter::new(), right: Filter::new() }
    }

    /// The last place at which D has a row.
    pub fn last_place(&self) -> usize {
        (self.points.len() - Filter::<W>::ORDER).min(self.end - 1)
    }

    /// Each knot and then the end, with the filter of all points from there on; and the whole loss.
    pub fn filters_ahead(&self, knots: &[usize]) -> Result<(Vec<(usize, Filter<W>)>, f64)> {
        let mut filters = memory::with_capacity(knots.len() + 1)?;
        let mut last = (self.end, self.right);
        for &knot in knots.iter().rev() {
            filters.push(last);
            last = (knot, self.points.backward(last.1, knot..last.0).released());
        }
        filters.push(last);
        filters.reverse();
        Ok((filters, self.left.joined(&self.points.backward(last.1, self.start..last.0)).minimum()))
    }

    /// The span of each piece between `knots`.
    pub fn pieces(&self, knots: &[usize]) -> Result<Vec<Self>> {
        let (mut start, mut left) = (self.start, self.left);
        memory::collect(self.filters_ahead(knots)?.0.into_iter().map(|(end, right)| {
            let piece =
                Self { points: self.points, start, end, left: left.lowered(), right: right.lowered() };
            (start, left) = (end, self.points.forward(left, start..end).released());
            piece
        }))
    }

    /// From the start of this span to the end of `last`.
    pub fn through(&self, last: &Self) -> Self {
        Self { end: last.end, right: last.right, ..*self }
    }

    /// The places of a scan, ends included. With blocks, each step between them is one block.
    fn places(&self, window: Range<usize>) -> Vec<usize> {
        let (stride, first) = if self.points.blocks.is_empty() {
            let stride = window.len().div_ceil(PLACES);
            (stride, window.start + stride)
        } else {
            let stride = window.len().div_ceil(BLOCK_PLACES).next_power_of_two();
            (stride, (window.start + 1).next_multiple_of(stride))
        };
        [window.start].into_iter().chain((first..window.end).step_by(stride)).chain([window.end]).collect()
    }

    /// The whole loss without a knot inside, and with the best single one. With blocks, that is only
    /// placed roughly if it cannot bring the loss below `bound`.
    pub fn scan(&self, bound: f64) -> (f64, Option<(f64, usize)>) {
        let places = self.places(self.start..self.end);
        let (mut lefts, mut rights) = (vec![self.left; places.len()], vec![self.right; places.len()]);
        for i in 1..places.len() {
            let j = places.len() - 1 - i;
            lefts[i] = self.points.forward(lefts[i - 1], places[i - 1]..places[i]);
            rights[j] = self.points.backward(rights[j + 1], places[j]..places[j + 1]);
        }
        let without = self.left.joined(&rights[0]).minimum();
        let allowed = 1..places.partition_point(|&place| place <= self.last_place());
        let mut losses = vec![without; places.len()];
        allowed.clone().for_each(|i| losses[i] = lefts[i].released().joined(&rights[i]).minimum());
        let best = allowed.min_by(|&a, &b| losses[a].total_cmp(&losses[b])).map(|i| {
            let (rough, rise) = ((losses[i], places[i]), losses[i - 1].max(losses[i + 1]) - losses[i]);
            let hopeless = !self.points.blocks.is_empty() && losses[i] - rise > bound;
            if places.len() > self.end - self.start || hopeless {
                return rough;
            }
            let (start, end, left, right) = (places[i - 1], places[i + 1], lefts[i - 1], rights[i + 1]);
            let finer = Self { points: self.points, start, end, left, right }.scan(bound).1;
            finer.filter(|finer| finer.0 < rough.0).unwrap_or(rough)
        });
        (without, best)
    }

    /// From left to right, replaces `width` neighbouring knots by one or none wherever that helps.
    /// Returns the gain.
    pub fn sweep(
        &self,
        runtime: &Runtime,
        knots: &mut Vec<usize>,
        width: usize,
        penalty: f64,
    ) -> Result<f64> {
        let (ahead, mut loss) = self.filters_ahead(knots)?;
        let before = loss + penalty * knots.len() as f64;
        knots.clear();
        let (mut anchor, mut left, mut next) = (self.start, self.left, 0);
        while let Some(&(end, right)) = ahead.get(next + width) {
            runtime.check()?;
            let current = loss + penalty * width as f64 - LEAST_GAIN;
            let (without, single) =
                Self { points: self.points, start: anchor, end, left, right }.scan(current - penalty);
            let knot = match single.filter(|single| single.0 + penalty < current.min(without)) {
                Some(single) => {
                    (loss, next) = (single.0, next + width);
                    single.1
                }
                None if without < current && width > 0 => {
                    (loss, next) = (without, next + width);
                    continue;
                }
                None if next + 1 == ahead.len() => break,
                None => {
                    next += 1;
                    ahead[next - 1].0
                }
            };
            memory::push(knots, knot)?;
            (anchor, left) = (knot, self.points.forward(left, anchor..knot).released());
        }
        memory::reserve(knots, width)?;
        knots.extend(ahead[next..ahead.len() - 1].iter().map(|entry| entry.0));
        Ok(before - loss - penalty * knots.len() as f64)
    }
}
