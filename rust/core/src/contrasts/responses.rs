//! Several Gaussian responses. Unless sigma is known, their covariance is profiled out.

use super::interface::{Contrast, Derivatives, pair_index};
use crate::Result;
use crate::linalg::{Cholesky, add_scaled, dot};
use crate::runtime::{Runtime, memory};
use faer::Mat;

/// Each variance is raised by this share of its response's own. An exact fit, or a response that the
/// others span, then leaves a covariance whose determinant still has digits.
const FLOOR: f64 = 1e-9;
/// The same where only variances are estimated, and for a response that is constant but for rounding.
const LONE_FLOOR: f64 = 1e-20;

#[derive(Clone, Copy, PartialEq)]
pub enum Noise {
    Known {
        sigma: f64,
    },
    /// The loss is the sum of n log(RSS / n).
    Independent,
    /// The loss is n log det(R'R / n), for the residuals R.
    Correlated,
}

pub struct Responses<'a> {
    /// One response after the other.
    y: &'a [f64],
    weights: &'a [f64],
    noise: Noise,
    floors: Vec<f64>,
}

impl<'a> Responses<'a> {
    pub fn new(y: &'a [f64], weights: &'a [f64], noise: Noise) -> Self {
        let n: f64 = weights.iter().sum();
        let floor = |own: &[f64]| {
            let mean = dot(own, weights) / n;
            let variance = own.iter().zip(weights).map(|(y, w)| w * (y - mean).powi(2)).sum::<f64>() / n;
            let share = if noise == Noise::Correlated { FLOOR } else { LONE_FLOOR };
            Some(share * variance + LONE_FLOOR * mean * mean).filter(|&floor| floor > 0.0).unwrap_or(1.0)
        };
        Self { y, weights, noise, floors: y.chunks_exact(weights.len()).map(floor).collect() }
    }
}

impl Contrast for Responses<'_> {
    /// The derivatives are those at a fixed covariance. One Newton step with them is least squares.
    fn evaluate(&self, eta: &[f64], derivatives: &mut Derivatives) -> Result<f64> {
        let (rows, count, n) = (self.weights.len(), self.floors.len(), self.weights.iter().sum::<f64>());
        let own = |k: usize| k * rows..(k + 1) * rows;
        let residuals = memory::collect(eta.iter().zip(self.y).map(|(eta, y)| eta - y))?;
        let weighted =
            memory::collect(residuals.iter().zip(self.weights.iter().cycle()).map(|(r, w)| r * w))?;
        let product = |k: usize, l: usize| dot(&weighted[own(k)], &residuals[own(l)]);
        let covariance = memory::matrix(count, count, |k, l| match self.noise {
            Noise::Known { sigma } if k == l => sigma * sigma,
            _ if k == l => product(k, k) / n + self.floors[k],
            Noise::Correlated if k > l => product(k, l) / n,
            _ => 0.0,
        })?;
        let Some(cholesky) = Cholesky::new(&Runtime::with_threads(1), covariance)? else {
            return Ok(f64::INFINITY);
        };
        let mut precision = Mat::identity(count, count);
        cholesky.solve_many(precision.as_mut());
        derivatives.gradient.fill(0.0);
        for (k, l) in (0..count).flat_map(|k| (0..count).map(move |l| (k, l))) {
            let bend = 2.0 * precision[(k, l)];
            add_scaled(&mut derivatives.gradient[own(k)], bend, &weighted[own(l)]);
            let terms = match k.cmp(&l) {
                std::cmp::Ordering::Less => continue,
                std::cmp::Ordering::Equal => &mut derivatives.curvature[own(k)],
                std::cmp::Ordering::Greater => &mut derivatives.mixed[own(pair_index(k, l))],
            };
            terms.iter_mut().zip(self.weights).for_each(|(term, weight)| *term = bend * weight);
        }
        Ok(match self.noise {
            Noise::Known { sigma } => dot(&weighted, &residuals) / (sigma * sigma),
            _ => n * cholesky.log_determinant(),
        })
    }

    fn predictors(&self) -> usize {
        self.floors.len()
    }
}
