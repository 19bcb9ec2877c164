//! From a request to its report: scaling, the null fit, and the choice of a search.

use super::bounded::Limits;
use super::problem::{Model, Problem, Units, is_large};
use super::refit::Accuracy;
use super::report::{self, Selection};
use super::request::{Earlier, Method, Request};
use super::scoring::Scoring;
use super::sweep::SweptMatrix;
use super::working_set::WorkingSet;
use super::{exact, leftover, messages, paper, predictors, refined, stepwise, working_set};
use crate::contrasts::Derivatives;
use crate::designs::{Block, Scaling, Standardised};
use crate::runtime::{Runtime, memory};
use crate::{Result, refuse};

/// Scales the columns, and ranks them in the same pass where the start is already the null fit.
fn standardise<'a>(runtime: &Runtime, request: &Request<'a>) -> Result<(Standardised<'a>, Option<Vec<f64>>)> {
    if let Some(earlier) = request.earlier {
        return Ok((Standardised::new(request.design, earlier.scaling.try_clone()?), None));
    }
    let rows = request.weights.len();
    let mut derivatives = Derivatives::new(rows)?;
    // For other losses the ranking takes the mean curvature for each row's, which saves a pass.
    let mut plain = request.offset.is_none()
        && request.forced.is_empty()
        && request.start.is_none()
        && request.contrast.predictors() == 1
        && (request.contrast.is_quadratic() || is_large(request.design));
    if plain {
        let eta = memory::filled(rows, request.intercept.map_or(0.0, |levels| levels[0]))?;
        plain = request.contrast.evaluate(&eta, &mut derivatives)?.is_finite()
            && derivatives.curvature.iter().sum::<f64>() > 0.0;
    }
    let (scaling, mut products) =
        Scaling::measure(runtime, request.design, request.weights, request.centre, &derivatives.gradient)?;
    let curvature: f64 = derivatives.curvature.iter().sum();
    for (j, product) in products.iter_mut().enumerate() {
        *product = limits_of(request, &scaling, j).gain(-0.5 * *product, 0.5 * curvature);
    }
    Ok((Standardised::new(request.design, scaling), plain.then_some(products)))
}

/// The bounds of a standardised column. The column of ones has none.
fn limits_of(request: &Request, scaling: &Scaling, j: usize) -> Limits {
    match request.bounds.and_then(|bounds| bounds.get(j)).filter(|_| scaling.factors[j] > 0.0) {
        Some([lower, upper]) => {
            Limits { lower: lower / scaling.factors[j], upper: upper / scaling.factors[j] }
        }
        None => Limits::NONE,
    }
}

fn limits(request: &Request, x: &Standardised, base: &[usize]) -> Result<Option<Vec<Limits>>> {
    let Some(bounds) = request.bounds else { return Ok(None) };
    if request.contrast.predictors() > 1 || request.contrast.kinks().is_some() {
        refuse!("bounds need a contrast with one linear predictor and without kinks");
    }
    // Bounds would make such a column matter, and the model has no place for it.
    let is_lost = |j: &&usize| !base.contains(j) && (bounds[**j][0] > 0.0 || bounds[**j][1] < 0.0);
    if let Some(j) = request.forced.iter().find(is_lost) {
        refuse!("the bounds of column {j} exclude 0, but the intercept and the other forced columns span it");
    }
    memory::collect((0..=x.ones()).map(|j| limits_of(request, &x.scaling, j))).map(Some)
}

/// The earlier model under this request's contrast.
fn resumed(problem: &Problem, earlier: &Earlier) -> Result<Model> {
    let scale = |j: usize| problem.scales[j % problem.scales.len()];
    let start = Model {
        units: earlier.units.clone(),
        columns: earlier.columns.clone(),
        beta: earlier.columns.iter().zip(&earlier.beta).map(|(&j, beta)| beta / scale(j)).collect(),
        size: earlier.size,
        ..problem.null.clone()
    };
    problem.scoring.prepare(start.size)?;
    problem.refit(&start, None, Accuracy::SEARCH)
}

/// The intercept and the forced columns, less those that the earlier ones span.
fn base_columns(runtime: &Runtime, x: &Standardised, request: &Request) -> Result<Vec<usize>> {
    let mut columns: Vec<usize> =
        request.intercept.map(|_| x.ones()).into_iter().chain(request.forced.iter().copied()).collect();
    let gram = Block::new(runtime, x, &columns)?.gram(runtime, 1.0, request.weights)?;
    let size = columns.len();
    let mut sweep = SweptMatrix::new(size, |i, j| if i.max(j) < size { gram[(i, j)] } else { 0.0 })?;
    let mut independent = (0..size).map(|j| {
        let independent = sweep.at(j, j) > working_set::SPANNED * gram[(j, j)];
        if independent {
            sweep.toggle(j);
        }
        independent
    });
    columns.retain(|_| independent.next() == Some(true));
    Ok(columns)
}

pub fn select(runtime: &Runtime, request: &Request) -> Result<Selection> {
    let (x, marginal) = standardise(runtime, request)?;
    let n = request.weights.iter().sum();
    let (scales, count) = (predictors::scales(request)?, request.contrast.predictors());
    let candidates = (0..x.ones()).filter(|j| request.forced.binary_search(j).is_err());
    let units = Units::new(
        candidates.filter(|&j| request.groups.is_some() || x.scaling.factors[j] > 0.0),
        request.groups,
        count,
    )?;
    let scoring = Scoring::new(
        request.charge,
        request.max_size,
        request.exact_fit.map(|_| n),
        request.exact_fit.unwrap_or(0.0),
    );
    scoring.prepare(0)?;
    let columns: Vec<usize> =
        base_columns(runtime, &x, request)?.into_iter().flat_map(|j| j * count..(j + 1) * count).collect();
    let start = |&j: &usize| match j / count == x.ones() {
        true => request.intercept.map(|levels| levels[j % count] / scales[j % count]),
        false => request.start.map(|start| start[j] / x.scaling.factors[j]),
    };
    let beta = columns.iter().map(|j| start(j).unwrap_or(0.0)).collect();
    let limits = limits(request, &x, &columns)?;
    let null = Model {
        units: Vec::new(),
        columns,
        beta,
        size: 0,
        loss: f64::INFINITY,
        score: f64::INFINITY,
        converged: true,
    };
    let Request { contrast, offset, sigma, watch, weights, bounds, .. } = *request;
    let rough = is_large(request.design) && !request.design.is_compute_bound();
    let mut problem = Problem {
        runtime,
        x,
        contrast,
        offset,
        scales,
        watch,
        weights,
        bounds,
        limits,
        n,
        units,
        scoring,
        sigma,
        null,
        marginal,
        products: Default::default(),
        rough: rough.into(),
        sketchy: rough.into(),
        gram: (Vec::new(), faer::Mat::new()).into(),
    };
    problem.null = problem.refit(&problem.null, None, Accuracy::SEARCH)?;
    problem.sigma = problem.coefficient_unit()?;
    let start = request.earlier.map_or_else(|| Ok(problem.null.clone()), |own| resumed(&problem, own))?;
    let set = match request.method {
        Method::Refined => refined::search(&problem, start)?,
        Method::Ar { scale } => paper::search(&problem, scale)?,
        Method::Stepwise => stepwise::search(&problem)?,
        Method::Exact => exact::search(&problem)?,
        Method::Refit => WorkingSet::new(&problem, [], &start)?,
        Method::Advance => refined::advance(&problem, start)?,
        Method::Dense => messages::propose(&problem, &start)?,
    };
    // First, since credible sets use up the search's products.
    let screened = request.method == Method::Refined && set.units.len() < problem.units.count();
    let leftover = if screened { leftover::estimate(&problem, &set.centre)? } else { None };
    Ok(Selection { leftover, ..report::report(&set, request.method, request.credible_level)? })
}
