//! The passes over the design that keep the products with a model's columns up to date.

use super::problem::{Model, Problem};
use super::products::{Products, spare_vectors};
use super::sketch::{self, FEWEST_FIRM};
use super::working_set::WorkingSet;
use crate::Result;
use crate::designs::Block;
use crate::linalg::add_scaled;
use crate::ridge::smooth::Smooth;
use crate::runtime::memory;

/// With a smaller share of firm members, those are barely firm, and a sketch would leave too much open.
const FIRM_SHARE: f64 = 0.75;
/// This many likely columns keep their products while they are in no model.
const KEPT: usize = 16;
/// Scores follow from earlier ones while the loss keeps this share. Below it, they would lose their digits.
const FOLLOWED: f64 = 1e-2;

impl Products {
    /// Makes sure of the products for the set's centre and for `probes`, unless they take too much memory.
    /// Spare room in a pass goes to the first of the `likely` columns, which may save the next pass.
    pub fn cover(
        &mut self,
        set: &WorkingSet,
        probes: &[Model],
        likely: impl FnOnce() -> Result<Vec<usize>>,
    ) -> Result<bool> {
        let (problem, models) = (set.problem, || probes.iter().chain([&set.centre]));
        let mut columns: Vec<usize> = models().flat_map(|model| model.columns.clone()).collect();
        columns.sort_unstable();
        let common = columns.chunk_by(|a, b| a == b).filter(|run| run.len() > probes.len());
        let common: Vec<usize> = common.map(|run| run[0]).collect();
        let is_common = |j: usize| common.binary_search(&j).is_ok();
        columns.dedup();
        let follows = problem.contrast.is_quadratic() && set.centre.loss > FOLLOWED * self.loss;
        if follows && self.covers(&columns) && self.firm.columns.iter().all(|&j| is_common(j)) {
            return Ok(true);
        }
        if !self.firm.columns.is_empty() {
            *self = Self::default();
        }
        let (likely, missing) = (likely()?, columns.iter().filter(|j| !self.with.contains_key(j)).count());
        if problem.sketchy.get()
            && missing >= FEWEST_FIRM
            && let Some(firm) = sketch::firm_members(set, is_common)?
            && missing + firm.columns.len() >= columns.len() + FEWEST_FIRM
            && firm.columns.len() as f64 >= FIRM_SHARE * columns.len() as f64
            && Self::fit(problem, columns.len() - firm.columns.len() + FEWEST_FIRM)
            && let Some(products) = sketch::take(set, firm, &columns, &likely)?
        {
            *self = products;
            return Ok(true);
        }
        let fits = Self::fit(problem, columns.len());
        if fits {
            self.complete(set, &columns, &likely)?;
        }
        Ok(fits)
    }

    /// Takes the products that are missing for `columns`, which are sorted.
    fn complete(&mut self, set: &WorkingSet, columns: &[usize], likely: &[usize]) -> Result<()> {
        let (problem, runtime) = (set.problem, set.problem.runtime);
        let lasting = problem.contrast.is_quadratic();
        self.with.retain(|j, _| {
            lasting && (columns.binary_search(j).is_ok() || likely.iter().take(KEPT).any(|k| k == j))
        });
        let mut missing: Vec<usize> =
            columns.iter().copied().filter(|j| !self.with.contains_key(j)).collect();
        if lasting && problem.rough.get() {
            let spare = spare_vectors(missing.len() + 1);
            let unknown = |j: &&usize| !self.with.contains_key(j) && columns.binary_search(j).is_err();
            missing.extend(likely.iter().filter(unknown).take(spare));
        }
        let mut glm = problem.glm(&set.centre.columns)?;
        glm.evaluate(runtime, &set.centre.beta)?;
        let halved = memory::collect(glm.derivatives.curvature.iter().map(|curvature| 0.5 * curvature))?;
        let mut vectors = Block::new(runtime, &problem.x, &missing)?.to_matrix(runtime, Some(&halved), 1)?;
        add_scaled(vectors.col_as_slice_mut(missing.len()), -0.5, &glm.derivatives.gradient);
        let weights = (!lasting).then_some(&halved[..]);
        let mut cross = problem.x.cross(runtime, vectors.as_ref(), weights, problem.rough.get())?;
        self.squares = match weights {
            Some(_) => cross.pop().expect("the squares come last"),
            None => memory::filled(problem.x.ones(), halved.iter().sum())?,
        };
        self.scores = cross.pop().expect("the gradient is the last vector");
        self.with.extend(missing.into_iter().zip(cross));
        self.beta = set.centre.columns.iter().copied().zip(set.centre.beta.iter().copied()).collect();
        self.loss = set.centre.loss;
        Ok(())
    }

    /// Whether products with this many columns fit into the design's allowance.
    pub fn fit(problem: &Problem, count: usize) -> bool {
        let (rows, p) = problem.x.design.shape();
        (rows + p) * count * size_of::<f64>() <= 2 * problem.x.design.allowance()
    }
}
