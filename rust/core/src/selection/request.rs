//! What a caller asks of the selection.

use crate::Result;
use crate::contrasts::Contrast;
use crate::designs::{Design, Scaling};

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Refined,
    /// The paper's procedure, at lam = penalty / scale.
    Ar {
        scale: f64,
    },
    Stepwise,
    Exact,
    /// The earlier model once more, without a search or a path.
    Refit,
    /// The earlier model after one light round of the refined search, likewise.
    Advance,
    /// A dense model that is proposed from the earlier one, likewise.
    Dense,
}

/// What a selection leaves for the next one on the same design, forced columns and groups.
pub struct Earlier {
    pub(super) scaling: Scaling,
    pub(super) units: Vec<usize>,
    pub(super) columns: Vec<usize>,
    /// Of standardised columns, in the units of eta.
    pub(super) beta: Vec<f64>,
    pub(super) size: usize,
}

pub struct Request<'a> {
    pub design: &'a dyn Design,
    pub contrast: &'a dyn Contrast,
    /// Frequency weights. The contrast holds them too.
    pub weights: &'a [f64],
    pub offset: Option<&'a [f64]>,
    /// A starting value for each predictor's intercept, if the model has them.
    pub intercept: Option<&'a [f64]>,
    /// Starting coefficients for the forced columns, if zeros will not do.
    pub start: Option<&'a [f64]>,
    /// Whether columns may be centred: there is an intercept, or the contrast ignores one.
    pub centre: bool,
    /// Sorted.
    pub forced: &'a [usize],
    pub groups: Option<&'a [i64]>,
    /// What the criterion adds for a number of selected coefficients.
    pub charge: &'a dyn Fn(usize) -> Result<f64>,
    pub max_size: usize,
    /// The scale of eta's noise: sigma if the contrast has a known one, else 1.
    pub sigma: f64,
    /// For least squares with sigma unknown, the residual sum of squares that counts as exact.
    pub exact_fit: Option<f64>,
    pub method: Method,
    /// The probability of credible sets, if any are wanted.
    pub credible_level: Option<f64>,
    /// The lowest and the highest coefficient of each column. Only forced ones may exclude 0.
    pub bounds: Option<&'a [[f64; 2]]>,
    /// It spares measuring the columns, and the refined search starts from its model.
    pub earlier: Option<&'a Earlier>,
    /// Is told the size and the criterion of each fit.
    pub watch: &'a dyn Fn(usize, f64) -> Result<()>,
}
