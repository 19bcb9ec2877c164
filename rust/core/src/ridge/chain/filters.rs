//! One step of the recursion.

use crate::ridge::Real;

/// Stands for the infinite spread at lam = 0, and fits in an `f32`.
const WIDEST: f64 = 1e30;

/// `L` independent filters.
pub struct Filters<T, const L: usize> {
    /// The variance of the running mean.
    pub filtered: [T; L],
    /// The last point less that mean.
    pub carried: [T; L],
}

impl<T: Real, const L: usize> Filters<T, L> {
    /// `variance` is that of the first point: 1 / its weight.
    #[inline(always)]
    pub fn new(variance: [T; L]) -> Self {
        Self { filtered: variance, carried: [T::zero(); L] }
    }

    /// Crosses an edge, along which y moves by `step` and the fit may move with the variance `spread`.
    ///
    /// Returns the edge's force, lam w (D beta), if the chain ended here; and its gain, the share of the
    /// next edge's force that it has to bear as well.
    #[inline(always)]
    pub fn advance(
        &mut self,
        step: [T; L],
        spread: impl Fn(usize) -> T,
        variance: [T; L],
    ) -> ([T; L], [T; L]) {
        let (mut force, mut gain) = ([T::zero(); L], [T::zero(); L]);
        for lane in 0..L {
            let (filtered, spread, variance) = (self.filtered[lane], spread(lane), variance[lane]);
            // Few chains wait for `filtered` at each point, so they trade a division for a shorter wait.
            let total = if L <= 2 { filtered + (spread + variance) } else { filtered + spread + variance };
            let (precision, surprise) = (total.recip(), step[lane] + self.carried[lane]);
            (force[lane], gain[lane]) = (surprise * precision, variance * precision);
            self.carried[lane] = surprise * gain[lane];
            self.filtered[lane] = if L <= 2 {
                (filtered + spread) * variance / total
            } else {
                (filtered + spread) * gain[lane]
            };
        }
        (force, gain)
    }
}

/// The spread of an edge whose slack is 1.
pub fn unit_spread(lam: f64) -> f64 {
    lam.recip().min(WIDEST)
}
