//! Least-squares segmentation of one signal, by each method.

use super::cells::{Cells, bounds_of};
use super::costs::Effort;
use super::loss::Squares;
use super::paper::PaperPath;
use super::partition::penalised;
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
}

impl<'a> Segmenter<'a> {
    /// `clip` is the radius in sigmas at which outliers are clipped for the search.
    pub fn new(
        runtime: &'a Runtime,
        signal: Signal<'a>,
        sigma: f64,
        clip: Option<f64>,
        options: Options,
    ) -> Result<Self> {
        let method = if options.is_exhaustive(signal.survey.count) { Method::Exact } else { options.method };
        Ok(Self { runtime, view: View::checked(signal, sigma, clip)?, method, min_size: options.min_size })
    }

    fn effort(&self) -> Effort {
        if self.method == Method::Refined { Effort::Linear } else { Effort::Exact }
    }

    /// The candidates of the refined or the exact method, for `penalty` and any larger one.
    fn cells(&self, penalty: f64) -> Result<Cells<Squares>> {
        let Self { runtime, view, min_size, .. } = *self;
        match self.method {
            Method::Refined => refined::cells(runtime, view, penalty, min_size),
            _ if min_size == 1 && view.count() > SIEVED => sieve::cells(runtime, view, penalty),
            _ => Cells::of_points(runtime, view),
        }
    }

    fn choose(&self, cells: &Cells<Squares>, penalty: f64) -> Result<Cut> {
        self.describe(
            &penalised(self.runtime, cells, penalty, self.min_size, self.effort())?,
            Some(cells),
            true,
        )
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
        let cells = self.cells(penalties.first().copied().unwrap_or(0.0))?;
        penalties.iter().map(|&penalty| self.choose(&cells, penalty)).collect()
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
                let cells = self.cells(penalty)?;
                let choose =
                    |_: &mut (), i: usize| self.choose(&cells, if i == 0 { penalty } else { further[i - 1] });
                Ok((self.runtime.map(1 + further.len(), no_workspace, choose)?, cells.bounds))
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
        if let Some((cells, converged)) = self.proposals(segments)?
            && let Some(breakpoints) = best(&cells)?
        {
            return Ok((self.describe(&breakpoints, Some(&cells), converged)?, cells.bounds));
        }
        let cells = Cells::of_points(runtime, view)?;
        Ok((
            self.describe(&best(&cells)?.expect("there are enough points"), Some(&cells), true)?,
            cells.bounds,
        ))
    }

    /// The method's candidates at a penalty low enough to give more than `segments` segments.
    fn proposals(&self, segments: usize) -> Result<Option<(Cells<Squares>, bool)>> {
        let Self { runtime, view, min_size, .. } = *self;
        let mut penalty = 2.0 * (view.count() as f64).ln();
        while self.method != Method::Exact && penalty > LEAST_PENALTY {
            let (cells, converged) = match self.method {
                Method::Ar => {
                    let (breakpoints, converged) =
                        PaperPath::new(runtime, view)?.advance(runtime, penalty)?;
                    (Cells::between(runtime, view, &breakpoints)?, converged)
                }
                _ => (refined::cells(runtime, view, penalty, min_size)?, true),
            };
            if penalised(runtime, &cells, penalty, min_size, Effort::Linear)?.len() >= segments {
                return Ok(Some((cells, converged)));
            }
            penalty *= DESCENT;
        }
        Ok(None)
    }

    /// `cells` save a pass over the signal, unless they are clipped.
    fn describe(
        &self,
        breakpoints: &[usize],
        cells: Option<&Cells<Squares>>,
        converged: bool,
    ) -> Result<Cut> {
        let Self { runtime, view, .. } = *self;
        let segments = match cells.filter(|_| view.clip.is_none()) {
            Some(cells) => memory::collect(cells.segments(breakpoints))?,
            None => Cells::between(runtime, View { clip: None, ..view }, breakpoints)?.losses,
        };
        let clipped = match view.clip {
            None => Vec::new(),
            Some(_) => runtime.map_ranges(view.count(), CHUNK, Piece::workspace, |piece, range| {
                view.read(range, piece);
                Ok(piece.clipped)
            })?,
        };
        Ok(Cut {
            breakpoints: memory::collect(
                breakpoints.iter().map(|&position| view.signal.survey.input_index(position)),
            )?,
            levels: memory::collect(
                segments.iter().map(|segment| view.signal.survey.centre + view.unit * segment.mean),
            )?,
            loss: segments.iter().map(|segment| segment.floor).sum(),
            clipped: clipped.iter().sum(),
            converged,
        })
    }
}
