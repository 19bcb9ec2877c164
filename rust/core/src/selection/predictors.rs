//! What the searches need where eta has several columns. A model's "columns" are then coefficients, numbered
//! as in [`Stack`], and a unit holds all those of its columns of the design.

use super::moves::swap_gains;
use super::problem::{Model, Problem};
use super::products::Products;
use super::refit::factor;
use super::request::Request;
use crate::Result;
use crate::contrasts::Derivatives;
use crate::designs::Block;
use crate::linalg::{add_product, add_scaled, dot};
use crate::ridge::smooth::Smooth;
use crate::ridge::stack::{Stack, second_derivatives};
use crate::runtime::{memory, tiles};
use faer::{Mat, MatRef};

/// A column counts as spanned below this share of its square, which single precision can still tell.
const SPANNED: f64 = 1e-5;
/// Columns whose loadings stay in the cache together.
const TILE: usize = 512;

/// The unit of each predictor: its noise, by the curvature at the start. A lone predictor keeps its own.
pub fn scales(request: &Request) -> Result<Vec<f64>> {
    let (rows, count) = (request.weights.len(), request.contrast.predictors());
    if count == 1 {
        return Ok(vec![1.0]);
    }
    let level = |i: usize| {
        request.intercept.map_or(0.0, |levels| levels[i / rows]) + request.offset.map_or(0.0, |all| all[i])
    };
    let mut terms = Derivatives::of_predictors(rows, count)?;
    request.contrast.evaluate(&memory::collect((0..rows * count).map(level))?, &mut terms)?;
    let n: f64 = request.weights.iter().sum();
    let noises = terms.curvature.chunks_exact(rows).map(|own| (2.0 * n / own.iter().sum::<f64>()).sqrt());
    Ok(noises.map(|noise| if noise.is_normal() { noise } else { 1.0 }).collect())
}

/// The Hessian as nearly as one weight for each row, times one matrix for all rows, can give it. Predictors
/// that are whitened by that matrix are then separate problems of least squares.
pub struct Separated {
    pub weights: Vec<f64>,
    /// Minus half the gradient, a column for each whitened predictor.
    pub pulls: Mat<f64>,
    /// The coefficients, a row for each whitened predictor.
    pub beta: Mat<f64>,
}

pub fn separate(problem: &Problem, fit: &Model, stack: &Stack) -> Result<Option<Separated>> {
    let (rows, count) = (problem.x.rows(), problem.scales.len());
    let mut glm = problem.glm(&fit.columns)?;
    if !glm.evaluate(problem.runtime, &fit.beta)?.is_finite() {
        return Ok(None);
    }
    let (terms, scales) = (&glm.derivatives, &problem.scales);
    let bends = |k: usize, l: usize| second_derivatives(terms, rows, k.max(l), k.min(l));
    let shared =
        memory::matrix(count, count, |k, l| 0.5 * scales[k] * scales[l] * bends(k, l).iter().sum::<f64>())?;
    let Some(cholesky) = factor(problem.runtime, &shared)? else { return Ok(None) };
    let mut inverse = Mat::identity(count, count);
    cholesky.solve_many(inverse.as_mut());
    let mut weights = memory::filled(rows, 0.0)?;
    for (k, l) in (0..count).flat_map(|k| (0..count).map(move |l| (k, l))) {
        add_scaled(&mut weights, 0.5 * scales[k] * scales[l] * inverse[(k, l)] / count as f64, bends(k, l));
    }
    weights.iter_mut().for_each(|weight| *weight = weight.max(0.0));
    let mut pulls = memory::matrix(rows, count, |i, k| -0.5 * scales[k] * terms.gradient[k * rows + i])?;
    cholesky.whiten(pulls.as_mut().transpose_mut());
    let own: Vec<Vec<f64>> = (0..count).map(|k| stack.of_predictor(k, &fit.beta)).collect();
    let own = memory::matrix(count, stack.columns.len(), |k, j| own[k][j] / scales[k])?;
    let mut beta = memory::zeros(count, stack.columns.len())?;
    add_product(beta.as_mut(), 1.0, shared.as_ref(), own.as_ref());
    cholesky.whiten(beta.as_mut());
    Ok(Some(Separated { weights, pulls, beta }))
}

/// The fall in the loss by each column's best add or swap at `fit`, shared among its coefficients.
pub fn gains(problem: &Problem, fit: &Model, swaps: bool) -> Result<Vec<f64>> {
    let (runtime, count, p) = (problem.runtime, problem.scales.len(), problem.x.ones());
    let stack = Stack::new(&fit.columns, &problem.scales);
    let mut gains = memory::filled(p * count, 0.0)?;
    let Some(Separated { weights, pulls, beta }) = separate(problem, fit, &stack)? else { return Ok(gains) };
    // Without room for the products with the members, the scores must do.
    let members = if Products::fit(problem, stack.columns.len()) { &stack.columns[..] } else { &[] };
    let (size, block) = (members.len(), Block::new(runtime, &problem.x, members)?);
    let mut vectors = block.to_matrix(runtime, Some(&weights), count)?;
    let mut inverse = Mat::identity(size, size);
    if let Some(cholesky) = factor(runtime, &block.gram(runtime, 1.0, &weights)?)? {
        cholesky.solve_many(inverse.as_mut());
    }
    for k in 0..count {
        // A predicted fit is no exact one, and what its own columns could still gain is not the others'.
        let own = block.correlate(runtime, pulls.col_as_slice(k))?;
        let step: Vec<f64> = (0..size).map(|m| dot(inverse.col_as_slice(m), &own)).collect();
        let explained = block.combine(runtime, &step, None)?;
        for (i, out) in vectors.col_as_slice_mut(size + k).iter_mut().enumerate() {
            *out = pulls[(i, k)] - weights[i] * explained[i];
        }
    }
    let cross = problem.x.cross(runtime, vectors.as_ref(), Some(&weights), problem.rough.get())?;
    let price = count as f64 * problem.scoring.price(fit.size);
    let free = |m: &usize| swaps && !problem.null.columns.contains(&(members[*m] * count));
    let moves = Moves { cross: &cross, inverse: inverse.as_ref(), beta: beta.as_ref(), price };
    let leaving: Vec<usize> = (0..size).filter(free).collect();
    for tile in tiles(0..p, TILE) {
        runtime.check()?;
        for (j, best) in tile.clone().zip(moves.best(tile, &leaving)?) {
            gains[j * count..][..count].fill(best / count as f64);
        }
    }
    Ok(gains)
}

struct Moves<'a> {
    /// The products of all columns with the members, with each predictor's pull, and with themselves.
    cross: &'a [Vec<f64>],
    inverse: MatRef<'a, f64>,
    beta: MatRef<'a, f64>,
    /// What a swap saves beside an add.
    price: f64,
}

impl Moves<'_> {
    fn best(&self, tile: std::ops::Range<usize>, leaving: &[usize]) -> Result<Vec<f64>> {
        let (size, count) = (self.inverse.ncols(), self.beta.nrows());
        let own = memory::matrix(tile.len(), size, |j, m| self.cross[m][tile.start + j])?;
        let mut loadings = memory::zeros(tile.len(), size)?;
        add_product(loadings.as_mut(), 1.0, own.as_ref(), self.inverse);
        let squares = &self.cross[size + count][tile.clone()];
        let mut distances = squares.to_vec();
        for m in 0..size {
            let terms = own.col_as_slice(m).iter().zip(loadings.col_as_slice(m));
            distances.iter_mut().zip(terms).for_each(|(distance, (own, loading))| *distance -= own * loading);
        }
        let thresholds: Vec<f64> = squares.iter().map(|square| SPANNED * square).collect();
        let total = |member: Option<usize>| {
            let (loadings, variance) =
                member.map_or((squares, f64::INFINITY), |m| (loadings.col_as_slice(m), self.inverse[(m, m)]));
            let mut sums = vec![member.map_or(0.0, |_| self.price); tile.len()];
            let mut gains = vec![0.0; tile.len()];
            for k in 0..count {
                let (beta, products) =
                    (member.map_or(0.0, |m| self.beta[(k, m)]), &self.cross[size + k][tile.clone()]);
                swap_gains(loadings, variance, beta, products, &distances, &thresholds, &mut gains);
                sums.iter_mut().zip(&gains).for_each(|(sum, gain)| *sum += gain - beta * beta / variance);
            }
            sums
        };
        let mut best = total(None);
        for &member in leaving {
            best.iter_mut().zip(total(Some(member))).for_each(|(best, gain)| *best = best.max(gain));
        }
        Ok(best)
    }
}
