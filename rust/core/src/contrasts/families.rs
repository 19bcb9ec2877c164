//! The built-in losses that are sums over rows.

use super::elementary::{exp, softplus};
use super::{Contrast, Derivatives};
use crate::Result;
use crate::runtime::simd::{self, max, min};
use crate::runtime::{memory, tiles};
use libm::lgamma;
use std::borrow::Cow;

const TILE: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Gaussian {
        sigma: f64,
    },
    /// Logit link. y counts successes.
    Binomial,
    /// Log link, like the next two.
    Poisson,
    /// The variance is mean + alpha mean^2.
    NegativeBinomial {
        alpha: f64,
    },
    Gamma {
        shape: f64,
    },
    /// Quadratic up to `threshold` times `sigma`, and linear beyond.
    Huber {
        threshold: f64,
        sigma: f64,
    },
}

impl Family {
    /// A row's term that does not depend on eta.
    fn constant(self, y: f64, trials: f64) -> f64 {
        match self {
            Self::Gaussian { .. } | Self::Huber { .. } => 0.0,
            Self::Binomial if y == 0.0 || y == trials => 0.0,
            Self::Binomial => 2.0 * (lgamma(y + 1.0) + lgamma(trials - y + 1.0) - lgamma(trials + 1.0)),
            Self::Poisson if y == 0.0 => 0.0,
            // Stirling's series, where the plain formula would cancel.
            Self::Poisson if y > 1e3 => {
                (std::f64::consts::TAU * y).ln() + 1.0 / (6.0 * y) - 1.0 / (180.0 * y * y * y)
            }
            Self::Poisson => 2.0 * (lgamma(y + 1.0) + y - y * y.ln()),
            Self::NegativeBinomial { alpha } => {
                2.0 * (lgamma(y + 1.0) + lgamma(1.0 / alpha) - lgamma(y + 1.0 / alpha))
            }
            Self::Gamma { shape } => 2.0 * (lgamma(shape) - shape * shape.ln() + y.ln()),
        }
    }
}

/// A family with its data.
pub struct RowWise<'a> {
    family: Family,
    y: &'a [f64],
    weights: Option<&'a [f64]>,
    /// The trials of a binomial row, and log y for the Poisson and gamma losses.
    companions: Cow<'a, [f64]>,
    trials: Option<&'a [f64]>,
    constant: f64,
}

impl<'a> RowWise<'a> {
    pub fn new(
        family: Family,
        y: &'a [f64],
        weights: Option<&'a [f64]>,
        trials: Option<&'a [f64]>,
    ) -> Result<Self> {
        let companions = match (family, trials) {
            (Family::Binomial, Some(trials)) => Cow::Borrowed(trials),
            (Family::Binomial, None) => Cow::Owned(memory::filled(y.len(), 1.0)?),
            (Family::Poisson | Family::Gamma { .. }, _) => {
                Cow::Owned(memory::collect(y.iter().map(|&y| if y > 0.0 { y.ln() } else { 0.0 }))?)
            }
            _ => Cow::Borrowed(y),
        };
        let mut rows = Self { family, y, weights, companions, trials, constant: 0.0 };
        let weight = |i: usize| weights.map_or(1.0, |weights| weights[i]);
        rows.constant =
            (0..y.len()).filter(|&i| weight(i) > 0.0).map(|i| weight(i) * rows.constant_of(i)).sum();
        Ok(rows)
    }

    fn constant_of(&self, row: usize) -> f64 {
        self.family.constant(self.y[row], self.trials.map_or(1.0, |trials| trials[row]))
    }

    pub fn is_binomial(&self) -> bool {
        self.family == Family::Binomial
    }

    /// A row's weighted trials, or exposure, and events.
    pub fn counts_of(&self, row: usize) -> (f64, f64) {
        let weight = self.weights.map_or(1.0, |weights| weights[row]);
        (weight * self.trials.map_or(1.0, |trials| trials[row]), weight * self.y[row])
    }

    /// Each row's loss and derivatives, without weights.
    pub fn evaluate_rows(&self, eta: &[f64]) -> Result<(Vec<f64>, Derivatives)> {
        let (mut values, mut derivatives) = (memory::filled(eta.len(), 0.0)?, Derivatives::new(eta.len())?);
        self.fill(0, eta, &mut values, &mut derivatives.gradient, &mut derivatives.curvature);
        values.iter_mut().enumerate().for_each(|(row, value)| *value += self.constant_of(row));
        Ok((values, derivatives))
    }

    fn fill(
        &self,
        first: usize,
        eta: &[f64],
        values: &mut [f64],
        gradient: &mut [f64],
        curvature: &mut [f64],
    ) {
        let rows = Rows {
            y: &self.y[first..],
            companions: &self.companions[first..],
            eta,
            values,
            gradient,
            curvature,
        };
        simd::dispatch(
            #[inline(always)]
            || match self.family {
                Family::Gaussian { sigma } => {
                    let precision = sigma.powi(-2);
                    rows.fill(
                        #[inline(always)]
                        move |y, _, eta| {
                            (0.5 * precision * (eta - y) * (eta - y), precision * (eta - y), precision)
                        },
                    )
                }
                Family::Binomial => rows.fill(
                    #[inline(always)]
                    |y, trials, eta| {
                        // Mirrored where needed, so that a well-fitted success does not cancel to zero.
                        let (sign, rare) = if eta > 0.0 { (-1.0, trials - y) } else { (1.0, y) };
                        let (value, slope, bend) = softplus(sign * eta);
                        (trials * value - rare * sign * eta, sign * (trials * slope - rare), trials * bend)
                    },
                ),
                Family::Poisson => rows.fill(
                    #[inline(always)]
                    |y, log_y, eta| {
                        let mean = exp(eta);
                        ((mean - y) - y * (min(eta, 700.0) - log_y), mean - y, mean)
                    },
                ),
                Family::NegativeBinomial { alpha } => {
                    let (size, shift) = (alpha.recip(), alpha.ln());
                    rows.fill(
                        #[inline(always)]
                        move |y, _, eta| {
                            let (value, slope, bend) = softplus(eta + shift);
                            (
                                (y + size) * value - y * (eta + shift),
                                (y + size) * slope - y,
                                (y + size) * bend,
                            )
                        },
                    )
                }
                Family::Gamma { shape } => rows.fill(
                    #[inline(always)]
                    move |_, log_y, eta| {
                        let ratio = exp(log_y - eta);
                        (shape * (ratio + max(eta - log_y, -700.0)), shape * (1.0 - ratio), shape * ratio)
                    },
                ),
                Family::Huber { threshold, sigma } => {
                    let inverse = sigma.recip();
                    rows.fill(
                        #[inline(always)]
                        move |y, _, eta| {
                            let residual = (eta - y) * inverse;
                            let pull = min(max(residual, -threshold), threshold);
                            (
                                pull * (residual - 0.5 * pull),
                                pull * inverse,
                                if pull == residual { inverse * inverse } else { 0.0 },
                            )
                        },
                    )
                }
            },
        )
    }
}

struct Rows<'a> {
    y: &'a [f64],
    companions: &'a [f64],
    eta: &'a [f64],
    values: &'a mut [f64],
    gradient: &'a mut [f64],
    curvature: &'a mut [f64],
}

impl Rows<'_> {
    /// `kernel` gives minus the log-likelihood and its derivatives, which are doubled here.
    #[inline(always)]
    fn fill(self, kernel: impl Fn(f64, f64, f64) -> (f64, f64, f64)) {
        let len = self.eta.len();
        let (y, companions) = (&self.y[..len], &self.companions[..len]);
        let (values, gradient, curvature) =
            (&mut self.values[..len], &mut self.gradient[..len], &mut self.curvature[..len]);
        for i in 0..len {
            let (value, slope, bend) = kernel(y[i], companions[i], self.eta[i]);
            (values[i], gradient[i], curvature[i]) = (2.0 * value, 2.0 * slope, 2.0 * bend);
        }
    }
}

impl Contrast for RowWise<'_> {
    fn evaluate(&self, eta: &[f64], derivatives: &mut Derivatives) -> Result<f64> {
        let (mut total, mut values) = (0.0, [0.0; TILE]);
        for rows in tiles(0..eta.len(), TILE) {
            let values = &mut values[..rows.len()];
            let (gradient, curvature) =
                (&mut derivatives.gradient[rows.clone()], &mut derivatives.curvature[rows.clone()]);
            self.fill(rows.start, &eta[rows.clone()], values, gradient, curvature);
            total += simd::dispatch(
                #[inline(always)]
                || {
                    if let Some(weights) = self.weights {
                        for terms in [&mut *values, gradient, curvature] {
                            for (term, &weight) in terms.iter_mut().zip(&weights[rows.clone()]) {
                                // A row of weight 0 may have overflowed.
                                *term = if weight > 0.0 { *term * weight } else { 0.0 };
                            }
                        }
                    }
                    simd::sum_pairs(values, values, |value, _| value)
                },
            );
            if let Some(kept) = &mut derivatives.values {
                kept[rows].copy_from_slice(values);
            }
        }
        Ok(total + self.constant)
    }

    fn may_be_straight(&self) -> bool {
        matches!(self.family, Family::Huber { .. })
    }

    fn counts(&self) -> Option<&RowWise<'_>> {
        matches!(self.family, Family::Poisson | Family::Binomial).then_some(self)
    }

    fn is_quadratic(&self) -> bool {
        matches!(self.family, Family::Gaussian { .. })
    }
}
