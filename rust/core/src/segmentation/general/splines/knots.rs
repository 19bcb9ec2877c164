//! Splines as a structure of D.

use super::filter::Filter;
use super::long;
use super::points::Points;
use super::span::Span;
use crate::Result;
use crate::runtime::{Runtime, memory};
use crate::segmentation::general::structure::{LARGE, Linearised, Structure};

/// Neighbouring knots can creep along together for long, at little gain.
const MOST_ROUNDS: usize = 40;
/// Knots that pay only after their neighbours have moved get in at this share of the penalty.
const DISCOUNT: f64 = 0.4;
/// A round that gains less than this share of a penalty is the last.
const SETTLED: f64 = 1e-3;
/// The penalty over lam. It proposes too many knots, as dropping one is easier than finding one.
const SCALE: f64 = 16.0;

struct Spline<const W: usize> {
    is_long: bool,
}

/// The structure of differences of `order` on `len` points, if there is a filter for that order.
pub fn spline(order: usize, len: usize) -> Option<Box<dyn Structure>> {
    let is_long = len >= LARGE;
    match order {
        // Without a second difference to let jump, there is no Gauss-Newton step.
        1 => Some(Box::new(Spline::<2> { is_long: false })),
        2 => Some(Box::new(Spline::<3> { is_long })),
        3 => Some(Box::new(Spline::<4> { is_long })),
        4 => Some(Box::new(Spline::<5> { is_long })),
        _ => None,
    }
}

impl<const W: usize> Spline<W> {
    fn points<'a>(&self, runtime: &Runtime, data: &'a Linearised) -> Result<Points<'a, W>> {
        if self.is_long { Points::new(data).with_blocks(runtime) } else { Ok(Points::new(data)) }
    }
}

fn knots_of(rows: &[usize]) -> Result<Vec<usize>> {
    memory::collect(rows.iter().map(|row| row + 1))
}

fn sweep_to_rest<const W: usize>(
    runtime: &Runtime,
    whole: &Span<W>,
    knots: &mut Vec<usize>,
    penalty: f64,
) -> Result<()> {
    for penalty in [DISCOUNT * penalty, penalty] {
        let enough = SETTLED * penalty.max(1e-3);
        for _ in 0..MOST_ROUNDS {
            let mut sweep = |width| whole.sweep(runtime, knots, width, penalty);
            if sweep(1)? + sweep(2)? + sweep(0)? < enough {
                break;
            }
        }
    }
    Ok(())
}

impl<const W: usize> Structure for Spline<W> {
    fn project(&mut self, runtime: &Runtime, rows: &[usize], data: &Linearised) -> Result<Vec<f64>> {
        let points = self.points(runtime, data)?;
        let mut levels = memory::with_capacity(points.len())?;
        for Span { start, end, left, right, .. } in Span::whole(&points).pieces(&knots_of(rows)?)? {
            let mut state = left.joined(&points.backward(right, start..end)).best_state();
            levels.extend((start..end).map(|_| {
                let level = points.centre + points.unit * state[0];
                (1..Filter::<W>::ORDER).for_each(|j| state[j - 1] += state[j]);
                level
            }));
        }
        Ok(levels)
    }

    fn measure(&mut self, _: &Runtime, rows: Vec<usize>) -> Result<(Vec<usize>, usize, f64)> {
        let dimension = Filter::<W>::ORDER + rows.len();
        Ok((rows, dimension, 0.0))
    }

    fn improve(
        &mut self,
        runtime: &Runtime,
        rows: &[usize],
        data: &Linearised,
        penalty: f64,
    ) -> Result<Option<Vec<usize>>> {
        let (points, mut knots) = (self.points(runtime, data)?, knots_of(rows)?);
        if self.is_long {
            knots = long::search(runtime, &points, &knots, penalty)?;
        } else {
            sweep_to_rest(runtime, &Span::whole(&points), &mut knots, penalty)?;
        }
        Ok(Some(memory::collect(knots.into_iter().map(|knot| knot - 1))?))
    }

    fn scales(&self) -> Vec<f64> {
        if self.is_long { Vec::new() } else { vec![SCALE] }
    }
}
