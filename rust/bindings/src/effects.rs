//! Smooth effects of covariates.

use crate::convert::{Floats, KeptFloats, detached, kept_floats};
use adaridge_core::segmentation::effects::{self, Effects, Term};
use pyo3::prelude::*;

#[derive(FromPyObject)]
struct TermArrays<'py> {
    values: Floats<'py>,
    knots: Floats<'py>,
}

fn borrow<'a>(terms: &'a [TermArrays]) -> PyResult<Vec<Term<'a>>> {
    terms
        .iter()
        .map(|own| Ok(Term { values: own.values.as_slice()?, knots: own.knots.as_slice()? }))
        .collect()
}

#[pyclass(frozen, get_all)]
struct Equations {
    gram: KeptFloats,
    side: KeptFloats,
}

#[pyfunction]
fn effect_equations(
    py: Python,
    terms: Vec<TermArrays>,
    targets: Floats,
    weights: Floats,
    bounds: Vec<usize>,
) -> PyResult<Equations> {
    let (terms, targets, weights) = (borrow(&terms)?, targets.as_slice()?, weights.as_slice()?);
    let found =
        detached(py, 1, |runtime| Effects::new(terms)?.equations(runtime, targets, weights, &bounds))?;
    Ok(Equations { gram: kept_floats(py, found.gram), side: kept_floats(py, found.side) })
}

#[pyfunction]
fn sum_effects(
    py: Python,
    terms: Vec<TermArrays>,
    coefficients: Floats,
    threads: usize,
) -> PyResult<KeptFloats> {
    let (terms, coefficients) = (borrow(&terms)?, coefficients.as_slice()?);
    Ok(kept_floats(
        py,
        detached(py, threads, |runtime| Effects::new(terms)?.evaluate(runtime, coefficients))?,
    ))
}

#[pyfunction]
fn running_means(py: Python, values: Floats, reach: usize) -> PyResult<KeptFloats> {
    let values = values.as_slice()?;
    Ok(kept_floats(py, detached(py, 1, |_| effects::running_means(values, reach))?))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<Equations>()?;
    module.add_function(wrap_pyfunction!(running_means, module)?)?;
    module.add_function(wrap_pyfunction!(effect_equations, module)?)?;
    module.add_function(wrap_pyfunction!(sum_effects, module)?)
}
