//! The chosen model and its path, in the user's units.

use super::bounded::Limits;
use super::credible::{self, Credibility};
use super::leftover::Leftover;
use super::problem::{Model, Problem};
use super::refit::{Accuracy, factor};
use super::request::{Earlier, Method};
use super::scoring::TIE;
use super::table::Table;
use super::working_set::WorkingSet;
use super::{explore, limit, path};
use crate::Result;
use crate::linalg::{Cholesky, gram};
use crate::ridge::smooth::{Glm, Smooth};
use crate::runtime::memory;
use faer::Mat;

/// Enough to plot.
const PATH_POINTS: usize = 16;
/// The adaptive ridge matches the criterion near a quarter of the price; the path starts 3 times lower.
const PATH_DEPTH: f64 = 12.0;
/// Down to this share of the centre's loss, the table's least squares fit has all reported digits.
const TRUSTED: f64 = 1e-3;
/// Separation shrinks a curvature this many times, and leaves eta this variance. No finite fit does both.
const VANISHED: f64 = 1e6;
const LOOSE_ETA: f64 = 1e3;

#[derive(Clone)]
pub struct Estimate {
    /// The sorted columns of the selected units, without the forced ones.
    pub selected: Vec<usize>,
    /// The columns that have a coefficient. The intercept is the one behind the design's last. With K
    /// predictors, `j * K + k` stands for column j in predictor k.
    pub columns: Vec<usize>,
    pub coefficients: Vec<f64>,
    pub size: usize,
    pub loss: f64,
    pub objective: f64,
}

pub struct Selection {
    pub estimate: Estimate,
    /// The inverse information of the estimate's coefficients, row by row.
    pub covariance: Vec<f64>,
    pub converged: bool,
    /// The loss still falls as coefficients grow without bound.
    pub separated: bool,
    pub path: Vec<(f64, Estimate)>,
    /// What each column was divided by, or 0 if it is constant.
    pub spreads: Vec<f64>,
    pub credibility: Option<Credibility>,
    pub earlier: Earlier,
    /// From a refined search that has not held all columns at once.
    pub leftover: Option<Leftover>,
}

/// Coefficients of standardised columns as those of the user's.
fn unscaled(problem: &Problem, columns: &[usize], beta: &[f64]) -> Vec<f64> {
    let (scaling, ones, count) = (&problem.x.scaling, problem.x.ones(), problem.scales.len());
    let own = |(&j, beta): (&usize, &f64)| {
        beta * problem.scales[j % count] * if j / count == ones { 1.0 } else { scaling.factors[j / count] }
    };
    let mut values: Vec<f64> = columns.iter().zip(beta).map(own).collect();
    let mut shifts = vec![0.0; count];
    for (&j, value) in columns.iter().zip(&values).filter(|(j, _)| **j / count != ones) {
        shifts[j % count] += value * scaling.centres[j / count];
    }
    for (&j, value) in columns.iter().zip(&mut values).filter(|(j, _)| **j / count == ones) {
        *value -= shifts[j % count];
    }
    values
}

/// That map as a matrix, transposed.
fn unscaling(problem: &Problem, columns: &[usize]) -> Result<Mat<f64>> {
    let mut matrix = memory::zeros(columns.len(), columns.len())?;
    for place in 0..columns.len() {
        let unit: Vec<f64> = (0..columns.len()).map(|k| f64::from(k == place)).collect();
        unscaled(problem, columns, &unit)
            .into_iter()
            .enumerate()
            .for_each(|(k, value)| matrix[(place, k)] = value);
    }
    Ok(matrix)
}

fn estimate(problem: &Problem, model: &Model) -> Result<Estimate> {
    let mut selected: Vec<usize> = model
        .units
        .iter()
        .flat_map(|&unit| problem.units.columns(unit))
        .map(|j| j / problem.scales.len())
        .collect();
    selected.sort_unstable();
    selected.dedup();
    let mut coefficients = unscaled(problem, &model.columns, &model.beta);
    for (value, &j) in coefficients.iter_mut().zip(&model.columns) {
        if let Some(&[lower, upper]) = problem.bounds.and_then(|bounds| bounds.get(j)) {
            *value = Limits { lower, upper }.snap(*value);
        }
    }
    Ok(Estimate {
        selected,
        coefficients,
        columns: model.columns.clone(),
        size: model.size,
        loss: model.loss,
        objective: model.score,
    })
}

/// The refitted supports of a path on the set, from well below the penalty to an empty model.
fn refitted_path(set: &WorkingSet) -> Result<Vec<(f64, Model)>> {
    let (problem, centre) = (set.problem, &set.centre);
    let price = problem.scoring.price(centre.size).max(path::LEAST_PRICE);
    let gain = (problem.null.loss - centre.loss) / problem.scoring.variance(centre.loss);
    let lams = path::geometric(price / PATH_DEPTH, gain.max(price), PATH_POINTS);
    let mut table = Table::at_centre(set)?;
    let mut fits: Vec<(f64, Model)> = Vec::new();
    for (lam, support) in lams.iter().zip(path::walk(set, &lams)?) {
        table.move_to(&support)?;
        explore::trim(&mut table)?;
        let predicted = table.model();
        let fit = match [centre, &problem.null]
            .into_iter()
            .chain(fits.last().map(|last| &last.1))
            .find(|fit| fit.units == predicted.units)
        {
            Some(known) => known.clone(),
            None if problem.contrast.is_quadratic() && predicted.loss > TRUSTED * centre.loss => predicted,
            None => set.refit(&predicted, f64::INFINITY)?,
        };
        fits.push((*lam, fit));
    }
    Ok(fits)
}

/// Whether some direction of the coefficients has lost its curvature, as it does on the way to infinity.
fn separates(problem: &Problem, fit: &Model, glm: &Glm, information: &Cholesky) -> Result<bool> {
    let mut null = problem.glm(&fit.columns)?;
    null.evaluate(problem.runtime, &problem.null.coefficients_of(&fit.columns))?;
    // A loss that is straight at a row, as Huber's can be, has not run away from it.
    let rows = null.derivatives.curvature.iter().zip(&glm.derivatives.curvature);
    let weights = memory::collect(rows.map(|(&before, &now)| if now > 0.0 { before } else { 0.0 }))?;
    if problem.scales.len() == 1 {
        // Standardised columns bound the trace of the first information, which spares its Gram matrix.
        let rows = weights.iter().zip(problem.weights).filter(|(_, weight)| **weight > 0.0);
        let steepest = rows.map(|(bend, weight)| bend / weight).fold(0.0, f64::max);
        let first = 0.5 * steepest * problem.n * fit.columns.len() as f64;
        if first * information.inverse_diagonal()?.iter().sum::<f64>() <= VANISHED {
            return Ok(false);
        }
    }
    let (mut ratio, total) = match problem.scales.len() {
        1 => (glm.block.gram(problem.runtime, 0.5, &weights)?, 0.5 * weights.iter().sum::<f64>()),
        _ => (null.information(problem.runtime)?, problem.n),
    };
    information.solve_many(ratio.as_mut());
    let shrinkage = ratio.diagonal().column_vector().sum();
    // With huge counts the curvature shrinks as much, and yet fixes every row's eta.
    Ok(shrinkage > VANISHED && shrinkage / total > LOOSE_ETA * problem.sigma.max(1.0).powi(2))
}

/// Reports the set's centre or, after the refined search, any better model that its path happens on.
pub fn report(set: &WorkingSet, method: Method, credible_level: Option<f64>) -> Result<Selection> {
    let (problem, runtime) = (set.problem, set.problem.runtime);
    let path = if matches!(method, Method::Refit | Method::Advance | Method::Dense) {
        Vec::new()
    } else {
        refitted_path(set)?
    };
    let rivals = path.iter().map(|point| &point.1).filter(|_| method == Method::Refined);
    let chosen = rivals.fold(&set.centre, |best, fit| if fit.score < best.score - TIE { fit } else { best });
    let known =
        |model: &Model| problem.contrast.is_quadratic().then(|| set.information_of(model)).transpose();
    let mut fit = problem.refit(chosen, known(chosen)?, Accuracy::Final)?;

    let mut glm = problem.glm(&fit.columns)?;
    glm.evaluate(runtime, &fit.beta)?;
    let information = known(&fit)?.map_or_else(|| glm.information(runtime), Ok)?;
    let size = fit.columns.len();
    let mut covariance = memory::filled(size * size, f64::INFINITY)?;
    let mut separated = false;
    if let Some(cholesky) = factor(runtime, &information)? {
        let mut rows = unscaling(problem, &fit.columns)?;
        cholesky.whiten(rows.as_mut());
        let square = gram(runtime, rows.as_ref())?;
        covariance.iter_mut().enumerate().for_each(|(k, entry)| *entry = square[(k % size, k / size)]);
        separated = !glm.is_quadratic() && fit.converged && separates(problem, &fit, &glm, &cholesky)?;
    }
    if separated && problem.scales.len() > 1 {
        fit.beta = limit::widest_margin(problem, &fit)?;
    }
    Ok(Selection {
        estimate: estimate(problem, &fit)?,
        covariance,
        converged: fit.converged && chosen.converged,
        separated,
        credibility: credible_level.map(|level| credible::weigh(problem, &fit, level)).transpose()?,
        earlier: Earlier {
            scaling: problem.x.scaling.try_clone()?,
            beta: fit
                .columns
                .iter()
                .zip(&fit.beta)
                .map(|(j, beta)| beta * problem.scales[j % problem.scales.len()])
                .collect(),
            units: fit.units,
            columns: fit.columns,
            size: fit.size,
        },
        leftover: None,
        spreads: memory::collect(
            problem.x.scaling.factors.iter().map(|&own| if own > 0.0 { own.recip() } else { 0.0 }),
        )?,
        path: path.iter().map(|(lam, fit)| Ok((*lam, estimate(problem, fit)?))).collect::<Result<_>>()?,
    })
}
