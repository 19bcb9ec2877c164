//! Chains that get shorter as the iteration fuses their points.

use super::single::WeightedChain;
use crate::Result;
use crate::ridge::{State, WeightedRidge};
use crate::runtime::{Runtime, memory};

/// A merge copies the chain, so it waits until one edge in this many is fused.
const MERGED_SHARE: usize = 8;

/// Signals with shared weights, whose fused neighbours are merged into weighted points as the
/// iteration goes. With several signals, an edge's entry is the root mean square of their steps.
pub struct MergingChain {
    /// Each signal's chain and its points' means.
    signals: Vec<(WeightedChain, Vec<f64>)>,
    /// For each remaining edge, the index of the original point to its right.
    pub positions: Vec<usize>,
}

impl MergingChain {
    /// Takes each signal's values and weights.
    pub fn new(signals: Vec<(Vec<f64>, Vec<f64>)>) -> Result<Self> {
        let edges = signals[0].0.len() - 1;
        let prepare = |(values, weights): (Vec<f64>, Vec<f64>)| {
            let mut chain = WeightedChain::new(weights)?;
            chain.load(&values);
            Ok((chain, values))
        };
        Ok(Self {
            signals: signals.into_iter().map(prepare).collect::<Result<_>>()?,
            positions: memory::collect(1..edges + 1)?,
        })
    }
}

impl WeightedRidge for MergingChain {
    type Real = f64;

    fn solve(&mut self, runtime: &Runtime, lam: f64, state: &mut State<f64>) -> Result<bool> {
        if let [(chain, _)] = &mut self.signals[..] {
            return chain.solve(runtime, lam, state);
        }
        let mut squares = memory::filled(state.entries.len(), 0.0)?;
        for (chain, _) in &mut self.signals {
            runtime.check()?;
            chain.solve(runtime, lam, state)?;
            squares.iter_mut().zip(&state.entries).for_each(|(sum, step)| *sum += step * step);
        }
        let count = self.signals.len() as f64;
        state.entries.iter_mut().zip(squares).for_each(|(entry, sum)| *entry = (sum / count).sqrt());
        Ok(true)
    }

    fn shrink(&mut self, state: &mut State<f64>, delta: f64) {
        let edges = self.positions.len();
        // A merge costs about as much as a step, so wait until it saves a good part of one.
        if MERGED_SHARE * state.entries.iter().filter(|entry| entry.abs() < delta).count() <= edges {
            return;
        }
        for (chain, means) in &mut self.signals {
            let (variances, mut kept) = (&mut chain.variances, 0);
            for edge in 0..edges {
                let (mean, variance) = (means[edge + 1], variances[edge + 1]);
                if state.entries[edge].abs() < delta {
                    let share = variances[kept] / (variances[kept] + variance);
                    means[kept] += share * (mean - means[kept]);
                    variances[kept] = share * variance;
                } else {
                    kept += 1;
                    (means[kept], variances[kept]) = (mean, variance);
                }
            }
            chain.load(&means[..=kept]);
        }
        let alive = || state.entries.iter().map(|entry| entry.abs() >= delta);
        let (mut first, mut second) = (alive(), alive());
        self.positions.retain(|_| first.next() == Some(true));
        state.slacks.retain(|_| second.next() == Some(true));
        state.entries.retain(|entry| entry.abs() >= delta);
    }
}
