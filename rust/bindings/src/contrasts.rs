use crate::convert::{FloatArray, Floats, attached, detached, matrix, optional};
use adaridge_core::contrasts::{Contrast, Cox, Derivatives, Family, RowWise, Ties};
use adaridge_core::runtime::memory;
use adaridge_core::{Result, refuse};
use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;

/// A built-in contrast with its data. `companion` holds the trials, or Cox's events.
#[derive(FromPyObject)]
pub struct Kernel<'py> {
    name: String,
    parameters: [f64; 2],
    y: Floats<'py>,
    companion: Option<Floats<'py>>,
    weights: Option<Floats<'py>>,
}

#[derive(Clone, Copy)]
pub struct KernelData<'a> {
    name: &'a str,
    parameters: [f64; 2],
    y: &'a [f64],
    companion: Option<&'a [f64]>,
    weights: Option<&'a [f64]>,
}

impl Kernel<'_> {
    fn borrow(&self) -> PyResult<KernelData<'_>> {
        let (companion, weights) = (optional(&self.companion)?, optional(&self.weights)?);
        Ok(KernelData {
            name: &self.name,
            parameters: self.parameters,
            y: self.y.as_slice()?,
            companion,
            weights,
        })
    }
}

impl<'a> KernelData<'a> {
    fn row_wise(self) -> Result<RowWise<'a>> {
        let [first, second] = self.parameters;
        let family = match self.name {
            "gaussian" => Family::Gaussian { sigma: first },
            "binomial" => Family::Binomial,
            "poisson" => Family::Poisson,
            "negative_binomial" => Family::NegativeBinomial { alpha: first },
            "gamma" => Family::Gamma { shape: first },
            "huber" => Family::Huber { sigma: first, threshold: second },
            other => refuse!("{other:?} is no sum over rows"),
        };
        RowWise::new(family, self.y, self.weights, self.companion)
    }
}

/// A Python function from eta to the total loss, its weighted terms, and any Hessian.
struct Callback<'a>(&'a Py<PyAny>);

impl Contrast for Callback<'_> {
    fn may_be_straight(&self) -> bool {
        true
    }

    fn evaluate(&self, eta: &[f64], derivatives: &mut Derivatives) -> Result<f64> {
        let eta = memory::copy(eta)?;
        attached(|py| {
            let answer = self.0.bind(py).call1((eta.into_pyarray(py),))?;
            let (loss, values, gradient, curvature, hessian): (
                f64,
                Floats,
                Floats,
                Floats,
                Option<PyReadonlyArray2<f64>>,
            ) = answer.extract()?;
            if let Some(kept) = &mut derivatives.values {
                kept.copy_from_slice(values.as_slice()?);
            }
            derivatives.hessian = hessian.as_ref().map(matrix).transpose()?.map(|hessian| hessian.to_owned());
            derivatives.gradient.copy_from_slice(gradient.as_slice()?);
            derivatives.curvature.copy_from_slice(curvature.as_slice()?);
            Ok(loss)
        })
    }
}

/// A built-in kernel, or else a callback.
#[derive(FromPyObject)]
pub struct AnyContrast<'py> {
    kernel: Option<Kernel<'py>>,
    evaluate: Py<PyAny>,
}

pub struct ContrastData<'a>(Option<KernelData<'a>>, &'a Py<PyAny>);

impl AnyContrast<'_> {
    pub fn borrow(&self) -> PyResult<ContrastData<'_>> {
        Ok(ContrastData(self.kernel.as_ref().map(Kernel::borrow).transpose()?, &self.evaluate))
    }
}

impl<'a> ContrastData<'a> {
    pub fn build(&self) -> Result<Box<dyn Contrast + 'a>> {
        Ok(match self.0 {
            None => Box::new(Callback(self.1)),
            Some(KernelData {
                name: name @ ("breslow" | "efron"),
                y,
                companion: Some(events),
                weights,
                ..
            }) => Box::new(Cox::new(
                y,
                events,
                weights,
                if name == "efron" { Ties::Efron } else { Ties::Breslow },
            )?),
            Some(kernel) => Box::new(kernel.row_wise()?),
        })
    }
}

#[pyfunction]
fn evaluate_rows<'py>(py: Python<'py>, kernel: Kernel, eta: Floats) -> PyResult<[FloatArray<'py>; 3]> {
    let (kernel, eta) = (kernel.borrow()?, eta.as_slice()?);
    let (values, derivatives) = detached(py, 1, |_| kernel.row_wise()?.evaluate_rows(eta))?;
    Ok([values, derivatives.gradient, derivatives.curvature].map(|terms| terms.into_pyarray(py)))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(evaluate_rows, module)?)
}
