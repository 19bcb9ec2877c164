//! Contrasts: losses on the scale of -2 log-likelihood, as functions of the linear predictor eta.
//! A contrast never sees X.

mod cox;
mod elementary;
mod families;
mod pointwise;

pub use cox::{Cox, Ties};
pub use families::{Family, RowWise};
pub use pointwise::Pointwise;

use crate::Result;
use crate::runtime::{Runtime, memory};
use faer::Mat;

/// First and second derivatives in each row's eta, weights included.
pub struct Derivatives {
    pub gradient: Vec<f64>,
    pub curvature: Vec<f64>,
    /// Each row's loss, up to a constant. It is filled in only if the caller provides the room.
    pub values: Option<Vec<f64>>,
    /// The whole Hessian in eta, from a contrast that is any function of it.
    pub hessian: Option<Mat<f64>>,
}

impl Derivatives {
    pub fn new(rows: usize) -> Result<Self> {
        Ok(Self {
            gradient: memory::filled(rows, 0.0)?,
            curvature: memory::filled(rows, 0.0)?,
            values: None,
            hessian: None,
        })
    }

    /// Where most rows are straight, the curvature says nothing of how far the minimum is. Each such
    /// row then gets that of the parabola with its slope and value, as in reweighted least squares.
    pub fn bend_straight_rows(&mut self) {
        let (Some(values), None) = (&self.values, &self.hessian) else { return };
        let bend = |i: usize| self.gradient[i] * self.gradient[i] / values[i];
        let is_straight = |i: usize, curvature: f64| values[i] > 0.0 && curvature < 0.01 * bend(i);
        let straight = (0..values.len()).filter(|&i| is_straight(i, self.curvature[i])).count();
        if 3 * straight > 2 * self.gradient.iter().filter(|&&slope| slope != 0.0).count() {
            for i in 0..values.len() {
                if is_straight(i, self.curvature[i]) {
                    self.curvature[i] = bend(i);
                }
            }
        }
    }
}

pub trait Contrast: Sync {
    /// The total loss, which is infinite or NaN where eta has overflowed.
    fn evaluate(&self, eta: &[f64], derivatives: &mut Derivatives) -> Result<f64>;

    /// Whether the curvature is constant, so that one Newton step reaches the minimum.
    fn is_quadratic(&self) -> bool {
        false
    }

    /// Whether the loss may be straight far from its minimum, as a robust one is.
    fn may_be_straight(&self) -> bool {
        false
    }

    /// The rows, if they are Poisson or binomial counts, whose segments have closed forms.
    fn counts(&self) -> Option<&RowWise<'_>> {
        None
    }

    /// For a loss that is no sum over rows: the matrix M such that the Hessian in beta is
    /// X' diag(curvature) X - M' M. `columns` fetches X.
    fn coupling(
        &self,
        _: &Runtime,
        _eta: &[f64],
        _columns: &dyn Fn() -> Result<Mat<f64>>,
    ) -> Result<Option<Mat<f64>>> {
        Ok(None)
    }
}
