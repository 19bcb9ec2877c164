//! The search for the knots of a long signal. Its blocks propose them, and all moves are local.

use super::filter::Filter;
use super::points::{LEAF, Points};
use super::rearrange::{Pivot, knots_at};
use super::span::Span;
use crate::Result;
use crate::runtime::{Runtime, memory, no_workspace};

/// A block gets knots if halving it gains this share of a penalty for each order. A feature that pays
/// for its knots spreads its gain over a few sizes of block, and leaves about twice as much in one.
const SUSPECT: f64 = 0.25;
/// Shares of the penalty for the rounds of sweeps, with the order of their widths. Knots are first
/// added, because a narrow feature may need more than its blocks gave it.
const ROUNDS: [(f64, [usize; 3]); 3] = [(0.25, [0, 1, 2]), (0.4, [0, 1, 2]), (0.7, [1, 2, 0])];
/// Pieces in a task, for each order. Half of them must hold a window and its margins.
const PIECES_IN_TASK: usize = 12;
/// Most signals settle in five passes. This only bounds the time.
const MOST_PASSES: usize = 40;

/// `knots`, and more around each block without one that a polynomial fits badly.
fn propose<const W: usize>(points: &Points<W>, knots: &[usize], penalty: f64) -> Result<Vec<usize>> {
    let (mut places, order) = (memory::copy(knots)?, Filter::<W>::ORDER);
    let least = SUSPECT * penalty * order as f64;
    for (level, blocks) in points.blocks.iter().enumerate() {
        let size = LEAF << level;
        for (i, block) in blocks.iter().enumerate() {
            // A leaf is compared with its single points, which takes more parameters than halves do.
            let (excused, stride) = match level.checked_sub(1).map(|below| &points.blocks[below]) {
                Some(halves) => (halves[2 * i].minimum() + halves[2 * i + 1].minimum(), size / 2),
                None => (least, 1),
            };
            let next_knot = || knots.get(knots.partition_point(|&knot| knot < i * size));
            if block.minimum() - excused > least && next_knot().is_none_or(|&knot| knot >= (i + 1) * size) {
                memory::reserve(&mut places, LEAF + 1)?;
                places.extend((i * size..=(i + 1) * size).step_by(stride));
            }
        }
    }
    places.retain(|&place| 0 < place && place + order <= points.len());
    places.sort_unstable();
    places.dedup();
    Ok(places)
}

/// Runs `task` on runs of pieces side by side. Each sees the others as they were. The knots between
/// them stay, and lie in the middle of a run in the next `pass`.
fn in_runs<const W: usize>(
    runtime: &Runtime,
    whole: &Span<W>,
    anchors: &[Pivot],
    pass: usize,
    task: impl Fn(&Span<W>, &mut Vec<Pivot>) -> Result<()> + Sync,
) -> Result<Vec<Pivot>> {
    let (pieces, size) = (whole.pieces(&knots_at(anchors)?)?, PIECES_IN_TASK * Filter::<W>::ORDER);
    let shift = pass % 2 * size / 2;
    memory::concat(runtime.map_ranges(anchors.len() + shift, size, no_workspace, |(), run| {
        let (first, end) = (run.start.saturating_sub(shift), run.end - shift);
        let mut anchors = memory::copy(&anchors[first..end])?;
        task(&pieces[first].through(&pieces[end - 1]), &mut anchors)?;
        Ok(anchors)
    })?)
}

fn unsettled(start: usize, knots: &[usize]) -> Result<Vec<Pivot>> {
    memory::collect([&start].into_iter().chain(knots).map(|&place| Pivot { place, settled: false }))
}

pub fn search<const W: usize>(
    runtime: &Runtime,
    points: &Points<W>,
    knots: &[usize],
    penalty: f64,
) -> Result<Vec<usize>> {
    let whole = Span::whole(points);
    let mut anchors = unsettled(0, &propose(points, knots, penalty)?)?;
    for (pass, (share, widths)) in ROUNDS.into_iter().enumerate() {
        anchors = in_runs(runtime, &whole, &anchors, pass, |run, anchors| {
            let mut knots = knots_at(anchors)?;
            for width in widths {
                run.sweep(runtime, &mut knots, width, share * penalty)?;
            }
            *anchors = unsettled(run.start, &knots)?;
            Ok(())
        })?;
    }
    for pass in 0..MOST_PASSES {
        if anchors.iter().all(|anchor| anchor.settled) {
            break;
        }
        anchors = in_runs(runtime, &whole, &anchors, pass, |run, anchors| {
            run.rearrange(runtime, anchors, penalty)
        })?;
    }
    knots_at(&anchors)
}
