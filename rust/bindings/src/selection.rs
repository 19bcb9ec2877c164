use crate::contrasts::AnyContrast;
use crate::convert::{FloatArray, Floats, IndexArray, attached, detached, indices, optional};
use crate::designs::AnyDesign;
use adaridge_core::selection::{self, Estimate, Method, Request};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

#[derive(FromPyObject)]
struct Search<'py> {
    weights: Floats<'py>,
    offset: Option<Floats<'py>>,
    intercept: Option<f64>,
    start: Option<Floats<'py>>,
    centre: bool,
    forced: Vec<usize>,
    groups: Option<PyReadonlyArray1<'py, i64>>,
    charge: Py<PyAny>,
    max_size: usize,
    sigma: f64,
    exact_fit: Option<f64>,
    method: String,
    ar_scale: f64,
}

type Fitted<'py> = (IndexArray<'py>, IndexArray<'py>, FloatArray<'py>, usize, f64, f64);
type Found<'py> = (Fitted<'py>, FloatArray<'py>, bool, bool, Vec<(f64, Fitted<'py>)>);

fn fitted(py: Python<'_>, estimate: Estimate) -> Fitted<'_> {
    let Estimate { selected, columns, coefficients, size, loss, objective } = estimate;
    (indices(py, selected), indices(py, columns), coefficients.into_pyarray(py), size, loss, objective)
}

#[pyfunction]
fn select<'py>(
    py: Python<'py>,
    design: AnyDesign,
    contrast: AnyContrast,
    search: Search,
    threads: usize,
) -> PyResult<Found<'py>> {
    let method = match search.method.as_str() {
        "refined" => Method::Refined,
        "ar" => Method::Ar { scale: search.ar_scale },
        "stepwise" => Method::Stepwise,
        "exact" => Method::Exact,
        other => return Err(PyValueError::new_err(format!("unknown method {other:?}"))),
    };
    let Search { intercept, centre, max_size, sigma, exact_fit, ref forced, ref charge, .. } = search;
    let (design, contrast) = (design.borrow()?, contrast.borrow()?);
    let (weights, offset) = (search.weights.as_slice()?, optional(&search.offset)?);
    let groups = search.groups.as_ref().map(|groups| groups.as_slice()).transpose()?;
    let (design, start) = (design.as_ref(), optional(&search.start)?);
    let found = detached(py, threads, |runtime| {
        let contrast = &*contrast.build()?;
        let charge = &|size| attached(|py| charge.call1(py, (size,))?.extract(py));
        let request = Request {
            design,
            contrast,
            weights,
            offset,
            intercept,
            start,
            centre,
            forced,
            groups,
            charge,
            max_size,
            sigma,
            exact_fit,
            method,
        };
        selection::select(runtime, &request)
    })?;
    let path = found.path.into_iter().map(|(lam, estimate)| (lam, fitted(py, estimate))).collect();
    Ok((
        fitted(py, found.estimate),
        found.covariance.into_pyarray(py),
        found.converged,
        found.separated,
        path,
    ))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(select, module)?)
}
