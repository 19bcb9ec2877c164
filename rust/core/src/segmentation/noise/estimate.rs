//! Sigma from neighbouring points.

use super::correlation;
use super::sampling::{contrast, median_scale, windows};
use crate::Result;
use crate::runtime::{Runtime, memory, tiles};
use crate::segmentation::clipping::{CLIP_RADIUS, Clip};
use crate::segmentation::signal::Signal;
use crate::segmentation::view::{CHUNK, Piece, View};
use std::f64::consts::SQRT_2;

/// A sample of this size fixes a median to under 1%, at a cost that does not grow with n.
const MOST_DIFFERENCES: usize = 1 << 15;
/// With fewer, the median reversal may itself be an outlier.
const FEWEST_REVERSALS: usize = 10;
/// Differences that are sampled together, and left out together if all are 0.
const WINDOW: usize = 32;
/// Fewer equal neighbours than this may be chance in a short run of counts.
const FEWEST_TIES: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Noise {
    /// The standard deviation of a point of weight 1.
    pub sigma: f64,
    /// The same from neighbouring points alone, whatever their correlation.
    pub of_point: f64,
    /// The signals are exact steps. `sigma` is then just small enough to show every one.
    pub absent: bool,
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
struct Differences {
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

impl Differences {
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

/// Estimates sigma from neighbouring points. If `correlated`, it is raised to what the means of
/// blocks show between the signals' steps, which is more when the noise is correlated.
pub fn estimate(runtime: &Runtime, signals: &[Signal], correlated: bool) -> Result<Noise> {
    let total: usize = signals.iter().map(|signal| signal.survey.count).sum();
    let extent = signals
        .iter()
        .map(|signal| signal.survey.magnitude * signal.survey.mean_weight.sqrt())
        .fold(0.0, f64::max);
    if extent < 1e-290 {
        return Ok(Noise { sigma: 1.0, of_point: 1.0, absent: true });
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
        let mut moves = Differences::of(runtime, &views(extent, None), 2.0 * rounding / extent)?;
        if moves.are_steps() {
            let sigma = (extent * moves.smallest.min(1.0) / 100.0).max(rounding);
            return Ok(Noise { sigma, of_point: sigma, absent: true });
        }
        if sigma <= rounding {
            // Rare counts are far from Gaussian: one count must not pass for more than the clip radius.
            let least = if correlated { SQRT_2 * moves.smallest / CLIP_RADIUS } else { 0.0 };
            sigma = (extent * moves.variance(total).sqrt().max(least)).max(rounding);
        }
    }
    let of_point = sigma;
    if correlated && total > 3 {
        sigma *= correlation::inflation(runtime, &views(sigma, Some(Clip::LONE)), total)?;
        // In a short signal the estimate is itself noisy, and erring low invents changes.
        sigma *= 1.0 + 2.0 / total as f64;
    }
    Ok(Noise { sigma, of_point, absent: false })
}
