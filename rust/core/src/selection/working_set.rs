//! A few units, with the quadratic approximation of the loss on them around one fit.

use super::bounded::Limits;
use super::problem::{Model, Problem, places_in};
use super::refit::Accuracy;
use crate::Result;
use crate::linalg::submatrix;
use crate::ridge::smooth::Smooth;
use faer::Mat;
use std::ops::Range;

/// A column counts as spanned by others when less than this share of its square is left.
pub const SPANNED: f64 = 1e-12;
/// Columns whose correlation is within this of 1 are multiples of each other, but for rounding.
const PARALLEL: f64 = 1e-13;
/// Keeps the threshold of a column without curvature above zero.
const FLAT: f64 = 1e-290;

pub struct WorkingSet<'a> {
    pub problem: &'a Problem<'a>,
    /// Sorted. Tables know a unit by its place here.
    pub units: Vec<usize>,
    /// The base columns, then those of each unit.
    pub columns: Vec<usize>,
    pub spans: Vec<Range<usize>>,
    pub centre: Model,
    pub information: Mat<f64>,
    /// The squared distance below which each column is spanned; infinite for a duplicate.
    pub thresholds: Vec<f64>,
    pub score: Vec<f64>,
    pub limits: Option<Vec<Limits>>,
}

impl<'a> WorkingSet<'a> {
    /// The units of `centre` are included.
    pub fn new(problem: &'a Problem, units: impl IntoIterator<Item = usize>, centre: &Model) -> Result<Self> {
        let mut units: Vec<usize> = units.into_iter().chain(centre.units.iter().copied()).collect();
        units.sort_unstable();
        units.dedup();
        let mut columns = problem.null.columns.clone();
        let mut spans = Vec::new();
        for &unit in &units {
            let start = columns.len();
            columns.extend(problem.units.columns(unit));
            spans.push(start..columns.len());
        }
        problem.scoring.prepare(columns.len())?;
        let (information, thresholds, score) = (Mat::new(), Vec::new(), Vec::new());
        let limits = problem.limits_of(&columns);
        let mut set = Self {
            problem,
            units,
            columns,
            spans,
            centre: centre.clone(),
            information,
            thresholds,
            score,
            limits,
        };
        set.recentre(centre)?;
        Ok(set)
    }

    /// Approximates the loss around another fit within the set.
    pub fn recentre(&mut self, centre: &Model) -> Result<()> {
        let runtime = self.problem.runtime;
        let mut glm = self.problem.glm(&self.columns)?;
        glm.evaluate(runtime, &centre.coefficients_of(&self.columns))?;
        self.score = glm.score(runtime)?;
        self.centre = centre.clone();
        if self.thresholds.is_empty() || !glm.is_quadratic() {
            self.information = match glm.is_quadratic() {
                true => self.problem.constant_information(&self.columns, &glm.derivatives.curvature)?,
                false => glm.information(runtime)?,
            };
            self.thresholds =
                (0..self.columns.len()).map(|j| SPANNED * self.information[(j, j)].max(FLAT)).collect();
            self.bar_duplicates();
        }
        Ok(())
    }

    /// Of columns that are multiples of each other, only the first may enter, unless that has bounds.
    fn bar_duplicates(&mut self) {
        let singles: Vec<usize> =
            self.spans.iter().filter(|span| span.len() == 1).map(|span| span.start).collect();
        let gram = &self.information;
        let lengths: Vec<f64> = (0..gram.ncols()).map(|j| gram[(j, j)].sqrt()).collect();
        for (place, &j) in singles.iter().enumerate() {
            let column = gram.col_as_slice(j);
            let is_free = |i: usize| self.limits.as_ref().is_none_or(|limits| limits[i] == Limits::NONE);
            let repeats =
                |&i: &usize| column[i].abs() > (1.0 - PARALLEL) * lengths[i] * lengths[j] && is_free(i);
            if singles[..place].iter().any(repeats) && !self.centre.columns.contains(&self.columns[j]) {
                self.thresholds[j] = f64::INFINITY;
            }
        }
    }

    pub fn places(&self, units: &[usize]) -> Vec<usize> {
        units.iter().filter_map(|unit| self.units.binary_search(unit).ok()).collect()
    }

    pub fn column_places(&self, columns: &[usize]) -> Vec<usize> {
        places_in(&self.columns, columns).flatten().collect()
    }

    /// The right side of the approximation's normal equations.
    pub fn target(&self) -> Result<Vec<f64>> {
        let mut target =
            crate::linalg::apply(self.information.as_ref(), &self.centre.coefficients_of(&self.columns))?;
        crate::linalg::add_scaled(&mut target, 1.0, &self.score);
        Ok(target)
    }

    pub fn information_of(&self, model: &Model) -> Result<Mat<f64>> {
        let places = self.column_places(&model.columns);
        submatrix(&self.information, &places, &places)
    }

    /// Fits a predicted model, giving up once its criterion clearly stays above `rival`.
    pub fn refit(&self, predicted: &Model, rival: f64) -> Result<Model> {
        let problem = self.problem;
        let cutoff = if problem.contrast.is_quadratic() {
            f64::INFINITY
        } else {
            rival - problem.scoring.charge(predicted.size)
        };
        let mut start = predicted.clone();
        // The approximation may have lost a base column, where its curvature vanishes.
        for &j in problem.null.columns.iter().filter(|j| !predicted.columns.contains(j)) {
            start.columns.push(j);
            start.beta.push(0.0);
        }
        problem.refit(&start, Some(self.information_of(&start)?), Accuracy::Search { cutoff })
    }
}
