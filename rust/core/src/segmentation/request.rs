//! What a search is asked for, and what it answers.

use super::costs::{Costs, Effort};
use super::profiles::Rung;
use super::{fixed_count, partition};
use crate::runtime::Runtime;
use crate::{Result, refuse};

/// Up to this length, trying every position is quick, so nothing is screened.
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
    pub min_size: usize,
    /// Whether a cut is to have its rungs.
    pub intervals: bool,
}

#[derive(Debug, Default)]
pub struct Cut {
    /// Input indices of the first observed point of each segment but the first.
    pub breakpoints: Vec<usize>,
    /// A row for each segment, with a level for each predictor of each channel. Under least squares they
    /// are the means of the points as given, without clipping.
    pub levels: Vec<f64>,
    /// The contrast, also without clipping.
    pub loss: f64,
    pub clipped: usize,
    /// The part of the loss that clipping hid from the search.
    pub hidden: f64,
    pub rungs: Vec<Rung>,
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
    pub fn solve_each(&self, mut solve: impl FnMut(Goal) -> Result<Cut>) -> Result<Vec<Cut>> {
        match self {
            Self::Penalties(penalties) => {
                penalties.iter().map(|&penalty| solve(Goal::Penalty(penalty))).collect()
            }
            Self::Segments(count) => Ok(vec![solve(Goal::Segments(*count))?]),
        }
    }
}

impl Goal {
    /// The best breakpoints among the bounds of `costs`, unless these allow too few segments.
    pub(super) fn among(
        self,
        runtime: &Runtime,
        costs: &impl Costs,
        min_size: usize,
        effort: Effort,
    ) -> Result<Option<Vec<usize>>> {
        match self {
            Self::Penalty(penalty) => {
                partition::penalised(runtime, costs, penalty, min_size, effort).map(Some)
            }
            Self::Segments(1) => Ok(Some(Vec::new())),
            Self::Segments(count) => fixed_count::best_split(runtime, costs, count - 1, min_size, effort),
        }
    }

    pub(super) fn check(self, min_size: usize, len: usize) -> Result<()> {
        match self {
            Self::Segments(count @ 2..) if len / min_size < count => refuse!(
                "n_segments = {count} with min_size = {min_size} needs more than the {len} usable points of y"
            ),
            _ => Ok(()),
        }
    }
}

impl Options {
    /// Whether every position is tried.
    pub(super) fn is_exhaustive(&self, len: usize) -> bool {
        self.method == Method::Exact || (self.method == Method::Refined && len <= SHORT)
    }
}
