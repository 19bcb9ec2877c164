//! A few adaptive ridge steps on short blocks, side by side in SIMD lanes, to find possible changes.

use super::view::Piece;
use crate::Result;
use crate::ar::{self, Settings, WeightRule};
use crate::ridge::State;
use crate::ridge::chain::Lanes;
use crate::runtime::Runtime;
use crate::runtime::simd::{self, max, min};

const LANES: usize = 32;
/// Points in a block. Blocks need no overlap, because their borders are always candidates.
pub const BLOCK: usize = 64;
/// The signal is rescaled so that the penalty is this. Then the start w = 1 suits any units.
const PENALTY: f64 = 27.0;
const LAM: f64 = PENALTY / 12.0;
const SETTINGS: Settings =
    Settings { rule: WeightRule { delta: 1e-3, ..WeightRule::L0 }, max_iter: 6, tol: 0.0 };
/// A fitted step above this has survived.
const ALIVE: f32 = 0.25;

/// Single precision is ample: the recursion sees only differences, and only proposes.
pub struct Screen {
    lanes: Lanes<f32, LANES>,
    state: State<f32>,
    steps: Vec<f32>,
}

impl Screen {
    pub fn new() -> Result<Self> {
        Ok(Self {
            lanes: Lanes::new(BLOCK)?,
            state: State::new((BLOCK - 1) * LANES)?,
            steps: vec![0.0; BLOCK * LANES],
        })
    }

    /// The bounds of the cells that the iteration fuses `piece` into, from 0 to its length.
    pub fn bounds(&mut self, runtime: &Runtime, piece: &Piece, penalty: f64) -> Result<Vec<usize>> {
        let len = piece.values.len();
        let factor = (PENALTY / penalty.max(1e-12)).sqrt();
        let mut bounds = Vec::with_capacity(len / 8);
        for first in (0..len).step_by(BLOCK * LANES) {
            let end = len.min(first + BLOCK * LANES);
            self.load(&piece.values[first..end], piece.weighted.then(|| &piece.weights[first..end]), factor);
            self.state.slacks.fill(1.0);
            ar::iterate(runtime, &mut self.lanes, &mut self.state, LAM, &SETTINGS, ar::unobserved)?;
            for (lane, mut alive) in self.survivors().into_iter().enumerate() {
                while alive != 0 {
                    bounds.push(first + lane * BLOCK + alive.trailing_zeros() as usize);
                    alive &= alive - 1;
                }
            }
        }
        bounds.truncate(bounds.partition_point(|&bound| bound < len));
        bounds.push(len);
        Ok(bounds)
    }

    fn load(&mut self, values: &[f64], weights: Option<&[f64]>, factor: f64) {
        simd::dispatch(
            #[inline(always)]
            || {
                for ((step, left), right) in self.steps.iter_mut().zip(values).zip(&values[1..]) {
                    // The slight slope keeps flat stretches clear of slow subnormal numbers.
                    *step = min(max(((right - left) * factor) as f32, -1e6), 1e6) + 1e-6;
                }
                self.steps[values.len() - 1..].fill(1e-6);
                interleave(&self.steps, &mut self.lanes.steps);
                if let Some(weights) = weights {
                    for (variance, &weight) in self.steps.iter_mut().zip(weights) {
                        *variance = min(max((weight as f32).recip(), 1e-9), 1e9);
                    }
                    self.steps[weights.len()..].fill(1.0);
                    interleave(&self.steps, &mut self.lanes.variances);
                }
            },
        )
    }

    /// For each block, a bit for each point that starts a cell.
    fn survivors(&self) -> [u64; LANES] {
        simd::dispatch(
            #[inline(always)]
            || {
                let mut alive = [1; LANES];
                for (edge, entries) in self.state.entries.as_chunks::<LANES>().0.iter().enumerate() {
                    for lane in 0..LANES {
                        alive[lane] |= u64::from(entries[lane].abs() > ALIVE) << (edge + 1);
                    }
                }
                alive
            },
        )
    }
}

#[inline(always)]
fn interleave(blocks: &[f32], rows: &mut [f32]) {
    let blocks = &blocks.as_chunks::<BLOCK>().0[..LANES];
    for (index, row) in rows.as_chunks_mut::<LANES>().0.iter_mut().take(BLOCK).enumerate() {
        for lane in 0..LANES {
            row[lane] = blocks[lane][index];
        }
    }
}
