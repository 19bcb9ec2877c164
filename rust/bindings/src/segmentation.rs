use crate::contrasts::AnyContrast;
use crate::convert::{FloatArray, Floats, IndexArray, detached, indices, optional};
use crate::designs::SparseArrays;
use crate::signals::Signal;
use adaridge_core::contrasts::Pointwise;
use adaridge_core::segmentation::joint::Joint;
use adaridge_core::segmentation::{Goals, Method, Options, Segmentation, Segmenter, general, likelihood};
use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyList;

#[derive(FromPyObject)]
struct Search {
    method: String,
    sigma: f64,
    min_size: usize,
    clip_outliers: bool,
}

impl Search {
    fn options(&self) -> PyResult<Options> {
        let method = match self.method.as_str() {
            "ar" => Method::Ar,
            "refined" => Method::Refined,
            "exact" => Method::Exact,
            other => return Err(PyValueError::new_err(format!("unknown method {other:?}"))),
        };
        Ok(Options { method, sigma: self.sigma, min_size: self.min_size, clip_outliers: self.clip_outliers })
    }
}

fn goals(value: &Bound<PyAny>) -> PyResult<Goals> {
    match value.is_instance_of::<PyList>() {
        true => value.extract().map(Goals::Penalties),
        false => value.extract().map(Goals::Segments),
    }
}

type Found<'py> = (IndexArray<'py>, FloatArray<'py>, f64, usize, bool);

fn found(py: Python<'_>, results: Vec<Segmentation>) -> Vec<Found<'_>> {
    let convert = |Segmentation { breakpoints, means, loss, clipped, converged }| {
        (indices(py, breakpoints), means.into_pyarray(py), loss, clipped, converged)
    };
    results.into_iter().map(convert).collect()
}

#[pyfunction]
fn segment<'py>(
    py: Python<'py>,
    signal: Signal,
    #[pyo3(from_py_with = goals)] goal: Goals,
    search: Search,
    threads: usize,
) -> PyResult<Vec<Found<'py>>> {
    let (signal, options) = (signal.borrow()?, search.options()?);
    let results =
        detached(py, threads, |runtime| Segmenter::new(runtime, signal, options)?.solve_each(&goal))?;
    Ok(found(py, results))
}

#[pyfunction]
fn segment_jointly<'py>(
    py: Python<'py>,
    values: PyReadonlyArray2<f64>,
    weights: Floats,
    #[pyo3(from_py_with = goals)] goal: Goals,
    search: Search,
    threads: usize,
) -> PyResult<Vec<Found<'py>>> {
    let (values, weights, Options { method, min_size, .. }) =
        (values.as_slice()?, weights.as_slice()?, search.options()?);
    let results = detached(py, threads, |runtime| {
        goal.solve_each(|goal| Joint { runtime, values, weights, min_size }.segment(goal, method))
    })?;
    Ok(found(py, results))
}

/// A contrast of a signal, and a level at which it is finite.
#[derive(FromPyObject)]
struct SignalLoss<'py> {
    contrast: AnyContrast<'py>,
    offset: Option<Floats<'py>>,
    start: f64,
    size: usize,
}

#[pyfunction]
fn segment_likelihood<'py>(
    py: Python<'py>,
    loss: SignalLoss,
    observed: PyReadonlyArray1<usize>,
    pilot: Vec<usize>,
    #[pyo3(from_py_with = goals)] goal: Goals,
    search: Search,
    threads: usize,
) -> PyResult<Vec<Found<'py>>> {
    let (contrast, offset, observed) =
        (loss.contrast.borrow()?, optional(&loss.offset)?, observed.as_slice()?);
    let (SignalLoss { start, size, .. }, Options { method, min_size, sigma: unit, .. }) =
        (&loss, search.options()?);
    let results = detached(py, threads, |runtime| {
        let contrast = contrast.build()?;
        let mut loss = Pointwise::new(&*contrast, offset, *size)?;
        let request = |goal| likelihood::Request {
            goal,
            method,
            min_size,
            observed,
            pilot: &pilot,
            start: *start,
            unit,
        };
        goal.solve_each(|goal| likelihood::segment(runtime, &mut loss, &request(goal)))
    })?;
    Ok(found(py, results))
}

/// The levels, the rows of D that are not zero, the dimension and its free part, the objective and the convergence.
#[pyfunction]
fn fit_signal<'py>(
    py: Python<'py>,
    loss: SignalLoss,
    transposed_d: SparseArrays,
    penalty: f64,
    refine: bool,
    threads: usize,
) -> PyResult<(FloatArray<'py>, IndexArray<'py>, usize, usize, f64, bool)> {
    let (contrast, offset, matrix) =
        (loss.contrast.borrow()?, optional(&loss.offset)?, transposed_d.penalty_matrix()?);
    let SignalLoss { start, size, .. } = loss;
    let fit = detached(py, threads, |runtime| {
        let contrast = contrast.build()?;
        general::fit(runtime, &mut Pointwise::new(&*contrast, offset, size)?, matrix, start, penalty, refine)
    })?;
    Ok((
        fit.levels.into_pyarray(py),
        indices(py, fit.rows),
        fit.dimension,
        fit.free,
        fit.objective,
        fit.converged,
    ))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(segment, module)?)?;
    module.add_function(wrap_pyfunction!(segment_jointly, module)?)?;
    module.add_function(wrap_pyfunction!(segment_likelihood, module)?)?;
    module.add_function(wrap_pyfunction!(fit_signal, module)?)
}
