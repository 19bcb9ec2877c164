//! A signal read in small standardised pieces, so that it is never copied whole.

use super::signal::{Signal, median_of_three};
use super::values::Values;
use crate::runtime::simd::{self, max, min};
use crate::runtime::{Runtime, memory, tiles};
use crate::{Result, refuse};
use std::ops::Range;

/// Standard deviations from the running median at which outliers are clipped.
pub const CLIP_RADIUS: f64 = 3.0;
/// Lighter points, as a share of the mean weight, would overflow the sums, and count for nothing.
const LIGHTEST: f64 = 1e-100;
/// Points that one task reads. Their values, weights and sums fit the second-level cache.
pub const CHUNK: usize = 1 << 14;

/// Moves each point to within `reach(i, whether its left neighbour is the median)` of the running
/// median, and counts those that moved.
#[inline(always)]
fn clip([left, own, right]: [&[f64]; 3], out: &mut [f64], reach: impl Fn(usize, bool) -> f64) -> usize {
    let (left, own, right) = (&left[..out.len()], &own[..out.len()], &right[..out.len()]);
    let mut clipped = 0;
    for i in 0..out.len() {
        let median = median_of_three(left[i], own[i], right[i]);
        let reach = reach(i, median == left[i]);
        out[i] = min(max(own[i], median - reach), median + reach);
        clipped += usize::from(out[i] != own[i]);
    }
    clipped
}

/// A signal as `(y - centre) / unit`, with weights of mean 1.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub signal: Signal<'a>,
    pub unit: f64,
    /// Standard deviations from the running median of three at which points are clipped.
    pub clip: Option<f64>,
}

/// The reusable result of [`View::read`].
#[derive(Default)]
pub struct Piece {
    pub values: Vec<f64>,
    pub weights: Vec<f64>,
    pub weighted: bool,
    pub clipped: usize,
    /// The values and weights as given, with one more at each end.
    unclipped: Vec<f64>,
    flanked_weights: Vec<f64>,
}

impl Piece {
    pub fn workspace() -> Result<Self> {
        Ok(Self::default())
    }
}

impl<'a> View<'a> {
    /// The signal in units of the noise of a point of mean weight.
    pub fn new(signal: Signal<'a>, sigma: f64, clip: Option<f64>) -> Self {
        Self { signal, unit: sigma / signal.survey.mean_weight.sqrt(), clip }
    }

    pub fn count(&self) -> usize {
        self.signal.survey.count
    }

    /// Refuses a sigma in whose units the squares of the signal would overflow.
    pub fn checked(signal: Signal<'a>, sigma: f64, clip: Option<f64>) -> Result<Self> {
        let (view, magnitude) = (Self::new(signal, sigma, clip), signal.survey.magnitude);
        if magnitude / view.unit > 1e120 || !view.unit.recip().is_normal() {
            refuse!("sigma = {sigma:e} is out of all proportion to y, which reaches {magnitude:e}");
        }
        Ok(view)
    }

    #[inline(always)]
    fn read_values(&self, first: usize, out: &mut [f64]) {
        let Signal { values, survey, .. } = self.signal;
        survey.read(values, first, survey.centre, self.unit.recip(), out);
    }

    #[inline(always)]
    fn read_weights(&self, weights: &[f64], first: usize, out: &mut [f64]) {
        let survey = self.signal.survey;
        survey.read(Values::of(weights), first, 0.0, survey.mean_weight.recip(), out);
        out.iter_mut().for_each(|weight| *weight = max(*weight, LIGHTEST));
    }

    /// Reads a range of at most a few chunks.
    pub fn read(&self, range: Range<usize>, piece: &mut Piece) {
        simd::dispatch(
            #[inline(always)]
            || {
                if piece.weighted && self.signal.weights.is_none() {
                    piece.weights.clear();
                }
                (piece.weighted, piece.clipped) = (self.signal.weights.is_some(), 0);
                piece.values.resize(range.len(), 0.0);
                piece.weights.resize(range.len(), 1.0);
                if let Some(weights) = self.signal.weights {
                    self.read_weights(weights, range.start, &mut piece.weights);
                }
                match self.clip {
                    Some(radius) if self.count() >= 3 => self.read_clipped(range, radius, piece),
                    _ => self.read_values(range.start, &mut piece.values),
                }
            },
        )
    }

    #[inline(always)]
    fn read_clipped(&self, range: Range<usize>, radius: f64, piece: &mut Piece) {
        let len = range.len();
        // An end point takes the median of the three outermost points.
        let before = range.start.checked_sub(1).unwrap_or(2);
        let after = if range.end < self.count() { range.end } else { self.count() - 3 };
        piece.unclipped.resize(len + 2, 0.0);
        for (first, part) in [(before, 0..1), (range.start, 1..len + 1), (after, len + 1..len + 2)] {
            self.read_values(first, &mut piece.unclipped[part]);
        }
        let (values, around) =
            (&mut piece.values[..len], [0, 1, 2].map(|shift| &piece.unclipped[shift..][..len]));
        let Some(weights) = self.signal.weights else {
            piece.clipped = clip(around, values, |_, _| radius);
            return;
        };
        piece.flanked_weights.resize(len + 2, 0.0);
        self.read_weights(weights, before, &mut piece.flanked_weights[..1]);
        piece.flanked_weights[1..=len].copy_from_slice(&piece.weights);
        self.read_weights(weights, after, &mut piece.flanked_weights[len + 1..]);
        let [before, own, after] = [0, 1, 2].map(|shift| &piece.flanked_weights[shift..][..len]);
        // A precise point is no outlier for differing from a noisy neighbour.
        piece.clipped = clip(around, values, |i, from_left| {
            let (before, after) = (before[i], after[i]);
            radius / min(own[i], if from_left { before } else { after }).sqrt()
        });
    }

    /// The input index and the new value of each point that clipping moves.
    fn moved(&self, range: Range<usize>, piece: &mut Piece) -> Result<Vec<(usize, f64)>> {
        self.read(range.clone(), piece);
        let (survey, mut moved) = (self.signal.survey, memory::with_capacity(piece.clipped)?);
        let pairs = range.zip(piece.values.iter().zip(piece.unclipped.iter().skip(1)));
        for (position, (new, _)) in pairs.filter(|(_, (new, old))| new != old).take(piece.clipped) {
            moved.push((survey.input_index(position), survey.centre + self.unit * new));
        }
        Ok(moved)
    }

    /// All values and weights, for the methods that need the whole signal at once.
    pub fn to_vectors(self, runtime: &Runtime) -> Result<(Vec<f64>, Vec<f64>)> {
        let (mut values, mut weights) =
            (memory::with_capacity(self.count())?, memory::with_capacity(self.count())?);
        let mut piece = Piece::default();
        for range in tiles(0..self.count(), CHUNK) {
            runtime.check()?;
            self.read(range, &mut piece);
            values.extend_from_slice(&piece.values);
            weights.extend_from_slice(&piece.weights);
        }
        Ok((values, weights))
    }
}

/// The input indices of the points beyond `radius` sigmas from the running median, and their clipped values.
pub fn outliers(
    runtime: &Runtime,
    signal: Signal,
    sigma: f64,
    radius: f64,
) -> Result<(Vec<usize>, Vec<f64>)> {
    let view = View::new(signal, sigma, Some(radius));
    let moved =
        memory::concat(
            runtime
                .map_ranges(view.count(), CHUNK, Piece::workspace, |piece, range| view.moved(range, piece))?,
        )?;
    Ok((
        memory::collect(moved.iter().map(|point| point.0))?,
        memory::collect(moved.iter().map(|point| point.1))?,
    ))
}
