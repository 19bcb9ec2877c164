use crate::contrasts::AnyContrast;
use crate::convert::{Floats, KeptFloats, KeptIndices, detached, kept_floats, kept_indices, optional};
use crate::designs::{AnyDesign, SparseArrays};
use adaridge_core::ar::{Settings, WeightRule, path};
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

#[pyclass(frozen, get_all)]
struct Run {
    coefficients: KeptFloats,
    weights: KeptFloats,
    support: KeptIndices,
    iterations: usize,
    converged: bool,
    history: KeptFloats,
}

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

fn convert(py: Python, runs: Vec<path::Run>) -> Vec<Run> {
    let convert = |run: path::Run| Run {
        coefficients: kept_floats(py, run.coefficients),
        weights: kept_floats(py, run.weights),
        support: kept_indices(py, run.support),
        iterations: run.outcome.iterations,
        converged: run.outcome.converged,
        history: kept_floats(py, run.history),
    };
    runs.into_iter().map(convert).collect()
}

#[pyfunction]
fn ridge_path(
    py: Python,
    x: Option<AnyDesign>,
    contrast: AnyContrast,
    transposed_d: Option<SparseArrays>,
    lams: Vec<f64>,
    iteration: Iteration,
    threads: usize,
) -> PyResult<Vec<Run>> {
    let (x, contrast, plan) =
        (x.as_ref().map(AnyDesign::borrow).transpose()?, contrast.borrow()?, iteration.plan(&lams)?);
    let (x, matrix) = (x.as_deref(), transposed_d.as_ref().map(SparseArrays::penalty_matrix).transpose()?);
    Ok(convert(
        py,
        detached(py, threads, |runtime| path::run(runtime, x, &*contrast.build()?, matrix, &plan))?,
    ))
}

#[pyfunction]
fn chain_path(py: Python, y: Floats, sigma: f64, lams: Vec<f64>, iteration: Iteration) -> PyResult<Vec<Run>> {
    let (y, plan) = (y.as_slice()?, iteration.plan(&lams)?);
    Ok(convert(py, detached(py, 1, |runtime| path::run_chain(runtime, y, sigma, &plan))?))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<Run>()?;
    module.add_function(wrap_pyfunction!(ridge_path, module)?)?;
    module.add_function(wrap_pyfunction!(chain_path, module)?)
}
