//! A few adaptive ridge steps on short blocks, side by side in SIMD lanes, to find possible changes.
//! Blocks need no overlap, because their borders are always candidates.

use super::view::Piece;
use crate::Result;
use crate::ar::{self, Settings, WeightRule};
use crate::contrasts::{BLOCK, Sufficient};
use crate::ridge::chain::Lanes;
use crate::ridge::{State, WeightedRidge};
use crate::runtime::simd::{self, max, min};
use crate::runtime::{Runtime, memory, tiles};
use std::ops::Range;

const LANES: usize = 32;
/// The signal is rescaled so that the penalty is this. Then the start w = 1 suits any units.
const PENALTY: f64 = 27.0;
const LAM: f64 = PENALTY / 12.0;
const SETTINGS: Settings =
    Settings { rule: WeightRule { delta: 1e-3, ..WeightRule::L0 }, max_iter: 6, tol: 0.0 };
/// A fitted step above this has survived.
const ALIVE: f32 = 0.25;
/// An edge survives if it gains about this share of the penalty.
const SURVIVAL: f64 = 1.0 / 3.0;

/// The chains of several signals with shared weights. An edge's entry is the root mean square of their steps.
struct Group {
    signals: Vec<Lanes<f32, LANES>>,
    squares: Vec<f32>,
}

impl WeightedRidge for Group {
    type Real = f32;

    fn solve(&mut self, runtime: &Runtime, lam: f64, state: &mut State<f32>) -> Result<bool> {
        if let [only] = &mut self.signals[..] {
            return only.solve(runtime, lam, state);
        }
        self.squares.fill(0.0);
        for signal in &mut self.signals {
            signal.solve(runtime, lam, state)?;
            simd::dispatch(
                #[inline(always)]
                || self.squares.iter_mut().zip(&state.entries).for_each(|(sum, step)| *sum += step * step),
            );
        }
        let share = (self.signals.len() as f32).recip();
        state.entries.iter_mut().zip(&self.squares).for_each(|(entry, sum)| *entry = (sum * share).sqrt());
        Ok(true)
    }
}

/// Single precision is ample: the recursion sees only differences, and only proposes.
pub struct Screen {
    group: Group,
    state: State<f32>,
    steps: Vec<f32>,
}

impl Screen {
    pub fn new(signals: usize) -> Result<Self> {
        let edges = (BLOCK - 1) * LANES;
        let signals = (0..signals).map(|_| Lanes::new(BLOCK)).collect::<Result<_>>()?;
        Ok(Self {
            group: Group { signals, squares: vec![0.0; edges] },
            state: State::new(edges)?,
            steps: vec![0.0; BLOCK * LANES],
        })
    }

    /// The bounds of the cells that the iteration fuses `piece` into, from 0 to its length.
    pub fn bounds(&mut self, runtime: &Runtime, piece: &Piece, penalty: f64) -> Result<Vec<usize>> {
        let factor = (PENALTY / penalty.max(1e-12)).sqrt();
        self.fuse(runtime, 0..piece.values.len(), |screen, rows| {
            screen.load(0, &piece.values[rows.clone()], piece.weighted.then(|| &piece.weights[rows]), factor)
        })
    }

    /// The same for `rows` of all the stabilised signals of some channels.
    pub fn stabilised_bounds(
        &mut self,
        runtime: &Runtime,
        statistics: &dyn Sufficient,
        rows: Range<usize>,
        penalty: f64,
    ) -> Result<Vec<usize>> {
        let count = self.group.signals.len() as f64;
        // Noise gains 1 in each signal, and must stay several of its standard deviations below the bar.
        let chance = (count + 4.0 * (2.0 * count).sqrt()).min(penalty);
        let factor = (SURVIVAL * PENALTY * count / (SURVIVAL * penalty).max(chance).max(1e-12)).sqrt();
        let (mut values, mut weights) = (vec![0.0; BLOCK * LANES], vec![0.0; BLOCK * LANES]);
        self.fuse(runtime, rows, |screen, rows| {
            let (values, weights) = (&mut values[..rows.len()], &mut weights[..rows.len()]);
            for signal in 0..statistics.predictors() {
                statistics.stabilise(signal, rows.clone(), values, weights);
                // The start w = 1 suits weights of about 1.
                let usual = max(super::loss::sum(weights) / weights.len() as f64, 1e-300);
                weights.iter_mut().for_each(|weight| *weight *= usual.recip());
                screen.load(signal, values, Some(weights), factor * usual.sqrt());
            }
        })
    }

    fn fuse(
        &mut self,
        runtime: &Runtime,
        rows: Range<usize>,
        mut load: impl FnMut(&mut Self, Range<usize>),
    ) -> Result<Vec<usize>> {
        let mut bounds = memory::with_capacity(rows.len() / 8)?;
        for tile in tiles(rows.clone(), BLOCK * LANES) {
            load(self, tile.clone());
            self.state.slacks.fill(1.0);
            ar::iterate(runtime, &mut self.group, &mut self.state, LAM, &SETTINGS, ar::unobserved)?;
            for (lane, mut alive) in self.survivors().into_iter().enumerate() {
                while alive != 0 {
                    bounds.push(tile.start + lane * BLOCK + alive.trailing_zeros() as usize);
                    alive &= alive - 1;
                }
            }
        }
        bounds.truncate(bounds.partition_point(|&bound| bound < rows.end));
        bounds.push(rows.end);
        Ok(bounds)
    }

    fn load(&mut self, signal: usize, values: &[f64], weights: Option<&[f64]>, factor: f64) {
        simd::dispatch(
            #[inline(always)]
            || {
                for ((step, left), right) in self.steps.iter_mut().zip(values).zip(&values[1..]) {
                    // The slight slope keeps flat stretches clear of slow subnormal numbers.
                    *step = min(max(((right - left) * factor) as f32, -1e6), 1e6) + 1e-6;
                }
                self.steps[values.len() - 1..].fill(1e-6);
                interleave(&self.steps, &mut self.group.signals[signal].steps);
                if let Some(weights) = weights {
                    for (variance, &weight) in self.steps.iter_mut().zip(weights) {
                        *variance = min(max((weight as f32).recip(), 1e-9), 1e9);
                    }
                    self.steps[weights.len()..].fill(1.0);
                    interleave(&self.steps, &mut self.group.signals[signal].variances);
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
