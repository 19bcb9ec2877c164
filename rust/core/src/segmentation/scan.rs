//! The refined search for channels with sufficient statistics.
//!
//! The adaptive ridge fuses each chunk into cells, which are then cut at a reduced penalty. The programme
//! chooses among those cuts, and then again with the best places to move, add or merge breakpoints.

use super::cells::bounds_of;
use super::costs::Effort;
use super::partition::penalised;
use super::pelt::Pelt;
use super::refined::PROVISIONAL;
use super::request::{Goal, Options};
use super::screen::Screen;
use super::summaries::Summaries;
use super::view::CHUNK;
use super::windows::{Bisections, Scanner, Window};
use crate::Result;
use crate::contrasts::Sufficient;
use crate::runtime::{Runtime, memory, no_workspace};
use std::collections::HashSet;

/// A search that has not settled by then only trades ties.
const MOST_ROUNDS: usize = 20;
/// One cut takes the place of two only if it loses less than this many penalties: the one that it spares,
/// and one that its neighbours may win back.
const SPARED: f64 = 2.0;
/// Windows that one task scans.
const TASK: usize = 16;

/// A share of what `penalty` asks beyond the gain of noise, which is 1 for each level but the first.
pub fn reduced(penalty: f64, share: f64, predictors: usize) -> f64 {
    let chance = ((predictors - 1) as f64).min(0.5 * penalty);
    chance + share * (penalty - chance)
}

/// The cells that the ridge leaves, and the first cuts among them.
fn screened<'a>(
    runtime: &Runtime,
    statistics: &'a dyn Sufficient,
    len: usize,
    penalty: f64,
) -> Result<(Summaries<'a>, Vec<usize>)> {
    let provisional = reduced(penalty, PROVISIONAL, statistics.predictors());
    let (mut bounds, mut numbers, mut cuts) = (Vec::new(), Vec::new(), Vec::new());
    runtime.stream_ranges(
        len,
        CHUNK,
        || Screen::new(statistics.predictors()),
        |screen, rows| {
            let mut cells =
                Summaries::new(statistics, screen.stabilised_bounds(runtime, statistics, rows, penalty)?)?;
            cells.roughly = true;
            Ok((penalised(runtime, &Pelt(&cells), provisional, 1, Effort::Linear)?, cells))
        },
        |(found, cells)| {
            memory::extend(&mut cuts, &cells.bounds[..1])?;
            memory::extend(&mut cuts, &found)?;
            memory::extend(&mut bounds, &cells.bounds[..cells.bounds.len() - 1])?;
            memory::extend(&mut numbers, &cells.numbers)
        },
    )?;
    memory::push(&mut bounds, len)?;
    memory::push(&mut cuts, len)?;
    Ok((Summaries::of_numbers(statistics, bounds, numbers), cuts))
}

/// The channels between the candidates for `goal`, which allow it if any breakpoints do.
pub fn candidates<'a>(
    runtime: &Runtime,
    statistics: &'a dyn Sufficient,
    len: usize,
    goal: Goal,
    options: Options,
) -> Result<Summaries<'a>> {
    let every_position = || Summaries::new(statistics, memory::collect(0..len + 1)?);
    if options.is_exhaustive(len) {
        return every_position();
    }
    let (predictors, min_size) = (statistics.predictors(), options.min_size);
    let (penalty, needed, looser) = match goal {
        Goal::Penalty(penalty) => {
            let provisional = reduced(penalty, PROVISIONAL, predictors);
            (penalty, reduced(penalty, 0.5 * PROVISIONAL, predictors), Goal::Penalty(provisional))
        }
        Goal::Segments(count) => {
            (predictors as f64 + 2.0 * (len as f64).ln(), 0.0, Goal::Segments(count + count.div_ceil(2)))
        }
    };
    let prices = [goal, looser].map(|own| if let Goal::Penalty(price) = own { price } else { f64::INFINITY });
    let (base, mut bounds) = screened(runtime, statistics, len, penalty)?;
    let scanner = Scanner { base, min_size, needed };
    let (mut scanned, mut fresh) = (HashSet::new(), Vec::new());
    if min_size > 1 {
        // A change too short for a segment gets one that starts or ends with it.
        let around = bounds
            .iter()
            .flat_map(|&cut| [cut.saturating_sub(min_size), cut.saturating_add(min_size).min(len)]);
        fresh = memory::collect(around)?;
    }
    for round in 1.. {
        memory::extend(&mut bounds, &fresh)?;
        bounds.sort_unstable();
        bounds.dedup();
        let cells = scanner.base.between(runtime, memory::copy(&bounds)?)?;
        let chosen = runtime.map(2, no_workspace, |_, i| {
            [goal, looser][i].among(runtime, &Pelt(&cells), min_size, Effort::Linear)
        })?;
        let mut windows = Vec::new();
        for (breakpoints, price) in chosen.iter().zip(prices) {
            let ends = bounds_of(breakpoints.as_deref().unwrap_or(&bounds[1..bounds.len() - 1]), len)?;
            let segments = cells.between(runtime, ends)?;
            // Most first cuts are about to move, and every other window with them.
            for count in if round == 1 { 2..=2 } else { 1..=3 } {
                for first in 0..segments.bounds.len().saturating_sub(count) {
                    let rows = segments.bounds[first]..segments.bounds[first + count];
                    if scanned.insert((rows.clone(), count == 1)) {
                        let now: f64 = (first..first + count).map(|own| segments.cost(own)).sum();
                        let dearest = if count == 3 { now + SPARED * price } else { f64::INFINITY };
                        memory::push(&mut windows, Window { rows, one_segment: count == 1, dearest })?;
                    }
                }
            }
        }
        // Long windows make tasks of their own.
        let task = (windows.len() / TASK).clamp(1, TASK);
        fresh = memory::concat(runtime.map_ranges(
            windows.len(),
            task,
            || Ok(Bisections::default()),
            |workspace, part| {
                memory::concat(
                    windows[part]
                        .iter()
                        .map(|window| scanner.proposals(workspace, window))
                        .collect::<Result<_>>()?,
                )
            },
        )?)?;
        fresh.retain(|cut| bounds.binary_search(cut).is_err());
        if (fresh.is_empty() && round > 1) || round == MOST_ROUNDS {
            return if chosen[0].is_some() { Ok(cells) } else { every_position() };
        }
    }
    unreachable!("the last round returns")
}

/// The best segments among the candidates.
pub fn choose<'a>(
    runtime: &Runtime,
    cells: &Summaries<'a>,
    goal: Goal,
    options: Options,
) -> Result<Summaries<'a>> {
    let len = cells.bounds[cells.bounds.len() - 1];
    let effort = if options.is_exhaustive(len) { Effort::Exact } else { Effort::Linear };
    let breakpoints = goal.among(runtime, &Pelt(cells), options.min_size, effort)?;
    cells.between(runtime, bounds_of(&breakpoints.expect("the candidates allow the goal"), len)?)
}
