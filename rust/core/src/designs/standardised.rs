//! A design with centred and scaled columns and a column of ones, without a copy of the whole.

use super::design::{Design, Moments, Scaling};
use super::store::{Column, Store};
use crate::runtime::{Runtime, memory, tiles};
use crate::{Result, refuse};
use faer::MatRef;
use std::ops::Range;
use std::sync::Mutex;

/// A sum of squares below this has lost digits to underflow.
const UNDERFLOW: f64 = 1e-290;

impl Scaling {
    pub fn none(columns: usize) -> Result<Self> {
        Ok(Self { centres: memory::filled(columns, 0.0)?, factors: memory::filled(columns, 1.0)? })
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self { centres: memory::copy(&self.centres)?, factors: memory::copy(&self.factors)? })
    }

    /// Scales columns to a weighted mean square of 1. The same pass gives their products with `vector`.
    pub fn measure(
        runtime: &Runtime,
        design: &dyn Design,
        weights: &[f64],
        centre: bool,
        vector: &[f64],
    ) -> Result<(Self, Vec<f64>)> {
        let mut scaling = Self::none(design.shape().1)?;
        if centre {
            // Sums around one of a column's own values do not cancel, however far it lies from 0.
            let heaviest =
                (0..weights.len()).fold(0, |best, i| if weights[i] > weights[best] { i } else { best });
            scaling.centres = design.row(heaviest)?;
        }
        let moments = design.moments(runtime, &scaling.centres, weights, vector)?;
        let (total, vector_total) = (weights.iter().sum::<f64>(), vector.iter().sum::<f64>());
        let mut products = memory::with_capacity(moments.len())?;
        for (j, sums) in moments.iter().enumerate() {
            if !sums.second.is_finite() || (sums.second < UNDERFLOW && sums.first != 0.0) {
                return refuse_column(design, j);
            }
            let offset = if centre { sums.first / total } else { 0.0 };
            let spread = (sums.second / total - offset * offset).sqrt();
            scaling.centres[j] += offset;
            let varies = spread > 4.0 * f64::EPSILON * scaling.centres[j].abs();
            scaling.factors[j] = if varies { spread.recip() } else { 0.0 };
            products.push((sums.product - offset * vector_total) * scaling.factors[j]);
        }
        Ok((scaling, products))
    }
}

fn refuse_column<T>(design: &dyn Design, column: usize) -> Result<T> {
    let mut values = memory::filled(design.shape().0, 0.0)?;
    design.gather(0..values.len(), &[column], &mut [&mut values])?;
    match values.iter().position(|value| !value.is_finite()) {
        Some(row) => {
            refuse!("X must be finite, without NaN or infinity, but X[{row}, {column}] is {}", values[row])
        }
        None => refuse!("column {column} of X is too large or too small to square; rescale it"),
    }
}

pub struct Standardised<'a> {
    pub design: &'a dyn Design,
    pub scaling: Scaling,
    store: Mutex<Store>,
}

impl<'a> Standardised<'a> {
    pub fn new(design: &'a dyn Design, scaling: Scaling) -> Self {
        Self { design, scaling, store: Mutex::default() }
    }

    pub fn rows(&self) -> usize {
        self.design.shape().0
    }

    /// The index of the column of ones, which follows the design's own.
    pub fn ones(&self) -> usize {
        self.design.shape().1
    }

    pub(super) fn read(&self, rows: Range<usize>, columns: &[usize], out: &mut [&mut [f64]]) -> Result<()> {
        let (mut own, mut targets) = (Vec::new(), Vec::new());
        for (&j, out) in columns.iter().zip(out) {
            if j == self.ones() {
                out.fill(1.0);
            } else {
                own.push(j);
                targets.push(&mut **out);
            }
        }
        self.design.gather(rows, &own, &mut targets)?;
        for (j, values) in own.into_iter().zip(targets) {
            let (centre, factor) = (self.scaling.centres[j], self.scaling.factors[j]);
            values.iter_mut().for_each(|value| *value = (*value - centre) * factor);
        }
        Ok(())
    }

    /// These columns, from a store of recent ones. `None` if they exceed its allowance.
    pub(super) fn stored(&self, runtime: &Runtime, columns: &[usize]) -> Result<Option<Vec<Column>>> {
        let room = self.design.allowance() / (self.rows() * size_of::<f64>());
        if columns.len() > room {
            return Ok(None);
        }
        let mut store = self.store.lock().expect("nothing panics under the lock");
        let stored = store.fetch(columns, self.rows(), room, |missing, mut fresh| {
            tiles(0..self.rows(), self.design.tile_rows()).try_for_each(|rows| {
                runtime.check()?;
                let mut out: Vec<&mut [f64]> =
                    fresh.iter_mut().map(|column| &mut column[rows.clone()]).collect();
                self.read(rows, missing, &mut out)
            })
        })?;
        Ok(Some(stored))
    }

    pub fn moments(&self, runtime: &Runtime, weights: &[f64], vector: &[f64]) -> Result<Vec<Moments>> {
        let mut moments = self.design.moments(runtime, &self.scaling.centres, weights, vector)?;
        for (sums, factor) in moments.iter_mut().zip(&self.scaling.factors) {
            *sums = Moments {
                first: sums.first * factor,
                second: sums.second * factor * factor,
                product: sums.product * factor,
            };
        }
        Ok(moments)
    }

    /// X' times each of `vectors`, and then the columns' squares under any `weights`, precisely enough to
    /// rank columns by. With `rough` they may have only single precision.
    pub fn cross(
        &self,
        runtime: &Runtime,
        vectors: MatRef<f64>,
        mut weights: Option<&[f64]>,
        rough: bool,
    ) -> Result<Vec<Vec<f64>>> {
        let Scaling { centres, factors } = &self.scaling;
        let mut all = Vec::new();
        // A few at a time, so that the raw products take little room beside the finished ones.
        let room = self.design.allowance() / (self.ones() * size_of::<f64>());
        let batch = if self.design.is_compute_bound() { 4 } else { (room / 8 * 8).max(8) };
        for part in tiles(0..vectors.ncols(), batch) {
            let (own, squared) =
                (vectors.get(.., part.clone()), weights.filter(|_| part.end == vectors.ncols()));
            let found =
                if rough { self.design.rough_cross(runtime, &self.scaling, own, squared)? } else { None };
            // A row without weight may lie beyond the range of single precision.
            if let Some(products) = found.filter(|products| products.is_all_finite()) {
                for k in 0..products.ncols() {
                    all.push(memory::copy(products.col_as_slice(k))?);
                }
                weights = weights.filter(|_| squared.is_none());
                continue;
            }
            let products = self.design.cross(runtime, own)?;
            for (place, k) in part.enumerate() {
                let (total, raw) = (vectors.col(k).sum(), products.col_as_slice(place));
                all.push(memory::collect(
                    (0..raw.len()).map(|j| (raw[j] - total * centres[j]) * factors[j]),
                )?);
            }
        }
        if let Some(weights) = weights {
            all.push(memory::collect(
                self.moments(runtime, weights, weights)?.iter().map(|sums| sums.second),
            )?);
        }
        Ok(all)
    }
}
