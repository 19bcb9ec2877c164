//! The refusal of a ridge system that cannot be factored.

use crate::linalg::Cholesky;
use crate::runtime::Runtime;
use crate::{Error, Result};
use faer::Mat;

pub fn factor_or_refuse(runtime: &Runtime, matrix: Mat<f64>) -> Result<Cholesky> {
    Cholesky::new(runtime, matrix)?.ok_or_else(singular)
}

pub fn singular() -> Error {
    Error::Invalid(
        "the ridge system is singular: X has collinear or badly scaled columns that lam is too \
         small, or w0 is zero, to tell apart"
            .into(),
    )
}
