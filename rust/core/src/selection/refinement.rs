//! The best fit of a refined search, and its improvement within one working set.

use super::explore::Explorer;
use super::path;
use super::problem::{Model, Problem};
use super::scoring::TIE;
use super::table::{Move, Table};
use super::working_set::WorkingSet;
use crate::Result;
use std::collections::HashSet;

/// Where the approximation is not exact: the optima and the single moves to refit each time.
const REFITTED_OPTIMA: usize = 6;
const REFITTED_MOVES: usize = 16;
/// An optimum within this many prices of the best may be one good column away from winning. Chance
/// moves the criterion by some units whatever the price, so a lower price counts as the least one.
const MARGIN: f64 = 1.5;
const LEAST_MARGIN_PRICE: f64 = 4.0;
/// The share of that margin by which the approximation may misjudge a single move.
const MOVE_MARGIN: f64 = 0.4;
/// The starts come from this many points of a path that begins this far below the price, where the
/// adaptive ridge keeps several times too many columns.
const PATH_STARTS: usize = 6;
const PATH_DEPTH: f64 = 40.0;
/// Optima to kick times the table's columns: small tables are cheap, so they get more kicks.
const KICKED_COLUMNS: usize = 300;
const MOST_KICKED: usize = 6;
/// A fit whose loss is below this share of the centre's has too few digits left in the table.
const OUTRUN: f64 = 1e-6;
/// Up to these units, and rows times members times columns, refitting all moves takes milliseconds.
const SMALL_UNITS: usize = 25;
const SMALL_WORK: f64 = 3e4;

/// With few rows the approximation is poor and refits are cheap, so every single move is refitted.
fn is_small(set: &WorkingSet) -> bool {
    set.units.len() <= SMALL_UNITS
        && set.problem.n * ((set.centre.size + 1) * set.columns.len()) as f64 <= SMALL_WORK
}

#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    /// One descent, while the model is still growing.
    Light,
    Thorough,
}

/// The best fit so far, and what has been tried on the way.
pub struct Refinement<'a> {
    pub problem: &'a Problem<'a>,
    pub best: Model,
    refitted: HashSet<Vec<usize>>,
    /// Refitted models that did not win.
    runners_up: Vec<Model>,
}

impl<'a> Refinement<'a> {
    pub fn new(problem: &'a Problem<'a>, start: Model) -> Self {
        let refitted = HashSet::from([Vec::new(), start.units.clone()]);
        Self { problem, best: start, refitted, runners_up: Vec::new() }
    }

    /// How far above the best an optimum is still worth following up.
    pub fn margin(&self) -> f64 {
        MARGIN * self.problem.scoring.price(self.best.size).max(LEAST_MARGIN_PRICE)
    }

    /// Refits a predicted model, unless that has been done, and tells whether it is the new best.
    fn verify(&mut self, set: &WorkingSet, predicted: &Model) -> Result<bool> {
        if predicted.size > self.problem.scoring.max_size || !self.refitted.insert(predicted.units.clone()) {
            return Ok(false);
        }
        let fit = set.refit(predicted, self.best.score)?;
        let better = fit.score < self.best.score - TIE;
        if better {
            self.best = fit;
        } else if is_small(set) {
            self.runners_up.push(fit);
        }
        Ok(better)
    }

    /// The local optima of the set's approximation, the best first.
    fn explore(&self, set: &WorkingSet, depth: Depth) -> Result<Vec<Model>> {
        let origin = Table::at_centre(set)?;
        let mut explorer = Explorer::new(&origin);
        explorer.descend_from(&origin.members)?;
        if depth == Depth::Thorough {
            let price = self.problem.scoring.price(self.best.size).max(path::LEAST_PRICE);
            for support in path::starts(&origin, &path::geometric(price / PATH_DEPTH, price, PATH_STARTS))? {
                explorer.descend_from(&support)?;
            }
            explorer
                .kick((KICKED_COLUMNS / set.columns.len().max(1)).clamp(1, MOST_KICKED), self.margin())?;
        }
        Ok(explorer.into_optima())
    }

    /// Refits the single moves that look nearly good, since the approximation may misjudge them.
    fn verify_moves(&mut self, set: &WorkingSet) -> Result<bool> {
        let table = Table::at_centre(set)?;
        let mut moves = table.moves(&[])?;
        if is_small(set) {
            let outside = (0..set.units.len()).filter(|unit| !table.members.contains(unit));
            let swaps = outside.flat_map(|add| table.members.iter().map(move |&drop| (drop, add)));
            moves.extend(swaps.map(|(drop, add)| Move {
                drop: Some(drop),
                add: Some(add),
                loss: 0.0,
                score: f64::MAX,
            }));
        } else {
            moves.retain(|step| step.score < self.best.score + MOVE_MARGIN * self.margin());
        }
        moves.sort_by(|a, b| a.score.total_cmp(&b.score));
        let mut improved = false;
        for step in
            moves.iter().take(if is_small(set) { usize::MAX } else { REFITTED_MOVES + table.members.len() })
        {
            improved |= self.verify(set, &table.model_after(step)?)?;
        }
        Ok(improved)
    }

    /// Improves the best fit within the set, which ends up centred on it. Returns the optima there.
    pub fn improve(&mut self, set: &mut WorkingSet, depth: Depth) -> Result<Vec<Model>> {
        let exact = self.problem.is_plain_least_squares();
        loop {
            let optima = self.explore(set, depth)?;
            let mut improved = false;
            for model in optima.iter().take(if exact { 1 } else { REFITTED_OPTIMA }) {
                if model.score < set.centre.score + if exact { 0.0 } else { self.margin() } {
                    improved |= self.verify(set, model)?;
                }
            }
            if !improved
                && !exact
                && (depth == Depth::Thorough
                    || optima.first().is_some_and(|model| model.units != self.best.units))
            {
                improved = self.verify_moves(set)?;
            }
            // An exact approximation needs no second look, unless the fit has outrun its digits.
            let settled = !improved || (exact && self.best.loss > OUTRUN * set.centre.loss);
            if improved && (depth == Depth::Thorough || exact) {
                set.recentre(&self.best)?;
            }
            if settled || (depth == Depth::Light && !exact) {
                return Ok(optima);
            }
        }
    }

    /// Refits the moves from the best runners-up too, which reaches two moves from the best.
    pub fn look_around(&mut self, set: &mut WorkingSet) -> Result<()> {
        for _ in 0..REFITTED_OPTIMA {
            self.runners_up.sort_by(|a, b| b.score.total_cmp(&a.score));
            let Some(rival) =
                self.runners_up.pop().filter(|rival| rival.score < self.best.score + self.margin())
            else {
                break;
            };
            set.recentre(&rival)?;
            let improved = self.verify_moves(set)?;
            set.recentre(&self.best)?;
            if improved {
                self.improve(set, Depth::Thorough)?;
            }
        }
        Ok(())
    }
}
