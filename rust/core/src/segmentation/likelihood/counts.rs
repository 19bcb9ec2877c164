//! The exact programme for the losses that are Poisson's or the binomial's in some level.

use crate::Result;
use crate::contrasts::{Counted, NOTHING};
use crate::runtime::{Runtime, memory};
use crate::segmentation::cells::Cells;
use crate::segmentation::costs::Effort;
use crate::segmentation::loss::{Loss, sublevel};
use crate::segmentation::request::Goal;
use crate::segmentation::summaries::Summaries;

/// The best breakpoints among the bounds of `cells`, by functional pruning, if their loss allows that.
pub fn choose(
    runtime: &Runtime,
    cells: &Summaries,
    goal: Goal,
    min_size: usize,
) -> Result<Option<Vec<usize>>> {
    match cells.statistics.counted() {
        Some(Counted::Poisson) => goal.among(runtime, &counts::<false>(cells)?, min_size, Effort::Exact),
        Some(Counted::Binomial) => goal.among(runtime, &counts::<true>(cells)?, min_size, Effort::Exact),
        None => Ok(None),
    }
}

fn counts<const BINOMIAL: bool>(cells: &Summaries) -> Result<Cells<Counts<BINOMIAL>>> {
    let pairs = cells.cells().map(|cell| cells.statistics.as_counts(cell));
    let losses = memory::collect(pairs.map(|[events, exposure]| Counts { exposure, events, floor: 0.0 }))?;
    Ok(Cells { bounds: memory::copy(&cells.bounds)?, losses })
}

/// Events over an exposure: Poisson counts, or with `BINOMIAL`, successes in trials.
#[derive(Clone, Copy)]
struct Counts<const BINOMIAL: bool> {
    exposure: f64,
    events: f64,
    floor: f64,
}

/// The log-likelihood that `events` lose when their rate is that of a larger whole.
fn divergence(events: f64, exposure: f64, all_events: f64, all_exposure: f64) -> f64 {
    if events > 0.0 { events * ((events * all_exposure) / (exposure * all_events)).ln() } else { 0.0 }
}

impl<const BINOMIAL: bool> Counts<BINOMIAL> {
    fn failures(&self) -> f64 {
        (self.exposure - self.events).max(0.0)
    }

    fn curve(&self, level: f64) -> (f64, f64) {
        let (loss, expected) = if BINOMIAL {
            let (success, failure) = (1.0 / (1.0 + (-level).exp()), 1.0 / (1.0 + level.exp()));
            let loss = divergence(self.events, self.exposure, success, 1.0)
                + divergence(self.failures(), self.exposure, failure, 1.0);
            (loss, self.exposure * success)
        } else {
            let rate = level.exp();
            (
                divergence(self.events, self.exposure, rate, 1.0) + self.exposure * rate - self.events,
                self.exposure * rate,
            )
        };
        (self.floor + 2.0 * loss, 2.0 * (expected - self.events))
    }
}

impl<const BINOMIAL: bool> Loss for Counts<BINOMIAL> {
    fn constant(value: f64) -> Self {
        Self { exposure: 0.0, events: 0.0, floor: value }
    }

    fn join(&self, other: &Self) -> Self {
        let mut whole = Self {
            exposure: self.exposure + other.exposure,
            events: self.events + other.events,
            floor: self.floor + other.floor,
        };
        for part in [self, other] {
            whole.floor += 2.0 * divergence(part.events, part.exposure, whole.events, whole.exposure);
            if BINOMIAL && whole.failures() > 0.0 {
                whole.floor +=
                    2.0 * divergence(part.failures(), part.exposure, whole.failures(), whole.exposure);
            }
        }
        whole
    }

    fn minimum(&self) -> f64 {
        self.floor
    }

    fn level(&self) -> f64 {
        (self.events / if BINOMIAL { self.failures() } else { self.exposure }).ln().clamp(NOTHING, -NOTHING)
    }

    fn at_most(&self, bound: f64, low: f64, high: f64) -> (f64, f64) {
        sublevel(self, |level| self.curve(level), bound, low, high)
    }
}
