//! `adaridge._core`: converts arrays and errors between Python and the core, and holds no logic.

mod convert;
mod ridge;
mod segmentation;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    ridge::register(module)?;
    segmentation::register(module)
}
