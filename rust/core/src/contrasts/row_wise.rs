//! A family with its data.

use super::constants::{Constants, write_logs};
use super::families::{Family, Rows};
use super::interface::{Contrast, Derivatives};
use super::means::Means;
use super::quantile;
use super::rates::Rates;
use super::sufficient::Sufficient;
use crate::Result;
use crate::runtime::{Runtime, memory, no_workspace, simd, tiles};
use std::ops::Range;
use std::sync::OnceLock;

/// Rows whose terms stay in the first-level cache until they are weighted and summed.
const TILE: usize = 512;
/// Rows whose constants one task sums.
const TASK: usize = 1 << 16;
/// The trials of rows that have one each.
static ONES: [f64; TILE] = [1.0; TILE];

pub struct RowWise<'a> {
    family: Family,
    y: &'a [f64],
    weights: Option<&'a [f64]>,
    /// log y, for the losses that need it, once all rows have been evaluated together.
    logs: OnceLock<Vec<f64>>,
    trials: Option<&'a [f64]>,
    constant: OnceLock<f64>,
}

impl<'a> RowWise<'a> {
    pub fn new(family: Family, y: &'a [f64], weights: Option<&'a [f64]>, trials: Option<&'a [f64]>) -> Self {
        Self { family, y, weights, logs: OnceLock::new(), trials, constant: OnceLock::new() }
    }

    fn sum_of_constants(&self, rows: Range<usize>) -> f64 {
        let (mut constants, mut terms) = (Constants::new(self.family, rows.len()), [0.0; TILE]);
        let sum_of = |tile: Range<usize>| {
            let terms = &mut terms[..tile.len()];
            constants.fill(&self.y[tile.clone()], self.trials.map(|all| &all[tile.clone()]), terms);
            simd::dispatch(
                #[inline(always)]
                || match self.weights {
                    None => simd::sum_pairs(terms, terms, |term, _| term),
                    Some(all) => {
                        simd::sum_pairs(terms, &all[tile], |term, w| if w > 0.0 { term * w } else { 0.0 })
                    }
                },
            )
        };
        tiles(rows, TILE).map(sum_of).sum()
    }

    /// The weighted terms of at most a tile of rows, from `first` on.
    fn fill(
        &self,
        first: usize,
        eta: &[f64],
        values: &mut [f64],
        gradient: &mut [f64],
        curvature: &mut [f64],
    ) {
        let y = &self.y[first..][..eta.len()];
        let mut fill =
            |companions: &[f64]| self.family.fill(Rows { y, companions, eta, values, gradient, curvature });
        match self.logs.get() {
            _ if !self.family.needs_logs() => fill(self.trials.map_or(&ONES, |trials| &trials[first..])),
            Some(logs) => fill(&logs[first..]),
            None => {
                let mut logs = [0.0; TILE];
                write_logs(y, &mut logs);
                fill(&logs)
            }
        }
        let Some(weights) = self.weights else { return };
        simd::dispatch(
            #[inline(always)]
            || {
                for terms in [values, gradient, curvature] {
                    for (term, &weight) in terms[..eta.len()].iter_mut().zip(&weights[first..]) {
                        // A row of weight 0 may have overflowed.
                        *term = if weight > 0.0 { *term * weight } else { 0.0 };
                    }
                }
            },
        )
    }
}

impl Contrast for RowWise<'_> {
    fn evaluate(&self, eta: &[f64], derivatives: &mut Derivatives) -> Result<f64> {
        if self.family.needs_logs() && self.logs.get().is_none() {
            let mut logs = memory::filled(self.y.len(), 0.0)?;
            write_logs(self.y, &mut logs);
            self.logs.get_or_init(|| logs);
        }
        let (mut total, mut values) = (0.0, [0.0; TILE]);
        for rows in tiles(0..eta.len(), TILE) {
            let values = &mut values[..rows.len()];
            let (gradient, curvature) =
                (&mut derivatives.gradient[rows.clone()], &mut derivatives.curvature[rows.clone()]);
            self.fill(rows.start, &eta[rows.clone()], values, gradient, curvature);
            total += simd::dispatch(
                #[inline(always)]
                || simd::sum_pairs(values, values, |value, _| value),
            );
            if let Some(kept) = &mut derivatives.values {
                kept[rows].copy_from_slice(values);
            }
        }
        Ok(total + self.constant.get_or_init(|| self.sum_of_constants(0..self.y.len())))
    }

    fn evaluate_part(&self, rows: &[Range<usize>], eta: &[f64], derivatives: &mut Derivatives) -> Result<()> {
        let Derivatives { gradient, curvature, values, .. } = derivatives;
        let (values, mut at) = (values.as_mut().expect("there is room for the values"), 0);
        for range in rows.iter().flat_map(|range| tiles(range.clone(), TILE)) {
            let eta = &eta[at..at + range.len()];
            self.fill(range.start, eta, &mut values[at..], &mut gradient[at..], &mut curvature[at..]);
            at += range.len();
        }
        Ok(())
    }

    fn add_constants(&self, values: &mut [f64]) {
        let (mut constants, mut terms) = (Constants::new(self.family, values.len()), [0.0; TILE]);
        for tile in tiles(0..values.len(), TILE) {
            constants.fill(&self.y[tile.clone()], self.trials.map(|all| &all[tile.clone()]), &mut terms);
            values[tile].iter_mut().zip(&terms).for_each(|(value, constant)| *value += constant);
        }
    }

    fn constant(&self, runtime: &Runtime) -> Result<f64> {
        let parts = runtime
            .map_ranges(self.y.len(), TASK, no_workspace, |_, rows| Ok(self.sum_of_constants(rows)))?;
        Ok(parts.iter().sum())
    }

    fn may_be_straight(&self) -> bool {
        matches!(self.family, Family::Huber { .. } | Family::StudentT { .. } | Family::Quantile { .. })
    }

    fn is_quadratic(&self) -> bool {
        matches!(self.family, Family::Gaussian { .. })
    }

    fn sufficient<'s>(&'s self, offset: Option<&'s [f64]>) -> Option<Box<dyn Sufficient + 's>> {
        if let (Family::Gaussian { sigma }, None) = (self.family, offset) {
            return Some(Box::new(Means { y: self.y, weights: self.weights, sigma }));
        }
        let rates = Rates::new(self.family, self.y, self.weights, self.trials, offset)?;
        Some(Box::new(rates))
    }

    /// The weighted quantile.
    fn best_level(&self, rows: Range<usize>, offset: Option<&[f64]>) -> Result<Option<f64>> {
        let Family::Quantile { level, .. } = self.family else { return Ok(None) };
        let residual = |i: usize| self.y[i] - offset.map_or(0.0, |all| all[i]);
        match self.weights {
            None => quantile::plain(rows.map(residual), level),
            Some(weights) => quantile::weighted(rows.map(|i| (residual(i), weights[i])), level),
        }
    }
}
