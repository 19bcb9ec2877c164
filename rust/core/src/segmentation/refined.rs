//! Candidate breakpoints for the refined method.
//!
//! Each chunk is screened by the adaptive ridge and cut, at a reduced penalty, into stretches that
//! seldom hold more than one optimal breakpoint. Where none does, the stretches' hull corners
//! include every optimal breakpoint, and the dynamic programme over them is exact.

use super::cells::{Cells, bounds_of};
use super::costs::Effort;
use super::hull::Hull;
use super::loss::Squares;
use super::partition::penalised;
use super::screen::Screen;
use super::view::{CHUNK, Piece, View};
use crate::Result;
use crate::runtime::{Runtime, memory, simd};
use std::ops::Range;

/// The share of the penalty at which stretches are cut.
pub const PROVISIONAL: f64 = 0.4;
/// The share at which segments are sought that `min_size` forbids. Stretched, they gain less, never more.
const WOULD_BE_SHORT: f64 = 0.75;

struct Workspace {
    piece: Piece,
    screen: Screen,
    hull: Hull,
}

impl Workspace {
    fn new() -> Result<Self> {
        Ok(Self { piece: Piece::default(), screen: Screen::new(1)?, hull: Hull::default() })
    }

    /// The sorted candidates of the piece just read, 0 among them.
    fn candidates(&mut self, runtime: &Runtime, penalty: f64) -> Result<Vec<usize>> {
        let piece = &self.piece;
        let bounds = self.screen.bounds(runtime, piece, penalty)?;
        let mut losses = Vec::with_capacity(bounds.len());
        simd::dispatch(
            #[inline(always)]
            || {
                for cell in bounds.windows(2) {
                    losses.push(Squares::centre_of(
                        &piece.values[cell[0]..cell[1]],
                        &piece.weights[cell[0]..cell[1]],
                    ));
                }
            },
        );
        let cells = Cells { bounds, losses };
        let cuts = penalised(runtime, &cells, PROVISIONAL * penalty, 1, Effort::Linear)?;
        let (mut positions, mut first) = (Vec::new(), 0);
        for end in cuts.into_iter().chain([piece.values.len()]) {
            let last = first + cells.bounds[first..].partition_point(|&bound| bound < end);
            let sorted = positions.len();
            positions.push(cells.bounds[first]);
            self.hull.corners(piece, &cells.bounds[first..=last], &cells.losses[first..last], &mut positions);
            positions[sorted..].sort_unstable();
            first = last;
        }
        positions.dedup();
        Ok(positions)
    }
}

/// The candidates of a signal, and their cells.
pub struct Candidates {
    pub cells: Cells<Squares>,
    /// The same cells before clipping, and the number of clipped points, if these are known.
    pub unclipped: Option<(Cells<Squares>, usize)>,
}

impl From<Cells<Squares>> for Candidates {
    fn from(cells: Cells<Squares>) -> Self {
        Self { cells, unclipped: None }
    }
}

/// Each chunk is summarised while it is still in the cache.
fn screened(runtime: &Runtime, view: View, penalty: f64) -> Result<Candidates> {
    let screen = |workspace: &mut Workspace, range: Range<usize>| {
        view.read(range.clone(), &mut workspace.piece);
        let (mut starts, piece) = (workspace.candidates(runtime, penalty)?, &workspace.piece);
        starts.push(range.len());
        let summarise = |values: &[f64]| {
            let cell =
                |ends: &[usize]| Squares::of(&values[ends[0]..ends[1]], &piece.weights[ends[0]..ends[1]]);
            memory::collect(starts.windows(2).map(cell))
        };
        let (losses, given) = (summarise(&piece.values)?, piece.given().map(summarise).transpose()?);
        Ok((memory::collect(starts[1..].iter().map(|end| range.start + end))?, losses, given, piece.clipped))
    };
    let (mut bounds, mut losses, mut given, mut clipped) = (vec![0], Vec::new(), Vec::new(), 0);
    runtime.stream_ranges(view.count(), CHUNK, Workspace::new, screen, |(ends, own, own_given, count)| {
        clipped += count;
        if view.clip.is_some() {
            memory::extend(&mut given, own_given.as_ref().unwrap_or(&own))?;
        }
        memory::extend(&mut bounds, &ends)?;
        memory::extend(&mut losses, &own)
    })?;
    let unclipped = match view.clip {
        Some(_) => Some((Cells { bounds: memory::copy(&bounds)?, losses: given }, clipped)),
        None => None,
    };
    Ok(Candidates { cells: Cells { bounds, losses }, unclipped })
}

/// Candidates that serve `penalty` and any larger one.
pub fn candidates(runtime: &Runtime, view: View, penalty: f64, min_size: usize) -> Result<Candidates> {
    let (len, found) = (view.count(), screened(runtime, view, penalty)?);
    let cells = &found.cells;
    if min_size == 1 {
        return Ok(found);
    }

    // A breakpoint that `min_size` holds in place need not be a corner, so try every position near
    // the segments that would rather be short.
    let free = penalised(runtime, cells, WOULD_BE_SHORT * penalty, 1, Effort::Linear)?;
    let (reach, mut opened, mut positions) = (min_size.saturating_mul(3), 1, memory::copy(&cells.bounds)?);
    for segment in
        bounds_of(&free, len)?.windows(2).filter(|segment| (segment[1] - segment[0]) / 2 < min_size)
    {
        let near = segment[0].saturating_sub(reach).max(opened)..segment[1].saturating_add(reach).min(len);
        opened = near.end;
        memory::reserve(&mut positions, near.len())?;
        positions.extend(near);
    }
    if opened == 1 {
        return Ok(found);
    }
    positions.sort_unstable();
    positions.dedup();
    Ok(Cells::within(runtime, view, positions)?.into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::segmentation::{Signal, Survey, Values};
    use crate::testing::Random;

    /// `segment` tries every position of a signal this short, so only this test sees the search.
    #[test]
    fn the_search_reaches_the_optimum_on_the_papers_design() {
        let (runtime, mut random) = (Runtime::with_threads(1), Random(5));
        let penalty = 2.0 * 500f64.ln();
        let mean = |i: usize| [-0.3, 0.7, 1.5, 0.5][[100, 250, 375].partition_point(|&b| b <= i)];
        let solve = |cells: Cells<Squares>| penalised(&runtime, &cells, penalty, 1, Effort::Exact).unwrap();
        let optimal = (0..1000).filter(|_| {
            let y: Vec<f64> = (0..500).map(|i| mean(i) + random.normal()).collect();
            let values = Values::of(&y);
            let survey = &Survey::new(&runtime, values, None).unwrap();
            let view = View::new(Signal { values, weights: None, survey }, 1.0, None);
            solve(candidates(&runtime, view, penalty, 1).unwrap().cells)
                == solve(Cells::of_points(&runtime, view).unwrap())
        });
        let optimal = optimal.count();
        assert!(optimal >= 990, "{optimal} of 1000");
    }
}
