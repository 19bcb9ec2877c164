//! The slow waves of a genome's signal.
//!
//! Sigma allows for correlation over about n^(1/3) points. Real profiles also wave over thousands, so the
//! mean of a long segment is less certain than sigma says. Here the waves are measured inside the segments,
//! so that each small jump can be priced against them.

use super::cells::Cells;
use super::noise::{MEDIAN_MAGNITUDE, median};
use super::view::View;
use crate::Result;
use crate::runtime::{Runtime, memory};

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
pub struct Waves {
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

/// Running sums of one signal over all stretches, in sigmas, at each breakpoint and every few points.
#[derive(Default)]
pub struct Grid<'a> {
    views: Vec<View<'a>>,
    /// The first cell of each stretch, and the number of cells.
    firsts: Vec<usize>,
    /// Where each cell starts within its stretch.
    places: Vec<usize>,
    sums: Vec<f64>,
    masses: Vec<f64>,
    usual_weight: f64,
}

impl<'a> Grid<'a> {
    /// Each stretch has a view, and `bounds` that are input indices.
    pub fn new(runtime: &Runtime, views: Vec<View<'a>>, bounds: &[Vec<usize>]) -> Result<Self> {
        let total: usize = views.iter().map(View::count).sum();
        let width = ((0.5 * (total as f64).cbrt()).round() as usize).max(1);
        let mut grid = Self { firsts: vec![0], sums: vec![0.0], masses: vec![0.0], ..Self::default() };
        let mut weights = Vec::new();
        for (&view, own) in views.iter().zip(bounds) {
            let cuts = view.bounds_at(&own[1..own.len() - 1])?;
            let mut bounds = memory::collect((0..view.count()).step_by(width).chain(cuts))?;
            bounds.sort();
            bounds.dedup();
            let (cells, unit) = (Cells::within(runtime, view, bounds)?, view.signal.survey.mean_weight);
            let mean = cells.segments(&[]).next().map_or(0.0, |whole| whole.mean);
            for (cell, ends) in cells.losses.iter().zip(cells.bounds.windows(2)) {
                let (last, mass) = (grid.places.len(), cell.weight * unit);
                let sum = grid.sums[last] + mass * (cell.mean - mean) / unit.sqrt();
                let masses = grid.masses[last] + mass;
                memory::push(&mut grid.sums, sum)?;
                memory::push(&mut grid.masses, masses)?;
                memory::push(&mut grid.places, ends[0])?;
                memory::push(&mut weights, mass / (ends[1] - ends[0]) as f64)?;
            }
            memory::push(&mut grid.firsts, grid.places.len())?;
        }
        Ok(Self { views, usual_weight: median(&mut weights), ..grid })
    }

    /// The cells at some of the `bounds` of a stretch.
    fn cells(&self, stretch: usize, bounds: &[usize]) -> Result<Vec<usize>> {
        let (first, last) = (self.firsts[stretch], self.firsts[stretch + 1]);
        let inner = bounds[..bounds.len() - 1].iter().map(|&index| {
            let position = self.views[stretch].signal.survey.position(index);
            first + self.places[first..last].partition_point(|&place| place < position)
        });
        memory::collect(inner.chain([last]))
    }

    /// Those inside the segments of all stretches.
    pub fn waves(&self, bounds: &[Vec<usize>]) -> Result<Waves> {
        let cells = bounds.iter().enumerate().map(|(stretch, own)| self.cells(stretch, own));
        Ok(Waves::of(&self.scales(&memory::concat(cells.collect::<Result<Vec<_>>>()?)?)?))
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

    /// Adds what each breakpoint of a stretch gains over the waves. Beside an empty segment, that is nothing.
    pub fn add_gains(
        &self,
        waves: &Waves,
        stretch: usize,
        bounds: &[usize],
        gains: &mut [f64],
    ) -> Result<()> {
        let cells = self.cells(stretch, bounds)?;
        for (gain, ends) in gains.iter_mut().zip(cells.windows(3)) {
            if ends[0] == ends[1] || ends[1] == ends[2] {
                continue;
            }
            let (left, right) = (self.between(ends[0], ends[1]), self.between(ends[1], ends[2]));
            let jump = right.0 - left.0;
            let variance = match jump.abs() < LARGEST_JUMP / self.usual_weight.sqrt() {
                true => {
                    waves.variance((ends[1] - ends[0]) as f64, left.1)
                        + waves.variance((ends[2] - ends[1]) as f64, right.1)
                }
                false => left.1 + right.1,
            };
            *gain += jump * jump / variance;
        }
        Ok(())
    }
}
