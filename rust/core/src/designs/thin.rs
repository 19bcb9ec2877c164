//! Products with standardised columns that are mostly zeros, such as a factor's. They are centred afterwards.

use super::standardised::Standardised;
use crate::Result;
use crate::runtime::{Runtime, memory, tiles};
use faer::Mat;

/// Scattered sums beat dense ones if at most one entry in this many is stored.
const THINNESS: usize = 8;
/// A column whose mean is more spreads from 0 than this is centred beforehand, so that no sum cancels.
const FARTHEST_CENTRE: f64 = 4.0;
/// Rows that are turned from columns into lists at a time.
const TILE: usize = 2048;

enum Column<'a> {
    Raw { rows: &'a [i32], values: &'a [f64] },
    Standardised(Vec<f64>),
}

impl Column<'_> {
    fn for_each(&self, range: std::ops::Range<usize>, mut visit: impl FnMut(usize, f64)) {
        match self {
            Self::Standardised(values) => range.for_each(|row| visit(row, values[row])),
            Self::Raw { rows, values } => {
                let place = |row: usize| rows.partition_point(|&own| (own as usize) < row);
                (place(range.start)..place(range.end)).for_each(|k| visit(rows[k] as usize, values[k]));
            }
        }
    }
}

pub struct Thin<'a> {
    rows: usize,
    columns: Vec<Column<'a>>,
    centres: Vec<f64>,
    factors: Vec<f64>,
}

impl<'a> Thin<'a> {
    /// `None` unless the design knows its zeros, and these columns have enough of them.
    pub fn new(source: &'a Standardised, columns: &[usize]) -> Result<Option<Self>> {
        let (rows, scaling) = (source.rows(), &source.scaling);
        let raw = |j: usize| {
            let is_near =
                j < source.ones() && (scaling.centres[j] * scaling.factors[j]).abs() <= FARTHEST_CENTRE;
            is_near.then(|| source.design.entries(j)).flatten()
        };
        let stored: usize = columns.iter().map(|&j| raw(j).map_or(rows, |entries| entries.0.len())).sum();
        if stored * THINNESS > rows * columns.len() {
            return Ok(None);
        }
        let mut thin = Self { rows, columns: Vec::new(), centres: Vec::new(), factors: Vec::new() };
        for &j in columns {
            let (column, centre, factor) = match raw(j) {
                Some((rows, values)) => {
                    (Column::Raw { rows, values }, scaling.centres[j], scaling.factors[j])
                }
                None => {
                    let mut values = memory::filled(rows, 0.0)?;
                    source.read(0..rows, &[j], &mut [&mut values])?;
                    (Column::Standardised(values), 0.0, 1.0)
                }
            };
            thin.columns.push(column);
            thin.centres.push(centre);
            thin.factors.push(factor);
        }
        Ok(Some(thin))
    }

    pub fn combine(&self, beta: &[f64], offset: Option<&[f64]>) -> Result<Vec<f64>> {
        let shift: f64 = (0..beta.len()).map(|j| beta[j] * self.factors[j] * self.centres[j]).sum();
        let mut eta = memory::collect((0..self.rows).map(|row| offset.map_or(0.0, |all| all[row]) - shift))?;
        for (j, column) in self.columns.iter().enumerate().filter(|(j, _)| beta[*j] != 0.0) {
            let factor = beta[j] * self.factors[j];
            column.for_each(0..self.rows, |row, value| eta[row] += factor * value);
        }
        Ok(eta)
    }

    fn raw_products(&self, vector: &[f64]) -> Vec<f64> {
        let product = |column: &Column| {
            let mut sum = 0.0;
            column.for_each(0..self.rows, |row, value| sum += value * vector[row]);
            sum
        };
        self.columns.iter().map(product).collect()
    }

    pub fn correlate(&self, vector: &[f64]) -> Vec<f64> {
        let (total, raw) = (vector.iter().sum::<f64>(), self.raw_products(vector));
        (0..raw.len()).map(|j| (raw[j] - total * self.centres[j]) * self.factors[j]).collect()
    }

    /// The first `count` columns of factor * X' diag(weights) X, from the diagonal down.
    pub fn lower_gram(
        &self,
        runtime: &Runtime,
        factor: f64,
        weights: &[f64],
        count: usize,
    ) -> Result<Mat<f64>> {
        let size = self.columns.len();
        let mut gram = memory::zeros(size, count)?;
        let mut lists: Vec<Vec<(usize, f64)>> = vec![Vec::new(); TILE];
        for tile in tiles(0..self.rows, TILE) {
            runtime.check()?;
            lists.iter_mut().for_each(Vec::clear);
            // From the last column on, so that each meets those behind it, and fills one column of sums.
            for (j, column) in self.columns.iter().enumerate().rev() {
                let sums = if j < count { gram.col_as_slice_mut(j) } else { &mut [] };
                column.for_each(tile.clone(), |row, value| {
                    let list = &mut lists[row - tile.start];
                    list.push((j, value));
                    if j < count {
                        list.iter().for_each(|&(i, other)| sums[i] += weights[row] * value * other);
                    }
                });
            }
        }
        let (total, firsts) = (weights.iter().sum::<f64>(), self.raw_products(weights));
        let (centres, factors) = (&self.centres, &self.factors);
        for (j, i) in (0..count).flat_map(|j| (j..size).map(move |i| (j, i))) {
            let centred =
                gram[(i, j)] - centres[i] * firsts[j] - centres[j] * (firsts[i] - centres[i] * total);
            gram[(i, j)] = factor * factors[i] * factors[j] * centred;
        }
        Ok(gram)
    }
}
