//! The refined search: an AR path for starts, local moves, refits, and a renewed working set.

use super::problem::{Model, Problem, is_large};
use super::refinement::{Depth, Refinement};
use super::renewal::{self, Ranking};
use super::scoring::TIE;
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
/// A model that stays at this many columns has no use for them.
const HASTY_MEMBERS: usize = 7;
/// They may not come near the number of rows.
const ROWS_PER_HASTY_COLUMN: f64 = 8.0;
/// Up to this many members, a look at all moves in single precision takes no longer than one at the scores.
const FEW_MEMBERS: usize = 22;
/// Rival optima that one renewal looks from, and renewals in a row that may bring no gain.
const PROBES: usize = 5;
const PATIENCE: usize = 4;
/// New units for each further optimum that a renewal looks from. Rivals share most of their ranking.
const FRESH_PER_PROBE: usize = 8;

/// How many units each counts as, where the size of a working set is decided.
fn bulk(problem: &Problem) -> f64 {
    (problem.units.column_count() as f64 / (WIDE_UNIT * problem.units.count()) as f64).max(1.0)
}

impl<'a> Refinement<'a> {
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
            // If few of the first clear units were needed, the others were their copies.
            let hurries = hasty && (self.best.units.is_empty() || members > HASTY_MEMBERS);
            let fresh = self.fresh().max(if hurries { room.min(HASTE * self.fresh()) } else { 0 });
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

/// The fit after one light round from `start`, which takes one light pass over the design.
pub fn advance<'a>(problem: &'a Problem, start: Model) -> Result<WorkingSet<'a>> {
    let mut search = Refinement::new(problem, start);
    let ranking = renewal::by_scores(problem, &search.best, search.fresh())?;
    if ranking.first().is_some_and(|entry| entry.1 > CLEAR * search.price()) {
        search.improve(&mut search.renewed(&[], &[ranking], search.fresh())?, Depth::Light)?;
    }
    WorkingSet::new(problem, [], &search.best)
}

/// The best fit found from `start`, as the centre of the last working set.
pub fn search<'a>(problem: &'a Problem, start: Model) -> Result<WorkingSet<'a>> {
    let mut search = Refinement::new(problem, start);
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
