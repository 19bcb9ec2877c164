//! Robust estimates of the noise, pooled over any number of signals.

use super::CLIP_RADIUS;
use super::loss::Squares;
use super::signal::{CHUNK, Piece, Signal, View};
use crate::Result;
use crate::runtime::{Runtime, memory, tiles};
use std::ops::Range;

/// The median of |Z| for a standard normal Z.
const MEDIAN_MAGNITUDE: f64 = 0.674_489_750_196_081_7;
/// Samples of these sizes fix a median to under 1% and about 2%, at a cost that does not grow with n.
const MOST_DIFFERENCES: usize = 1 << 15;
const MOST_BLOCK_PAIRS: usize = 1 << 12;
const WINDOW: usize = 32;

#[derive(Clone, Copy, Debug)]
pub struct Noise {
    /// The standard deviation of a point of weight 1.
    pub sigma: f64,
    /// The signals are exact steps. `sigma` is then just small enough to show every one.
    pub absent: bool,
}

/// Windows of `width` points: all those at multiples of `step`, or `share` of them, spread evenly.
/// The jitter keeps a sample from locking onto a periodic signal.
fn windows(len: usize, width: usize, step: usize, share: f64) -> impl Iterator<Item = Range<usize>> {
    let available = (len + step).saturating_sub(width) / step;
    let taken = ((available as f64 * share).ceil() as usize).min(available);
    (0..taken).map(move |k| {
        let (first, next) = (k * available / taken, (k + 1) * available / taken);
        let jitter = (k as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 33;
        let start = (first + jitter as usize % (next - first)) * step;
        start..start + width
    })
}

fn median_scale(magnitudes: &mut [f64]) -> f64 {
    let len = magnitudes.len();
    if len == 0 {
        return 0.0;
    }
    let (below, &mut upper, _) = magnitudes.select_nth_unstable_by_key(len / 2, |value| value.to_bits());
    let lower = if len % 2 == 1 { upper } else { below.iter().copied().fold(0.0, f64::max) };
    if lower == 0.0 { 0.0 } else { 0.5 * (lower + upper) / MEDIAN_MAGNITUDE }
}

/// The difference of two weighted means, scaled to the variance of a point of weight 1.
fn contrast(left: (f64, f64), right: (f64, f64)) -> f64 {
    (right.0 - left.0) / (left.1.recip() + right.1.recip()).sqrt()
}

fn differences(piece: &Piece) -> impl Iterator<Item = f64> {
    let point = |i: usize| (piece.values[i], piece.weights[i]);
    (1..piece.values.len()).map(move |i| contrast(point(i - 1), point(i)))
}

/// The scale of the differences between neighbouring points, in the views' units.
fn point_scale(views: &[View], total: usize) -> Result<f64> {
    let (mut piece, mut magnitudes) = (Piece::default(), Vec::new());
    for view in views {
        let width = if total <= MOST_DIFFERENCES { view.count() } else { view.count().min(WINDOW + 1) };
        for window in windows(view.count(), width, (width - 1).max(1), MOST_DIFFERENCES as f64 / total as f64)
        {
            view.read(window, &mut piece);
            memory::reserve(&mut magnitudes, width)?;
            magnitudes.extend(differences(&piece).map(f64::abs));
        }
    }
    Ok(median_scale(&mut magnitudes))
}

/// The scale of signals whose differences are mostly zero. Noise leaves a level and comes back,
/// so neighbouring differences have covariance -sigma^2; steps add nothing to that.
fn sparse_noise(
    runtime: &Runtime,
    views: &[View],
    total: usize,
    resolution: f64,
    waves: bool,
) -> Result<Noise> {
    let (mut reversals, mut smallest) = (0.0, f64::INFINITY);
    let mut piece = Piece::default();
    for view in views {
        let mut previous = 0.0;
        for tile in tiles(1..view.count(), CHUNK) {
            runtime.check()?;
            view.read(tile.start - 1..tile.end, &mut piece);
            for difference in differences(&piece) {
                let difference = if difference.abs() > resolution { difference } else { 0.0 };
                if difference * previous < 0.0 {
                    reversals += 2.0 * f64::min(difference * difference, previous * previous);
                }
                if difference != 0.0 {
                    smallest = smallest.min(difference.abs());
                }
                previous = difference;
            }
        }
    }
    Ok(if reversals > 0.0 {
        // Rare counts are far from Gaussian: one count must not pass for more than the clip radius.
        let least = if waves { smallest / CLIP_RADIUS } else { 0.0 };
        Noise { sigma: (reversals / total as f64).sqrt().max(least), absent: false }
    } else {
        Noise { sigma: smallest.min(1.0) / 100.0, absent: true }
    })
}

/// The scale of the differences between the means of neighbouring blocks.
fn block_scale(runtime: &Runtime, views: &[View], total: usize, block: usize) -> Result<f64> {
    // Overlapping pairs steady the median where there are few blocks.
    let step = (total / MOST_BLOCK_PAIRS).clamp(1, 2 * block);
    let share = (MOST_BLOCK_PAIRS * step) as f64 / total as f64;
    let (mut piece, mut magnitudes) = (Piece::default(), Vec::new());
    for view in views {
        runtime.check()?;
        for window in windows(view.count(), 2 * block, step, share) {
            view.read(window, &mut piece);
            let [left, right] = [0..block, block..2 * block].map(|half| {
                let squares = Squares::centre_of(&piece.values[half.clone()], &piece.weights[half]);
                (squares.mean, squares.weight)
            });
            memory::push(&mut magnitudes, contrast(left, right).abs())?;
        }
    }
    Ok(median_scale(&mut magnitudes))
}

/// Estimates sigma from neighbouring points. With `waves`, it is raised to what the means of
/// blocks of n^(1/3) points show, which is more when the noise is correlated.
pub fn estimate(runtime: &Runtime, signals: &[Signal], waves: bool) -> Result<Noise> {
    let total: usize = signals.iter().map(|signal| signal.count()).sum();
    let extent =
        signals.iter().map(|signal| signal.magnitude * signal.mean_weight.sqrt()).fold(0.0, f64::max);
    if extent < 1e-290 {
        return Ok(Noise { sigma: 1.0, absent: true });
    }
    let views =
        |sigma: f64, clip| signals.iter().map(|signal| signal.standardised(sigma, clip)).collect::<Vec<_>>();
    let mut sigma = extent * point_scale(&views(extent, None), total)?;
    // Differences as small as the rounding of the values are no noise.
    let typical =
        signals.iter().map(|signal| signal.centre.abs() * signal.mean_weight.sqrt()).fold(0.0, f64::max);
    let rounding = (8.0 * f64::EPSILON * typical).max(1e-100 * extent);
    if sigma <= rounding {
        let sparse = sparse_noise(runtime, &views(extent, None), total, 2.0 * rounding / extent, waves)?;
        sigma = (extent * sparse.sigma).max(rounding);
        if sparse.absent {
            return Ok(Noise { sigma, absent: true });
        }
    }
    let block = (total as f64).cbrt().round() as usize;
    if waves && block > 1 {
        sigma *= block_scale(runtime, &views(sigma, Some(CLIP_RADIUS)), total, block)?.max(1.0);
        // In a short signal the estimate is itself noisy, and erring low invents changes.
        sigma *= 1.0 + 2.0 / total as f64;
    }
    Ok(Noise { sigma, absent: false })
}
