//! The cost of a segment without a closed form, from the loss at a few levels that suit its neighbourhood.
//!
//! An anchor is a level with a window of rows. A segment within the window costs its loss at that level,
//! less a small Newton gain. A segment that has been fitted costs what the fit found.

use super::channel::{Probe, placed};
use super::pool::Pool;
use crate::Result;
use crate::runtime::memory;
use crate::runtime::simd::min;
use crate::segmentation::pelt::Growing;
use std::ops::Range;

/// The Newton gain is trusted up to this share of the penalty, and this much more for each row.
const TRUSTED: f64 = 0.1;
const TRUSTED_A_ROW: f64 = 1e-3;
/// More starts than lie near one breakpoint, so that some are left for the next.
const BEAM: usize = 96;

pub struct Anchor {
    pub window: [usize; 2],
    /// Of all channels, or of `channel` alone.
    pub levels: Vec<f64>,
    pub channel: Option<usize>,
}

/// One anchor in one channel: its cells, and where the sums of the first stand.
struct Coverage {
    channel: usize,
    cells: Range<usize>,
    at: usize,
}

pub struct Anchored {
    bounds: Vec<usize>,
    /// For each channel, its predictors, the numbers for each cell, and the sums.
    tables: Vec<(usize, usize, Vec<f64>)>,
    spans: Vec<Coverage>,
    /// For each cell, its spans in the order of the channels.
    covering: Vec<Vec<u32>>,
    /// The fitted segments as their first cell, their last cell and their loss, in order.
    known: Vec<(usize, usize, f64)>,
    penalty: f64,
    /// Taken off the cost of a segment that has not been fitted, so that close rivals get their turn.
    curiosity: f64,
}

pub struct Growth {
    first: usize,
    spans: Vec<u32>,
    /// For each of those, the sums of the value, the gradients and the curvatures.
    totals: Vec<f64>,
    known: usize,
}

impl Anchored {
    /// The windows' ends must be among `bounds`.
    pub fn new(
        pool: &Pool,
        anchors: &[Anchor],
        bounds: Vec<usize>,
        penalty: f64,
        curiosity: f64,
    ) -> Result<Self> {
        let (mut tables, mut spans) = (Vec::new(), Vec::new());
        let mut covering = memory::filled(bounds.len() - 1, Vec::new())?;
        for (index, (channel, places)) in placed(pool.channels).enumerate() {
            let (mut probes, mut at) = (Vec::new(), 0);
            for anchor in anchors.iter().filter(|anchor| anchor.channel.is_none_or(|own| own == index)) {
                let [first, end] = anchor.window.map(|row| bounds.partition_point(|&bound| bound < row));
                let level =
                    if anchor.channel.is_some() { &anchor.levels } else { &anchor.levels[places.clone()] };
                memory::push(&mut probes, Probe { bounds: &bounds[first..=end], level })?;
                covering[first..end].iter_mut().try_for_each(|own| memory::push(own, spans.len() as u32))?;
                memory::push(&mut spans, Coverage { channel: index, cells: first..end, at })?;
                at += (end - first) * channel.stride();
            }
            tables.push((places.len(), channel.stride(), channel.sums(pool.runtime, &probes)?));
        }
        let cell = |row: usize| bounds.binary_search(&row).ok();
        let known = pool
            .segments
            .values()
            .filter_map(|own| Some((cell(own.ends[0])?, cell(own.ends[1])? - 1, own.loss)));
        Ok(Self { known: memory::collect(known)?, bounds, tables, spans, covering, penalty, curiosity })
    }
}

impl Growing for Anchored {
    type Runs = Vec<Growth>;

    fn bounds(&self) -> &[usize] {
        &self.bounds
    }

    fn beam(&self) -> usize {
        BEAM
    }

    fn drops_twins(&self) -> bool {
        true
    }

    fn open(&self, runs: &mut Vec<Growth>, first: usize) -> Result<()> {
        let spans = self.covering[first].clone();
        let size = spans.iter().map(|&span| 1 + 2 * self.tables[self.spans[span as usize].channel].0).sum();
        let known = self.known.partition_point(|own| own.0 < first);
        memory::push(runs, Growth { first, spans, totals: vec![0.0; size], known })
    }

    fn close(&self, runs: &mut Vec<Growth>, place: usize) {
        runs.remove(place);
    }

    fn extend(&self, runs: &mut Vec<Growth>, cell: usize, costs: &mut [f64]) {
        runs.iter_mut().zip(costs).for_each(|(run, cost)| *cost = self.extend_run(run, cell));
    }
}

impl Anchored {
    #[inline(always)]
    fn extend_run(&self, run: &mut Growth, cell: usize) -> f64 {
        let trusted = self.penalty
            * (TRUSTED + TRUSTED_A_ROW * (self.bounds[cell + 1] - self.bounds[run.first]) as f64);
        let (mut cost, mut least, mut channel, mut rest) =
            (-self.curiosity, f64::INFINITY, 0, &mut run.totals[..]);
        for &span in &run.spans {
            let span = &self.spans[span as usize];
            while channel < span.channel {
                (cost, least, channel) = (cost + least, f64::INFINITY, channel + 1);
            }
            let (count, stride, ref sums) = self.tables[channel];
            let totals;
            (totals, rest) = rest.split_at_mut(1 + 2 * count);
            if cell < span.cells.end {
                let own = &sums[span.at + (cell - span.cells.start) * stride..][..totals.len()];
                let mut gain = 0.0;
                totals[0] += own[0];
                for k in 1..=count {
                    (totals[k], totals[count + k]) = (totals[k] + own[k], totals[count + k] + own[count + k]);
                    gain += totals[k] * totals[k] / (2.0 * totals[count + k] + f64::MIN_POSITIVE);
                }
                // A NaN loses.
                least = min(totals[0] - min(gain, trusted), least);
            }
        }
        if let Some(&(_, _, loss)) =
            self.known.get(run.known).filter(|own| (own.0, own.1) == (run.first, cell))
        {
            run.known += 1;
            return loss;
        }
        if channel + 1 == self.tables.len() { cost + least } else { f64::INFINITY }
    }
}
