//! Losses whose least value on a run of rows follows from a few numbers.

use std::ops::Range;

/// A stabilised signal is only ever compared within blocks of this many points, from its first on.
pub const BLOCK: usize = 64;

/// The loss that another one equals, once its level is shifted or mirrored.
#[derive(Clone, Copy, PartialEq)]
pub enum Counted {
    Poisson,
    Binomial,
}

/// A summary of zeros stands for no row.
pub trait Sufficient: Sync {
    /// The numbers in one summary.
    fn size(&self) -> usize;

    /// The levels that a run has.
    fn predictors(&self) -> usize;

    /// Writes the summary of each run between `bounds` to `out`, `stride` numbers apart.
    fn summarise(&self, bounds: &[usize], out: &mut [f64], stride: usize);

    fn join(&self, summary: &mut [f64], other: &[f64]) {
        summary.iter_mut().zip(other).for_each(|(own, other)| *own += other);
    }

    /// The least loss, up to a sum over the rows.
    fn cost(&self, summary: &[f64]) -> f64;

    /// Joins, and gives the new cost.
    fn extend(&self, summary: &mut [f64], other: &[f64]) -> f64 {
        self.join(summary, other);
        self.cost(summary)
    }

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

    fn cost(&self, summary: &[f64]) -> f64 {
        self.channels.iter().map(|(channel, span)| channel.cost(&summary[span.clone()])).sum()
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

/// x log(x / whole), which is 0 at 0.
#[inline(always)]
pub(super) fn entropy(x: f64, whole: f64) -> f64 {
    if x > 0.0 { x * (x / whole).ln() } else { 0.0 }
}
