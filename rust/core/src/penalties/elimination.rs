//! Sparse Gaussian elimination, to find which rows of D are independent.

use super::matrix::PenaltyMatrix;
use crate::Result;
use crate::runtime::{Runtime, memory};
use std::collections::BTreeMap;

/// A remainder below this share of the terms that made it is rounding.
const ROUNDING: f64 = 1e-10;

/// Sorted columns with their values.
pub type Terms = Vec<(usize, f64)>;

/// A row of D that the ones before it do not span.
pub struct Pivot {
    pub row: usize,
    /// The column that it determines.
    pub column: usize,
    /// The row is its own reduced row plus these multiples of those that end in other columns.
    pub multiples: Terms,
}

pub struct Elimination {
    pub pivots: Vec<Pivot>,
    /// The reduced row that ends in each column, if any.
    pub reduced: Vec<Terms>,
}

impl Elimination {
    pub fn new(runtime: &Runtime, matrix: &PenaltyMatrix, rows: impl Iterator<Item = usize>) -> Result<Self> {
        let mut reduced: Vec<Terms> = memory::filled(matrix.columns, Vec::new())?;
        let (mut pivots, mut multiples) = (Vec::new(), Vec::new());
        for row in rows {
            if pivots.len() == matrix.columns {
                break;
            }
            runtime.check()?;
            let mut rest: BTreeMap<usize, f64> = matrix.row(row).collect();
            multiples.clear();
            while let Some((column, pivot)) = rest.pop_last() {
                let Some((&(_, other_pivot), others)) = reduced[column].split_last() else {
                    reduced[column] = memory::collect(rest.into_iter().chain([(column, pivot)]))?;
                    memory::push(&mut pivots, Pivot { row, column, multiples: memory::copy(&multiples)? })?;
                    break;
                };
                memory::push(&mut multiples, (column, pivot / other_pivot))?;
                for &(j, value) in others {
                    let term = value * pivot / other_pivot;
                    let remainder = rest.remove(&j).unwrap_or(0.0) - term;
                    if remainder.abs() > ROUNDING * term.abs() {
                        rest.insert(j, remainder);
                    }
                }
            }
        }
        Ok(Self { pivots, reduced })
    }
}

/// The `rows` that the ones before them do not span, each with the column that it determines.
/// Together with the unit vectors of all other columns, they make an invertible matrix.
pub fn independent_rows(
    runtime: &Runtime,
    matrix: &PenaltyMatrix,
    rows: impl Iterator<Item = usize>,
) -> Result<Vec<(usize, usize)>> {
    let pivots = Elimination::new(runtime, matrix, rows)?.pivots;
    memory::collect(pivots.iter().map(|pivot| (pivot.row, pivot.column)))
}
