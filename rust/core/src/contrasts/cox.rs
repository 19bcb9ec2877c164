//! Cox's partial likelihood.

use super::interface::{Contrast, Derivatives};
use crate::Result;
use crate::runtime::{Runtime, memory};
use faer::Mat;

/// Efron's sum has a term for each tied event. With more than this many, it has converged to its integral.
const MOST_TIES: f64 = 1e4;

#[derive(Clone, Copy, PartialEq)]
pub enum Ties {
    Breslow,
    Efron,
}

pub struct Cox<'a> {
    times: &'a [f64],
    events: &'a [f64],
    weights: Option<&'a [f64]>,
    ties: Ties,
    /// The rows of positive weight, the latest time first.
    order: Vec<usize>,
}

/// One factor of the partial likelihood: `count` events against a risk set, less the share `removed`
/// of the rows that fail at its time.
struct Factor {
    count: f64,
    removed: f64,
    risk: f64,
}

impl<'a> Cox<'a> {
    pub fn new(times: &'a [f64], events: &'a [f64], weights: Option<&'a [f64]>, ties: Ties) -> Result<Self> {
        let mut order = memory::collect((0..times.len()).filter(|&i| weights.is_none_or(|w| w[i] > 0.0)))?;
        order.sort_unstable_by(|&a, &b| times[b].total_cmp(&times[a]).then(a.cmp(&b)));
        Ok(Self { times, events, weights, ties, order })
    }

    fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }

    fn tied_rows(&self) -> impl DoubleEndedIterator<Item = &[usize]> {
        self.order.chunk_by(|&a, &b| self.times[a] == self.times[b])
    }

    /// The largest eta, and each row's weighted hazard relative to it.
    fn hazards(&self, eta: &[f64]) -> Result<(f64, Vec<f64>)> {
        let top = self.order.iter().map(|&row| eta[row]).fold(f64::NEG_INFINITY, f64::max);
        let hazard = |row: usize| self.weight(row) * (eta[row] - top).min(0.0).exp();
        Ok((top, memory::collect((0..eta.len()).map(hazard))?))
    }

    /// Adds `rows` to the risk set, and gives the factors of their events. Weights count as repeats.
    fn factors(
        &self,
        rows: &[usize],
        hazards: &[f64],
        at_risk: &mut f64,
    ) -> impl Iterator<Item = Factor> + use<> {
        *at_risk += rows.iter().map(|&row| hazards[row]).sum::<f64>();
        let failures: f64 = rows.iter().map(|&row| self.events[row] * self.weight(row)).sum();
        let failing: f64 = rows.iter().map(|&row| self.events[row] * hazards[row]).sum();
        let parts =
            if self.ties == Ties::Efron { failures.ceil().min(MOST_TIES) } else { failures.ceil().min(1.0) };
        let at_risk = *at_risk;
        (0..parts as usize).map(move |part| {
            let removed = part as f64 / parts;
            Factor { count: failures / parts, removed, risk: at_risk - removed * failing }
        })
    }
}

impl Contrast for Cox<'_> {
    fn evaluate(&self, eta: &[f64], derivatives: &mut Derivatives) -> Result<f64> {
        let (top, hazards) = self.hazards(eta)?;
        let (mut loss, mut at_risk) = (0.0, 0.0);
        let mut increments = memory::with_capacity(self.order.len())?;
        for rows in self.tied_rows() {
            let (mut whole, mut removed) = (0.0, 0.0);
            for factor in self.factors(rows, &hazards, &mut at_risk) {
                if factor.risk < 1e-290 {
                    return Ok(f64::INFINITY);
                }
                loss += factor.count * factor.risk.ln();
                whole += factor.count / factor.risk;
                removed += factor.count * factor.removed / factor.risk;
            }
            increments.push((whole, removed));
        }
        derivatives.gradient.fill(0.0);
        derivatives.curvature.fill(0.0);
        let mut baseline = 0.0;
        for (rows, (whole, removed)) in self.tied_rows().rev().zip(increments.into_iter().rev()) {
            baseline += whole;
            for &row in rows {
                let observed = self.events[row] * self.weight(row);
                let expected = hazards[row] * (baseline - self.events[row] * removed);
                loss -= observed * (eta[row] - top);
                derivatives.gradient[row] = 2.0 * (expected - observed);
                derivatives.curvature[row] = 2.0 * expected;
            }
        }
        Ok(2.0 * loss)
    }

    /// A row for each factor: the mean of X over its risk set.
    fn coupling(
        &self,
        runtime: &Runtime,
        eta: &[f64],
        columns: &dyn Fn() -> Result<Mat<f64>>,
    ) -> Result<Option<Mat<f64>>> {
        let (x, (_, hazards)) = (columns()?, self.hazards(eta)?);
        let (mut factors, mut at_risk) = (Vec::new(), 0.0);
        for (time, rows) in self.tied_rows().enumerate() {
            for factor in self.factors(rows, &hazards, &mut at_risk) {
                memory::push(
                    &mut factors,
                    (time, factor.removed, (2.0 * factor.count).sqrt() / factor.risk),
                )?;
            }
        }
        let mut means = memory::zeros(factors.len(), x.ncols())?;
        for j in 0..x.ncols() {
            runtime.check()?;
            let (column, mut sum) = (x.col_as_slice(j), 0.0);
            let mut upcoming = factors.iter().zip(means.col_as_slice_mut(j)).peekable();
            for (time, rows) in self.tied_rows().enumerate() {
                let mut failing = 0.0;
                for &row in rows {
                    sum += hazards[row] * column[row];
                    failing += self.events[row] * hazards[row] * column[row];
                }
                while let Some((&(_, removed, scale), mean)) =
                    upcoming.next_if(|(factor, _)| factor.0 == time)
                {
                    *mean = (sum - removed * failing) * scale;
                }
            }
        }
        Ok(Some(means))
    }
}
