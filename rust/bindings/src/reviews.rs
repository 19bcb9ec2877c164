//! Second looks at breakpoints that a search has found.

use crate::convert::{Floats, KeptIndices, detached, kept_indices};
use crate::kernels::Kernel;
use crate::signals::{Clipping, Surveyed};
use adaridge_core::runtime::memory;
use adaridge_core::segmentation::jumps::{self, Level};
use adaridge_core::segmentation::likelihood::Channel;
use adaridge_core::segmentation::{Clip, View, drift, review};
use pyo3::prelude::*;

/// A signal as its search reads it.
#[derive(FromPyObject)]
struct Searched<'py> {
    signal: Surveyed<'py>,
    sigma: f64,
    clip: Option<Clipping>,
}

impl Searched<'_> {
    fn view(&self) -> PyResult<View<'_>> {
        Ok(View::new(self.signal.borrow()?, self.sigma, self.clip.map(Clip::from)))
    }
}

/// The channels of a stretch, and the bounds of its segments.
#[derive(FromPyObject)]
struct Reviewed<'py> {
    signals: Vec<Searched<'py>>,
    others: Vec<Kernel<'py>>,
    bounds: Vec<usize>,
}

#[pyfunction]
fn prune_waves(
    py: Python,
    stretches: Vec<Reviewed>,
    price: f64,
    min_size: usize,
    threads: usize,
) -> PyResult<Vec<KeptIndices>> {
    let (mut parts, mut kernels) = (Vec::new(), Vec::new());
    for Reviewed { signals, others, bounds } in &stretches {
        parts.push((signals.iter().map(Searched::view).collect::<PyResult<Vec<_>>>()?, bounds.clone()));
        kernels.push(others.iter().map(Kernel::borrow).collect::<PyResult<Vec<_>>>()?);
    }
    let kept = detached(py, threads, |runtime| {
        let contrasts = kernels.into_iter().map(|own| own.into_iter().map(|one| one.build(false)).collect());
        let contrasts: Vec<Vec<_>> = contrasts.collect::<Result<_, _>>()?;
        let stretches = parts.into_iter().zip(&contrasts).map(|((views, bounds), own)| {
            let others = own.iter().map(|one| Channel {
                contrast: &**one,
                offset: None,
                convex: false,
                kinked: false,
            });
            review::Stretch { views, others: others.collect(), bounds }
        });
        review::prune(runtime, &stretches.collect::<Vec<_>>(), price, min_size)
    })?;
    Ok(kept.into_iter().map(|own| kept_indices(py, own)).collect())
}

#[pyfunction]
fn wanders(py: Python, signal: Searched, breakpoints: Vec<usize>, point: f64, price: f64) -> PyResult<bool> {
    let view = signal.view()?;
    detached(py, 1, |runtime| drift::wanders(runtime, view, &view.bounds_at(&breakpoints)?, point, price))
}

#[pyclass(frozen, get_all)]
struct Residue {
    scatter: f64,
    slope: f64,
}

#[pyfunction]
fn leftover(py: Python, signal: Searched, breakpoints: Vec<usize>) -> PyResult<Residue> {
    let view = signal.view()?;
    let drift::Residue { scatter, slope } =
        detached(py, 1, |runtime| drift::leftover(runtime, view, &view.bounds_at(&breakpoints)?))?;
    Ok(Residue { scatter, slope })
}

/// Each array has `width` numbers for each segment.
#[pyfunction]
fn large_jumps(
    py: Python,
    means: Floats,
    masses: Floats,
    bars: Floats,
    width: usize,
) -> PyResult<KeptIndices> {
    let (means, masses, bars) = (means.as_slice()?, masses.as_slice()?, bars.as_slice()?);
    let levels = means.iter().zip(masses).zip(bars).map(|((&mean, &mass), &bar)| Level { mean, mass, bar });
    Ok(kept_indices(py, detached(py, 1, |runtime| jumps::large(runtime, memory::collect(levels)?, width))?))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("LOWEST_PRICE_SHARE", review::LOWEST_SHARE)?;
    module.add_class::<Residue>()?;
    module.add_function(wrap_pyfunction!(prune_waves, module)?)?;
    module.add_function(wrap_pyfunction!(wanders, module)?)?;
    module.add_function(wrap_pyfunction!(leftover, module)?)?;
    module.add_function(wrap_pyfunction!(large_jumps, module)?)
}
