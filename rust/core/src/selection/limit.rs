//! Coefficients for classes that separate. With several predictors, Newton's steps toward infinity wander
//! as rounding sends them. A vanishing ridge picks one direction, that of the widest margin.

use super::problem::{Model, Problem};
use super::refit::{self, Accuracy};
use crate::Result;
use crate::linalg::{add_scaled, dot};
use crate::ridge::smooth::{Glm, Smooth};
use crate::runtime::Runtime;
use faer::Mat;

/// Each ridge starts from the fit of the one before.
const RIDGES: [f64; 6] = [1e-1, 1e-3, 1e-5, 1e-7, 1e-9, 1e-11];
/// The last fit must come this near to the limit of the loss.
const NEAR: f64 = 1e-4;

/// The loss over `ridge`, plus the squares of the coefficients.
struct Tethered<'a> {
    glm: Glm<'a>,
    ridge: f64,
    beta: Vec<f64>,
}

impl Smooth for Tethered<'_> {
    fn evaluate(&mut self, runtime: &Runtime, beta: &[f64]) -> Result<f64> {
        self.beta.copy_from_slice(beta);
        Ok(self.glm.evaluate(runtime, beta)? / self.ridge + dot(beta, beta))
    }

    fn score(&self, runtime: &Runtime) -> Result<Vec<f64>> {
        let mut score: Vec<f64> = self.beta.iter().map(|beta| -beta).collect();
        add_scaled(&mut score, self.ridge.recip(), &self.glm.score(runtime)?);
        Ok(score)
    }

    fn information(&self, runtime: &Runtime) -> Result<Mat<f64>> {
        let mut information = self.glm.information(runtime)?;
        for j in 0..self.beta.len() {
            information.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry /= self.ridge);
            information[(j, j)] += 1.0;
        }
        Ok(information)
    }
}

/// The coefficients to report for a fit that separates.
pub fn widest_margin(problem: &Problem, fit: &Model) -> Result<Vec<f64>> {
    let (runtime, mut beta) = (problem.runtime, vec![0.0; fit.beta.len()]);
    let mut function = Tethered { glm: problem.glm(&fit.columns)?, ridge: 1.0, beta: beta.clone() };
    for ridge in RIDGES {
        function.ridge = ridge;
        let value = function.evaluate(runtime, &beta)?;
        beta = refit::minimise(runtime, &mut function, beta, value, None, None, Accuracy::Final)?.beta;
    }
    let is_near = function.glm.evaluate(runtime, &beta)? <= fit.loss + NEAR;
    Ok(if is_near { beta } else { fit.beta.clone() })
}
