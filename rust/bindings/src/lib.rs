//! `adaridge._core`: converts arrays and errors between Python and the core, and holds no logic.

mod bases;
mod blocks;
mod blockwise;
mod contrasts;
mod convert;
mod designs;
mod effects;
mod genotypes;
mod kernels;
mod penalties;
mod reviews;
mod ridge;
mod runs;
mod segmentation;
mod selection;
mod signals;
mod survival;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    bases::register(module)?;
    blocks::register(module)?;
    contrasts::register(module)?;
    effects::register(module)?;
    runs::register(module)?;
    genotypes::register(module)?;
    penalties::register(module)?;
    reviews::register(module)?;
    ridge::register(module)?;
    selection::register(module)?;
    signals::register(module)?;
    survival::register(module)?;
    segmentation::register(module)
}
