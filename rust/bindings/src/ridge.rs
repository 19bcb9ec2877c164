use crate::contrasts::AnyContrast;
use crate::convert::{FloatArray, Floats, IndexArray, detached, indices};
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
    w0: Floats<'py>,
    history: bool,
}

type Run<'py> = (FloatArray<'py>, FloatArray<'py>, IndexArray<'py>, usize, bool, FloatArray<'py>);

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
    let Iteration { q, gamma, delta, max_iter, tol, w0, history } = iteration;
    let settings = Settings { rule: WeightRule { q, gamma, delta }, max_iter, tol };
    let (x, contrast, w0) =
        (x.as_ref().map(AnyDesign::borrow).transpose()?, contrast.borrow()?, w0.as_slice()?);
    let x = x.as_deref();
    let matrix = transposed_d.as_ref().map(SparseArrays::penalty_matrix).transpose()?;
    let runs = detached(py, threads, |runtime| {
        let plan = path::Plan { start_weights: w0, lams: &lams, settings, keep_history: history };
        path::run(runtime, x, &*contrast.build()?, matrix, &plan)
    })?;
    let convert = |run: path::Run| {
        let (coefficients, weights) = (run.coefficients.into_pyarray(py), run.weights.into_pyarray(py));
        let history = run.history.into_pyarray(py);
        (
            coefficients,
            weights,
            indices(py, run.support),
            run.outcome.iterations,
            run.outcome.converged,
            history,
        )
    };
    Ok(runs.into_iter().map(convert).collect())
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(ridge_path, module)?)
}
