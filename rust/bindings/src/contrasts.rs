//! Any contrast with its data: a kernel, or Python's functions.

use crate::convert::{Floats, KeptFloats, attached, detached, indices, kept_floats, matrix};
use crate::kernels::{Kernel, KernelData};
use adaridge_core::Result;
use adaridge_core::contrasts::{Contrast, Derivatives};
use adaridge_core::runtime::memory;
use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;
use std::ops::Range;

/// A plugin's total loss, its weighted terms, and any Hessian beyond those.
#[derive(FromPyObject)]
struct Evaluation<'py> {
    total: f64,
    values: Floats<'py>,
    gradient: Floats<'py>,
    curvature: Floats<'py>,
    mixed: Floats<'py>,
    hessian: Option<PyReadonlyArray2<'py, f64>>,
}

impl Evaluation<'_> {
    fn fill(&self, derivatives: &mut Derivatives) -> PyResult<f64> {
        if let Some(kept) = &mut derivatives.values {
            kept.copy_from_slice(self.values.as_slice()?);
        }
        derivatives.hessian =
            self.hessian.as_ref().map(matrix).transpose()?.map(|hessian| hessian.to_owned());
        derivatives.gradient.copy_from_slice(self.gradient.as_slice()?);
        derivatives.curvature.copy_from_slice(self.curvature.as_slice()?);
        derivatives.mixed.copy_from_slice(self.mixed.as_slice()?);
        Ok(self.total)
    }
}

struct Callback<'a> {
    bound: &'a Py<PyAny>,
    predictors: usize,
}

impl Contrast for Callback<'_> {
    fn may_be_straight(&self) -> bool {
        true
    }

    fn is_compiled(&self) -> bool {
        false
    }

    fn predictors(&self) -> usize {
        self.predictors
    }

    fn evaluate(&self, eta: &[f64], derivatives: &mut Derivatives) -> Result<f64> {
        let eta = memory::copy(eta)?;
        attached(|py| {
            self.bound
                .bind(py)
                .call_method1("evaluate", (eta.into_pyarray(py),))?
                .extract::<Evaluation>()?
                .fill(derivatives)
        })
    }

    fn evaluate_part(&self, rows: &[Range<usize>], eta: &[f64], derivatives: &mut Derivatives) -> Result<()> {
        let (starts, ends) = (
            memory::collect(rows.iter().map(|own| own.start))?,
            memory::collect(rows.iter().map(|own| own.end))?,
        );
        let eta = memory::copy(eta)?;
        attached(|py| {
            let arguments = (indices(py, starts), indices(py, ends), eta.into_pyarray(py));
            self.bound
                .bind(py)
                .call_method1("evaluate_part", arguments)?
                .extract::<Evaluation>()?
                .fill(derivatives)
                .map(drop)
        })
    }
}

/// An object with a `kernel`, or else with `predictors`, `evaluate` and perhaps `evaluate_part`.
pub struct AnyContrast<'py> {
    kernel: Option<Kernel<'py>>,
    predictors: usize,
    bound: Py<PyAny>,
}

impl<'py> FromPyObject<'_, 'py> for AnyContrast<'py> {
    type Error = PyErr;

    fn extract(bound: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (kernel, predictors) =
            (bound.getattr("kernel")?.extract()?, bound.getattr("predictors")?.extract()?);
        Ok(Self { kernel, predictors, bound: bound.to_owned().unbind() })
    }
}

pub struct ContrastData<'a>(Option<KernelData<'a>>, &'a Py<PyAny>, usize);

impl AnyContrast<'_> {
    pub fn borrow(&self) -> PyResult<ContrastData<'_>> {
        Ok(ContrastData(self.kernel.as_ref().map(Kernel::borrow).transpose()?, &self.bound, self.predictors))
    }
}

impl<'a> ContrastData<'a> {
    pub fn build(&self) -> Result<Box<dyn Contrast + 'a>> {
        match *self {
            Self(Some(kernel), ..) => kernel.build(true),
            Self(None, bound, predictors) => Ok(Box::new(Callback { bound, predictors })),
        }
    }
}

/// All rows of the first predictor stand before those of the second, and so do the pairs in `mixed`.
#[pyclass(frozen, get_all)]
struct RowTerms {
    values: KeptFloats,
    gradient: KeptFloats,
    curvature: KeptFloats,
    mixed: KeptFloats,
}

#[pyfunction]
fn evaluate_rows(py: Python, kernel: Kernel, eta: Floats) -> PyResult<RowTerms> {
    let (kernel, eta) = (kernel.borrow()?, eta.as_slice()?);
    let terms = detached(py, 1, |_| kernel.build(false)?.evaluate_rows(kernel.y.len(), eta))?;
    let [values, gradient, curvature, mixed] =
        [terms.values.unwrap_or_default(), terms.gradient, terms.curvature, terms.mixed]
            .map(|own| kept_floats(py, own));
    Ok(RowTerms { values, gradient, curvature, mixed })
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<RowTerms>()?;
    module.add_function(wrap_pyfunction!(evaluate_rows, module)?)
}
