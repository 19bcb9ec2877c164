//! Segmentation of a signal into constant pieces.

mod cells;
mod envelope;
mod fixed_count;
pub mod general;
mod hull;
pub mod joint;
pub mod likelihood;
mod loss;
pub mod noise;
mod paper;
mod partition;
mod refined;
mod screen;
mod segmenter;
mod sieve;
mod signal;
mod view;

pub use segmenter::Segmenter;
pub use signal::{Signal, Survey, Values};
pub use view::outliers;

use crate::Result;
use crate::runtime::Runtime;
use cells::Cells;
use loss::Loss;
use partition::Effort;

/// Standard deviations from the running median at which outliers are clipped.
pub const CLIP_RADIUS: f64 = 3.0;
/// Up to this length, trying every position takes a fraction of a millisecond, so nothing is screened.
pub const SHORT: usize = 2048;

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

#[derive(Clone, Copy, Debug)]
pub enum Goal {
    Penalty(f64),
    Segments(usize),
}

/// What one call asks for.
pub enum Goals {
    Penalties(Vec<f64>),
    Segments(usize),
}

impl Goals {
    /// For the searches that gain nothing from one goal for the next.
    pub fn solve_each(
        &self,
        mut solve: impl FnMut(Goal) -> Result<Segmentation>,
    ) -> Result<Vec<Segmentation>> {
        match self {
            Self::Penalties(penalties) => {
                penalties.iter().map(|&penalty| solve(Goal::Penalty(penalty))).collect()
            }
            Self::Segments(count) => Ok(vec![solve(Goal::Segments(*count))?]),
        }
    }
}

impl Goal {
    /// The best breakpoints among the bounds of `cells`, unless these allow too few segments.
    fn among<L: Loss>(
        self,
        runtime: &Runtime,
        cells: &Cells<L>,
        min_size: usize,
        effort: Effort,
    ) -> Result<Option<Vec<usize>>> {
        match self {
            Self::Penalty(penalty) => {
                partition::penalised(runtime, cells, penalty, min_size, effort).map(Some)
            }
            Self::Segments(1) => Ok(Some(Vec::new())),
            Self::Segments(count) => fixed_count::best_split(runtime, cells, count - 1, min_size, effort),
        }
    }
}

fn too_many_segments(count: usize, min_size: usize, len: usize) -> String {
    format!("n_segments = {count} with min_size = {min_size} needs more than the {len} usable points of y")
}
