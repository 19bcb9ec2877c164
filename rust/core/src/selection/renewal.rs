//! Ranks all units of the design by what they could add to a fit, to renew the working set.

use super::predictors;
use super::problem::{Model, Problem};
use super::products::Products;
use super::prospects::{SPANNED, move_gains};
use super::table::Table;
use super::working_set::WorkingSet;
use crate::Result;
use crate::ridge::smooth::{Glm, Smooth};
use crate::runtime::memory;
use std::collections::HashSet;

/// Units with the fall in the loss that each promises, the most promising first.
pub type Ranking = Vec<(usize, f64)>;

/// The `count` best units outside `model`, given each column's gain.
fn rank(problem: &Problem, model: &Model, gains: &[f64], count: usize) -> Result<Ranking> {
    // A group gains about one variance for each of its columns by chance alone.
    let chance = 2.0 * problem.scoring.variance(model.loss);
    let gain_of = |unit: usize| {
        let columns = problem.units.columns(unit);
        let gain = columns.iter().map(|&j| gains[j]).sum::<f64>() - chance * (columns.len() - 1) as f64;
        // Dropping the last bits makes duplicate columns tie, so that the first of them leads.
        if gain.is_nan() { f64::NEG_INFINITY } else { f64::from_bits(gain.to_bits() & !0xFFF_FFFF) }
    };
    let outside = (0..problem.units.count()).filter(|unit| model.units.binary_search(unit).is_err());
    let mut ranking = memory::collect(outside.map(|unit| (unit, gain_of(unit))))?;
    let order = |a: &(usize, f64), b: &(usize, f64)| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0));
    if count < ranking.len() {
        ranking.select_nth_unstable_by(count, order);
        ranking.truncate(count);
        ranking.shrink_to_fit();
    }
    ranking.sort_unstable_by(order);
    Ok(ranking)
}

fn evaluated<'a>(problem: &'a Problem, fit: &Model, columns: &[usize]) -> Result<Glm<'a>> {
    let mut glm = problem.glm(columns)?;
    glm.evaluate(problem.runtime, &fit.coefficients_of(columns))?;
    Ok(glm)
}

/// By each column's score statistic at `fit`, which takes one light pass over the design.
pub fn by_scores(problem: &Problem, fit: &Model, count: usize) -> Result<Ranking> {
    rank(problem, fit, &score_gains(problem, fit)?, count)
}

pub fn score_gains(problem: &Problem, fit: &Model) -> Result<Vec<f64>> {
    if problem.scales.len() > 1 {
        return predictors::gains(problem, fit, false);
    }
    if let (Some(gains), true) = (&problem.marginal, fit.units.is_empty()) {
        return memory::copy(gains);
    }
    let derivatives = evaluated(problem, fit, &fit.columns)?.derivatives;
    let moments = problem.x.moments(problem.runtime, &derivatives.curvature, &derivatives.gradient)?;
    let total: f64 = derivatives.curvature.iter().sum();
    let centred = fit.columns.contains(&problem.x.ones());
    let gains = moments.iter().enumerate().map(|(j, sums)| {
        let limits = problem.limits_at(j);
        let spread = sums.second - if centred { sums.first * sums.first / total } else { 0.0 };
        if spread > SPANNED * sums.second { limits.gain(-0.5 * sums.product, 0.5 * spread) } else { 0.0 }
    });
    memory::collect(gains)
}

/// For each of `probes`, by the best add or swap that each column could make there. Unlike the
/// score statistic, this sees a column that a correlated member masks. It gives `None` if the
/// products with the probes' columns would take too much memory.
pub fn by_moves(
    set: &WorkingSet,
    probes: &[Model],
    count: usize,
    swaps: bool,
) -> Result<Option<Vec<Ranking>>> {
    let problem = set.problem;
    if problem.scales.len() > 1 {
        let ranking = |probe| rank(problem, probe, &predictors::gains(problem, probe, swaps)?, count);
        return probes.iter().map(ranking).collect::<Result<_>>().map(Some);
    }
    let mut known = problem.products.borrow_mut();
    if !known.cover(set, probes, || likely_columns(set))? {
        return Ok(None);
    }
    let mut rankings = Vec::new();
    for probe in probes {
        let Some(gains) = move_gains(set, probe, &known, swaps)? else {
            // The next finer way: products with all members, and then in double precision.
            problem.rough.set(problem.rough.get() && !known.firm.columns.is_empty());
            problem.sketchy.set(false);
            *known = Products::default();
            drop(known);
            return by_moves(set, probes, count, swaps);
        };
        rankings.push(rank(problem, probe, &gains, count)?);
    }
    Ok(Some(rankings))
}

/// The columns of the set that are likely to be in the next models, the most likely first.
fn likely_columns(set: &WorkingSet) -> Result<Vec<usize>> {
    if !(set.problem.rough.get() && set.problem.contrast.is_quadratic())
        || set.units.len() == set.centre.units.len()
    {
        return Ok(Vec::new());
    }
    let mut moves = Table::at_centre(set)?.moves(&[])?;
    moves.sort_by(|a, b| a.score.total_cmp(&b.score));
    let mut seen = HashSet::new();
    let units = moves.iter().filter_map(|step| step.add).filter(|&unit| seen.insert(unit));
    Ok(units.flat_map(|unit| &set.columns[set.spans[unit].clone()]).copied().collect())
}
