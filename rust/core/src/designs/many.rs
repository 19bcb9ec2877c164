//! Single-precision products with many vectors in C order, where arithmetic outweighs the reading of memory and a
//! general matrix product has the widest instructions.

use super::dense::Entry;
use super::design::Scaling;
use super::kernels::Part;
use crate::Result;
use crate::runtime::simd::{self, max};
use crate::runtime::{Runtime, memory, tiles};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

/// From this many vectors on, the product repays its separate pass that converts the entries.
pub const MANY: usize = 33;
/// A tile and its rows of the vectors stay in the second cache.
const TILE_ROWS: usize = 512;
const TILE_COLUMNS: usize = 128;
/// Numbers in the widest register.
const LANES: usize = 16;
/// Rows that are transposed at a time.
const PACKED_ROWS: usize = 64;

pub fn largest(values: &[f64]) -> f64 {
    let mut tops = [f64::MIN_POSITIVE; LANES];
    for group in values.chunks(LANES) {
        tops.iter_mut().zip(group).for_each(|(top, value)| *top = max(value.abs(), *top));
    }
    tops.into_iter().fold(0.0, max)
}

/// Vectors, each scaled to a largest entry of 1, row by row and padded to whole registers.
pub struct Lines {
    values: Vec<f32>,
    width: usize,
    scales: Vec<f64>,
}

impl Lines {
    pub fn new(vectors: MatRef<f64>) -> Result<Self> {
        let slice = |k: usize| vectors.col(k).try_as_col_major().expect("vectors are columns").as_slice();
        let scales: Vec<f64> = (0..vectors.ncols()).map(slice).map(largest).collect();
        let width = scales.len().next_multiple_of(LANES);
        let mut values = memory::zeroed(vectors.nrows() * width)?;
        for rows in tiles(0..vectors.nrows(), PACKED_ROWS) {
            for (k, factor) in scales.iter().map(|scale| scale.recip()).enumerate() {
                let lines = values[rows.start * width..].chunks_exact_mut(width);
                lines
                    .zip(&slice(k)[rows.clone()])
                    .for_each(|(line, value)| line[k] = (value * factor) as f32);
            }
        }
        Ok(Self { values, width, scales })
    }
}

impl<T: Entry> Part<'_, T> {
    /// Writes the products of the standardised columns to `out`, which has a row for each.
    pub fn cross_many(
        &self,
        runtime: &Runtime,
        scaling: &Scaling,
        lines: &Lines,
        mut out: MatMut<f64>,
    ) -> Result<()> {
        let width = lines.width;
        // The odd lengths keep the lines out of each other's cache sets.
        let stride = TILE_COLUMNS + LANES;
        let mut tile = memory::filled(stride * TILE_ROWS, 0.0f32)?;
        let mut sums = memory::filled(width * self.columns.len(), 0.0f32)?;
        for rows in tiles(self.rows.clone(), TILE_ROWS) {
            let vectors = &lines.values[rows.start * width..rows.end * width];
            for (columns, sums) in
                tiles(self.columns.clone(), TILE_COLUMNS).zip(sums.chunks_mut(width * TILE_COLUMNS))
            {
                runtime.check()?;
                Part { matrix: self.matrix, rows: rows.clone(), columns: columns.clone() }
                    .standardise(scaling, &mut tile, stride);
                let entries =
                    MatRef::from_row_major_slice_with_stride(&tile, rows.len(), columns.len(), stride);
                let vectors = MatRef::from_column_major_slice(vectors, width, rows.len());
                let sums = MatMut::from_column_major_slice_mut(sums, width, columns.len());
                matmul(sums, Accum::Add, vectors, entries, 1.0, Par::Seq);
            }
        }
        for (k, scale) in lines.scales.iter().enumerate() {
            (0..out.nrows()).for_each(|j| out[(j, k)] = f64::from(sums[j * width + k]) * scale);
        }
        Ok(())
    }

    /// Copies the part with a row at every `stride`.
    fn standardise(&self, scaling: &Scaling, tile: &mut [f32], stride: usize) {
        let (centres, factors) =
            (&scaling.centres[self.columns.clone()], &scaling.factors[self.columns.clone()]);
        let (matrix, lines) = (self.matrix, tile.chunks_exact_mut(stride));
        // The processor starts to fetch a short run of memory too late.
        let fetch = |values: &[T], ahead: usize| {
            (0..values.len())
                .step_by(64 / size_of::<T>())
                .for_each(|i| simd::prefetch(values.as_ptr().wrapping_add(ahead + i)))
        };
        simd::dispatch(
            #[inline(always)]
            || {
                for (row, line) in self.rows.clone().zip(lines) {
                    let values = matrix.row_part(row, &self.columns);
                    fetch(values, 4 * matrix.columns);
                    for (out, ((&value, centre), factor)) in
                        line.iter_mut().zip(values.iter().zip(centres).zip(factors))
                    {
                        *out = ((value.into() - centre) * factor) as f32;
                    }
                }
            },
        )
    }
}
