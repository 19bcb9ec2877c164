//! The sums that another process takes over its block of a design.

use crate::blockwise::row_major;
use crate::convert::{Floats, detached, matrix};
use crate::designs::AnyDesign;
use adaridge_core::runtime::memory;
use numpy::{IntoPyArray, PyArray2, PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;

type Matrix<'py> = Bound<'py, PyArray2<f64>>;

/// The three sums of `Moments`, in a row for each column.
#[pyfunction]
fn block_moments<'py>(
    py: Python<'py>,
    block: AnyDesign,
    shifts: Floats,
    weights: Floats,
    vector: Floats,
) -> PyResult<Matrix<'py>> {
    let (block, shifts) = (block.borrow()?, shifts.as_slice()?);
    let (block, weights, vector) = (block.as_ref(), weights.as_slice()?, vector.as_slice()?);
    let sums = detached(py, 1, |runtime| {
        let moments = block.moments(runtime, shifts, weights, vector)?;
        memory::collect(moments.iter().flat_map(|sums| [sums.first, sums.second, sums.product]))
    })?;
    sums.into_pyarray(py).reshape([shifts.len(), 3])
}

#[pyfunction]
fn block_cross<'py>(
    py: Python<'py>,
    block: AnyDesign,
    vectors: PyReadonlyArray2<f64>,
) -> PyResult<Matrix<'py>> {
    let (block, vectors) = (block.borrow()?, matrix(&vectors)?);
    let block = block.as_ref();
    let products = detached(py, 1, |runtime| row_major(block.cross(runtime, vectors)?.as_ref()))?;
    products.into_pyarray(py).reshape([block.shape().1, vectors.ncols()])
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(block_moments, module)?)?;
    module.add_function(wrap_pyfunction!(block_cross, module)?)
}
