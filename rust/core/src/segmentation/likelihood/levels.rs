//! The best levels of many runs of rows, found side by side so that each step is one batch.

use super::channel::{Channel, Probe};
use crate::Result;
use crate::contrasts::pair_index;
use crate::runtime::{Runtime, memory, no_workspace};
use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

/// The first step is at most this many units, and each step that reaches the limit widens it by the factor.
const RADIUS: f64 = 2.0;
const WIDENING: f64 = 3.0;
/// Where the change of slope belies the curvature by more than this share, it takes the curvature's place.
const BELIED: f64 = 0.1;
/// Sums of values carry about this share of rounding.
const ROUNDING: f64 = 1e-13;
/// A step in several levels that does not pay is cut to this share.
const RETREAT: f64 = 0.25;

#[derive(Clone, Copy)]
pub struct Precision {
    /// A run is settled once it can gain no more than this.
    pub tolerance: f64,
    pub most_steps: usize,
}

/// One channel on one run of rows.
pub struct Fitted {
    pub level: Vec<f64>,
    /// The loss is infinite if no level was found at which it is finite.
    pub loss: f64,
    pub curvature: Vec<f64>,
    pub settled: bool,
}

#[derive(Clone, Copy)]
struct Point {
    level: f64,
    value: f64,
    slope: f64,
    bend: f64,
}

/// The search for one level: Newton steps within a bracket, or within a growing radius.
#[derive(Clone, Copy)]
struct Bracket {
    low: Point,
    high: Point,
    last: Option<Point>,
    radius: f64,
}

enum Advance {
    To(f64),
    /// With what the next step would still gain.
    Settled(f64),
}

impl Bracket {
    fn new(unit: f64) -> Self {
        let end = |level| Point { level, value: f64::NAN, slope: f64::NAN, bend: f64::NAN };
        Self { low: end(f64::NEG_INFINITY), high: end(f64::INFINITY), last: None, radius: RADIUS * unit }
    }

    /// After a level at which the loss is not finite. `sound` is one at which it is.
    fn retreat(&mut self, at: Point, sound: f64) -> Advance {
        *(if at.level > sound { &mut self.high } else { &mut self.low }) = at;
        Advance::To(0.5 * (at.level + sound))
    }

    fn advance(&mut self, at: Point, tolerance: f64, convex: bool) -> Advance {
        *(if at.slope > 0.0 { &mut self.high } else { &mut self.low }) = at;
        let (Self { low, high, radius, .. }, last) = (*self, self.last.replace(at));
        let secant =
            last.map(|last| ((at.slope - last.slope) / (at.level - last.level), 0.5 * (at.bend + last.bend)));
        let bend = match secant {
            Some((seen, said))
                if (seen - said).abs() > BELIED * said
                    && (seen / said - 1.0).abs() > (at.bend / said - 1.0).abs() =>
            {
                seen.max(0.0)
            }
            _ => at.bend,
        };
        let step = (at.slope / bend).abs().min(radius).min(high.level - low.level);
        if step * at.slope.abs() <= tolerance || step <= 4.0 * f64::EPSILON * at.level.abs() {
            return Advance::Settled(0.5 * step * at.slope.abs());
        }
        if step == radius {
            self.radius *= WIDENING;
        }
        let (next, inside) =
            (at.level - step.copysign(at.slope), |level: f64| level > low.level && level < high.level);
        let stalled = last.is_some_and(|last| at.slope.abs() > 0.5 * last.slope.abs());
        if inside(next) && !(stalled && (high.level - low.level).is_finite()) {
            return Advance::To(next);
        }
        // The tangents at the two ends meet at a kink, if there is just one, and no convex loss is below them.
        let reach =
            (low.value - high.value + high.slope * (high.level - low.level)) / (high.slope - low.slope);
        let gap = at.value - (low.value + low.slope * reach);
        let kinked = secant.is_some_and(|(seen, said)| (seen - said).abs() > BELIED * said);
        match convex && kinked {
            true if gap <= tolerance + ROUNDING * at.value.abs() => Advance::Settled(0.0),
            true if inside(low.level + reach) => Advance::To(low.level + reach),
            _ => Advance::To(0.5 * (low.level + high.level)),
        }
    }
}

/// Newton's step in several levels, with the least ridge under which it leads downhill.
fn newton_step(sums: &[f64], count: usize) -> Vec<f64> {
    let (gradient, curvature, mixed) =
        (&sums[1..][..count], &sums[1 + count..][..count], &sums[1 + 2 * count..]);
    let step = [1e-12, 1.0, 1e2, 1e6].into_iter().find_map(|ridge: f64| {
        let hessian = Mat::from_fn(count, count, |k, l| match k == l {
            true => ((1.0 + ridge) * curvature[k]).max(1e-6 * gradient[k].abs()).max(f64::MIN_POSITIVE),
            false => mixed[pair_index(k.max(l), k.min(l))],
        });
        Some(hessian.llt(Side::Lower).ok()?.solve(Mat::from_fn(count, 1, |k, _| -gradient[k])))
    });
    (0..count).map(|k| step.as_ref().map_or(0.0, |step| step[(k, 0)])).collect()
}

struct Descent {
    best: Fitted,
    next: Vec<f64>,
    bracket: Bracket,
}

impl Descent {
    /// Takes in the sums at `next`, and moves that on. Tells whether there is more to try.
    fn advance(&mut self, sums: &[f64], tolerance: f64, convex: bool) -> bool {
        let Self { best, next, bracket } = self;
        let count = next.len();
        let finite = sums.iter().all(|sum| sum.is_finite());
        if !finite && best.loss == f64::INFINITY {
            return false;
        }
        let better = finite && sums[0] <= best.loss + ROUNDING * sums[0].abs();
        if better {
            best.level.copy_from_slice(next);
            best.curvature.copy_from_slice(&sums[1 + count..][..count]);
            best.loss = sums[0];
        }
        let left = if count == 1 {
            let at = Point { level: next[0], value: sums[0], slope: sums[1], bend: sums[2] };
            let chosen = match finite && (convex || better) {
                true => bracket.advance(at, tolerance, convex),
                false => bracket.retreat(at, best.level[0]),
            };
            match chosen {
                Advance::To(level) if level != next[0] => {
                    next[0] = level;
                    return true;
                }
                Advance::To(_) => 0.0,
                Advance::Settled(left) => left,
            }
        } else if better {
            let step = newton_step(sums, count);
            let promise = -step.iter().zip(&sums[1..]).map(|(step, slope)| step * slope).sum::<f64>();
            next.iter_mut().zip(step).for_each(|(level, step)| *level += step);
            if promise > tolerance && *next != best.level {
                return true;
            }
            0.5 * promise
        } else {
            next.iter_mut()
                .zip(&best.level)
                .for_each(|(level, best)| *level = best + RETREAT * (*level - best));
            return true;
        };
        (best.loss, best.settled) = (best.loss - if better { left } else { 0.0 }, true);
        false
    }
}

/// The level of a run where the contrast can name it outright.
fn known_level(channel: &Channel, run: &[usize; 2]) -> Result<Option<Vec<f64>>> {
    let Some(statistics) = channel.contrast.sufficient(channel.offset) else {
        return Ok(channel.contrast.best_level(run[0]..run[1], channel.offset)?.map(|level| vec![level]));
    };
    let (mut summary, mut level) = (vec![0.0; statistics.size()], vec![0.0; channel.predictors()]);
    statistics.summarise(run, &mut summary, 0);
    statistics.levels(&summary, &mut level);
    Ok(Some(level))
}

/// Fits each run from its level in `starts`. `unit` is a modest change of level.
pub fn fit(
    runtime: &Runtime,
    channel: &Channel,
    runs: &[[usize; 2]],
    starts: impl Iterator<Item = Vec<f64>>,
    unit: f64,
    Precision { tolerance, most_steps }: Precision,
) -> Result<Vec<Fitted>> {
    let known =
        match runs.first().map(|run| known_level(channel, &[run[0], run[0] + 1])).transpose()?.flatten() {
            Some(_) => runtime.map(runs.len(), no_workspace, |_, run| known_level(channel, &runs[run]))?,
            None => memory::filled(runs.len(), None)?,
        };
    let mut descents = memory::collect(known.into_iter().zip(starts).map(|(known, start)| {
        let (settled, level) = (known.is_some(), known.unwrap_or(start));
        let best =
            Fitted { curvature: vec![0.0; level.len()], level: level.clone(), loss: f64::INFINITY, settled };
        Descent { best, next: level, bracket: Bracket::new(unit) }
    }))?;
    let mut active = memory::collect(0..runs.len())?;
    for _ in 0..most_steps {
        if active.is_empty() {
            break;
        }
        let probes = memory::collect(
            active.iter().map(|&run| Probe { bounds: &runs[run], level: &descents[run].next }),
        )?;
        let sums = channel.sums(runtime, &probes)?;
        let mut sums = sums.chunks_exact(channel.stride());
        active.retain(|&run| {
            let (descent, sums) = (&mut descents[run], sums.next().expect("each run has its sums"));
            if descent.best.settled {
                let count = descent.next.len();
                (descent.best.loss, descent.best.curvature) = (sums[0], sums[1 + count..][..count].to_vec());
                return false;
            }
            descent.advance(sums, tolerance, channel.convex)
        });
    }
    memory::collect(descents.into_iter().map(|descent| descent.best))
}
