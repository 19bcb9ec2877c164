use crate::convert::{FloatArray, Floats, IndexArray, detached, indices, matrix};
use adaridge_core::ar::{Settings, WeightRule, path};
use adaridge_core::ridge::Regression;
use adaridge_core::ridge::dense::LeastSquares;
use adaridge_core::ridge::diagonal::Diagonal;
use numpy::{IntoPyArray, PyReadonlyArray2};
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
    x: Option<PyReadonlyArray2<f64>>,
    y: Floats,
    sigma: f64,
    lams: Vec<f64>,
    iteration: Iteration,
    threads: usize,
) -> PyResult<Vec<Run<'py>>> {
    let Iteration { q, gamma, delta, max_iter, tol, w0, history } = iteration;
    let settings = Settings { rule: WeightRule { q, gamma, delta }, max_iter, tol };
    let (x, y, w0) = (x.as_ref().map(matrix).transpose()?, y.as_slice()?, w0.as_slice()?);
    let runs = detached(py, threads, |runtime| {
        let mut problem: Box<dyn Regression> = match x {
            Some(x) => Box::new(LeastSquares::of_data(runtime, x, y, sigma)?),
            None => Box::new(Diagonal::new(y, sigma)?),
        };
        path::walk(runtime, problem.as_mut(), w0, &lams, &settings, history)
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
