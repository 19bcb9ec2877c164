//! Runs of rows under a loss with sufficient statistics.

use crate::convert::{KeptFloats, detached, kept_floats};
use crate::kernels::Kernel;
use adaridge_core::contrasts::NODES;
use adaridge_core::refuse;
use adaridge_core::segmentation::Summaries;
use pyo3::prelude::*;

/// For each run: its best levels, and its summary followed by its cost.
#[pyclass(frozen, get_all)]
struct Runs {
    levels: KeptFloats,
    summaries: KeptFloats,
}

#[pyfunction]
fn summarise_runs(py: Python, kernel: Kernel, bounds: Vec<usize>) -> PyResult<Runs> {
    let kernel = kernel.borrow()?;
    let (levels, summaries) = detached(py, 1, |_| {
        let contrast = kernel.build(false)?;
        let Some(statistics) = contrast.sufficient(None) else {
            refuse!("the contrast has no sufficient statistics")
        };
        let runs = Summaries::new(&*statistics, bounds)?;
        Ok((runs.levels()?, runs.numbers))
    })?;
    Ok(Runs { levels: kept_floats(py, levels), summaries: kept_floats(py, summaries) })
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("NODES", NODES)?;
    module.add_class::<Runs>()?;
    module.add_function(wrap_pyfunction!(summarise_runs, module)?)
}
