//! Segmentation of a signal into constant pieces.

mod cells;
mod envelope;
mod fixed_count;
mod hull;
mod loss;
pub mod noise;
mod paper;
mod partition;
mod refined;
mod screen;
mod sieve;
mod signal;

pub use signal::{Signal, Values};

use crate::runtime::{Runtime, memory};
use crate::{Result, refuse};
use cells::{Cells, bounds_of};
use loss::Squares;
use paper::PaperPath;
use partition::{Effort, penalised};
use signal::{CHUNK, Piece, View};

/// Standard deviations from the running median at which outliers are clipped.
const CLIP_RADIUS: f64 = 3.0;
/// Up to this length, trying every position takes a fraction of a millisecond, so nothing is screened.
const SHORT: usize = 2048;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Ar,
    Refined,
    Exact,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub method: Method,
    pub sigma: f64,
    pub min_size: usize,
    pub clip_outliers: bool,
}

#[derive(Debug)]
pub struct Segmentation {
    /// Input indices of the first observed point of each segment but the first.
    pub breakpoints: Vec<usize>,
    /// Weighted means of the points as given, without clipping.
    pub means: Vec<f64>,
    /// The weighted sum of squared residuals over sigma^2, also without clipping.
    pub loss: f64,
    pub clipped: usize,
    pub converged: bool,
}

pub struct Segmenter<'a> {
    runtime: &'a Runtime<'a>,
    view: View<'a>,
    method: Method,
    min_size: usize,
}

impl<'a> Segmenter<'a> {
    pub fn new(runtime: &'a Runtime, signal: &'a Signal, options: Options) -> Result<Self> {
        let view = signal.standardised(options.sigma, options.clip_outliers.then_some(CLIP_RADIUS));
        if signal.magnitude / view.unit > 1e120 || !view.unit.recip().is_normal() {
            refuse!(
                "sigma = {:e} is out of all proportion to y, which reaches {:e}",
                options.sigma,
                signal.magnitude
            );
        }
        let method = match options.method {
            Method::Refined if signal.count() <= SHORT => Method::Exact,
            method => method,
        };
        Ok(Self { runtime, view, method, min_size: options.min_size })
    }

    fn effort(&self) -> Effort {
        if self.method == Method::Refined { Effort::Linear } else { Effort::Exact }
    }

    /// One segmentation for each of `penalties`, which must increase. Each builds on the one before.
    pub fn path(&self, penalties: &[f64]) -> Result<Vec<Segmentation>> {
        let Self { runtime, view, min_size, .. } = *self;
        let cells = match (self.method, penalties.first()) {
            (Method::Refined, Some(&smallest)) => refined::cells(runtime, view, smallest, min_size)?,
            (Method::Exact, Some(&smallest)) if min_size == 1 => sieve::cells(runtime, view, smallest)?,
            (Method::Ar, _) => return self.paper_path(penalties),
            _ => Cells::of_points(runtime, view)?,
        };
        let solve = |&penalty: &f64| {
            self.describe(&penalised(runtime, &cells, penalty, min_size, self.effort())?, true)
        };
        penalties.iter().map(solve).collect()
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
            self.describe(&breakpoints, converged)
        };
        penalties.iter().map(solve).collect()
    }

    /// The best split into exactly `segments` segments.
    pub fn split(&self, segments: usize) -> Result<Segmentation> {
        let Self { runtime, view, min_size, .. } = *self;
        if segments == 1 {
            return self.describe(&[], true);
        }
        if view.count() / min_size < segments {
            refuse!(
                "n_segments = {segments} with min_size = {min_size} needs more than the {} usable points of y",
                view.count()
            );
        }
        let best = |cells: &Cells<Squares>| {
            fixed_count::best_split(runtime, cells, segments - 1, min_size, self.effort())
        };
        let proposed = match self.proposals(segments)? {
            Some((cells, converged)) => best(&cells)?.map(|breakpoints| (breakpoints, converged)),
            None => None,
        };
        let (breakpoints, converged) = match proposed {
            Some(found) => found,
            None => (best(&Cells::of_points(runtime, view)?)?.expect("there are enough points"), true),
        };
        self.describe(&breakpoints, converged)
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

    fn describe(&self, breakpoints: &[usize], converged: bool) -> Result<Segmentation> {
        let Self { runtime, view, .. } = *self;
        let segments = Cells::between(runtime, View { clip: None, ..view }, breakpoints)?.losses;
        let clipped = match view.clip {
            None => Vec::new(),
            Some(_) => runtime.map_ranges(view.count(), CHUNK, Piece::workspace, |piece, range| {
                view.read(range, piece);
                Ok(piece.clipped)
            })?,
        };
        Ok(Segmentation {
            breakpoints: memory::collect(
                breakpoints.iter().map(|&position| view.signal.input_index(position)),
            )?,
            means: memory::collect(
                segments.iter().map(|segment| view.signal.centre + view.unit * segment.mean),
            )?,
            loss: segments.iter().map(|segment| segment.floor).sum(),
            clipped: clipped.iter().sum(),
            converged,
        })
    }
}
