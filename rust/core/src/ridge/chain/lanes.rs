//! Many short chains at once.

use super::filters::{Filters, unit_spread};
use crate::Result;
use crate::ridge::{Real, State, WeightedRidge};
use crate::runtime::{Runtime, memory, simd};

/// `L` chains of equal length, interleaved so that each SIMD lane works on one.
pub struct Lanes<T, const L: usize> {
    /// y[i + 1] - y[i]
    pub steps: Vec<T>,
    pub variances: Vec<T>,
    gains: Vec<T>,
}

impl<T: Real, const L: usize> Lanes<T, L> {
    pub fn new(points: usize) -> Result<Self> {
        Ok(Self {
            steps: memory::filled((points - 1) * L, T::zero())?,
            variances: memory::filled(points * L, T::one())?,
            gains: memory::filled((points - 1) * L, T::zero())?,
        })
    }

    #[inline(always)]
    fn smooth(&mut self, unit: T, state: &mut State<T>) {
        let (steps, variances) = (self.steps.as_chunks::<L>().0, self.variances.as_chunks::<L>().0);
        let (slacks, fitted) = (state.slacks.as_chunks::<L>().0, state.entries.as_chunks_mut::<L>().0);
        let gains = self.gains.as_chunks_mut::<L>().0;
        let mut filters = Filters::new(variances[0]);
        for edge in 0..slacks.len() {
            let slack = slacks[edge];
            (fitted[edge], gains[edge]) =
                filters.advance(steps[edge], |lane| slack[lane] * unit, variances[edge + 1]);
        }
        let mut force = [T::zero(); L];
        for edge in (0..slacks.len()).rev() {
            let (mut entry, gain, slack) = (fitted[edge], gains[edge], slacks[edge]);
            for lane in 0..L {
                force[lane] = entry[lane] + gain[lane] * force[lane];
                entry[lane] = force[lane] * (slack[lane] * unit);
            }
            fitted[edge] = entry;
        }
    }
}

impl<T: Real, const L: usize> WeightedRidge for Lanes<T, L> {
    type Real = T;

    fn solve(&mut self, _: &Runtime, lam: f64, state: &mut State<T>) -> Result<bool> {
        simd::dispatch(
            #[inline(always)]
            || self.smooth(T::of(unit_spread(lam)), state),
        );
        Ok(true)
    }
}
