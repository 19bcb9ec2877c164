//! How much of the residual the columns outside a model explain together, though none does alone.
//!
//! Their score statistics have a mean of 1 under noise. Effects add their share of the residual's variance,
//! times the number of rows, and again for each column that they are correlated with.

use super::bounded::Limits;
use super::problem::{Model, Problem};
use super::{messages, renewal};
use crate::Result;
use crate::linalg::dot;
use crate::ridge::smooth::Smooth;
use crate::runtime::memory;

#[derive(Clone, Copy)]
pub struct Leftover {
    pub share: f64,
    /// Its standard deviation under noise.
    pub error: f64,
}

/// `None` if it would take a pass over a design that is too large for a dense proposal.
pub fn estimate(problem: &Problem, fit: &Model) -> Result<Option<Leftover>> {
    let rows = problem.weights.iter().filter(|&&weight| weight > 0.0).count() as f64;
    let (columns, size) = (problem.units.column_count() as f64, fit.size as f64);
    let known = problem.products.borrow();
    // The overlap sums the squared correlations of all columns with the members.
    let (gains, overlap) = if known.covers(&fit.columns) {
        let square = |j: usize| known.squares[j].max(known.firm.whole_square);
        let inverses =
            (0..known.squares.len()).map(|j| if square(j) > 0.0 { square(j).recip() } else { 0.0 });
        let inverses = memory::collect(inverses)?;
        let total = |values: &[f64]| values.iter().zip(&inverses).map(|(a, b)| a * a * b).sum::<f64>();
        let members = fit.units.iter().flat_map(|&unit| problem.units.columns(unit));
        let loose: f64 = members.filter_map(|&j| Some(total(known.with.get(&j)?) * inverses[j])).sum();
        let firm: f64 = (0..inverses.len()).map(|j| (square(j) - known.squares[j]) * inverses[j]).sum();
        let scores = known.scores_at(&fit.columns, &fit.beta)?;
        let gain = |j: usize| problem.limits_at(j).gain(scores[j], square(j));
        ((0..scores.len()).filter(|&j| inverses[j] > 0.0).map(gain).sum::<f64>(), loose + firm)
    } else if messages::is_affordable(problem) {
        (renewal::score_gains(problem, fit)?.iter().sum(), size * (1.0 + columns / rows))
    } else {
        return Ok(None);
    };
    let mut glm = problem.glm(&fit.columns)?;
    glm.evaluate(problem.runtime, &fit.beta)?;
    let (gradient, freedom) = (&glm.derivatives.gradient, rows - fit.columns.len() as f64);
    let variance = dot(gradient, gradient) / (2.0 * glm.derivatives.curvature.iter().sum::<f64>());
    let copies = (overlap / size - columns / rows).max(1.0);
    // A column gains nothing in a direction that its bounds forbid.
    let directions = |own: &Limits| f64::from(own.lower < 0.0) + f64::from(own.upper > 0.0);
    let open = |all: &Vec<Limits>| all.iter().map(directions).sum::<f64>() / (2 * all.len()) as f64;
    let chance = problem.limits.as_ref().map_or(1.0, open) * (columns - overlap).max(0.0);
    let excess = gains / (variance * rows / freedom) - chance;
    let (share, error) = (excess / (freedom * copies), (2.0 * columns / copies).sqrt() / freedom);
    Ok((share.is_finite() && freedom > 0.0).then_some(Leftover { share, error }))
}
