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

/// Costs that are found by letting runs grow, cell by cell.
pub trait Growing {
    /// A list of runs that end at the same bound.
    type Runs: Default;

    fn bounds(&self) -> &[usize];

    /// The starts that [`Effort::Linear`] keeps.
    fn beam(&self) -> usize;

    /// Whether that effort may also drop the worse of two close starts. It costs some of the optimum.
    fn drops_twins(&self) -> bool;

    /// Appends the empty run at bound `start`.
    fn open(&self, runs: &mut Self::Runs, start: usize) -> Result<()>;

    fn close(&self, runs: &mut Self::Runs, place: usize);

    /// Adds the next cell to all runs, and writes their costs.
    fn extend(&self, runs: &mut Self::Runs, cell: usize, costs: &mut [f64]);
}

pub struct Pelt<'a, G>(pub &'a G);

impl<G: Growing> Costs for Pelt<'_, G> {
    fn bounds(&self) -> &[usize] {
        self.0.bounds()
    }

    fn loss_of(&self, breakpoints: &[usize]) -> Result<f64> {
        let (bounds, mut cell) = (self.bounds(), 0);
        let cost = |&end: &usize| {
            let (mut run, mut cost) = (G::Runs::default(), [0.0]);
            self.0.open(&mut run, cell)?;
            while bounds[cell] < end {
                self.0.extend(&mut run, cell, &mut cost);
                cell += 1;
            }
            Ok(cost[0])
        };
        breakpoints.iter().chain(bounds.last()).map(cost).sum()
    }

    fn pass<'a>(&'a self, runtime: &'a Runtime, min_size: usize, effort: Effort) -> impl Pass + 'a {
        let beam = if effort == Effort::Linear { self.0.beam() } else { usize::MAX };
        Starts {
            runtime,
            costs: self.0,
            min_size,
            beam,
            penalty: None,
            alive: Vec::new(),
            runs: G::Runs::default(),
            run_costs: Vec::new(),
            absorbed: 0,
        }
    }
}

struct Start {
    bound: usize,
    position: usize,
    entry: f64,
    /// The entry plus the run's cost.
    total: f64,
    /// The position from which a later start is both allowed and known to be better.
    beaten_from: usize,
}

struct Starts<'a, G: Growing> {
    runtime: &'a Runtime<'a>,
    costs: &'a G,
    min_size: usize,
    beam: usize,
    /// Known only where twins are dropped, and breakpoints have a price.
    penalty: Option<f64>,
    alive: Vec<Start>,
    /// The run from each of those starts on, and its cost.
    runs: G::Runs,
    run_costs: Vec<f64>,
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
        for place in (0..self.alive.len()).rev() {
            let start = &mut self.alive[place];
            start.beaten_from = start.beaten_from.min(if start.total >= entry { reach } else { usize::MAX });
            if start.beaten_from <= position {
                self.close(place);
            }
        }
        if entry < f64::INFINITY {
            let fresh =
                Start { bound: cell, position: bounds[cell], entry, total: entry, beaten_from: usize::MAX };
            memory::push(&mut self.alive, fresh)?;
            memory::push(&mut self.run_costs, 0.0)?;
            costs.open(&mut self.runs, cell)?;
        }
        costs.extend(&mut self.runs, cell, &mut self.run_costs);
        for (start, cost) in self.alive.iter_mut().zip(&self.run_costs) {
            start.total = start.entry + cost;
            if position - start.position >= min_size {
                best.offer(start.total, start.bound);
            }
        }
        if self.alive.len() > self.beam {
            let mortal = self.alive[..self.alive.len().saturating_sub(SHELTERED)].iter().enumerate();
            let mut worst = (best.cost, None);
            for (place, start) in mortal.filter(|own| position - own.1.position >= min_size) {
                worst = if start.total > worst.0 { (start.total, Some(place)) } else { worst };
            }
            worst.1.into_iter().for_each(|place| self.close(place));
        }
        if let Some(penalty) = self.penalty {
            self.doom_twins(position, TRAILING * penalty);
        }
        Ok(best)
    }

    fn close(&mut self, place: usize) {
        self.alive.remove(place);
        self.run_costs.pop();
        self.costs.close(&mut self.runs, place);
    }

    fn doom_twins(&mut self, position: usize, margin: f64) {
        let mut kept = 0;
        for later in 1..self.alive.len() {
            let (first, second) = (&self.alive[kept], &self.alive[later]);
            let (distance, age) = (second.position - first.position, position - second.position);
            let lead = second.total - first.total;
            let decided = (age >= (TWINS * distance).max(self.min_size))
                & lead.is_finite()
                & (lead * lead * (age as isize as f64) > margin * margin * (distance as isize as f64));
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
        self.penalty = (self.beam < usize::MAX && self.costs.drops_twins()).then_some(penalty);
        false
    }

    fn restart(&mut self, first: usize) {
        self.alive.clear();
        self.run_costs.clear();
        self.runs = G::Runs::default();
        self.absorbed = first;
    }
}
