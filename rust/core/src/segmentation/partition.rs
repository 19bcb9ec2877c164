//! The dynamic programmes over cells: with a price for each breakpoint, or with a fixed number.

use super::cells::Cells;
use super::envelope::{Sweep, level_range};
use super::loss::Loss;
use crate::Result;
use crate::runtime::{Runtime, memory};
use std::ops::Range;

/// Intervals beyond which [`Effort::Linear`] passes over faint bounds.
const BREADTH: usize = 48;

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    Exact,
    /// Smooth, noiseless trends defeat pruning. There, try only some of the many alike bounds.
    Linear,
}

/// The breakpoints, among the bounds of `cells`, that minimise the loss plus `penalty` for each.
pub fn penalised<L: Loss>(
    runtime: &Runtime,
    cells: &Cells<L>,
    penalty: f64,
    min_size: usize,
    effort: Effort,
) -> Result<Vec<usize>> {
    let count = cells.count();
    let len = cells.bounds[count];
    if len / 2 < min_size {
        return Ok(Vec::new());
    }
    // Exact ties, common in counts, go to fewer and earlier breakpoints and not to rounding.
    let penalty = penalty.max(1e-12);
    let tilt = 1e-8 * penalty.min(1.0) / len as f64;
    let mut entries = memory::filled(count + 1, f64::INFINITY)?;
    let mut starts = memory::filled(count + 1, 0)?;
    entries[0] = 0.0;
    let mut sweep = Sweep::new(runtime, cells, min_size, level_range(cells), 0);
    let mut skipped = 0;
    for end in 1..=count {
        if effort == Effort::Linear && skipped < sweep.breadth() / BREADTH && end < count {
            let (left, right) = (&cells.losses[end - 1], &cells.losses[end]);
            if left.join(right).minimum() - left.minimum() - right.minimum() < 1e-3 * penalty {
                skipped += 1;
                continue;
            }
        }
        skipped = 0;
        let best = sweep.best(end, |start| entries[start])?;
        entries[end] = best.cost + (penalty + tilt * cells.bounds[end] as f64);
        starts[end] = best.start;
    }
    let mut breakpoints = Vec::new();
    let mut start = starts[count];
    while start > 0 {
        memory::push(&mut breakpoints, cells.bounds[start])?;
        start = starts[start];
    }
    breakpoints.reverse();
    Ok(breakpoints)
}

/// The best breakpoints with the j-th at one of the bounds `allowed[j]`, if `min_size` leaves any.
/// The starts and ends of these ranges must not decrease.
pub fn counted<L: Loss>(
    runtime: &Runtime,
    cells: &Cells<L>,
    allowed: &[Range<usize>],
    min_size: usize,
) -> Result<Option<Vec<usize>>> {
    let last = cells.count()..cells.count() + 1;
    let layers = || allowed.iter().chain([&last]);
    let levels = level_range(cells);
    let mut starts: Vec<usize> = memory::with_capacity(layers().map(Range::len).sum())?;
    let (mut first, mut entries) = (0, vec![0.0]);
    for ends in layers() {
        let mut sweep = Sweep::new(runtime, cells, min_size, levels, first);
        let mut costs = memory::with_capacity(ends.len())?;
        for end in ends.clone() {
            let best =
                sweep.best(end, |start| entries.get(start - first).copied().unwrap_or(f64::INFINITY))?;
            costs.push(best.cost);
            starts.push(best.start);
        }
        (first, entries) = (ends.start, costs);
    }
    if entries[0] == f64::INFINITY {
        return Ok(None);
    }
    let mut breakpoints = memory::filled(allowed.len(), 0)?;
    let mut offset = starts.len() - 1;
    let mut start = starts[offset];
    for (breakpoint, ends) in breakpoints.iter_mut().zip(allowed).rev() {
        *breakpoint = cells.bounds[start];
        offset -= ends.len();
        start = starts[offset + start - ends.start];
    }
    Ok(Some(breakpoints))
}
