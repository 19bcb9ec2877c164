//! The best places to cut a window of rows in two, from cells first and from points where those promise.

use super::costs::Best;
use super::summaries::Summaries;
use crate::Result;
use crate::contrasts::Sufficient;
use crate::runtime::memory;
use std::ops::Range;

/// Inside a cell, the root of a gain strays from that at its ends by this many roots of the cell's share
/// of the smaller side, at most. That is four standard deviations.
const STRAY: f64 = 2.0;
/// The most cells of one window that are scanned point by point, and the most cuts that it proposes.
const OPENED: usize = 6;
const PROPOSED: usize = 3;
/// A cut that gains this much less than the best may still win once its neighbours have moved.
const RIVAL: f64 = 3.0;

/// A run of cells cut in two at each of its bounds.
#[derive(Default)]
struct Bisection {
    /// The summaries before each bound, from the first on, and behind each, from the last on.
    sides: [Vec<f64>; 2],
    costs: Vec<f64>,
    /// Those of the second sides alone, in their order.
    behind: Vec<f64>,
}

impl Bisection {
    /// `fill` writes the summaries of `count` cells. The two `outer` ones stand before and behind them.
    fn cut(
        &mut self,
        statistics: &dyn Sufficient,
        count: usize,
        outer: [&[f64]; 2],
        fill: impl FnOnce(&mut [f64]),
    ) -> Result<()> {
        let (size, Self { sides: [left, right], costs, behind }) = (statistics.size(), self);
        for (side, outer) in [&mut *left, &mut *right].into_iter().zip(outer) {
            memory::reserve(side, ((count + 1) * size).saturating_sub(side.len()))?;
            side.resize((count + 1) * size, 0.0);
            side[..size].copy_from_slice(outer);
        }
        fill(&mut left[size..]);
        for number in 0..size {
            let cells = left[size..].chunks_exact(size).rev();
            right[size..]
                .chunks_exact_mut(size)
                .zip(cells)
                .for_each(|(own, cell)| own[number] = cell[number]);
        }
        for (side, costs) in [(left, &mut *costs), (right, &mut *behind)] {
            costs.clear();
            memory::reserve(costs, count + 1)?;
            costs.resize(count + 1, 0.0);
            statistics.accumulate(side, size);
            statistics.add_costs(side, size, costs);
        }
        costs.iter_mut().zip(behind.iter().rev()).for_each(|(cost, behind)| *cost += behind);
        Ok(())
    }

    /// The summaries before and behind a cell.
    fn around(&self, cell: usize) -> [&[f64]; 2] {
        let (size, last) = (self.sides[0].len() / self.costs.len(), self.costs.len() - 2);
        [&self.sides[0][cell * size..][..size], &self.sides[1][(last - cell) * size..][..size]]
    }
}

/// A window cut between its cells, and one of those between its points.
#[derive(Default)]
pub struct Bisections {
    cells: Bisection,
    points: Bisection,
    places: Vec<usize>,
}

/// Rows to cut in two, at a cost of at most `dearest`.
pub struct Window {
    pub rows: Range<usize>,
    pub one_segment: bool,
    pub dearest: f64,
}

pub struct Scanner<'a> {
    pub base: Summaries<'a>,
    pub min_size: usize,
    /// A cut that gains less is not proposed.
    pub needed: f64,
}

impl Scanner<'_> {
    /// The best places to cut `rows` in two, the best first.
    fn best_cuts(&self, workspace: &mut Bisections, rows: Range<usize>, dearest: f64) -> Result<Vec<usize>> {
        let Self { ref base, min_size, needed } = *self;
        let (statistics, size) = (base.statistics, base.statistics.size());
        if rows.len() / 2 < min_size {
            return Ok(Vec::new());
        }
        let inner = base.within(&(rows.start + 1..rows.end - 1));
        let inner_bounds = inner.as_ref().map_or(&[][..], |own| &base.bounds[own.start..=own.end]);
        let bounds =
            memory::collect([rows.start].into_iter().chain(inner_bounds.iter().copied()).chain([rows.end]))?;
        let count = bounds.len() - 1;
        let (Bisections { cells, points, places }, empty) = (workspace, vec![0.0; size]);
        cells.cut(statistics, count, [&empty; 2], |out| {
            statistics.summarise(&bounds[..2], out, size);
            statistics.summarise(&bounds[count - 1..], &mut out[(count - 1) * size..], size);
            for (out, cell) in out.chunks_exact_mut(size).skip(1).zip(inner.unwrap_or(0..0)) {
                out.iter_mut().zip(base.cell(cell)).for_each(|(out, number)| *out = *number);
            }
        })?;
        let (costs, needed) = (&cells.costs, needed.max(cells.costs[0] - dearest));
        let allowed = rows.start + min_size..=rows.end - min_size;
        let root_gain = |i: usize| (costs[0] - costs[i]).max(0.0).sqrt();
        let bar =
            (1..count).filter(|&i| allowed.contains(&bounds[i])).map(root_gain).fold(needed.sqrt(), f64::max);
        let promise = |i: usize| {
            let (middle, len) =
                (0.5 * (bounds[i] + bounds[i + 1]) as f64, (bounds[i + 1] - bounds[i]) as f64);
            let side = (middle - rows.start as f64).min(rows.end as f64 - middle);
            (root_gain(i).max(root_gain(i + 1)) + STRAY * (len / side).sqrt(), i)
        };
        let reachable =
            (0..count).filter(|&i| bounds[i] <= *allowed.end() && bounds[i + 1] >= *allowed.start());
        let mut opened = memory::collect(reachable.map(promise).filter(|cell| cell.0 >= bar))?;
        opened.sort_by(|a, b| b.0.total_cmp(&a.0));
        opened.truncate(OPENED);
        opened.sort_by_key(|cell| cell.1);

        let mut cuts = Vec::new();
        for &(_, i) in &opened {
            places.clear();
            places.extend(bounds[i]..bounds[i + 1] + 1);
            points.cut(statistics, places.len() - 1, cells.around(i), |out| {
                statistics.summarise(places, out, size)
            })?;
            let mut best = Best::NONE;
            let tried = points.costs.iter().zip(&*places).filter(|cut| allowed.contains(cut.1));
            tried.for_each(|(&cost, &place)| best.offer(cost, place));
            cuts.push((best.cost, best.start));
        }
        cuts.sort_by(|a, b| a.0.total_cmp(&b.0));
        cuts.dedup_by_key(|cut| cut.1);
        let limit = cuts.first().map_or(0.0, |best| (best.0 + RIVAL).min(costs[0] - needed).min(f64::MAX));
        Ok(cuts.into_iter().take(PROPOSED).filter(|cut| cut.0 <= limit).map(|cut| cut.1).collect())
    }

    /// Within one segment, the halves' cuts find the far side of a bump.
    pub fn proposals(&self, workspace: &mut Bisections, window: &Window) -> Result<Vec<usize>> {
        let Window { ref rows, one_segment, dearest } = *window;
        let mut cuts = self.best_cuts(workspace, rows.clone(), dearest)?;
        if let Some(&best) = cuts.first().filter(|_| one_segment) {
            cuts.extend(self.best_cuts(workspace, rows.start..best, dearest)?);
            cuts.extend(self.best_cuts(workspace, best..rows.end, dearest)?);
        }
        Ok(cuts)
    }
}
