//! Packed genotypes, borrowed from mapped files.

use crate::convert::detached;
use adaridge_core::designs::{Calls, Design, Packed};
use adaridge_core::runtime::memory;
use numpy::{IntoPyArray, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

#[derive(FromPyObject)]
struct CallArrays<'py> {
    files: Vec<PyReadonlyArray1<'py, u8>>,
    people: usize,
    rows: PyReadonlyArray1<'py, i64>,
    columns: PyReadonlyArray1<'py, i64>,
}

impl CallArrays<'_> {
    fn borrow(&self) -> PyResult<Calls<'_>> {
        let files = self.files.iter().map(|file| file.as_slice()).collect::<Result<_, _>>()?;
        Ok(Calls::new(files, self.people, self.rows.as_slice()?, self.columns.as_slice()?))
    }
}

#[derive(FromPyObject)]
pub struct PackedArrays<'py> {
    calls: CallArrays<'py>,
    counts: PyReadonlyArray2<'py, u32>,
}

impl PackedArrays<'_> {
    pub fn borrow(&self) -> PyResult<Packed<'_>> {
        Ok(Packed { calls: self.calls.borrow()?, counts: self.counts.as_slice()?.as_chunks().0 })
    }
}

/// How many calls have each of the four codes, in a row for each column.
#[pyfunction]
fn count_calls<'py>(
    py: Python<'py>,
    calls: CallArrays,
    threads: usize,
) -> PyResult<Bound<'py, PyArray2<u32>>> {
    let calls = calls.borrow()?;
    let counts = detached(py, threads, |runtime| calls.count(runtime))?;
    let shape = [counts.len(), 4];
    counts.into_flattened().into_pyarray(py).reshape(shape)
}

/// Rows `start` to `stop`, with a column in each row of the result.
#[pyfunction]
fn unpack<'py>(
    py: Python<'py>,
    packed: PackedArrays,
    start: usize,
    stop: usize,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let packed = packed.borrow()?;
    let shape = [packed.shape().1, stop - start];
    let values = detached(py, 1, |runtime| {
        let mut values = memory::zeroed(shape[0] * shape[1])?;
        for (j, out) in values.chunks_exact_mut(shape[1].max(1)).enumerate() {
            runtime.check()?;
            packed.gather(start..stop, &[j], &mut [out])?;
        }
        Ok(values)
    })?;
    values.into_pyarray(py).reshape(shape)
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(count_calls, module)?)?;
    module.add_function(wrap_pyfunction!(unpack, module)?)
}
