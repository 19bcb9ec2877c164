//! Least-squares segmentation of one signal, by each method.

use super::cells::{Cells, bounds_of};
use super::clipping::Clip;
use super::costs::Effort;
use super::loss::Squares;
use super::paper::PaperPath;
use super::partition::penalised;
use super::profiles::{self, GROUP, Profiler, Rung, Transfer};
use super::refined::Candidates;
use super::request::{Cut, Goal, Goals, Method, Options};
use super::signal::Signal;
use super::view::{CHUNK, Piece, View};
use super::{refined, sieve};
use crate::Result;
use crate::runtime::{Runtime, memory, no_workspace};

/// A shorter signal is done before the sieve has paid for itself.
const SIEVED: usize = 400;
/// For a number of segments, the penalty falls by this factor until it gives enough, or is this small.
const DESCENT: f64 = 0.7;
const LEAST_PENALTY: f64 = 1e-6;

pub struct Segmenter<'a> {
    runtime: &'a Runtime<'a>,
    view: View<'a>,
    method: Method,
    min_size: usize,
    intervals: bool,
}

impl<'a> Segmenter<'a> {
    /// `clip` only steers the search.
    pub fn new(
        runtime: &'a Runtime,
        signal: Signal<'a>,
        sigma: f64,
        clip: Option<Clip>,
        options: Options,
    ) -> Result<Self> {
        let method = if options.is_exhaustive(signal.survey.count) { Method::Exact } else { options.method };
        let Options { min_size, intervals, .. } = options;
        Ok(Self { runtime, view: View::checked(signal, sigma, clip)?, method, min_size, intervals })
    }

    fn effort(&self) -> Effort {
        if self.method == Method::Refined { Effort::Linear } else { Effort::Exact }
    }

    /// The candidates of the refined or the exact method, for `penalty` and any larger one.
    fn candidates(&self, penalty: f64) -> Result<Candidates> {
        let Self { runtime, view, min_size, .. } = *self;
        Ok(match self.method {
            Method::Refined => refined::candidates(runtime, view, penalty, min_size)?,
            _ if min_size == 1 && view.count() > SIEVED => sieve::cells(runtime, view, penalty)?.into(),
            _ => Cells::of_points(runtime, view)?.into(),
        })
    }

    fn choose(&self, among: &Candidates, penalty: f64) -> Result<Cut> {
        self.describe(
            &penalised(self.runtime, &among.cells, penalty, self.min_size, self.effort())?,
            Some(among),
            true,
        )
    }

    /// The segments that start at these input indices.
    pub fn refit(&self, breakpoints: &[usize]) -> Result<Cut> {
        let bounds = self.view.bounds_at(breakpoints)?;
        self.describe(&bounds[1..bounds.len() - 1], None, true)
    }

    /// One segmentation for each goal. Penalties must increase, since each builds on the one before.
    pub fn solve_each(&self, goals: &Goals) -> Result<Vec<Cut>> {
        let penalties = match goals {
            Goals::Penalties(penalties) => penalties,
            Goals::Segments(count) => return Ok(vec![self.split(*count)?.0]),
        };
        if self.method == Method::Ar {
            return self.paper_path(penalties);
        }
        let among = self.candidates(penalties.first().copied().unwrap_or(0.0))?;
        penalties.iter().map(|&penalty| self.choose(&among, penalty)).collect()
    }

    /// A segmentation, those at `further` penalties, and the bounds that all were chosen among, which count
    /// observed points.
    pub(super) fn propose(&self, goal: Goal, further: &[f64]) -> Result<(Vec<Cut>, Vec<usize>)> {
        match goal {
            Goal::Segments(count) => self.split(count).map(|(cut, bounds)| (vec![cut], bounds)),
            Goal::Penalty(penalty) if self.method == Method::Ar => {
                Ok((self.paper_path(&[penalty])?, Vec::new()))
            }
            Goal::Penalty(penalty) => {
                let among = self.candidates(penalty)?;
                let choose =
                    |_: &mut (), i: usize| self.choose(&among, if i == 0 { penalty } else { further[i - 1] });
                Ok((self.runtime.map(1 + further.len(), no_workspace, choose)?, among.cells.bounds))
            }
        }
    }

    fn paper_path(&self, penalties: &[f64]) -> Result<Vec<Cut>> {
        let Self { runtime, view, min_size, .. } = *self;
        let mut path = PaperPath::new(runtime, view)?;
        let solve = |&penalty: &f64| {
            let (mut breakpoints, converged) = path.advance(runtime, penalty)?;
            if bounds_of(&breakpoints, view.count())?
                .windows(2)
                .any(|segment| segment[1] - segment[0] < min_size)
            {
                let cells = Cells::between(runtime, view, &breakpoints)?;
                breakpoints = penalised(runtime, &cells, penalty, min_size, Effort::Exact)?;
            }
            self.describe(&breakpoints, None, converged)
        };
        penalties.iter().map(solve).collect()
    }

    /// The best split into exactly `segments` segments.
    fn split(&self, segments: usize) -> Result<(Cut, Vec<usize>)> {
        let Self { runtime, view, min_size, .. } = *self;
        if segments == 1 {
            return Ok((self.describe(&[], None, true)?, Vec::new()));
        }
        Goal::Segments(segments).check(min_size, view.count())?;
        let best =
            |cells: &Cells<Squares>| Goal::Segments(segments).among(runtime, cells, min_size, self.effort());
        if let Some((among, converged)) = self.proposals(segments)?
            && let Some(breakpoints) = best(&among.cells)?
        {
            return Ok((self.describe(&breakpoints, Some(&among), converged)?, among.cells.bounds));
        }
        let among = Candidates::from(Cells::of_points(runtime, view)?);
        let breakpoints = best(&among.cells)?.expect("there are enough points");
        Ok((self.describe(&breakpoints, Some(&among), true)?, among.cells.bounds))
    }

    /// The method's candidates at a penalty low enough to give more than `segments` segments.
    fn proposals(&self, segments: usize) -> Result<Option<(Candidates, bool)>> {
        let Self { runtime, view, min_size, .. } = *self;
        let mut penalty = 2.0 * (view.count() as f64).ln();
        while self.method != Method::Exact && penalty > LEAST_PENALTY {
            let (among, converged) = match self.method {
                Method::Ar => {
                    let (breakpoints, converged) =
                        PaperPath::new(runtime, view)?.advance(runtime, penalty)?;
                    (Cells::between(runtime, view, &breakpoints)?.into(), converged)
                }
                _ => (refined::candidates(runtime, view, penalty, min_size)?, true),
            };
            if penalised(runtime, &among.cells, penalty, min_size, Effort::Linear)?.len() >= segments {
                return Ok(Some((among, converged)));
            }
            penalty *= DESCENT;
        }
        Ok(None)
    }

    /// The segments as the search saw them, as they were given, and the number of clipped points.
    fn segments(
        &self,
        breakpoints: &[usize],
        among: Option<&Candidates>,
    ) -> Result<([Vec<Squares>; 2], usize)> {
        let Self { runtime, view, .. } = *self;
        let searched = match among {
            Some(among) => memory::collect(among.cells.segments(breakpoints))?,
            None => Cells::between(runtime, view, breakpoints)?.losses,
        };
        let (given, clipped) = match among.and_then(|among| among.unclipped.as_ref()) {
            _ if view.clip.is_none() => (memory::copy(&searched)?, 0),
            Some((cells, clipped)) => (memory::collect(cells.segments(breakpoints))?, *clipped),
            None => {
                let counts = runtime.map_ranges(view.count(), CHUNK, Piece::workspace, |piece, range| {
                    view.read(range, piece);
                    Ok(piece.clipped)
                })?;
                (
                    Cells::between(runtime, View { clip: None, ..view }, breakpoints)?.losses,
                    counts.iter().sum(),
                )
            }
        };
        Ok(([searched, given], clipped))
    }

    fn rungs(&self, breakpoints: &[usize], segments: &[Squares]) -> Result<Vec<Rung>> {
        let Self { runtime, view, min_size, .. } = *self;
        if !self.intervals || breakpoints.is_empty() {
            return Ok(Vec::new());
        }
        let (bounds, means) =
            (bounds_of(breakpoints, view.count())?, memory::collect(segments.iter().map(|own| own.mean))?);
        let losses = |moves: &[Transfer]| profiles::of_squares(view, &means, moves);
        let mut rungs = Profiler { bounds: &bounds, min_size, group: GROUP, losses }.rungs(runtime)?;
        rungs.iter_mut().for_each(|own| own.rows = own.rows.map(|row| view.signal.survey.input_index(row)));
        Ok(rungs)
    }

    /// The candidates that the breakpoints are `among` save a pass over the signal.
    fn describe(&self, breakpoints: &[usize], among: Option<&Candidates>, converged: bool) -> Result<Cut> {
        let (view, ([searched, given], clipped)) = (self.view, self.segments(breakpoints, among)?);
        let [searched_loss, loss] =
            [&searched, &given].map(|all| all.iter().map(|own| own.floor).sum::<f64>());
        Ok(Cut {
            breakpoints: memory::collect(
                breakpoints.iter().map(|&position| view.signal.survey.input_index(position)),
            )?,
            levels: memory::collect(
                given.iter().map(|own| view.signal.survey.centre + view.unit * own.mean),
            )?,
            loss,
            clipped,
            hidden: loss - searched_loss,
            rungs: self.rungs(breakpoints, &searched)?,
            converged,
        })
    }
}
