use crate::contrasts::AnyContrast;
use crate::convert::{FloatArray, Floats, IndexArray, detached, indices, optional};
use crate::designs::{AnyDesign, SparseArrays};
use adaridge_core::ar::{Settings, WeightRule, path};
use numpy::IntoPyArray;
use pyo3::prelude::*;

#[derive(FromPyObject)]
struct Iteration<'py> {
    q: f64,
    gamma: f64,
    delta: f64,
    max_iter: usize,
    tol: f64,
    entries: usize,
    w0: Option<Floats<'py>>,
    history: bool,
}

type Run<'py> = (FloatArray<'py>, FloatArray<'py>, IndexArray<'py>, usize, bool, FloatArray<'py>);

impl Iteration<'_> {
    fn plan<'a>(&'a self, lams: &'a [f64]) -> PyResult<path::Plan<'a>> {
        let Self { q, gamma, delta, max_iter, tol, history, .. } = *self;
        let settings = Settings { rule: WeightRule { q, gamma, delta }, max_iter, tol };
        Ok(path::Plan {
            entries: self.entries,
            start_weights: optional(&self.w0)?,
            lams,
            settings,
            keep_history: history,
        })
    }
}

fn convert(py: Python<'_>, runs: Vec<path::Run>) -> Vec<Run<'_>> {
    let convert = |path::Run { coefficients, weights, support, outcome, history }| {
        let [coefficients, weights, history] =
            [coefficients, weights, history].map(|values| values.into_pyarray(py));
        (coefficients, weights, indices(py, support), outcome.iterations, outcome.converged, history)
    };
    runs.into_iter().map(convert).collect()
}

#[pyfunction]
fn ridge_path<'py>(
    py: Python<'py>,
    x: Option<AnyDesign>,
    contrast: AnyContrast,
    transposed_d: Option<SparseArrays>,
    lams: Vec<f64>,
    iteration: Iteration,
    threads: usize,
) -> PyResult<Vec<Run<'py>>> {
    let (x, contrast, plan) =
        (x.as_ref().map(AnyDesign::borrow).transpose()?, contrast.borrow()?, iteration.plan(&lams)?);
    let (x, matrix) = (x.as_deref(), transposed_d.as_ref().map(SparseArrays::penalty_matrix).transpose()?);
    Ok(convert(
        py,
        detached(py, threads, |runtime| path::run(runtime, x, &*contrast.build()?, matrix, &plan))?,
    ))
}

#[pyfunction]
fn chain_path<'py>(
    py: Python<'py>,
    y: Floats,
    sigma: f64,
    lams: Vec<f64>,
    iteration: Iteration,
) -> PyResult<Vec<Run<'py>>> {
    let (y, plan) = (y.as_slice()?, iteration.plan(&lams)?);
    Ok(convert(py, detached(py, 1, |runtime| path::run_chain(runtime, y, sigma, &plan))?))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(ridge_path, module)?)?;
    module.add_function(wrap_pyfunction!(chain_path, module)?)
}
