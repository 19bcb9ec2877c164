//! Ranks all units of the design by what they could add to a fit, to renew the working set.

use super::moves::Outsiders;
use super::predictors;
use super::problem::{Model, Problem};
use super::products::Products;
use super::refit::factor;
use super::table::Table;
use super::working_set::WorkingSet;
use crate::Result;

use crate::linalg::add_product;
use crate::ridge::smooth::{Glm, Smooth};
use crate::runtime::simd::{self, max};
use crate::runtime::{memory, tiles};
use faer::Mat;
use std::collections::HashSet;

/// As in the working set, but looser, because these sums are centred after the fact.
const SPANNED: f64 = 1e-8;
/// Single precision cannot tell a smaller share than this from none. That does no harm while such a column
/// would gain less than `IDLE` on its own, as a copy of a member does.
const BLURRED: f64 = 1e-4;
const IDLE: f64 = 1e-7;
/// Columns whose loadings stay in the cache together.
const TILE: usize = 512;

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
    let mut columns: Vec<usize> =
        probes.iter().chain([&set.centre]).flat_map(|model| model.columns.clone()).collect();
    columns.sort_unstable();
    columns.dedup();
    if !Products::fit(problem, columns.len()) {
        return Ok(None);
    }
    let mut known = problem.products.borrow_mut();
    known.cover(set, &columns, &likely_columns(set)?)?;
    let mut rankings = Vec::new();
    for probe in probes {
        let products = known.scores_at(&probe.columns, &probe.beta)?;
        let cross: Vec<&[f64]> = probe.columns.iter().map(|j| &known.with[j][..]).collect();
        let Some(gains) = move_gains(set, probe, &cross, &products, &known.squares, swaps)? else {
            problem.rough.set(false);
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

/// Each column's best fall in the loss at `probe`. A swap is credited with the price that it saves.
/// `None` if rough products leave that unclear.
fn move_gains(
    set: &WorkingSet,
    probe: &Model,
    cross: &[&[f64]],
    products: &[f64],
    squares: &[f64],
    swaps: bool,
) -> Result<Option<Vec<f64>>> {
    let (problem, size) = (set.problem, probe.columns.len());
    let mut inverse = Mat::identity(size, size);
    if let Some(cholesky) = factor(problem.runtime, &set.information_of(probe)?)? {
        cholesky.solve_many(inverse.as_mut());
    }
    let price = problem.scoring.price(probe.size) * problem.scoring.variance(probe.loss);
    let members: Vec<usize> =
        (0..size).filter(|&k| swaps && !problem.null.columns.contains(&probe.columns[k])).collect();
    let (rough, idle) = (problem.rough.get(), IDLE * problem.scoring.variance(probe.loss));
    let mut best = memory::filled(products.len(), 0.0)?;
    let (mut own, mut loadings) = (memory::zeros(TILE + 8, size)?, memory::zeros(TILE + 8, size)?);
    for tile in tiles(0..products.len(), TILE) {
        problem.runtime.check()?;
        (0..size)
            .for_each(|k| own.col_as_slice_mut(k)[..tile.len()].copy_from_slice(&cross[k][tile.clone()]));
        loadings.fill(0.0);
        add_product(loadings.as_mut(), 1.0, own.as_ref(), inverse.as_ref());
        let mut distances = squares[tile.clone()].to_vec();
        let share = if rough { BLURRED } else { SPANNED };
        let thresholds: Vec<f64> = distances.iter().map(|square| share * square).collect();
        for k in 0..size {
            for ((distance, own), loading) in
                distances.iter_mut().zip(own.col_as_slice(k)).zip(loadings.col_as_slice(k))
            {
                *distance -= own * loading;
            }
        }
        let is_unclear = |(place, j): (usize, usize)| {
            distances[place] <= thresholds[place]
                && products[j] * products[j] > idle * squares[j]
                && !probe.columns.contains(&j)
        };
        if rough && tile.clone().enumerate().any(is_unclear) {
            return Ok(None);
        }
        let limits = problem.limits.as_ref().map(|limits| &limits[tile.clone()]);
        let (products, best) = (&products[tile.clone()], &mut best[tile]);
        let outsiders = Outsiders { products, distances: &distances, thresholds: &thresholds, limits };
        outsiders.add_gains(best);
        // A column that the probe spans could only be swapped for an equal fit.
        let thresholds: Vec<f64> =
            thresholds.iter().zip(&distances).map(|(&t, &d)| if d > t { t } else { f64::INFINITY }).collect();
        let mut gains = vec![0.0; best.len()];
        for &k in &members {
            let (variance, beta) = (inverse[(k, k)], probe.beta[k]);
            Outsiders { thresholds: &thresholds, ..outsiders }.swap_gains(
                loadings.col_as_slice(k),
                variance,
                beta,
                &mut gains,
            );
            let credit = price - beta * beta / variance;
            simd::dispatch(
                #[inline(always)]
                || best.iter_mut().zip(&gains).for_each(|(best, gain)| *best = max(gain + credit, *best)),
            );
        }
    }
    Ok(Some(best))
}
