//! Losses whose least value on a run of rows follows from a few numbers.

use super::elementary::ln;
use crate::runtime::simd::{self, max};
use std::ops::Range;

/// A stabilised signal is only ever compared within blocks of this many points, from its first on.
pub const BLOCK: usize = 64;

/// Summaries whose costs are computed together.
const TILE: usize = 32;

/// The loss that another one equals, once its level is shifted or mirrored.
#[derive(Clone, Copy, PartialEq)]
pub enum Counted {
    Poisson,
    Binomial,
}

/// A summary of zeros stands for no row. Where there are several, they stand `stride` numbers apart.
pub trait Sufficient: Sync {
    /// The numbers in one summary.
    fn size(&self) -> usize;

    /// The levels that a run has.
    fn predictors(&self) -> usize;

    /// Writes the summary of each run between `bounds` to `out`.
    fn summarise(&self, bounds: &[usize], out: &mut [f64], stride: usize);

    fn join(&self, summary: &mut [f64], other: &[f64]) {
        summary.iter_mut().zip(other).for_each(|(own, other)| *own += other);
    }

    /// Joins `other` to each of the summaries.
    fn join_each(&self, summaries: &mut [f64], stride: usize, other: &[f64]) {
        let size = self.size();
        summaries.chunks_mut(stride).for_each(|own| self.join(&mut own[..size], &other[..size]));
    }

    /// Joins to each of the summaries all that stand before it.
    fn accumulate(&self, summaries: &mut [f64], stride: usize) {
        let size = self.size();
        summaries.chunks_mut(stride).reduce(|before, own| {
            self.join(&mut own[..size], &before[..size]);
            own
        });
    }

    /// Adds to `out` the least loss of each of the summaries, up to a sum over the rows.
    fn add_costs(&self, summaries: &[f64], stride: usize, out: &mut [f64]);

    /// The levels at which the cost is reached.
    fn levels(&self, summary: &[f64], out: &mut [f64]);

    /// A signal that moves with one predictor, and whose noise has about the variance 1 / weight at any level.
    fn stabilise(&self, predictor: usize, rows: Range<usize>, values: &mut [f64], weights: &mut [f64]);

    fn counted(&self) -> Option<Counted> {
        None
    }

    /// The events, and the exposure or the trials, under which [`Self::counted`] gives this summary's loss.
    fn as_counts(&self, summary: &[f64]) -> [f64; 2] {
        [summary[0], summary[1]]
    }
}

/// Several channels, with their summaries and their levels side by side.
pub struct Several<'a> {
    channels: Vec<(Box<dyn Sufficient + 'a>, Range<usize>)>,
}

impl<'a> Several<'a> {
    pub fn of(mut channels: Vec<Box<dyn Sufficient + 'a>>) -> Box<dyn Sufficient + 'a> {
        if channels.len() == 1 {
            return channels.swap_remove(0);
        }
        let mut end = 0;
        let placed = channels.into_iter().map(|channel| {
            let span = end..end + channel.size();
            end = span.end;
            (channel, span)
        });
        Box::new(Self { channels: placed.collect() })
    }
}

impl Sufficient for Several<'_> {
    fn size(&self) -> usize {
        self.channels.last().map_or(0, |last| last.1.end)
    }

    fn predictors(&self) -> usize {
        self.channels.iter().map(|(channel, _)| channel.predictors()).sum()
    }

    fn summarise(&self, bounds: &[usize], out: &mut [f64], stride: usize) {
        self.channels
            .iter()
            .for_each(|(channel, span)| channel.summarise(bounds, &mut out[span.start..], stride));
    }

    fn join(&self, summary: &mut [f64], other: &[f64]) {
        for (channel, span) in &self.channels {
            channel.join(&mut summary[span.clone()], &other[span.clone()]);
        }
    }

    fn join_each(&self, summaries: &mut [f64], stride: usize, other: &[f64]) {
        for (channel, span) in &self.channels {
            channel.join_each(
                summaries.get_mut(span.start..).unwrap_or_default(),
                stride,
                &other[span.clone()],
            );
        }
    }

    fn accumulate(&self, summaries: &mut [f64], stride: usize) {
        for (channel, span) in &self.channels {
            channel.accumulate(summaries.get_mut(span.start..).unwrap_or_default(), stride);
        }
    }

    fn add_costs(&self, summaries: &[f64], stride: usize, out: &mut [f64]) {
        for (channel, span) in &self.channels {
            channel.add_costs(summaries.get(span.start..).unwrap_or_default(), stride, out);
        }
    }

    fn levels(&self, summary: &[f64], mut out: &mut [f64]) {
        for (channel, span) in &self.channels {
            let (own, rest) = out.split_at_mut(channel.predictors());
            channel.levels(&summary[span.clone()], own);
            out = rest;
        }
    }

    fn stabilise(&self, mut predictor: usize, rows: Range<usize>, values: &mut [f64], weights: &mut [f64]) {
        for (channel, _) in &self.channels {
            if predictor < channel.predictors() {
                return channel.stabilise(predictor, rows, values, weights);
            }
            predictor -= channel.predictors();
        }
    }
}

/// The log level that stands for a rate or a probability of 0.
pub const NOTHING: f64 = -100.0;

/// log x, which stays finite at 0 so that no branch has to keep 0 log 0 at 0.
#[inline(always)]
pub(super) fn finite_ln(x: f64) -> f64 {
    ln(max(x, f64::MIN_POSITIVE))
}

/// x log(x / whole), which is 0 at 0.
#[inline(always)]
pub(super) fn entropy(x: f64, whole: f64) -> f64 {
    max(x, 0.0) * finite_ln(x / whole)
}

/// [`Sufficient::add_costs`] for a formula in two numbers of each summary, in SIMD lanes.
#[inline(always)]
pub(super) fn add_formula(
    summaries: &[f64],
    stride: usize,
    out: &mut [f64],
    pick: impl Fn(&[f64]) -> (f64, f64),
    formula: impl Fn(f64, f64) -> f64,
) {
    simd::dispatch(
        #[inline(always)]
        || {
            let (mut first, mut second) = ([1.0; TILE], [1.0; TILE]);
            for (tile, out) in out.chunks_mut(TILE).enumerate() {
                for i in 0..out.len() {
                    (first[i], second[i]) = pick(&summaries[(tile * TILE + i) * stride..]);
                }
                // Whole vectors, since a remainder would take longer than they do.
                for i in 0..out.len().next_multiple_of(4).min(TILE) {
                    first[i] = formula(first[i], second[i]);
                }
                out.iter_mut().zip(&first).for_each(|(out, cost)| *out += cost);
            }
        },
    )
}
