//! Small jumps that slow waves explain.
//!
//! Sigma allows for correlation over about n^(1/3) points. Real profiles also drift over thousands, so the
//! mean of a long segment is less certain than sigma says, and the search cuts the drift into steps. Here
//! the drift is measured inside the segments, and each small jump is priced against it.

use super::loss::sum;
use super::noise::{MEDIAN_MAGNITUDE, median};
use crate::Result;
use crate::linalg::dot;
use crate::runtime::{Runtime, memory};

/// Waves are faint. A jump of this many sigmas is never put down to them.
const LARGEST_JUMP: f64 = 0.5;
/// Fewer independent pairs of blocks do not fix a scale.
const FEWEST_PAIRS: f64 = 16.0;
/// Pairs that start within the length of one block. Overlapping ones steady the median.
const OVERLAP: usize = 4;
/// An excess counts if it is this many of its sampling errors.
const PLAIN: f64 = 3.0;
/// Differences of neighbouring blocks miss the slowest waves, so blocks of this share of a segment count.
const BLOCK_SHARE: f64 = 1.0 / 8.0;

pub struct Stretch<'a> {
    pub values: &'a [f64],
    pub weights: Option<&'a [f64]>,
    pub breakpoints: &'a [usize],
}

/// Running sums over all stretches, at each breakpoint and every few points.
#[derive(Default)]
struct Grid {
    /// Where each cell starts within its stretch, and whether a breakpoint is there.
    places: Vec<usize>,
    cuts: Vec<bool>,
    sums: Vec<f64>,
    masses: Vec<f64>,
    usual_weight: f64,
}

impl Grid {
    fn new(runtime: &Runtime, stretches: &[Stretch], width: usize) -> Result<Self> {
        let (mut grid, mut all_masses) =
            (Self { sums: vec![0.0], masses: vec![0.0], ..Self::default() }, Vec::new());
        for &Stretch { values, weights, breakpoints } in stretches {
            runtime.check()?;
            let mut bounds = memory::collect(
                (0..values.len()).step_by(width).chain(breakpoints.iter().copied()).chain([values.len()]),
            )?;
            bounds.sort_unstable();
            bounds.dedup();
            let cells =
                memory::collect(bounds.windows(2).map(|ends| (&values[ends[0]..ends[1]], ends)).map(
                    |(own, ends)| match weights {
                        Some(weights) => {
                            (dot(own, &weights[ends[0]..ends[1]]), sum(&weights[ends[0]..ends[1]]))
                        }
                        None => (sum(own), own.len() as f64),
                    },
                ))?;
            let mean =
                cells.iter().map(|cell| cell.0).sum::<f64>() / cells.iter().map(|cell| cell.1).sum::<f64>();
            for ((total, mass), &place) in cells.into_iter().zip(&bounds) {
                let last = grid.places.len();
                let (sums, masses) = (grid.sums[last] + (total - mass * mean), grid.masses[last] + mass);
                memory::push(&mut grid.sums, sums)?;
                memory::push(&mut grid.masses, masses)?;
                memory::push(&mut grid.places, place)?;
                memory::push(&mut grid.cuts, breakpoints.binary_search(&place).is_ok())?;
                memory::push(&mut all_masses, mass)?;
            }
        }
        grid.usual_weight = median(&mut all_masses) / width as f64;
        Ok(grid)
    }

    /// The first cell of each segment, and the number of cells.
    fn bounds(&self) -> Result<Vec<usize>> {
        let count = self.places.len();
        memory::collect(
            (0..count + 1).filter(|&cell| cell == count || self.cuts[cell] || self.places[cell] == 0),
        )
    }

    /// The mean of a range of cells, and its variance over sigma^2.
    fn between(&self, first: usize, last: usize) -> (f64, f64) {
        let mass = self.masses[last] - self.masses[first];
        ((self.sums[last] - self.sums[first]) / mass, mass.recip())
    }

    /// The variance that waves add to a mean of 1, 2, 4, ... cells. It never rises with the length.
    fn drift(&self, bounds: &[usize], sigma: f64) -> Result<Vec<f64>> {
        let mut excesses = Vec::new();
        for block in (0..usize::BITS).map(|power| 1usize << power) {
            let (step, mut sizes, mut noises) = ((block / OVERLAP).max(1), Vec::new(), Vec::new());
            for ends in bounds.windows(2) {
                for first in
                    (ends[0].next_multiple_of(step)..(ends[1] + 1).saturating_sub(2 * block)).step_by(step)
                {
                    let [left, right] = [first, first + block].map(|at| self.between(at, at + block));
                    memory::push(&mut sizes, (right.0 - left.0).abs() / (left.1 + right.1).sqrt())?;
                    memory::push(&mut noises, left.1 + right.1)?;
                }
            }
            let pairs = sizes.len() as f64 / block.min(OVERLAP) as f64;
            if pairs < FEWEST_PAIRS {
                break;
            }
            // Weights or values at the limits of floating point give NaN, which drops no breakpoint.
            let scale = if sum(&sizes).is_nan() { f64::NAN } else { median(&mut sizes) / MEDIAN_MAGNITUDE };
            let plain = scale > sigma * (1.0 + PLAIN / pairs.sqrt());
            excesses.push(if plain {
                (scale * scale - sigma * sigma) * median(&mut noises) / 2.0
            } else {
                0.0
            });
        }
        (1..excesses.len()).rev().for_each(|i| excesses[i - 1] = f64::max(excesses[i - 1], excesses[i]));
        Ok(excesses)
    }

    /// The cuts that are not worth their price, and are worth less than their neighbours.
    fn weakest(&self, sigma: f64, penalty: f64) -> Result<Vec<usize>> {
        let bounds = self.bounds()?;
        let drift = self.drift(&bounds, sigma)?;
        let segment = |ends: &[usize]| {
            let (mean, noise) = self.between(ends[0], ends[1]);
            let power = (BLOCK_SHARE * (ends[1] - ends[0]) as f64).log2().ceil() as usize;
            (mean, noise, drift.get(power).or(drift.last()).copied().unwrap_or(0.0))
        };
        let gain = |ends: &[usize]| {
            let (left, right) = (segment(&ends[..2]), segment(&ends[1..]));
            let (jump, waves) = (right.0 - left.0, left.2 + right.2);
            let doubtful = self.cuts[ends[1]]
                && waves > 0.0
                && jump.abs() < LARGEST_JUMP * sigma / self.usual_weight.sqrt();
            if doubtful { jump * jump / (sigma * sigma * (left.1 + right.1) + waves) } else { f64::INFINITY }
        };
        let gains = memory::collect(
            [f64::INFINITY].into_iter().chain(bounds.windows(3).map(gain)).chain([f64::INFINITY]),
        )?;
        let is_weakest =
            |&i: &usize| gains[i] < penalty && gains[i] < gains[i - 1] && gains[i] <= gains[i + 1];
        memory::collect((1..gains.len() - 1).filter(is_weakest).map(|i| bounds[i]))
    }
}

/// The breakpoints of each stretch, less those that waves explain. Without waves, all stay.
pub fn prune(runtime: &Runtime, stretches: &[Stretch], sigma: f64, penalty: f64) -> Result<Vec<Vec<usize>>> {
    let total: usize = stretches.iter().map(|stretch| stretch.values.len()).sum();
    let mut grid = Grid::new(runtime, stretches, (total as f64).cbrt().round() as usize)?;
    loop {
        runtime.check()?;
        let dropped = grid.weakest(sigma, penalty)?;
        if dropped.is_empty() {
            break;
        }
        dropped.into_iter().for_each(|cell| grid.cuts[cell] = false);
    }
    let mut kept: Vec<Vec<usize>> = memory::with_capacity(stretches.len())?;
    for (&place, &cut) in grid.places.iter().zip(&grid.cuts) {
        match kept.last_mut() {
            Some(own) if cut => memory::push(own, place)?,
            _ if place == 0 => kept.push(Vec::new()),
            _ => {}
        }
    }
    Ok(kept)
}
