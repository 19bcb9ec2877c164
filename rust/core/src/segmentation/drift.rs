//! Whether segments are the stairs of a signal that drifts.
//!
//! Around a true step the signal is level. Around a stair it slopes, and the slope explains the jump.

use super::cells::Cells;
use super::loss::{Loss, Squares};
use super::view::{Piece, View};
use crate::Result;
use crate::runtime::simd::{self, sum_pairs};
use crate::runtime::{Runtime, memory, tiles};
use std::ops::Range;

/// The share of a jump that slopes explain in a stair. It is 1 on a line, about 0.25 on a random walk, and 0
/// at a step. Segments shorter than the second number are too short to show it, and any slope counts.
const EXPLAINED: f64 = 0.15;
const SHATTERED: usize = 6;
/// The slopes must point the way of the jumps by this many standard errors, by the points' own scatter. By
/// sigma, which also allows for their correlation, half as many will do.
const PLAIN: f64 = 4.0;
/// Between its cuts, a random walk scatters by about a seventh of a segment's length times the variance
/// of neighbours. Noise that forgets stays below this share, or below the second number.
const WALK_SHARE: f64 = 1.0 / 15.0;
const LEAST_WALK: f64 = 4.0;
/// The cuts of a walk gain no more than this many prices, or the segments between them would be cut too.
const WALK_GAIN: f64 = 10.0;
/// The breakpoints that are looked at, and the rows of a first look, which clears plain steps quickly.
const MOST_BREAKPOINTS: usize = 48;
const GLANCE: usize = 1 << 15;
/// The nearest rows are one in this many of a segment.
const NEAR: usize = 8;
/// Rows that are read together.
const TILE: usize = 128;

/// Weighted sums of squares and products around the means of the rows and of the values.
#[derive(Clone, Copy, Default)]
struct Line {
    rows: f64,
    mass: f64,
    place: f64,
    mean: f64,
    xx: f64,
    xy: f64,
    yy: f64,
}

impl Line {
    /// From about `most` of the rows, evenly spread.
    fn through(view: View, rows: Range<usize>, most: usize, piece: &mut Piece) -> Self {
        let (mut line, mut places) = (Self::default(), [0.0; TILE]);
        let stride = rows.len().div_ceil(most.max(2 * TILE));
        for tile in tiles(rows, TILE).step_by(stride) {
            view.read(tile.clone(), piece);
            let (values, weights) = (&mut piece.values[..], &piece.weights[..]);
            line = line.join(simd::dispatch(
                #[inline(always)]
                || {
                    let places = &mut places[..values.len()];
                    places.iter_mut().zip(0u32..).for_each(|(place, i)| *place = f64::from(i));
                    let mass = sum_pairs(weights, weights, |w, _| w);
                    let place = sum_pairs(places, weights, |x, w| w * x) / mass;
                    let mean = sum_pairs(values, weights, |y, w| w * y) / mass;
                    let xx = sum_pairs(places, weights, |x, w| w * (x - place) * (x - place));
                    let yy = sum_pairs(values, weights, |y, w| w * (y - mean) * (y - mean));
                    places.iter_mut().zip(weights).for_each(|(x, w)| *x = w * (*x - place));
                    let xy = sum_pairs(places, values, |x, y| x * (y - mean));
                    Self { rows: tile.len() as f64, mass, place: tile.start as f64 + place, mean, xx, xy, yy }
                },
            ));
        }
        line
    }

    fn join(self, other: Self) -> Self {
        let (mass, dx, dy) = (self.mass + other.mass, other.place - self.place, other.mean - self.mean);
        let share = other.mass / mass;
        Self {
            rows: self.rows + other.rows,
            mass,
            place: self.place + share * dx,
            mean: self.mean + share * dy,
            xx: self.xx + other.xx + self.mass * share * dx * dx,
            xy: self.xy + other.xy + self.mass * share * dx * dy,
            yy: self.yy + other.yy + self.mass * share * dy * dy,
        }
    }

    /// What the slope takes off the squares.
    fn gain(&self) -> f64 {
        if self.rows > 1.0 && self.xx > 0.0 { self.xy / self.xx * self.xy } else { 0.0 }
    }
}

/// How much of a breakpoint's jump is no step at its place.
#[derive(Clone, Copy)]
struct Stair {
    rows: usize,
    /// As a share of the jump, with its standard errors by sigma and by the points' own scatter.
    explained: f64,
    errors: [f64; 2],
}

/// A breakpoint with the segments on its two sides.
struct Place {
    at: usize,
    lengths: [usize; 2],
    sides: [Line; 2],
}

impl Place {
    /// By the common slope of the two segments, which shows a trend.
    fn by_slope(&self) -> Option<Stair> {
        let [left, right] = self.sides;
        let (xx, xy, free) = (left.xx + right.xx, left.xy + right.xy, left.rows + right.rows - 3.0);
        let rise = (right.mean - left.mean) / (right.place - left.place);
        let (error, scatter) = ((xx.sqrt() * rise.abs()).recip(), (left.yy + right.yy - xy / xx * xy) / free);
        let errors = [error, error * scatter.max(f64::MIN_POSITIVE).sqrt()];
        (free > 0.0 && error.is_finite()).then_some(Stair {
            rows: self.rows(),
            explained: xy / xx / rise,
            errors,
        })
    }

    /// By what is missing from the jump between the nearest rows, which shows a walk under noise.
    fn by_blur(&self, view: View, most: usize, piece: &mut Piece) -> Option<Stair> {
        let ([left, right], [before, after]) = (self.sides, self.lengths.map(|len| len / NEAR));
        if before.min(after) == 0 {
            return None;
        }
        let near = [self.at - before..self.at, self.at..self.at + after]
            .map(|rows| Line::through(view, rows, most, piece));
        let jump = right.mean - left.mean;
        let error = (near[0].mass.recip() + near[1].mass.recip()).sqrt() / jump.abs();
        let explained = 1.0 - (near[1].mean - near[0].mean) / jump;
        error.is_finite().then_some(Stair { rows: self.rows(), explained, errors: [error; 2] })
    }

    fn rows(&self) -> usize {
        self.lengths[0] + self.lengths[1]
    }
}

/// Some breakpoints by slope and by blur, from about `most` rows.
fn stairs(runtime: &Runtime, view: View, bounds: &[usize], most: usize) -> Result<[Vec<Stair>; 2]> {
    let (mut piece, mut found, count) = (Piece::default(), [Vec::new(), Vec::new()], bounds.len() - 2);
    let taken = count.min(MOST_BREAKPOINTS);
    let mut last: Option<(usize, Line)> = None;
    for own in (0..taken).map(|k| (2 * k + 1) * count / (2 * taken)) {
        runtime.check()?;
        let most = most / (2 * taken);
        let mut line = |i: usize| Line::through(view, bounds[i]..bounds[i + 1], most, &mut piece);
        let sides =
            [last.filter(|last| last.0 == own).map_or_else(|| line(own), |last| last.1), line(own + 1)];
        last = Some((own + 1, sides[1]));
        let place =
            Place { at: bounds[own + 1], lengths: [own, own + 1].map(|i| bounds[i + 1] - bounds[i]), sides };
        found[0].extend(place.by_slope());
        found[1].extend(place.by_blur(view, most, &mut piece));
    }
    Ok(found)
}

/// Whether most breakpoints, by their number and by their rows, are stairs.
fn is_staircase(runtime: &Runtime, view: View, bounds: &[usize]) -> Result<bool> {
    let bar = if view.count() < SHATTERED * (bounds.len() - 1) { 0.0 } else { EXPLAINED };
    let are_most = |all: &[Stair], errors: f64| {
        let errors = errors / (all.len() as f64).sqrt();
        let chosen = || all.iter().filter(|own| own.explained + errors * own.errors[1] > bar);
        let rows: usize = all.iter().map(|own| own.rows).sum();
        2 * chosen().count() > all.len() && 2 * chosen().map(|own| own.rows).sum::<usize>() > rows
    };
    if view.count() > GLANCE && !stairs(runtime, view, bounds, GLANCE)?.iter().any(|all| are_most(all, 2.5)) {
        return Ok(false);
    }
    // No single stair settles it, since the scatter of a few points can be near 0.
    let score = |all: &[Stair], by: usize| {
        let each = all.iter().map(|own| (own.explained / own.errors[by]).clamp(-1.5 * PLAIN, 1.5 * PLAIN));
        each.sum::<f64>() / (all.len() as f64).sqrt()
    };
    // One or two slopes may be faint steps that the search has missed.
    let is_plain = |all: &Vec<Stair>| {
        let bar = PLAIN * (1.0 + (all.len() as f64).recip());
        are_most(all, 0.0) && score(all, 0) > 0.5 * bar && score(all, 1) > bar
    };
    Ok(stairs(runtime, view, bounds, usize::MAX)?.iter().any(is_plain))
}

/// Whether the noise is remembered for as long as the segments last, and the cuts barely pay.
fn is_walk(runtime: &Runtime, view: View, bounds: &[usize], point: f64, price: f64) -> Result<bool> {
    if LEAST_WALK * point * point > 1.0 {
        return Ok(false);
    }
    let cells = Cells::within(runtime, view, memory::copy(bounds)?)?.losses;
    let gain = |pair: &[Squares]| pair[0].join(&pair[1]).floor - pair[0].floor - pair[1].floor;
    let plain = cells.windows(2).filter(|pair| gain(pair) > WALK_GAIN * price).count();
    let scatter = cells.iter().map(|own| own.floor).sum::<f64>() / (view.count() as f64 * point * point);
    let length = view.count() as f64 / cells.len() as f64;
    Ok(2 * plain < cells.len() && scatter > LEAST_WALK.max(WALK_SHARE * length))
}

/// Whether a signal that was cut at `price` is no step function. `point` is the noise that neighbouring
/// points show, in sigmas.
pub fn wanders(runtime: &Runtime, view: View, bounds: &[usize], point: f64, price: f64) -> Result<bool> {
    Ok(is_staircase(runtime, view, bounds)? || is_walk(runtime, view, bounds, point, price)?)
}

/// What segments leave, as variances in units of sigma squared.
pub struct Residue {
    /// That of a point.
    pub scatter: f64,
    /// That which noise would need to make the segments slope as they do.
    pub slope: f64,
}

pub fn leftover(runtime: &Runtime, view: View, bounds: &[usize]) -> Result<Residue> {
    let (mut piece, mut squares, mut gains) = (Piece::default(), 0.0, 0.0);
    for ends in bounds.windows(2) {
        runtime.check()?;
        let line = Line::through(view, ends[0]..ends[1], usize::MAX, &mut piece);
        (squares, gains) = (squares + line.yy, gains + line.gain());
    }
    Ok(Residue { scatter: squares / view.count() as f64, slope: gains / (bounds.len() - 1) as f64 })
}
