use crate::convert::{FloatArray, Floats, IndexArray, detached, indices, optional};
use adaridge_core::segmentation::{Method, Options, Segmentation, Segmenter, Signal, Values, noise};
use numpy::{IntoPyArray, PyReadonlyArray1};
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
enum Goal {
    Segments(usize),
    Penalties(Vec<f64>),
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
    goal: Goal,
    search: Search,
    threads: usize,
) -> PyResult<Vec<Found<'py>>> {
    let ((values, weights), options) = (signal.borrow()?, search.options()?);
    let results = detached(py, threads, |runtime| {
        let signal = Signal::new(runtime, values, weights)?;
        let segmenter = Segmenter::new(runtime, &signal, options)?;
        match goal {
            Goal::Segments(count) => Ok(vec![segmenter.split(count)?]),
            Goal::Penalties(penalties) => segmenter.path(&penalties),
        }
    })?;
    Ok(results.into_iter().map(|result| found(py, result)).collect())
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
    module.add_function(wrap_pyfunction!(survey, module)?)
}
