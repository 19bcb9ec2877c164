//! Signals that are surveyed once, and what can be read off them without a search.

use crate::convert::{FloatArray, Floats, IndexArray, detached, indices, optional};
use adaridge_core::segmentation::{self, CLIP_RADIUS, SHORT, Survey, Values, noise};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

#[derive(FromPyObject)]
enum ValueArray<'py> {
    Double(Floats<'py>),
    Single(PyReadonlyArray1<'py, f32>),
}

impl ValueArray<'_> {
    fn borrow(&self) -> PyResult<Values<'_>> {
        Ok(match self {
            Self::Double(array) => Values::Double(array.as_slice()?),
            Self::Single(array) => Values::Single(array.as_slice()?),
        })
    }
}

#[pyclass(frozen, name = "Survey")]
struct KeptSurvey(Survey);

#[pymethods]
impl KeptSurvey {
    #[new]
    fn new(py: Python, values: ValueArray, weights: Option<Floats>, threads: usize) -> PyResult<Self> {
        let (values, weights) = (values.borrow()?, optional(&weights)?);
        detached(py, threads, |runtime| Survey::new(runtime, values, weights)).map(Self)
    }

    #[getter]
    fn count(&self) -> usize {
        self.0.count
    }
}

#[derive(FromPyObject)]
pub struct Signal<'py> {
    values: ValueArray<'py>,
    weights: Option<Floats<'py>>,
    survey: Bound<'py, KeptSurvey>,
}

impl Signal<'_> {
    pub fn borrow(&self) -> PyResult<segmentation::Signal<'_>> {
        let (values, weights) = (self.values.borrow()?, optional(&self.weights)?);
        Ok(segmentation::Signal { values, weights, survey: &self.survey.get().0 })
    }
}

#[pyfunction]
fn estimate_noise(py: Python, signals: Vec<Signal>, waves: bool, threads: usize) -> PyResult<(f64, bool)> {
    let signals = signals.iter().map(Signal::borrow).collect::<PyResult<Vec<_>>>()?;
    let found = detached(py, threads, |runtime| noise::estimate(runtime, &signals, waves))?;
    Ok((found.sigma, found.absent))
}

#[pyfunction]
fn outliers<'py>(
    py: Python<'py>,
    signal: Signal,
    sigma: f64,
    radius: f64,
    threads: usize,
) -> PyResult<(IndexArray<'py>, FloatArray<'py>)> {
    let signal = signal.borrow()?;
    let (places, values) =
        detached(py, threads, |runtime| segmentation::outliers(runtime, signal, sigma, radius))?;
    Ok((indices(py, places), values.into_pyarray(py)))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("CLIP_RADIUS", CLIP_RADIUS)?;
    module.add("SHORT", SHORT)?;
    module.add("MEDIAN_MAGNITUDE", noise::MEDIAN_MAGNITUDE)?;
    module.add_class::<KeptSurvey>()?;
    module.add_function(wrap_pyfunction!(estimate_noise, module)?)?;
    module.add_function(wrap_pyfunction!(outliers, module)?)
}
