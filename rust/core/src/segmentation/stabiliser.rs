//! A scale on which counts and depths have the same noise at every level.

use super::noise::median;
use crate::Result;
use crate::runtime::{Runtime, memory, no_workspace};

/// A sample of this many neighbours tells the transforms apart, at a cost that does not grow with n.
const MOST_PAIRS: usize = 1 << 14;
/// With fewer neighbours that differ, nothing can be told.
const FEWEST_MOVES: usize = 10;
/// The gain in log-likelihood that a stronger transform must bring.
const EVIDENCE: f64 = 8.0;
/// Those of the Student's t that judges a transform. Steps barely move it.
const DEGREES: f64 = 5.0;
/// The sizes to try, as shares of the typical level: from Poisson noise to noise in proportion to the level.
const SIZES: [f64; 5] = [f64::INFINITY, 1.0, 1.0 / 4.0, 1.0 / 16.0, 1.0 / 64.0];
/// Anscombe's offset for counts. Other depths get this share of the typical one, which keeps the noise near
/// zero from being blown up.
const COUNT_OFFSET: f64 = 3.0 / 8.0;
const DEPTH_OFFSET: f64 = 0.01;
/// Levels beyond this, or below its inverse, are no depths.
const LARGEST: f64 = 1e30;
const TASK: usize = 1 << 16;

/// For a variance proportional to m + m^2 / size, where m is the level plus `offset`.
///
/// That is the negative binomial's, and Poisson's at an infinite `size`. The transform has slope 1 at the
/// `typical` level, so sigma keeps the user's units there.
#[derive(Clone, Copy)]
pub struct Stabiliser {
    offset: f64,
    size: f64,
    typical: f64,
}

/// Minus the log-likelihood of the differences in `pairs`, where the noise at a level is `spread`.
fn misfit(pairs: &[(f64, f64)], spread: impl Fn(f64) -> f64) -> f64 {
    let (spreads, sizes): (Vec<f64>, Vec<f64>) =
        pairs.iter().map(|&(level, step)| (spread(level), step / spread(level))).unzip();
    let mean =
        |term: &dyn Fn(f64) -> f64| sizes.iter().map(|&size| term(size)).sum::<f64>() / sizes.len() as f64;
    let cap = DEGREES * mean(&|size| size);
    let mut scale = mean(&|size| size.min(cap));
    for _ in 0..DEGREES as usize {
        scale *= mean(&|size| (DEGREES + 1.0) * size * size / (DEGREES * scale * scale + size * size)).sqrt();
    }
    let term = |(spread, size): (&f64, &f64)| {
        (scale * spread).ln() + 0.5 * (DEGREES + 1.0) * ((size / scale).powi(2) / DEGREES).ln_1p()
    };
    spreads.iter().zip(&sizes).map(term).sum()
}

impl Stabiliser {
    /// The transform that best explains how neighbours differ at each level, if any does. Whole numbers
    /// that are not negative are counts, and get the square root at least. So do `ratios` of counts.
    pub fn choose(signals: &[&[f64]], ratios: bool) -> Result<Option<Self>> {
        let values = || signals.iter().flat_map(|signal| signal.iter());
        if values().any(|value| !(0.0..LARGEST).contains(value)) {
            return Ok(None);
        }
        let stride = (signals.iter().map(|signal| signal.len()).sum::<usize>() / MOST_PAIRS).max(1);
        let neighbours = || signals.iter().flat_map(|signal| signal.windows(2).step_by(stride));
        let mut pairs = Vec::new();
        for pair in neighbours().filter(|pair| pair[0] / 2.0 + pair[1] / 2.0 > 0.0) {
            memory::push(&mut pairs, (pair[0] / 2.0 + pair[1] / 2.0, (pair[1] / 2.0 - pair[0] / 2.0).abs()))?;
        }
        if pairs.iter().filter(|pair| pair.1 != 0.0).count() < FEWEST_MOVES {
            return Ok(None);
        }
        let typical = median(&mut memory::collect(pairs.iter().map(|pair| pair.0))?);
        if typical <= LARGEST.recip() {
            return Ok(None);
        }
        let counts = neighbours().all(|pair| pair[0].fract() == 0.0);
        let offset = if counts { COUNT_OFFSET } else { DEPTH_OFFSET * typical };
        let family = SIZES.map(|share| Self { offset, size: typical * share, typical });
        let misfits = family.map(|member| misfit(&pairs, |level| member.spread(level)));
        let best = (0..family.len()).min_by(|&a, &b| misfits[a].total_cmp(&misfits[b])).unwrap_or(0);
        let best = if misfits[best] < misfits[0] - EVIDENCE { best } else { 0 };
        Ok((counts || ratios || misfits[best] < misfit(&pairs, |_| 1.0) - EVIDENCE).then_some(family[best]))
    }

    pub fn name(&self) -> &'static str {
        if self.size.is_infinite() { "sqrt" } else { "asinh" }
    }

    fn spread(&self, level: f64) -> f64 {
        (level + self.offset).sqrt() * (1.0 + (level + self.offset) / self.size).sqrt()
    }

    pub fn apply(&self, runtime: &Runtime, values: &[f64]) -> Result<Vec<f64>> {
        let (Self { offset, size, .. }, factor) = (*self, 2.0 * self.spread(self.typical));
        let mut stable = memory::with_capacity(values.len())?;
        let transform = |_: &mut (), part: std::ops::Range<usize>| match size.is_infinite() {
            true => memory::collect(values[part].iter().map(|value| (value + offset).sqrt() * factor)),
            false => memory::collect(values[part].iter().map(|value| {
                let square = (value + offset) / size;
                (square.sqrt() + (1.0 + square).sqrt()).ln() * (factor * size.sqrt())
            })),
        };
        runtime.stream_ranges(values.len(), TASK, no_workspace, transform, |part| {
            memory::extend(&mut stable, &part)
        })?;
        Ok(stable)
    }
}
