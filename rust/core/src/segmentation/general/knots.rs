//! Differences of a higher order: splines whose knots are added, moved, merged and dropped.
//!
//! Row j of D is a knot between the states at points j and j + 1. Here a knot is called j + 1.

use super::filter::Filter;
use super::structure::{Structure, Working};
use crate::Result;
use crate::runtime::{Runtime, memory};
use std::ops::Range;

/// Places tried in one scan of a window. The best one's neighbourhood is then scanned again.
const PLACES: usize = 48;
/// Neighbouring knots can creep along together for long, at little gain.
const MOST_ROUNDS: usize = 40;
/// Knots that pay only after their neighbours have moved get in at this share of the penalty.
const DISCOUNT: f64 = 0.4;
/// A round that gains less than this share of a penalty is the last.
const SETTLED: f64 = 1e-3;
/// The penalty over lam. It proposes too many knots, as dropping one is easier than finding one.
const SCALE: f64 = 16.0;

pub struct Spline {
    pub order: usize,
    pub len: usize,
}

struct Points<'a> {
    spline: &'a Spline,
    /// Root weights and values, centred and in units of the noise.
    points: Vec<(f64, f64)>,
    centre: f64,
    unit: f64,
}

impl<'a> Points<'a> {
    fn new(spline: &'a Spline, data: &Working) -> Result<Self> {
        let total: f64 = data.weights.iter().sum();
        let (centre, unit) =
            (crate::linalg::dot(&data.weights, &data.targets) / total, (spline.len as f64 / total).sqrt());
        let points =
            data.weights.iter().zip(&data.targets).map(|(w, y)| (w.sqrt() * unit, (y - centre) / unit));
        Ok(Self { spline, points: memory::collect(points)?, centre, unit })
    }

    /// Each knot and then the end, with the filter of all points from there on; and the whole loss.
    fn filters_ahead(&self, knots: &[usize]) -> Result<(Vec<(usize, Filter)>, f64)> {
        let mut filters = memory::with_capacity(knots.len() + 1)?;
        let mut last = (self.spline.len, Filter::new(self.spline.order));
        for &knot in knots.iter().rev().chain(&[0]) {
            filters.push(last);
            last = (knot, last.1.backward(&self.points[knot..last.0]).released());
        }
        filters.reverse();
        Ok((filters, last.1.minimum()))
    }

    /// The whole loss without a knot inside `window`, and with the best single one.
    fn scan(&self, window: Range<usize>, left: Filter, right: Filter) -> (f64, Option<(f64, usize)>) {
        let stride = window.len().div_ceil(PLACES);
        let places: Vec<usize> = window.clone().step_by(stride).chain([window.end]).collect();
        let (mut lefts, mut rights) = (vec![left; places.len()], vec![right; places.len()]);
        for i in 1..places.len() {
            let j = places.len() - 1 - i;
            lefts[i] = lefts[i - 1].forward(&self.points[places[i - 1]..places[i]]);
            rights[j] = rights[j + 1].backward(&self.points[places[j]..places[j + 1]]);
        }
        let allowed = (1..places.len() - 1).filter(|&i| places[i] + self.spline.order <= self.spline.len);
        let losses = allowed.map(|i| (lefts[i].released().joined(&rights[i]).minimum(), i));
        let best = losses.min_by(|a, b| a.0.total_cmp(&b.0)).and_then(|(loss, i)| match stride {
            1 => Some((loss, places[i])),
            _ => self
                .scan(places[i - 1]..places[i + 1], lefts[i - 1], rights[i + 1])
                .1
                .filter(|finer| finer.0 < loss)
                .or(Some((loss, places[i]))),
        });
        (left.joined(&rights[0]).minimum(), best)
    }

    /// From left to right, replaces `width` neighbouring knots by one or none wherever that helps.
    /// Returns the gain.
    fn sweep(&self, runtime: &Runtime, knots: &mut Vec<usize>, width: usize, penalty: f64) -> Result<f64> {
        let (ahead, mut loss) = self.filters_ahead(knots)?;
        let before = loss + penalty * knots.len() as f64;
        knots.clear();
        let (mut anchor, mut left, mut next) = (0, Filter::new(self.spline.order), 0);
        while let Some(&(end, right)) = ahead.get(next + width) {
            runtime.check()?;
            let (without, single) = self.scan(anchor..end, left, right);
            let current = loss + penalty * width as f64 - 1e-7;
            let knot = match single.filter(|single| single.0 + penalty < current.min(without)) {
                Some(single) => {
                    (loss, next) = (single.0, next + width);
                    single.1
                }
                None if without < current && width > 0 => {
                    (loss, next) = (without, next + width);
                    continue;
                }
                None if next + 1 == ahead.len() => break,
                None => {
                    next += 1;
                    ahead[next - 1].0
                }
            };
            memory::push(knots, knot)?;
            (anchor, left) = (knot, left.forward(&self.points[anchor..knot]).released());
        }
        memory::reserve(knots, width)?;
        knots.extend(ahead[next..ahead.len() - 1].iter().map(|entry| entry.0));
        Ok(before - loss - penalty * knots.len() as f64)
    }
}

fn knots_of(rows: &[usize]) -> Result<Vec<usize>> {
    memory::collect(rows.iter().map(|row| row + 1))
}

impl Structure for Spline {
    fn project(&mut self, _: &Runtime, rows: &[usize], data: &Working) -> Result<Vec<f64>> {
        let points = Points::new(self, data)?;
        let mut levels = memory::with_capacity(self.len)?;
        let (mut anchor, mut left) = (0, Filter::new(self.order));
        for (end, right) in points.filters_ahead(&knots_of(rows)?)?.0 {
            let piece = &points.points[anchor..end];
            let mut state = left.joined(&right.backward(piece)).best_state();
            for _ in piece {
                levels.push(points.centre + points.unit * state[0]);
                (1..self.order).for_each(|j| state[j - 1] += state[j]);
            }
            (anchor, left) = (end, left.forward(piece).released());
        }
        Ok(levels)
    }

    fn measure(&self, _: &Runtime, rows: Vec<usize>) -> Result<(Vec<usize>, usize, f64)> {
        let dimension = self.order + rows.len();
        Ok((rows, dimension, 0.0))
    }

    fn improve(
        &self,
        runtime: &Runtime,
        rows: &[usize],
        data: &Working,
        penalty: f64,
    ) -> Result<Option<Vec<usize>>> {
        let (points, mut knots) = (Points::new(self, data)?, knots_of(rows)?);
        for penalty in [DISCOUNT * penalty, penalty] {
            let enough = SETTLED * penalty.max(1e-3);
            for _ in 0..MOST_ROUNDS {
                let mut sweep = |width| points.sweep(runtime, &mut knots, width, penalty);
                if sweep(1)? + sweep(2)? + sweep(0)? < enough {
                    break;
                }
            }
        }
        Ok(Some(memory::collect(knots.into_iter().map(|knot| knot - 1))?))
    }

    fn scales(&self) -> Vec<f64> {
        vec![SCALE]
    }
}
