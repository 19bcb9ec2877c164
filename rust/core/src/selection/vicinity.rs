//! What each column of the design would gain at a fit, or at that fit without one of its units.

use super::predictors::{Separated, separate};
use super::problem::{Model, Problem};
use super::products::Products;
use super::refit::factor;
use crate::designs::Block;
use crate::linalg::{add_combination, dot, submatrix};
use crate::ridge::stack::Stack;
use crate::runtime::{memory, tiles};
use crate::{Result, refuse};
use faer::{Mat, MatRef};
use std::collections::BTreeMap;

/// A column counts as spanned below this share of its square. These sums are centred after the fact.
const SPANNED: f64 = 1e-9;
/// Vectors in one pass, where the products with all of a fit's columns are too many to keep.
const BATCH: usize = 8;

/// Each column, less what the columns of a model explain of it.
#[derive(Clone)]
struct Remainders {
    squares: Vec<f64>,
    /// With the residual of each predictor.
    products: Vec<Vec<f64>>,
}

/// The quadratic approximation of the loss around a fit, over all columns.
pub struct Vicinity<'a> {
    problem: &'a Problem<'a>,
    /// The fit's columns of the design, sorted.
    members: Vec<usize>,
    local: Separated,
    inverse: Mat<f64>,
    /// The products of all columns with each member, if there is room for them.
    kept: Option<Vec<Vec<f64>>>,
    /// Each column's whole square.
    squares: Vec<f64>,
    remainders: Remainders,
}

/// The inverse of the Cholesky factor L of a matrix L L'.
fn whitener(problem: &Problem, matrix: &Mat<f64>) -> Result<Mat<f64>> {
    let mut whitener = Mat::identity(matrix.nrows(), matrix.nrows());
    match factor(problem.runtime, matrix)? {
        Some(cholesky) => cholesky.whiten(whitener.as_mut()),
        None => refuse!("credible sets need a loss that bends upward at the fit"),
    }
    Ok(whitener)
}

/// Takes the search's products. Those with `members` serve again if they are exact and their weights have not
/// changed, but for their sum, which is now `total`.
fn reused(problem: &Problem, members: &[usize], total: f64) -> BTreeMap<usize, Vec<f64>> {
    let Products { mut with, squares, .. } = problem.products.take();
    let lasting = problem.contrast.is_quadratic() && problem.scales.len() == 1 && !problem.rough.get();
    with.retain(|j, _| lasting && members.binary_search(j).is_ok());
    for products in with.values_mut() {
        let factor = total / squares[0];
        products.iter_mut().for_each(|product| *product *= factor);
    }
    with
}

impl<'a> Vicinity<'a> {
    pub fn new(problem: &'a Problem, fit: &Model) -> Result<Self> {
        let (runtime, stack) = (problem.runtime, Stack::new(&fit.columns, &problem.scales));
        let Some(local) = separate(problem, fit, &stack)? else {
            refuse!("credible sets need a loss that bends upward at the fit")
        };
        let (members, weights) = (stack.columns, &local.weights);
        let block = Block::new(runtime, &problem.x, &members)?;
        let root = whitener(problem, &block.gram(runtime, 1.0, weights)?)?;
        let inverse = root.transpose() * &root;
        let mut known = reused(problem, &members, weights.iter().sum());
        let has_room = Products::fit(problem, members.len());
        let missing: Vec<usize> =
            members.iter().copied().filter(|j| has_room && !known.contains_key(j)).collect();
        let size = missing.len();
        let mut vectors = Block::new(runtime, &problem.x, &missing)?.to_matrix(
            runtime,
            Some(weights),
            local.pulls.ncols(),
        )?;
        for k in 0..local.pulls.ncols() {
            // At a kink of the loss, the gradient is not 0 along the fit's own columns.
            let own = block.correlate(runtime, local.pulls.col_as_slice(k))?;
            let step: Vec<f64> = (0..members.len()).map(|m| dot(inverse.col_as_slice(m), &own)).collect();
            let explained = block.combine(runtime, &step, None)?;
            for (i, out) in vectors.col_as_slice_mut(size + k).iter_mut().enumerate() {
                *out = local.pulls[(i, k)] - weights[i] * explained[i];
            }
        }
        let mut cross = problem.x.cross(runtime, vectors.as_ref(), Some(weights), false)?;
        let squares = cross.pop().expect("the squares come last");
        let remainders = Remainders { squares: Vec::new(), products: cross.split_off(size) };
        known.extend(missing.into_iter().zip(cross));
        let kept = has_room.then(|| known.into_values().collect());
        let mut vicinity = Self { problem, members, local, inverse, kept, squares, remainders };
        let mut left = memory::copy(&vicinity.squares)?;
        vicinity.each_product(root.transpose(), |_, products| {
            left.iter_mut().zip(products).for_each(|(left, product)| *left -= product * product);
            Ok(())
        })?;
        vicinity.remainders.squares = left;
        Ok(vicinity)
    }

    /// Visits the products of all columns with each of some combinations of the members.
    fn each_product(
        &self,
        combinations: MatRef<f64>,
        mut visit: impl FnMut(usize, &[f64]) -> Result<()>,
    ) -> Result<()> {
        let (runtime, x) = (self.problem.runtime, &self.problem.x);
        let factors = |place: usize| combinations.col(place).iter().copied().collect::<Vec<f64>>();
        if let Some(kept) = &self.kept {
            let sources: Vec<&[f64]> = kept.iter().map(Vec::as_slice).collect();
            return (0..combinations.ncols()).try_for_each(|place| {
                runtime.check()?;
                let mut products = memory::filled(x.ones(), 0.0)?;
                add_combination(&mut products, &factors(place), &sources);
                visit(place, &products)
            });
        }
        let block = Block::new(runtime, x, &self.members)?;
        for batch in tiles(0..combinations.ncols(), BATCH) {
            let combined: Vec<Vec<f64>> = batch
                .clone()
                .map(|place| block.combine(runtime, &factors(place), None))
                .collect::<Result<_>>()?;
            let vectors =
                memory::matrix(x.rows(), batch.len(), |i, k| self.local.weights[i] * combined[k][i])?;
            for (place, products) in batch.zip(x.cross(runtime, vectors.as_ref(), None, false)?) {
                visit(place, &products)?;
            }
        }
        Ok(())
    }

    fn gains_of(&self, Remainders { squares, products }: &Remainders) -> Result<Vec<f64>> {
        memory::collect((0..squares.len()).map(|j| match squares[j] > SPANNED * self.squares[j] {
            true => products.iter().map(|own| own[j] * own[j]).sum::<f64>() / squares[j],
            false => f64::NAN,
        }))
    }

    /// The fall in the loss by adding each column. It is NaN for a column that the others span.
    pub fn gains(&self) -> Result<Vec<f64>> {
        self.gains_of(&self.remainders)
    }

    /// For each of the fit's `units` in turn, visits the rise in the loss without it, and the gains there.
    pub fn without_each(
        &self,
        units: &[usize],
        mut visit: impl FnMut(usize, f64, Vec<f64>) -> Result<()>,
    ) -> Result<()> {
        // What only a unit explains, as orthonormal combinations of the members, each with its coefficients.
        let (count, mut directions) = (self.problem.scales.len(), Vec::new());
        for &unit in units {
            let columns = self.problem.units.columns(unit).iter();
            let mut places: Vec<usize> =
                columns.filter_map(|j| self.members.binary_search(&(j / count)).ok()).collect();
            places.dedup();
            let root = whitener(self.problem, &submatrix(&self.inverse, &places, &places)?)?;
            for row in root.row_iter() {
                let turned = |matrix: &Mat<f64>| -> Vec<f64> {
                    let entry = |i: usize| {
                        places.iter().zip(row.iter()).map(|(&m, share)| matrix[(i, m)] * share).sum()
                    };
                    (0..matrix.nrows()).map(entry).collect()
                };
                directions.push((unit, turned(&self.inverse), turned(&self.local.beta)));
            }
        }
        let combinations = memory::matrix(self.members.len(), directions.len(), |m, k| directions[k].1[m])?;
        let mut open: Option<(Remainders, f64)> = None;
        self.each_product(combinations.as_ref(), |place, loadings| {
            let (unit, _, beta) = &directions[place];
            memory::ensure((count + 1) * size_of_val(loadings))?;
            let (mut remainders, rise) = open.take().unwrap_or_else(|| (self.remainders.clone(), 0.0));
            remainders
                .squares
                .iter_mut()
                .zip(loadings)
                .for_each(|(square, loading)| *square += loading * loading);
            for (products, &beta) in remainders.products.iter_mut().zip(beta) {
                add_combination(products, &[beta], &[loadings]);
            }
            let rise = rise + dot(beta, beta);
            if directions.get(place + 1).is_some_and(|next| next.0 == *unit) {
                open = Some((remainders, rise));
                return Ok(());
            }
            visit(*unit, rise, self.gains_of(&remainders)?)
        })
    }
}
