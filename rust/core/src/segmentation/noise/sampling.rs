//! Samples of a signal, and robust summaries of them.

use crate::Result;
use crate::runtime::{Runtime, memory, no_workspace};
use std::ops::Range;

/// The median of |Z| for a standard normal Z.
pub const MEDIAN_MAGNITUDE: f64 = 0.674_489_750_196_081_7;
/// Runs whose medians one task finds.
const TASK: usize = 64;

/// Windows of `width` points: all those at multiples of `step`, or `share` of them, spread evenly.
/// The jitter keeps a sample from locking onto a periodic signal.
pub fn windows(len: usize, width: usize, step: usize, share: f64) -> impl Iterator<Item = Range<usize>> {
    let available = (len + step).saturating_sub(width) / step;
    let taken = ((available as f64 * share).ceil() as usize).min(available);
    (0..taken).map(move |k| {
        let (first, next) = (k * available / taken, (k + 1) * available / taken);
        let jitter = (k as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 33;
        let start = (first + jitter as usize % (next - first)) * step;
        start..start + width
    })
}

pub fn median_scale(magnitudes: &mut [f64]) -> f64 {
    let len = magnitudes.len();
    if len == 0 {
        return 0.0;
    }
    let (below, &mut upper, _) = magnitudes.select_nth_unstable_by_key(len / 2, |value| value.to_bits());
    let lower = if len % 2 == 1 { upper } else { below.iter().copied().fold(0.0, f64::max) };
    if lower == 0.0 { 0.0 } else { 0.5 * (lower + upper) / MEDIAN_MAGNITUDE }
}

/// The difference of two weighted means, scaled to the variance of a point of weight 1.
pub fn contrast(left: (f64, f64), right: (f64, f64)) -> f64 {
    (right.0 - left.0) / (left.1.recip() + right.1.recip()).sqrt()
}

/// The median of at least one value. It reorders them.
pub fn median(values: &mut [f64]) -> f64 {
    let len = values.len();
    let (below, &mut upper, _) = values.select_nth_unstable_by(len / 2, f64::total_cmp);
    if len % 2 == 1 {
        upper
    } else {
        below.iter().copied().fold(f64::NEG_INFINITY, f64::max) / 2.0 + upper / 2.0
    }
}

/// The median of each run between `bounds`, from an even sample of at most `most` of its values.
pub fn medians(runtime: &Runtime, values: &[f64], bounds: &[usize], most: usize) -> Result<Vec<f64>> {
    let of_run = |run: usize| {
        let own = &values[bounds[run]..bounds[run + 1]];
        let mut sample = memory::collect(own.iter().copied().step_by(own.len().div_ceil(most).max(1)))?;
        Ok(if sample.is_empty() { f64::NAN } else { median(&mut sample) })
    };
    memory::concat(
        runtime.map_ranges(bounds.len() - 1, TASK, no_workspace, |_, runs| runs.map(of_run).collect())?,
    )
}
