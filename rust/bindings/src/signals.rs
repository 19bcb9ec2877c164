//! Signals that are surveyed once, and what can be read off them without a search.

use crate::convert::{Floats, KeptFloats, KeptIndices, detached, kept_floats, kept_indices, optional};
use adaridge_core::segmentation::stabiliser::Stabiliser;
use adaridge_core::segmentation::{self, CLIP_RADIUS, Clip, SHORT, Survey, Values, noise};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

#[derive(FromPyObject)]
enum ValueArray<'py> {
    Double(Floats<'py>),
    Single(PyReadonlyArray1<'py, f32>),
}

impl ValueArray<'_> {
    fn borrow(&self, stride: usize) -> PyResult<Values<'_>> {
        Ok(match self {
            Self::Double(array) => Values::double(array.as_slice()?, stride),
            Self::Single(array) => Values::single(array.as_slice()?, stride),
        })
    }
}

#[pyclass(frozen, name = "Survey")]
struct KeptSurvey(Survey);

#[pymethods]
impl KeptSurvey {
    #[new]
    fn new(
        py: Python,
        values: ValueArray,
        stride: usize,
        weights: Option<Floats>,
        threads: usize,
    ) -> PyResult<Self> {
        let (values, weights) = (values.borrow(stride)?, optional(&weights)?);
        detached(py, threads, |runtime| Survey::new(runtime, values, weights)).map(Self)
    }

    #[getter]
    fn count(&self) -> usize {
        self.0.count
    }
}

/// Every `stride`-th of the values.
#[derive(FromPyObject)]
pub struct Surveyed<'py> {
    values: ValueArray<'py>,
    stride: usize,
    weights: Option<Floats<'py>>,
    survey: Bound<'py, KeptSurvey>,
}

impl Surveyed<'_> {
    pub fn borrow(&self) -> PyResult<segmentation::Signal<'_>> {
        let (values, weights) = (self.values.borrow(self.stride)?, optional(&self.weights)?);
        Ok(segmentation::Signal { values, weights, survey: &self.survey.get().0 })
    }
}

#[derive(FromPyObject, Clone, Copy)]
pub struct Clipping {
    radius: f64,
    deep_pair: Option<f64>,
}

impl From<Clipping> for Clip {
    fn from(Clipping { radius, deep_pair }: Clipping) -> Self {
        Self { radius, deep_pair }
    }
}

#[pyclass(frozen, get_all)]
struct Noise {
    sigma: f64,
    of_point: f64,
    absent: bool,
}

#[pyfunction]
fn estimate_noise(py: Python, signals: Vec<Surveyed>, correlated: bool, threads: usize) -> PyResult<Noise> {
    let signals = signals.iter().map(Surveyed::borrow).collect::<PyResult<Vec<_>>>()?;
    let noise::Noise { sigma, of_point, absent } =
        detached(py, threads, |runtime| noise::estimate(runtime, &signals, correlated))?;
    Ok(Noise { sigma, of_point, absent })
}

#[pyclass(frozen, get_all)]
struct Outliers {
    rows: KeptIndices,
    clipped: KeptFloats,
}

#[pyfunction]
fn outliers(py: Python, signal: Surveyed, sigma: f64, clip: Clipping, threads: usize) -> PyResult<Outliers> {
    let signal = signal.borrow()?;
    let (rows, clipped) =
        detached(py, threads, |runtime| segmentation::outliers(runtime, signal, sigma, clip.into()))?;
    Ok(Outliers { rows: kept_indices(py, rows), clipped: kept_floats(py, clipped) })
}

#[pyfunction]
fn medians(
    py: Python,
    values: Floats,
    bounds: Vec<usize>,
    most: usize,
    threads: usize,
) -> PyResult<KeptFloats> {
    let values = values.as_slice()?;
    Ok(kept_floats(py, detached(py, threads, |runtime| noise::medians(runtime, values, &bounds, most))?))
}

#[pyclass(frozen, name = "Stabiliser")]
struct KeptStabiliser(Stabiliser);

#[pymethods]
impl KeptStabiliser {
    #[staticmethod]
    fn choose(py: Python, signals: Vec<Floats>, ratios: bool) -> PyResult<Option<Self>> {
        let signals = signals.iter().map(|own| own.as_slice()).collect::<Result<Vec<_>, _>>()?;
        Ok(detached(py, 1, |_| Stabiliser::choose(&signals, ratios))?.map(Self))
    }

    #[getter]
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn apply(&self, py: Python, values: Floats, threads: usize) -> PyResult<KeptFloats> {
        let values = values.as_slice()?;
        Ok(kept_floats(py, detached(py, threads, |runtime| self.0.apply(runtime, values))?))
    }
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("CLIP_RADIUS", CLIP_RADIUS)?;
    module.add("SHORT", SHORT)?;
    module.add("MEDIAN_MAGNITUDE", noise::MEDIAN_MAGNITUDE)?;
    module.add_class::<KeptSurvey>()?;
    module.add_class::<KeptStabiliser>()?;
    module.add_class::<Noise>()?;
    module.add_class::<Outliers>()?;
    module.add_function(wrap_pyfunction!(medians, module)?)?;
    module.add_function(wrap_pyfunction!(estimate_noise, module)?)?;
    module.add_function(wrap_pyfunction!(outliers, module)?)
}
