//! Robust estimates of the noise, pooled over any number of signals.

mod waves;

use super::CLIP_RADIUS;
use super::signal::Signal;
use super::view::{CHUNK, Piece, View};
use crate::Result;
use crate::runtime::{Runtime, memory, tiles};
use std::f64::consts::SQRT_2;
use std::ops::Range;

/// The median of |Z| for a standard normal Z.
pub const MEDIAN_MAGNITUDE: f64 = 0.674_489_750_196_081_7;
/// A sample of this size fixes a median to under 1%, at a cost that does not grow with n.
const MOST_DIFFERENCES: usize = 1 << 15;
/// With fewer, the median reversal may itself be an outlier.
const FEWEST_REVERSALS: usize = 10;
const WINDOW: usize = 32;
/// Fewer equal neighbours than this may be chance in a short run of counts.
const FEWEST_TIES: usize = 8;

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

/// The sizes of a sample of the differences between neighbouring points, in the views' units.
///
/// Flat stretches, such as regions without reads, say nothing of the noise elsewhere and are left out.
fn sampled_differences(views: &[View], total: usize) -> Result<Vec<f64>> {
    let (mut piece, mut magnitudes, mut found) = (Piece::default(), Vec::new(), Vec::new());
    for view in views {
        let width = if total <= MOST_DIFFERENCES { view.count() } else { view.count().min(WINDOW + 1) };
        for window in windows(view.count(), width, (width - 1).max(1), MOST_DIFFERENCES as f64 / total as f64)
        {
            view.read(window, &mut piece);
            found.clear();
            found.extend(differences(&piece).map(f64::abs));
            memory::reserve(&mut magnitudes, width)?;
            for stretch in found.chunks(WINDOW) {
                if stretch.len() < WINDOW || stretch.iter().any(|&size| size > 0.0) {
                    magnitudes.extend_from_slice(stretch);
                }
            }
        }
    }
    Ok(magnitudes)
}

/// How signals with many equal neighbours move.
#[derive(Default)]
struct Moves {
    count: usize,
    /// Moves straight after another, which leave a run of one point between them.
    hurried: usize,
    /// Hurried moves back to the very level that the one before had left.
    returns: usize,
    /// Noise leaves a level and comes back, so neighbouring differences have covariance -sigma^2.
    /// These are the sizes of such reversals; steps make none.
    reversals: Vec<f64>,
    smallest: f64,
}

impl Moves {
    fn of(runtime: &Runtime, views: &[View], resolution: f64) -> Result<Self> {
        let (mut moves, mut piece) = (Self { smallest: f64::INFINITY, ..Self::default() }, Piece::default());
        for view in views {
            let (mut previous, mut previous_rise) = (0.0, 0.0);
            for tile in tiles(1..view.count(), CHUNK) {
                runtime.check()?;
                view.read(tile.start - 1..tile.end, &mut piece);
                for (difference, pair) in differences(&piece).zip(piece.values.windows(2)) {
                    let difference = if difference.abs() > resolution { difference } else { 0.0 };
                    let rise = pair[1] - pair[0];
                    if difference != 0.0 {
                        moves.count += 1;
                        moves.hurried += usize::from(previous != 0.0);
                        moves.smallest = moves.smallest.min(difference.abs());
                    }
                    if difference * previous < 0.0 {
                        moves.returns += usize::from((rise + previous_rise).abs() <= resolution);
                        memory::push(&mut moves.reversals, f64::min(difference.abs(), previous.abs()))?;
                    }
                    (previous, previous_rise) = (difference, rise);
                }
            }
        }
        Ok(moves)
    }

    /// The variance that the reversals show. Each is capped, so that an outlier cannot set it.
    fn variance(&mut self, total: usize) -> f64 {
        let usual = if self.reversals.len() < FEWEST_REVERSALS {
            self.smallest
        } else {
            median_scale(&mut self.reversals)
        };
        self.reversals.iter().map(|size| 2.0 * size.min(3.0 * usual).powi(2)).sum::<f64>() / total as f64
    }

    /// Discrete noise returns to its level, and continuous noise never rests. Steps do neither.
    fn are_steps(&self) -> bool {
        self.reversals.is_empty() || (self.returns == 0 && 2 * self.hurried <= self.count)
    }
}

/// Estimates sigma from neighbouring points. With `waves`, it is raised to what the means of
/// blocks show between the signals' steps, which is more when the noise is correlated.
pub fn estimate(runtime: &Runtime, signals: &[Signal], waves: bool) -> Result<Noise> {
    let total: usize = signals.iter().map(|signal| signal.survey.count).sum();
    let extent = signals
        .iter()
        .map(|signal| signal.survey.magnitude * signal.survey.mean_weight.sqrt())
        .fold(0.0, f64::max);
    if extent < 1e-290 {
        return Ok(Noise { sigma: 1.0, absent: true });
    }
    let views =
        |sigma: f64, clip| signals.iter().map(|&signal| View::new(signal, sigma, clip)).collect::<Vec<_>>();
    // Differences as small as the rounding of the values are no noise.
    let typical = signals
        .iter()
        .map(|signal| signal.survey.centre.abs() * signal.survey.mean_weight.sqrt())
        .fold(0.0, f64::max);
    let rounding = (8.0 * f64::EPSILON * typical).max(1e-100 * extent);
    let mut sizes = sampled_differences(&views(extent, None), total)?;
    let ties = sizes.iter().filter(|&&size| extent * size <= rounding).count();
    let mut sigma = extent * median_scale(&mut sizes);
    if sigma <= rounding || (ties >= FEWEST_TIES && 3 * ties >= sizes.len()) {
        let mut moves = Moves::of(runtime, &views(extent, None), 2.0 * rounding / extent)?;
        if moves.are_steps() {
            let sigma = (extent * moves.smallest.min(1.0) / 100.0).max(rounding);
            return Ok(Noise { sigma, absent: true });
        }
        if sigma <= rounding {
            // Rare counts are far from Gaussian: one count must not pass for more than the clip radius.
            let least = if waves { SQRT_2 * moves.smallest / CLIP_RADIUS } else { 0.0 };
            sigma = (extent * moves.variance(total).sqrt().max(least)).max(rounding);
        }
    }
    if waves && total > 3 {
        sigma *= waves::inflation(runtime, &views(sigma, Some(CLIP_RADIUS)), total)?;
        // In a short signal the estimate is itself noisy, and erring low invents changes.
        sigma *= 1.0 + 2.0 / total as f64;
    }
    Ok(Noise { sigma, absent: false })
}
