//! The dynamic programmes over cells: with a price for each breakpoint, or with a fixed number.

use super::costs::{Costs, Effort, Pass};
use crate::Result;
use crate::runtime::{Runtime, memory};
use std::ops::Range;

/// Exact ties, common in counts, go to fewer and earlier breakpoints and not to rounding. For that, a
/// breakpoint costs at least the first number, and up to the second more toward the end.
const LEAST_PENALTY: f64 = 1e-12;
const TILT: f64 = 1e-8;

/// The breakpoints, among the bounds of `costs`, that minimise the loss plus `penalty` for each.
pub fn penalised(
    runtime: &Runtime,
    costs: &impl Costs,
    penalty: f64,
    min_size: usize,
    effort: Effort,
) -> Result<Vec<usize>> {
    let (bounds, count) = (costs.bounds(), costs.bounds().len() - 1);
    let len = bounds[count];
    if len / 2 < min_size {
        return Ok(Vec::new());
    }
    let penalty = penalty.max(LEAST_PENALTY);
    let tilt = TILT * penalty.min(1.0) / len as f64;
    let mut entries = memory::filled(count + 1, f64::INFINITY)?;
    let mut starts = memory::filled(count + 1, 0)?;
    entries[0] = 0.0;
    let mut pass = costs.pass(runtime, min_size, effort);
    for end in 1..=count {
        if end < count && pass.skips(end, penalty) {
            continue;
        }
        let best = pass.best(end, |start| entries[start])?;
        entries[end] = best.cost + (penalty + tilt * bounds[end] as f64);
        starts[end] = best.start;
    }
    let mut breakpoints = Vec::new();
    let mut start = starts[count];
    while start > 0 {
        memory::push(&mut breakpoints, bounds[start])?;
        start = starts[start];
    }
    breakpoints.reverse();
    Ok(breakpoints)
}

/// The best breakpoints with the j-th at one of the bounds `allowed[j]`, if `min_size` leaves any.
/// The starts and ends of these ranges must not decrease.
pub fn counted(
    runtime: &Runtime,
    costs: &impl Costs,
    allowed: &[Range<usize>],
    min_size: usize,
    effort: Effort,
) -> Result<Option<Vec<usize>>> {
    let bounds = costs.bounds();
    let last = bounds.len() - 1..bounds.len();
    let layers = || allowed.iter().chain([&last]);
    let mut pass = costs.pass(runtime, min_size, effort);
    let mut starts: Vec<usize> = memory::with_capacity(layers().map(Range::len).sum())?;
    let (mut first, mut entries) = (0, vec![0.0]);
    for ends in layers() {
        pass.restart(first);
        let mut reached = memory::with_capacity(ends.len())?;
        for end in ends.clone() {
            let best =
                pass.best(end, |start| entries.get(start - first).copied().unwrap_or(f64::INFINITY))?;
            reached.push(best.cost);
            starts.push(best.start);
        }
        (first, entries) = (ends.start, reached);
    }
    if entries[0] == f64::INFINITY {
        return Ok(None);
    }
    let mut breakpoints = memory::filled(allowed.len(), 0)?;
    let mut offset = starts.len() - 1;
    let mut start = starts[offset];
    for (breakpoint, ends) in breakpoints.iter_mut().zip(allowed).rev() {
        *breakpoint = bounds[start];
        offset -= ends.len();
        start = starts[offset + start - ends.start];
    }
    Ok(Some(breakpoints))
}
