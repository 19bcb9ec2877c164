//! Fits of a signal under any penalty matrix and any contrast.
//!
//! A support is a set of rows of D that may be non-zero. It is charged for the dimensions that it
//! adds to the null space of D.

mod filter;
mod graph;
mod knots;
mod regions;

use crate::ar::{self, Settings, WeightRule};
use crate::contrasts::Pointwise;
use crate::linalg::add_scaled;
use crate::penalties::{PenaltyMatrix, independent_rows};
use crate::ridge::newton::descend;
use crate::ridge::signal::{SignalRidge, Smoother};
use crate::ridge::{KeepsCoefficients, State};
use crate::runtime::{Runtime, memory};
use crate::{Result, refuse};

/// A least-squares problem that approximates the contrast.
struct Working {
    weights: Vec<f64>,
    targets: Vec<f64>,
}

/// What the structure of D makes possible.
trait Structure {
    /// The fit with D beta = 0 outside `rows`.
    fn project(&mut self, runtime: &Runtime, rows: &[usize], data: &Working) -> Result<Vec<f64>>;

    /// The rows that are free in effect, the dimension, and what the search charges beyond it.
    fn measure(&self, runtime: &Runtime, rows: Vec<usize>) -> Result<(Vec<usize>, usize, f64)>;

    /// A better support near `rows`, if the structure has local moves.
    fn improve(
        &self,
        runtime: &Runtime,
        rows: &[usize],
        data: &Working,
        penalty: f64,
    ) -> Result<Option<Vec<usize>>>;

    /// The penalty over lam, for each run of the adaptive ridge that should propose a support.
    fn scales(&self) -> Vec<f64>;

    /// The most steps of each such run. Local moves can finish what it leaves undecided.
    fn steps(&self) -> usize {
        30
    }
}

/// Any other matrix: the ridge solver enforces the zeros, and only the path varies the support.
struct Unstructured<'a>(Smoother<'a>);

impl Structure for Unstructured<'_> {
    fn project(&mut self, runtime: &Runtime, rows: &[usize], data: &Working) -> Result<Vec<f64>> {
        let (matrix, heaviest) = (self.0.matrix, data.weights.iter().copied().fold(0.0, f64::max));
        // Any stiffer, and dependent rows would turn their rounding errors into constraints.
        let stiff =
            |row| (1e22 * heaviest / matrix.row(row).map(|entry| entry.1 * entry.1).sum::<f64>()).min(1e200);
        let mut stiffness = memory::collect((0..matrix.rows()).map(stiff))?;
        rows.iter().for_each(|&row| stiffness[row] = 0.0);
        self.0.solve(runtime, &stiffness, &data.weights, &data.targets)
    }

    fn measure(&self, runtime: &Runtime, rows: Vec<usize>) -> Result<(Vec<usize>, usize, f64)> {
        let matrix = &self.0.matrix;
        let bound = (0..matrix.rows()).filter(|row| rows.binary_search(row).is_err());
        let dimension = matrix.columns - independent_rows(runtime, matrix, bound)?.len();
        Ok((rows, dimension, 0.0))
    }

    fn improve(&self, _: &Runtime, _: &[usize], _: &Working, _: f64) -> Result<Option<Vec<usize>>> {
        Ok(None)
    }

    fn scales(&self) -> Vec<f64> {
        (0..14).map(|step| 96.0 * 0.5f64.powf(0.5 * f64::from(step))).collect()
    }
}

pub struct Fit {
    pub levels: Vec<f64>,
    pub rows: Vec<usize>,
    pub dimension: usize,
    /// The dimension that costs nothing.
    pub free: usize,
    pub objective: f64,
    pub converged: bool,
    /// The objective with the structure's surcharge, which is what the search lowers.
    guide: f64,
}

struct Search<'a, 'b> {
    runtime: &'a Runtime<'a>,
    loss: &'b mut Pointwise<'a>,
    structure: Box<dyn Structure + 'a>,
    penalty: f64,
    /// The dimension that costs nothing.
    free: usize,
}

impl Search<'_, '_> {
    fn working(&mut self, levels: &[f64]) -> Result<(f64, Working)> {
        let value = self.loss.evaluate(levels)?;
        if !value.is_finite() {
            refuse!("the contrast is not finite at a fit that D allows; check y and offset");
        }
        let (weights, targets) = self.loss.linearise(levels)?;
        Ok((value, Working { weights, targets }))
    }

    /// Newton's method within the support, starting from the projection of `near`.
    fn refit(&mut self, rows: Vec<usize>, near: &[f64]) -> Result<Fit> {
        let (rows, dimension, surcharge) = self.structure.measure(self.runtime, rows)?;
        let (_, mut data) = self.working(near)?;
        let exact = self.loss.contrast.is_quadratic();
        if !exact {
            data.targets.copy_from_slice(near);
        }
        let mut levels = self.structure.project(self.runtime, &rows, &data)?;
        let (mut loss, mut converged) = (self.loss.evaluate(&levels)?, exact);
        for _ in 0..100 {
            if converged {
                break;
            }
            let (_, data) = self.working(&levels)?;
            let mut step = self.structure.project(self.runtime, &rows, &data)?;
            add_scaled(&mut step, -1.0, &levels);
            let gain =
                descend(&mut levels, &mut loss, &step, |levels| self.loss.evaluate(levels), |_| Ok(0.0))?;
            converged = gain <= 1e-9 + 1e-13 * loss.abs();
        }
        let objective = loss + self.penalty * dimension.saturating_sub(self.free) as f64;
        Ok(Fit {
            levels,
            rows,
            dimension,
            free: self.free,
            objective,
            converged,
            guide: objective + surcharge,
        })
    }

    fn improve(&mut self, mut fit: Fit) -> Result<Fit> {
        for _ in 0..if self.loss.contrast.is_quadratic() { 1 } else { 8 } {
            let (_, data) = self.working(&fit.levels)?;
            let Some(rows) = self.structure.improve(self.runtime, &fit.rows, &data, self.penalty)? else {
                break;
            };
            let moved = self.refit(rows, &fit.levels)?;
            if moved.guide >= fit.guide - 1e-6 {
                break;
            }
            fit = moved;
        }
        Ok(fit)
    }
}

/// The unit in which the noise is about 1, and a delta that suits differences of `order` in it.
fn calibrate(data: &Working, order: usize) -> (f64, f64) {
    let len = data.weights.len() as f64;
    let unit = (len / data.weights.iter().sum::<f64>()).sqrt();
    let largest = data.targets.iter().fold(0.0, |top, target| target.abs().max(top)) / unit;
    // A difference of order k that bends a whole signal by the noise is as small as n^-k.
    (unit, (1e-5 * len.powi(1 - order as i32)).max(1e-14 * largest * 2f64.powi(order as i32)))
}

/// Without `refine`, this is the paper's procedure: one run at a sixth of the penalty, and a refit.
pub fn fit<'a>(
    runtime: &'a Runtime,
    loss: &mut Pointwise<'a>,
    matrix: PenaltyMatrix<'a>,
    start: f64,
    penalty: f64,
    refine: bool,
) -> Result<Fit> {
    let order = matrix.difference_order();
    let structure: Box<dyn Structure> = match (graph::Graph::of(&matrix)?, order) {
        (Some(graph), _) => Box::new(graph),
        (None, Some(order @ ..=filter::MOST_ORDER)) => Box::new(knots::Spline { order, len: matrix.columns }),
        _ => Box::new(Unstructured(Smoother::new(matrix)?)),
    };
    let free = structure.measure(runtime, Vec::new())?.1;
    let mut search = Search { runtime, loss, structure, penalty, free };
    let start = memory::filled(matrix.columns, start)?;
    let (unit, delta) = calibrate(&search.working(&start)?.1, order.unwrap_or(1));
    // Rows of any length should see the same weights.
    let length = (0..matrix.rows())
        .flat_map(|row| matrix.row(row))
        .fold(0.0, |top, entry| entry.1.abs().max(top))
        .max(1e-300);
    let rule = WeightRule { delta, ..WeightRule::L0 };
    let (scales, settings) = match refine {
        true => (search.structure.scales(), Settings { rule, max_iter: search.structure.steps(), tol: 0.05 }),
        false => (vec![super::paper::SCALE], Settings { rule, max_iter: 2000, tol: 1e-3 }),
    };

    let mut proposals: Vec<(Vec<usize>, Vec<f64>, bool)> = Vec::new();
    let mut ridge = SignalRidge::new(search.loss, matrix, start.clone(), unit * length)?;
    let mut state = State::new(matrix.rows())?;
    for scale in scales {
        let outcome = ar::iterate(
            runtime,
            &mut ridge,
            &mut state,
            (penalty / scale).max(1e-9),
            &settings,
            ar::unobserved,
        )?;
        let rows = memory::collect(rule.selected(&state.entries))?;
        if proposals.last().is_none_or(|(last, ..)| *last != rows) {
            proposals.push((rows, memory::copy(ridge.coefficients())?, outcome.converged || refine));
        }
    }
    drop(ridge);
    if refine {
        proposals.push((Vec::new(), start, true));
    }
    let mut best: Option<Fit> = None;
    for (rows, near, converged) in proposals {
        let mut fit = search.refit(rows, &near)?;
        fit.converged &= converged;
        let fit = if refine { search.improve(fit)? } else { fit };
        best = best.filter(|best| best.guide <= fit.guide).or(Some(fit));
    }
    Ok(best.expect("there is a proposal"))
}
