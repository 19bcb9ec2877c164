//! The paper's stepwise search: backward from the best marginal units, then forward over all.

use super::explore::trim;
use super::problem::{Model, Problem};
use super::renewal;
use super::scoring::TIE;
use super::table::{Move, Table};
use super::working_set::WorkingSet;
use crate::Result;

/// The paper's number of marginal units.
const START: usize = 40;
/// Where the approximation is not exact, this many of its best moves are refitted.
const REFITTED: usize = 12;

/// The best refitted model that one of the `wanted` moves from the centre leads to.
fn step(set: &WorkingSet, wanted: impl Fn(&Move) -> bool) -> Result<Option<Model>> {
    let table = Table::at_centre(set)?;
    let mut moves = table.moves(&[])?;
    moves.retain(|step| wanted(step) && step.score.is_finite());
    moves.sort_by(|a, b| a.score.total_cmp(&b.score));
    let mut best: Option<Model> = None;
    for step in moves.iter().take(if set.problem.is_plain_least_squares() { 1 } else { REFITTED }) {
        let rival = best.as_ref().map_or(f64::INFINITY, |best| best.score);
        let fit = set.refit(&table.model_after(step)?, rival)?;
        if fit.score < rival - TIE {
            best = Some(fit);
        }
    }
    Ok(best)
}

pub fn search<'a>(problem: &'a Problem) -> Result<WorkingSet<'a>> {
    let leading = renewal::by_scores(problem, &problem.null, START)?.into_iter().map(|entry| entry.0);
    let mut set = WorkingSet::new(problem, leading, &problem.null)?;
    let mut table = Table::at_centre(&set)?.moved_to(&(0..set.units.len()).collect::<Vec<_>>())?;
    trim(&mut table)?;
    let mut current = Some(set.refit(&table.model(), f64::INFINITY)?);
    let mut best = problem.null.clone();
    while let Some(fit) = current {
        set.recentre(&fit)?;
        current =
            step(&set, |step| step.add.is_none())?.filter(|smaller| smaller.units.len() < fit.units.len());
        if fit.score < best.score + TIE {
            best = fit;
        }
    }
    set.recentre(&best)?;
    loop {
        let ranking = match renewal::by_moves(&set, std::slice::from_ref(&best), START, false)? {
            Some(mut rankings) => rankings.swap_remove(0),
            None => renewal::by_scores(problem, &best, START)?,
        };
        set = WorkingSet::new(problem, ranking.into_iter().map(|entry| entry.0), &best)?;
        match step(&set, |step| step.drop.is_none())? {
            Some(fit) if fit.score < best.score - TIE => best = fit,
            _ => return Ok(set),
        }
    }
}
