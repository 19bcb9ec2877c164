//! The breakpoints of a genome that stand up to its real noise.
//!
//! Sigma allows for correlation over about n^(1/3) points. Real profiles also wave over thousands, so the
//! mean of a long segment is less certain than sigma says. Here the waves are measured inside the segments,
//! and each small jump is priced against them. The price itself falls with the length of the segments.

use super::cells::Cells;
use super::noise::{MEDIAN_MAGNITUDE, median};
use super::profiles::{self, GROUP, Move, Profiler};
use super::view::View;
use crate::Result;
use crate::runtime::{Runtime, memory};

/// A signal has n / L different segments of L points, and the means of short ones have heavy tails. So the
/// price is 3 log(n / L) plus a constant, which makes it the usual 3 log n at this length.
const USUAL_LENGTH: f64 = 10.0;
/// It never falls below this share of the usual one, which is BIC's.
pub const LOWEST_SHARE: f64 = 2.0 / 3.0;
/// Waves are faint. A jump of this many sigmas is never put down to them.
const LARGEST_JUMP: f64 = 1.0;
/// Fewer independent pairs of blocks say nothing of a scale, and fewer than the second do not fix it alone.
const FEWEST_PAIRS: [f64; 2] = [4.0, 16.0];
/// Pairs that start within the length of one block. Overlapping ones steady the median.
const OVERLAP: usize = 4;
/// An excess counts if it is this many of its sampling errors, and no pair counts for more.
const PLAIN: f64 = 3.0;
/// Differences of neighbouring blocks miss the slowest waves, so blocks of this share of a segment count.
const BLOCK_SHARE: f64 = 1.0 / 8.0;
/// At a growth of 1, a longer mean would be no better at all.
const STEEPEST: f64 = 0.9;

/// `bounds` run from 0 to the view's length.
pub struct Stretch<'a> {
    pub view: View<'a>,
    pub bounds: Vec<usize>,
}

/// How neighbouring blocks of one length differ, in sigmas.
struct Scale {
    pairs: f64,
    by_median: f64,
    variance: f64,
    /// The variance of one block's mean, were the noise white.
    white: f64,
}

/// Two accounts of the waves. The first sees those that set in at some length. The second sees the long
/// memory that builds up over all lengths, even where each shows too little to be sure.
struct Waves {
    /// What they add to the variance of a mean of 1, 2, 4, ... cells. It never rises with the length.
    excesses: Vec<f64>,
    /// They multiply it by `factor` times the number of cells to the power `growth`.
    factor: f64,
    growth: f64,
}

impl Waves {
    fn of(scales: &[Scale]) -> Self {
        let excess = |own: &Scale| match own.by_median > 1.0 + PLAIN / own.pairs.sqrt() {
            true => (own.by_median * own.by_median - 1.0) * own.white,
            false => 0.0,
        };
        let mut excesses: Vec<f64> =
            scales.iter().filter(|own| own.pairs >= FEWEST_PAIRS[1]).map(excess).collect();
        (1..excesses.len()).rev().for_each(|i| excesses[i - 1] = f64::max(excesses[i - 1], excesses[i]));
        let mean = |term: &dyn Fn(f64, f64) -> f64| {
            let terms =
                scales.iter().zip(0u32..).map(|(own, x)| own.pairs * term(f64::from(x), own.variance.log2()));
            terms.sum::<f64>() / scales.iter().map(|own| own.pairs).sum::<f64>()
        };
        let (middle, level) = (mean(&|x, _| x), mean(&|_, y| y));
        let growth = mean(&|x, y| (x - middle) * y) / mean(&|x, _| (x - middle) * (x - middle));
        if scales.len() < 2 || !growth.is_finite() {
            return Self { excesses, factor: 1.0, growth: 0.0 };
        }
        let growth = growth.clamp(0.0, STEEPEST);
        Self { excesses, factor: (level - growth * middle).exp2(), growth }
    }

    fn variance(&self, cells: f64, white: f64) -> f64 {
        let power = (BLOCK_SHARE * cells).log2().ceil() as usize;
        let excess = self.excesses.get(power).or(self.excesses.last()).copied().unwrap_or(0.0);
        f64::max(white + excess, white * self.factor * cells.powf(self.growth))
    }
}

/// Running sums over all stretches, in sigmas, at each breakpoint and every few points.
#[derive(Default)]
struct Grid {
    /// Where each cell starts within its stretch, and whether a breakpoint is there.
    places: Vec<usize>,
    cuts: Vec<bool>,
    sums: Vec<f64>,
    masses: Vec<f64>,
    rows: Vec<usize>,
    usual_weight: f64,
}

impl Grid {
    fn new(runtime: &Runtime, stretches: &[Stretch], width: usize) -> Result<Self> {
        let mut grid = Self { sums: vec![0.0], masses: vec![0.0], rows: vec![0], ..Self::default() };
        let mut weights = Vec::new();
        for Stretch { view, bounds: cuts } in stretches {
            let mut bounds = memory::collect((0..view.count()).step_by(width).chain(cuts.iter().copied()))?;
            bounds.sort();
            bounds.dedup();
            let (cells, unit) = (Cells::within(runtime, *view, bounds)?, view.signal.survey.mean_weight);
            let mean = cells.segments(&[]).next().map_or(0.0, |whole| whole.mean);
            for (cell, ends) in cells.losses.iter().zip(cells.bounds.windows(2)) {
                let (last, mass) = (grid.places.len(), cell.weight * unit);
                let sum = grid.sums[last] + mass * (cell.mean - mean) / unit.sqrt();
                let (masses, rows) = (grid.masses[last] + mass, grid.rows[last] + ends[1] - ends[0]);
                memory::push(&mut grid.sums, sum)?;
                memory::push(&mut grid.masses, masses)?;
                memory::push(&mut grid.rows, rows)?;
                memory::push(&mut grid.places, ends[0])?;
                memory::push(&mut grid.cuts, ends[0] > 0 && cuts.binary_search(&ends[0]).is_ok())?;
                memory::push(&mut weights, mass / (ends[1] - ends[0]) as f64)?;
            }
        }
        grid.usual_weight = median(&mut weights);
        Ok(grid)
    }

    /// The first cell of each segment, and the number of cells.
    fn bounds(&self) -> Result<Vec<usize>> {
        let count = self.places.len();
        memory::collect(
            (0..count + 1).filter(|&cell| cell == count || self.cuts[cell] || self.places[cell] == 0),
        )
    }

    /// The mean of a range of cells, and its variance under white noise.
    fn between(&self, first: usize, last: usize) -> (f64, f64) {
        let mass = self.masses[last] - self.masses[first];
        ((self.sums[last] - self.sums[first]) / mass, mass.recip())
    }

    /// For blocks of 1, 2, 4, ... cells inside the segments.
    fn scales(&self, bounds: &[usize]) -> Result<Vec<Scale>> {
        let mut scales = Vec::new();
        for block in (0..usize::BITS).map(|power| 1usize << power) {
            let (step, mut sizes, mut whites) = ((block / OVERLAP).max(1), Vec::new(), Vec::new());
            for ends in bounds.windows(2) {
                for first in
                    (ends[0].next_multiple_of(step)..(ends[1] + 1).saturating_sub(2 * block)).step_by(step)
                {
                    let [left, right] = [first, first + block].map(|at| self.between(at, at + block));
                    let size = (right.0 - left.0).abs() / (left.1 + right.1).sqrt();
                    // A block's weight can vanish in the sums beside a far heavier one.
                    if size.is_finite() {
                        memory::push(&mut sizes, size)?;
                        memory::push(&mut whites, 0.5 * (left.1 + right.1))?;
                    }
                }
            }
            let pairs = sizes.len() as f64 / block.min(OVERLAP) as f64;
            if pairs < FEWEST_PAIRS[0] {
                break;
            }
            let by_median = median(&mut sizes) / MEDIAN_MAGNITUDE;
            let squares: f64 = sizes.iter().map(|size| size.min(PLAIN * by_median).powi(2)).sum();
            scales.push(Scale {
                pairs,
                by_median,
                variance: squares / sizes.len() as f64,
                white: median(&mut whites),
            });
        }
        Ok(scales)
    }

    /// The cuts that are not worth their price, and are worth less than their neighbours.
    fn weakest(&self, waves: &Waves, price: f64) -> Result<Vec<usize>> {
        let bounds = self.bounds()?;
        let worth = |ends: &[usize]| {
            let (left, right) = (self.between(ends[0], ends[1]), self.between(ends[1], ends[2]));
            let jump = right.0 - left.0;
            let variance = match jump.abs() < LARGEST_JUMP / self.usual_weight.sqrt() {
                true => {
                    waves.variance((ends[1] - ends[0]) as f64, left.1)
                        + waves.variance((ends[2] - ends[1]) as f64, right.1)
                }
                false => left.1 + right.1,
            };
            let shorter =
                (self.rows[ends[1]] - self.rows[ends[0]]).min(self.rows[ends[2]] - self.rows[ends[1]]);
            let own_price = (price + 3.0 * (USUAL_LENGTH / shorter as f64).ln()).max(LOWEST_SHARE * price);
            if self.cuts[ends[1]] { jump * jump / (variance * own_price) } else { f64::INFINITY }
        };
        let worths = memory::collect(
            [f64::INFINITY].into_iter().chain(bounds.windows(3).map(worth)).chain([f64::INFINITY]),
        )?;
        let is_weakest =
            |&i: &usize| worths[i] < 1.0 && worths[i] < worths[i - 1] && worths[i] <= worths[i + 1];
        memory::collect((1..worths.len() - 1).filter(is_weakest).map(|i| bounds[i]))
    }
}

/// The breakpoints of each stretch that are worth their own price, where `price` is the usual one. Each
/// stands at the median of its possible places, and is given as an input index.
pub fn prune(
    runtime: &Runtime,
    stretches: &[Stretch],
    price: f64,
    min_size: usize,
) -> Result<Vec<Vec<usize>>> {
    let total: usize = stretches.iter().map(|stretch| stretch.view.count()).sum();
    let mut grid = Grid::new(runtime, stretches, ((0.5 * (total as f64).cbrt()).round() as usize).max(1))?;
    // Merged segments show more of the waves, so these are measured anew until no cut falls.
    let mut stale = true;
    while std::mem::take(&mut stale) {
        let waves = Waves::of(&grid.scales(&grid.bounds()?)?);
        loop {
            runtime.check()?;
            let dropped = grid.weakest(&waves, price)?;
            if dropped.is_empty() {
                break;
            }
            dropped.into_iter().for_each(|cell| grid.cuts[cell] = false);
            stale = true;
        }
    }
    let cells = grid.bounds()?;
    let own_cells = cells[..cells.len() - 1].chunk_by(|_, &next| grid.places[next] > 0);
    let mut kept = memory::with_capacity(stretches.len())?;
    for (Stretch { view, .. }, firsts) in stretches.iter().zip(own_cells) {
        let bounds = memory::collect(firsts.iter().map(|&cell| grid.places[cell]).chain([view.count()]))?;
        let losses = Cells::between(runtime, *view, &bounds[1..firsts.len()])?.losses;
        let means = memory::collect(losses.iter().map(|own| own.mean))?;
        let losses = |moves: &[Move]| profiles::of_squares(*view, &means, moves);
        let medians = Profiler { bounds: &bounds, min_size, group: GROUP, losses }.medians(runtime)?;
        kept.push(memory::collect(medians.into_iter().map(|own| view.signal.survey.input_index(own)))?);
    }
    Ok(kept)
}
