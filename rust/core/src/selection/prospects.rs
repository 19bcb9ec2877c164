//! What each column of the design could gain at a model, from its products with the members.

use super::moves::Outsiders;
use super::problem::Model;
use super::products::Products;
use super::refit::factor;
use super::working_set::WorkingSet;
use crate::Result;
use crate::linalg::{add_product, pick, submatrix};
use crate::runtime::simd::{self, max};
use crate::runtime::{memory, tiles};

/// As in the working set, but looser, because these sums are centred after the fact.
pub const SPANNED: f64 = 1e-8;
/// Single precision cannot tell a smaller share than this from none. That does no harm while such a column
/// would gain less than `IDLE` on its own, as a copy of a member does.
const BLURRED: f64 = 1e-4;
const IDLE: f64 = 1e-7;
/// A sketch cannot rank the columns that might replace a firm member, so they must all find room in the set.
const MOST_HEIRS: usize = 24;
/// Columns whose loadings stay in the cache together.
const TILE: usize = 512;

/// Each column's best fall in the loss at `probe`. A swap is credited with the price that it saves.
/// `None` if rough products leave that unclear.
pub fn move_gains(
    set: &WorkingSet,
    probe: &Model,
    known: &Products,
    swaps: bool,
) -> Result<Option<Vec<f64>>> {
    let (problem, squares, firm) = (set.problem, &known.squares, &known.firm);
    let products = known.scores_at(&probe.columns, &probe.beta)?;
    let loose: Vec<usize> = (0..probe.columns.len()).filter(|&k| !firm.holds(probe.columns[k])).collect();
    let (columns, beta, size) = (pick(&probe.columns, &loose), pick(&probe.beta, &loose), loose.len());
    let cross: Vec<&[f64]> = columns.iter().map(|j| &known.with[j][..]).collect();
    let mut inverse = memory::matrix(probe.columns.len(), size, |i, k| f64::from(i == loose[k]))?;
    if size > 0
        && let Some(cholesky) = factor(problem.runtime, &set.information_of(probe)?)?
    {
        cholesky.solve_many(inverse.as_mut());
    }
    let inverse = submatrix(&inverse, &loose, &(0..size).collect::<Vec<_>>())?;
    let price = problem.scoring.price(probe.size) * problem.scoring.variance(probe.loss);
    let members: Vec<usize> =
        (0..size).filter(|&k| swaps && !problem.null.columns.contains(&columns[k])).collect();
    let mut heirs = 0;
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
        let thresholds: Vec<f64> =
            distances.iter().map(|square| share * square.max(firm.whole_square)).collect();
        for k in 0..size {
            for ((distance, own), loading) in
                distances.iter_mut().zip(own.col_as_slice(k)).zip(loadings.col_as_slice(k))
            {
                *distance -= own * loading;
            }
        }
        let is_unclear = |(place, j): (usize, usize)| {
            distances[place] <= thresholds[place]
                && products[j] * products[j] > idle * squares[j].max(firm.whole_square)
                && !probe.columns.contains(&j)
        };
        if rough && tile.clone().enumerate().any(is_unclear) {
            return Ok(None);
        }
        let limits = problem.limits.as_ref().map(|limits| &limits[tile.clone()]);
        let (products, best) = (&products[tile.clone()], &mut best[tile]);
        let outsiders = Outsiders { products, distances: &distances, thresholds: &thresholds, limits };
        outsiders.add_gains(best);
        if swaps && !firm.columns.is_empty() {
            for (gain, _) in
                best.iter_mut().zip(&distances).filter(|own| *own.0 > 0.0 && firm.may_yield(*own.0, *own.1))
            {
                (*gain, heirs) = (*gain + price, heirs + 1);
            }
        }
        // A column that the probe spans could only be swapped for an equal fit.
        let thresholds: Vec<f64> =
            thresholds.iter().zip(&distances).map(|(&t, &d)| if d > t { t } else { f64::INFINITY }).collect();
        let mut gains = vec![0.0; best.len()];
        for &k in &members {
            let (variance, beta) = (inverse[(k, k)], beta[k]);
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
    Ok((heirs <= MOST_HEIRS).then_some(best))
}
