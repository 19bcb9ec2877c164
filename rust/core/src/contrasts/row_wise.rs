//! A family with its data.

use super::families::{Family, Rows};
use super::interface::{Contrast, Derivatives};
use super::means::Means;
use super::rates::Rates;
use super::sufficient::Sufficient;
use crate::Result;
use crate::runtime::{Runtime, memory, no_workspace, simd, tiles};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

/// Rows whose terms stay in the first-level cache until they are weighted and summed.
const TILE: usize = 512;
/// Rows whose constants one task sums.
const TASK: usize = 1 << 16;
/// Counts repeat, so functions of them are remembered in this many slots.
const SLOTS: usize = 1 << 11;

/// A costly function of two numbers that mostly gets the same few.
struct Memo<F> {
    function: F,
    slots: Vec<(f64, f64, f64)>,
}

impl<F: Fn(f64, f64) -> f64> Memo<F> {
    fn new(calls: usize, function: F) -> Self {
        Self { function, slots: vec![(f64::NAN, 0.0, 0.0); calls.next_power_of_two().min(SLOTS)] }
    }

    #[inline(always)]
    fn get(&mut self, a: f64, b: f64) -> f64 {
        // Whole numbers keep their digits at the top, and the odd multiplier spreads those over the slots.
        let key = (a.to_bits() >> 32 ^ b.to_bits() >> 16).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let place = (key >> 48) as usize & (self.slots.len() - 1);
        let slot = &mut self.slots[place];
        if (slot.0, slot.1) != (a, b) {
            *slot = (a, b, (self.function)(a, b));
        }
        slot.2
    }
}

pub struct RowWise<'a> {
    family: Family,
    y: &'a [f64],
    weights: Option<&'a [f64]>,
    /// The trials of a binomial row, and log y for the losses that need it.
    companions: Cow<'a, [f64]>,
    trials: Option<&'a [f64]>,
    constant: OnceLock<f64>,
}

impl<'a> RowWise<'a> {
    pub fn new(
        family: Family,
        y: &'a [f64],
        weights: Option<&'a [f64]>,
        trials: Option<&'a [f64]>,
    ) -> Result<Self> {
        let companions = match (family, trials) {
            (Family::Binomial, Some(trials)) => Cow::Borrowed(trials),
            (Family::Binomial, None) => Cow::Owned(memory::filled(y.len(), 1.0)?),
            _ if family.needs_logs() => {
                let mut logs = Memo::new(y.len(), |y: f64, _| if y > 0.0 { y.ln() } else { 0.0 });
                Cow::Owned(memory::collect(y.iter().map(|&y| logs.get(y, 0.0)))?)
            }
            _ => Cow::Borrowed(y),
        };
        Ok(Self { family, y, weights, companions, trials, constant: OnceLock::new() })
    }

    /// Each row's term that does not depend on eta, without its weight.
    fn constants(&self, rows: Range<usize>) -> impl Iterator<Item = f64> {
        let family = self.family;
        let mut memo = Memo::new(rows.len(), move |y, trials| family.constant(y, trials));
        let first = family.constant(1.0, 1.0);
        rows.map(move |i| match family {
            Family::Gaussian { .. } | Family::Huber { .. } | Family::QuasiPoisson { .. } => first,
            Family::StudentT { .. } | Family::Quantile { .. } => first,
            Family::Gamma { .. } => first + 2.0 * self.companions[i],
            _ => memo.get(self.y[i], self.trials.map_or(1.0, |trials| trials[i])),
        })
    }

    fn sum_of_constants(&self, rows: Range<usize>) -> f64 {
        let constants = self.constants(rows.clone());
        match self.weights {
            None => constants.sum(),
            Some(weights) => {
                constants.zip(&weights[rows]).filter(|(_, w)| **w > 0.0).map(|(c, w)| c * w).sum()
            }
        }
    }

    /// The weighted terms of the rows from `first` on.
    fn fill(
        &self,
        first: usize,
        eta: &[f64],
        values: &mut [f64],
        gradient: &mut [f64],
        curvature: &mut [f64],
    ) {
        let (y, companions) = (&self.y[first..], &self.companions[first..]);
        self.family.fill(Rows { y, companions, eta, values, gradient, curvature });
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
        for range in rows {
            let eta = &eta[at..at + range.len()];
            self.fill(range.start, eta, &mut values[at..], &mut gradient[at..], &mut curvature[at..]);
            at += range.len();
        }
        Ok(())
    }

    fn add_constants(&self, values: &mut [f64]) {
        let constants = self.constants(0..values.len());
        values.iter_mut().zip(constants).for_each(|(value, constant)| *value += constant);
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
        let point =
            |i: usize| (self.y[i] - offset.map_or(0.0, |all| all[i]), self.weights.map_or(1.0, |all| all[i]));
        let mut points = memory::collect(rows.map(point).filter(|point| point.1 > 0.0))?;
        let mut wanted = level * points.iter().map(|point| point.1).sum::<f64>();
        let mut rest = &mut points[..];
        while rest.len() > 1 {
            let middle = rest.len() / 2;
            rest.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0));
            let (low, high) = rest.split_at_mut(middle);
            let below: f64 = low.iter().map(|point| point.1).sum();
            (rest, wanted) = if below >= wanted { (low, wanted) } else { (high, wanted - below) };
        }
        Ok(rest.first().map(|point| point.0))
    }
}
