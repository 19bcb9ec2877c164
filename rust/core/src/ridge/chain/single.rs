//! One long chain.

use super::filters::{Filters, unit_spread};
use crate::Result;
use crate::ridge::{KeepsCoefficients, State, WeightedRidge};
use crate::runtime::{Runtime, memory, simd};

/// Stands for the infinite spread of an unpenalised edge, and can be multiplied without overflow.
const FREE_SPREAD: f64 = 1e200;

/// Stores D beta in `state`, and each edge's force in `forces`.
///
/// Each step of a filter waits for the division of the one before. So two filters run at once, from both
/// ends to the middle edge; the recursion is the same when read backwards.
#[inline(always)]
fn smooth(
    step: impl Fn(usize) -> f64,
    variance: impl Fn(usize) -> f64,
    lam: f64,
    state: &mut State<f64>,
    forces: &mut [f64],
) {
    let edges = state.slacks.len();
    let Some(last) = edges.checked_sub(1) else { return };
    let (slacks, entries, forces) = (&state.slacks[..], &mut state.entries[..edges], &mut forces[..edges]);
    let (middle, unit) = (last / 2, unit_spread(lam));
    // An unpenalised edge has an infinite slack.
    let spread = |edge: usize| simd::min(slacks[edge] * unit, FREE_SPREAD);

    // Of an even number of edges, the last is crossed on its own.
    let (mut right, end) = (Filters::new([variance(edges)]), 2 * middle);
    if end < last {
        ([entries[last]], [forces[last]]) = right.advance([step(last)], |_| spread(last), [variance(last)]);
    }
    let mut both = Filters { filtered: [variance(0), right.filtered[0]], carried: [0.0, right.carried[0]] };
    for (i, j) in (0..middle).map(|i| (i, end - i)) {
        let spreads = [spread(i), spread(j)];
        ([entries[i], entries[j]], [forces[i], forces[j]]) =
            both.advance([step(i), step(j)], |side| spreads[side], [variance(i + 1), variance(j)]);
    }
    let central = (step(middle) + both.carried[0] + both.carried[1])
        / (both.filtered[0] + spread(middle) + both.filtered[1]);
    (entries[middle], forces[middle]) = (central * spread(middle), central);

    let mut settle = |inner: f64, edge: usize| {
        let force = entries[edge] + forces[edge] * inner;
        (entries[edge], forces[edge]) = (force * spread(edge), force);
        force
    };
    let (mut left, mut right) = (central, central);
    for i in (0..middle).rev() {
        (left, right) = (settle(left, i), settle(right, end - i));
    }
    if end < last {
        settle(right, last);
    }
}

/// One borrowed signal of equal weights: the paper's recursion as it stands.
pub struct Chain<'a> {
    y: &'a [f64],
    variance: f64,
    beta: Vec<f64>,
}

impl<'a> Chain<'a> {
    pub fn new(y: &'a [f64], sigma: f64) -> Result<Self> {
        Ok(Self { y, variance: sigma * sigma, beta: memory::zeroed(y.len())? })
    }
}

impl WeightedRidge for Chain<'_> {
    type Real = f64;

    fn solve(&mut self, _: &Runtime, lam: f64, state: &mut State<f64>) -> Result<bool> {
        let y = self.y;
        self.beta[y.len() - 1] = 0.0;
        smooth(|i| y[i + 1] - y[i], |_| 1.0, lam * self.variance, state, &mut self.beta);
        // Each point gives way to the forces on its two sides.
        let mut left = 0.0;
        for (beta, y) in self.beta.iter_mut().zip(y) {
            (*beta, left) = (y + (*beta - left), *beta);
        }
        Ok(true)
    }
}

impl KeepsCoefficients for Chain<'_> {
    fn coefficients(&self) -> &[f64] {
        &self.beta
    }

    fn finish(&mut self) -> Result<Vec<f64>> {
        Ok(std::mem::take(&mut self.beta))
    }
}

/// One signal whose points have weights of their own.
pub struct WeightedChain {
    steps: Vec<f64>,
    pub(super) variances: Vec<f64>,
    forces: Vec<f64>,
}

impl WeightedRidge for WeightedChain {
    type Real = f64;

    fn solve(&mut self, _: &Runtime, lam: f64, state: &mut State<f64>) -> Result<bool> {
        let (steps, variances) = (&self.steps[..], &self.variances[..]);
        smooth(|edge| steps[edge], |point| variances[point], lam, state, &mut self.forces);
        Ok(true)
    }
}

impl WeightedChain {
    pub fn new(mut weights: Vec<f64>) -> Result<Self> {
        weights.iter_mut().for_each(|weight| *weight = weight.recip());
        let edges = weights.len() - 1;
        Ok(Self {
            steps: memory::with_capacity(edges)?,
            variances: weights,
            forces: memory::filled(edges, 0.0)?,
        })
    }

    pub(super) fn load(&mut self, values: &[f64]) {
        self.steps.clear();
        self.steps.extend(values.windows(2).map(|pair| pair[1] - pair[0]));
    }

    /// The fit itself at lam = 1. Its residuals sum to zero, which fixes its level.
    pub fn fit(
        &mut self,
        runtime: &Runtime,
        slacks: Vec<f64>,
        weights: &[f64],
        values: &[f64],
    ) -> Result<Vec<f64>> {
        self.load(values);
        self.variances.iter_mut().zip(weights).for_each(|(variance, weight)| *variance = weight.recip());
        let mut state = State { entries: memory::filled(values.len(), 0.0)?, slacks };
        self.solve(runtime, 1.0, &mut state)?;
        let mut fit = state.entries;
        let (mut level, mut residual, mut total) = (values[0], 0.0, 0.0);
        for i in 0..fit.len() {
            (residual, total) = (residual + weights[i] * (values[i] - level), total + weights[i]);
            level += std::mem::replace(&mut fit[i], level);
        }
        fit.iter_mut().for_each(|level| *level += residual / total);
        Ok(fit)
    }
}
