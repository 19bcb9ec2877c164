//! A look at all moves from a large least squares model, in a pass with a few vectors.
//!
//! The products with members tell how far each column is from their span, and whether it could take the
//! place of one. A member far above its price can only yield to a near copy, so of such *firm* members the
//! distance is all that is needed. Random vectors estimate it, and the working set then judges exactly.

use super::problem::Problem;
use super::products::{Firm, Products, spare_vectors};
use super::working_set::WorkingSet;
use crate::Result;
use crate::designs::Block;
use crate::linalg::{Cholesky, add_combination, add_product, add_scaled, submatrix};
use crate::ridge::smooth::Smooth;
use crate::runtime::memory;
use faer::Mat;
use std::collections::BTreeMap;

/// A member is firm if dropping it would cost this many prices.
const FIRM: f64 = 25.0;
/// With fewer firm members, their own products take little longer than a sketch.
pub const FEWEST_FIRM: usize = 48;
/// Random vectors beside the span, which measure small distances well, and within it, for large ones.
const BESIDE: usize = 12;
const WITHIN: usize = 4;

/// Random signs that depend on nothing but their place, by SplitMix64.
fn sign(row: usize, vector: usize) -> f64 {
    let mut bits = ((row * (BESIDE + WITHIN) + vector + 1) as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    if (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB) >> 63 == 0 { 1.0 } else { -1.0 }
}

/// The firm columns of the set's centre among `shared`, if there are enough to be worth it.
pub fn firm_members(set: &WorkingSet, shared: impl Fn(usize) -> bool) -> Result<Option<Firm>> {
    let (problem, centre) = (set.problem, &set.centre);
    if !problem.is_plain_least_squares() || centre.size < FEWEST_FIRM {
        return Ok(None);
    }
    let Some(cholesky) = Cholesky::new(problem.runtime, set.information_of(centre)?)? else {
        return Ok(None);
    };
    let bar = FIRM * problem.scoring.price(centre.size) * problem.scoring.variance(centre.loss);
    let (mut firm, variances) = (Firm::default(), cholesky.inverse_diagonal()?);
    for ((&j, beta), variance) in centre.columns.iter().zip(&centre.beta).zip(variances) {
        let cost = if problem.null.columns.contains(&j) { f64::INFINITY } else { beta * beta / variance };
        if cost > bar && shared(j) {
            firm.columns.push(j);
            firm.least_cost = firm.least_cost.min(cost);
        }
    }
    firm.columns.sort_unstable();
    Ok((firm.columns.len() >= FEWEST_FIRM).then_some(firm))
}

/// Products that cover `columns`, with spare room for the first of `likely`. `None` if those are collinear.
pub fn take(
    set: &WorkingSet,
    mut firm: Firm,
    columns: &[usize],
    likely: &[usize],
) -> Result<Option<Products>> {
    let (problem, runtime) = (set.problem, set.problem.runtime);
    let mut loose: Vec<usize> = columns.iter().copied().filter(|&j| !firm.holds(j)).collect();
    let spare = spare_vectors(loose.len() + BESIDE + WITHIN + 1);
    loose.extend(likely.iter().filter(|j| !columns.contains(j)).take(spare));
    let all = [&firm.columns[..], &loose[..]].concat();
    let (first, count, places) = (firm.columns.len(), loose.len(), set.column_places(&all));
    let Some(whole) = Cholesky::new(runtime, submatrix(&set.information, &places, &places)?)? else {
        return Ok(None);
    };
    let mut glm = problem.glm(&all)?;
    glm.evaluate(runtime, &set.centre.coefficients_of(&all))?;
    let halved = memory::collect(glm.derivatives.curvature.iter().map(|curvature| 0.5 * curvature))?;
    let mut vectors = directions(problem, &glm.block, &whole, &halved, count)?;
    let last = vectors.ncols() - 1;
    add_scaled(vectors.col_as_slice_mut(last), -0.5, &glm.derivatives.gradient);
    let mut cross = problem.x.cross(runtime, vectors.as_ref(), None, true)?;
    let scores = cross.pop().expect("the gradient is the last vector");
    let (random, exact) = cross.split_at(BESIDE + WITHIN);

    firm.whole_square = halved.iter().sum();
    let sum = |vectors: &[Vec<f64>], j: usize| vectors.iter().map(|own| own[j] * own[j]).sum::<f64>();
    let squares = memory::collect((0..scores.len()).map(|j| {
        let (beside, within) = (sum(&random[..BESIDE], j), sum(&random[BESIDE..], j));
        let room = (firm.whole_square - sum(exact, j)).max(0.0);
        sum(exact, j) + distance(beside / BESIDE as f64, within / WITHIN as f64, room)
    }))?;
    // The exact vectors are orthonormal, and the factor's last block turns them into the loose columns.
    let mut with = BTreeMap::new();
    let sources: Vec<&[f64]> = exact.iter().map(Vec::as_slice).collect();
    for (place, &j) in loose.iter().enumerate() {
        let factors: Vec<f64> = (0..=place).map(|k| whole.entry(first + place, first + k)).collect();
        let mut products = memory::filled(scores.len(), 0.0)?;
        add_combination(&mut products, &factors, &sources);
        with.insert(j, products);
    }
    let beta = set.centre.columns.iter().copied().zip(set.centre.beta.iter().copied()).collect();
    Ok(Some(Products { with, squares, scores, beta, loss: set.centre.loss, firm }))
}

/// Weighted vectors: random ones beside the block's span and within that of its firm columns, an orthonormal
/// basis of what its `loose` last columns add, and one of zeros.
fn directions(
    problem: &Problem,
    block: &Block,
    whole: &Cholesky,
    weights: &[f64],
    loose: usize,
) -> Result<Mat<f64>> {
    let ((rows, size), random) = (block.shape(), BESIDE + WITHIN);
    let roots = memory::collect(weights.iter().map(|weight| weight.sqrt()))?;
    let signs = memory::matrix(rows, BESIDE, |i, k| roots[i] * sign(i, k))?;
    let mut factors = memory::matrix(size, random + loose, |i, k| match k {
        _ if k >= random => f64::from(i + loose + random == size + k),
        _ if k >= BESIDE && i + loose < size => sign(i, k),
        _ => 0.0,
    })?;
    block.each_panel(problem.runtime, |rows, panel| {
        add_product(factors.get_mut(.., ..BESIDE), -1.0, panel.transpose(), signs.get(rows, ..))
    })?;
    whole.whiten(factors.get_mut(.., ..BESIDE));
    whole.solve_whitened(factors.as_mut());
    let mut vectors = memory::zeros(rows, random + loose + 1)?;
    block.each_panel(problem.runtime, |rows, panel| {
        add_product(vectors.get_mut(rows, ..random + loose), 1.0, panel, factors.as_ref())
    })?;
    for k in 0..random + loose {
        for (i, value) in vectors.col_as_slice_mut(k).iter_mut().enumerate() {
            *value = weights[i] * *value + if k < BESIDE { signs[(i, k)] } else { 0.0 };
        }
    }
    Ok(vectors)
}

/// Joins estimates of the two parts of a square, which add up to `room`. Each errs in proportion to its size.
fn distance(beside: f64, within: f64, room: f64) -> f64 {
    let scale = room / (beside + within).max(f64::MIN_POSITIVE);
    // The few vectors within may all fall short, so the others have a say in how large their part is.
    let explained = within.max(0.5 * (room - beside)).max(f64::MIN_POSITIVE);
    let trust = 1.0 / (1.0 + WITHIN as f64 / BESIDE as f64 * (beside / explained).powi(2));
    (trust * beside + (1.0 - trust) * scale * beside).min(room)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn distances_are_seldom_overstated_threefold() {
        let mut random = Random(5);
        for truth in [0.01, 0.2, 0.5, 0.8, 0.97] {
            let mut square =
                |count: usize| random.normals(count).iter().map(|x| x * x).sum::<f64>() / count as f64;
            let mut ratios: Vec<f64> = (0..1000)
                .map(|_| distance(truth * square(BESIDE), (1.0 - truth) * square(WITHIN), 1.0) / truth)
                .collect();
            ratios.sort_by(f64::total_cmp);
            assert!((ratios[500] - 1.0).abs() < 0.15 && ratios[995] < 3.0);
        }
    }
}
