use crate::contrasts::AnyContrast;
use crate::convert::{
    Floats, KeptFloats, KeptIndices, attached, detached, kept_floats, kept_indices, optional,
};
use crate::designs::AnyDesign;
use adaridge_core::selection::{self, Method, Request};
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

#[derive(FromPyObject)]
struct SelectionRequest<'py> {
    weights: Floats<'py>,
    offset: Option<Floats<'py>>,
    intercept: Option<Vec<f64>>,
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
    credible_level: Option<f64>,
    bounds: Option<Floats<'py>>,
    earlier: Option<Py<Earlier>>,
    watch: Option<Py<PyAny>>,
}

#[pyclass(frozen, get_all)]
struct Estimate {
    selected: KeptIndices,
    columns: KeptIndices,
    coefficients: KeptFloats,
    size: usize,
    loss: f64,
    objective: f64,
}

#[pyclass(frozen)]
struct Earlier(selection::Earlier);

#[pyclass(frozen, get_all)]
struct Unexplained {
    share: f64,
    error: f64,
}

#[pyclass(frozen, get_all)]
struct Selected {
    estimate: Py<Estimate>,
    covariance: KeptFloats,
    converged: bool,
    separated: bool,
    path: Vec<Py<Estimate>>,
    lams: KeptFloats,
    spreads: KeptFloats,
    credibility: Option<Py<Credibility>>,
    earlier: Py<Earlier>,
    leftover: Option<Py<Unexplained>>,
}

#[pyclass(frozen, get_all)]
struct Credibility {
    sets: Vec<KeptIndices>,
    inclusion: KeptFloats,
    scan: KeptFloats,
}

fn convert_sets(py: Python, found: selection::Credibility) -> PyResult<Py<Credibility>> {
    let sets = found.sets.into_iter().map(|set| kept_indices(py, set)).collect();
    let [inclusion, scan] = [found.inclusion, found.scan].map(|values| kept_floats(py, values));
    Py::new(py, Credibility { sets, inclusion, scan })
}

fn convert(py: Python, estimate: selection::Estimate) -> PyResult<Py<Estimate>> {
    let selection::Estimate { selected, columns, coefficients, size, loss, objective } = estimate;
    let [selected, columns] = [selected, columns].map(|places| kept_indices(py, places));
    Py::new(
        py,
        Estimate { selected, columns, coefficients: kept_floats(py, coefficients), size, loss, objective },
    )
}

#[pyfunction]
fn select(
    py: Python,
    design: AnyDesign,
    contrast: AnyContrast,
    asked: SelectionRequest,
    threads: usize,
) -> PyResult<Selected> {
    let method = match asked.method.as_str() {
        "refined" => Method::Refined,
        "ar" => Method::Ar { scale: asked.ar_scale },
        "stepwise" => Method::Stepwise,
        "exact" => Method::Exact,
        "refit" => Method::Refit,
        "advance" => Method::Advance,
        "dense" => Method::Dense,
        other => return Err(PyValueError::new_err(format!("unknown method {other:?}"))),
    };
    let SelectionRequest { centre, max_size, sigma, exact_fit, ref forced, ref charge, .. } = asked;
    let (design, contrast) = (design.borrow()?, contrast.borrow()?);
    let (weights, offset) = (asked.weights.as_slice()?, optional(&asked.offset)?);
    let groups = asked.groups.as_ref().map(|groups| groups.as_slice()).transpose()?;
    let (design, start) = (design.as_ref(), optional(&asked.start)?);
    let (intercept, watcher) = (asked.intercept.as_deref(), asked.watch.as_ref());
    let credible_level = asked.credible_level;
    let bounds = optional(&asked.bounds)?.map(|bounds| bounds.as_chunks().0);
    let earlier = asked.earlier.as_ref().map(|earlier| &earlier.get().0);
    let found = detached(py, threads, |runtime| {
        let contrast = &*contrast.build()?;
        let charge = &|size| attached(|py| charge.call1(py, (size,))?.extract(py));
        let watch = &|size, score| {
            watcher.map_or(Ok(()), |watcher| attached(|py| watcher.call1(py, (size, score)).map(drop)))
        };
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
            credible_level,
            bounds,
            earlier,
            watch,
        };
        selection::select(runtime, &request)
    })?;
    Ok(Selected {
        estimate: convert(py, found.estimate)?,
        covariance: kept_floats(py, found.covariance),
        converged: found.converged,
        separated: found.separated,
        credibility: found.credibility.map(|own| convert_sets(py, own)).transpose()?,
        earlier: Py::new(py, Earlier(found.earlier))?,
        leftover: found
            .leftover
            .map(|own| Py::new(py, Unexplained { share: own.share, error: own.error }))
            .transpose()?,
        spreads: kept_floats(py, found.spreads),
        lams: kept_floats(py, found.path.iter().map(|step| step.0).collect()),
        path: found.path.into_iter().map(|step| convert(py, step.1)).collect::<PyResult<_>>()?,
    })
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<Estimate>()?;
    module.add_class::<Earlier>()?;
    module.add_class::<Unexplained>()?;
    module.add_class::<Selected>()?;
    module.add_function(wrap_pyfunction!(select, module)?)
}
