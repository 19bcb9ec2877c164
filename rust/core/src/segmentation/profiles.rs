//! What it costs to move each breakpoint between its neighbours, and so how sure its place is.

use super::view::{Piece, View};
use crate::Result;
use crate::runtime::simd::{max, min};
use crate::runtime::{Runtime, memory, no_workspace, tiles};
use std::ops::Range;

/// Places that cost more than this are in no interval. It is the bar of the level 0.9999.
const DEAREST: f64 = 19.81;
/// Once a move costs this much, a longer one is back in a 95% interval about once in 30,000 times.
const HOPELESS: f64 = 28.0;
/// The first look takes this share of a mean segment on each side, within these numbers of rows. Each
/// further look is longer by the factor.
const FIRST_SHARE: usize = 32;
const FIRST_ROWS: (usize, usize) = (8, 512);
const LONGER: usize = 4;
/// No row counts for more, so that sums stay finite where a level makes a row impossible.
const DEAREST_ROW: f64 = 1e12;
/// Breakpoints that one task looks at.
pub const GROUP: usize = 64;
/// Rows that are read at a time.
const TILE: usize = 4096;

/// Rows that leave one segment for its neighbour.
pub struct Transfer {
    pub rows: Range<usize>,
    pub from: usize,
    pub to: usize,
}

/// The loss that a breakpoint adds when it moves left or right by 1, 2, ... rows.
#[derive(Default)]
struct Profile([Vec<f64>; 2]);

/// Some of a breakpoint's places, each of them the outermost at its cost. So few describe all intervals.
#[derive(Clone, Copy, Debug)]
pub struct Rung {
    pub breakpoint: usize,
    /// The rows on either side of the place.
    pub rows: [usize; 2],
    /// Over the best place.
    pub cost: f64,
}

/// Turns the losses of the moved rows into the cost of each move. Tells whether longer ones are hopeless.
///
/// Both levels follow a move. That is exact for squares on a whole segment, and near enough otherwise, but
/// is never trusted to save more than half.
fn accumulate(
    losses: impl ExactSizeIterator<Item = f64> + Clone,
    [from, to]: [f64; 2],
    out: &mut Vec<f64>,
) -> bool {
    let losses = losses.map(|loss| max(min(loss, DEAREST_ROW), -DEAREST_ROW));
    let each = losses.clone().sum::<f64>() / losses.len() as f64;
    let factor = if each > 0.0 { 0.25 / each } else { 0.0 };
    let (mut total, mut moved, mut least) = (0.0, 0.0, 0.0);
    for loss in losses {
        (total, moved) = (total + loss, moved + 1.0);
        let (taken, left) = (moved * each + total, moved * each - total);
        let (larger, smaller) = (to + moved, from - moved);
        let saved = factor * (taken * taken * smaller + left * left * larger) / (larger * smaller);
        let cost = total - min(saved, 0.5 * max(total, 0.0));
        least = min(least, cost);
        if cost > least + HOPELESS {
            return true;
        }
        out.push(cost);
    }
    false
}

/// Segments between `bounds`, and what each row of some moves would lose by them, one move after another.
pub struct Profiler<'a, L> {
    pub bounds: &'a [usize],
    pub min_size: usize,
    /// Breakpoints whose moves are asked for together.
    pub group: usize,
    pub losses: L,
}

impl<L: Fn(&[Transfer]) -> Result<Vec<f64>> + Sync> Profiler<'_, L> {
    fn len(&self, segment: usize) -> usize {
        self.bounds[segment + 1] - self.bounds[segment]
    }

    /// The rows that a segment can give up.
    fn spare(&self, segment: usize) -> usize {
        self.len(segment).saturating_sub(self.min_size)
    }

    fn profiles(&self, runtime: &Runtime, breakpoints: Range<usize>) -> Result<Vec<Profile>> {
        let count = self.bounds.len() - 1;
        let mut reach = (self.bounds[count] / (FIRST_SHARE * count)).clamp(FIRST_ROWS.0, FIRST_ROWS.1);
        let mut profiles = memory::collect(breakpoints.clone().map(|_| Profile::default()))?;
        let sides = breakpoints.clone().flat_map(|own| [(own, 0), (own, 1)]);
        let mut open = memory::collect(sides.filter(|(own, side)| self.spare(own + side) > 0))?;
        while !open.is_empty() {
            runtime.check()?;
            let moves = memory::collect(open.iter().map(|&(own, side)| {
                let (at, rows) = (self.bounds[own + 1], reach.min(self.spare(own + side)));
                let rows = if side == 0 { at - rows..at } else { at..at + rows };
                Transfer { rows, from: own + side, to: own + 1 - side }
            }))?;
            let (losses, mut done, mut still) = ((self.losses)(&moves)?, 0, Vec::new());
            for (&(own, side), Transfer { rows, from, to }) in open.iter().zip(moves) {
                let (losses, out) =
                    (&losses[done..][..rows.len()], &mut profiles[own - breakpoints.start].0[side]);
                let sizes = [from, to].map(|segment| self.len(segment) as f64);
                *out = memory::with_capacity(rows.len())?;
                let ended = match side {
                    0 => accumulate(losses.iter().rev().copied(), sizes, out),
                    _ => accumulate(losses.iter().copied(), sizes, out),
                };
                if !ended && rows.len() < self.spare(from) {
                    memory::push(&mut still, (own, side))?;
                }
                done += rows.len();
            }
            (open, reach) = (still, reach.saturating_mul(LONGER));
        }
        Ok(profiles)
    }

    fn read<T: Send>(
        &self,
        runtime: &Runtime,
        read: impl Fn(usize, &Profile, &mut Vec<T>) -> Result<()> + Sync,
    ) -> Result<Vec<T>> {
        let count = self.bounds.len() - 2;
        if count == 0 {
            return Ok(Vec::new());
        }
        memory::concat(runtime.map_ranges(count, self.group.min(count), no_workspace, |_, breakpoints| {
            let mut found = Vec::new();
            for (own, profile) in breakpoints.clone().zip(self.profiles(runtime, breakpoints)?) {
                read(own, &profile, &mut found)?;
            }
            Ok(found)
        })?)
    }

    /// Each breakpoint's own place comes first, at no cost.
    pub fn rungs(&self, runtime: &Runtime) -> Result<Vec<Rung>> {
        self.read(runtime, |breakpoint, Profile(sides), rungs| {
            let (at, least) = (self.bounds[breakpoint + 1], sides.iter().flatten().copied().fold(0.0, min));
            memory::push(rungs, Rung { breakpoint, rows: [at - 1, at], cost: 0.0 })?;
            for (side, costs) in sides.iter().enumerate() {
                let mut bar = least + DEAREST;
                for (index, &cost) in costs.iter().enumerate().rev() {
                    if cost < bar {
                        let place = if side == 0 { at - index - 1 } else { at + index + 1 };
                        memory::push(
                            rungs,
                            Rung { breakpoint, rows: [place - 1, place], cost: cost - least },
                        )?;
                        bar = cost;
                    }
                }
            }
            Ok(())
        })
    }

    /// The median of each breakpoint's places, weighted by their likelihood. For a faint step it is nearer
    /// the truth than the likeliest place. Neighbours share the rows that a segment can spare.
    pub fn medians(&self, runtime: &Runtime) -> Result<Vec<usize>> {
        self.read(runtime, |breakpoint, Profile(sides), medians| {
            let [left, right] =
                [0, 1].map(|side| &sides[side][..sides[side].len().min(self.spare(breakpoint + side) / 2)]);
            let costs = || left.iter().rev().chain([&0.0]).chain(right).copied();
            let (least, mut total) = (costs().fold(0.0, min), 0.0);
            let sums = memory::collect(costs().map(|cost| {
                total += (0.5 * (least - cost)).exp();
                total
            }))?;
            let index = sums.partition_point(|&sum| sum < 0.5 * total);
            memory::push(medians, self.bounds[breakpoint + 1] + index - left.len())
        })
    }
}

/// The losses of moves under squares, where the segments have these `means`.
pub fn of_squares(view: View, means: &[f64], moves: &[Transfer]) -> Result<Vec<f64>> {
    let mut losses = memory::with_capacity(moves.iter().map(|own| own.rows.len()).sum())?;
    let mut piece = Piece::default();
    for Transfer { rows, from, to } in moves {
        let (step, middle) = (means[*from] - means[*to], 0.5 * (means[*from] + means[*to]));
        for tile in tiles(rows.clone(), TILE) {
            view.read(tile, &mut piece);
            losses
                .extend(piece.values.iter().zip(&piece.weights).map(|(y, w)| 2.0 * w * step * (y - middle)));
        }
    }
    Ok(losses)
}
