//! A contrast of a signal, where each point has a level of its own: eta = offset + level.

use super::interface::{Contrast, Derivatives};
use crate::Result;
use crate::runtime::memory;
use crate::runtime::simd::{max, min};

/// Where the loss is nearly straight, a point may pull at most this many standard deviations.
const FARTHEST: f64 = 3.0;
/// The least weight of a point, as a share of the mean, so that none drops out.
const LIGHTEST: f64 = 1e-12;

/// A point's weight in the least-squares problem with the loss's slopes, where the mean weight is `mean`.
#[inline(always)]
pub fn working_weight(gradient: f64, curvature: f64, mean: f64) -> f64 {
    max(max(0.5 * curvature, min((0.5 * gradient / FARTHEST).powi(2), mean)), LIGHTEST * mean)
}

pub struct Pointwise<'a> {
    pub contrast: &'a dyn Contrast,
    pub offset: Option<&'a [f64]>,
    /// At the levels last evaluated.
    pub terms: Derivatives,
    eta: Vec<f64>,
}

impl<'a> Pointwise<'a> {
    pub fn new(contrast: &'a dyn Contrast, offset: Option<&'a [f64]>, len: usize) -> Result<Self> {
        let eta = memory::filled(if offset.is_some() { len } else { 0 }, 0.0)?;
        Ok(Self { contrast, offset, terms: Derivatives::new(len)?, eta })
    }

    pub fn count(&self) -> usize {
        self.terms.gradient.len()
    }

    pub fn evaluate(&mut self, levels: &[f64]) -> Result<f64> {
        let Some(offset) = self.offset else { return self.contrast.evaluate(levels, &mut self.terms) };
        (0..levels.len()).for_each(|i| self.eta[i] = offset[i] + levels[i]);
        self.contrast.evaluate(&self.eta, &mut self.terms)
    }

    /// The weights and targets of the least-squares problem with the loss's slopes at `levels`, which
    /// were evaluated last. All weights are positive.
    pub fn linearise(&self, levels: &[f64]) -> Result<(Vec<f64>, Vec<f64>)> {
        let Derivatives { gradient, curvature, .. } = &self.terms;
        let mean = Some(0.5 * curvature.iter().sum::<f64>() / levels.len() as f64)
            .filter(|&mean| mean > 0.0)
            .unwrap_or(1.0);
        let exact = self.contrast.is_quadratic();
        let weights = memory::collect(
            (0..levels.len())
                .map(|i| working_weight(if exact { 0.0 } else { gradient[i] }, curvature[i], mean)),
        )?;
        let targets = memory::collect((0..levels.len()).map(|i| levels[i] - 0.5 * gradient[i] / weights[i]))?;
        Ok((weights, targets))
    }
}
