//! Passes over a part of a dense matrix. They read it once, in place, whatever its type.
//!
//! A general matrix product first repacks its operands, which for so thin a result costs more than
//! the arithmetic.

use super::dense::{Dense, Entry};
use super::design::Moments;
use crate::Result;
use crate::runtime::simd::{self, LANES};
use crate::runtime::{Runtime, memory, tiles};
use faer::{MatMut, MatRef};
use std::array::from_fn;
use std::ops::Range;

/// A block of products is `WIDE` lanes by `NARROW` scalars, which fills half the vector registers.
const WIDE: usize = 8;
const NARROW: usize = 4;
/// Rows whose weights and vector stay in the first cache while columns stream past.
const MOMENT_ROWS: usize = 2048;
/// Rows whose packed vectors stay in the second cache.
const CROSS_ROWS: usize = 1024;
/// Bytes to fetch ahead, which covers the wait for memory.
const AHEAD: usize = 256;
/// The same within a single stream, and the bytes that one fetch brings.
const COLUMN_AHEAD: usize = 2048;
const LINE: usize = 64;

pub struct Part<'a, T> {
    pub matrix: &'a Dense<'a, T>,
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

#[inline(always)]
fn outer_sum(terms: impl Iterator<Item = ([f64; WIDE], [f64; NARROW])>) -> [[f64; WIDE]; NARROW] {
    if simd::can_fuse() {
        outer_sum_by(terms, f64::mul_add)
    } else {
        outer_sum_by(terms, |a, b, sum| a * b + sum)
    }
}

#[inline(always)]
fn outer_sum_by(
    terms: impl Iterator<Item = ([f64; WIDE], [f64; NARROW])>,
    add: impl Fn(f64, f64, f64) -> f64,
) -> [[f64; WIDE]; NARROW] {
    let mut sums = [[0.0; WIDE]; NARROW];
    for (lanes, scalars) in terms {
        for k in 0..NARROW {
            for lane in 0..WIDE {
                sums[k][lane] = add(lanes[lane], scalars[k], sums[k][lane]);
            }
        }
    }
    sums
}

/// `rows` of `vectors`, `N` vectors at a time and padded with zeros.
fn pack<const N: usize>(vectors: MatRef<f64>, rows: &Range<usize>, packed: &mut Vec<[f64; N]>) -> Result<()> {
    packed.clear();
    memory::reserve(packed, vectors.ncols().div_ceil(N) * rows.len())?;
    for first in (0..vectors.ncols()).step_by(N) {
        packed.extend(
            rows.clone().map(|i| {
                from_fn(|k| if first + k < vectors.ncols() { vectors[(i, first + k)] } else { 0.0 })
            }),
        );
    }
    Ok(())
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

/// The three sums of one column. Taking them together keeps the reading of memory from pausing.
#[inline(always)]
fn column_moments<T: Entry>(values: &[T], shift: f64, weights: &[f64], vector: &[f64]) -> [f64; 3] {
    let terms = |value: T, weight: f64, factor: f64| {
        let centred = value.into() - shift;
        [weight * centred, weight * centred * centred, factor * centred]
    };
    let (groups, rest) = values.as_chunks::<LANES>();
    let mut lanes = [[0.0; LANES]; 3];
    for ((values, weights), vector) in
        groups.iter().zip(weights.as_chunks::<LANES>().0).zip(vector.as_chunks::<LANES>().0)
    {
        for line in (0..size_of_val(values)).step_by(LINE) {
            simd::prefetch(values.as_ptr().cast::<u8>().wrapping_add(COLUMN_AHEAD + line));
        }
        for lane in 0..LANES {
            let [first, second, product] = terms(values[lane], weights[lane], vector[lane]);
            lanes[0][lane] += first;
            lanes[1][lane] += second;
            lanes[2][lane] += product;
        }
    }
    let mut sums = [simd::fold(lanes[0]), simd::fold(lanes[1]), simd::fold(lanes[2])];
    for i in values.len() - rest.len()..values.len() {
        sums.iter_mut().zip(terms(values[i], weights[i], vector[i])).for_each(|(sum, term)| *sum += term);
    }
    sums
}

impl<T: Entry> Part<'_, T> {
    pub fn moments(
        &self,
        runtime: &Runtime,
        shifts: &[f64],
        weights: &[f64],
        vector: &[f64],
    ) -> Result<Vec<Moments>> {
        let (matrix, columns, shifts) = (self.matrix, &self.columns, &shifts[self.columns.clone()]);
        let mut sums = memory::filled(3 * columns.len(), 0.0)?;
        let (first, rest) = sums.split_at_mut(columns.len());
        let (second, product) = rest.split_at_mut(columns.len());
        for rows in tiles(self.rows.clone(), MOMENT_ROWS) {
            runtime.check()?;
            simd::dispatch(
                #[inline(always)]
                || {
                    if matrix.row_major {
                        let row = |i: usize| (matrix.row_part(i, columns), weights[i], vector[i]);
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
                        return;
                    }
                    let (weights, vector) = (&weights[rows.clone()], &vector[rows.clone()]);
                    for (place, &shift) in shifts.iter().enumerate() {
                        let values = matrix.column_part(columns.start + place, &rows);
                        let sums = column_moments(values, shift, weights, vector);
                        first[place] += sums[0];
                        second[place] += sums[1];
                        product[place] += sums[2];
                    }
                },
            );
        }
        memory::collect((0..columns.len()).map(|j| Moments {
            first: first[j],
            second: second[j],
            product: product[j],
        }))
    }

    /// Adds X' vectors to `out`, which has a row for each of the part's columns.
    pub fn add_cross(&self, runtime: &Runtime, vectors: MatRef<f64>, out: MatMut<f64>) -> Result<()> {
        if self.matrix.row_major {
            self.cross_by_rows(runtime, vectors, out)
        } else {
            self.cross_by_columns(runtime, vectors, out)
        }
    }

    /// The lanes are neighbouring columns.
    fn cross_by_rows(&self, runtime: &Runtime, vectors: MatRef<f64>, mut out: MatMut<f64>) -> Result<()> {
        const ROWS: usize = 16;
        let groups = vectors.ncols().div_ceil(NARROW);
        let mut sums = memory::filled(self.columns.len().div_ceil(WIDE) * groups, [[0.0; WIDE]; NARROW])?;

        let mut packed = Vec::new();
        for rows in tiles(self.rows.clone(), ROWS) {
            runtime.check()?;
            pack::<NARROW>(vectors, &rows, &mut packed)?;
            // A short tile repeats its last row, which the shorter packed vectors leave unused.
            let lines: [&[T]; ROWS] =
                from_fn(|i| self.matrix.row_part((rows.start + i).min(rows.end - 1), &self.columns));
            simd::dispatch(
                #[inline(always)]
                || {
                    let mut lanes = [[0.0; WIDE]; ROWS];
                    for (block, sums) in sums.chunks_exact_mut(groups).enumerate() {
                        for (lanes, line) in lanes.iter_mut().zip(lines) {
                            // The processor does not follow this many streams on its own.
                            simd::prefetch(line.as_ptr().wrapping_add(block * WIDE + AHEAD / size_of::<T>()));
                            match line[block * WIDE..].first_chunk::<WIDE>() {
                                Some(values) => (0..WIDE).for_each(|lane| lanes[lane] = values[lane].into()),
                                None => lanes
                                    .iter_mut()
                                    .zip(&line[block * WIDE..])
                                    .for_each(|(lane, &value)| *lane = value.into()),
                            }
                        }
                        for (sums, scalars) in sums.iter_mut().zip(packed.chunks_exact(rows.len())) {
                            let block = outer_sum(lanes.iter().copied().zip(scalars.iter().copied()));
                            sums.as_flattened_mut()
                                .iter_mut()
                                .zip(block.as_flattened())
                                .for_each(|(sum, term)| *sum += term);
                        }
                    }
                },
            );
        }
        for k in 0..out.ncols() {
            (0..out.nrows())
                .for_each(|j| out[(j, k)] += sums[j / WIDE * groups + k / NARROW][k % NARROW][j % WIDE]);
        }
        Ok(())
    }

    /// The lanes are the vectors.
    fn cross_by_columns(&self, runtime: &Runtime, vectors: MatRef<f64>, mut out: MatMut<f64>) -> Result<()> {
        let mut packed = Vec::new();
        for rows in tiles(self.rows.clone(), CROSS_ROWS) {
            runtime.check()?;
            pack::<WIDE>(vectors, &rows, &mut packed)?;
            for columns in tiles(self.columns.clone(), NARROW) {
                let [a, b, c, d] =
                    from_fn(|k| self.matrix.column_part((columns.start + k).min(columns.end - 1), &rows));
                for (group, lanes) in packed.chunks_exact(rows.len()).enumerate() {
                    let scalars = a
                        .iter()
                        .zip(b)
                        .zip(c)
                        .zip(d)
                        .map(|(((&a, &b), &c), &d)| [a.into(), b.into(), c.into(), d.into()]);
                    let block = simd::dispatch(
                        #[inline(always)]
                        || outer_sum(lanes.iter().copied().zip(scalars)),
                    );
                    for (j, sums) in columns.clone().zip(block) {
                        (group * WIDE..out.ncols())
                            .zip(sums)
                            .for_each(|(k, sum)| out[(j - self.columns.start, k)] += sum);
                    }
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::designs::Design;
    use crate::testing::Random;
    use faer::Mat;

    #[test]
    fn passes_equal_plain_sums_in_both_orders() {
        let (runtime, mut random) = (Runtime::with_threads(2), Random(6));
        for (rows, columns, row_major) in
            [(53, 21, true), (53, 21, false), (30_001, 43, true), (1100, 2300, false)]
        {
            let values: Vec<f32> = random.normals(rows * columns).into_iter().map(|x| x as f32).collect();
            let entry = |i: usize, j: usize| {
                f64::from(values[if row_major { i * columns + j } else { j * rows + i }])
            };
            let design = Dense { values: &values, rows, columns, row_major };
            let (vectors, shifts) = (Mat::from_fn(rows, 11, |_, _| random.normal()), random.normals(columns));
            let cross = design.cross(&runtime, vectors.as_ref()).unwrap();
            let moments =
                design.moments(&runtime, &shifts, vectors.col_as_slice(0), vectors.col_as_slice(1)).unwrap();
            for j in 0..columns {
                let sum = |k: usize, shift: f64, power: i32| {
                    (0..rows).map(|i| vectors[(i, k)] * (entry(i, j) - shift).powi(power)).sum::<f64>()
                };
                assert!((0..11).all(|k| (cross[(j, k)] - sum(k, 0.0, 1)).abs() < 1e-9));
                let Moments { first, second, product } = moments[j];
                let errors = [
                    first - sum(0, shifts[j], 1),
                    second - sum(0, shifts[j], 2),
                    product - sum(1, shifts[j], 1),
                ];
                assert!(errors.iter().all(|error| error.abs() < 1e-9));
            }
        }
    }
}
