//! The refined search: an AR path for starts, local moves, refits, and a renewed working set.

use super::explore::Explorer;
use super::path;
use super::problem::{Model, Problem, is_large};
use super::renewal::{self, Ranking};
use super::scoring::TIE;
use super::table::{Move, Table};
use super::working_set::WorkingSet;
use crate::Result;
use std::collections::HashSet;
use std::mem::replace;

/// Up to this many units, the working set holds them all. So it does up to four times as many, while
/// their Gram matrix is cheap and of full rank: that finds columns which help only together.
const WHOLE: usize = 64;
const CHEAP_GRAM: f64 = 1e8;
/// New units for each renewal, besides one for each member.
const FRESH: usize = 40;
/// Units of more columns than this on average, such as large factors, count as several.
const WIDE_UNIT: usize = 12;
/// A unit that promises less than this share of its price is not worth its place in the set.
const FAINT: f64 = 0.25;
/// That holds for up to this many members. Noise would fill the places of further ones, so there a unit
/// must promise a larger share.
const FAINT_PLACES: usize = 32;
const CLEAR: f64 = 0.5;
/// While a model grows on a large design, clear units may take this many times the places, to save passes.
const HASTE: usize = 4;
/// They may not come near the number of rows.
const ROWS_PER_HASTY_COLUMN: f64 = 8.0;
/// Up to this many members, a look at all moves in single precision takes no longer than one at the scores.
const FEW_MEMBERS: usize = 22;
/// Rival optima that one renewal looks from, and renewals in a row that may bring no gain.
const PROBES: usize = 5;
const PATIENCE: usize = 4;
/// Where the approximation is not exact: the optima and the single moves to refit each time.
const REFITTED_OPTIMA: usize = 6;
const REFITTED_MOVES: usize = 16;
/// New units for each further optimum that a renewal looks from. Rivals share most of their ranking.
const FRESH_PER_PROBE: usize = 8;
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

/// How many units each counts as, where the size of a working set is decided.
fn bulk(problem: &Problem) -> f64 {
    (problem.units.column_count() as f64 / (WIDE_UNIT * problem.units.count()) as f64).max(1.0)
}

#[derive(Clone, Copy, PartialEq)]
enum Depth {
    /// One descent, while the model is still growing.
    Light,
    Thorough,
}

/// The best fit so far, and what has been tried on the way.
struct Refinement<'a> {
    problem: &'a Problem<'a>,
    best: Model,
    refitted: HashSet<Vec<usize>>,
    /// Refitted models that did not win.
    runners_up: Vec<Model>,
}

impl<'a> Refinement<'a> {
    /// How far above the best an optimum is still worth following up.
    fn margin(&self) -> f64 {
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
    fn improve(&mut self, set: &mut WorkingSet, depth: Depth) -> Result<Vec<Model>> {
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
                self.improve(set, Depth::Thorough)?;
            }
        }
        Ok(())
    }

    fn fresh(&self) -> usize {
        ((FRESH + self.best.units.len()) as f64 / bulk(self.problem)).ceil() as usize
    }

    /// The loss that one more column must save, to first order.
    fn price(&self) -> f64 {
        self.problem.scoring.price(self.best.size) * self.problem.scoring.variance(self.best.loss)
    }

    fn renewed(&self, kept: &[Model], rankings: &[Ranking], fresh: usize) -> Result<WorkingSet<'a>> {
        let mut units: HashSet<usize> =
            kept.iter().chain([&self.best]).flat_map(|model| model.units.clone()).collect();
        let wanted = units.len() + fresh + FRESH_PER_PROBE * (rankings.len() - 1);
        let assured = ((FRESH / 2) as f64 / bulk(self.problem)).ceil() as usize;
        for place in 0..fresh {
            let least =
                if place < self.fresh().min(FRESH + FAINT_PLACES) { FAINT } else { CLEAR } * self.price();
            if units.len() < wanted {
                let entries = rankings.iter().filter_map(|ranking| ranking.get(place));
                units.extend(entries.filter(|entry| place < assured || entry.1 > least).map(|entry| entry.0));
            }
        }
        WorkingSet::new(self.problem, units, &self.best)
    }

    /// Ranks the units from each of `probes` or, if that takes too much memory, from the best fit alone.
    fn rankings(&self, set: &WorkingSet, probes: &[Model], count: usize) -> Result<Vec<Ranking>> {
        match renewal::by_moves(set, probes, count, true)? {
            Some(rankings) => Ok(rankings),
            None => Ok(vec![renewal::by_scores(self.problem, &self.best, count)?]),
        }
    }

    /// Grows the model by light rounds, until a look at all moves from it promises no gain.
    fn grow(&mut self) -> Result<WorkingSet<'a>> {
        let problem = self.problem;
        let (quadratic, mut scores_serve, mut counted) = (problem.contrast.is_quadratic(), true, 0);
        let hasty = is_large(problem.x.design) && quadratic;
        // Light rounds recentre only an exact approximation.
        let mut last = None;
        loop {
            // In least squares the products with the members last, so only new ones cost time.
            let members = self.best.columns.len();
            let by_scores = match quadratic {
                true => problem.rough.get() && members > replace(&mut counted, members) + 2 * FEW_MEMBERS,
                false => {
                    scores_serve
                        && (self.best.units.is_empty() || !problem.rough.get() || members > FEW_MEMBERS)
                }
            };
            let room = (problem.n / ROWS_PER_HASTY_COLUMN) as usize;
            let fresh = self.fresh().max(if hasty { room.min(HASTE * self.fresh()) } else { 0 });
            let rankings = match by_scores || self.best.units.is_empty() {
                true => vec![renewal::by_scores(problem, &self.best, fresh)?],
                false => {
                    let set = last.take().map_or_else(|| WorkingSet::new(problem, [], &self.best), Ok)?;
                    self.rankings(&set, std::slice::from_ref(&self.best), fresh)?
                }
            };
            // Where rounds are dear, even a narrow gain is taken before the thorough search.
            let toll =
                if hasty { problem.scoring.toll(self.best.size, self.best.loss) } else { self.price() };
            let promising = rankings[0].first().is_some_and(|entry| entry.1 > toll);
            let before = self.best.score;
            if promising || !by_scores {
                let mut set = self.renewed(&[], &rankings, fresh)?;
                if promising {
                    self.improve(&mut set, Depth::Light)?;
                }
                if self.best.score == before && !by_scores {
                    return Ok(set);
                }
                last = problem.is_plain_least_squares().then_some(set);
            }
            scores_serve &= self.best.score < before;
        }
    }

    /// Searches thoroughly, and renews the set from the best optima that it has not looked from yet.
    fn run_wide(&mut self) -> Result<WorkingSet<'a>> {
        let mut set = self.grow()?;
        let mut probed = HashSet::from([self.best.units.clone()]);
        let mut stale = 0;
        loop {
            let before = self.best.score;
            let mut probes = self.improve(&mut set, Depth::Thorough)?;
            stale = if self.best.score < before { 0 } else { stale + 1 };
            probes.insert(0, self.best.clone());
            probes.retain(|model| model.score < self.best.score + self.margin());
            let probes: Vec<Model> =
                probes.into_iter().filter(|model| probed.insert(model.units.clone())).take(PROBES).collect();
            if probes.is_empty() || stale > PATIENCE {
                return Ok(set);
            }
            set = self.renewed(&probes, &self.rankings(&set, &probes, self.fresh())?, self.fresh())?;
        }
    }
}

/// The best fit found from `start`, as the centre of the last working set.
pub fn search<'a>(problem: &'a Problem, start: Model) -> Result<WorkingSet<'a>> {
    let refitted = HashSet::from([Vec::new(), start.units.clone()]);
    let mut search = Refinement { problem, best: start, refitted, runners_up: Vec::new() };
    let (count, columns) = (problem.units.count(), problem.units.column_count() as f64);
    let cheap = count <= 4 * WHOLE && columns < problem.n && problem.n * columns * columns <= CHEAP_GRAM;
    let mut set;
    if count as f64 * bulk(problem) > WHOLE as f64 && !cheap {
        set = search.run_wide()?;
    } else {
        set = WorkingSet::new(problem, 0..count, &search.best)?;
        search.improve(&mut set, Depth::Thorough)?;
        if !problem.is_plain_least_squares() {
            search.look_around(&mut set)?;
        }
    }
    if problem.null.score < search.best.score - TIE {
        return self::search(problem, problem.null.clone());
    }
    Ok(set)
}
