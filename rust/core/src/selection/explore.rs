//! Local search on a working set's quadratic approximation.

use super::problem::Model;
use super::scoring::TIE;
use super::table::{Move, Table};
use crate::Result;
use std::collections::HashSet;

/// The most forced adds, and forced drops or swaps, tried from one local optimum.
const KICKS: usize = 12;
/// Beyond this many members, and with groups in a set of more than as many units, swaps cost many times
/// what adds and drops do. They then wait until none of those helps.
const CROWDED: usize = 32;
/// From this many helpful moves on, it pays to make them together.
const MANY_MOVES: usize = 4;
/// Under bounds, this many moves are tried whatever they promise, since they may free a pinned column.
const TRIED: usize = 3;

/// The lowest of `moves`; among ties, the first.
pub fn lowest(moves: impl IntoIterator<Item = Move>) -> Option<Move> {
    moves.into_iter().reduce(|best, other| if other.score < best.score - TIE { other } else { best })
}

/// Drops the least useful units until the model is within the size bound.
pub fn trim(table: &mut Table) -> Result<()> {
    while table.size() > table.set.problem.scoring.max_size {
        let drops = table.adds_and_drops(&[])?.into_iter().filter(|step| step.add.is_none());
        table.apply(&drops.min_by(|a, b| a.loss.total_cmp(&b.loss)).expect("the model has a member"))?;
    }
    Ok(())
}

/// A move's promise overlooks the members' bounds, so moves are tried while they promise to beat the best.
fn improve_within_bounds(table: &mut Table, locked: &[usize]) -> Result<bool> {
    let mut moves = table.moves(locked)?;
    moves.sort_by(|a, b| a.score.total_cmp(&b.score));
    let tried = if table.pins.iter().any(Option::is_some) { TRIED } else { 0 };
    let (mut bar, mut best) = (table.score() - TIE, None);
    for (place, step) in moves.iter().enumerate() {
        if step.score >= bar && place >= tried {
            break;
        }
        let mut after = table.try_clone()?;
        after.apply(step)?;
        if after.score() < bar {
            (bar, best) = (after.score() - TIE, Some(after));
        }
    }
    Ok(best.map(|best| *table = best).is_some())
}

/// Takes the best move if it helps.
fn improve(table: &mut Table, locked: &[usize]) -> Result<bool> {
    if table.limits.is_some() {
        return improve_within_bounds(table, locked);
    }
    let (before, spans) = (table.score(), &table.set.spans);
    if table.members.len() > CROWDED || (spans.len() > CROWDED && spans.iter().any(|span| span.len() > 1)) {
        let mut moves = table.adds_and_drops(locked)?;
        moves.retain(|step| step.score < before - TIE);
        if let Some(step) = lowest(moves.iter().copied()) {
            moves.retain(|step| table.is_single(step));
            if moves.len() >= MANY_MOVES && table.is_single(&step) {
                moves.sort_by(|a, b| a.score.total_cmp(&b.score));
                table.stride(&moves)?;
            } else {
                table.apply(&step)?;
            }
            return Ok(table.score() < before);
        }
    }
    match lowest(table.moves(locked)?).filter(|step| step.score < before - TIE) {
        Some(step) => table.apply(&step).map(|()| table.score() < before),
        None => Ok(false),
    }
}

pub struct Explorer<'a> {
    origin: &'a Table<'a>,
    visited: HashSet<Vec<usize>>,
    /// Local optima, the best first, each with whether it has been kicked.
    optima: Vec<(Model, bool)>,
}

impl<'a> Explorer<'a> {
    pub fn new(origin: &'a Table) -> Self {
        Self { origin, visited: HashSet::new(), optima: Vec::new() }
    }

    pub fn descend_from(&mut self, units: &[usize]) -> Result<()> {
        if self.visited.contains(units) { Ok(()) } else { self.descend(self.origin.moved_to(units)?) }
    }

    /// Follows the best moves, until none helps or the way is known.
    fn descend(&mut self, mut table: Table) -> Result<()> {
        trim(&mut table)?;
        while self.visited.insert(table.members.clone()) {
            if !improve(&mut table, &[])? {
                let model = table.model();
                let place = self.optima.partition_point(|(other, _)| other.score <= model.score + TIE);
                self.optima.insert(place, (model, false));
                break;
            }
        }
        Ok(())
    }

    /// Forces the least harmful moves on up to `count` optima within `margin` of the best, and lets
    /// the rest of the model adapt. This finds gains that need several changes at once.
    pub fn kick(&mut self, count: usize, margin: f64) -> Result<()> {
        for _ in 0..count {
            let bar = self.optima.first().map_or(0.0, |best| best.0.score) + margin;
            let Some((model, kicked)) =
                self.optima.iter_mut().find(|(model, kicked)| !kicked && model.score < bar)
            else {
                break;
            };
            *kicked = true;
            let table = self.origin.moved_to(&self.origin.set.places(&model.units))?;
            let mut moves = table.moves(&[])?;
            moves.retain(|step| step.score < bar + margin);
            moves.sort_by(|a, b| a.score.total_cmp(&b.score));
            let adds = moves.iter().filter(|step| step.drop.is_none()).take(KICKS);
            for step in adds.chain(moves.iter().filter(|step| step.drop.is_some()).take(KICKS)) {
                let mut kicked = table.try_clone()?;
                kicked.apply(step)?;
                // A swap only bars the unit that left, so that a better heir can still be found.
                self.settle(kicked, step.drop.or(step.add).as_slice())?;
            }
            if let Some(pair) = table.best_pair() {
                let mut kicked = table.try_clone()?;
                kicked.change(|table| {
                    pair.into_iter().for_each(|unit| table.add(unit));
                    Ok(())
                })?;
                self.settle(kicked, &pair)?;
            }
        }
        Ok(())
    }

    fn settle(&mut self, mut table: Table, locked: &[usize]) -> Result<()> {
        while improve(&mut table, locked)? {}
        self.descend(table)
    }

    pub fn into_optima(self) -> Vec<Model> {
        self.optima.into_iter().map(|(model, _)| model).collect()
    }
}
