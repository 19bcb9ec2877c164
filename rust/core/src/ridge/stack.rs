//! Coefficients of a linear predictor with several columns.

use crate::Result;
use crate::contrasts::{Derivatives, pair_index};
use crate::designs::Block;
use crate::runtime::{Runtime, memory};
use faer::Mat;

/// Weights that are multiples of each other to within this share have the same Gram matrix.
const PROPORTIONAL: f64 = 1e-14;

/// With K predictors, coefficient `j * K + k` is that of column j in predictor k.
pub struct Stack {
    /// The design's columns that have any coefficient, sorted.
    pub columns: Vec<usize>,
    /// For each coefficient, its place in `columns` and its predictor.
    places: Vec<(usize, usize)>,
    /// What a coefficient of 1 is worth in each predictor.
    scales: Vec<f64>,
}

impl Stack {
    pub fn new(coefficients: &[usize], scales: &[f64]) -> Self {
        let count = scales.len();
        let mut columns: Vec<usize> = coefficients.iter().map(|index| index / count).collect();
        columns.sort_unstable();
        columns.dedup();
        let place = |index: &usize| (columns.partition_point(|&j| j < index / count), index % count);
        Self { places: coefficients.iter().map(place).collect(), columns, scales: scales.to_vec() }
    }

    /// The coefficients of one predictor, each with its place in `columns`.
    fn members(&self, predictor: usize) -> impl Iterator<Item = (usize, usize)> {
        let own = self.places.iter().enumerate().filter(move |(_, place)| place.1 == predictor);
        own.map(|(index, place)| (index, place.0))
    }

    /// One predictor's values for each of `columns`.
    pub fn of_predictor(&self, predictor: usize, values: &[f64]) -> Vec<f64> {
        let mut own = vec![0.0; self.columns.len()];
        self.members(predictor).for_each(|(index, j)| own[j] = values[index] * self.scales[predictor]);
        own
    }

    pub fn combine(
        &self,
        runtime: &Runtime,
        block: &Block,
        beta: &[f64],
        offset: Option<&[f64]>,
    ) -> Result<Vec<f64>> {
        let rows = block.shape().0;
        let predictor = |k: usize| {
            block.combine(runtime, &self.of_predictor(k, beta), offset.map(|all| &all[k * rows..][..rows]))
        };
        memory::concat((0..self.scales.len()).map(predictor).collect::<Result<Vec<_>>>()?)
    }

    pub fn correlate(&self, runtime: &Runtime, block: &Block, vectors: &[f64]) -> Result<Vec<f64>> {
        let mut sums = vec![0.0; self.places.len()];
        for (k, vector) in vectors.chunks_exact(block.shape().0).enumerate() {
            let own = block.correlate(runtime, vector)?;
            self.members(k).for_each(|(index, j)| sums[index] = own[j] * self.scales[k]);
        }
        Ok(sums)
    }

    /// Half the Hessian, from a Gram matrix for each pair of predictors.
    pub fn information(&self, runtime: &Runtime, block: &Block, terms: &Derivatives) -> Result<Mat<f64>> {
        let mut information = memory::zeros(self.places.len(), self.places.len())?;
        let mut known: Option<(&[f64], Mat<f64>)> = None;
        for (k, l) in (0..self.scales.len()).flat_map(|k| (0..=k).map(move |l| (k, l))) {
            let weights = second_derivatives(terms, block.shape().0, k, l);
            let mut multiple = known.as_ref().and_then(|(earlier, _)| ratio(weights, earlier));
            if multiple.is_none() {
                (known, multiple) = (Some((weights, signed_gram(runtime, block, weights)?)), Some(1.0));
            }
            let (Some((_, gram)), Some(multiple)) = (&known, multiple) else { continue };
            let (factor, others) =
                (multiple * self.scales[k] * self.scales[l], self.members(l).collect::<Vec<_>>());
            for (a, i) in self.members(k) {
                for &(b, j) in &others {
                    information[(a, b)] = factor * gram[(j, i)];
                    information[(b, a)] = factor * gram[(j, i)];
                }
            }
        }
        Ok(information)
    }
}

/// Each row's derivative in predictors `k >= l`.
pub fn second_derivatives(terms: &Derivatives, rows: usize, k: usize, l: usize) -> &[f64] {
    if k == l {
        &terms.curvature[k * rows..][..rows]
    } else {
        &terms.mixed[pair_index(k, l) * rows..][..rows]
    }
}

/// The number by which `base` gives `weights`, if there is one.
fn ratio(weights: &[f64], base: &[f64]) -> Option<f64> {
    let first = base.iter().position(|&weight| weight != 0.0)?;
    let ratio = weights[first] / base[first];
    let agrees = |(own, base): (&f64, &f64)| (own - ratio * base).abs() <= PROPORTIONAL * own.abs();
    weights.iter().zip(base).all(agrees).then_some(ratio)
}

/// Half of X' diag(weights) X, for weights of either sign.
fn signed_gram(runtime: &Runtime, block: &Block, weights: &[f64]) -> Result<Mat<f64>> {
    let mut gram = memory::zeros(block.shape().1, block.shape().1)?;
    for sign in [1.0, -1.0] {
        if weights.iter().any(|weight| sign * weight > 0.0) {
            let part = memory::collect(weights.iter().map(|weight| (sign * weight).max(0.0)))?;
            gram += block.gram(runtime, 0.5 * sign, &part)?;
        }
    }
    Ok(gram)
}
