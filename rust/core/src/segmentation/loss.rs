//! The loss of a run of points, as a function of the level fitted to it.

use crate::runtime::simd::{self, max, min, sum_pairs};

pub fn sum(terms: &[f64]) -> f64 {
    simd::dispatch(
        #[inline(always)]
        || sum_pairs(terms, terms, |term, _| term),
    )
}

/// A convex function of the level, in a form that is closed under addition.
pub trait Loss: Copy + Send + Sync {
    fn constant(value: f64) -> Self;

    /// The sum of two losses. `other` must hold at least one point.
    fn join(&self, other: &Self) -> Self;

    fn minimum(&self) -> f64;

    /// The level at which the minimum is reached.
    fn level(&self) -> f64;

    /// The part of `low..high` where the loss is at most `bound`. It is empty if its ends cross.
    fn at_most(&self, bound: f64, low: f64, high: f64) -> (f64, f64);
}

/// [`Loss::at_most`] from a convex function's value and slope. From outside, Newton's method
/// approaches a crossing monotonically.
pub fn sublevel(
    loss: &impl Loss,
    curve: impl Fn(f64) -> (f64, f64),
    bound: f64,
    low: f64,
    high: f64,
) -> (f64, f64) {
    let centre = loss.level();
    if loss.minimum() > bound {
        return (f64::INFINITY, f64::NEG_INFINITY);
    }
    let approach = |mut level: f64, side: f64| {
        for _ in 0..200 {
            let (value, slope) = curve(level);
            if value <= bound + 1e-9 {
                break;
            }
            let next = level - (value - bound) / slope;
            // An interpolant need not be quite convex.
            let inside = side * (next - centre) >= 0.0 && side * (level - next) > 0.0;
            let next = if inside || next == level { next } else { 0.5 * (level + centre) };
            if std::mem::replace(&mut level, next) == next {
                break;
            }
        }
        level
    };
    (
        if low < centre { approach(low, -1.0) } else { low },
        if high > centre { approach(high, 1.0) } else { high },
    )
}

/// `floor + weight * (level - mean)^2`. Unlike raw power sums, this form loses no digits when the
/// signal lies far from zero.
#[derive(Clone, Copy, Debug)]
pub struct Squares {
    pub weight: f64,
    pub mean: f64,
    pub floor: f64,
}

impl Squares {
    pub fn of(values: &[f64], weights: &[f64]) -> Self {
        simd::dispatch(
            #[inline(always)]
            || {
                let mut squares = Self::centre_of(values, weights);
                squares.floor =
                    sum_pairs(values, weights, |y, w| w * (y - squares.mean) * (y - squares.mean));
                squares
            },
        )
    }

    /// As [`Self::of`], where the first point may be a missing one. Call it inside [`simd::dispatch`].
    #[inline(always)]
    pub fn of_observed(values: &[f64], weights: &[f64]) -> Self {
        let weight = sum_pairs(weights, weights, |w, _| w);
        let rough = sum_pairs(values, weights, |y, w| w * y) / weight;
        let mean = rough + sum_pairs(values, weights, |y, w| w * (y - rough)) / weight;
        Self { weight, mean, floor: sum_pairs(values, weights, |y, w| w * (y - mean) * (y - mean)) }
    }

    /// Leaves out the floor, which is the same for all segmentations that keep these points together.
    #[inline(always)]
    pub fn centre_of(values: &[f64], weights: &[f64]) -> Self {
        let (first, weight) = (values[0], sum_pairs(weights, weights, |w, _| w));
        Self { weight, mean: first + sum_pairs(values, weights, |y, w| w * (y - first)) / weight, floor: 0.0 }
    }
}

impl Loss for Squares {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self { weight: 0.0, mean: 0.0, floor: value }
    }

    #[inline(always)]
    fn join(&self, other: &Self) -> Self {
        let (weight, gap) = (self.weight + other.weight, self.mean - other.mean);
        let shift = gap * (self.weight / weight);
        Self {
            weight,
            mean: other.mean + shift,
            floor: self.floor + other.floor + other.weight * gap * shift,
        }
    }

    #[inline(always)]
    fn minimum(&self) -> f64 {
        self.floor
    }

    fn level(&self) -> f64 {
        self.mean
    }

    #[inline(always)]
    fn at_most(&self, bound: f64, low: f64, high: f64) -> (f64, f64) {
        let room = bound - self.floor;
        let farthest = max(high - self.mean, self.mean - low);
        if self.weight * farthest * farthest <= room {
            return (low, high);
        }
        if room < 0.0 {
            return (f64::INFINITY, f64::NEG_INFINITY);
        }
        let reach = (room / self.weight).sqrt();
        (max(low, self.mean - reach), min(high, self.mean + reach))
    }
}
