//! Cox's partial likelihood.

use super::interface::{Contrast, Derivatives};
use super::risk_sets::{FollowUp, RiskSets};
use crate::Result;
use crate::runtime::{Runtime, memory};
use faer::Mat;

/// Efron's sum has a term for each tied event. With more than this many, it has converged to its integral.
const MOST_TIES: f64 = 1e4;
/// The inverse of a smaller risk could overflow in a sum.
const LEAST_RISK: f64 = 1e-290;

#[derive(Clone, Copy, PartialEq)]
pub enum Ties {
    Breslow,
    Efron,
}

pub struct Cox {
    sets: RiskSets,
    factors: Vec<Factor>,
}

/// One factor of the partial likelihood: `count` events against the risk set of `time`, less the share
/// `removed` of the rows that fail then.
struct Factor {
    time: usize,
    count: f64,
    removed: f64,
}

/// The log of the cumulative hazard of a row whose eta is 0, at each event time of each stratum.
pub struct Baseline {
    pub strata: Vec<f64>,
    pub times: Vec<f64>,
    pub log_hazards: Vec<f64>,
}

struct Hazards {
    /// Each stratum's largest eta.
    tops: Vec<f64>,
    /// Each member's weighted hazard, relative to that.
    members: Vec<f64>,
    /// Their sum for each factor.
    risks: Vec<f64>,
}

impl Cox {
    /// Weights count as repeats.
    pub fn new(data: FollowUp, ties: Ties) -> Result<Self> {
        let sets = RiskSets::new(data)?;
        let weights = memory::collect(sets.members.iter().map(|member| member.weight))?;
        let mut factors = Vec::new();
        for (time, failures) in sets.sum_failing(&weights)?.into_iter().enumerate() {
            let parts = failures.ceil().min(if ties == Ties::Efron { MOST_TIES } else { 1.0 });
            for part in 0..parts as usize {
                let factor = Factor { time, count: failures / parts, removed: part as f64 / parts };
                memory::push(&mut factors, factor)?;
            }
        }
        Ok(Self { sets, factors })
    }

    /// For each factor, the sum of the members' `values` over its risk set.
    fn sum_by_factor(&self, values: &[f64]) -> Result<Vec<f64>> {
        let at_risk = self.sets.sum_at_risk(values)?;
        if self.factors.len() == at_risk.len() {
            return Ok(at_risk);
        }
        let failing = self.sets.sum_failing(values)?;
        memory::collect(self.factors.iter().map(|own| at_risk[own.time] - own.removed * failing[own.time]))
    }

    fn hazards(&self, eta: &[f64]) -> Result<Hazards> {
        let mut tops = memory::with_capacity(self.sets.strata.len())?;
        let mut members = memory::with_capacity(self.sets.members.len())?;
        for stratum in &self.sets.strata {
            let own = &self.sets.members[stratum.members.clone()];
            let top = own.iter().map(|member| eta[member.row]).fold(f64::NEG_INFINITY, f64::max);
            members.extend(own.iter().map(|member| member.weight * (eta[member.row] - top).exp()));
            tops.push(top);
        }
        Ok(Hazards { tops, risks: self.sum_by_factor(&members)?, members })
    }

    /// The step of the cumulative hazard at each time, with each factor's part multiplied by `share`.
    fn steps(&self, risks: &[f64], share: impl Fn(&Factor) -> f64) -> Result<Vec<f64>> {
        let mut steps = memory::filled(self.sets.times.len(), 0.0)?;
        self.factors
            .iter()
            .zip(risks)
            .for_each(|(own, risk)| steps[own.time] += share(own) * own.count / risk);
        Ok(steps)
    }

    pub fn baseline(&self, eta: &[f64]) -> Result<Baseline> {
        let Hazards { tops, risks, .. } = self.hazards(eta)?;
        let mut log_hazards = self.sets.cumulate(&self.steps(&risks, |_| 1.0)?)?;
        let mut strata = memory::filled(log_hazards.len(), 0.0)?;
        for (stratum, top) in self.sets.strata.iter().zip(tops) {
            log_hazards[stratum.times.clone()].iter_mut().for_each(|hazard| *hazard = hazard.ln() - top);
            strata[stratum.times.clone()].fill(stratum.number);
        }
        Ok(Baseline { strata, times: memory::copy(&self.sets.times)?, log_hazards })
    }
}

impl Contrast for Cox {
    fn evaluate(&self, eta: &[f64], derivatives: &mut Derivatives) -> Result<f64> {
        let Hazards { tops, members: hazards, risks } = self.hazards(eta)?;
        if risks.iter().any(|&risk| risk < LEAST_RISK) {
            return Ok(f64::INFINITY);
        }
        let mut loss: f64 = self.factors.iter().zip(&risks).map(|(own, risk)| own.count * risk.ln()).sum();
        let exposures = self.sets.sum_while_at_risk(&self.steps(&risks, |_| 1.0)?)?;
        let removed = self.steps(&risks, |factor| factor.removed)?;
        derivatives.gradient.fill(0.0);
        derivatives.curvature.fill(0.0);
        for (stratum, top) in self.sets.strata.iter().zip(tops) {
            for k in stratum.members.clone() {
                let member = &self.sets.members[k];
                let observed = member.event * member.weight;
                let expected = hazards[k] * (exposures[k] - member.event * removed[member.last]);
                loss -= observed * (eta[member.row] - top);
                derivatives.gradient[member.row] = 2.0 * (expected - observed);
                derivatives.curvature[member.row] = 2.0 * expected;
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
        let (x, Hazards { members: hazards, risks, .. }) = (columns()?, self.hazards(eta)?);
        let scales = self.factors.iter().zip(risks).map(|(own, risk)| (2.0 * own.count).sqrt() / risk);
        let (scales, mut values) = (memory::collect(scales)?, memory::copy(&hazards)?);
        let mut means = memory::zeros(scales.len(), x.ncols())?;
        for j in 0..x.ncols() {
            runtime.check()?;
            let column = x.col_as_slice(j);
            for ((value, hazard), member) in values.iter_mut().zip(&hazards).zip(&self.sets.members) {
                *value = hazard * column[member.row];
            }
            let sums = self.sum_by_factor(&values)?;
            for ((mean, sum), scale) in means.col_as_slice_mut(j).iter_mut().zip(sums).zip(&scales) {
                *mean = sum * scale;
            }
        }
        Ok(Some(means))
    }
}
