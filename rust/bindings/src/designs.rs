use crate::blockwise::Blockwise;
use crate::convert::Floats;
use crate::genotypes::PackedArrays;
use adaridge_core::designs::{Beside, Dense, Design, Entry, Sparse};
use adaridge_core::penalties::PenaltyMatrix;
use numpy::{Element, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

/// Compressed sparse columns.
#[derive(FromPyObject)]
pub struct SparseArrays<'py> {
    rows: usize,
    starts: PyReadonlyArray1<'py, i64>,
    indices: PyReadonlyArray1<'py, i32>,
    values: Floats<'py>,
}

impl SparseArrays<'_> {
    /// The matrix whose transpose this is.
    pub fn penalty_matrix(&self) -> PyResult<PenaltyMatrix<'_>> {
        Ok(PenaltyMatrix::from_transpose(self.borrow()?))
    }

    pub fn borrow(&self) -> PyResult<Sparse<'_>> {
        Ok(Sparse {
            rows: self.rows,
            starts: self.starts.as_slice()?,
            indices: self.indices.as_slice()?,
            values: self.values.as_slice()?,
        })
    }
}

#[derive(FromPyObject)]
pub enum AnyDesign<'py> {
    Double(PyReadonlyArray2<'py, f64>),
    Single(PyReadonlyArray2<'py, f32>),
    Signed(PyReadonlyArray2<'py, i8>),
    Unsigned(PyReadonlyArray2<'py, u8>),
    Sparse(SparseArrays<'py>),
    Blockwise(Blockwise),
    Packed(PackedArrays<'py>),
    /// A design, and then a few more columns.
    Beside {
        parts: Vec<AnyDesign<'py>>,
    },
}

pub type BorrowedDesign<'a> = Box<dyn Design + 'a>;

fn dense<'a, T: Entry + Element>(array: &'a PyReadonlyArray2<T>) -> PyResult<BorrowedDesign<'a>> {
    let (rows, columns) = (array.shape()[0], array.shape()[1]);
    Ok(Box::new(Dense {
        values: array.as_slice()?,
        rows,
        columns,
        row_major: !array.is_fortran_contiguous(),
    }))
}

impl AnyDesign<'_> {
    pub fn borrow(&self) -> PyResult<BorrowedDesign<'_>> {
        match self {
            Self::Double(array) => dense(array),
            Self::Single(array) => dense(array),
            Self::Signed(array) => dense(array),
            Self::Unsigned(array) => dense(array),
            Self::Sparse(arrays) => Ok(Box::new(arrays.borrow()?)),
            Self::Blockwise(callbacks) => Ok(Box::new(callbacks)),
            Self::Packed(arrays) => Ok(Box::new(arrays.borrow()?)),
            Self::Beside { parts } => {
                Ok(Box::new(Beside { main: parts[0].borrow()?, extra: parts[1].borrow()? }))
            }
        }
    }
}
