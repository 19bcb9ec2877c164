//! Gaussian noise with two predictors: the mean, and the log of the standard deviation.

use super::elementary::{exp, ln};
use super::interface::{Contrast, Derivatives};
use super::sufficient::{BLOCK, Sufficient, add_formula};
use crate::Result;
use crate::runtime::simd::{self, max, sum_pairs};
use std::f64::consts::TAU;
use std::ops::Range;

/// The variance of the log of a normal variable's size is 1.23. Its long tail calls for less weight still.
const LOG_WEIGHT: f64 = 0.7;

/// Each squared residual is raised by `resolution` squared, so that equal values have a finite likelihood.
#[derive(Clone, Copy)]
pub struct MeanVariance<'a> {
    pub y: &'a [f64],
    pub weights: Option<&'a [f64]>,
    pub resolution: f64,
    /// Give the expected curvature, which unlike the observed one is positive definite.
    pub expected: bool,
}

impl MeanVariance<'_> {
    fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }

    fn total(&self, rows: &[Range<usize>], eta: &[f64], derivatives: &mut Derivatives) -> f64 {
        let (len, floor, mut total) = (eta.len() / 2, self.resolution.powi(2), 0.0);
        let Derivatives { gradient, curvature, mixed, values, .. } = derivatives;
        for (i, row) in rows.iter().cloned().flatten().enumerate() {
            let (weight, residual) = (self.weight(row), eta[i] - self.y[row]);
            let precision = if weight > 0.0 { weight * exp(-2.0 * eta[len + i]) } else { 0.0 };
            let misfit = (residual * residual + floor) * precision;
            let value = misfit + weight * (2.0 * eta[len + i] + TAU.ln());
            (gradient[i], gradient[len + i]) = (2.0 * residual * precision, 2.0 * (weight - misfit));
            curvature[i] = 2.0 * precision;
            (curvature[len + i], mixed[i]) =
                if self.expected { (4.0 * weight, 0.0) } else { (4.0 * misfit, -2.0 * gradient[i]) };
            if let Some(values) = values {
                values[i] = value;
            }
            total += value;
        }
        total
    }

    fn variance(&self, summary: &[f64]) -> f64 {
        summary[2] / summary[0] + self.resolution.powi(2)
    }
}

impl Contrast for MeanVariance<'_> {
    fn evaluate(&self, eta: &[f64], derivatives: &mut Derivatives) -> Result<f64> {
        Ok(self.total(std::slice::from_ref(&(0..self.y.len())), eta, derivatives))
    }

    fn predictors(&self) -> usize {
        2
    }

    fn evaluate_part(&self, rows: &[Range<usize>], eta: &[f64], derivatives: &mut Derivatives) -> Result<()> {
        self.total(rows, eta, derivatives);
        Ok(())
    }

    fn sufficient<'a>(&'a self, offset: Option<&'a [f64]>) -> Option<Box<dyn Sufficient + 'a>> {
        offset.is_none().then(|| Box::new(*self) as _)
    }
}

/// A summary holds the weight, the mean, and the sum of squares around that.
impl Sufficient for MeanVariance<'_> {
    fn size(&self) -> usize {
        3
    }

    fn predictors(&self) -> usize {
        2
    }

    fn summarise(&self, bounds: &[usize], out: &mut [f64], stride: usize) {
        for (run, ends) in bounds.windows(2).enumerate() {
            let (y, first) = (&self.y[ends[0]..ends[1]], self.y[ends[0]]);
            let (weight, mean, squares) = match self.weights.map(|all| &all[ends[0]..ends[1]]) {
                _ if y.len() == 1 => (self.weight(ends[0]), first, 0.0),
                Some(weights) => {
                    let weight = sum_pairs(weights, weights, |w, _| w);
                    let mean = first + sum_pairs(y, weights, |y, w| w * (y - first)) / max(weight, 1e-300);
                    (weight, mean, sum_pairs(y, weights, |y, w| w * (y - mean) * (y - mean)))
                }
                None => {
                    let mean = first + sum_pairs(y, y, |y, _| y - first) / y.len() as f64;
                    (y.len() as f64, mean, sum_pairs(y, y, |y, _| (y - mean) * (y - mean)))
                }
            };
            out[run * stride..][..3].copy_from_slice(&[weight, mean, squares]);
        }
    }

    #[inline(always)]
    fn join(&self, summary: &mut [f64], other: &[f64]) {
        let (weight, gap) = (summary[0] + other[0], summary[1] - other[1]);
        let shift = gap * (summary[0] / max(weight, 1e-300));
        summary.copy_from_slice(&[weight, other[1] + shift, summary[2] + other[2] + other[0] * gap * shift]);
    }

    fn add_costs(&self, summaries: &[f64], stride: usize, out: &mut [f64]) {
        let floor = self.resolution.powi(2);
        add_formula(
            summaries,
            stride,
            out,
            |own| (own[0], own[2]),
            #[inline(always)]
            |weight, squares| weight * ln(max(squares / (weight * floor), 0.0) + 1.0),
        )
    }

    fn levels(&self, summary: &[f64], out: &mut [f64]) {
        let variance = if summary[0] > 0.0 { self.variance(summary) } else { 1.0 };
        out.copy_from_slice(&[summary[1], 0.5 * variance.ln()]);
    }

    /// y over the noise of its block, and the log of the size of each step.
    fn stabilise(&self, predictor: usize, rows: Range<usize>, values: &mut [f64], weights: &mut [f64]) {
        let y = &self.y[rows.clone()];
        rows.zip(weights.iter_mut()).for_each(|(row, weight)| *weight = self.weight(row));
        simd::dispatch(
            #[inline(always)]
            || {
                if predictor == 1 {
                    for (value, pair) in values.iter_mut().zip(y.windows(2)) {
                        *value = ln((pair[1] - pair[0]).abs() + self.resolution);
                    }
                    values[y.len() - 1] = if y.len() > 1 { values[y.len() - 2] } else { 0.0 };
                    return weights.iter_mut().for_each(|weight| *weight *= LOG_WEIGHT);
                }
                for (values, y) in values.chunks_mut(BLOCK).zip(y.chunks(BLOCK)) {
                    let steps = sum_pairs(&y[1..], y, |right, left| (right - left).abs());
                    let factor = (steps / y.len() as f64 + self.resolution).recip();
                    values.iter_mut().zip(y).for_each(|(value, own)| *value = (own - y[0]) * factor);
                }
            },
        )
    }
}
