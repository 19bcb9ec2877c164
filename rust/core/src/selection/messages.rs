//! A proposal for a dense model, by approximate message passing.
//!
//! Where hundreds of effects are alike, none stands out against the others, and no single move pays. Here
//! every column has a fractional share of the fit, which grows or fades as the noise of the others is
//! explained. Columns are swept one at a time, which also holds up when they are correlated (Manoel,
//! Krzakala, Tramel and Zdeborova 2015), and their prior is learnt on the way (Vila and Schniter 2013).

use super::explore::trim;
use super::problem::{Model, Problem};
use super::table::Table;
use super::working_set::WorkingSet;
use crate::Result;
use crate::designs::Block;
use crate::linalg::dot;
use crate::ridge::smooth::Smooth;
use crate::runtime::{memory, simd, tiles};

/// Bytes that the single-precision copy of any design may take.
const COPY: usize = 128 << 20;
/// Entries that are read at a time for it.
const PANEL: usize = 1 << 19;
/// Sweeps end when the noise has not fallen to this share in this many of them.
const PROGRESS: f64 = 0.98;
const PATIENCE: usize = 5;
const MOST_SWEEPS: usize = 150;
/// The prior starts with an effect for this many rows, and with this share of their square in a common size.
const ROWS_PER_EFFECT: f64 = 5.0;
const COMMON: f64 = 0.8;
/// Neither the share of effects nor their spread may reach a limit from which it cannot return.
const MOST_EFFECTS: f64 = 0.95;
const LEAST_SPREAD: f64 = 1e-3;

pub fn is_affordable(problem: &Problem) -> bool {
    let (rows, columns) = problem.x.design.shape();
    let bytes = rows.saturating_mul(columns).saturating_mul(size_of::<f32>());
    problem.scales.len() == 1 && bytes <= COPY.max(problem.x.design.allowance())
}

/// A `share` of the columns have an effect, which is normal around plus or minus `size`.
struct Prior {
    share: f64,
    size: f64,
    variance: f64,
}

/// The probability of an effect, and the means of the coefficient, its size and its square.
#[derive(Clone, Copy, Default)]
struct Belief {
    probability: f64,
    mean: f64,
    size: f64,
    square: f64,
}

impl Prior {
    /// The belief in a coefficient, given an estimate of it with this variance of `noise`.
    fn beliefs(&self, noise: f64) -> impl Fn(f64) -> Belief + use<> {
        let (size, total) = (self.size, noise + self.variance);
        let odds = (1.0 - self.share) / self.share * 2.0 * (total / noise).sqrt();
        let trust = self.variance / total;
        move |estimate| {
            let seen = estimate.abs();
            let mirrored = (-2.0 * seen * size / total).exp();
            let against = odds * (0.5 * ((seen - size).powi(2) / total - seen * seen / noise)).exp();
            let same = (1.0 + mirrored + against).recip();
            let other = same * mirrored;
            let (near, far) = (size + trust * (seen - size), size - trust * (seen + size));
            Belief {
                probability: same + other,
                mean: (same * near - other * far) * estimate.signum(),
                size: same * near + other * far,
                square: same * near * near + other * far * far + (same + other) * trust * noise,
            }
        }
    }

    fn learnt(beliefs: &[Belief]) -> Self {
        let sum = |term: fn(&Belief) -> f64| beliefs.iter().map(term).sum::<f64>();
        let count = sum(|own| own.probability);
        let (size, square) = (sum(|own| own.size) / count, sum(|own| own.square) / count);
        Self {
            share: (count / beliefs.len() as f64).min(MOST_EFFECTS),
            size: size.abs(),
            variance: (square - size * size).max(LEAST_SPREAD * square),
        }
    }
}

/// Least squares with the loss's slopes at a fit and its mean curvature. Columns have a length of 1.
struct Linear {
    /// The base columns come first.
    columns: Vec<usize>,
    values: Vec<f32>,
    response: Vec<f64>,
}

impl Linear {
    fn at(problem: &Problem, fit: &Model) -> Result<Self> {
        let (runtime, rows) = (problem.runtime, problem.x.rows());
        let mut glm = problem.glm(&fit.columns)?;
        glm.evaluate(runtime, &fit.beta)?;
        let bend = glm.derivatives.curvature.iter().sum::<f64>() / problem.n;
        let roots = memory::collect(problem.weights.iter().map(|weight| (weight / problem.n).sqrt()))?;
        let base = problem.null.coefficients_of(&fit.columns);
        let beyond: Vec<f64> = fit.beta.iter().zip(base).map(|(own, base)| own - base).collect();
        let mut response = glm.block.combine(runtime, &beyond, None)?;
        for (i, value) in response.iter_mut().enumerate() {
            let step = glm.derivatives.gradient[i] / (bend * problem.weights[i]);
            *value = if roots[i] > 0.0 { roots[i] * (*value - step) } else { 0.0 };
        }
        let candidates = (0..problem.units.count()).flat_map(|unit| problem.units.columns(unit));
        let columns = memory::concat(vec![problem.null.columns.clone(), candidates.copied().collect()])?;
        let mut values = memory::with_capacity(rows * columns.len())?;
        for panel in tiles(0..columns.len(), (PANEL / rows).max(1)) {
            let part =
                Block::new(runtime, &problem.x, &columns[panel])?.to_matrix(runtime, Some(&roots), 0)?;
            (0..part.ncols()).for_each(|j| values.extend(part.col_as_slice(j).iter().map(|&x| x as f32)));
        }
        Ok(Self { columns, values, response })
    }

    /// The probability that each candidate column has an effect.
    fn probabilities(&self, problem: &Problem) -> Result<Vec<f64>> {
        let (base, count) = (problem.null.columns.len(), self.columns.len() - problem.null.columns.len());
        let rows = problem.weights.iter().filter(|&&weight| weight > 0.0).count() as f64;
        let mut residual = memory::copy(&self.response)?;
        let mut echo = memory::filled(residual.len(), 0.0)?;
        let effects = (rows / ROWS_PER_EFFECT).min(0.5 * count as f64);
        let square = dot(&residual, &residual) / effects;
        let (size, variance) = ((COMMON * square).sqrt(), (1.0 - COMMON) * square);
        let mut prior = Prior { share: effects / count as f64, size, variance };
        let mut beliefs = memory::filled(self.columns.len(), Belief::default())?;
        let (mut found, mut lowest) = (memory::filled(count, 0.0)?, f64::INFINITY);
        let (mut mark, mut stale) = (f64::INFINITY, 0);
        for _ in 0..MOST_SWEEPS {
            let noise = dot(&residual, &residual) / rows;
            (mark, stale) = if noise < PROGRESS * mark { (noise, 0) } else { (mark, stale + 1) };
            if stale == PATIENCE || !noise.is_normal() {
                break;
            }
            let (believe, mut freedom) = (prior.beliefs(noise), base as f64);
            for (place, (column, belief)) in
                self.values.chunks_exact(residual.len()).zip(&mut beliefs).enumerate()
            {
                problem.runtime.check()?;
                let before = belief.mean;
                let estimate = before + correlate(column, &residual);
                if place < base {
                    belief.mean = estimate;
                } else {
                    *belief = believe(estimate);
                    freedom += (belief.square - belief.mean * belief.mean) / noise;
                }
                subtract(&mut residual, belief.mean - before, column);
            }
            if !freedom.is_finite() {
                break;
            }
            // Onsager's term gives back what the columns have fitted of the noise. It moves by halves.
            for (residual, echo) in residual.iter_mut().zip(&mut echo) {
                let change = 0.5 * (freedom / rows * *residual - *echo);
                (*residual, *echo) = (*residual + change, *echo + change);
            }
            prior = Prior::learnt(&beliefs[base..]);
            if noise < lowest {
                lowest = noise;
                found.iter_mut().zip(&beliefs[base..]).for_each(|(found, own)| *found = own.probability);
            }
        }
        Ok(found)
    }
}

fn correlate(column: &[f32], residual: &[f64]) -> f64 {
    simd::dispatch(
        #[inline(always)]
        || simd::sum_pairs(column, residual, |x, residual| f64::from(x) * residual),
    )
}

fn subtract(residual: &mut [f64], factor: f64, column: &[f32]) {
    simd::dispatch(
        #[inline(always)]
        || residual.iter_mut().zip(column).for_each(|(residual, &x)| *residual -= factor * f64::from(x)),
    )
}

/// The fit of the units that more likely than not have an effect.
pub fn propose<'a>(problem: &'a Problem, fit: &Model) -> Result<WorkingSet<'a>> {
    let mut likely = Vec::new();
    if is_affordable(problem) && problem.units.count() > 0 {
        let mut probabilities = Linear::at(problem, fit)?.probabilities(problem)?.into_iter();
        for unit in 0..problem.units.count() {
            let top = probabilities.by_ref().take(problem.units.columns(unit).len()).fold(0.0, f64::max);
            likely.extend((top > 0.5).then_some((unit, top)));
        }
    }
    likely.sort_by(|a, b| b.1.total_cmp(&a.1));
    likely.truncate(problem.scoring.max_size);
    let mut units: Vec<usize> = likely.into_iter().map(|entry| entry.0).collect();
    units.sort_unstable();
    let mut set = WorkingSet::new(problem, units.iter().copied(), fit)?;
    let mut table = Table::at_centre(&set)?.moved_to(&set.places(&units))?;
    trim(&mut table)?;
    let proposal = set.refit(&table.model(), f64::INFINITY)?;
    set.recentre(&proposal)?;
    Ok(set)
}
