//! A signal read in small standardised pieces, so that it is never copied whole.

use super::clipping::{Clip, FLANK};
use super::signal::Signal;
use super::values::Values;
use crate::runtime::simd::{self, max};
use crate::runtime::{Runtime, memory, tiles};
use crate::{Result, refuse};
use std::ops::Range;

/// Lighter points, as a share of the mean weight, would overflow the sums, and count for nothing.
const LIGHTEST: f64 = 1e-100;
/// Points that one task reads. Their values, weights and sums fit the second-level cache.
pub const CHUNK: usize = 1 << 14;

/// A signal as `(y - centre) / unit`, with weights of mean 1.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub signal: Signal<'a>,
    pub unit: f64,
    pub clip: Option<Clip>,
}

/// The reusable result of [`View::read`].
#[derive(Default)]
pub struct Piece {
    pub values: Vec<f64>,
    pub weights: Vec<f64>,
    pub weighted: bool,
    pub clipped: usize,
    /// The values and weights as given, with a flank at each end.
    unclipped: Vec<f64>,
    flanked_weights: Vec<f64>,
}

impl Piece {
    pub fn workspace() -> Result<Self> {
        Ok(Self::default())
    }

    /// The values before clipping, if any was clipped.
    pub fn given(&self) -> Option<&[f64]> {
        (self.clipped > 0).then(|| &self.unclipped[FLANK..][..self.values.len()])
    }
}

impl<'a> View<'a> {
    /// The signal in units of the noise of a point of mean weight.
    pub fn new(signal: Signal<'a>, sigma: f64, clip: Option<Clip>) -> Self {
        Self { signal, unit: sigma / signal.survey.mean_weight.sqrt(), clip }
    }

    pub fn count(&self) -> usize {
        self.signal.survey.count
    }

    /// Refuses a sigma in whose units the squares of the signal would overflow.
    pub fn checked(signal: Signal<'a>, sigma: f64, clip: Option<Clip>) -> Result<Self> {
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
                match self.clip {
                    Some(clip) if self.count() >= 3 => self.read_clipped(range, clip, piece),
                    _ => {
                        self.read_values(range.start, &mut piece.values);
                        if let Some(weights) = self.signal.weights {
                            self.read_weights(weights, range.start, &mut piece.weights);
                        }
                    }
                }
            },
        )
    }

    /// An end point takes the median of the outermost points.
    #[inline(always)]
    fn read_flanked(&self, range: &Range<usize>, out: &mut Vec<f64>, read: impl Fn(usize, &mut [f64])) {
        out.resize(range.len() + 2 * FLANK, 0.0);
        let (count, len) = (self.count(), out.len());
        let (before, behind) = (FLANK.saturating_sub(range.start), (range.end + FLANK).saturating_sub(count));
        read(range.start + before - FLANK, &mut out[before..len - behind]);
        for k in 0..before {
            read((k + 2).min(count - 1), &mut out[before - 1 - k..][..1]);
        }
        for k in 0..behind {
            read(count.saturating_sub(k + 3), &mut out[len - behind + k..][..1]);
        }
    }

    #[inline(always)]
    fn read_clipped(&self, range: Range<usize>, clip: Clip, piece: &mut Piece) {
        self.read_flanked(
            &range,
            &mut piece.unclipped,
            #[inline(always)]
            |first, out| self.read_values(first, out),
        );
        if let Some(weights) = self.signal.weights {
            self.read_flanked(
                &range,
                &mut piece.flanked_weights,
                #[inline(always)]
                |first, out| self.read_weights(weights, first, out),
            );
            piece.weights.copy_from_slice(&piece.flanked_weights[FLANK..][..range.len()]);
        }
        let weights = piece.weighted.then_some(&piece.flanked_weights[..]);
        piece.clipped = clip.apply(&piece.unclipped, weights, &mut piece.values);
    }

    /// The bounds of the segments that start at some input indices, as positions. None is empty.
    pub fn bounds_at(&self, breakpoints: &[usize]) -> Result<Vec<usize>> {
        let inner = breakpoints.iter().map(|&index| self.signal.survey.position(index));
        let mut bounds = memory::collect([0].into_iter().chain(inner).chain([self.count()]))?;
        bounds.dedup();
        Ok(bounds)
    }

    /// The input index and the new value of each point that clipping moves.
    fn moved(&self, range: Range<usize>, piece: &mut Piece) -> Result<Vec<(usize, f64)>> {
        self.read(range.clone(), piece);
        let (survey, mut moved) = (self.signal.survey, memory::with_capacity(piece.clipped)?);
        let pairs = range.zip(piece.values.iter().zip(piece.given().unwrap_or_default()));
        for (position, (new, _)) in pairs.filter(|(_, (new, old))| new != old) {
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

/// The input indices of the points that clipping moves, and their clipped values.
pub fn outliers(runtime: &Runtime, signal: Signal, sigma: f64, clip: Clip) -> Result<(Vec<usize>, Vec<f64>)> {
    let view = View::new(signal, sigma, Some(clip));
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
