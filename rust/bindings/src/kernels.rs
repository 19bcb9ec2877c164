//! The compiled contrasts, by name.

use crate::convert::{Floats, optional};
use adaridge_core::contrasts::{
    Contrast, Cox, CurveTable, Curves, Family, FollowUp, Kinked, Kinks, MeanVariance, Multinomial, Noise,
    Responses, RowWise, Ties,
};
use adaridge_core::{Result, refuse};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

/// A built-in contrast with its data. `companion` holds the trials, or Cox's events, which `starts` and
/// `strata` go with.
#[derive(FromPyObject)]
pub struct Kernel<'py> {
    name: String,
    parameters: [f64; 2],
    y: Floats<'py>,
    companion: Option<Floats<'py>>,
    weights: Option<Floats<'py>>,
    starts: Option<Floats<'py>>,
    strata: Option<Floats<'py>>,
    table: Option<CurveArrays<'py>>,
}

#[derive(FromPyObject)]
struct CurveArrays<'py> {
    bounds: PyReadonlyArray1<'py, u32>,
    classes: PyReadonlyArray1<'py, u32>,
    curves: Floats<'py>,
    guesses: Floats<'py>,
    precisions: Floats<'py>,
}

impl CurveArrays<'_> {
    fn borrow(&self) -> PyResult<CurveTable<'_>> {
        Ok(CurveTable {
            bounds: self.bounds.as_slice()?,
            classes: self.classes.as_slice()?,
            curves: self.curves.as_slice()?,
            guesses: self.guesses.as_slice()?,
            precisions: self.precisions.as_slice()?,
        })
    }
}

#[derive(Clone, Copy)]
pub struct KernelData<'a> {
    name: &'a str,
    parameters: [f64; 2],
    pub y: &'a [f64],
    companion: Option<&'a [f64]>,
    weights: Option<&'a [f64]>,
    starts: Option<&'a [f64]>,
    strata: Option<&'a [f64]>,
    table: Option<CurveTable<'a>>,
}

impl Kernel<'_> {
    pub fn borrow(&self) -> PyResult<KernelData<'_>> {
        let (companion, weights) = (optional(&self.companion)?, optional(&self.weights)?);
        Ok(KernelData {
            name: &self.name,
            parameters: self.parameters,
            y: self.y.as_slice()?,
            companion,
            weights,
            starts: optional(&self.starts)?,
            strata: optional(&self.strata)?,
            table: self.table.as_ref().map(CurveArrays::borrow).transpose()?,
        })
    }
}

impl<'a> KernelData<'a> {
    pub fn follow_up(self) -> Result<FollowUp<'a>> {
        let Self { starts, y: stops, strata, weights, .. } = self;
        let Some(events) = self.companion else { refuse!("the kernel {:?} has no events", self.name) };
        Ok(FollowUp { starts, stops, events, strata, weights })
    }

    pub fn cox(self) -> Result<Cox> {
        Cox::new(self.follow_up()?, if self.name == "efron" { Ties::Efron } else { Ties::Breslow })
    }

    /// `for_search` asks for a curvature that Newton's method can use, in the place of the true one.
    pub fn build(self, for_search: bool) -> Result<Box<dyn Contrast + 'a>> {
        let Self { name, parameters: [scale, shape], y, companion, weights, table, .. } = self;
        if let Some(table) = table {
            return Ok(Box::new(Curves::new(y, weights, table)?));
        }
        let family = match (name, companion) {
            ("gaussian", _) => Family::Gaussian { sigma: scale },
            ("binomial", _) => Family::Binomial,
            ("poisson", _) => Family::Poisson,
            ("negative_binomial", _) => Family::NegativeBinomial { alpha: scale },
            ("gamma", _) => Family::Gamma { shape: scale },
            ("huber", _) => Family::Huber { sigma: scale, threshold: shape },
            ("quasi_poisson", _) => Family::QuasiPoisson { dispersion: scale },
            ("tweedie", _) => Family::Tweedie { power: shape, dispersion: scale, rectified: for_search },
            ("student_t", _) => Family::StudentT { df: shape, sigma: scale, rectified: for_search },
            ("quantile", _) => Family::Quantile { level: shape, scale, smoothed: for_search },
            ("kinked", Some(slopes)) => {
                let (below, above) = slopes.split_at(y.len());
                return Ok(Box::new(Kinked(Kinks { places: y, below, above, constant: scale })));
            }
            ("known_responses" | "independent_responses" | "correlated_responses", Some(weights)) => {
                let noise = match name {
                    "known_responses" => Noise::Known { sigma: scale },
                    "independent_responses" => Noise::Independent,
                    _ => Noise::Correlated,
                };
                return Ok(Box::new(Responses::new(y, weights, noise)));
            }
            ("multinomial", _) => return Ok(Box::new(Multinomial { classes: shape as usize, y, weights })),
            ("mean_variance", _) => {
                return Ok(Box::new(MeanVariance { y, weights, resolution: scale, expected: for_search }));
            }
            ("breslow" | "efron", _) => return Ok(Box::new(self.cox()?)),
            (other, _) => refuse!("there is no kernel {other:?}"),
        };
        Ok(Box::new(RowWise::new(family, y, weights, companion)))
    }
}
