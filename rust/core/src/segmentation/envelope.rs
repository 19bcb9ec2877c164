//! Functional pruning: the cheapest cost so far, as a function of the last segment's level.

use super::cells::Cells;
use super::costs::{Best, Costs, Effort, Pass};
use super::loss::Loss;
use crate::Result;
use crate::runtime::simd::{max, min};
use crate::runtime::{Runtime, memory};

/// Intervals beyond which [`Effort::Linear`] passes over faint bounds.
const BREADTH: usize = 48;
/// A bound is faint if parting its two cells gains less than this share of the penalty.
const FAINT: f64 = 1e-3;
/// Steps between checks for an interruption.
const WORK: usize = 1 << 16;

/// Levels up to `high`, from the previous interval's, at which the best last segment starts at `start`.
#[derive(Clone, Copy)]
struct Interval<L> {
    loss: L,
    high: f64,
    start: usize,
}

/// The joined loss of a sliding range of cells. Two stacks avoid subtraction, which would cancel.
struct Sliding<L> {
    /// Losses from each earlier cell up to `middle`, the earliest cell last.
    front: Vec<L>,
    middle: usize,
    end: usize,
    back: L,
}

impl<L: Loss> Sliding<L> {
    fn loss(&mut self, losses: &[L], start: usize, end: usize) -> Result<L> {
        if start >= self.middle {
            self.front.clear();
            memory::reserve(&mut self.front, end - start)?;
            let mut running = L::constant(0.0);
            for loss in losses[start..end].iter().rev() {
                running = running.join(loss);
                self.front.push(running);
            }
            (self.middle, self.end, self.back) = (end, end, L::constant(0.0));
        }
        self.back = losses[self.end..end].iter().fold(self.back, |back, loss| back.join(loss));
        self.end = end;
        Ok(self.back.join(&self.front[self.middle - 1 - start]))
    }
}

struct Envelope<'a, L> {
    runtime: &'a Runtime<'a>,
    cells: &'a Cells<L>,
    min_size: usize,
    levels: (f64, f64),
    intervals: Vec<Interval<L>>,
    spare: Vec<Interval<L>>,
    /// The intervals cover the cells before this one. It lags behind by `min_size` points, because
    /// a start may prune its rivals only once it is itself allowed.
    absorbed: usize,
    window: Sliding<L>,
    work: usize,
    effort: Effort,
    skipped: usize,
}

/// A range that holds the best level of every run of cells in its interior.
fn level_range<L: Loss>(cells: &Cells<L>) -> (f64, f64) {
    let widen = |(low, high), loss: &L| (min(low, loss.level()), max(high, loss.level()));
    let (low, high) = cells.losses.iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen);
    let margin = 1e-6 * (1.0 + low.abs() + high.abs());
    (low - margin, high + margin)
}

impl<L: Loss> Costs for Cells<L> {
    fn bounds(&self) -> &[usize] {
        &self.bounds
    }

    fn loss_of(&self, breakpoints: &[usize]) -> Result<f64> {
        Ok(self.segments(breakpoints).map(|loss| loss.minimum()).sum())
    }

    fn pass<'a>(&'a self, runtime: &'a Runtime, min_size: usize, effort: Effort) -> impl Pass + 'a {
        Envelope {
            runtime,
            cells: self,
            min_size,
            levels: level_range(self),
            intervals: Vec::new(),
            spare: Vec::new(),
            absorbed: 0,
            window: Sliding { front: Vec::new(), middle: 0, end: 0, back: L::constant(0.0) },
            work: 0,
            effort,
            skipped: 0,
        }
    }
}

impl<L: Loss> Pass for Envelope<'_, L> {
    fn restart(&mut self, first: usize) {
        self.intervals.clear();
        (self.absorbed, self.window.middle) = (first, 0);
    }

    #[inline(always)]
    fn skips(&mut self, end: usize, penalty: f64) -> bool {
        let skips = self.effort == Effort::Linear && self.skipped < self.intervals.len() / BREADTH && {
            let (left, right) = (&self.cells.losses[end - 1], &self.cells.losses[end]);
            left.join(right).minimum() - left.minimum() - right.minimum() < FAINT * penalty
        };
        self.skipped = if skips { self.skipped + 1 } else { 0 };
        skips
    }

    #[inline(always)]
    fn best(&mut self, end: usize, entry: impl Fn(usize) -> f64) -> Result<Best> {
        let (bounds, losses) = (&self.cells.bounds, &self.cells.losses);
        let mut best = Best::NONE;
        while self.absorbed < end && bounds[end] - bounds[self.absorbed] >= self.min_size {
            let start = self.absorbed;
            let mut loss = losses[start];
            self.absorbed += 1;
            while self.absorbed < end && entry(self.absorbed) == f64::INFINITY {
                loss = loss.join(&losses[self.absorbed]);
                self.absorbed += 1;
            }
            best = self.advance(start, entry(start), &loss)?;
        }
        if self.absorbed < end {
            let tail = self.window.loss(losses, self.absorbed, end)?;
            best = Best::NONE;
            for interval in &self.intervals {
                best.offer(interval.loss.join(&tail).minimum(), interval.start);
            }
        }
        Ok(best)
    }
}

impl<L: Loss> Envelope<'_, L> {
    /// Gives a new segment the levels at which its `entry` cost wins, then adds `loss` to all.
    #[inline(always)]
    fn advance(&mut self, start: usize, entry: f64, loss: &L) -> Result<Best> {
        self.work += self.intervals.len() + 1;
        if self.work > WORK {
            self.work = 0;
            self.runtime.check()?;
        }
        let mut best = Best::NONE;
        if self.intervals.is_empty() && entry == f64::INFINITY {
            return Ok(best);
        }
        let fresh = L::constant(entry).join(loss);
        let needed = 2 * self.intervals.len() + 1;
        self.spare.clear();
        memory::reserve(&mut self.spare, needed)?;
        let (mut low, mut covered) = (self.levels.0, self.levels.0);
        for interval in &self.intervals {
            let (from, to) = interval.loss.at_most(entry, low, interval.high);
            low = interval.high;
            // A single level stays if it wins: far from zero, it may be all that rounding leaves.
            if from > to || (from == to && !(to == interval.loss.level() && interval.loss.minimum() < entry))
            {
                continue;
            }
            if from > covered {
                self.spare.push(Interval { loss: fresh, high: from, start });
            }
            let loss = interval.loss.join(loss);
            best.offer(loss.minimum(), interval.start);
            self.spare.push(Interval { loss, high: to, start: interval.start });
            covered = to;
        }
        if covered < self.levels.1 {
            self.spare.push(Interval { loss: fresh, high: self.levels.1, start });
        }
        best.offer(fresh.minimum(), start);
        std::mem::swap(&mut self.intervals, &mut self.spare);
        Ok(best)
    }
}
