//! Least-squares segmentation of several signals with shared breakpoints.
//!
//! With a level for each signal there is no pruning by level, so the dynamic programme prunes by
//! cost alone (PELT). The refined method runs it on the adaptive ridge's candidates, and then again
//! with the best places to move or to add a breakpoint.

use super::cells::bounds_of;
use super::loss::{Loss, Squares};
use super::paper::{self, PaperPath};
use super::{Goal, Method, SHORT, Segmentation};
use crate::runtime::{Runtime, memory};
use crate::{Result, refuse};
use std::ops::Range;

/// Starts that the refined method's programme keeps alive.
const BEAM: usize = 128;
const MOST_ROUNDS: usize = 20;

/// Rows of standardised values, one column a signal. NaN marks a missing value.
pub struct Joint<'a> {
    pub runtime: &'a Runtime<'a>,
    pub values: &'a [f64],
    pub weights: &'a [f64],
    pub min_size: usize,
}

/// One loss for each signal.
#[derive(Clone)]
struct Run(Vec<Squares>);

impl Run {
    fn extend(&mut self, other: impl Iterator<Item = Squares>) {
        self.0
            .iter_mut()
            .zip(other)
            .filter(|(_, other)| other.weight > 0.0)
            .for_each(|(own, other)| *own = own.join(&other));
    }

    fn loss(&self) -> f64 {
        self.0.iter().map(Loss::minimum).sum()
    }
}

struct Start {
    bound: usize,
    entry: f64,
    run: Run,
    /// The position from which a later start is both allowed and known to be better.
    beaten_from: usize,
}

impl Joint<'_> {
    fn len(&self) -> usize {
        self.weights.len()
    }

    fn width(&self) -> usize {
        self.values.len() / self.len()
    }

    fn row(&self, i: usize) -> impl Iterator<Item = Squares> {
        let point = move |&mean: &f64| Squares {
            weight: if mean.is_nan() { 0.0 } else { self.weights[i] },
            mean,
            floor: 0.0,
        };
        self.values[i * self.width()..][..self.width()].iter().map(point)
    }

    fn run(&self, rows: Range<usize>) -> Run {
        let mut run = Run(vec![Squares::constant(0.0); self.width()]);
        rows.for_each(|i| run.extend(self.row(i)));
        run
    }

    /// One pass of the dynamic programme over `bounds`. `entry(i, costs)` is the cost of starting a
    /// segment at bound i. Returns, for each bound, the least cost up to it and where that last starts.
    fn pass(
        &self,
        bounds: &[usize],
        beam: usize,
        entry: impl Fn(usize, &[(f64, usize)]) -> f64,
    ) -> Result<Vec<(f64, usize)>> {
        let mut best = memory::filled(bounds.len(), (f64::INFINITY, 0))?;
        let mut starts: Vec<Start> = Vec::new();
        for end in 1..bounds.len() {
            self.runtime.check()?;
            let (position, cost) = (bounds[end], entry(end - 1, &best));
            if cost < f64::INFINITY {
                for start in starts.iter_mut().filter(|start| start.entry + start.run.loss() >= cost) {
                    start.beaten_from = start.beaten_from.min(bounds[end - 1] + self.min_size);
                }
                memory::push(
                    &mut starts,
                    Start { bound: end - 1, entry: cost, run: self.run(0..0), beaten_from: usize::MAX },
                )?;
            }
            starts.retain(|start| start.beaten_from > position);
            let cell = self.run(bounds[end - 1]..position);
            let mut worst = (f64::NEG_INFINITY, None);
            for (place, start) in starts.iter_mut().enumerate() {
                start.run.extend(cell.0.iter().copied());
                let cost = start.entry + start.run.loss();
                if position - bounds[start.bound] >= self.min_size {
                    best[end] = if cost < best[end].0 { (cost, start.bound) } else { best[end] };
                    worst = if cost > worst.0 { (cost, Some(place)) } else { worst };
                }
            }
            if let Some(place) = worst.1.filter(|_| starts.len() > beam && worst.0 > best[end].0) {
                starts.remove(place);
            }
        }
        Ok(best)
    }

    fn among(&self, goal: Goal, candidates: &[usize], beam: usize) -> Result<Option<Vec<usize>>> {
        let bounds = bounds_of(candidates, self.len())?;
        let mut layers: Vec<Vec<(f64, usize)>> = Vec::new();
        match goal {
            Goal::Penalty(penalty) => {
                layers.push(self.pass(&bounds, beam, |i, best| {
                    if i == 0 { 0.0 } else { best[i].0 + penalty.max(1e-12) }
                })?)
            }
            Goal::Segments(count) => {
                for _ in 0..count {
                    let first = |i: usize| if i == 0 { 0.0 } else { f64::INFINITY };
                    let layer =
                        self.pass(&bounds, beam, |i, _| layers.last().map_or(first(i), |last| last[i].0))?;
                    layers.push(layer);
                }
            }
        }
        let (mut breakpoints, mut end) = (Vec::new(), bounds.len() - 1);
        for layer in layers.iter().rev().cycle() {
            if layer[end].0 == f64::INFINITY {
                return Ok(None);
            }
            end = layer[end].1;
            if end == 0 {
                break;
            }
            memory::push(&mut breakpoints, bounds[end])?;
        }
        breakpoints.reverse();
        Ok(Some(breakpoints))
    }

    /// The best place to cut `rows` in two.
    fn best_cut(&self, rows: Range<usize>) -> Result<Option<usize>> {
        self.runtime.check()?;
        let (mut left, mut right) = (self.run(0..0), self.run(0..0));
        let mut losses = memory::filled(rows.len() + 1, 0.0)?;
        for k in 0..rows.len() {
            left.extend(self.row(rows.start + k));
            right.extend(self.row(rows.end - 1 - k));
            losses[k + 1] += left.loss();
            losses[rows.len() - 1 - k] += right.loss();
        }
        let allowed = self.min_size..(rows.len() + 1).saturating_sub(self.min_size);
        Ok(allowed.min_by(|&a, &b| losses[a].total_cmp(&losses[b])).map(|k| rows.start + k))
    }

    fn ridge(&self, penalty: f64) -> Result<(Vec<usize>, bool)> {
        let mean_weight = self.weights.iter().sum::<f64>() / self.len() as f64;
        let column = |j: usize| {
            let values = (0..self.len()).map(|i| self.values[i * self.width() + j]);
            let weights = values
                .clone()
                .zip(self.weights)
                .map(|(value, weight)| if value.is_nan() { 1e-12 } else { weight / mean_weight });
            Ok((
                memory::collect(
                    values.map(|value| if value.is_nan() { 0.0 } else { value * mean_weight.sqrt() }),
                )?,
                memory::collect(weights)?,
            ))
        };
        let columns = (0..self.width()).map(column).collect::<Result<_>>()?;
        PaperPath::of_columns(columns)?.advance(self.runtime, penalty / self.width() as f64)
    }

    fn refine(&self, goal: Goal, proposed: &[usize]) -> Result<Option<Vec<usize>>> {
        let (mut candidates, mut found) = (memory::copy(proposed)?, None);
        for _ in 0..MOST_ROUNDS {
            let chosen = self.among(goal, &candidates, BEAM)?;
            if chosen.is_some() && chosen == found {
                break;
            }
            found = chosen;
            let bounds = bounds_of(found.as_ref().unwrap_or(&candidates), self.len())?;
            for window in bounds.windows(2).chain(bounds.windows(3)) {
                let (first, last) = (window[0], window[window.len() - 1]);
                if let Some(cut) = self.best_cut(first..last)? {
                    // The halves' cuts find the far side of a bump.
                    let cuts = [Some(cut), self.best_cut(first..cut)?, self.best_cut(cut..last)?];
                    cuts.into_iter().flatten().try_for_each(|cut| memory::push(&mut candidates, cut))?;
                }
            }
            candidates.sort_unstable();
            candidates.dedup();
        }
        Ok(found)
    }

    /// The result's `means` hold a row for each segment, with NaN where a signal has no value in it.
    pub fn segment(&self, goal: Goal, method: Method) -> Result<Segmentation> {
        let (len, width) = (self.len(), self.width() as f64);
        let penalty = match goal {
            Goal::Penalty(penalty) => penalty,
            Goal::Segments(_) => width + 2.0 * (len as f64).ln(),
        };
        let (mut converged, mut found) = (true, None);
        if method == Method::Ar {
            let proposed;
            (proposed, converged) = self.ridge(penalty)?;
            let fits = bounds_of(&proposed, len)?.windows(2).all(|run| run[1] - run[0] >= self.min_size);
            found = if fits && matches!(goal, Goal::Penalty(_)) {
                Some(proposed)
            } else {
                self.among(goal, &proposed, usize::MAX)?
            };
        } else if method == Method::Refined && len > SHORT / 4 {
            // An edge survives if it gains four times lam, and noise alone gains one for each signal.
            found = self.refine(
                goal,
                &self.ridge(paper::SCALE * (penalty / 16.0).max(width / 4.0).min(penalty / 6.0))?.0,
            )?;
        }
        if found.is_none() {
            found = self.among(goal, &memory::collect(1..len)?, usize::MAX)?;
        }
        let breakpoints = match (found, goal) {
            (Some(breakpoints), _) => breakpoints,
            (None, Goal::Penalty(_) | Goal::Segments(1)) => Vec::new(),
            (None, Goal::Segments(count)) => {
                refuse!("{}", super::too_many_segments(count, self.min_size, len))
            }
        };
        let (mut means, mut loss) = (memory::with_capacity((breakpoints.len() + 1) * self.width())?, 0.0);
        for segment in bounds_of(&breakpoints, len)?.windows(2) {
            let run = self.run(segment[0]..segment[1]);
            means.extend(run.0.iter().map(|own| if own.weight > 0.0 { own.mean } else { f64::NAN }));
            loss += run.loss();
        }
        Ok(Segmentation { breakpoints, means, loss, clipped: 0, converged })
    }
}
