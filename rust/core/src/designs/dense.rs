//! A borrowed dense matrix of any number type, in C or Fortran order.

use super::{Design, LEAST_ALLOWANCE, Moments};
use crate::Result;
use crate::linalg::{add_product, fill_by_rows};
use crate::runtime::{Runtime, memory, no_workspace, simd, tiles};
use faer::reborrow::ReborrowMut;
use faer::{Mat, MatRef};
use std::ops::Range;

/// Entries that one task reads, at the least. A smaller task is not worth a thread.
const TASK: usize = 1 << 19;
/// The side of a tile that is converted to float64 at a time.
const TILE: usize = 256;

pub trait Entry: Copy + Sync + Into<f64> {
    fn as_doubles(_: &[Self]) -> Option<&[f64]> {
        None
    }
}

impl Entry for f64 {
    fn as_doubles(values: &[f64]) -> Option<&[f64]> {
        Some(values)
    }
}
impl Entry for f32 {}
impl Entry for i8 {}
impl Entry for u8 {}

pub struct Dense<'a, T> {
    pub values: &'a [T],
    pub rows: usize,
    pub columns: usize,
    pub row_major: bool,
}

impl<T: Entry> Dense<'_, T> {
    fn row_part(&self, row: usize, columns: &Range<usize>) -> &[T] {
        &self.values[row * self.columns..][columns.clone()]
    }

    fn column_part(&self, column: usize, rows: &Range<usize>) -> &[T] {
        &self.values[column * self.rows..][rows.clone()]
    }

    /// Columns for one task. In C order they make long enough runs of memory to stream.
    fn panel(&self) -> usize {
        let least = if self.row_major { self.columns.div_ceil(2).min(4096) } else { 32 };
        (TASK / self.rows).max(least)
    }

    fn view<'b>(&self, values: &'b [f64], rows: usize, columns: usize) -> MatRef<'b, f64> {
        match self.row_major {
            true => MatRef::from_row_major_slice(values, rows, columns),
            false => MatRef::from_column_major_slice(values, rows, columns),
        }
    }

    /// A part of the matrix as float64: borrowed if it is that already, else converted in `buffer`.
    fn tile<'b>(
        &'b self,
        rows: Range<usize>,
        columns: Range<usize>,
        buffer: &'b mut Vec<f64>,
    ) -> MatRef<'b, f64> {
        if let Some(values) = T::as_doubles(self.values) {
            return self.view(values, self.rows, self.columns).get(rows, columns);
        }
        buffer.resize(rows.len() * columns.len(), 0.0);
        let (lines, length) = if self.row_major { (&rows, columns.len()) } else { (&columns, rows.len()) };
        simd::dispatch(
            #[inline(always)]
            || {
                for (line, out) in lines.clone().zip(buffer.chunks_exact_mut(length)) {
                    let source = if self.row_major {
                        self.row_part(line, &columns)
                    } else {
                        self.column_part(line, &rows)
                    };
                    for (out, &value) in out.iter_mut().zip(source) {
                        *out = value.into();
                    }
                }
            },
        );
        self.view(buffer, rows.len(), columns.len())
    }
}

/// Adds `R` rows to the sums of their columns. Taking several at once saves loads and stores.
#[inline(always)]
fn add_rows<T: Entry, const R: usize>(
    rows: [(&[T], f64, f64); R],
    shifts: &[f64],
    first: &mut [f64],
    second: &mut [f64],
    product: &mut [f64],
) {
    let len = shifts.len();
    let rows = rows.map(|(values, weight, factor)| (&values[..len], weight, factor));
    let (first, second, product) = (&mut first[..len], &mut second[..len], &mut product[..len]);
    for j in 0..len {
        let mut sums = (first[j], second[j], product[j]);
        for (values, weight, factor) in rows {
            let centred = values[j].into() - shifts[j];
            sums =
                (sums.0 + weight * centred, sums.1 + weight * centred * centred, sums.2 + factor * centred);
        }
        (first[j], second[j], product[j]) = sums;
    }
}

#[inline(always)]
fn add_column<T: Entry>(values: &[T], shift: f64, weights: &[f64], vector: &[f64], sums: &mut Moments) {
    sums.first += simd::sum_pairs(values, weights, |x, w| w * (x.into() - shift));
    sums.second += simd::sum_pairs(values, weights, |x, w| w * (x.into() - shift) * (x.into() - shift));
    sums.product += simd::sum_pairs(values, vector, |x, v| v * (x.into() - shift));
}

impl<T: Entry> Design for Dense<'_, T> {
    fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    fn allowance(&self) -> usize {
        LEAST_ALLOWANCE.max(size_of_val(self.values) / 10)
    }

    fn row(&self, row: usize) -> Result<Vec<f64>> {
        let (first, stride) = if self.row_major { (row * self.columns, 1) } else { (row, self.rows) };
        memory::collect((0..self.columns).map(|j| self.values[first + j * stride].into()))
    }

    fn gather(&self, rows: Range<usize>, columns: &[usize], out: &mut [&mut [f64]]) -> Result<()> {
        // In C order, a few rows at a time keep both their pages and the outputs' lines at hand.
        for part in tiles(rows.clone(), if self.row_major { 32 } else { rows.len() }) {
            for (&j, out) in columns.iter().zip(out.iter_mut()) {
                let out = &mut out[part.start - rows.start..part.end - rows.start];
                if self.row_major {
                    out.iter_mut()
                        .zip(part.clone())
                        .for_each(|(out, i)| *out = self.values[i * self.columns + j].into());
                } else {
                    out.iter_mut()
                        .zip(self.column_part(j, &part))
                        .for_each(|(out, &value)| *out = value.into());
                }
            }
        }
        Ok(())
    }

    fn moments(
        &self,
        runtime: &Runtime,
        shifts: &[f64],
        weights: &[f64],
        vector: &[f64],
    ) -> Result<Vec<Moments>> {
        let panels = runtime.map_ranges(self.columns, self.panel(), no_workspace, |_, columns| {
            let shifts = &shifts[columns.clone()];
            let mut sums = memory::filled(columns.len(), Moments::default())?;
            let mut lanes = memory::filled(if self.row_major { 3 * columns.len() } else { 0 }, 0.0)?;
            let third = lanes.len() / 3;
            let (first, rest) = lanes.split_at_mut(third);
            let (second, product) = rest.split_at_mut(third);
            for rows in tiles(0..self.rows, 2048) {
                runtime.check()?;
                simd::dispatch(
                    #[inline(always)]
                    || {
                        if !self.row_major {
                            for ((j, &shift), sums) in columns.clone().zip(shifts).zip(&mut sums) {
                                add_column(
                                    self.column_part(j, &rows),
                                    shift,
                                    &weights[rows.clone()],
                                    &vector[rows.clone()],
                                    sums,
                                );
                            }
                            return;
                        }
                        let row = |i: usize| (self.row_part(i, &columns), weights[i], vector[i]);
                        let whole = rows.end - rows.len() % 4;
                        for i in (rows.start..whole).step_by(4) {
                            add_rows(
                                [row(i), row(i + 1), row(i + 2), row(i + 3)],
                                shifts,
                                first,
                                second,
                                product,
                            );
                        }
                        for i in whole..rows.end {
                            add_rows([row(i)], shifts, first, second, product);
                        }
                    },
                );
            }
            for j in 0..third {
                sums[j] = Moments { first: first[j], second: second[j], product: product[j] };
            }
            Ok(sums)
        })?;
        memory::concat(panels)
    }

    fn cross(&self, runtime: &Runtime, vectors: MatRef<f64>) -> Result<Mat<f64>> {
        let borrowed = T::as_doubles(self.values).is_some();
        let (tall, wide) = match (borrowed, self.row_major) {
            (true, true) => (64, usize::MAX / 2),
            (true, false) => (4096, usize::MAX / 2),
            (false, _) => (TILE, TILE),
        };
        fill_by_rows(runtime, self.columns, vectors.ncols(), self.panel(), |panel, mut out| {
            let mut buffer = Vec::new();
            for rows in tiles(0..self.rows, tall) {
                runtime.check()?;
                for columns in tiles(panel.clone(), wide) {
                    let out =
                        out.rb_mut().get_mut(columns.start - panel.start..columns.end - panel.start, ..);
                    let tile = self.tile(rows.clone(), columns, &mut buffer);
                    add_product(out, 1.0, tile.transpose(), vectors.get(rows.clone(), ..));
                }
            }
            Ok(())
        })
    }
}
