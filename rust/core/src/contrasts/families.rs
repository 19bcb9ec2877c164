//! The formulas of the built-in losses that have one predictor and are sums over rows.

use super::elementary::{exp, ln, ln_1p_unit, softplus};
use crate::runtime::simd::{self, max, min};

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
    /// The Poisson deviance over `dispersion`.
    QuasiPoisson {
        dispersion: f64,
    },
    /// The deviance for a variance of dispersion mean^power, with the log link. The power is not 1 or 2.
    /// Beyond 2 it is not convex, and `rectified` gives 0 for a negative curvature.
    Tweedie {
        power: f64,
        dispersion: f64,
        rectified: bool,
    },
    /// Not convex in the tails.
    StudentT {
        df: f64,
        sigma: f64,
        rectified: bool,
    },
    /// The pinball loss over `scale`. It has no curvature, and `smoothed` gives the one that it has on average.
    Quantile {
        level: f64,
        scale: f64,
        smoothed: bool,
    },
}

impl Family {
    /// Whether the formula reads log y as each row's companion. Otherwise that is the trials, if anything.
    pub(super) fn needs_logs(self) -> bool {
        matches!(self, Self::Poisson | Self::QuasiPoisson { .. } | Self::Gamma { .. })
    }

    /// Each row's loss, without its constant, and the derivatives.
    pub(super) fn fill(self, rows: Rows) {
        simd::dispatch(
            #[inline(always)]
            || match self {
                Self::Gaussian { sigma } => {
                    let precision = sigma.powi(-2);
                    rows.fill(
                        #[inline(always)]
                        move |y, _, eta| {
                            (0.5 * precision * (eta - y) * (eta - y), precision * (eta - y), precision)
                        },
                    )
                }
                Self::Binomial => rows.fill_after(
                    #[inline(always)]
                    |_, eta| exp(-eta.abs()),
                    ln_1p_unit,
                    #[inline(always)]
                    |y, trials, eta, tail| {
                        // Mirrored where needed, so that a well-fitted success does not cancel to zero.
                        let (sign, rare) = if eta > 0.0 { (-1.0, trials - y) } else { (1.0, y) };
                        let (value, slope, bend) = softplus(sign * eta, tail);
                        (trials * value - rare * sign * eta, sign * (trials * slope - rare), trials * bend)
                    },
                ),
                Self::Poisson => rows.fill(
                    #[inline(always)]
                    |y, log_y, eta| {
                        let mean = exp(eta);
                        ((mean - y) - y * (min(eta, 700.0) - log_y), mean - y, mean)
                    },
                ),
                Self::NegativeBinomial { alpha } => {
                    let (size, shift) = (alpha.recip(), alpha.ln());
                    rows.fill_after(
                        #[inline(always)]
                        move |_, eta| exp(-(eta + shift).abs()),
                        ln_1p_unit,
                        #[inline(always)]
                        move |y, _, eta, tail| {
                            let (value, slope, bend) = softplus(eta + shift, tail);
                            (
                                (y + size) * value - y * (eta + shift),
                                (y + size) * slope - y,
                                (y + size) * bend,
                            )
                        },
                    )
                }
                Self::Gamma { shape } => rows.fill(
                    #[inline(always)]
                    move |_, log_y, eta| {
                        let ratio = exp(log_y - eta);
                        (shape * (ratio + max(eta - log_y, -700.0)), shape * (1.0 - ratio), shape * ratio)
                    },
                ),
                Self::QuasiPoisson { dispersion } => {
                    let precision = dispersion.recip();
                    rows.fill(
                        #[inline(always)]
                        move |y, log_y, eta| {
                            let mean = exp(eta);
                            let value = (mean - y) - y * (min(eta, 700.0) - log_y);
                            (precision * value, precision * (mean - y), precision * mean)
                        },
                    )
                }
                Self::Tweedie { power, dispersion, rectified } => {
                    let least = if rectified { 0.0 } else { f64::NEG_INFINITY };
                    let (low, high, precision) = (1.0 - power, 2.0 - power, dispersion.recip());
                    let (over_low, over_high) = (low.recip(), high.recip());
                    rows.fill(
                        #[inline(always)]
                        move |y, _, eta| {
                            let (observed, expected) =
                                (precision * y * exp(low * eta), precision * exp(high * eta));
                            let bend = high * expected - low * observed;
                            (
                                expected * over_high - observed * over_low,
                                expected - observed,
                                max(bend, least),
                            )
                        },
                    )
                }
                Self::StudentT { df, sigma, rectified } => {
                    let (inverse, least) = (sigma.recip(), if rectified { 0.0 } else { f64::NEG_INFINITY });
                    let over_df = df.recip();
                    let residual = move |y: f64, eta: f64| min(max((eta - y) * inverse, -1e150), 1e150);
                    rows.fill_after(
                        #[inline(always)]
                        move |y, eta| 1.0 + residual(y, eta).powi(2) * over_df,
                        ln,
                        #[inline(always)]
                        move |y, _, eta, [_, log]| {
                            let residual = residual(y, eta);
                            let spread = df + residual * residual;
                            let share = spread.recip();
                            let weight = (df + 1.0) * share * inverse;
                            let bend = weight * inverse * (2.0 * df * share - 1.0);
                            (0.5 * (df + 1.0) * log, weight * residual, max(bend, least))
                        },
                    )
                }
                Self::Quantile { level, scale, smoothed } => {
                    let bend = if smoothed { level * (1.0 - level) / (scale * scale) } else { 0.0 };
                    let (below, above) = (-level / scale, (1.0 - level) / scale);
                    rows.fill(
                        #[inline(always)]
                        move |y, _, eta| {
                            let slope = if eta > y {
                                above
                            } else if eta < y {
                                below
                            } else {
                                0.0
                            };
                            (slope * (eta - y), slope, bend)
                        },
                    )
                }
                Self::Huber { threshold, sigma } => {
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

pub(super) struct Rows<'a> {
    pub y: &'a [f64],
    pub companions: &'a [f64],
    pub eta: &'a [f64],
    pub values: &'a mut [f64],
    pub gradient: &'a mut [f64],
    pub curvature: &'a mut [f64],
}

impl Rows<'_> {
    /// As [`Self::fill`], where `kernel` also gets a row's `first` and the `second` of that. In a single loop
    /// their long chains of operations would leave the processor waiting.
    #[inline(always)]
    fn fill_after(
        self,
        first: impl Fn(f64, f64) -> f64,
        second: impl Fn(f64) -> f64,
        kernel: impl Fn(f64, f64, f64, [f64; 2]) -> (f64, f64, f64),
    ) {
        let len = self.eta.len();
        let (y, companions) = (&self.y[..len], &self.companions[..len]);
        let (values, gradient, curvature) =
            (&mut self.values[..len], &mut self.gradient[..len], &mut self.curvature[..len]);
        for i in 0..len {
            gradient[i] = first(y[i], self.eta[i]);
        }
        for i in 0..len {
            values[i] = second(gradient[i]);
        }
        for i in 0..len {
            let (value, slope, bend) = kernel(y[i], companions[i], self.eta[i], [gradient[i], values[i]]);
            (values[i], gradient[i], curvature[i]) = (2.0 * value, 2.0 * slope, 2.0 * bend);
        }
    }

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
