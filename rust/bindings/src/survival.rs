//! Cox's model outside the search.

use crate::convert::{Floats, KeptFloats, detached, kept_floats};
use crate::kernels::Kernel;
use adaridge_core::contrasts::{self, Contrast, Derivatives};
use pyo3::prelude::*;

#[pyclass(frozen, get_all)]
struct Baseline {
    strata: KeptFloats,
    times: KeptFloats,
    log_hazards: KeptFloats,
}

#[pyfunction]
fn baseline_hazard(py: Python, kernel: Kernel, eta: Floats) -> PyResult<Baseline> {
    let (kernel, eta) = (kernel.borrow()?, eta.as_slice()?);
    let found = detached(py, 1, |_| kernel.cox()?.baseline(eta))?;
    let [strata, times, log_hazards] =
        [found.strata, found.times, found.log_hazards].map(|own| kept_floats(py, own));
    Ok(Baseline { strata, times, log_hazards })
}

#[pyclass(frozen, get_all)]
struct RiskTerms {
    gradient: KeptFloats,
    curvature: KeptFloats,
}

#[pyfunction]
fn risk_terms(py: Python, kernel: Kernel, eta: Floats) -> PyResult<RiskTerms> {
    let (kernel, eta) = (kernel.borrow()?, eta.as_slice()?);
    let terms = detached(py, 1, |_| {
        let mut terms = Derivatives::new(eta.len())?;
        kernel.cox()?.evaluate(eta, &mut terms).map(|_| terms)
    })?;
    Ok(RiskTerms { gradient: kept_floats(py, terms.gradient), curvature: kept_floats(py, terms.curvature) })
}

#[pyfunction]
fn concordance(py: Python, kernel: Kernel, eta: Floats) -> PyResult<f64> {
    let (kernel, eta) = (kernel.borrow()?, eta.as_slice()?);
    detached(py, 1, |_| contrasts::concordance(kernel.follow_up()?, eta))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<Baseline>()?;
    module.add_class::<RiskTerms>()?;
    module.add_function(wrap_pyfunction!(risk_terms, module)?)?;
    module.add_function(wrap_pyfunction!(baseline_hazard, module)?)?;
    module.add_function(wrap_pyfunction!(concordance, module)?)
}
