//! The O(n) recursion for first differences.
//!
//! The paper's recursion forms 1 - b, which cancels when lam w is large. This one carries the
//! variance of the running mean forward, as a Kalman filter does, and so only adds positive terms.
//! It reads differences of y and gives differences of the fit, so an offset in y costs no digits.

use super::{Real, Regression, State, WeightedRidge};
use crate::Result;
use crate::runtime::{Runtime, memory, simd};

/// Solves `L` independent chains that are stored side by side, and leaves each edge's force
/// lam w (D beta) in `forces`. `variance` is 1 / a point's weight.
#[inline(always)]
fn smooth<T: Real, const L: usize>(
    step: impl Fn(usize) -> [T; L],
    variance: impl Fn(usize) -> [T; L],
    lam: f64,
    state: &mut State<T>,
    forces: &mut [T],
) {
    let (slacks, fitted) = (state.slacks.as_chunks::<L>().0, state.entries.as_chunks_mut::<L>().0);
    let (edges, gains) = (slacks.len(), forces.as_chunks_mut::<L>().0);
    let inverse_lam = T::of(lam.recip().min(1e30));
    // An unpenalised edge has an infinite slack.
    let spread =
        |slack: T| if L == 1 { simd::min(slack * inverse_lam, T::of(1e200)) } else { slack * inverse_lam };

    let mut filtered = variance(0);
    let mut carried = [T::zero(); L];
    for edge in 0..edges {
        let (step, slack, variance) = (step(edge), slacks[edge], variance(edge + 1));
        let (mut force, mut gain) = ([T::zero(); L], [T::zero(); L]);
        for lane in 0..L {
            let spread = spread(slack[lane]);
            let predicted = filtered[lane] + spread;
            // One chain waits for `filtered` at each point, so it trades more operations for a shorter wait.
            let total =
                if L == 1 { filtered[lane] + (spread + variance[lane]) } else { predicted + variance[lane] };
            let precision = total.recip();
            let surprise = step[lane] + carried[lane];
            gain[lane] = variance[lane] * precision;
            force[lane] = surprise * precision;
            carried[lane] = surprise * gain[lane];
            filtered[lane] = if L == 1 { predicted * variance[lane] / total } else { predicted * gain[lane] };
        }
        (fitted[edge], gains[edge]) = (force, gain);
    }
    let mut force = [T::zero(); L];
    for edge in (0..edges).rev() {
        let (mut entry, gain, slack) = (fitted[edge], gains[edge], slacks[edge]);
        for lane in 0..L {
            force[lane] = entry[lane] + gain[lane] * force[lane];
            entry[lane] = force[lane] * spread(slack[lane]);
        }
        (fitted[edge], gains[edge]) = (entry, force);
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
        smooth(|i| [y[i + 1] - y[i]], |_| [1.0], lam * self.variance, state, &mut self.beta);
        // Each point gives way to the forces on its two sides.
        let mut left = 0.0;
        for (beta, y) in self.beta.iter_mut().zip(y) {
            (*beta, left) = (y + (*beta - left), *beta);
        }
        Ok(true)
    }
}

impl Regression for Chain<'_> {
    fn coefficients(&self) -> &[f64] {
        &self.beta
    }

    fn finish(&mut self) -> Result<Vec<f64>> {
        Ok(std::mem::take(&mut self.beta))
    }
}

/// `L` chains of equal length, interleaved so that each SIMD lane works on one.
pub struct Lanes<T, const L: usize> {
    /// y[i + 1] - y[i]
    pub steps: Vec<T>,
    pub variances: Vec<T>,
    gains: Vec<T>,
}

impl<T: Real, const L: usize> Lanes<T, L> {
    pub fn new(points: usize) -> Result<Self> {
        Ok(Self {
            steps: memory::filled((points - 1) * L, T::zero())?,
            variances: memory::filled(points * L, T::one())?,
            gains: memory::filled((points - 1) * L, T::zero())?,
        })
    }
}

impl<T: Real, const L: usize> WeightedRidge for Lanes<T, L> {
    type Real = T;

    fn solve(&mut self, _: &Runtime, lam: f64, state: &mut State<T>) -> Result<bool> {
        simd::dispatch(
            #[inline(always)]
            || {
                let (steps, variances) = (self.steps.as_chunks::<L>().0, self.variances.as_chunks::<L>().0);
                smooth(|edge| steps[edge], |point| variances[point], lam, state, &mut self.gains)
            },
        );
        Ok(true)
    }
}

impl Lanes<f64, 1> {
    fn load(&mut self, values: &[f64]) {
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

/// Signals with shared weights, whose fused neighbours are merged into weighted points as the
/// iteration goes. With several signals, an edge's entry is the root mean square of their steps.
pub struct MergingChain {
    /// Each signal's chain and its points' means.
    signals: Vec<(Lanes<f64, 1>, Vec<f64>)>,
    /// For each remaining edge, the index of the original point to its right.
    pub positions: Vec<usize>,
}

impl MergingChain {
    /// Takes each signal's values and weights.
    pub fn new(signals: Vec<(Vec<f64>, Vec<f64>)>) -> Result<Self> {
        let edges = signals[0].0.len() - 1;
        let prepare = |(values, mut variances): (Vec<f64>, Vec<f64>)| {
            variances.iter_mut().for_each(|variance| *variance = variance.recip());
            let mut chain =
                Lanes { steps: memory::with_capacity(edges)?, variances, gains: memory::filled(edges, 0.0)? };
            chain.load(&values);
            Ok((chain, values))
        };
        Ok(Self {
            signals: signals.into_iter().map(prepare).collect::<Result<_>>()?,
            positions: memory::collect(1..edges + 1)?,
        })
    }
}

impl WeightedRidge for MergingChain {
    type Real = f64;

    fn solve(&mut self, runtime: &Runtime, lam: f64, state: &mut State<f64>) -> Result<bool> {
        if let [(chain, _)] = &mut self.signals[..] {
            return chain.solve(runtime, lam, state);
        }
        let mut squares = memory::filled(state.entries.len(), 0.0)?;
        for (chain, _) in &mut self.signals {
            runtime.check()?;
            chain.solve(runtime, lam, state)?;
            squares.iter_mut().zip(&state.entries).for_each(|(sum, step)| *sum += step * step);
        }
        let count = self.signals.len() as f64;
        state.entries.iter_mut().zip(squares).for_each(|(entry, sum)| *entry = (sum / count).sqrt());
        Ok(true)
    }

    fn shrink(&mut self, state: &mut State<f64>, delta: f64) {
        let edges = self.positions.len();
        // A merge costs about as much as a step, so wait until it saves a good part of one.
        if 8 * state.entries.iter().filter(|entry| entry.abs() < delta).count() <= edges {
            return;
        }
        for (chain, means) in &mut self.signals {
            let (variances, mut kept) = (&mut chain.variances, 0);
            for edge in 0..edges {
                let (mean, variance) = (means[edge + 1], variances[edge + 1]);
                if state.entries[edge].abs() < delta {
                    let share = variances[kept] / (variances[kept] + variance);
                    means[kept] += share * (mean - means[kept]);
                    variances[kept] = share * variance;
                } else {
                    kept += 1;
                    (means[kept], variances[kept]) = (mean, variance);
                }
            }
            chain.load(&means[..=kept]);
        }
        let alive = || state.entries.iter().map(|entry| entry.abs() >= delta);
        let (mut first, mut second) = (alive(), alive());
        self.positions.retain(|_| first.next() == Some(true));
        state.slacks.retain(|_| second.next() == Some(true));
        state.entries.retain(|entry| entry.abs() >= delta);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Cholesky;
    use crate::testing::Random;

    fn fitted_steps(y: &[f64], v: &[f64], lam: f64, w: &[f64]) -> Vec<f64> {
        let mut state = State::from_weights(w).unwrap();
        let mut chain = MergingChain::new(vec![(y.to_vec(), v.to_vec())]).unwrap();
        chain.solve(&Runtime::with_threads(1), lam, &mut state).unwrap();
        state.entries
    }

    #[test]
    fn the_recursion_equals_a_dense_solve() {
        let (n, lam, mut random) = (40, 1.7, Random(2));
        let y = random.normals(n);
        let v: Vec<f64> = random.normals(n).iter().map(|x| x.exp()).collect();
        let w: Vec<f64> = random.normals(n - 1).iter().map(|x| (3.0 * x).exp()).collect();
        let mut system = faer::Mat::from_fn(n, n, |i, j| if i == j { v[i] } else { 0.0 });
        for i in 0..n - 1 {
            system[(i, i)] += lam * w[i];
            system[(i + 1, i + 1)] += lam * w[i];
            system[(i + 1, i)] -= lam * w[i];
        }
        let mut means: Vec<f64> = y.iter().zip(&v).map(|(y, v)| y * v).collect();
        Cholesky::new(&Runtime::with_threads(1), system).unwrap().unwrap().solve(&mut means);
        for (pair, step) in means.windows(2).zip(fitted_steps(&y, &v, lam, &w)) {
            assert!((pair[1] - pair[0] - step).abs() < 1e-11);
        }
    }

    #[test]
    fn huge_weights_leave_the_difference_of_two_means() {
        let y = Random(3).normals(1000);
        let mut w = vec![1e17; 999];
        w[499] = 1e-17;
        let expected = (y[500..].iter().sum::<f64>() - y[..500].iter().sum::<f64>()) / 500.0;
        assert!((fitted_steps(&y, &[1.0; 1000], 1.0, &w)[499] - expected).abs() < 1e-11);
    }

    #[test]
    fn lanes_equal_single_chains() {
        let mut random = Random(4);
        let signals: Vec<Vec<f64>> = (0..8).map(|_| random.normals(30)).collect();
        let mut lanes = Lanes::<f64, 8>::new(30).unwrap();
        for (index, step) in lanes.steps.iter_mut().enumerate() {
            *step = signals[index % 8][index / 8 + 1] - signals[index % 8][index / 8];
        }
        let mut state = State::new(29 * 8).unwrap();
        lanes.solve(&Runtime::with_threads(1), 2.0, &mut state).unwrap();
        for (lane, y) in signals.iter().enumerate() {
            let from_lane: Vec<f64> = state.entries.iter().skip(lane).step_by(8).copied().collect();
            let alone = fitted_steps(y, &[1.0; 30], 2.0, &[1.0; 29]);
            assert!(from_lane.iter().zip(alone).all(|(a, b)| (a - b).abs() < 1e-14));
        }
    }
}
