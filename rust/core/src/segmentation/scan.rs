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
use crate::Result;
use crate::contrasts::Sufficient;
use crate::runtime::{Runtime, memory, no_workspace};
use std::collections::HashSet;
use std::ops::Range;

/// The first cuts need only be near the changes, so few starts will do.
const FIRST_BEAM: usize = 24;
/// A search that has not settled by then only trades ties.
const MOST_ROUNDS: usize = 20;
/// Inside a cell, the root of a gain strays from that at its ends by this many roots of the cell's share
/// of the smaller side, at most. That is four standard deviations.
const STRAY: f64 = 2.0;
/// The most cells of one window that are scanned point by point, and the most cuts that it proposes.
const OPENED: usize = 6;
const PROPOSED: usize = 3;
/// A cut that gains this much less than the best may still win once its neighbours have moved.
const RIVAL: f64 = 3.0;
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
            cells.beam = FIRST_BEAM;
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

/// The cost of a cut at each of the bounds of `cells`, with `left` before them and `right` behind.
fn cut_costs<'c>(
    statistics: &dyn Sufficient,
    cells: impl DoubleEndedIterator<Item = &'c [f64]> + Clone,
    mut left: Vec<f64>,
    mut right: Vec<f64>,
) -> Result<Vec<f64>> {
    let mut costs = memory::collect(
        [statistics.cost(&left)]
            .into_iter()
            .chain(cells.clone().map(|cell| statistics.extend(&mut left, cell))),
    )?;
    let (last, earlier) = costs.split_last_mut().expect("there is a first bound");
    *last += statistics.cost(&right);
    earlier
        .iter_mut()
        .rev()
        .zip(cells.rev())
        .for_each(|(cost, cell)| *cost += statistics.extend(&mut right, cell));
    Ok(costs)
}

/// The join of all cells before each of `places`, which must increase.
fn joins_before<'c>(
    statistics: &dyn Sufficient,
    mut cells: impl Iterator<Item = &'c [f64]>,
    places: impl Iterator<Item = usize>,
) -> Vec<Vec<f64>> {
    let (mut running, mut done) = (vec![0.0; statistics.size()], 0);
    let join_up_to = |place: usize| {
        cells.by_ref().take(place - done).for_each(|cell| statistics.join(&mut running, cell));
        done = place;
        running.clone()
    };
    places.map(join_up_to).collect()
}

struct Scanner<'a> {
    base: Summaries<'a>,
    min_size: usize,
    /// A cut that gains less is not proposed.
    needed: f64,
}

impl Scanner<'_> {
    /// The best places to cut `rows` in two, the best first.
    fn best_cuts(&self, rows: Range<usize>) -> Result<Vec<usize>> {
        let Self { ref base, min_size, needed } = *self;
        let (statistics, size) = (base.statistics, base.statistics.size());
        if rows.len() / 2 < min_size {
            return Ok(Vec::new());
        }
        let inner = base.within(&(rows.start + 1..rows.end - 1));
        let inner_bounds = inner.as_ref().map_or(&[][..], |own| &base.bounds[own.start..=own.end]);
        let bounds =
            memory::collect([rows.start].into_iter().chain(inner_bounds.iter().copied()).chain([rows.end]))?;
        let count = bounds.len() - 1;
        let [mut head, mut tail, empty] = [(); 3].map(|()| vec![0.0; size]);
        statistics.summarise(&bounds[..2], &mut head, size);
        statistics.summarise(&bounds[count - 1..], &mut tail, size);
        let first = inner.map_or(0, |own| own.start);
        let cells = (0..count).map(|i| match i {
            0 => &head[..],
            _ if i + 1 == count => &tail[..],
            _ => base.cell(first + i - 1),
        });

        let costs = cut_costs(statistics, cells.clone(), empty.clone(), empty)?;
        let allowed = rows.start + min_size..=rows.end - min_size;
        let root_gain = |i: usize| (costs[0] - costs[i]).max(0.0).sqrt();
        let bar =
            (1..count).filter(|&i| allowed.contains(&bounds[i])).map(root_gain).fold(needed.sqrt(), f64::max);
        let promise = |i: usize| {
            let (middle, len) =
                (0.5 * (bounds[i] + bounds[i + 1]) as f64, (bounds[i + 1] - bounds[i]) as f64);
            let side = (middle - rows.start as f64).min(rows.end as f64 - middle);
            (root_gain(i).max(root_gain(i + 1)) + STRAY * (len / side).sqrt(), i)
        };
        let reachable =
            (0..count).filter(|&i| bounds[i] <= *allowed.end() && bounds[i + 1] >= *allowed.start());
        let mut opened = memory::collect(reachable.map(promise).filter(|cell| cell.0 >= bar))?;
        opened.sort_by(|a, b| b.0.total_cmp(&a.0));
        opened.truncate(OPENED);
        opened.sort_by_key(|cell| cell.1);

        let lefts = joins_before(statistics, cells.clone(), opened.iter().map(|cell| cell.1));
        let rights =
            joins_before(statistics, cells.rev(), opened.iter().rev().map(|cell| count - 1 - cell.1));
        let mut cuts = Vec::new();
        for ((&(_, i), left), right) in opened.iter().zip(lefts).zip(rights.into_iter().rev()) {
            let places: Vec<usize> = (bounds[i]..=bounds[i + 1]).collect();
            let mut points = memory::filled((places.len() - 1) * size, 0.0)?;
            statistics.summarise(&places, &mut points, size);
            let tried =
                cut_costs(statistics, points.chunks_exact(size), left, right)?.into_iter().zip(places);
            cuts.extend(tried.filter(|cut| allowed.contains(&cut.1)).min_by(|a, b| a.0.total_cmp(&b.0)));
        }
        cuts.sort_by(|a, b| a.0.total_cmp(&b.0));
        cuts.dedup_by_key(|cut| cut.1);
        let limit = cuts.first().map_or(0.0, |best| (best.0 + RIVAL).min(costs[0] - needed));
        Ok(cuts.into_iter().take(PROPOSED).filter(|cut| cut.0 <= limit).map(|cut| cut.1).collect())
    }

    /// Within one segment, the halves' cuts find the far side of a bump.
    fn proposals(&self, rows: Range<usize>, one_segment: bool) -> Result<Vec<usize>> {
        let mut cuts = self.best_cuts(rows.clone())?;
        if let Some(&best) = cuts.first().filter(|_| one_segment) {
            cuts.extend(self.best_cuts(rows.start..best)?);
            cuts.extend(self.best_cuts(best..rows.end)?);
        }
        Ok(cuts)
    }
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
        for breakpoints in &chosen {
            let ends = bounds_of(breakpoints.as_deref().unwrap_or(&bounds[1..bounds.len() - 1]), len)?;
            for window in (2..=4).flat_map(|size| ends.windows(size)) {
                let own = (window[0]..window[window.len() - 1], window.len() == 2);
                if scanned.insert(own.clone()) {
                    memory::push(&mut windows, own)?;
                }
            }
        }
        // Long windows make tasks of their own.
        let task = (windows.len() / TASK).clamp(1, TASK);
        fresh = memory::concat(runtime.map_ranges(windows.len(), task, no_workspace, |_, part| {
            memory::concat(
                windows[part]
                    .iter()
                    .map(|(rows, one)| scanner.proposals(rows.clone(), *one))
                    .collect::<Result<_>>()?,
            )
        })?)?;
        fresh.retain(|cut| bounds.binary_search(cut).is_err());
        if fresh.is_empty() || round == MOST_ROUNDS {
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
