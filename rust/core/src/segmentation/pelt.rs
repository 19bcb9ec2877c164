//! Pruning by cost alone (PELT), for segments with more than one level.

use super::costs::{Best, Costs, Effort, Pass};
use crate::Result;
use crate::runtime::{Runtime, memory};

/// Under a beam, this many of the youngest starts stay. They have had no time to show their worth.
const SHELTERED: usize = 8;

/// Two starts are twins once the later one has outlived their distance this many times. Whatever follows
/// then hardly changes which is better, so the one that trails by this share of the penalty is dropped. The
/// share shrinks with the root of their distance over their age.
const TWINS: usize = 2;
const TRAILING: f64 = 0.15;

/// Costs that are found by letting a run grow, cell by cell.
pub trait Growing {
    type Run;

    fn bounds(&self) -> &[usize];

    /// The starts that [`Effort::Linear`] keeps.
    fn beam(&self) -> usize;

    /// The empty run at bound `start`.
    fn open(&self, start: usize) -> Self::Run;

    /// Adds the next cell, and gives the run's cost.
    fn extend(&self, run: &mut Self::Run, cell: usize) -> f64;
}

pub struct Pelt<'a, G>(pub &'a G);

impl<G: Growing> Costs for Pelt<'_, G> {
    fn bounds(&self) -> &[usize] {
        self.0.bounds()
    }

    fn loss_of(&self, breakpoints: &[usize]) -> f64 {
        let (bounds, mut cell) = (self.bounds(), 0);
        let cost = |&end: &usize| {
            let (mut run, mut cost) = (self.0.open(cell), 0.0);
            while bounds[cell] < end {
                (cost, cell) = (self.0.extend(&mut run, cell), cell + 1);
            }
            cost
        };
        breakpoints.iter().chain(bounds.last()).map(cost).sum()
    }

    fn pass<'a>(&'a self, runtime: &'a Runtime, min_size: usize, effort: Effort) -> impl Pass + 'a {
        let beam = if effort == Effort::Linear { self.0.beam() } else { usize::MAX };
        Starts { runtime, costs: self.0, min_size, beam, penalty: None, alive: Vec::new(), absorbed: 0 }
    }
}

struct Start<R> {
    bound: usize,
    entry: f64,
    /// The entry plus the run's cost.
    total: f64,
    run: R,
    /// The position from which a later start is both allowed and known to be better.
    beaten_from: usize,
}

struct Starts<'a, G: Growing> {
    runtime: &'a Runtime<'a>,
    costs: &'a G,
    min_size: usize,
    beam: usize,
    /// Known only where the effort is linear and breakpoints have a price.
    penalty: Option<f64>,
    alive: Vec<Start<G::Run>>,
    absorbed: usize,
}

impl<G: Growing> Starts<'_, G> {
    fn absorb(&mut self, cell: usize, entry: f64) -> Result<Best> {
        let Self { costs, min_size, .. } = *self;
        let (bounds, mut best) = (costs.bounds(), Best::NONE);
        let position = bounds[cell + 1];
        if cell.is_multiple_of(16) {
            self.runtime.check()?;
        }
        let reach = bounds[cell].saturating_add(min_size);
        self.alive.retain_mut(|start| {
            if start.total >= entry {
                start.beaten_from = start.beaten_from.min(reach);
            }
            start.beaten_from > position
        });
        if entry < f64::INFINITY {
            let fresh =
                Start { bound: cell, entry, total: entry, run: costs.open(cell), beaten_from: usize::MAX };
            memory::push(&mut self.alive, fresh)?;
        }
        let (mut worst, mortal) = ((f64::NEG_INFINITY, 0), self.alive.len().saturating_sub(SHELTERED));
        for (place, start) in self.alive.iter_mut().enumerate() {
            start.total = start.entry + costs.extend(&mut start.run, cell);
            if position - bounds[start.bound] >= min_size {
                best.offer(start.total, start.bound);
                worst = if place < mortal && start.total > worst.0 { (start.total, place) } else { worst };
            }
        }
        if self.alive.len() > self.beam && worst.0 > best.cost {
            self.alive.remove(worst.1);
        }
        if let Some(penalty) = self.penalty {
            self.doom_twins(position, TRAILING * penalty);
        }
        Ok(best)
    }

    fn doom_twins(&mut self, position: usize, margin: f64) {
        let (bounds, mut kept) = (self.costs.bounds(), 0);
        for later in 1..self.alive.len() {
            let (first, second) = (&self.alive[kept], &self.alive[later]);
            let (distance, age) =
                (bounds[second.bound] - bounds[first.bound], position - bounds[second.bound]);
            let lead = second.total - first.total;
            let decided = age >= (TWINS * distance).max(self.min_size)
                && lead.is_finite()
                && lead * lead * age as f64 > margin * margin * distance as f64;
            if decided {
                self.alive[if lead > 0.0 { later } else { kept }].beaten_from = 0;
            }
            kept = if decided && lead > 0.0 { kept } else { later };
        }
    }
}

impl<G: Growing> Pass for Starts<'_, G> {
    fn best(&mut self, end: usize, entry: impl Fn(usize) -> f64) -> Result<Best> {
        let mut best = Best::NONE;
        while self.absorbed < end {
            best = self.absorb(self.absorbed, entry(self.absorbed))?;
            self.absorbed += 1;
        }
        Ok(best)
    }

    fn skips(&mut self, _: usize, penalty: f64) -> bool {
        self.penalty = (self.beam < usize::MAX).then_some(penalty);
        false
    }

    fn restart(&mut self, first: usize) {
        self.alive.clear();
        self.absorbed = first;
    }
}
