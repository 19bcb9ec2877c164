//! Channels with sufficient statistics, summarised between candidate breakpoints.

use super::pelt::Growing;
use crate::Result;
use crate::contrasts::Sufficient;
use crate::runtime::{Runtime, memory, no_workspace};
use std::ops::Range;

/// Cells that one task summarises.
const TASK: usize = 256;
/// A segment seldom holds more candidates than this that could start the next. For rough cuts, fewer will do.
const BEAM: usize = 128;
const ROUGH_BEAM: usize = 24;

pub struct Summaries<'a> {
    pub statistics: &'a dyn Sufficient,
    pub bounds: Vec<usize>,
    /// Whether cuts among these cells need only be near the changes.
    pub roughly: bool,
    size: usize,
    /// Each cell's summary, followed by its cost.
    pub numbers: Vec<f64>,
}

fn set_costs(statistics: &dyn Sufficient, numbers: &mut [f64]) -> Result<()> {
    let stride = statistics.size() + 1;
    let mut costs = memory::filled(numbers.len() / stride, 0.0)?;
    statistics.add_costs(numbers, stride, &mut costs);
    numbers.chunks_exact_mut(stride).zip(costs).for_each(|(cell, cost)| cell[stride - 1] = cost);
    Ok(())
}

impl<'a> Summaries<'a> {
    pub fn new(statistics: &'a dyn Sufficient, bounds: Vec<usize>) -> Result<Self> {
        let size = statistics.size();
        let mut numbers = memory::filled((bounds.len() - 1) * (size + 1), 0.0)?;
        statistics.summarise(&bounds, &mut numbers, size + 1);
        set_costs(statistics, &mut numbers)?;
        Ok(Self::of_numbers(statistics, bounds, numbers))
    }

    pub fn of_numbers(statistics: &'a dyn Sufficient, bounds: Vec<usize>, numbers: Vec<f64>) -> Self {
        Self { statistics, bounds, roughly: false, size: statistics.size(), numbers }
    }

    pub fn cell(&self, cell: usize) -> &[f64] {
        &self.numbers[cell * (self.size + 1)..][..self.size]
    }

    pub fn cost(&self, cell: usize) -> f64 {
        self.numbers[cell * (self.size + 1) + self.size]
    }

    pub fn cells(&self) -> impl Iterator<Item = &[f64]> {
        (0..self.bounds.len() - 1).map(|cell| self.cell(cell))
    }

    /// The cells that lie wholly within `rows`, if any bound does.
    pub fn within(&self, rows: &Range<usize>) -> Option<Range<usize>> {
        let first = self.bounds.partition_point(|&bound| bound < rows.start);
        let last = self.bounds.partition_point(|&bound| bound <= rows.end) - 1;
        (first <= last).then_some(first..last)
    }

    /// The same rows between other bounds. Only the cells that these cut are read again.
    pub fn between(&self, runtime: &Runtime, bounds: Vec<usize>) -> Result<Self> {
        let (statistics, size) = (self.statistics, self.statistics.size());
        let parts = runtime.map_ranges(bounds.len() - 1, TASK, no_workspace, |_, cells| {
            let (mut numbers, mut rest) = (memory::filled(cells.len() * (size + 1), 0.0)?, vec![0.0; size]);
            for (cell, out) in cells.zip(numbers.chunks_exact_mut(size + 1)) {
                let (rows, summary) = (bounds[cell]..bounds[cell + 1], &mut out[..size]);
                let whole = self.within(&rows);
                let inner = whole
                    .as_ref()
                    .map_or(rows.end..rows.end, |own| self.bounds[own.start]..self.bounds[own.end]);
                for ends in
                    [[rows.start, inner.start], [inner.end, rows.end]].iter().filter(|ends| ends[0] < ends[1])
                {
                    statistics.summarise(ends, &mut rest, size);
                    statistics.join(summary, &rest);
                }
                whole.into_iter().flatten().for_each(|own| statistics.join(summary, self.cell(own)));
            }
            set_costs(statistics, &mut numbers)?;
            Ok(numbers)
        })?;
        Ok(Self::of_numbers(statistics, bounds, memory::concat(parts)?))
    }

    /// A row of levels for each cell.
    pub fn levels(&self) -> Result<Vec<f64>> {
        let width = self.statistics.predictors();
        let mut levels = memory::filled((self.bounds.len() - 1) * width, 0.0)?;
        self.cells()
            .zip(levels.chunks_exact_mut(width))
            .for_each(|(cell, out)| self.statistics.levels(cell, out));
        Ok(levels)
    }
}

/// A run is laid out like a cell, but ends with the costs of its cells. Every segmentation pays those, and
/// without them the totals stay small enough to keep their digits.
impl Growing for Summaries<'_> {
    type Runs = Vec<f64>;

    fn bounds(&self) -> &[usize] {
        &self.bounds
    }

    fn beam(&self) -> usize {
        if self.roughly { ROUGH_BEAM } else { BEAM }
    }

    fn drops_twins(&self) -> bool {
        self.roughly
    }

    fn open(&self, runs: &mut Vec<f64>, _: usize) -> Result<()> {
        memory::reserve(runs, self.size + 1)?;
        runs.resize(runs.len() + self.size + 1, 0.0);
        Ok(())
    }

    fn close(&self, runs: &mut Vec<f64>, place: usize) {
        runs.drain(place * (self.size + 1)..(place + 1) * (self.size + 1));
    }

    #[inline(always)]
    fn extend(&self, runs: &mut Vec<f64>, cell: usize, costs: &mut [f64]) {
        let (size, stride) = (self.size, self.size + 1);
        let own = &self.numbers[cell * stride..][..stride];
        self.statistics.join_each(runs, stride, &own[..size]);
        for (run, cost) in runs.chunks_exact_mut(stride).zip(&mut *costs) {
            run[size] += own[size];
            *cost = -run[size];
        }
        self.statistics.add_costs(runs, stride, costs);
    }
}
