use crate::contrasts::AnyContrast;
use crate::convert::{FloatArray, Floats, IndexArray, detached, indices, optional};
use crate::designs::SparseArrays;
use adaridge_core::contrasts::Pointwise;
use adaridge_core::segmentation::{
    Goal, Method, Options, Segmentation, Segmenter, Signal, Values, general, joint::Joint, likelihood, noise,
};
use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

#[derive(FromPyObject)]
enum SignalArray<'py> {
    Double(Floats<'py>),
    Single(PyReadonlyArray1<'py, f32>),
}

/// Values and their weights.
#[derive(FromPyObject)]
struct SignalArrays<'py>(SignalArray<'py>, Option<Floats<'py>>);

impl SignalArrays<'_> {
    fn borrow(&self) -> PyResult<(Values<'_>, Option<&[f64]>)> {
        let values = match &self.0 {
            SignalArray::Double(array) => Values::Double(array.as_slice()?),
            SignalArray::Single(array) => Values::Single(array.as_slice()?),
        };
        Ok((values, optional(&self.1)?))
    }
}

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

#[derive(FromPyObject)]
enum Goals {
    // The usual one first: a variant that does not match builds an exception.
    Penalties(Vec<f64>),
    Segments(usize),
}

impl Goals {
    fn each(&self) -> Vec<Goal> {
        match self {
            Self::Segments(count) => vec![Goal::Segments(*count)],
            Self::Penalties(penalties) => penalties.iter().copied().map(Goal::Penalty).collect(),
        }
    }
}

type Found<'py> = (IndexArray<'py>, FloatArray<'py>, f64, usize, bool);

fn found(py: Python<'_>, result: Segmentation) -> Found<'_> {
    (
        indices(py, result.breakpoints),
        result.means.into_pyarray(py),
        result.loss,
        result.clipped,
        result.converged,
    )
}

#[pyfunction]
fn segment<'py>(
    py: Python<'py>,
    signal: SignalArrays,
    goal: Goals,
    search: Search,
    threads: usize,
) -> PyResult<Vec<Found<'py>>> {
    let ((values, weights), options) = (signal.borrow()?, search.options()?);
    let results = detached(py, threads, |runtime| {
        let signal = Signal::new(runtime, values, weights)?;
        let segmenter = Segmenter::new(runtime, &signal, options)?;
        match goal {
            Goals::Segments(count) => Ok(vec![segmenter.solve(Goal::Segments(count))?.0]),
            Goals::Penalties(penalties) => segmenter.path(&penalties),
        }
    })?;
    Ok(results.into_iter().map(|result| found(py, result)).collect())
}

#[pyfunction]
fn segment_jointly<'py>(
    py: Python<'py>,
    values: PyReadonlyArray2<f64>,
    weights: Floats,
    goal: Goals,
    search: Search,
    threads: usize,
) -> PyResult<Vec<Found<'py>>> {
    let (values, weights, Options { method, min_size, .. }) =
        (values.as_slice()?, weights.as_slice()?, search.options()?);
    let results: Vec<_> = detached(py, threads, |runtime| {
        goal.each()
            .into_iter()
            .map(|goal| Joint { runtime, values, weights, min_size }.segment(goal, method))
            .collect()
    })?;
    Ok(results.into_iter().map(|result| found(py, result)).collect())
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
    goal: Goals,
    search: Search,
    threads: usize,
) -> PyResult<Vec<Found<'py>>> {
    let (contrast, offset, observed) =
        (loss.contrast.borrow()?, optional(&loss.offset)?, observed.as_slice()?);
    let (SignalLoss { start, size, .. }, Options { method, min_size, sigma: unit, .. }) =
        (&loss, search.options()?);
    let results: Vec<_> = detached(py, threads, |runtime| {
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
        goal.each().into_iter().map(|goal| likelihood::segment(runtime, &mut loss, &request(goal))).collect()
    })?;
    Ok(results.into_iter().map(|result| found(py, result)).collect())
}

/// The levels, the rows of D that are not zero, the dimension and its free part, the objective and the convergence.
#[pyfunction]
fn fit_signal<'py>(
    py: Python<'py>,
    loss: SignalLoss,
    transposed_d: SparseArrays,
    penalty: f64,
    refine: bool,
) -> PyResult<(FloatArray<'py>, IndexArray<'py>, usize, usize, f64, bool)> {
    let (contrast, offset, matrix) =
        (loss.contrast.borrow()?, optional(&loss.offset)?, transposed_d.penalty_matrix()?);
    let SignalLoss { start, size, .. } = loss;
    let fit = detached(py, 1, |runtime| {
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

/// The number of usable points and, unless `waves` is `None`, sigma and whether noise is absent.
#[pyfunction]
fn survey(
    py: Python,
    signals: Vec<SignalArrays>,
    waves: Option<bool>,
    threads: usize,
) -> PyResult<(usize, Option<(f64, bool)>)> {
    let borrowed = signals.iter().map(SignalArrays::borrow).collect::<PyResult<Vec<_>>>()?;
    detached(py, threads, |runtime| {
        let signals = borrowed.iter().map(|&(values, weights)| Signal::new(runtime, values, weights));
        let signals = signals.collect::<Result<Vec<_>, _>>()?;
        let noise = waves.map(|waves| noise::estimate(runtime, &signals, waves)).transpose()?;
        Ok((signals.iter().map(Signal::count).sum(), noise.map(|noise| (noise.sigma, noise.absent))))
    })
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(segment, module)?)?;
    module.add_function(wrap_pyfunction!(segment_jointly, module)?)?;
    module.add_function(wrap_pyfunction!(segment_likelihood, module)?)?;
    module.add_function(wrap_pyfunction!(fit_signal, module)?)?;
    module.add_function(wrap_pyfunction!(survey, module)?)
}
