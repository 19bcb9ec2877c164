use crate::convert::{Floats, detached};
use crate::designs::SparseArrays;
use adaridge_core::penalties;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

#[pyfunction]
fn difference_order(py: Python, transposed_d: SparseArrays) -> PyResult<Option<usize>> {
    let matrix = transposed_d.penalty_matrix()?;
    Ok(py.detach(|| matrix.difference_order()))
}

#[pyfunction]
fn is_first_difference(
    py: Python,
    by_rows: bool,
    starts: PyReadonlyArray1<i32>,
    indices: PyReadonlyArray1<i32>,
    values: Floats,
) -> PyResult<bool> {
    let (starts, indices, values) = (starts.as_slice()?, indices.as_slice()?, values.as_slice()?);
    Ok(py.detach(|| penalties::is_first_difference(by_rows, starts, indices, values)))
}

#[pyfunction]
fn is_first_difference_by_coordinates(
    py: Python,
    rows: PyReadonlyArray1<i32>,
    columns: PyReadonlyArray1<i32>,
    values: Floats,
) -> PyResult<bool> {
    let (rows, columns, values) = (rows.as_slice()?, columns.as_slice()?, values.as_slice()?);
    detached(py, 1, |_| penalties::is_first_difference_by_coordinates(rows, columns, values))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(is_first_difference_by_coordinates, module)?)?;
    module.add_function(wrap_pyfunction!(difference_order, module)?)?;
    module.add_function(wrap_pyfunction!(is_first_difference, module)?)
}
