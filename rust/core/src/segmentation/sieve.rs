//! A safe test that rules out most positions before the exact method runs.
//!
//! Take an optimal upward breakpoint, and the midpoint of the two means around it. No run of points
//! that ends at the breakpoint, within its segment, has a mean above the midpoint, or moving the
//! breakpoint would help. And if the segment has weight w, the midpoint is at least
//! sqrt(penalty / w) / 2 above its mean, or removing the breakpoint would help. So the points to the
//! left bound the midpoint from below, those to the right from above, and the bounds must not cross.

use super::cells::{Cells, proposed_bounds};
use super::loss::Squares;
use super::view::{Piece, View};
use crate::Result;
use crate::runtime::simd::{self, max, min};
use crate::runtime::{Runtime, memory};

/// Points looked at on each side.
const REACH: usize = 8;
const LANES: usize = 4;

/// The least midpoint of an upward change that one side allows, and the greatest of a downward one.
#[inline(always)]
fn midpoints(piece: &Piece, gaps: &[f64; REACH], index: impl Fn(usize) -> usize) -> [[f64; LANES]; 2] {
    let (mut sum, mut weight) = ([0.0; LANES], [0.0; LANES]);
    let (mut highest, mut greatest) = ([f64::NEG_INFINITY; LANES], [f64::NEG_INFINITY; LANES]);
    let (mut lowest, mut least) = ([f64::INFINITY; LANES], [f64::INFINITY; LANES]);
    for (k, gap) in gaps.iter().enumerate() {
        let (values, weights) = (&piece.values[index(k)..][..LANES], &piece.weights[index(k)..][..LANES]);
        for lane in 0..LANES {
            sum[lane] += weights[lane] * values[lane];
            weight[lane] += weights[lane];
            let mean = sum[lane] / weight[lane];
            (highest[lane], lowest[lane]) = (max(highest[lane], mean), min(lowest[lane], mean));
            least[lane] = min(least[lane], max(highest[lane], mean + gap));
            greatest[lane] = max(greatest[lane], min(lowest[lane], mean - gap));
        }
    }
    [least, greatest]
}

/// Cells whose bounds include every optimal breakpoint at `penalty` and at any larger one.
pub fn cells(runtime: &Runtime, view: View, penalty: f64) -> Result<Cells<Squares>> {
    let bounds = proposed_bounds(runtime, view.count(), Piece::workspace, |piece, range| {
        view.read(range.clone(), piece);
        let heaviest = piece.weights.iter().copied().fold(0.0, max);
        let mut gaps = std::array::from_fn(|k| 0.5 * (penalty / ((k + 1) as f64 * heaviest)).sqrt());
        // The last entry stands for all longer segments.
        gaps[REACH - 1] = 0.0;
        let mut possible = vec![true; range.len()];
        simd::dispatch(
            #[inline(always)]
            || {
                for at in (REACH..range.len().saturating_sub(REACH + LANES)).step_by(LANES) {
                    let [left_least, left_greatest] = midpoints(piece, &gaps, |k| at - 1 - k);
                    let [right_least, right_greatest] = midpoints(piece, &gaps, |k| at + k);
                    for lane in 0..LANES {
                        let crossing = min(
                            left_least[lane] - right_greatest[lane],
                            right_least[lane] - left_greatest[lane],
                        );
                        possible[at + lane] = crossing <= 1e-12 * (1.0 + piece.values[at + lane].abs());
                    }
                }
            },
        );
        let (mut positions, mut kept) = (vec![0; range.len()], 0);
        for (position, possible) in range.zip(possible) {
            positions[kept] = position;
            kept += usize::from(possible);
        }
        memory::copy(&positions[..kept])
    })?;
    Cells::within(runtime, view, bounds)
}
