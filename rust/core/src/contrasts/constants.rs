//! The terms of the built-in losses that do not depend on eta.

use super::elementary::{exp, ln};
use super::families::Family;
use crate::runtime::simd::{self, max};
use libm::lgamma;
use std::f64::consts::{PI, TAU};

/// Counts repeat, so a function of them is remembered in this many slots.
const SLOTS: usize = 1 << 12;
/// Beyond this count Poisson's term comes from Stirling's series, since the plain formula would cancel.
const STIRLING: f64 = 1e3;

/// log y, and 0 where y is.
pub fn write_logs(y: &[f64], out: &mut [f64]) {
    simd::dispatch(
        #[inline(always)]
        || {
            for (out, &y) in out.iter_mut().zip(y) {
                let log = ln(max(y, f64::MIN_POSITIVE));
                *out = if y > 0.0 { log } else { 0.0 };
            }
        },
    )
}

pub struct Constants {
    family: Family,
    /// A count, and [`Self::of_count`] there.
    slots: Vec<(f64, f64)>,
}

impl Constants {
    pub fn new(family: Family, rows: usize) -> Self {
        let counts = matches!(family, Family::Binomial | Family::Poisson | Family::NegativeBinomial { .. });
        let slots = if counts { rows.next_power_of_two().min(SLOTS) } else { 0 };
        Self { family, slots: vec![(f64::NAN, 0.0); slots] }
    }

    #[cold]
    fn of_count(&self, y: f64) -> f64 {
        match self.family {
            Family::Poisson if y == 0.0 => 0.0,
            Family::Poisson if y > STIRLING => (TAU * y).ln() + 1.0 / (6.0 * y) - 1.0 / (180.0 * y * y * y),
            Family::Poisson => 2.0 * (lgamma(y + 1.0) + y - y * y.ln()),
            Family::NegativeBinomial { alpha } => {
                2.0 * (lgamma(y + 1.0) + lgamma(1.0 / alpha) - lgamma(y + 1.0 / alpha))
            }
            _ => 2.0 * lgamma(y + 1.0),
        }
    }

    #[inline(always)]
    fn remembered(&mut self, y: f64) -> f64 {
        // The sum leaves the whole number in the low bits.
        let place = (y + (1u64 << 52) as f64).to_bits() as usize & (self.slots.len() - 1);
        if self.slots[place].0 != y {
            self.slots[place] = (y, self.of_count(y));
        }
        self.slots[place].1
    }

    /// Writes each row's term, without its weight.
    pub fn fill(&mut self, y: &[f64], trials: Option<&[f64]>, out: &mut [f64]) {
        let out = &mut out[..y.len()];
        match self.family {
            Family::Gaussian { .. } | Family::Huber { .. } => out.fill(0.0),
            Family::QuasiPoisson { dispersion } => out.fill(dispersion.ln()),
            Family::Quantile { level, scale, .. } => out.fill(2.0 * (scale / (level * (1.0 - level))).ln()),
            Family::StudentT { df, sigma, .. } => {
                out.fill((df * PI).ln() + 2.0 * (sigma.ln() + lgamma(0.5 * df) - lgamma(0.5 * (df + 1.0))))
            }
            Family::Poisson | Family::NegativeBinomial { .. } => {
                out.iter_mut().zip(y).for_each(|(out, &y)| *out = self.remembered(y))
            }
            Family::Binomial => {
                for (i, (out, &y)) in out.iter_mut().zip(y).enumerate() {
                    let trials = trials.map_or(1.0, |all| all[i]);
                    *out = self.remembered(y) + self.remembered(trials - y) - self.remembered(trials);
                }
            }
            Family::Gamma { shape } => {
                let common = lgamma(shape) - shape * shape.ln();
                write_logs(y, out);
                out.iter_mut().for_each(|log| *log = 2.0 * (common + *log));
            }
            Family::Tweedie { power, dispersion, .. } => {
                let (factor, common) = (2.0 / ((1.0 - power) * (2.0 - power) * dispersion), dispersion.ln());
                write_logs(y, out);
                simd::dispatch(
                    #[inline(always)]
                    || {
                        for (log, &y) in out.iter_mut().zip(y) {
                            let saturated = factor * exp((2.0 - power) * *log);
                            *log = common + if y > 0.0 { saturated } else { 0.0 };
                        }
                    },
                )
            }
        }
    }
}
