//! The few operations that the search needs of a matrix.

use crate::Result;
use crate::runtime::Runtime;
use faer::{Mat, MatRef};
use std::ops::Range;

/// Working memory that any design may use, however small it is.
pub const LEAST_ALLOWANCE: usize = 40 << 20;
/// A tile of this many rows stays in the cache for some hundred columns.
const TILE_ROWS: usize = 512;

/// Sums over a column x, of d = x - shift.
#[derive(Clone, Copy, Default)]
pub struct Moments {
    /// sum(weights * d)
    pub first: f64,
    /// sum(weights * d^2)
    pub second: f64,
    /// sum(vector * d)
    pub product: f64,
}

/// Column j is read as (x - centres[j]) * factors[j]. A constant column has the factor 0.
pub struct Scaling {
    pub centres: Vec<f64>,
    pub factors: Vec<f64>,
}

pub trait Design: Sync {
    fn shape(&self) -> (usize, usize);

    /// Bytes that a float64 copy of some columns may take.
    fn allowance(&self) -> usize;

    /// How many rows to gather at a time, when columns exceed the allowance.
    fn tile_rows(&self) -> usize {
        TILE_ROWS
    }

    /// Whether a pass takes time in proportion to its vectors, and no less in single precision.
    fn is_compute_bound(&self) -> bool {
        false
    }

    fn row(&self, row: usize) -> Result<Vec<f64>>;

    /// The sorted rows at which a column may not be 0, with its values there, if the design knows them.
    fn entries(&self, _column: usize) -> Option<(&[i32], &[f64])> {
        None
    }

    /// Writes `rows` of each of `columns` to the matching slice of `out`.
    fn gather(&self, rows: Range<usize>, columns: &[usize], out: &mut [&mut [f64]]) -> Result<()>;

    fn moments(
        &self,
        runtime: &Runtime,
        shifts: &[f64],
        weights: &[f64],
        vector: &[f64],
    ) -> Result<Vec<Moments>>;

    /// X' vectors
    fn cross(&self, runtime: &Runtime, vectors: MatRef<f64>) -> Result<Mat<f64>>;

    /// The products of the standardised columns with `vectors`, and then their squares under any `weights`,
    /// to single precision. `None` if the design has no faster way to those than to the exact ones.
    fn rough_cross(
        &self,
        _: &Runtime,
        _: &Scaling,
        _vectors: MatRef<f64>,
        _weights: Option<&[f64]>,
    ) -> Result<Option<Mat<f64>>> {
        Ok(None)
    }
}
