//! A design whose blocks lie in other processes.

use crate::convert::{attached, matrix};
use adaridge_core::designs::{Design, Moments};
use adaridge_core::runtime::{Runtime, memory};
use adaridge_core::{Mat, MatRef, Result};
use numpy::{IntoPyArray, PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;
use std::ops::Range;

/// Python functions that read the design. Every matrix that they return is in C order.
#[derive(FromPyObject)]
pub struct Blockwise {
    shape: (usize, usize),
    allowance: usize,
    tile_rows: usize,
    gather: Py<PyAny>,
    moments: Py<PyAny>,
    cross: Py<PyAny>,
}

pub fn row_major(values: MatRef<f64>) -> Result<Vec<f64>> {
    let mut entries = memory::with_capacity(values.nrows() * values.ncols())?;
    values.row_iter().for_each(|row| entries.extend(row.iter()));
    Ok(entries)
}

impl Design for &Blockwise {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn allowance(&self) -> usize {
        self.allowance
    }

    fn tile_rows(&self) -> usize {
        self.tile_rows
    }

    fn row(&self, row: usize) -> Result<Vec<f64>> {
        let mut values = memory::filled(self.shape.1, 0.0)?;
        let mut entries = memory::collect(values.chunks_exact_mut(1))?;
        self.gather(row..row + 1, &memory::collect(0..self.shape.1)?, &mut entries)?;
        Ok(values)
    }

    fn gather(&self, rows: Range<usize>, columns: &[usize], out: &mut [&mut [f64]]) -> Result<()> {
        let columns = memory::collect(columns.iter().map(|&j| j as i64))?;
        attached(|py| {
            let answer = self.gather.bind(py).call1((rows.start, rows.end, columns.into_pyarray(py)))?;
            let answer: PyReadonlyArray2<f64> = answer.extract()?;
            let lines = answer.as_slice()?.chunks_exact(rows.len());
            out.iter_mut().zip(lines).for_each(|(out, line)| out.copy_from_slice(line));
            Ok(())
        })
    }

    fn moments(&self, _: &Runtime, shifts: &[f64], weights: &[f64], vector: &[f64]) -> Result<Vec<Moments>> {
        let (shifts, weights, vector) =
            (memory::copy(shifts)?, memory::copy(weights)?, memory::copy(vector)?);
        attached(|py| {
            let arguments = (shifts.into_pyarray(py), weights.into_pyarray(py), vector.into_pyarray(py));
            let answer: PyReadonlyArray2<f64> = self.moments.bind(py).call1(arguments)?.extract()?;
            let sums = answer.as_slice()?.as_chunks().0.iter();
            Ok(memory::collect(sums.map(|&[first, second, product]| Moments { first, second, product })))
        })?
    }

    fn cross(&self, _: &Runtime, vectors: MatRef<f64>) -> Result<Mat<f64>> {
        let entries = row_major(vectors)?;
        attached(|py| {
            let vectors = entries.into_pyarray(py).reshape([vectors.nrows(), vectors.ncols()])?;
            let answer: PyReadonlyArray2<f64> = self.cross.bind(py).call1((vectors,))?.extract()?;
            let products = matrix(&answer)?;
            Ok(memory::matrix(products.nrows(), products.ncols(), |j, k| products[(j, k)]))
        })?
    }
}
