//! Single-precision products in Fortran order. The lanes are neighbouring rows, so no
//! column is transposed, and few vectors are padding.

use super::dense::Entry;
use super::design::Scaling;
use super::kernels::Part;
use super::many::largest;
use crate::Result;
use crate::runtime::{Runtime, memory, simd, tiles};
use faer::{MatMut, MatRef};
use std::array::from_fn;
use std::ops::Range;

/// A block of products is `QUAD` columns by `TRIO` vectors: 12 of 16 registers.
const LANES: usize = 8;
const QUAD: usize = 4;
const TRIO: usize = 3;
/// Registers of each column that stay in the first cache while the vectors stream past from the second.
const HEIGHT: usize = 128;

type Register = [f32; LANES];

/// Vectors, and weights for the squares, on some rows. Each is scaled to a largest entry of 1.
pub struct Strips {
    trios: Vec<Vec<[Register; TRIO]>>,
    weights: Option<Vec<Register>>,
    /// Of each vector, and then of the weights.
    scales: Vec<f64>,
}

impl Strips {
    pub fn new(vectors: MatRef<f64>, weights: Option<&[f64]>, rows: Range<usize>) -> Result<Self> {
        let slice = |k: usize| vectors.col(k).try_as_col_major().expect("vectors are columns").as_slice();
        let all: Vec<&[f64]> =
            (0..vectors.ncols()).map(slice).chain(weights).map(|own| &own[rows.clone()]).collect();
        let (scales, height): (Vec<f64>, _) =
            (all.iter().map(|own| largest(own)).collect(), rows.len().div_ceil(LANES));
        let mut trios = Vec::new();
        for group in tiles(0..vectors.ncols(), TRIO) {
            let mut packed = memory::filled(height, [[0.0; LANES]; TRIO])?;
            for (place, k) in group.enumerate() {
                convert(all[k], 0.0, scales[k].recip(), packed.iter_mut().map(|trio| &mut trio[place]));
            }
            trios.push(packed);
        }
        let mut weights = weights.map(|_| memory::filled(height, [0.0; LANES])).transpose()?;
        if let Some(packed) = &mut weights {
            convert(all[vectors.ncols()], 0.0, scales[vectors.ncols()].recip(), packed.iter_mut());
        }
        Ok(Self { trios, weights, scales })
    }
}

/// Standardises `values`, and pads the last register with zeros.
#[inline(always)]
fn convert<'a, T: Entry>(
    values: &[T],
    centre: f64,
    factor: f64,
    mut out: impl Iterator<Item = &'a mut Register>,
) {
    let (groups, rest) = values.as_chunks::<LANES>();
    let single = |value: T| ((value.into() - centre) * factor) as f32;
    for (group, out) in groups.iter().zip(&mut out) {
        *out = from_fn(|lane| single(group[lane]));
    }
    if let Some(out) = out.next() {
        *out = from_fn(|lane| rest.get(lane).map_or(0.0, |&value| single(value)));
    }
}

/// Meanwhile it fetches the next columns, `pace` bytes of each for a register.
#[inline(always)]
fn block(
    quads: &[[Register; QUAD]],
    trios: &[[Register; TRIO]],
    (ahead, pace): ([*const u8; QUAD], usize),
    add: impl Fn(f32, f32, f32) -> f32,
) -> [[Register; TRIO]; QUAD] {
    let mut sums = [[[0.0; LANES]; TRIO]; QUAD];
    for (i, (quad, trio)) in quads.iter().zip(trios).enumerate() {
        for c in 0..QUAD {
            simd::prefetch(ahead[c].wrapping_add(i * pace));
            for k in 0..TRIO {
                for lane in 0..LANES {
                    sums[c][k][lane] = add(quad[c][lane], trio[k][lane], sums[c][k][lane]);
                }
            }
        }
    }
    sums
}

#[inline(always)]
fn squares(quads: &[[Register; QUAD]], weights: &[Register]) -> [Register; QUAD] {
    let mut sums = [[0.0; LANES]; QUAD];
    for (quad, weights) in quads.iter().zip(weights) {
        for c in 0..QUAD {
            for lane in 0..LANES {
                sums[c][lane] += weights[lane] * quad[c][lane] * quad[c][lane];
            }
        }
    }
    sums
}

/// Kept out of line: seeing the shuffles makes the compiler narrow the loop that feeds them.
#[inline(never)]
fn fold(lanes: &Register) -> f64 {
    let half: [f32; LANES / 2] = from_fn(|lane| lanes[lane] + lanes[lane + LANES / 2]);
    f64::from((half[0] + half[2]) + (half[1] + half[3]))
}

impl<T: Entry> Part<'_, T> {
    /// Adds the products and squares of the standardised columns to `out`, which has a row for each.
    pub fn cross_strips(
        &self,
        runtime: &Runtime,
        scaling: &Scaling,
        strips: &Strips,
        mut out: MatMut<f64>,
    ) -> Result<()> {
        let registers = self.rows.len().div_ceil(LANES);
        let height = registers.div_ceil(registers.div_ceil(HEIGHT));
        let count = strips.scales.len() - usize::from(strips.weights.is_some());
        let pace = (LANES * size_of::<T>()).div_ceil(strips.trios.len().max(1));
        let mut buffer = memory::filled(height, [[0.0; LANES]; QUAD])?;
        for (tile, rows) in tiles(self.rows.clone(), height * LANES).enumerate() {
            let (quads, first) = (&mut buffer[..rows.len().div_ceil(LANES)], tile * height);
            for columns in tiles(self.columns.clone(), QUAD) {
                runtime.check()?;
                // At the end of the part, the last column repeats.
                let own: [usize; QUAD] = from_fn(|c| (columns.start + c).min(columns.end - 1));
                let values = own.map(|j| self.matrix.column_part(j, &rows));
                simd::dispatch(
                    #[inline(always)]
                    || {
                        for (c, &j) in own.iter().enumerate() {
                            let registers = quads.iter_mut().map(|quad| &mut quad[c]);
                            convert(values[c], scaling.centres[j], scaling.factors[j], registers);
                        }
                    },
                );
                let mut add = |c: usize, k: usize, lanes: &Register| {
                    out[(columns.start + c - self.columns.start, k)] += fold(lanes) * strips.scales[k]
                };
                for (group, trios) in strips.trios.iter().enumerate() {
                    let next = |own: &[T]| own.as_ptr().wrapping_add(QUAD * self.matrix.rows).cast::<u8>();
                    let ahead = (values.map(|own| next(own).wrapping_add(group * quads.len() * pace)), pace);
                    let sums = simd::dispatch(
                        #[inline(always)]
                        || match simd::can_fuse() {
                            true => block(quads, &trios[first..], ahead, f32::mul_add),
                            false => block(quads, &trios[first..], ahead, |a, b, sum| a * b + sum),
                        },
                    );
                    for c in 0..columns.len() {
                        (group * TRIO..count).zip(&sums[c]).for_each(|(k, lanes)| add(c, k, lanes));
                    }
                }
                if let Some(weights) = &strips.weights {
                    let sums = simd::dispatch(
                        #[inline(always)]
                        || squares(quads, &weights[first..]),
                    );
                    (0..columns.len()).for_each(|c| add(c, count, &sums[c]));
                }
            }
        }
        Ok(())
    }
}
