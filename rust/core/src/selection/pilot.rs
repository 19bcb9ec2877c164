//! A short adaptive ridge path with the whole of D, which tells the rows that a basis should hold.

use crate::Result;
use crate::ar::{self, Settings, WeightRule};
use crate::linalg::{Cholesky, add_scaled, apply, dot, gram};
use crate::penalties::PenaltyMatrix;
use crate::ridge::signal::Smoother;
use crate::ridge::{State, WeightedRidge};
use crate::runtime::{Runtime, memory, simd};
use faer::{Mat, MatRef};

/// Only the order of the rows counts, and that settles early.
const SETTINGS: Settings =
    Settings { rule: WeightRule { delta: 1e-3, ..WeightRule::L0 }, max_iter: 12, tol: 1e-9 };
/// This faint ridge decides whatever neither the data nor D does.
const FAINT: f64 = 1e-6;
/// Up to this many coefficients, all dense factorisations together take a fraction of a second.
const MOST_FACTORED: usize = 800;
/// The iteration factors D'D at each step. That is cheap for a band, or up to this many entries a column.
const SPARSE_ENTRIES: usize = 6;
/// The preconditioner takes this share of a column's square for X'X, which on wide data is mostly flat.
const DIAGONAL_SHARE: f64 = 0.1;
/// Conjugate gradients stop when this share of the first gain is left. A step that stops early still descends.
const LEFT: f64 = 1e-9;
const MOST_STEPS: usize = 50;

/// |D beta| at each of `lams`, for least squares on columns with a mean square sum of 1.
pub fn row_sizes(
    runtime: &Runtime,
    x: MatRef<f64>,
    y: &[f64],
    matrix: PenaltyMatrix,
    lams: &[f64],
) -> Result<Vec<Vec<f64>>> {
    let entries: usize = (0..matrix.rows()).map(|row| matrix.row(row).len()).sum();
    let sparse = matrix.bandwidth().is_some()
        || (entries <= SPARSE_ENTRIES * matrix.columns
            && (0..matrix.rows()).all(|row| matrix.row(row).len() <= SPARSE_ENTRIES));
    let target = apply(x.transpose(), y)?;
    let mut solver: Box<dyn WeightedRidge<Real = f64>> = match sparse && matrix.columns > MOST_FACTORED {
        true => Box::new(Iterated::new(x, target, matrix)?),
        false => Box::new(Factored { gram: gram(runtime, x)?, target, matrix }),
    };
    let (mut state, mut sizes) = (State::new(matrix.rows())?, Vec::new());
    for &lam in lams {
        ar::iterate(runtime, &mut *solver, &mut state, lam, &SETTINGS, ar::unobserved)?;
        sizes.push(memory::collect(state.entries.iter().map(|entry| entry.abs()))?);
    }
    Ok(sizes)
}

struct Factored<'a> {
    gram: Mat<f64>,
    target: Vec<f64>,
    matrix: PenaltyMatrix<'a>,
}

impl WeightedRidge for Factored<'_> {
    type Real = f64;

    fn solve(&mut self, runtime: &Runtime, lam: f64, state: &mut State<f64>) -> Result<bool> {
        let size = self.target.len();
        let mut system = memory::matrix(size, size, |i, j| self.gram[(i, j)] + FAINT * f64::from(i == j))?;
        self.matrix.for_each_product(&state.stiffness(lam)?, |i, j, term| system[(i, j)] += term);
        // Weights that have grown too stiff to factor have said all that they can.
        if let Some(cholesky) = Cholesky::new(runtime, system)? {
            let mut beta = memory::copy(&self.target)?;
            cholesky.solve(&mut beta);
            state.entries = self.matrix.apply(&beta)?;
        }
        Ok(true)
    }
}

/// Conjugate gradients, preconditioned by the same problem with a diagonal for X'X.
struct Iterated<'a> {
    /// Row by row, so that X'X v takes one pass.
    x: Vec<f32>,
    diagonal: Vec<f64>,
    smoother: Smoother<'a>,
    beta: Vec<f64>,
    /// X'(y - X beta)
    score: Vec<f64>,
}

impl<'a> Iterated<'a> {
    fn new(x: MatRef<f64>, score: Vec<f64>, matrix: PenaltyMatrix<'a>) -> Result<Self> {
        let (rows, size) = x.shape();
        let (mut single, mut diagonal) = (memory::with_capacity(rows * size)?, memory::filled(size, FAINT)?);
        for row in x.row_iter() {
            single.extend(row.iter().map(|&value| value as f32));
            diagonal
                .iter_mut()
                .zip(row.iter())
                .for_each(|(sum, value)| *sum += DIAGONAL_SHARE * value * value);
        }
        let (smoother, beta) = (Smoother::new(matrix)?, memory::filled(size, 0.0)?);
        Ok(Self { x: single, diagonal, smoother, beta, score })
    }

    /// X'X vector, with the faint ridge.
    fn bend(&self, vector: &[f64]) -> Result<Vec<f64>> {
        let mut image = memory::collect(vector.iter().map(|value| FAINT * value))?;
        simd::dispatch(
            #[inline(always)]
            || {
                for row in self.x.chunks_exact(vector.len()) {
                    let fitted = simd::sum_pairs(row, vector, |x, value| f64::from(x) * value);
                    image.iter_mut().zip(row).for_each(|(sum, &x)| *sum += fitted * f64::from(x));
                }
            },
        );
        Ok(image)
    }
}

impl WeightedRidge for Iterated<'_> {
    type Real = f64;

    fn solve(&mut self, runtime: &Runtime, lam: f64, state: &mut State<f64>) -> Result<bool> {
        let (matrix, stiffness, size) = (self.smoother.matrix, state.stiffness(lam)?, self.beta.len());
        let mut residual = memory::copy(&self.score)?;
        matrix.subtract_pull(&stiffness, &self.beta, &mut residual);
        let (mut direction, mut first, mut last) = (memory::filled(size, 0.0)?, None, f64::INFINITY);
        for _ in 0..MOST_STEPS {
            runtime.check()?;
            let target = memory::collect(residual.iter().zip(&self.diagonal).map(|(pull, own)| pull / own))?;
            let mut step = self.smoother.solve(runtime, &stiffness, &self.diagonal, &target)?;
            let gain = dot(&step, &residual);
            if gain.is_nan() || gain <= LEFT * *first.get_or_insert(gain) {
                break;
            }
            add_scaled(&mut step, gain / last, &direction);
            (direction, last) = (step, gain);
            let bent = self.bend(&direction)?;
            let mut change = memory::collect(bent.iter().map(|value| -value))?;
            matrix.subtract_pull(&stiffness, &direction, &mut change);
            let length = -gain / dot(&direction, &change);
            add_scaled(&mut self.beta, length, &direction);
            add_scaled(&mut self.score, -length, &bent);
            add_scaled(&mut residual, length, &change);
        }
        state.entries = matrix.apply(&self.beta)?;
        Ok(true)
    }
}
