//! The searches of one stretch.

use crate::contrasts::AnyContrast;
use crate::convert::{
    Floats, KeptFloats, KeptIndices, attached, detached, kept_floats, kept_indices, optional,
};
use crate::designs::SparseArrays;
use crate::signals::{Clipping, Surveyed};
use adaridge_core::contrasts::Pointwise;
use adaridge_core::runtime::{Runtime, memory};
use adaridge_core::segmentation::joint::{Column, Joint};
use adaridge_core::segmentation::likelihood::{self, Bearings, Channel, Pilot};
use adaridge_core::segmentation::{self, Goals, Method, Options, Rung, Segmenter, Signal, general};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyList;

fn options(plan: &Bound<PyAny>) -> PyResult<Options> {
    let py = plan.py();
    let method = match plan.getattr(pyo3::intern!(py, "method"))?.extract()? {
        "ar" => Method::Ar,
        "refined" => Method::Refined,
        "exact" => Method::Exact,
        other => return Err(PyValueError::new_err(format!("unknown method {other:?}"))),
    };
    let min_size = plan.getattr(pyo3::intern!(py, "min_size"))?.extract()?;
    Ok(Options {
        method,
        min_size,
        intervals: !plan.getattr(pyo3::intern!(py, "is_pilot"))?.extract::<bool>()?,
    })
}

fn goals(value: &Bound<PyAny>) -> PyResult<Goals> {
    match value.is_instance_of::<PyList>() {
        true => value.extract().map(Goals::Penalties),
        false => value.extract().map(Goals::Segments),
    }
}

/// `rungs` has four numbers for each: its breakpoint, its two rows and its cost.
#[pyclass(frozen, get_all)]
struct Cut {
    breakpoints: KeptIndices,
    levels: KeptFloats,
    loss: f64,
    clipped: usize,
    hidden: f64,
    rungs: KeptFloats,
    converged: bool,
}

impl Cut {
    fn of(py: Python, cut: segmentation::Cut) -> Self {
        let segmentation::Cut { breakpoints, levels, loss, clipped, hidden, rungs, converged } = cut;
        let numbers = |own: Rung| [own.breakpoint as f64, own.rows[0] as f64, own.rows[1] as f64, own.cost];
        Self {
            breakpoints: kept_indices(py, breakpoints),
            levels: kept_floats(py, levels),
            loss,
            clipped,
            hidden,
            rungs: kept_floats(py, rungs.into_iter().map(numbers).collect::<Vec<_>>().into_flattened()),
            converged,
        }
    }

    fn all(py: Python, cuts: Vec<segmentation::Cut>) -> Vec<Self> {
        cuts.into_iter().map(|cut| Self::of(py, cut)).collect()
    }
}

#[pyfunction]
fn segment(
    py: Python,
    signal: Surveyed,
    sigma: f64,
    clip: Option<Clipping>,
    #[pyo3(from_py_with = goals)] goals: Goals,
    #[pyo3(from_py_with = options)] plan: Options,
    threads: usize,
) -> PyResult<Vec<Cut>> {
    let signal = signal.borrow()?;
    let cuts = detached(py, threads, |runtime| {
        Segmenter::new(runtime, signal, sigma, clip.map(Into::into), plan)?.solve_each(&goals)
    })?;
    Ok(Cut::all(py, cuts))
}

#[pyfunction]
fn refit_signal(
    py: Python,
    signal: Surveyed,
    sigma: f64,
    clip: Option<Clipping>,
    breakpoints: Vec<usize>,
    #[pyo3(from_py_with = options)] plan: Options,
    threads: usize,
) -> PyResult<Cut> {
    let signal = signal.borrow()?;
    let cut = detached(py, threads, |runtime| {
        Segmenter::new(runtime, signal, sigma, clip.map(Into::into), plan)?.refit(&breakpoints)
    })?;
    Ok(Cut::of(py, cut))
}

fn joint<'a>(signals: &[Signal<'a>], sigmas: &[f64]) -> adaridge_core::Result<Joint<'a>> {
    signals
        .iter()
        .zip(sigmas)
        .map(|(&own, &sigma)| Column::new(own, sigma))
        .collect::<Result<_, _>>()
        .map(Joint)
}

#[pyfunction]
fn refit_jointly(
    py: Python,
    signals: Vec<Surveyed>,
    sigmas: Vec<f64>,
    breakpoints: Vec<usize>,
    #[pyo3(from_py_with = options)] plan: Options,
    threads: usize,
) -> PyResult<Cut> {
    let signals = signals.iter().map(Surveyed::borrow).collect::<PyResult<Vec<_>>>()?;
    let cut = detached(py, threads, |runtime| joint(&signals, &sigmas)?.refit(runtime, &breakpoints, plan))?;
    Ok(Cut::of(py, cut))
}

#[pyfunction]
fn segment_jointly(
    py: Python,
    signals: Vec<Surveyed>,
    sigmas: Vec<f64>,
    #[pyo3(from_py_with = goals)] goals: Goals,
    #[pyo3(from_py_with = options)] plan: Options,
    threads: usize,
) -> PyResult<Vec<Cut>> {
    let signals = signals.iter().map(Surveyed::borrow).collect::<PyResult<Vec<_>>>()?;
    let cuts = detached(py, threads, |runtime| {
        let joint = joint(&signals, &sigmas)?;
        goals.solve_each(|goal| joint.segment(runtime, goal, plan))
    })?;
    Ok(Cut::all(py, cuts))
}

/// A contrast with the rows of a signal.
#[derive(FromPyObject)]
struct SignalLoss<'py> {
    contrast: AnyContrast<'py>,
    offset: Option<Floats<'py>>,
    convex: bool,
    kinked: bool,
}

#[derive(FromPyObject)]
struct PilotArrays<'py> {
    breakpoints: Vec<usize>,
    levels: Floats<'py>,
    units: Vec<f64>,
    row_levels: Vec<Option<Floats<'py>>>,
}

impl PilotArrays<'_> {
    fn copy(self) -> PyResult<adaridge_core::Result<Pilot>> {
        let rows = self.row_levels.iter().map(optional).collect::<PyResult<Vec<_>>>()?;
        let bearings =
            self.units.iter().zip(rows).map(|(&unit, rows)| {
                Ok(Bearings { unit, row_levels: memory::copy(rows.unwrap_or_default())? })
            });
        let levels = self.levels.as_slice()?.to_vec();
        Ok(bearings.collect::<adaridge_core::Result<_>>().map(|bearings| Pilot {
            breakpoints: self.breakpoints,
            levels,
            bearings,
        }))
    }
}

/// Runs `work` on the channels without the GIL. It may call for the pilot.
fn with_channels<T: Send>(
    py: Python,
    losses: &[SignalLoss],
    pilot: &Py<PyAny>,
    threads: usize,
    work: impl FnOnce(&Runtime, &[Channel], &dyn Fn() -> adaridge_core::Result<Pilot>) -> adaridge_core::Result<T>
    + Send,
) -> PyResult<T> {
    let parts = losses
        .iter()
        .map(|loss| Ok((loss.contrast.borrow()?, optional(&loss.offset)?, loss.convex, loss.kinked)));
    let parts = parts.collect::<PyResult<Vec<_>>>()?;
    detached(py, threads, |runtime| {
        let contrasts = parts.iter().map(|part| part.0.build()).collect::<Result<Vec<_>, _>>()?;
        let channels = parts.iter().zip(&contrasts).map(|(&(_, offset, convex, kinked), own)| Channel {
            contrast: &**own,
            offset,
            convex,
            kinked,
        });
        work(runtime, &channels.collect::<Vec<_>>(), &|| {
            attached(|py| pilot.bind(py).call0()?.extract::<PilotArrays>()?.copy())?
        })
    })
}

#[pyfunction]
fn segment_likelihood(
    py: Python,
    losses: Vec<SignalLoss>,
    rows: usize,
    pilot: Py<PyAny>,
    #[pyo3(from_py_with = goals)] goals: Goals,
    #[pyo3(from_py_with = options)] plan: Options,
    threads: usize,
) -> PyResult<Vec<Cut>> {
    let cuts = with_channels(py, &losses, &pilot, threads, |runtime, channels, pilot| {
        likelihood::segment(runtime, channels, rows, pilot, &goals, plan)
    })?;
    Ok(Cut::all(py, cuts))
}

#[pyfunction]
fn refit_levels(
    py: Python,
    losses: Vec<SignalLoss>,
    rows: usize,
    pilot: Py<PyAny>,
    #[pyo3(from_py_with = options)] plan: Options,
    threads: usize,
) -> PyResult<Cut> {
    let cut = with_channels(py, &losses, &pilot, threads, |runtime, channels, pilot| {
        likelihood::refit(runtime, channels, rows, &pilot()?, plan)
    })?;
    Ok(Cut::of(py, cut))
}

/// `rows` are those of D that are not zero. `free` is the part of the dimension that costs nothing.
#[pyclass(frozen, get_all)]
struct SignalFit {
    levels: KeptFloats,
    rows: KeptIndices,
    dimension: usize,
    free: usize,
    objective: f64,
    converged: bool,
}

#[pyfunction]
fn fit_signal(
    py: Python,
    loss: SignalLoss,
    start: f64,
    transposed_d: SparseArrays,
    penalty: f64,
    refine: bool,
    threads: usize,
) -> PyResult<SignalFit> {
    let (contrast, offset, matrix) =
        (loss.contrast.borrow()?, optional(&loss.offset)?, transposed_d.penalty_matrix()?);
    let size = transposed_d.borrow()?.rows;
    let general::SignalFit { levels, rows, dimension, free, objective, converged, .. } =
        detached(py, threads, |runtime| {
            let contrast = contrast.build()?;
            general::fit(
                runtime,
                &mut Pointwise::new(&*contrast, offset, size)?,
                matrix,
                start,
                penalty,
                refine,
            )
        })?;
    Ok(SignalFit {
        levels: kept_floats(py, levels),
        rows: kept_indices(py, rows),
        dimension,
        free,
        objective,
        converged,
    })
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<Cut>()?;
    module.add_class::<SignalFit>()?;
    module.add_function(wrap_pyfunction!(segment, module)?)?;
    module.add_function(wrap_pyfunction!(segment_jointly, module)?)?;
    module.add_function(wrap_pyfunction!(segment_likelihood, module)?)?;
    module.add_function(wrap_pyfunction!(refit_signal, module)?)?;
    module.add_function(wrap_pyfunction!(refit_jointly, module)?)?;
    module.add_function(wrap_pyfunction!(refit_levels, module)?)?;
    module.add_function(wrap_pyfunction!(fit_signal, module)?)
}
