//! Sparse Gaussian elimination, to find which rows of D are independent.

use super::matrix::PenaltyMatrix;
use crate::Result;
use crate::runtime::{Runtime, memory};
use std::collections::BTreeMap;

/// A remainder below this share of the terms that made it is rounding.
const ROUNDING: f64 = 1e-10;

/// The `rows` that the ones before them do not span, each with the column that it determines.
/// Together with the unit vectors of all other columns, they make an invertible matrix.
pub fn independent_rows(
    runtime: &Runtime,
    matrix: &PenaltyMatrix,
    rows: impl Iterator<Item = usize>,
) -> Result<Vec<(usize, usize)>> {
    // The reduced row that ends in each column.
    let mut reduced: Vec<Vec<(usize, f64)>> = memory::filled(matrix.columns, Vec::new())?;
    let mut independent = Vec::new();
    for row in rows {
        runtime.check()?;
        let mut rest: BTreeMap<usize, f64> = matrix.row(row).collect();
        while let Some((last, pivot)) = rest.pop_last() {
            let Some((&(_, other_pivot), others)) = reduced[last].split_last() else {
                reduced[last] = memory::collect(rest.into_iter().chain([(last, pivot)]))?;
                memory::push(&mut independent, (row, last))?;
                break;
            };
            for &(j, value) in others {
                let term = value * pivot / other_pivot;
                let remainder = rest.remove(&j).unwrap_or(0.0) - term;
                if remainder.abs() > ROUNDING * term.abs() {
                    rest.insert(j, remainder);
                }
            }
        }
    }
    Ok(independent)
}
