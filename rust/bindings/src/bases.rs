use crate::convert::{Floats, KeptFloats, KeptIndices, detached, kept_floats, kept_indices, matrix};
use crate::designs::{AnyDesign, SparseArrays};
use adaridge_core::runtime::memory;
use adaridge_core::{penalties, selection};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

/// Matrices come back flat, column by column.
#[pyclass(frozen)]
struct RowBasis(penalties::Basis);

#[pymethods]
impl RowBasis {
    #[new]
    fn new(py: Python, transposed_d: SparseArrays, order: Vec<usize>) -> PyResult<Self> {
        let matrix = transposed_d.penalty_matrix()?;
        detached(py, 1, |runtime| penalties::Basis::new(runtime, &matrix, &order)).map(Self)
    }

    fn rows(&self) -> Vec<usize> {
        self.0.rows().collect()
    }

    fn free(&self, py: Python) -> KeptIndices {
        kept_indices(py, self.0.free().collect())
    }

    fn theta(&self, py: Python, beta: Floats) -> PyResult<KeptFloats> {
        let beta = beta.as_slice()?;
        Ok(kept_floats(py, detached(py, 1, |_| self.0.theta(beta))?))
    }

    fn coefficients(&self, py: Python, thetas: Floats) -> PyResult<KeptFloats> {
        let thetas = thetas.as_slice()?;
        Ok(kept_floats(py, detached(py, 1, |runtime| self.0.coefficients(runtime, thetas))?))
    }

    fn loadings(&self, py: Python, columns: Vec<usize>) -> PyResult<KeptFloats> {
        let loadings = detached(py, 1, |runtime| {
            let mut out = memory::zeroed(columns.len() * self.0.size())?;
            self.0.loadings(runtime, &columns, &mut out).map(|()| out)
        })?;
        Ok(kept_floats(py, loadings))
    }

    fn transform(&self, py: Python, design: AnyDesign) -> PyResult<KeptFloats> {
        let design = design.borrow()?;
        let design = design.as_ref();
        Ok(kept_floats(py, detached(py, 1, |runtime| self.0.transform(runtime, design))?))
    }
}

#[pyfunction]
fn pilot_sizes(
    py: Python,
    x: PyReadonlyArray2<f64>,
    y: Floats,
    transposed_d: SparseArrays,
    lams: Vec<f64>,
    threads: usize,
) -> PyResult<Vec<KeptFloats>> {
    let (x, y, penalised) = (matrix(&x)?, y.as_slice()?, transposed_d.penalty_matrix()?);
    let sizes = detached(py, threads, |runtime| selection::row_sizes(runtime, x, y, penalised, &lams))?;
    Ok(sizes.into_iter().map(|sizes| kept_floats(py, sizes)).collect())
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<RowBasis>()?;
    module.add_function(wrap_pyfunction!(pilot_sizes, module)?)
}
