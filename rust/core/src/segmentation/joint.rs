//! Least squares on several channels with shared breakpoints.

use super::cells::bounds_of;
use super::costs::Effort;
use super::loss::{Loss, Squares};
use super::paper::PaperPath;
use super::pelt::Pelt;
use super::profiles::{GROUP, Profiler, Transfer};
use super::request::{Cut, Goal, Method, Options};
use super::scan;
use super::signal::Signal;
use super::summaries::Summaries;
use super::values::Values;
use super::view::View;
use crate::Result;
use crate::contrasts::Sufficient;
use crate::runtime::{Runtime, memory, simd, tiles};
use std::ops::Range;

/// Rows that are read together. Those of a matrix in C order then stay in the cache for all its columns.
const TILE: usize = 256;
/// The weight of a missing point: too small to count, and yet no join divides by 0.
const MISSING: f64 = 1e-150;
/// No number of them weighs this much.
const OBSERVED: f64 = 1e20 * MISSING;
/// A missing point's weight in the paper's recursion, as a share of the mean.
const MISSING_IN_RIDGE: f64 = 1e-12;

/// A signal as `(y - centre) / sigma`, row by row and with its gaps.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    values: Values<'a>,
    weights: Option<&'a [f64]>,
    centre: f64,
    sigma: f64,
    mean_weight: f64,
}

impl<'a> Column<'a> {
    pub fn new(signal: Signal<'a>, sigma: f64) -> Result<Self> {
        View::checked(signal, sigma, None)?;
        let Signal { values, weights, survey } = signal;
        Ok(Self { values, weights, centre: survey.centre, sigma, mean_weight: survey.mean_weight })
    }

    #[inline(always)]
    fn read(&self, first: usize, values: &mut [f64], weights: &mut [f64]) {
        self.values.read(first, self.centre, self.sigma.recip(), values);
        match self.weights {
            Some(all) => weights.copy_from_slice(&all[first..first + values.len()]),
            None => weights.fill(1.0),
        }
        for (value, weight) in values.iter_mut().zip(weights) {
            (*value, *weight) =
                if value.is_nan() | (*weight == 0.0) { (0.0, MISSING) } else { (*value, *weight) };
        }
    }
}

/// Every row must be observed in some column.
pub struct Joint<'a>(pub Vec<Column<'a>>);

/// A summary holds the weights, then the means, and last the sum of all squared residuals.
impl Sufficient for Joint<'_> {
    fn size(&self) -> usize {
        2 * self.0.len() + 1
    }

    fn predictors(&self) -> usize {
        self.0.len()
    }

    fn summarise(&self, bounds: &[usize], out: &mut [f64], stride: usize) {
        let (width, mut first_run) = (self.0.len(), 0);
        let (mut values, mut weights) = ([0.0; TILE], [0.0; TILE]);
        (0..bounds.len() - 1).for_each(|run| out[run * stride..][..self.size()].fill(0.0));
        for tile in tiles(bounds[0]..bounds[bounds.len() - 1], TILE) {
            first_run += bounds[first_run + 1..].partition_point(|&bound| bound <= tile.start);
            let runs = first_run..first_run + bounds[first_run..].partition_point(|&bound| bound < tile.end);
            simd::dispatch(
                #[inline(always)]
                || {
                    for (j, column) in self.0.iter().enumerate() {
                        column.read(tile.start, &mut values[..tile.len()], &mut weights[..tile.len()]);
                        for run in runs.clone() {
                            let part = bounds[run].max(tile.start) - tile.start
                                ..bounds[run + 1].min(tile.end) - tile.start;
                            let summary = &mut out[run * stride..][..=2 * width];
                            let mut own = match part.len() {
                                1 => Squares {
                                    weight: weights[part.start],
                                    mean: values[part.start],
                                    floor: 0.0,
                                },
                                _ => Squares::of_observed(&values[part.clone()], &weights[part]),
                            };
                            if bounds[run] < tile.start {
                                own = join(
                                    Squares { weight: summary[j], mean: summary[width + j], floor: 0.0 },
                                    own,
                                );
                            }
                            (summary[j], summary[width + j]) = (own.weight, own.mean);
                            summary[2 * width] += own.floor;
                        }
                    }
                },
            );
        }
    }

    #[inline(always)]
    fn join(&self, summary: &mut [f64], other: &[f64]) {
        let width = self.0.len();
        let (weights, rest) = summary.split_at_mut(width);
        let (means, floor) = rest.split_at_mut(width);
        let (other_weights, other_means, mut added) =
            (&other[..width], &other[width..][..width], other[2 * width]);
        for j in 0..width {
            let own = Squares { weight: weights[j], mean: means[j], floor: 0.0 };
            let whole = join(own, Squares { weight: other_weights[j], mean: other_means[j], floor: 0.0 });
            (weights[j], means[j]) = (whole.weight, whole.mean);
            added += whole.floor;
        }
        floor[0] += added;
    }

    fn add_costs(&self, summaries: &[f64], stride: usize, out: &mut [f64]) {
        out.iter_mut().zip(summaries.chunks(stride)).for_each(|(out, own)| *out += own[2 * self.0.len()]);
    }

    /// NaN where a column has no value.
    fn levels(&self, summary: &[f64], out: &mut [f64]) {
        for (j, column) in self.0.iter().enumerate() {
            let mean = column.centre + column.sigma * summary[self.0.len() + j];
            out[j] = if summary[j] > OBSERVED { mean } else { f64::NAN };
        }
    }

    fn stabilise(&self, predictor: usize, rows: Range<usize>, values: &mut [f64], weights: &mut [f64]) {
        self.0[predictor].read(rows.start, values, weights);
        // A missing point takes its neighbour's value, or single precision would lose the steps around it.
        for i in 1..values.len() {
            if weights[i] == MISSING {
                values[i] = values[i - 1];
            }
        }
    }
}

/// From the heavier side, so that the mean of missing points costs no digits.
#[inline(always)]
fn join(first: Squares, second: Squares) -> Squares {
    let (light, heavy) = if first.weight < second.weight { (first, second) } else { (second, first) };
    light.join(&heavy)
}

impl Joint<'_> {
    fn rows(&self) -> usize {
        self.0[0].values.count()
    }

    /// The paper's iteration, with shared weights.
    fn ridge(&self, runtime: &Runtime, penalty: f64) -> Result<(Vec<usize>, bool)> {
        let whole = |column: &Column| {
            let (mut values, mut weights) =
                (memory::filled(self.rows(), 0.0)?, memory::filled(self.rows(), 0.0)?);
            column.read(0, &mut values, &mut weights);
            values.iter_mut().for_each(|value| *value *= column.mean_weight.sqrt());
            weights
                .iter_mut()
                .for_each(|weight| *weight = (*weight / column.mean_weight).max(MISSING_IN_RIDGE));
            Ok((values, weights))
        };
        let columns = self.0.iter().map(whole).collect::<Result<_>>()?;
        PaperPath::of_columns(columns)?.advance(runtime, penalty / self.0.len() as f64)
    }

    fn paper(&self, runtime: &Runtime, goal: Goal, options: Options) -> Result<Cut> {
        let (len, min_size) = (self.rows(), options.min_size);
        let penalty = match goal {
            Goal::Penalty(penalty) => penalty,
            Goal::Segments(_) => self.0.len() as f64 + 2.0 * (len as f64).ln(),
        };
        let (proposed, converged) = self.ridge(runtime, penalty)?;
        let mut segments = Summaries::new(self, bounds_of(&proposed, len)?)?;
        if matches!(goal, Goal::Segments(_))
            || segments.bounds.windows(2).any(|run| run[1] - run[0] < min_size)
        {
            segments = match goal.among(runtime, &Pelt(&segments), min_size, Effort::Exact)? {
                Some(breakpoints) => segments.between(runtime, bounds_of(&breakpoints, len)?)?,
                None => {
                    let exact = Options { method: Method::Exact, ..options };
                    scan::choose(runtime, &scan::candidates(runtime, self, len, goal, exact)?, goal, exact)?
                }
            };
        }
        Ok(Cut { converged, ..self.describe(runtime, &segments, options)? })
    }

    fn losses_of(&self, segments: &Summaries, moves: &[Transfer]) -> Result<Vec<f64>> {
        let mut losses = memory::filled(moves.iter().map(|own| own.rows.len()).sum(), 0.0)?;
        let (mut values, mut weights, width, mut done) = ([0.0; TILE], [0.0; TILE], self.0.len(), 0);
        for Transfer { rows, from, to } in moves {
            let (from, to) = (segments.cell(*from), segments.cell(*to));
            for tile in tiles(rows.clone(), TILE) {
                // A segment without a level in some column takes any rows of it for free.
                for (j, column) in self.0.iter().enumerate().filter(|own| to[own.0] > OBSERVED) {
                    column.read(tile.start, &mut values[..tile.len()], &mut weights[..tile.len()]);
                    let (step, middle) =
                        (from[width + j] - to[width + j], 0.5 * (from[width + j] + to[width + j]));
                    for (i, loss) in losses[done..][..tile.len()].iter_mut().enumerate() {
                        *loss += 2.0 * weights[i] * step * (values[i] - middle);
                    }
                }
                done += tile.len();
            }
        }
        Ok(losses)
    }

    fn describe(&self, runtime: &Runtime, segments: &Summaries, options: Options) -> Result<Cut> {
        let (bounds, losses) = (&segments.bounds, |moves: &[Transfer]| self.losses_of(segments, moves));
        let profiler = Profiler { bounds, min_size: options.min_size, group: GROUP, losses };
        Ok(Cut {
            breakpoints: memory::copy(&bounds[1..bounds.len() - 1])?,
            levels: segments.levels()?,
            loss: segments.cells().map(|cell| cell[2 * self.0.len()]).sum(),
            rungs: if options.intervals { profiler.rungs(runtime)? } else { Vec::new() },
            converged: true,
            ..Cut::default()
        })
    }

    pub fn refit(&self, runtime: &Runtime, breakpoints: &[usize], options: Options) -> Result<Cut> {
        self.describe(runtime, &Summaries::new(self, bounds_of(breakpoints, self.rows())?)?, options)
    }

    /// A segmentation, those at `further` penalties, and the bounds that all were chosen among.
    pub(super) fn propose(
        &self,
        runtime: &Runtime,
        goal: Goal,
        further: &[f64],
        options: Options,
    ) -> Result<(Vec<Cut>, Vec<usize>)> {
        goal.check(options.min_size, self.rows())?;
        if options.method == Method::Ar {
            return Ok((vec![self.paper(runtime, goal, options)?], Vec::new()));
        }
        let cells = scan::candidates(runtime, self, self.rows(), goal, options)?;
        let goals = [goal].into_iter().chain(further.iter().map(|&penalty| Goal::Penalty(penalty)));
        let cuts =
            goals.map(|goal| self.describe(runtime, &scan::choose(runtime, &cells, goal, options)?, options));
        Ok((cuts.collect::<Result<_>>()?, cells.bounds))
    }

    pub fn segment(&self, runtime: &Runtime, goal: Goal, options: Options) -> Result<Cut> {
        Ok(self.propose(runtime, goal, &[], options)?.0.swap_remove(0))
    }
}
