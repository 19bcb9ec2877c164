//! Products with all columns of a matrix in C order in single precision, which is twice as fast and
//! enough to rank them. Columns are standardised first, so that their place and unit cost no digits.

use super::dense::Entry;
use super::design::Scaling;
use super::kernels::Part;
use super::many::largest;
use crate::Result;
use crate::runtime::simd;
use crate::runtime::{Runtime, memory, tiles};
use faer::{MatMut, MatRef};
use std::array::from_fn;

/// A block of products is `QUAD` columns by up to `DEEPEST` registers of vectors: 12 of 16 registers.
const LANES: usize = 8;
const DEEPEST: usize = 3;
const QUAD: usize = 4;
/// The side of a tile.
const SIDE: usize = 128;

type Register = [f32; LANES];
type Quad = [f32; QUAD];

/// Vectors, and weights for the squares, each scaled to a largest entry of 1.
pub struct Packed {
    /// For each group of vectors: its registers in a row, and all rows.
    groups: Vec<(usize, Vec<Register>)>,
    weights: Option<Vec<f32>>,
    /// Of each vector, and then of the weights.
    scales: Vec<f64>,
}

impl Packed {
    pub fn new(vectors: MatRef<f64>, weights: Option<&[f64]>) -> Result<Self> {
        let slice = |k: usize| vectors.col(k).try_as_col_major().expect("vectors are columns").as_slice();
        let scales: Vec<f64> = (0..vectors.ncols()).map(slice).chain(weights).map(largest).collect();
        let mut groups = Vec::new();
        for group in tiles(0..vectors.ncols(), DEEPEST * LANES) {
            let depth = group.len().div_ceil(LANES);
            let mut packed = memory::filled(vectors.nrows() * depth, [0.0; LANES])?;
            for rows in tiles(0..vectors.nrows(), SIDE) {
                for (place, k) in group.clone().enumerate() {
                    let lines = packed.as_flattened_mut()[rows.start * depth * LANES..]
                        .chunks_exact_mut(depth * LANES);
                    let factor = scales[k].recip();
                    lines
                        .zip(&slice(k)[rows.clone()])
                        .for_each(|(line, value)| line[place] = (value * factor) as f32);
                }
            }
            groups.push((depth, packed));
        }
        let factor = scales.last().map_or(1.0, |scale| scale.recip());
        let weights =
            weights.map(|weights| memory::collect(weights.iter().map(|weight| (weight * factor) as f32)));
        Ok(Self { groups, weights: weights.transpose()?, scales })
    }

    /// The columns of the result.
    pub fn count(&self) -> usize {
        self.scales.len()
    }

    /// The sums that a column has, with padding. The last is that of its squares.
    fn width(&self) -> usize {
        self.groups.iter().map(|group| group.0 * LANES).sum::<usize>() + 1
    }

    /// Adds the products of four columns, from `first_row` on. Meanwhile it fetches as many entries from
    /// each of `ahead`, so that memory and arithmetic work at once.
    #[inline(always)]
    fn add<T>(&self, first_row: usize, quads: &[Quad], ahead: [*const T; QUAD], sums: &mut [f64]) {
        let width = sums.len() / QUAD;
        for (group, (depth, packed)) in self.groups.iter().enumerate() {
            let (packed, sums) = (&packed[first_row * depth..], &mut sums[group * DEEPEST * LANES..]);
            match depth {
                1 => add_block::<T, 1>(packed, quads, ahead, sums, width),
                2 => add_block::<T, 2>(packed, quads, ahead, sums, width),
                _ => add_block::<T, DEEPEST>(packed, quads, ahead, sums, width),
            }
        }
        if let Some(weights) = &self.weights {
            let squares = squares(&weights[first_row..][..quads.len()], quads);
            (0..QUAD).for_each(|c| sums[(c + 1) * width - 1] += f64::from(squares[c]));
        }
    }
}

#[inline(always)]
fn add_block<T, const DEPTH: usize>(
    packed: &[Register],
    quads: &[Quad],
    ahead: [*const T; QUAD],
    sums: &mut [f64],
    width: usize,
) {
    let lines = packed.as_chunks::<DEPTH>().0;
    let block = simd::dispatch(
        #[inline(always)]
        || match simd::can_fuse() {
            true => block(lines, quads, ahead, f32::mul_add),
            false => block(lines, quads, ahead, |a, b, sum| a * b + sum),
        },
    );
    for (c, terms) in block.iter().enumerate() {
        let sums = &mut sums[c * width..][..DEPTH * LANES];
        sums.iter_mut().zip(terms.as_flattened()).for_each(|(sum, &term)| *sum += f64::from(term));
    }
}

#[inline(always)]
fn block<T, const DEPTH: usize>(
    lines: &[[Register; DEPTH]],
    quads: &[Quad],
    ahead: [*const T; QUAD],
    add: impl Fn(f32, f32, f32) -> f32,
) -> [[Register; DEPTH]; QUAD] {
    let mut sums = [[[0.0; LANES]; DEPTH]; QUAD];
    for (i, (line, quad)) in lines.iter().zip(quads).enumerate() {
        simd::prefetch(ahead[i % QUAD].wrapping_add(i));
        for c in 0..QUAD {
            for d in 0..DEPTH {
                for lane in 0..LANES {
                    sums[c][d][lane] = add(line[d][lane], quad[c], sums[c][d][lane]);
                }
            }
        }
    }
    sums
}

#[inline(always)]
fn squares(weights: &[f32], quads: &[Quad]) -> Quad {
    // Several rows at a time keep the additions from waiting for each other.
    let mut sums = [[0.0; QUAD]; LANES];
    let ((groups, rest), (factors, last)) = (quads.as_chunks::<LANES>(), weights.as_chunks::<LANES>());
    for (quads, weights) in groups.iter().zip(factors) {
        for i in 0..LANES {
            for c in 0..QUAD {
                sums[i][c] += weights[i] * quads[i][c] * quads[i][c];
            }
        }
    }
    let mut total =
        std::hint::black_box(sums).iter().fold([0.0; QUAD], |total, sums| from_fn(|c| total[c] + sums[c]));
    for (quad, weight) in rest.iter().zip(last) {
        (0..QUAD).for_each(|c| total[c] += weight * quad[c] * quad[c]);
    }
    total
}

impl<T: Entry> Part<'_, T> {
    /// Writes the products and squares of the standardised columns to `out`, which has a row for each.
    pub fn rough_cross(
        &self,
        runtime: &Runtime,
        scaling: &Scaling,
        packed: &Packed,
        mut out: MatMut<f64>,
    ) -> Result<()> {
        let width = packed.width();
        let mut sums = memory::filled(self.columns.len().next_multiple_of(QUAD) * width, 0.0)?;
        self.rough_by_rows(runtime, scaling, packed, &mut sums)?;
        for (k, scale) in packed.scales.iter().enumerate() {
            let place = if packed.weights.is_some() && k + 1 == packed.count() { width - 1 } else { k };
            (0..out.nrows()).for_each(|j| out[(j, k)] = sums[j * width + place] * scale);
        }
        Ok(())
    }

    fn rough_by_rows(
        &self,
        runtime: &Runtime,
        scaling: &Scaling,
        packed: &Packed,
        sums: &mut [f64],
    ) -> Result<()> {
        // The odd length keeps the columns out of each other's cache sets.
        let mut buffer = memory::filled(SIDE / QUAD, [[0.0; QUAD]; SIDE + QUAD])?;
        let (matrix, width) = (self.matrix, packed.width());
        for rows in tiles(self.rows.clone(), SIDE) {
            runtime.check()?;
            for (columns, sums) in tiles(self.columns.clone(), SIDE).zip(sums.chunks_mut(SIDE * width)) {
                let (centres, factors) =
                    (&scaling.centres[columns.clone()], &scaling.factors[columns.clone()]);
                let next = match columns.end < self.columns.end {
                    true => rows.start * matrix.columns + columns.end,
                    false => rows.end * matrix.columns + self.columns.start,
                };
                simd::dispatch(
                    #[inline(always)]
                    || {
                        let mut line = [0.0; SIDE];
                        for (place, row) in rows.clone().enumerate() {
                            let terms = matrix.row_part(row, &columns).iter().zip(centres).zip(factors);
                            for (out, ((&value, centre), factor)) in line.iter_mut().zip(terms) {
                                *out = ((value.into() - centre) * factor) as f32;
                            }
                            buffer
                                .iter_mut()
                                .zip(line.as_chunks().0)
                                .for_each(|(quads, quad)| quads[place] = *quad);
                        }
                        for (place, sums) in sums.chunks_exact_mut(QUAD * width).enumerate() {
                            let line = |c: usize| next + (place * QUAD + c) * matrix.columns;
                            let ahead = from_fn(|c| matrix.values.as_ptr().wrapping_add(line(c)));
                            packed.add(rows.start, &buffer[place][..rows.len()], ahead, sums);
                        }
                    },
                );
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::designs::{Dense, Design, Scaling};
    use crate::runtime::Runtime;
    use crate::testing::Random;
    use faer::Mat;

    #[test]
    fn rough_products_have_five_digits_in_any_units() {
        let (runtime, mut random) = (Runtime::with_threads(2), Random(7));
        for (rows, columns, count, row_major) in [
            (301, 139, 3, true),
            (301, 139, 13, false),
            (1100, 9, 53, true),
            (2101, 7, 24, false),
            (601, 139, 41, false),
            (40_003, 30, 4, false),
        ] {
            let plain = random.normals(rows * columns);
            let values: Vec<f64> = plain.iter().map(|x| 1e60 * (1e6 + x)).collect();
            let entry = |i: usize, j: usize| plain[if row_major { i * columns + j } else { j * rows + i }];
            let scaling = Scaling { centres: vec![1e66; columns], factors: vec![1e-60; columns] };
            let vectors = Mat::from_fn(rows, count, |_, _| 1e-70 * random.normal());
            let weights: Vec<f64> = (0..rows).map(|i| 1e-70 * (i % 3) as f64).collect();
            let design = Dense { values: &values, rows, columns, row_major };
            let found =
                design.rough_cross(&runtime, &scaling, vectors.as_ref(), Some(&weights)).unwrap().unwrap();
            for (j, k) in (0..columns).flat_map(|j| (0..=count).map(move |k| (j, k))) {
                let other = |i: usize| if k < count { vectors[(i, k)] } else { weights[i] * entry(i, j) };
                let sum: f64 = (0..rows).map(|i| other(i) * entry(i, j)).sum();
                assert!((found[(j, k)] - sum).abs() < 1e-76 * rows as f64);
            }
        }
    }
}
