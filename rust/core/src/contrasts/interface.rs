//! What a contrast declares to the searches.

use super::sufficient::Sufficient;
use crate::runtime::{Runtime, memory};
use crate::{Result, refuse};
use faer::Mat;
use std::ops::Range;

/// A row is straight if it bends by less than this share of the parabola with its slope and value.
const STRAIGHT: f64 = 0.01;

/// Where the mixed derivatives in predictors `k > l` stand among all such pairs.
pub fn pair_index(k: usize, l: usize) -> usize {
    k * (k - 1) / 2 + l
}

/// First and second derivatives in each row's eta, weights included. With several predictors, each
/// array holds all rows of the first, then all rows of the second, and so on, as eta does.
pub struct Derivatives {
    pub gradient: Vec<f64>,
    /// Never negative. Where a loss is not convex, it is what Newton's method should take.
    pub curvature: Vec<f64>,
    /// The mixed second derivatives, by [`pair_index`].
    pub mixed: Vec<f64>,
    /// Each row's loss, up to a constant. It is filled in only if the caller provides the room.
    pub values: Option<Vec<f64>>,
    /// The whole Hessian in eta, from a contrast that is any function of it.
    pub hessian: Option<Mat<f64>>,
}

impl Derivatives {
    pub fn new(rows: usize) -> Result<Self> {
        Self::of_predictors(rows, 1)
    }

    pub fn of_predictors(rows: usize, predictors: usize) -> Result<Self> {
        Ok(Self {
            gradient: memory::filled(rows * predictors, 0.0)?,
            curvature: memory::filled(rows * predictors, 0.0)?,
            mixed: memory::filled(rows * predictors * (predictors - 1) / 2, 0.0)?,
            values: None,
            hessian: None,
        })
    }

    /// Makes room for this many rows, their values included.
    pub fn resize(&mut self, rows: usize, predictors: usize) -> Result<()> {
        let values = self.values.get_or_insert_default();
        for (terms, columns) in [
            (values, 1),
            (&mut self.gradient, predictors),
            (&mut self.curvature, predictors),
            (&mut self.mixed, predictors * (predictors - 1) / 2),
        ] {
            memory::reserve(terms, (rows * columns).saturating_sub(terms.len()))?;
            terms.resize(rows * columns, 0.0);
        }
        Ok(())
    }

    /// Where most rows are straight, the curvature says nothing of how far the minimum is. Each such
    /// row then gets that of the parabola with its slope and value, as in reweighted least squares.
    pub fn bend_straight_rows(&mut self) {
        let (Some(values), None) = (&self.values, &self.hessian) else { return };
        if values.len() != self.gradient.len() {
            return;
        }
        let bend = |i: usize| self.gradient[i] * self.gradient[i] / values[i];
        let is_straight = |i: usize, curvature: f64| values[i] > 0.0 && curvature < STRAIGHT * bend(i);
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

/// Each row's loss is a slope, `below` or `above` its kink, times eta's distance from the kink's place.
/// The slopes include the weights, and `constant` completes the total.
#[derive(Clone, Copy)]
pub struct Kinks<'a> {
    pub places: &'a [f64],
    pub below: &'a [f64],
    pub above: &'a [f64],
    pub constant: f64,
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

    /// The whole loss, if that makes a regression a linear programme.
    fn kinks(&self) -> Option<Kinks<'_>> {
        None
    }

    /// The columns of eta.
    fn predictors(&self) -> usize {
        1
    }

    /// Whether threads may share its evaluation, in parts as small as suits them.
    fn is_compiled(&self) -> bool {
        true
    }

    /// The terms of `rows`, one range after the other, which may overlap. `derivatives` has just the room
    /// for them and their values. The values leave out [`Self::constant`].
    fn evaluate_part(&self, _rows: &[Range<usize>], _eta: &[f64], _: &mut Derivatives) -> Result<()> {
        refuse!("this contrast is no sum over rows, and serves regression only")
    }

    /// The terms of all `rows`, with their constants.
    fn evaluate_rows(&self, rows: usize, eta: &[f64]) -> Result<Derivatives> {
        let mut terms = Derivatives::new(0)?;
        terms.resize(rows, self.predictors())?;
        self.evaluate_part(std::slice::from_ref(&(0..rows)), eta, &mut terms)?;
        self.add_constants(terms.values.as_mut().expect("there is room for the values"));
        Ok(terms)
    }

    /// The part of the total loss that does not depend on eta.
    fn constant(&self, _: &Runtime) -> Result<f64> {
        Ok(0.0)
    }

    /// Adds each row's share of that part, without its weight.
    fn add_constants(&self, _values: &mut [f64]) {}

    /// The statistics from which the least loss of a run of rows follows, if there are any.
    fn sufficient<'a>(&'a self, _offset: Option<&'a [f64]>) -> Option<Box<dyn Sufficient + 'a>> {
        None
    }

    /// The best level of a run of rows, from a loss with kinks, on which Newton's method never settles.
    fn best_level(&self, _rows: Range<usize>, _offset: Option<&[f64]>) -> Result<Option<f64>> {
        Ok(None)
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
