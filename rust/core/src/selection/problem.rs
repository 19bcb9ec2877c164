//! What all searches share: the data, the candidates, and the fitting of one support.

use super::bounded::Limits;
use super::interior;
use super::products::Products;
use super::refit::{self, Accuracy};
use super::scoring::Scoring;
use crate::contrasts::Contrast;
use crate::designs::{Block, Design, Standardised};
use crate::linalg::{pick, submatrix};
use crate::ridge::smooth::{Glm, Smooth};
use crate::ridge::stack::Stack;
use crate::runtime::{Runtime, memory};
use crate::{Result, refuse};
use faer::Mat;
use std::cell::{Cell, RefCell};

/// The adaptive ridge starts well while coefficients are within these multiples of their unit.
const USUAL_UNITS: std::ops::Range<f64> = 0.01..10.0;
/// From this many entries on, the passes over a design outweigh the rest of the search.
const LARGE: usize = 1 << 20;

pub fn is_large(design: &dyn Design) -> bool {
    design.shape().0.saturating_mul(design.shape().1) >= LARGE
}

/// The place in `own` of each of `wanted`.
pub fn places_in(own: &[usize], wanted: &[usize]) -> impl Iterator<Item = Option<usize>> {
    let mut sorted: Vec<(usize, usize)> = own.iter().copied().zip(0..).collect();
    sorted.sort_unstable();
    wanted
        .iter()
        .map(move |j| sorted.binary_search_by_key(j, |entry| entry.0).ok().map(|place| sorted[place].1))
}

/// The things that enter or leave a model: single columns, or groups of them.
pub struct Units {
    columns: Vec<usize>,
    starts: Vec<usize>,
}

impl Units {
    /// Columns with equal labels form a unit, with their coefficients in all `predictors`. Units are
    /// ordered by their labels.
    pub fn new(
        candidates: impl Iterator<Item = usize>,
        labels: Option<&[i64]>,
        predictors: usize,
    ) -> Result<Self> {
        let label = |j: usize| labels.map_or((j / predictors) as i64, |labels| labels[j / predictors]);
        let mut columns = memory::collect(candidates.flat_map(|j| j * predictors..(j + 1) * predictors))?;
        columns.sort_unstable_by_key(|&j| (label(j), j));
        let is_start =
            |&i: &usize| i == 0 || i == columns.len() || label(columns[i]) != label(columns[i - 1]);
        Ok(Self { starts: memory::collect((0..columns.len() + 1).filter(is_start))?, columns })
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn column_count(&self) -> usize {
        self.columns.len()
    }

    pub fn columns(&self, unit: usize) -> &[usize] {
        &self.columns[self.starts[unit]..self.starts[unit + 1]]
    }
}

/// A support with its coefficients, either fitted or predicted by a quadratic approximation.
#[derive(Clone, Debug)]
pub struct Model {
    /// Sorted.
    pub units: Vec<usize>,
    /// The base columns and the units' columns, less any that the others span.
    pub columns: Vec<usize>,
    pub beta: Vec<f64>,
    /// How many of `columns` the criterion charges for.
    pub size: usize,
    pub loss: f64,
    pub score: f64,
    pub converged: bool,
}

impl Model {
    /// The coefficients of `columns`, with zeros for those that this model lacks.
    pub fn coefficients_of(&self, columns: &[usize]) -> Vec<f64> {
        places_in(&self.columns, columns).map(|place| place.map_or(0.0, |place| self.beta[place])).collect()
    }
}

pub struct Problem<'a> {
    pub runtime: &'a Runtime<'a>,
    pub x: Standardised<'a>,
    pub contrast: &'a dyn Contrast,
    pub offset: Option<&'a [f64]>,
    /// The unit of each column of eta.
    pub scales: Vec<f64>,
    pub watch: &'a dyn Fn(usize, f64) -> Result<()>,
    pub weights: &'a [f64],
    /// In the user's units, and for the standardised columns.
    pub bounds: Option<&'a [[f64; 2]]>,
    pub limits: Option<Vec<Limits>>,
    /// The sum of the weights.
    pub n: f64,
    pub units: Units,
    pub scoring: Scoring<'a>,
    /// The noise's standard deviation where it is known, which sets the units of the AR start.
    pub sigma: f64,
    /// The fit of the intercept and the forced columns alone.
    pub null: Model,
    /// Each column's score statistic at `null`, if the pass that scaled the columns gave it.
    pub marginal: Option<Vec<f64>>,
    /// From the last renewal.
    pub products: RefCell<Products>,
    /// Whether such products may be taken in single precision.
    pub rough: Cell<bool>,
    /// Whether those with firm members may be left to a sketch.
    pub sketchy: Cell<bool>,
    /// The columns of the last working set with their information matrix, where that is constant.
    pub gram: RefCell<(Vec<usize>, Mat<f64>)>,
}

impl Problem<'_> {
    pub fn limits_of(&self, columns: &[usize]) -> Option<Vec<Limits>> {
        self.limits.as_ref().map(|limits| pick(limits, columns))
    }

    pub fn limits_at(&self, column: usize) -> Limits {
        self.limits.as_ref().map_or(Limits::NONE, |limits| limits[column])
    }

    /// Whether a table predicts each move's result exactly.
    pub fn is_plain_least_squares(&self) -> bool {
        self.contrast.is_quadratic() && self.limits.is_none()
    }

    pub fn glm(&self, columns: &[usize]) -> Result<Glm<'_>> {
        if self.scales.len() > 1 {
            let stack = Stack::new(columns, &self.scales);
            let block = Block::new(self.runtime, &self.x, &stack.columns)?;
            return Glm::stacked(block, stack, self.contrast, self.offset);
        }
        Glm::new(Block::new(self.runtime, &self.x, columns)?, self.contrast, self.offset)
    }

    /// The constant information matrix of `columns`. Working sets overlap, so only new columns are summed.
    pub fn constant_information(&self, columns: &[usize], curvature: &[f64]) -> Result<Mat<f64>> {
        let mut last = self.gram.borrow_mut();
        let known: Vec<Option<usize>> = places_in(&last.0, columns).collect();
        let (mut order, old): (Vec<usize>, Vec<usize>) =
            (0..columns.len()).partition(|&k| known[k].is_none());
        let count = order.len();
        if count == 0 {
            let places: Vec<usize> = known.into_iter().flatten().collect();
            return submatrix(&last.1, &places, &places);
        }
        order.extend(old);
        let block = Block::new(self.runtime, &self.x, &pick(columns, &order))?;
        let new = block.lower_gram(self.runtime, 0.5, curvature, count)?;
        let mut ranks = vec![0; order.len()];
        order.iter().enumerate().for_each(|(rank, &k)| ranks[k] = rank);
        let whole = memory::matrix(columns.len(), columns.len(), |i, j| match (known[i], known[j]) {
            (Some(i), Some(j)) => last.1[(i, j)],
            _ => new[(ranks[i].max(ranks[j]), ranks[i].min(ranks[j]))],
        })?;
        *last = (columns.to_vec(), memory::matrix(columns.len(), columns.len(), |i, j| whole[(i, j)])?);
        Ok(whole)
    }

    /// `sigma`, unless the contrast's curvature shows that eta is on quite another scale.
    pub fn coefficient_unit(&self) -> Result<f64> {
        if self.contrast.is_quadratic() || self.scales.len() > 1 {
            return Ok(self.sigma);
        }
        let mut null = self.glm(&self.null.columns)?;
        null.evaluate(self.runtime, &self.null.beta)?;
        let natural = (2.0 * self.n / null.derivatives.curvature.iter().sum::<f64>()).sqrt();
        Ok(if natural.is_normal() && !USUAL_UNITS.contains(&(natural / self.sigma)) {
            natural
        } else {
            self.sigma
        })
    }

    /// Fits the columns of `start`, beginning at its coefficients. `information` may approximate the
    /// information matrix there.
    pub fn refit(&self, start: &Model, information: Option<Mat<f64>>, accuracy: Accuracy) -> Result<Model> {
        let mut glm = self.glm(&start.columns)?;
        let (mut beta, mut information) = (start.beta.clone(), information);
        let limits = self.limits_of(&start.columns);
        let snap = |beta: &mut [f64]| {
            beta.iter_mut().zip(limits.iter().flatten()).for_each(|(beta, own)| *beta = own.snap(*beta))
        };
        snap(&mut beta);
        let mut loss = glm.evaluate(self.runtime, &beta)?;
        // A quadratic approximation can send the start far astray.
        if !(loss.is_finite() && (loss <= self.null.loss || glm.is_quadratic())) {
            (beta, information) = (self.null.coefficients_of(&start.columns), None);
            snap(&mut beta);
            loss = glm.evaluate(self.runtime, &beta)?;
        }
        if !loss.is_finite() {
            refuse!("the contrast is not finite at the start, where all penalised coefficients are 0");
        }
        let fit = match self.contrast.kinks() {
            Some(kinks) => interior::minimise(self.runtime, &mut glm, kinks, beta, loss, accuracy)?,
            None => {
                refit::minimise(self.runtime, &mut glm, beta, loss, information, limits.as_deref(), accuracy)?
            }
        };
        let mut model = Model { beta: fit.beta, loss: fit.loss, converged: fit.converged, ..start.clone() };
        if limits.is_some() {
            snap(&mut model.beta);
            self.drop_idle_units(&mut model);
        }
        model.score = self.scoring.score(model.loss, model.size);
        (self.watch)(model.size, model.score)?;
        Ok(model)
    }

    /// A unit that its bounds hold at 0 is not in the model.
    fn drop_idle_units(&self, model: &mut Model) {
        for unit in model.units.clone() {
            let own = self.units.columns(unit);
            let places: Vec<usize> =
                (0..model.columns.len()).filter(|&k| own.contains(&model.columns[k])).collect();
            if places.iter().all(|&k| model.beta[k] == 0.0) {
                for &k in places.iter().rev() {
                    model.columns.remove(k);
                    model.beta.remove(k);
                }
                model.units.retain(|&other| other != unit);
                model.size -= places.len();
            }
        }
    }
}
