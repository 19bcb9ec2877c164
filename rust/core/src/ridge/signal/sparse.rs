//! Sparse Cholesky. The ordering and the symbolic factor are computed once.

use crate::linalg::{add_scaled, as_column_mut};
use crate::penalties::PenaltyMatrix;
use crate::ridge::singular::singular;
use crate::runtime::{Runtime, memory};
use crate::{Error, Result};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, Par, Side};

/// Normal equations cannot hold a stiffness beyond this many times the weights beside it.
const STIFFEST: f64 = 1e12;
/// Each round of iterative refinement gains some three digits at the stiffest.
const REFINEMENTS: usize = 8;
/// A correction below this share of the solution is the last.
const REFINED: f64 = 1e-9;

pub struct SparseCholesky {
    starts: Vec<usize>,
    rows: Vec<usize>,
    /// Where each diagonal entry, and then each term of D'D, lies among the stored values.
    places: Vec<usize>,
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<f64>,
    scratch: MemBuffer,
}

impl SparseCholesky {
    pub fn new(matrix: &PenaltyMatrix) -> Result<Self> {
        let size = matrix.columns;
        let products =
            (0..matrix.rows()).map(|row| matrix.row(row).len() * (matrix.row(row).len() + 1) / 2).sum();
        let mut terms = memory::collect((0..size).map(|j| (j, j)))?;
        memory::reserve(&mut terms, products)?;
        matrix.for_each_product(&memory::filled(matrix.rows(), 1.0)?, |i, j, _| terms.push((j, i)));
        let mut pattern = memory::copy(&terms)?;
        pattern.sort_unstable();
        pattern.dedup();
        let starts = memory::collect((0..size + 1).map(|j| pattern.partition_point(|entry| entry.0 < j)))?;
        let rows = memory::collect(pattern.iter().map(|entry| entry.1))?;
        let place = |&(j, i): &(usize, usize)| {
            starts[j] + rows[starts[j]..starts[j + 1]].partition_point(|&row| row < i)
        };
        let places = memory::collect(terms.iter().map(place))?;

        let too_large = || Error::Memory(rows.len() * 64);
        let structure = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &rows);
        let symbolic =
            factorize_symbolic_cholesky(structure, Side::Lower, SymmetricOrdering::Amd, Default::default())
                .map_err(|_| too_large())?;
        let needed = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let scratch = MemBuffer::try_new(needed.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)))
            .map_err(|_| too_large())?;
        Ok(Self { factor: memory::filled(symbolic.len_val(), 0.0)?, starts, rows, places, symbolic, scratch })
    }

    pub fn solve(
        &mut self,
        runtime: &Runtime,
        matrix: &PenaltyMatrix,
        stiffness: &[f64],
        weights: &[f64],
        target: &[f64],
    ) -> Result<Vec<f64>> {
        let size = matrix.columns;
        let mean_weight = weights.iter().sum::<f64>() / size as f64;
        let capped = |(row, stiffness): (usize, &f64)| {
            let square: f64 = matrix.row(row).map(|entry| entry.1 * entry.1).sum();
            stiffness.min(STIFFEST * mean_weight / square)
        };
        let stiffness = memory::collect(stiffness.iter().enumerate().map(capped))?;
        let mut values = memory::filled(self.rows.len(), 0.0)?;
        let mut places = self.places.iter();
        let mut add = |term: f64| values[*places.next().expect("a place for each term")] += term;
        weights.iter().for_each(|&weight| add(weight));
        matrix.for_each_product(&stiffness, |_, _, term| add(term));
        // Rounding must not make a stiff region without data indefinite. The refinement undoes this.
        self.places[..size].iter().for_each(|&place| values[place] *= 1.0 + 2e-15);

        let structure = SymbolicSparseColMatRef::new_checked(size, size, &self.starts, None, &self.rows);
        let (system, stack) = (SparseColMatRef::new(structure, &values), MemStack::new(&mut self.scratch));
        let factor = self.symbolic.factorize_numeric_llt(
            &mut self.factor,
            system,
            Side::Lower,
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        );
        let factor = factor.map_err(|_| singular())?;
        let mut beta = memory::filled(size, 0.0)?;
        for _ in 0..REFINEMENTS {
            runtime.check()?;
            let mut step = memory::collect((0..size).map(|j| weights[j] * (target[j] - beta[j])))?;
            matrix.subtract_pull(&stiffness, &beta, &mut step);
            factor.solve_in_place_with_conj(Conj::No, as_column_mut(&mut step), Par::Seq, stack);
            add_scaled(&mut beta, 1.0, &step);
            let largest = |values: &[f64]| values.iter().fold(0.0, |top, value| value.abs().max(top));
            if largest(&step) <= REFINED * largest(&beta) {
                break;
            }
        }
        Ok(beta)
    }
}
