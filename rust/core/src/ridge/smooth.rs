//! Convex, twice differentiable functions of beta.

use super::dense::{Gram, NormalEquations, Wide};
use super::stack::Stack;
use crate::Result;
use crate::contrasts::{Contrast, Derivatives};
use crate::designs::Block;
use crate::linalg::{add_gram, add_product, symmetrise};
use crate::runtime::{Runtime, memory};
use faer::Mat;

/// A step that is still too long after this many halvings is far off, and is cut by tens.
const HALVINGS: usize = 12;
/// Enough to shorten a step by 50 orders of magnitude.
const MOST_ATTEMPTS: usize = 60;
/// The share of a sum over many rows that is rounding.
const ROUNDING: f64 = 1e-13;
/// The share of such a sum below which its difference from another has no digits to trust.
const CANCELLED: f64 = 1e-12;

/// Derivatives refer to the point last evaluated. They are halved, so that for least squares they
/// are the usual X'(y - X beta) and X'X.
pub trait Smooth {
    fn evaluate(&mut self, runtime: &Runtime, beta: &[f64]) -> Result<f64>;

    /// Minus half the gradient.
    fn score(&self, runtime: &Runtime) -> Result<Vec<f64>>;

    /// Half the Hessian.
    fn information(&self, runtime: &Runtime) -> Result<Mat<f64>>;

    fn equations(&self, runtime: &Runtime) -> Result<Box<dyn NormalEquations>> {
        Ok(Box::new(Gram::new(self.information(runtime)?)))
    }

    fn is_quadratic(&self) -> bool {
        false
    }
}

/// A contrast of eta = offset + X beta.
pub struct Glm<'a> {
    pub block: Block<'a>,
    /// Where eta has several columns, which coefficient is whose.
    stack: Option<Stack>,
    contrast: &'a dyn Contrast,
    offset: Option<&'a [f64]>,
    pub eta: Vec<f64>,
    pub derivatives: Derivatives,
}

impl<'a> Glm<'a> {
    pub fn new(block: Block<'a>, contrast: &'a dyn Contrast, offset: Option<&'a [f64]>) -> Result<Self> {
        let mut derivatives = Derivatives::new(block.shape().0)?;
        derivatives.values =
            contrast.may_be_straight().then(|| memory::filled(block.shape().0, 0.0)).transpose()?;
        Ok(Self { derivatives, block, stack: None, contrast, offset, eta: Vec::new() })
    }

    /// `block` holds the columns of `stack`.
    pub fn stacked(
        block: Block<'a>,
        stack: Stack,
        contrast: &'a dyn Contrast,
        offset: Option<&'a [f64]>,
    ) -> Result<Self> {
        let derivatives = Derivatives::of_predictors(block.shape().0, contrast.predictors())?;
        Ok(Self { derivatives, block, stack: Some(stack), contrast, offset, eta: Vec::new() })
    }

    fn coupling(&self, runtime: &Runtime) -> Result<Option<Mat<f64>>> {
        self.contrast.coupling(runtime, &self.eta, &|| self.block.to_matrix(runtime, None, 0))
    }
}

impl Smooth for Glm<'_> {
    fn evaluate(&mut self, runtime: &Runtime, beta: &[f64]) -> Result<f64> {
        self.eta = match &self.stack {
            Some(stack) => stack.combine(runtime, &self.block, beta, self.offset)?,
            None => self.block.combine(runtime, beta, self.offset)?,
        };
        let loss = self.contrast.evaluate(&self.eta, &mut self.derivatives)?;
        self.derivatives.bend_straight_rows();
        Ok(loss)
    }

    fn score(&self, runtime: &Runtime) -> Result<Vec<f64>> {
        let sums = match &self.stack {
            Some(stack) => stack.correlate(runtime, &self.block, &self.derivatives.gradient)?,
            None => self.block.correlate(runtime, &self.derivatives.gradient)?,
        };
        Ok(sums.into_iter().map(|sum| -0.5 * sum).collect())
    }

    fn information(&self, runtime: &Runtime) -> Result<Mat<f64>> {
        if let Some(stack) = &self.stack {
            return stack.information(runtime, &self.block, &self.derivatives);
        }
        if let Some(hessian) = &self.derivatives.hessian {
            let x = self.block.to_matrix(runtime, None, 0)?;
            let (mut half, mut information) =
                (memory::zeros(x.nrows(), x.ncols())?, memory::zeros(x.ncols(), x.ncols())?);
            add_product(half.as_mut(), 0.5, hessian.as_ref(), x.as_ref());
            add_product(information.as_mut(), 1.0, x.transpose(), half.as_ref());
            symmetrise(&mut information);
            return Ok(information);
        }
        let mut information = self.block.gram(runtime, 0.5, &self.derivatives.curvature)?;
        if let Some(coupling) = self.coupling(runtime)? {
            uncouple(runtime, &mut information, &coupling)?;
        }
        Ok(information)
    }

    fn equations(&self, runtime: &Runtime) -> Result<Box<dyn NormalEquations>> {
        let (rows, columns) = self.block.shape();
        if columns <= rows || self.stack.is_some() {
            return Ok(Box::new(Gram::new(self.information(runtime)?)));
        }
        // The n x n form leaves out any coupling. That overstates the curvature, which only damps the step.
        let roots =
            memory::collect(self.derivatives.curvature.iter().map(|curvature| (0.5 * curvature).sqrt()))?;
        Ok(Box::new(Wide::new(self.block.to_matrix(runtime, Some(&roots), 0)?)))
    }

    fn is_quadratic(&self) -> bool {
        self.contrast.is_quadratic()
    }
}

/// Takes the coupling out of `information`. Of a column that is constant in each stratum of Cox's
/// model, this leaves only rounding, which must not pass for information.
fn uncouple(runtime: &Runtime, information: &mut Mat<f64>, coupling: &Mat<f64>) -> Result<()> {
    let before = memory::collect((0..information.ncols()).map(|j| information[(j, j)]))?;
    add_gram(runtime, information.as_mut(), -0.5, coupling.as_ref())?;
    symmetrise(information);
    for (j, before) in before.into_iter().enumerate() {
        if information[(j, j)] <= CANCELLED * before {
            information.col_mut(j).fill(0.0);
            information.row_mut(j).fill(0.0);
        }
    }
    Ok(())
}

/// Halves `step` until `merit` is no higher than `current`, give or take rounding. Returns the point,
/// its merit and the share of the step taken, unless no share helps.
pub fn backtrack(
    from: &[f64],
    step: &[f64],
    current: f64,
    mut merit: impl FnMut(&[f64]) -> Result<f64>,
) -> Result<Option<(Vec<f64>, f64, f64)>> {
    let mut share = 1.0;
    for attempt in 0..MOST_ATTEMPTS {
        let point = memory::collect(from.iter().zip(step).map(|(from, step)| from + share * step))?;
        let value = merit(&point)?;
        if value.is_finite() && value <= current + ROUNDING * current.abs() {
            return Ok(Some((point, value, share)));
        }
        share *= if attempt < HALVINGS { 0.5 } else { 0.1 };
    }
    Ok(None)
}
