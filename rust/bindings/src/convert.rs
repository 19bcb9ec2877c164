//! Arrays, errors and the release of the GIL.

use adaridge_core::runtime::{Runtime, memory};
use adaridge_core::{Error, MatRef};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pub type Floats<'py> = PyReadonlyArray1<'py, f64>;
pub type IndexArray<'py> = Bound<'py, PyArray1<i64>>;

/// Carries a Python exception through the core, traceback and all.
fn from_python(error: PyErr) -> Error {
    Error::External(Box::new(error))
}

/// Calls back into Python from the core.
pub fn attached<T>(call: impl FnOnce(Python) -> PyResult<T>) -> adaridge_core::Result<T> {
    Python::attach(call).map_err(from_python)
}

fn to_python(error: Error) -> PyErr {
    match error {
        Error::Invalid(cause) => PyValueError::new_err(cause),
        Error::Memory(_) => PyMemoryError::new_err(error.to_string()),
        Error::Cancelled => PyRuntimeError::new_err(error.to_string()),
        Error::External(error) => match error.downcast::<PyErr>() {
            Ok(error) => *error,
            Err(error) => PyRuntimeError::new_err(error.to_string()),
        },
    }
}

/// Runs `work` without the GIL, on up to `threads` threads, until it ends or a signal handler raises.
pub fn detached<T: Send>(
    py: Python,
    threads: usize,
    work: impl FnOnce(&Runtime) -> adaridge_core::Result<T> + Send,
) -> PyResult<T> {
    let poll = || Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(())).map_err(from_python);
    memory::begin().map_err(to_python)?;
    py.detach(|| work(&Runtime::new(threads, &poll))).map_err(to_python)
}

pub fn optional<'a>(array: &'a Option<Floats>) -> PyResult<Option<&'a [f64]>> {
    Ok(array.as_ref().map(|array| array.as_slice()).transpose()?)
}

pub fn matrix<'a>(array: &'a PyReadonlyArray2<f64>) -> PyResult<MatRef<'a, f64>> {
    let (values, rows, columns) = (array.as_slice()?, array.shape()[0], array.shape()[1]);
    Ok(match array.is_c_contiguous() {
        true => MatRef::from_row_major_slice(values, rows, columns),
        false => MatRef::from_column_major_slice(values, rows, columns),
    })
}

/// Arrays as a named record holds them.
pub type KeptFloats = Py<PyArray1<f64>>;
pub type KeptIndices = Py<PyArray1<i64>>;

pub fn kept_floats(py: Python, values: Vec<f64>) -> KeptFloats {
    values.into_pyarray(py).unbind()
}

pub fn kept_indices(py: Python, values: Vec<usize>) -> KeptIndices {
    indices(py, values).unbind()
}

pub fn indices(py: Python<'_>, values: Vec<usize>) -> IndexArray<'_> {
    values.into_iter().map(|index| index as i64).collect::<Vec<_>>().into_pyarray(py)
}
