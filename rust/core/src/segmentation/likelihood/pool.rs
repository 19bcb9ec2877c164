//! Every segment that has been fitted, and the best segmentation that they add up to.

use super::channel::{Channel, placed};
use super::levels::{self, Precision};
use super::tabulated;
use crate::Result;
use crate::runtime::{Runtime, memory};
use crate::segmentation::noise::median;
use crate::segmentation::request::Cut;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

/// Up to this length, a segment's own median is a better start than a neighbour's level.
const FEW_ROWS: usize = 64;
/// A path must be cheaper by this share of the penalty to replace another, so that rounding decides no tie.
const TIE: f64 = 1e-9;
const FINAL: Precision = Precision { tolerance: 1e-15, most_steps: 200 };

/// Rows, with a level for each predictor of each channel.
#[derive(Clone)]
pub struct Segment {
    pub ends: [usize; 2],
    pub levels: Vec<f64>,
    pub curvatures: Vec<f64>,
    pub loss: f64,
    pub settled: bool,
}

impl Segment {
    pub fn rows(&self) -> Range<usize> {
        self.ends[0]..self.ends[1]
    }

    pub fn middle(&self) -> usize {
        self.ends[0].midpoint(self.ends[1])
    }

    /// About what each row would lose at other levels.
    pub fn divergence(&self, levels: &[f64]) -> f64 {
        let terms = self.levels.iter().zip(levels).zip(&self.curvatures);
        terms.map(|((own, other), bend)| 0.5 * bend * (own - other).powi(2)).sum::<f64>()
            / self.rows().len() as f64
    }
}

/// The place in a segmentation of the segment that holds `row`.
pub fn holder(segments: &[Segment], row: usize) -> usize {
    segments.partition_point(|segment| segment.ends[1] <= row)
}

/// Rows, and the levels from which to fit them.
pub type Guess = ([usize; 2], Vec<f64>);

/// What is known of a channel's levels before any fit.
#[derive(Clone)]
pub struct Bearings {
    /// A modest change of level.
    pub unit: f64,
    /// Under a loss of the residual, each row's own best level. Otherwise empty.
    pub row_levels: Vec<f64>,
}

/// A rough segmentation, with a row of levels for each segment at which the loss is finite.
pub struct Pilot {
    pub breakpoints: Vec<usize>,
    pub levels: Vec<f64>,
    pub bearings: Vec<Bearings>,
}

pub fn guesses(bounds: &[usize], levels: &[f64]) -> Result<Vec<Guess>> {
    let rows = levels.chunks_exact(levels.len() / (bounds.len() - 1));
    memory::collect(bounds.windows(2).zip(rows).map(|(ends, levels)| ([ends[0], ends[1]], levels.to_vec())))
}

/// The runs between `bounds`, each at the level that `fit` has in its middle.
pub fn guesses_from(bounds: &[usize], fit: &[Segment]) -> Result<Vec<Guess>> {
    let guess =
        |ends: &[usize]| ([ends[0], ends[1]], fit[holder(fit, ends[0].midpoint(ends[1]))].levels.clone());
    memory::collect(bounds.windows(2).map(guess))
}

pub struct Pool<'a> {
    pub runtime: &'a Runtime<'a>,
    pub channels: &'a [Channel<'a>],
    pub bearings: &'a [Bearings],
    pub segments: BTreeMap<[usize; 2], Segment>,
}

impl Pool<'_> {
    /// Fits segments, without keeping them. `fresh` says that the levels are only guesses.
    pub fn fit(&self, guesses: &[Guess], precision: Precision, fresh: bool) -> Result<Vec<Segment>> {
        let runs = memory::collect(guesses.iter().map(|guess| guess.0))?;
        let empty =
            |&ends| Segment { ends, levels: Vec::new(), curvatures: Vec::new(), loss: 0.0, settled: true };
        let mut segments = memory::collect(runs.iter().map(empty))?;
        for ((channel, places), Bearings { unit, row_levels }) in placed(self.channels).zip(self.bearings) {
            let starts = guesses.iter().map(|([start, end], levels)| match row_levels.get(*start..*end) {
                Some(own) if fresh && own.len() <= FEW_ROWS => vec![median(&mut own.to_vec())],
                _ => levels[places.clone()].to_vec(),
            });
            let fitted = levels::fit(self.runtime, channel, &runs, starts, *unit, precision)?;
            for (segment, own) in segments.iter_mut().zip(fitted) {
                segment.levels.extend(own.level);
                segment.curvatures.extend(own.curvature);
                (segment.loss, segment.settled) = (segment.loss + own.loss, segment.settled && own.settled);
            }
        }
        Ok(segments)
    }

    /// The segments as an answer, with their levels to the last digits.
    pub fn finish(&self, guesses: &[Guess]) -> Result<Cut> {
        let fit = self.fit(guesses, FINAL, false)?;
        Ok(Cut {
            breakpoints: memory::collect(fit.iter().skip(1).map(|segment| segment.ends[0]))?,
            loss: fit.iter().map(|segment| segment.loss).sum(),
            converged: fit.iter().all(|segment| segment.settled),
            levels: memory::concat(memory::collect(fit.into_iter().map(|segment| segment.levels))?)?,
            ..Cut::default()
        })
    }

    /// Fits and keeps those that are new, and counts them.
    pub fn add(&mut self, mut guesses: Vec<Guess>, precision: Precision) -> Result<usize> {
        guesses.retain(|guess| !self.segments.contains_key(&guess.0));
        guesses.sort_by_key(|guess| guess.0);
        guesses.dedup_by_key(|guess| guess.0);
        memory::ensure(guesses.len() * 4 * size_of::<Segment>())?;
        let fitted = self.fit(&guesses, precision, true)?;
        self.segments.extend(fitted.into_iter().map(|segment| (segment.ends, segment)));
        Ok(guesses.len())
    }

    /// Levels for a table of one channel, which has one predictor.
    pub fn nodes(
        &self,
        fit: &[Segment],
        index: usize,
        place: usize,
        bounds: &[usize],
        precision: Precision,
    ) -> Result<Vec<f64>> {
        let (Bearings { unit, row_levels }, channel) = (&self.bearings[index], &self.channels[index]);
        let segments = memory::collect(fit.iter().map(|own| own.levels[place]))?;
        let runs = memory::collect(bounds.windows(2).map(|ends| [ends[0], ends[1]]))?;
        let starts =
            runs.iter().map(|run| vec![*row_levels.get(run[0]).unwrap_or(&segments[holder(fit, run[0])])]);
        let cells = levels::fit(self.runtime, channel, &runs, starts, *unit, precision)?;
        tabulated::nodes(&segments, &memory::collect(cells.iter().map(|cell| cell.level[0]))?, *unit)
    }

    /// The segments between `bounds`, all of which must have been added.
    pub fn between(&self, bounds: &[usize]) -> Result<Vec<Segment>> {
        memory::collect(bounds.windows(2).map(|ends| self.segments[&[ends[0], ends[1]]].clone()))
    }

    /// The bounds of the cheapest chain of segments from 0 to `len`, if any has a finite loss.
    pub fn cheapest(&self, len: usize, penalty: f64, min_size: usize) -> Result<Option<Vec<usize>>> {
        let mut reached = HashMap::from([(0, (0.0, 0))]);
        for (&[start, end], segment) in
            self.segments.iter().filter(|own| own.1.rows().len() >= min_size.min(len))
        {
            let Some(&(before, _)) = reached.get(&start) else { continue };
            let cost = before + segment.loss + penalty;
            if cost < reached.get(&end).map_or(f64::INFINITY, |other| other.0 - TIE * penalty.min(1.0)) {
                reached.insert(end, (cost, start));
            }
        }
        let (mut bounds, mut end) = (vec![len], len);
        while end > 0 {
            let Some(&(_, start)) = reached.get(&end) else { return Ok(None) };
            memory::push(&mut bounds, start)?;
            end = start;
        }
        bounds.reverse();
        Ok(Some(bounds))
    }
}
