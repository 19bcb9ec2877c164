//! Dense linear algebra on faer, cut into steps short enough to interrupt.

use crate::Result;
use crate::runtime::{Runtime, memory, no_workspace, simd, tiles};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::reborrow::ReborrowMut;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use std::sync::Mutex;

/// Columns of a result that one task fills.
const PANEL: usize = 256;
/// Multiply-adds between checks for an interruption.
const STEP_WORK: usize = 1 << 29;
/// A pivot below this share of its diagonal entry is rounding noise.
const SINGULAR: f64 = 1e-14;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    simd::dispatch(
        #[inline(always)]
        || simd::sum_pairs(a, b, |a, b| a * b),
    )
}

/// `target += factor * source`
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    simd::dispatch(
        #[inline(always)]
        || {
            for (target, source) in target.iter_mut().zip(source) {
                *target += factor * source;
            }
        },
    )
}

/// `target += sum of factors[j] * sources[j]`, in that order. Zero factors cost nothing.
pub fn add_combination(target: &mut [f64], factors: &[f64], sources: &[&[f64]]) {
    let terms: Vec<_> = factors.iter().copied().zip(sources).filter(|term| term.0 != 0.0).collect();
    // Four at a time save loads and stores of the target.
    let (groups, rest) = terms.as_chunks::<4>();
    for &[(f, a), (g, b), (h, c), (k, d)] in groups {
        simd::dispatch(
            #[inline(always)]
            || {
                for ((((target, a), b), c), d) in target.iter_mut().zip(*a).zip(*b).zip(*c).zip(*d) {
                    *target = *target + f * a + g * b + h * c + k * d;
                }
            },
        );
    }
    rest.iter().for_each(|(factor, source)| add_scaled(target, *factor, source));
}

pub fn added(mut sums: Mat<f64>, more: Mat<f64>) -> Mat<f64> {
    sums += more;
    sums
}

/// A Givens rotation of two rows that makes `other[column]` zero.
#[inline(always)]
pub fn rotate(own: &mut [f64], other: &mut [f64], column: usize) {
    let (a, b) = (own[column], other[column]);
    let length = (a * a + b * b).sqrt();
    if b == 0.0 || length == 0.0 {
        return;
    }
    let (cosine, sine) = (a / length, b / length);
    for (own, other) in own.iter_mut().zip(other.iter_mut()) {
        (*own, *other) = (cosine * *own + sine * *other, cosine * *other - sine * *own);
    }
    other[column] = 0.0;
}

pub fn as_column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

pub fn as_column_mut(values: &mut [f64]) -> MatMut<'_, f64> {
    let len = values.len();
    MatMut::from_column_major_slice_mut(values, len, 1)
}

/// `target += factor * left * right`
pub fn add_product(target: MatMut<f64>, factor: f64, left: MatRef<f64>, right: MatRef<f64>) {
    matmul(target, Accum::Add, left, right, factor, Par::Seq);
}

pub fn apply(matrix: MatRef<f64>, vector: &[f64]) -> Result<Vec<f64>> {
    let mut image = memory::filled(matrix.nrows(), 0.0)?;
    add_product(as_column_mut(&mut image), 1.0, matrix, as_column(vector));
    Ok(image)
}

/// A matrix whose panels of `panel` rows are filled by parallel tasks, starting from zeros.
pub fn fill_by_rows(
    runtime: &Runtime,
    rows: usize,
    columns: usize,
    panel: usize,
    fill: impl Fn(std::ops::Range<usize>, MatMut<f64>) -> Result<()> + Sync,
) -> Result<Mat<f64>> {
    let mut matrix = memory::zeros(rows, columns)?;
    let (mut panels, mut rest) = (Vec::new(), matrix.as_mut());
    for range in tiles(0..rows, panel) {
        let (part, after) = rest.split_at_row_mut(range.len());
        panels.push(Mutex::new(part));
        rest = after;
    }
    runtime.map_ranges(rows, panel, no_workspace, |_, rows| {
        let mut part = panels[rows.start / panel].lock().expect("one task a panel");
        fill(rows, part.rb_mut())
    })?;
    drop(panels);
    Ok(matrix)
}

/// Adds `factor * x' x` to the lower triangle of `target`, which may lack its last columns.
pub fn add_gram(runtime: &Runtime, target: MatMut<f64>, factor: f64, x: MatRef<f64>) -> Result<()> {
    let (size, count) = (x.ncols(), target.ncols());
    let mut panels = Vec::new();
    let mut rest = target;
    for columns in tiles(0..count, PANEL) {
        let (panel, after) = rest.split_at_col_mut(columns.len());
        panels.push(Mutex::new((columns, panel)));
        rest = after;
    }
    runtime.map(panels.len(), no_workspace, |_, index| {
        let (columns, panel) = &mut *panels[index].lock().expect("one task a panel");
        for rows in tiles(0..x.nrows(), (STEP_WORK / (size * PANEL)).max(64)) {
            runtime.check()?;
            let own = x.get(rows.clone(), columns.clone());
            triangular::matmul(
                panel.rb_mut().get_mut(columns.clone(), ..),
                BlockStructure::TriangularLower,
                Accum::Add,
                own.transpose(),
                BlockStructure::Rectangular,
                own,
                BlockStructure::Rectangular,
                factor,
                Par::Seq,
            );
            let later = x.get(rows, columns.end..).transpose();
            add_product(panel.rb_mut().get_mut(columns.end.., ..), factor, later, own);
        }
        Ok(())
    })?;
    Ok(())
}

/// Copies the lower triangle onto the upper one.
pub fn symmetrise(matrix: &mut Mat<f64>) {
    for j in 0..matrix.ncols() {
        for i in 0..j {
            matrix[(i, j)] = matrix[(j, i)];
        }
    }
}

/// `x' x`
pub fn gram(runtime: &Runtime, x: MatRef<f64>) -> Result<Mat<f64>> {
    let mut gram = memory::zeros(x.ncols(), x.ncols())?;
    add_gram(runtime, gram.as_mut(), 1.0, x)?;
    symmetrise(&mut gram);
    Ok(gram)
}

pub fn submatrix(matrix: &Mat<f64>, rows: &[usize], columns: &[usize]) -> Result<Mat<f64>> {
    let mut part = memory::zeros(rows.len(), columns.len())?;
    for (place, &j) in columns.iter().enumerate() {
        let column = matrix.col_as_slice(j);
        part.col_as_slice_mut(place).iter_mut().zip(rows).for_each(|(entry, &i)| *entry = column[i]);
    }
    Ok(part)
}

pub fn pick<T: Copy>(values: &[T], indices: &[usize]) -> Vec<T> {
    indices.iter().map(|&index| values[index]).collect()
}

/// The factor L of a positive definite matrix L L'.
pub struct Cholesky {
    lower: Mat<f64>,
}

impl Cholesky {
    /// Reads the lower triangle. Gives `None` for a matrix that is singular to working precision.
    pub fn new(runtime: &Runtime, mut matrix: Mat<f64>) -> Result<Option<Self>> {
        use faer::dyn_stack::{MemBuffer, MemStack};
        use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};

        let size = matrix.nrows();
        let diagonal: Vec<f64> = (0..size).map(|j| matrix[(j, j)]).collect();
        let scratch = cholesky_in_place_scratch::<f64>(size.min(PANEL), Par::Seq, Default::default());
        let mut scratch = MemBuffer::new(scratch);
        for block in tiles(0..size, PANEL) {
            let trailing = matrix.get_mut(block.start.., block.start..);
            let (mut corner, _, mut below, rest) = trailing.split_at_mut(block.len(), block.len());
            let stack = MemStack::new(&mut scratch);
            if cholesky_in_place(corner.rb_mut(), Default::default(), Par::Seq, stack, Default::default())
                .is_err()
            {
                return Ok(None);
            }
            if block.end == size {
                break;
            }
            solve_lower_triangular_in_place(corner.as_ref(), below.rb_mut().transpose_mut(), Par::Seq);
            add_gram(runtime, rest, -1.0, below.as_ref().transpose())?;
        }
        let regular = (0..size).all(|j| matrix[(j, j)].powi(2) > SINGULAR * diagonal[j]);
        Ok(regular.then_some(Self { lower: matrix }))
    }

    pub fn log_determinant(&self) -> f64 {
        (0..self.lower.ncols()).map(|j| 2.0 * self.lower[(j, j)].ln()).sum()
    }

    /// Of L, on or below its diagonal.
    pub fn entry(&self, row: usize, column: usize) -> f64 {
        self.lower[(row, column)]
    }

    /// The diagonal of the inverse of L L'.
    pub fn inverse_diagonal(&self) -> Result<Vec<f64>> {
        let size = self.lower.ncols();
        let mut inverse = memory::zeros(size, size)?;
        invert_lower_triangular(inverse.as_mut(), self.lower.as_ref(), Par::Seq);
        memory::collect((0..size).map(|j| dot(inverse.col_as_slice(j), inverse.col_as_slice(j))))
    }

    /// Replaces `sides` by L^-1 `sides`.
    pub fn whiten(&self, sides: MatMut<f64>) {
        solve_lower_triangular_in_place(self.lower.as_ref(), sides, Par::Seq);
    }

    pub fn solve_many(&self, mut sides: MatMut<f64>) {
        self.whiten(sides.rb_mut());
        self.solve_whitened(sides);
    }

    /// Replaces `sides` by L'^-1 `sides`.
    pub fn solve_whitened(&self, sides: MatMut<f64>) {
        solve_upper_triangular_in_place(self.lower.transpose(), sides, Par::Seq);
    }

    pub fn solve(&self, side: &mut [f64]) {
        self.solve_many(as_column_mut(side));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn blocked_gram_and_cholesky_solve_the_normal_equations() {
        let (runtime, mut random) = (Runtime::with_threads(2), Random(1));
        let x = Mat::from_fn(700, 2 * PANEL + 9, |_, _| random.normal());
        let truth = random.normals(x.ncols());
        let mut solution = apply(x.transpose(), &apply(x.as_ref(), &truth).unwrap()).unwrap();
        let gram = gram(&runtime, x.as_ref()).unwrap();
        Cholesky::new(&runtime, gram).unwrap().unwrap().solve(&mut solution);
        assert!(solution.iter().zip(&truth).all(|(a, b)| (a - b).abs() < 1e-9));
    }

    #[test]
    fn a_singular_matrix_has_no_factor() {
        let ones = Mat::from_fn(3, 3, |_, _| 0.1);
        assert!(Cholesky::new(&Runtime::with_threads(1), ones).unwrap().is_none());
    }
}
