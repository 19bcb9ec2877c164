//! Credible sets. Each unit of a fit is swapped for every other, and a swap weighs exp(-criterion / 2).

use super::problem::{Model, Problem};
use super::table::{RESOLVED, Table};
use super::vicinity::Vicinity;
use super::working_set::WorkingSet;
use crate::Result;
use crate::runtime::memory;

/// A swap this far above the best weighs nothing, even beside a million others.
const NEGLIGIBLE: f64 = 60.0;
/// Where the approximation is not exact, swaps that it puts within this of the best are refitted. The others
/// weigh less than a 3,000th of it. Its own error in dropping the unit widens that reach.
const REACH: f64 = 16.0;
/// Where more swaps than this are within reach, each is small, and the approximation is good for them.
const MOST_REFITS: usize = 200;
/// A rival must stand for the same effect, and not for its absence, or every useless column would join the set
/// of a weak one. So its z-score has a normal prior around the best, with that estimate's variance of 1. That
/// adds this share of their squared difference to its criterion, which is next to nothing for a close rival.
const SHORTFALL: f64 = 0.5;
/// Swaps that differ by less than this are the same but for rounding, and stay together.
const TIED: f64 = 1e-4;

pub struct Credibility {
    /// For each selected column in ascending order, the columns of its set, the likeliest first.
    pub sets: Vec<Vec<usize>>,
    /// For each column, the probability that it stands for any of the selected units.
    pub inclusion: Vec<f64>,
    /// For each column, the fall in the contrast if it alone joined the intercept and the forced columns.
    pub scan: Vec<f64>,
}

/// A unit, and the criterion if it takes the place of a member.
type Swap = (usize, f64);

fn design_columns(problem: &Problem, unit: usize) -> impl Iterator<Item = usize> {
    let count = problem.scales.len();
    problem.units.columns(unit).iter().step_by(count).map(move |j| j / count)
}

/// The fit of `units`, starting from a `centre` that differs by one. `None` if the others span one of them.
fn fitted(problem: &Problem, centre: &Model, units: &[usize], rival: f64) -> Result<Option<Model>> {
    let set = WorkingSet::new(problem, units.iter().copied(), centre)?;
    let mut places = set.places(units);
    places.sort_unstable();
    let predicted = Table::at_centre(&set)?.moved_to(&places)?.model();
    if predicted.units.len() < units.len() {
        return Ok(None);
    }
    set.refit(&predicted, rival).map(Some)
}

struct Swapper<'a> {
    problem: &'a Problem<'a>,
    fit: &'a Model,
    grouped: bool,
}

impl Swapper<'_> {
    /// The swaps for `member` that weigh anything, the best first. Without it, the approximate loss is
    /// higher by `rise`, and each column has its gain.
    fn swaps(&self, member: usize, rise: f64, gains: &[f64]) -> Result<Vec<Swap>> {
        let (&Self { problem, fit, grouped }, scoring) = (self, &self.problem.scoring);
        let rest: Vec<usize> = fit.units.iter().copied().filter(|&unit| unit != member).collect();
        let exact = problem.contrast.is_quadratic() && problem.scales.len() == 1 && !grouped;
        let without = if exact { None } else { fitted(problem, fit, &rest, f64::INFINITY)? };
        let true_rise = without.as_ref().map_or(rise, |without| without.loss - fit.loss);
        let top = fit.loss + true_rise;
        let kept = without
            .as_ref()
            .map_or(fit.size.saturating_sub(problem.units.columns(member).len()), |own| own.size);
        // Exact swaps that gain less than this weigh nothing. Few of a genome's gain more.
        let least = if exact { rise - NEGLIGIBLE * scoring.variance(top) } else { f64::NEG_INFINITY };
        let swap = |unit: usize| {
            let own = || design_columns(problem, unit).map(|j| gains[j]).filter(|gain| !gain.is_nan());
            let (gain, size) = (own().sum::<f64>(), kept + own().count() * problem.scales.len());
            if gain < least {
                return None;
            }
            // This is right for a copy of the member, and for a column that gains little.
            let gain = gain + (gain / rise).min(1.0).powi(2) * (true_rise - rise);
            let loss = if scoring.profiled.is_some() { (top - gain).max(RESOLVED * top) } else { top - gain };
            (size > kept && rest.binary_search(&unit).is_err()).then(|| (unit, scoring.score(loss, size)))
        };
        let mut swaps = Vec::new();
        (0..problem.units.count()).filter_map(swap).try_for_each(|own| memory::push(&mut swaps, own))?;
        if let Some(without) = &without {
            // The columns of a group may gain far more together than apart.
            let reach = if grouped { f64::INFINITY } else { REACH + (true_rise - rise).abs() };
            self.refit_best(&mut swaps, member, without, reach)?;
        }
        if swaps.iter().all(|swap| swap.0 != member) {
            swaps.push((member, fit.score));
        }
        let best = swaps.iter().map(|swap| swap.1).fold(f64::INFINITY, f64::min);
        swaps.retain(|swap| swap.1 < best + NEGLIGIBLE);
        let strength = |score: f64| (scoring.score(top, fit.size) - score).max(0.0).sqrt();
        let greatest = strength(best);
        swaps.iter_mut().for_each(|swap| swap.1 += SHORTFALL * (greatest - strength(swap.1)).powi(2));
        swaps.sort_unstable_by(|a, b| {
            a.1.total_cmp(&b.1).then((a.0 != member, a.0).cmp(&(b.0 != member, b.0)))
        });
        Ok(swaps)
    }

    fn refit_best(&self, swaps: &mut [Swap], member: usize, without: &Model, reach: f64) -> Result<()> {
        let (problem, fit) = (self.problem, self.fit);
        let order = |a: &Swap, b: &Swap| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0));
        let most = swaps.len().min(MOST_REFITS);
        if most < swaps.len() {
            swaps.select_nth_unstable_by(most, order);
        }
        swaps[..most].sort_unstable_by(order);
        let (near, far) =
            swaps.split_at_mut(swaps[..most].partition_point(|swap| swap.1 < fit.score + reach));
        // One read of all their columns, where reading is slow to start.
        let columns = near.iter().flat_map(|swap| problem.units.columns(swap.0));
        problem.glm(&columns.copied().collect::<Vec<_>>())?;
        for (unit, score) in near.iter_mut().filter(|swap| swap.0 != member) {
            let units: Vec<usize> = without.units.iter().copied().chain([*unit]).collect();
            let swapped = fitted(problem, without, &units, fit.score + NEGLIGIBLE)?;
            *score = swapped.map_or(f64::INFINITY, |swapped| swapped.score);
        }
        // What was ranked lower must not win by the approximation's error alone.
        let floor =
            near.last().filter(|last| near.len() == MOST_REFITS && last.1.is_finite()).map(|last| last.1);
        far.iter_mut().for_each(|swap| swap.1 = floor.map_or(swap.1, |floor| swap.1.max(floor)));
        swaps.iter_mut().filter(|swap| swap.0 == member).for_each(|swap| swap.1 = fit.score);
        Ok(())
    }
}

fn scan(problem: &Problem) -> Result<Vec<f64>> {
    let gains = match &problem.marginal {
        Some(gains) => memory::copy(gains)?,
        None => Vicinity::new(problem, &problem.null)?.gains()?,
    };
    let (scoring, loss) = (&problem.scoring, problem.null.loss);
    memory::collect(gains.iter().map(|gain| scoring.contrast(loss) - scoring.contrast(loss - gain.max(0.0))))
}

pub fn weigh(problem: &Problem, fit: &Model, level: f64) -> Result<Credibility> {
    let units = &problem.units;
    let (mut inclusion, mut sets) = (memory::filled(problem.x.ones(), 0.0)?, Vec::new());
    let widest = (0..units.count()).map(|unit| units.columns(unit).len()).max().unwrap_or(0);
    problem.scoring.prepare(fit.size + widest)?;
    let swapper = Swapper { problem, fit, grouped: widest > problem.scales.len() };
    let mut record = |member: usize, rise: f64, gains: Vec<f64>| {
        let swaps = swapper.swaps(member, rise, &gains)?;
        let weight = |score: f64| (0.5 * (swaps[0].1 - score)).exp();
        let total: f64 = swaps.iter().map(|swap| weight(swap.1)).sum();
        let (mut set, mut covered, mut last) = (Vec::new(), 0.0, 0.0);
        for &(unit, score) in &swaps {
            let share = weight(score) / total;
            if covered < level || score < last + TIED {
                last = if covered < level { score } else { last };
                covered += share;
                design_columns(problem, unit).try_for_each(|j| memory::push(&mut set, j))?;
            }
            design_columns(problem, unit).for_each(|j| inclusion[j] += (1.0 - inclusion[j]) * share);
        }
        design_columns(problem, member).try_for_each(|j| memory::push(&mut sets, (j, memory::copy(&set)?)))
    };
    if !fit.units.is_empty() {
        Vicinity::new(problem, fit)?.without_each(&fit.units, &mut record)?;
    }
    sets.sort_unstable_by_key(|own| own.0);
    Ok(Credibility { sets: sets.into_iter().map(|own| own.1).collect(), inclusion, scan: scan(problem)? })
}
