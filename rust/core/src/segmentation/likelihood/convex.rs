//! Losses of a run of points under other contrasts than least squares.

use crate::segmentation::loss::Loss;

/// The log level that stands for a rate or a probability of 0.
const NOTHING: f64 = -100.0;
pub const NODES: usize = 40;

/// [`Loss::at_most`] from a convex function's value and slope. From outside, Newton's method
/// approaches a crossing monotonically.
fn sublevel(
    loss: &impl Loss,
    curve: impl Fn(f64) -> (f64, f64),
    bound: f64,
    low: f64,
    high: f64,
) -> (f64, f64) {
    let centre = loss.level();
    if loss.minimum() > bound {
        return (f64::INFINITY, f64::NEG_INFINITY);
    }
    let approach = |mut level: f64, side: f64| {
        for _ in 0..200 {
            let (value, slope) = curve(level);
            if value <= bound + 1e-9 {
                break;
            }
            let next = level - (value - bound) / slope;
            // An interpolant need not be quite convex.
            let inside = side * (next - centre) >= 0.0 && side * (level - next) > 0.0;
            let next = if inside || next == level { next } else { 0.5 * (level + centre) };
            if std::mem::replace(&mut level, next) == next {
                break;
            }
        }
        level
    };
    (
        if low < centre { approach(low, -1.0) } else { low },
        if high > centre { approach(high, 1.0) } else { high },
    )
}

/// Events over an exposure: Poisson counts, or with `BINOMIAL`, successes in trials.
#[derive(Clone, Copy)]
pub struct Counts<const BINOMIAL: bool> {
    pub exposure: f64,
    pub events: f64,
    pub floor: f64,
}

/// The log-likelihood that `events` lose when their rate is that of a larger whole.
fn divergence(events: f64, exposure: f64, all_events: f64, all_exposure: f64) -> f64 {
    if events > 0.0 { events * ((events * all_exposure) / (exposure * all_events)).ln() } else { 0.0 }
}

impl<const BINOMIAL: bool> Counts<BINOMIAL> {
    fn failures(&self) -> f64 {
        (self.exposure - self.events).max(0.0)
    }

    fn curve(&self, level: f64) -> (f64, f64) {
        let (loss, expected) = if BINOMIAL {
            let (success, failure) = (1.0 / (1.0 + (-level).exp()), 1.0 / (1.0 + level.exp()));
            let loss = divergence(self.events, self.exposure, success, 1.0)
                + divergence(self.failures(), self.exposure, failure, 1.0);
            (loss, self.exposure * success)
        } else {
            let rate = level.exp();
            (
                divergence(self.events, self.exposure, rate, 1.0) + self.exposure * rate - self.events,
                self.exposure * rate,
            )
        };
        (self.floor + 2.0 * loss, 2.0 * (expected - self.events))
    }
}

impl<const BINOMIAL: bool> Loss for Counts<BINOMIAL> {
    fn constant(value: f64) -> Self {
        Self { exposure: 0.0, events: 0.0, floor: value }
    }

    fn join(&self, other: &Self) -> Self {
        let mut whole = Self {
            exposure: self.exposure + other.exposure,
            events: self.events + other.events,
            floor: self.floor + other.floor,
        };
        for part in [self, other] {
            whole.floor += 2.0 * divergence(part.events, part.exposure, whole.events, whole.exposure);
            if BINOMIAL && whole.failures() > 0.0 {
                whole.floor +=
                    2.0 * divergence(part.failures(), part.exposure, whole.failures(), whole.exposure);
            }
        }
        whole
    }

    fn minimum(&self) -> f64 {
        self.floor
    }

    fn level(&self) -> f64 {
        (self.events / if BINOMIAL { self.failures() } else { self.exposure }).ln().clamp(NOTHING, -NOTHING)
    }

    fn at_most(&self, bound: f64, low: f64, high: f64) -> (f64, f64) {
        sublevel(self, |level| self.curve(level), bound, low, high)
    }
}

/// Any loss, as its values and slopes at shared levels, joined by cubics.
#[derive(Clone, Copy)]
pub struct Tabulated<'a> {
    /// Increasing. Empty for a constant.
    pub nodes: &'a [f64],
    pub values: [f64; NODES],
    pub slopes: [f64; NODES],
}

impl Tabulated<'_> {
    /// The cubic from the node before `right` to it, in a variable that runs from 0 to 1.
    fn cubic(&self, right: usize) -> ([f64; 4], f64) {
        let width = self.nodes[right] - self.nodes[right - 1];
        let (rise, first, last) = (
            self.values[right] - self.values[right - 1],
            width * self.slopes[right - 1],
            width * self.slopes[right],
        );
        ([self.values[right - 1], first, 3.0 * rise - 2.0 * first - last, first + last - 2.0 * rise], width)
    }

    fn curve(&self, level: f64) -> (f64, f64) {
        let right = self.nodes.partition_point(|&node| node < level).clamp(1, self.nodes.len() - 1);
        let ([a, b, c, d], width) = self.cubic(right);
        let t = ((level - self.nodes[right - 1]) / width).clamp(0.0, 1.0);
        (a + t * (b + t * (c + t * d)), (b + t * (2.0 * c + 3.0 * t * d)) / width)
    }

    /// The best level and the loss there.
    fn lowest(&self) -> (f64, f64) {
        let right = self.slopes[..self.nodes.len()].partition_point(|&slope| slope < 0.0);
        if right == 0 || right == self.nodes.len() {
            let end = right.saturating_sub(1);
            return (self.nodes.get(end).copied().unwrap_or(0.0), self.values[end]);
        }
        let ([a, b, c, d], width) = self.cubic(right);
        let t = (-b / (c + (c * c - 3.0 * b * d).max(0.0).sqrt())).clamp(0.0, 1.0);
        // No convex function dips below its tangents, whatever the cubic does.
        let tangents = (a + t * b).max(self.values[right] - (1.0 - t) * width * self.slopes[right]);
        (self.nodes[right - 1] + t * width, (a + t * (b + t * (c + t * d))).max(tangents))
    }
}

impl Loss for Tabulated<'_> {
    fn constant(value: f64) -> Self {
        Self { nodes: &[], values: [value; NODES], slopes: [0.0; NODES] }
    }

    fn join(&self, other: &Self) -> Self {
        let values = std::array::from_fn(|i| self.values[i] + other.values[i]);
        Self { nodes: other.nodes, values, slopes: std::array::from_fn(|i| self.slopes[i] + other.slopes[i]) }
    }

    fn minimum(&self) -> f64 {
        self.lowest().1
    }

    fn level(&self) -> f64 {
        self.lowest().0
    }

    fn at_most(&self, bound: f64, low: f64, high: f64) -> (f64, f64) {
        sublevel(self, |level| self.curve(level), bound, low, high)
    }
}
