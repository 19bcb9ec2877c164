//! New coefficients theta = B beta, where B holds independent rows of D and unit vectors that complete them.

use super::elimination::{Elimination, Terms};
use super::matrix::PenaltyMatrix;
use crate::Result;
use crate::designs::Design;
use crate::linalg::{add_product, add_scaled};
use crate::runtime::{Runtime, memory, simd, tiles};
use faer::{MatMut, MatRef};

/// An entry of the inverse below this, or a difference below this share of its terms, is rounding.
const ROUNDING: f64 = 1e-13;
/// Columns of the inverse that are made and multiplied at a time.
const PANEL: usize = 128;

pub struct Basis {
    elimination: Elimination,
    /// For each pivot, its row of D and that row's largest magnitude, which theta is divided by.
    rows: Vec<(Terms, f64)>,
    /// Whether every row compares two coefficients, or one with 0.
    is_forest: bool,
}

impl Basis {
    /// Takes each of `order` that the rows before it do not span.
    pub fn new(runtime: &Runtime, matrix: &PenaltyMatrix, order: &[usize]) -> Result<Self> {
        let elimination = Elimination::new(runtime, matrix, order.iter().copied())?;
        let mut rows = memory::with_capacity(elimination.pivots.len())?;
        for pivot in &elimination.pivots {
            let terms = memory::collect(matrix.row(pivot.row))?;
            let largest = terms.iter().fold(0.0, |top, term| term.1.abs().max(top));
            rows.push((terms, largest));
        }
        let is_forest = elimination.pivots.iter().all(|pivot| matrix.edge(pivot.row).is_some());
        Ok(Self { elimination, rows, is_forest })
    }

    pub fn size(&self) -> usize {
        self.elimination.reduced.len()
    }

    /// The rows of D that were taken.
    pub fn rows(&self) -> impl Iterator<Item = usize> {
        self.elimination.pivots.iter().map(|pivot| pivot.row)
    }

    /// The entries of theta that stand for no row of D.
    pub fn free(&self) -> impl Iterator<Item = usize> {
        (0..self.size()).filter(|&j| self.elimination.reduced[j].is_empty())
    }

    /// B beta
    pub fn theta(&self, beta: &[f64]) -> Result<Vec<f64>> {
        let mut theta = memory::copy(beta)?;
        for (pivot, (terms, largest)) in self.elimination.pivots.iter().zip(&self.rows) {
            theta[pivot.column] = combination(terms, beta) / largest;
        }
        Ok(theta)
    }

    /// Replaces theta by beta.
    fn solve(&self, values: &mut [f64]) {
        for (pivot, (_, largest)) in self.elimination.pivots.iter().zip(&self.rows) {
            values[pivot.column] = values[pivot.column] * largest - combination(&pivot.multiples, values);
        }
        for (j, terms) in self.elimination.reduced.iter().enumerate() {
            if let Some((&(_, pivot), others)) = terms.split_last() {
                values[j] = (values[j] - combination(others, values)) / pivot;
            }
        }
    }

    /// Writes these columns of the inverse of B to `out`, one after the other.
    pub fn loadings(&self, runtime: &Runtime, columns: &[usize], out: &mut [f64]) -> Result<()> {
        for (&j, beta) in columns.iter().zip(out.chunks_exact_mut(self.size())) {
            runtime.check()?;
            beta.fill(0.0);
            beta[j] = 1.0;
            self.solve(beta);
            // The elimination does not choose its pivots by size, so a second step mends its rounding.
            let mut error = self.theta(beta)?;
            error[j] -= 1.0;
            self.solve(&mut error);
            for (value, error) in beta.iter_mut().zip(error) {
                *value = if (*value - error).abs() < ROUNDING { 0.0 } else { *value - error };
            }
        }
        Ok(())
    }

    /// Beta for each theta, of which there may be several in a row. It is summed column by column, so that
    /// fused coefficients come out exactly equal.
    pub fn coefficients(&self, runtime: &Runtime, thetas: &[f64]) -> Result<Vec<f64>> {
        let size = self.size();
        let (mut betas, mut column) = (memory::filled(thetas.len(), 0.0)?, memory::filled(size, 0.0)?);
        for j in (0..size).filter(|&j| thetas.chunks_exact(size).any(|theta| theta[j] != 0.0)) {
            self.loadings(runtime, &[j], &mut column)?;
            for (beta, theta) in betas.chunks_exact_mut(size).zip(thetas.chunks_exact(size)) {
                add_scaled(beta, theta[j], &column);
            }
        }
        Ok(betas)
    }

    /// The design of theta, X times the inverse of B, in Fortran order.
    pub fn transform(&self, runtime: &Runtime, design: &dyn Design) -> Result<Vec<f64>> {
        let (rows, size) = design.shape();
        let all = memory::collect(0..size)?;
        let mut x = memory::zeroed(rows * size)?;
        design.gather(0..rows, &all, &mut memory::collect(x.chunks_exact_mut(rows))?)?;
        if self.is_forest {
            return self.sum_subtrees(runtime, &mut x, rows).map(|()| x);
        }
        // The recurrence of a higher difference would pile up its rounding.
        let (mut product, mut panel) = (memory::zeroed(rows * size)?, memory::filled(size * PANEL, 0.0)?);
        memory::ensure(0)?;
        for (columns, out) in tiles(0..size, PANEL).zip(product.chunks_mut(rows * PANEL)) {
            let panel = &mut panel[..size * columns.len()];
            self.loadings(runtime, &all[columns.clone()], panel)?;
            add_product(
                MatMut::from_column_major_slice_mut(out, rows, columns.len()),
                1.0,
                MatRef::from_column_major_slice(&x, rows, size),
                MatRef::from_column_major_slice(panel, size, columns.len()),
            );
        }
        Ok(product)
    }

    /// The steps of `solve`, transposed, on whole columns.
    fn sum_subtrees(&self, runtime: &Runtime, x: &mut [f64], rows: usize) -> Result<()> {
        let mut own = memory::filled(rows, 0.0)?;
        let mut spread = |j: usize, before: f64, terms: &[(usize, f64)], after: f64| {
            for (own, value) in own.iter_mut().zip(&mut x[j * rows..][..rows]) {
                *own = *value * before;
                *value = *own * after;
            }
            terms.iter().for_each(|&(k, factor)| subtract(&mut x[k * rows..][..rows], factor, &own));
            runtime.check()
        };
        for (j, terms) in self.elimination.reduced.iter().enumerate().rev() {
            if let Some((&(_, pivot), others)) = terms.split_last() {
                spread(j, pivot.recip(), others, 1.0)?;
            }
        }
        for (pivot, (_, largest)) in self.elimination.pivots.iter().zip(&self.rows).rev() {
            spread(pivot.column, 1.0, &pivot.multiples, *largest)?;
        }
        Ok(())
    }
}

fn combination(terms: &[(usize, f64)], values: &[f64]) -> f64 {
    terms.iter().map(|&(j, factor)| factor * values[j]).sum()
}

/// What cancels becomes exactly 0, or the search would scale it up to a column of noise.
fn subtract(target: &mut [f64], factor: f64, source: &[f64]) {
    simd::dispatch(
        #[inline(always)]
        || {
            for (target, source) in target.iter_mut().zip(source) {
                let rest = *target - factor * source;
                *target = if rest.abs() < ROUNDING * target.abs() { 0.0 } else { rest };
            }
        },
    )
}
