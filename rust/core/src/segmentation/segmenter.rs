//! Least-squares segmentation of one signal, by each method.

use super::cells::{Cells, bounds_of};
use super::loss::Squares;
use super::paper::PaperPath;
use super::partition::{Effort, penalised};
use super::view::{CHUNK, Piece, View};
use super::{
    CLIP_RADIUS, Goal, Goals, Method, Options, SHORT, Segmentation, Signal, refined, sieve, too_many_segments,
};
use crate::runtime::{Runtime, memory};
use crate::{Result, refuse};

pub struct Segmenter<'a> {
    runtime: &'a Runtime<'a>,
    view: View<'a>,
    method: Method,
    min_size: usize,
}

impl<'a> Segmenter<'a> {
    pub fn new(runtime: &'a Runtime, signal: Signal<'a>, options: Options) -> Result<Self> {
        let view = View::new(signal, options.sigma, options.clip_outliers.then_some(CLIP_RADIUS));
        if signal.survey.magnitude / view.unit > 1e120 || !view.unit.recip().is_normal() {
            refuse!(
                "sigma = {:e} is out of all proportion to y, which reaches {:e}",
                options.sigma,
                signal.survey.magnitude
            );
        }
        let method = match options.method {
            Method::Refined if signal.survey.count <= SHORT => Method::Exact,
            method => method,
        };
        Ok(Self { runtime, view, method, min_size: options.min_size })
    }

    fn effort(&self) -> Effort {
        if self.method == Method::Refined { Effort::Linear } else { Effort::Exact }
    }

    /// The candidates of the refined or the exact method, for `penalty` and any larger one.
    fn cells(&self, penalty: f64) -> Result<Cells<Squares>> {
        let Self { runtime, view, min_size, .. } = *self;
        match self.method {
            Method::Refined => refined::cells(runtime, view, penalty, min_size),
            // A very short signal is done before the sieve has paid for itself.
            _ if min_size == 1 && view.count() > 400 => sieve::cells(runtime, view, penalty),
            _ => Cells::of_points(runtime, view),
        }
    }

    fn choose(&self, cells: &Cells<Squares>, penalty: f64) -> Result<Segmentation> {
        self.describe(
            &penalised(self.runtime, cells, penalty, self.min_size, self.effort())?,
            Some(cells),
            true,
        )
    }

    /// One segmentation for each goal. Penalties must increase, since each builds on the one before.
    pub fn solve_each(&self, goals: &Goals) -> Result<Vec<Segmentation>> {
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

    /// A segmentation, and the bounds that it was chosen among, which count observed points.
    pub(super) fn solve(&self, goal: Goal) -> Result<(Segmentation, Vec<usize>)> {
        match goal {
            Goal::Segments(count) => self.split(count),
            Goal::Penalty(penalty) if self.method == Method::Ar => {
                Ok((self.paper_path(&[penalty])?.swap_remove(0), Vec::new()))
            }
            Goal::Penalty(penalty) => {
                let cells = self.cells(penalty)?;
                Ok((self.choose(&cells, penalty)?, cells.bounds))
            }
        }
    }

    fn paper_path(&self, penalties: &[f64]) -> Result<Vec<Segmentation>> {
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
    fn split(&self, segments: usize) -> Result<(Segmentation, Vec<usize>)> {
        let Self { runtime, view, min_size, .. } = *self;
        if segments == 1 {
            return Ok((self.describe(&[], None, true)?, Vec::new()));
        }
        if view.count() / min_size < segments {
            refuse!("{}", too_many_segments(segments, min_size, view.count()));
        }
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
        while self.method != Method::Exact && penalty > 1e-6 {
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
            penalty *= 0.7;
        }
        Ok(None)
    }

    /// `cells` save a pass over the signal, unless they are clipped.
    fn describe(
        &self,
        breakpoints: &[usize],
        cells: Option<&Cells<Squares>>,
        converged: bool,
    ) -> Result<Segmentation> {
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
        Ok(Segmentation {
            breakpoints: memory::collect(
                breakpoints.iter().map(|&position| view.signal.survey.input_index(position)),
            )?,
            means: memory::collect(
                segments.iter().map(|segment| view.signal.survey.centre + view.unit * segment.mean),
            )?,
            loss: segments.iter().map(|segment| segment.floor).sum(),
            clipped: clipped.iter().sum(),
            converged,
        })
    }
}
