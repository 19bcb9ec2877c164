//! The exponential families on a run of rows: events over an exposure.

use super::elementary::{exp, ln, ln_1p};
use super::families::Family;
use super::sufficient::{Counted, NOTHING, Sufficient, add_formula, entropy, finite_ln};
use crate::runtime::simd::{self, max, min};
use crate::runtime::tiles;
use std::f64::consts::SQRT_2;
use std::ops::Range;

/// Rows whose terms are computed together, on the stack.
const TILE: usize = 128;
/// Added to the successes and to the failures. It gives a single fair trial the variance 1.
const PSEUDO_COUNT: f64 = 1.0 / 16.0;

pub struct Rates<'a> {
    family: Family,
    y: &'a [f64],
    weights: Option<&'a [f64]>,
    trials: Option<&'a [f64]>,
    offset: Option<&'a [f64]>,
}

impl<'a> Rates<'a> {
    pub fn new(
        family: Family,
        y: &'a [f64],
        weights: Option<&'a [f64]>,
        trials: Option<&'a [f64]>,
        offset: Option<&'a [f64]>,
    ) -> Option<Self> {
        let closed = match family {
            Family::Poisson | Family::QuasiPoisson { .. } | Family::Gamma { .. } | Family::Tweedie { .. } => {
                true
            }
            Family::Binomial | Family::NegativeBinomial { .. } => offset.is_none(),
            _ => false,
        };
        closed.then_some(Self { family, y, weights, trials, offset })
    }

    /// The power of the mean that the variance grows with, and its factor.
    fn variance(&self) -> (f64, f64) {
        match self.family {
            Family::QuasiPoisson { dispersion } => (1.0, dispersion),
            Family::Gamma { shape } => (2.0, shape.recip()),
            Family::Tweedie { power, dispersion, .. } => (power, dispersion),
            _ => (1.0, 1.0),
        }
    }

    /// Each row's weighted events and exposure, over the dispersion. Their sums' ratio is the best mean.
    #[inline(always)]
    fn terms(&self, rows: Range<usize>, events: &mut [f64], exposure: &mut [f64]) {
        let (power, dispersion) = self.variance();
        let (events, exposure, precision) =
            (&mut events[..rows.len()], &mut exposure[..rows.len()], dispersion.recip());
        match self.weights {
            Some(weights) => {
                exposure.iter_mut().zip(&weights[rows.clone()]).for_each(|(own, w)| *own = w * precision)
            }
            None => exposure.fill(precision),
        }
        for ((events, exposure), y) in events.iter_mut().zip(&*exposure).zip(&self.y[rows.clone()]) {
            *events = exposure * y;
        }
        if let Some(trials) = self.trials {
            exposure.iter_mut().zip(&trials[rows.clone()]).for_each(|(own, trials)| *own *= trials);
        }
        let Some(offset) = self.offset else { return };
        for (terms, factor) in [(events, 1.0 - power), (exposure, 2.0 - power)] {
            if factor != 0.0 {
                terms
                    .iter_mut()
                    .zip(&offset[rows.clone()])
                    .for_each(|(own, offset)| *own *= exp(factor * offset));
            }
        }
    }
}

impl Sufficient for Rates<'_> {
    fn size(&self) -> usize {
        2
    }

    fn predictors(&self) -> usize {
        1
    }

    fn summarise(&self, bounds: &[usize], out: &mut [f64], stride: usize) {
        let (mut events, mut exposure, mut run, mut sums) = ([0.0; TILE], [0.0; TILE], 0, [0.0; 2]);
        let of_points = bounds[bounds.len() - 1] - bounds[0] == bounds.len() - 1;
        simd::dispatch(
            #[inline(always)]
            || {
                for tile in tiles(bounds[0]..bounds[bounds.len() - 1], TILE) {
                    self.terms(tile.clone(), &mut events, &mut exposure);
                    if of_points {
                        for i in 0..tile.len() {
                            out[(run + i) * stride..][..2].copy_from_slice(&[events[i], exposure[i]]);
                        }
                        run += tile.len();
                        continue;
                    }
                    let mut start = tile.start;
                    while start < tile.end {
                        let end = bounds[run + 1].min(tile.end);
                        for (sum, terms) in sums.iter_mut().zip([&events, &exposure]) {
                            let terms = &terms[start - tile.start..end - tile.start];
                            *sum += simd::sum_pairs(terms, terms, |term, _| term);
                        }
                        if end == bounds[run + 1] {
                            out[run * stride..][..2].copy_from_slice(&std::mem::take(&mut sums));
                            run += 1;
                        }
                        start = end;
                    }
                }
            },
        )
    }

    fn accumulate(&self, summaries: &mut [f64], stride: usize) {
        // Sums that stay in registers need not wait for memory.
        let (mut events, mut exposure) = (0.0, 0.0);
        for own in summaries.chunks_mut(stride) {
            (events, exposure) = (events + own[0], exposure + own[1]);
            (own[0], own[1]) = (events, exposure);
        }
    }

    fn add_costs(&self, summaries: &[f64], stride: usize, out: &mut [f64]) {
        macro_rules! add {
            (|$events:ident, $exposure:ident| $cost:expr) => {
                add_formula(
                    summaries,
                    stride,
                    out,
                    |own| (own[0], own[1]),
                    #[inline(always)]
                    |$events, $exposure| {
                        let cost = $cost;
                        if $events > 0.0 { cost } else { 0.0 }
                    },
                )
            };
        }
        match self.family {
            Family::Binomial => {
                add!(|events, trials| -2.0 * (entropy(events, trials) + entropy(trials - events, trials)))
            }
            Family::NegativeBinomial { alpha } => {
                let size = alpha.recip();
                add!(|events, exposure| {
                    let excess = alpha * events / exposure;
                    2.0 * ((events + exposure * size) * ln_1p(excess) - events * finite_ln(excess))
                })
            }
            Family::Gamma { .. } => add!(|events, exposure| 2.0 * exposure * finite_ln(events / exposure)),
            Family::Tweedie { power, .. } => {
                let factor = -2.0 / ((1.0 - power) * (2.0 - power));
                add!(|events, exposure| factor * exposure * exp((2.0 - power) * finite_ln(events / exposure)))
            }
            _ => add!(|events, exposure| -2.0 * entropy(events, exposure)),
        }
    }

    fn levels(&self, summary: &[f64], out: &mut [f64]) {
        let (events, exposure) = (summary[0], summary[1]);
        let others = if self.family == Family::Binomial { (exposure - events).max(0.0) } else { exposure };
        let level = (events / others).ln();
        out[0] = match level {
            _ if level.is_finite() => level,
            // Near a power of 2, the loss of zeros vanishes ever more slowly.
            _ if level < 0.0 => (NOTHING / (2.0 - self.variance().0)).max(7.0 * NOTHING),
            _ if level > 0.0 => -NOTHING,
            _ => 0.0,
        };
    }

    fn stabilise(&self, _: usize, rows: Range<usize>, values: &mut [f64], weights: &mut [f64]) {
        simd::dispatch(
            #[inline(always)]
            || {
                self.terms(rows, values, weights);
                let points = values.iter_mut().zip(weights);
                let rate = |events: f64, exposure: f64| max(events / max(exposure, 1e-300), 1e-300);
                match self.family {
                    Family::Binomial => points.for_each(|(value, trials)| {
                        let share = min((*value + PSEUDO_COUNT) / (*trials + 2.0 * PSEUDO_COUNT), 1.0);
                        *value = SQRT_2 * (share.sqrt() - (1.0 - share).sqrt());
                    }),
                    Family::NegativeBinomial { alpha } => points.for_each(|(value, weight)| {
                        let excess = alpha * rate(*value, *weight);
                        *value = 2.0 * ln(excess.sqrt() + (1.0 + excess).sqrt()) / alpha.sqrt();
                    }),
                    // The log of a gamma variable has the variance 1 / shape only if the shape is large.
                    Family::Gamma { shape } => points.for_each(|(value, weight)| {
                        (*value, *weight) = (ln(rate(*value, *weight)), *weight * shape / (shape + 0.5));
                    }),
                    Family::Tweedie { power, .. } => points.for_each(|(value, weight)| {
                        *value = exp((1.0 - 0.5 * power) * ln(rate(*value, *weight))) / (1.0 - 0.5 * power);
                    }),
                    _ => points.for_each(|(value, weight)| *value = 2.0 * rate(*value, *weight).sqrt()),
                }
            },
        )
    }

    fn counted(&self) -> Option<Counted> {
        match self.family {
            Family::Poisson | Family::QuasiPoisson { .. } | Family::Gamma { .. } => Some(Counted::Poisson),
            Family::Binomial | Family::NegativeBinomial { .. } => Some(Counted::Binomial),
            _ => None,
        }
    }

    fn as_counts(&self, summary: &[f64]) -> [f64; 2] {
        match self.family {
            Family::Gamma { .. } => [summary[1], summary[0]],
            Family::NegativeBinomial { alpha } => [summary[0], summary[0] + summary[1] / alpha],
            _ => [summary[0], summary[1]],
        }
    }
}
