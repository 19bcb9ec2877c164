//! The refined search: an AR path for starts, local moves, refits, and a renewed working set.

use super::explore::Explorer;
use super::path;
use super::problem::{Model, Problem};
use super::renewal::{self, Ranking};
use super::scoring::TIE;
use super::table::Move;
use super::working_set::WorkingSet;
use crate::Result;
use std::collections::HashSet;

/// Up to this many units, the working set holds them all. So it does up to four times as many, while
/// their Gram matrix is cheap and of full rank: that finds columns which help only together.
const WHOLE: usize = 64;
const CHEAP_GRAM: f64 = 1e8;
/// New units for each renewal, besides one for each member.
const FRESH: usize = 40;
/// A unit that promises less than this share of its price is not worth its place in the set.
const FAINT: f64 = 0.25;
/// Rival optima that one renewal looks from, and renewals in a row that may bring no gain.
const PROBES: usize = 5;
const PATIENCE: usize = 4;
/// Where the approximation is not exact: the optima and the single moves to refit each time.
const REFITTED_OPTIMA: usize = 6;
const REFITTED_MOVES: usize = 16;

/// With few rows the approximation is poor and refits are cheap, so every single move is refitted.
fn is_small(set: &WorkingSet) -> bool {
    set.units.len() <= 25 && set.problem.n * ((set.centre.size + 1) * set.columns.len()) as f64 <= 3e4
}

#[derive(Clone, Copy, PartialEq)]
enum Effort {
    /// One descent, while the model is still growing.
    Light,
    Thorough,
}

struct Search<'a> {
    problem: &'a Problem<'a>,
    best: Model,
    refitted: HashSet<Vec<usize>>,
    /// Refitted models that did not win.
    runners_up: Vec<Model>,
}

impl<'a> Search<'a> {
    /// How far above the best an optimum is still worth following up.
    fn margin(&self) -> f64 {
        1.5 * self.problem.scoring.price(self.best.size).max(4.0)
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
    fn explore(&self, set: &WorkingSet, effort: Effort) -> Result<Vec<Model>> {
        let origin = set.table()?;
        let mut explorer = Explorer::new(&origin);
        explorer.descend_from(&origin.members)?;
        if effort == Effort::Thorough {
            let price = self.problem.scoring.price(self.best.size).max(0.1);
            for support in path::walk(set, &path::geometric(price / 40.0, price, 6))? {
                explorer.descend_from(&support)?;
            }
            // Small tables are cheap, so they get more kicks.
            explorer.kick((600 / set.columns.len().max(1)).clamp(2, 12) / 2, self.margin())?;
        }
        Ok(explorer.into_optima())
    }

    /// Refits the single moves that look nearly good, since the approximation may misjudge them.
    fn verify_moves(&mut self, set: &WorkingSet) -> Result<bool> {
        let table = set.table()?;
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
            moves.retain(|step| step.score < self.best.score + 0.4 * self.margin());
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
    fn improve(&mut self, set: &mut WorkingSet, effort: Effort) -> Result<Vec<Model>> {
        let exact = self.problem.contrast.is_quadratic();
        loop {
            let optima = self.explore(set, effort)?;
            let mut improved = false;
            for model in optima.iter().take(if exact { 1 } else { REFITTED_OPTIMA }) {
                if model.score < set.centre.score + if exact { 0.0 } else { self.margin() } {
                    improved |= self.verify(set, model)?;
                }
            }
            if !improved
                && !exact
                && (effort == Effort::Thorough
                    || optima.first().is_some_and(|model| model.units != self.best.units))
            {
                improved = self.verify_moves(set)?;
            }
            // An exact approximation needs no second look, unless the fit has outrun its digits.
            let settled = !improved || (exact && self.best.loss > 1e-6 * set.centre.loss);
            if improved && (effort == Effort::Thorough || exact) {
                set.recentre(&self.best)?;
            }
            if settled || (effort == Effort::Light && !exact) {
                return Ok(optima);
            }
        }
    }

    /// Refits the moves from the best runners-up too, which reaches two moves from the best.
    fn look_around(&mut self, set: &mut WorkingSet) -> Result<()> {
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
                self.improve(set, Effort::Thorough)?;
            }
        }
        Ok(())
    }

    fn fresh(&self) -> usize {
        FRESH + self.best.units.len()
    }

    /// The loss that one more column must save.
    fn price(&self) -> f64 {
        self.problem.scoring.price(self.best.size) * self.problem.scoring.variance(self.best.loss)
    }

    fn renewed(&self, kept: &[Model], rankings: &[Ranking]) -> Result<WorkingSet<'a>> {
        let mut units: HashSet<usize> =
            kept.iter().chain([&self.best]).flat_map(|model| model.units.clone()).collect();
        let wanted = units.len() + self.fresh() + 8 * (rankings.len() - 1);
        for place in 0..self.fresh() {
            if units.len() < wanted {
                let entries = rankings.iter().filter_map(|ranking| ranking.get(place));
                units.extend(
                    entries
                        .filter(|entry| place < FRESH / 2 || entry.1 > FAINT * self.price())
                        .map(|entry| entry.0),
                );
            }
        }
        WorkingSet::new(self.problem, units, &self.best)
    }

    /// Ranks the units from each of `probes` or, if that takes too much memory, from the best fit alone.
    fn rankings(&self, set: &WorkingSet, probes: &[Model]) -> Result<Vec<Ranking>> {
        match renewal::by_moves(set, probes, self.fresh(), true)? {
            Some(rankings) => Ok(rankings),
            None => Ok(vec![renewal::by_scores(self.problem, &self.best, self.fresh())?]),
        }
    }

    /// Grows the model by light rounds, until a look at all moves from it promises no gain.
    fn grow(&mut self) -> Result<WorkingSet<'a>> {
        // Outside least squares, the look at all moves takes two passes, so scores serve while they can.
        let mut by_scores = !self.problem.contrast.is_quadratic();
        loop {
            let rankings = match by_scores || self.best.units.is_empty() {
                true => vec![renewal::by_scores(self.problem, &self.best, self.fresh())?],
                false => self.rankings(
                    &WorkingSet::new(self.problem, [], &self.best)?,
                    std::slice::from_ref(&self.best),
                )?,
            };
            let promising = rankings[0].first().is_some_and(|entry| entry.1 > self.price());
            let before = self.best.score;
            if promising || !by_scores {
                let mut set = self.renewed(&[], &rankings)?;
                if promising {
                    self.improve(&mut set, Effort::Light)?;
                }
                if self.best.score == before && !by_scores {
                    return Ok(set);
                }
            }
            by_scores &= self.best.score < before;
        }
    }

    /// Searches thoroughly, and renews the set from the best optima that it has not looked from yet.
    fn run_wide(&mut self) -> Result<WorkingSet<'a>> {
        let mut set = self.grow()?;
        let mut probed = HashSet::from([self.best.units.clone()]);
        let mut stale = 0;
        loop {
            let before = self.best.score;
            let mut probes = self.improve(&mut set, Effort::Thorough)?;
            stale = if self.best.score < before { 0 } else { stale + 1 };
            probes.insert(0, self.best.clone());
            probes.retain(|model| model.score < self.best.score + self.margin());
            let probes: Vec<Model> =
                probes.into_iter().filter(|model| probed.insert(model.units.clone())).take(PROBES).collect();
            if probes.is_empty() || stale > PATIENCE {
                return Ok(set);
            }
            set = self.renewed(&probes, &self.rankings(&set, &probes)?)?;
        }
    }
}

/// The best fit found, as the centre of the last working set.
pub fn search<'a>(problem: &'a Problem) -> Result<WorkingSet<'a>> {
    let mut search = Search {
        problem,
        best: problem.null.clone(),
        refitted: HashSet::from([Vec::new()]),
        runners_up: Vec::new(),
    };
    let (count, columns) = (problem.units.count(), problem.units.column_count() as f64);
    let cheap = count <= 4 * WHOLE && columns < problem.n && problem.n * columns * columns <= CHEAP_GRAM;
    if count > WHOLE && !cheap {
        return search.run_wide();
    }
    let mut set = WorkingSet::new(problem, 0..problem.units.count(), &problem.null)?;
    search.improve(&mut set, Effort::Thorough)?;
    if !problem.contrast.is_quadratic() {
        search.look_around(&mut set)?;
    }
    Ok(set)
}
