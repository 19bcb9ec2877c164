//! Segmentation under other contrasts than least squares.
//!
//! The least-squares machinery, run on the contrast's quadratic approximation, proposes candidates.
//! The dynamic programme then chooses among them by the contrast itself: in closed form for Poisson
//! and binomial counts, and otherwise from a table of its values.

mod convex;
mod levels;

use super::cells::{Cells, bounds_of};
use super::loss::Loss;
use super::partition::Effort;
use super::{Goal, Method, Options, Segmentation, Segmenter, Signal, Survey, Values};
use crate::contrasts::Pointwise;
use crate::runtime::{Runtime, memory};
use crate::{Result, refuse};
use convex::Counts;
use levels::Runs;

const MOST_ROUNDS: usize = 6;

pub struct Request<'a> {
    pub goal: Goal,
    pub method: Method,
    pub min_size: usize,
    /// The input indices of the points of positive weight.
    pub observed: &'a [usize],
    /// Rough breakpoints, counted in observed points, and a level at which the loss is finite.
    pub pilot: &'a [usize],
    pub start: f64,
    /// A modest change of level.
    pub unit: f64,
}

struct Fit {
    bounds: Vec<usize>,
    levels: Vec<f64>,
    loss: f64,
    converged: bool,
}

impl Fit {
    /// This fit's level at the middle of each run between `bounds`.
    fn levels_between(&self, bounds: &[usize]) -> Result<Vec<f64>> {
        memory::collect(
            bounds
                .windows(2)
                .map(|run| self.levels[self.bounds.partition_point(|&own| own <= (run[0] + run[1]) / 2) - 1]),
        )
    }

    fn breakpoints(&self) -> &[usize] {
        &self.bounds[1..self.bounds.len() - 1]
    }
}

struct Search<'a, 'b> {
    runs: Runs<'a, 'b>,
    request: &'b Request<'b>,
}

impl Search<'_, '_> {
    fn refit(&mut self, breakpoints: &[usize], near: &Fit, tolerance: f64) -> Result<Fit> {
        let bounds = bounds_of(breakpoints, self.request.observed.len())?;
        let mut levels = near.levels_between(&bounds)?;
        if let Some(exact) = self.count_levels(&bounds)? {
            levels = exact;
        }
        let (loss, converged) = self.runs.fit(&bounds, &mut levels, tolerance, 200)?;
        Ok(Fit { bounds, levels, loss, converged })
    }

    fn objective(&self, fit: &Fit) -> f64 {
        match self.request.goal {
            Goal::Penalty(penalty) => fit.loss + penalty * fit.breakpoints().len() as f64,
            Goal::Segments(_) => fit.loss,
        }
    }

    fn counts<const BINOMIAL: bool>(&self, bounds: &[usize]) -> Result<Option<Cells<Counts<BINOMIAL>>>> {
        let Pointwise { contrast, offset, .. } = *self.runs.loss;
        let Some(rows) = contrast
            .counts()
            .filter(|rows| rows.is_binomial() == BINOMIAL && !(BINOMIAL && offset.is_some()))
        else {
            return Ok(None);
        };
        let cell = |i: usize| {
            self.runs.span(bounds, i).fold(Counts::constant(0.0), |sum, row| {
                let (exposure, events) = rows.counts_of(row);
                Counts {
                    exposure: sum.exposure + exposure * offset.map_or(1.0, |offset| offset[row].exp()),
                    events: sum.events + events,
                    floor: 0.0,
                }
            })
        };
        Ok(Some(Cells {
            losses: memory::collect((0..bounds.len() - 1).map(cell))?,
            bounds: memory::copy(bounds)?,
        }))
    }

    fn count_levels(&self, bounds: &[usize]) -> Result<Option<Vec<f64>>> {
        match (self.counts::<false>(bounds)?, self.counts::<true>(bounds)?) {
            (Some(cells), _) => memory::collect(cells.losses.iter().map(Loss::level)).map(Some),
            (_, Some(cells)) => memory::collect(cells.losses.iter().map(Loss::level)).map(Some),
            _ => Ok(None),
        }
    }

    /// The bounds of costly points where the loss is straight. The approximation caps their pull, and
    /// so cannot see what a segment of their own would gain.
    fn outliers(&self, weights: &[f64]) -> Result<Vec<usize>> {
        let (terms, mut bounds) = (&self.runs.loss.terms, Vec::new());
        let costly = if let Goal::Penalty(penalty) = self.request.goal { 0.4 * penalty } else { 10.0 };
        for (position, &i) in self.request.observed.iter().enumerate() {
            if terms.curvature[i] < 0.2 * weights[i]
                && terms.values.as_ref().is_some_and(|values| values[i] > costly)
            {
                memory::reserve(&mut bounds, 2)?;
                bounds.extend([position, position + 1]);
            }
        }
        Ok(bounds)
    }

    /// The least-squares answer to the approximation at `fit`, and its candidates with the fit's own.
    fn approximate(&mut self, fit: &Fit, method: Method) -> Result<(Segmentation, Vec<usize>)> {
        let Request { goal, min_size, observed, .. } = *self.request;
        let runtime = self.runs.runtime;
        self.runs.evaluate(&fit.bounds, &fit.levels)?;
        let (weights, targets) = self.runs.loss.linearise(&self.runs.levels)?;
        let outliers = self.outliers(&weights)?;
        let [weights, targets] =
            [weights, targets].map(|all| memory::collect(observed.iter().map(|&index| all[index])));
        let (weights, targets) = (weights?, targets?);
        let (values, weights) = (Values::Double(&targets), Some(&weights[..]));
        let signal = Signal { values, weights, survey: &Survey::new(runtime, values, weights)? };
        let segmenter =
            Segmenter::new(runtime, signal, Options { method, sigma: 1.0, min_size, clip_outliers: false })?;
        let (answer, mut bounds) = segmenter.solve(goal)?;
        memory::reserve(&mut bounds, fit.bounds.len() + outliers.len())?;
        bounds.extend(fit.bounds.iter().chain(&outliers));
        bounds.sort_unstable();
        bounds.dedup();
        Ok((answer, bounds))
    }

    /// The best breakpoints among `bounds` by the contrast itself.
    fn choose(&mut self, bounds: Vec<usize>, fit: &Fit, effort: Effort) -> Result<Option<Vec<usize>>> {
        let Request { goal, min_size, unit, .. } = *self.request;
        let runtime = self.runs.runtime;
        if let Some(cells) = self.counts::<false>(&bounds)? {
            return goal.among(runtime, &cells, min_size, effort);
        }
        if let Some(cells) = self.counts::<true>(&bounds)? {
            return goal.among(runtime, &cells, min_size, effort);
        }
        let mut cell_levels = fit.levels_between(&bounds)?;
        self.runs.fit(&bounds, &mut cell_levels, 0.01, 6)?;
        let mut nodes = levels::nodes(&fit.levels, &cell_levels, unit)?;
        self.runs
            .tabulate(bounds, &mut nodes)?
            .map_or(Ok(None), |cells| goal.among(runtime, &cells, min_size, effort))
    }

    /// Whether a refit of `breakpoints` beats `best`, which it then replaces.
    fn offer(&mut self, breakpoints: &[usize], best: &mut Fit) -> Result<bool> {
        if breakpoints == best.breakpoints() {
            return Ok(false);
        }
        let fit = self.refit(breakpoints, best, 1e-5)?;
        let better = self.objective(&fit) < self.objective(best) - 1e-5;
        if better {
            *best = fit;
        }
        Ok(better)
    }

    fn refine(&mut self, pilot: &Fit) -> Result<Fit> {
        let len = self.request.observed.len();
        let exhaustive = self.request.method == Method::Exact || len <= super::SHORT;
        let (first, _) = self.approximate(pilot, Method::Refined)?;
        let mut best = self.refit(&first.breakpoints, pilot, 1e-5)?;
        for _ in 0..MOST_ROUNDS {
            let (approximate, candidates) = self.approximate(&best, Method::Refined)?;
            let chosen = match exhaustive {
                true => self.choose(memory::collect(0..len + 1)?, &best, Effort::Exact)?,
                false => self.choose(candidates, &best, Effort::Linear)?,
            };
            let (before, segments) = (self.objective(&best), best.levels.len());
            // The approximation's own answer stands in where a table is too coarse for the levels' range.
            if !chosen.map_or(Ok(false), |chosen| self.offer(&chosen, &mut best))? {
                self.offer(&approximate.breakpoints, &mut best)?;
            }
            // Another round pays only if this one changed the fit that it would start from.
            let enough = match (exhaustive, self.count_levels(&[0, len])?.is_some()) {
                (true, true) => f64::INFINITY,
                (false, false) => 5.0 + 3.0 * segments as f64,
                _ => 0.01,
            };
            if before - self.objective(&best) < enough {
                break;
            }
        }
        Ok(best)
    }
}

/// Under [`Method::Ar`], `request.pilot` is replaced by the paper's iteration on the approximation at
/// it, twice over. The result's `means` are levels of eta, without the offset.
pub fn segment<'a>(
    runtime: &'a Runtime,
    loss: &mut Pointwise<'a>,
    request: &Request,
) -> Result<Segmentation> {
    let (len, observed) = (loss.count(), request.observed);
    if observed.is_empty() {
        refuse!("y has no usable point: all its values are NaN or have zero weights");
    }
    loss.terms.values = Some(memory::filled(len, 0.0)?);
    let runs = Runs { runtime, loss, observed, levels: memory::filled(len, 0.0)?, unit: request.unit };
    let mut search = Search { runs, request };
    let start = Fit {
        bounds: vec![0, observed.len()],
        levels: vec![request.start],
        loss: f64::INFINITY,
        converged: false,
    };
    let mut fit = search.refit(request.pilot, &start, 1e-3)?;
    let mut converged = true;
    if request.method == Method::Ar {
        for _ in 0..2 {
            let (answer, _) = search.approximate(&fit, Method::Ar)?;
            (fit, converged) = (search.refit(&answer.breakpoints, &fit, 1e-3)?, answer.converged);
        }
    } else {
        fit = search.refine(&fit)?;
    }
    let fit = search.refit(fit.breakpoints(), &fit, 1e-15)?;
    let breakpoints = memory::collect(fit.breakpoints().iter().map(|&position| observed[position]))?;
    Ok(Segmentation {
        breakpoints,
        means: fit.levels,
        loss: fit.loss,
        clipped: 0,
        converged: converged && fit.converged,
    })
}
