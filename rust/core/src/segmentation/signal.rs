//! A borrowed signal, read in small standardised pieces so that it is never copied whole.

use crate::runtime::simd::{self, max, min};
use crate::runtime::{Runtime, memory, no_workspace, tiles};
use crate::{Result, refuse};
use std::ops::Range;

/// Points that one task reads. Their values, weights and sums fit the second-level cache.
pub const CHUNK: usize = 1 << 14;

#[derive(Clone, Copy)]
pub enum Values<'a> {
    Single(&'a [f32]),
    Double(&'a [f64]),
}

impl Values<'_> {
    fn len(&self) -> usize {
        match self {
            Self::Single(values) => values.len(),
            Self::Double(values) => values.len(),
        }
    }

    fn get(&self, index: usize) -> f64 {
        match self {
            Self::Single(values) => values[index].into(),
            Self::Double(values) => values[index],
        }
    }

    /// Appends `(value - centre) * factor` for each value in `range`.
    #[inline(always)]
    fn append(&self, range: Range<usize>, centre: f64, factor: f64, out: &mut Vec<f64>) {
        let start = out.len();
        out.resize(start + range.len(), 0.0);
        match self {
            Self::Single(values) => rescale(&values[range], centre, factor, &mut out[start..]),
            Self::Double(values) => rescale(&values[range], centre, factor, &mut out[start..]),
        }
    }

    /// The largest magnitude in `range`, or infinity if a value is NaN.
    fn magnitude(&self, range: Range<usize>) -> f64 {
        // Without the sign, floats order as their bits do, and integer maxima vectorise.
        let largest = simd::dispatch(
            #[inline(always)]
            || match self {
                Self::Single(values) => {
                    let bits = values[range].iter().fold(0, |top, value| max(top, value.abs().to_bits()));
                    f64::from(f32::from_bits(bits))
                }
                Self::Double(values) => {
                    let high = values[range]
                        .iter()
                        .fold(0, |top, value| max(top, (value.abs().to_bits() >> 32) as u32));
                    f64::from_bits(u64::from(high) << 32)
                }
            },
        );
        if largest.is_nan() { f64::INFINITY } else { largest }
    }
}

#[inline(always)]
fn rescale<T: Copy + Into<f64>>(values: &[T], centre: f64, factor: f64, out: &mut [f64]) {
    for (out, &value) in out.iter_mut().zip(values) {
        *out = (value.into() - centre) * factor;
    }
}

/// The observed points of a signal: those that are not NaN and have a positive weight.
///
/// All positions in this module's siblings count observed points only.
pub struct Signal<'a> {
    values: Values<'a>,
    weights: Option<&'a [f64]>,
    /// For each unbroken run of observed points, its first position and its first input index.
    runs: Vec<(usize, usize)>,
    len: usize,
    pub centre: f64,
    pub magnitude: f64,
    pub mean_weight: f64,
}

/// What one chunk of the input holds.
#[derive(Default)]
struct Survey {
    runs: Vec<Range<usize>>,
    magnitude: f64,
    weight: f64,
}

fn survey(values: Values, weights: Option<&[f64]>, range: Range<usize>) -> Result<Survey> {
    let magnitude = values.magnitude(range.clone());
    if magnitude.is_finite() && weights.is_none() {
        return Ok(Survey { weight: range.len() as f64, runs: vec![range], magnitude });
    }
    let mut found = Survey::default();
    for index in range {
        let (value, weight) = (values.get(index), weights.map_or(1.0, |weights| weights[index]));
        if !(0.0..f64::INFINITY).contains(&weight) {
            refuse!("weights must be finite and not negative, but weights[{index}] is {weight}");
        }
        if value.is_nan() || weight == 0.0 {
            continue;
        }
        if value.is_infinite() {
            refuse!("y must not be infinite, but y[{index}] is {value}; use NaN for a missing point");
        }
        found.magnitude = max(found.magnitude, value.abs());
        found.weight += weight;
        match found.runs.last_mut() {
            Some(run) if run.end == index => run.end += 1,
            _ => memory::push(&mut found.runs, index..index + 1)?,
        }
    }
    Ok(found)
}

impl<'a> Signal<'a> {
    pub fn new(runtime: &Runtime, values: Values<'a>, weights: Option<&'a [f64]>) -> Result<Self> {
        if let Some(weights) = weights.filter(|weights| weights.len() != values.len()) {
            refuse!("weights has length {}, but y has length {}", weights.len(), values.len());
        }
        let surveys = runtime
            .map_ranges(values.len(), 8 * CHUNK, no_workspace, |_, range| survey(values, weights, range))?;
        let (mut runs, mut len) = (Vec::new(), 0);
        for run in surveys.iter().flat_map(|survey| &survey.runs) {
            memory::push(&mut runs, (len, run.start))?;
            len += run.len();
        }
        if len == 0 {
            refuse!("y has no usable point: all its values are NaN or have zero weights");
        }
        let magnitude = surveys.iter().map(|survey| survey.magnitude).fold(0.0, max);
        let mean_weight = surveys.iter().map(|survey| survey.weight).sum::<f64>() / len as f64;
        if magnitude > 1e300 || !mean_weight.is_normal() {
            refuse!("y or weights is too near the limits of floating point; rescale it");
        }
        let mut signal = Self { values, weights, runs, len, centre: 0.0, magnitude, mean_weight };
        let [first, middle, last] =
            [0, len / 2, len - 1].map(|position| values.get(signal.input_index(position)));
        signal.centre = median_of_three(first, middle, last);
        Ok(signal)
    }

    pub fn count(&self) -> usize {
        self.len
    }

    fn run_of(&self, position: usize) -> usize {
        self.runs.partition_point(|run| run.0 <= position) - 1
    }

    pub fn input_index(&self, position: usize) -> usize {
        let (first, index) = self.runs[self.run_of(position)];
        index + position - first
    }

    /// The signal in units of the noise of a point of mean weight.
    pub fn standardised(&self, sigma: f64, clip: Option<f64>) -> View<'_> {
        View { signal: self, unit: sigma / self.mean_weight.sqrt(), clip }
    }
}

#[inline(always)]
fn median_of_three(a: f64, b: f64, c: f64) -> f64 {
    max(min(a, b), min(max(a, b), c))
}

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
    pub signal: &'a Signal<'a>,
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

impl View<'_> {
    pub fn count(&self) -> usize {
        self.signal.len
    }

    #[inline(always)]
    fn append(&self, source: Values, range: Range<usize>, centre: f64, factor: f64, out: &mut Vec<f64>) {
        let runs = &self.signal.runs;
        let (mut run, mut position) = (self.signal.run_of(range.start), range.start);
        while position < range.end {
            let end = runs.get(run + 1).map_or(range.end, |next| next.0.min(range.end));
            let index = runs[run].1 + position - runs[run].0;
            source.append(index..index + end - position, centre, factor, out);
            (run, position) = (run + 1, end);
        }
    }

    /// Reads a range of at most a few chunks.
    pub fn read(&self, range: Range<usize>, piece: &mut Piece) {
        simd::dispatch(
            #[inline(always)]
            || {
                let signal = self.signal;
                if piece.weighted || signal.weights.is_some() {
                    piece.weights.clear();
                }
                piece.weighted = signal.weights.is_some();
                match signal.weights {
                    Some(weights) => {
                        let factor = signal.mean_weight.recip();
                        self.append(Values::Double(weights), range.clone(), 0.0, factor, &mut piece.weights);
                        // Ratios beyond this would overflow the sums, and such a point counts for nothing.
                        piece.weights.iter_mut().for_each(|weight| *weight = max(*weight, 1e-100));
                    }
                    None => piece.weights.resize(range.len(), 1.0),
                }
                piece.clipped = 0;
                match self.clip {
                    Some(radius) if signal.len >= 3 => self.read_clipped(range, radius, piece),
                    _ => {
                        piece.values.clear();
                        self.append(
                            signal.values,
                            range,
                            signal.centre,
                            self.unit.recip(),
                            &mut piece.values,
                        );
                    }
                }
            },
        )
    }

    #[inline(always)]
    fn read_clipped(&self, range: Range<usize>, radius: f64, piece: &mut Piece) {
        let (signal, len) = (self.signal, range.len());
        // An end point takes the median of the three outermost points.
        let before = range.start.checked_sub(1).unwrap_or(2);
        let after = if range.end < signal.len { range.end } else { signal.len - 3 };
        piece.unclipped.clear();
        piece.flanked_weights.clear();
        for part in [before..before + 1, range, after..after + 1] {
            if let Some(weights) = signal.weights {
                self.append(
                    Values::Double(weights),
                    part.clone(),
                    0.0,
                    signal.mean_weight.recip(),
                    &mut piece.flanked_weights,
                );
            }
            self.append(signal.values, part, signal.centre, self.unit.recip(), &mut piece.unclipped);
        }
        piece.values.resize(len, 0.0);
        let (left, own, right) =
            (&piece.unclipped[..len], &piece.unclipped[1..len + 1], &piece.unclipped[2..len + 2]);
        let (values, around) = (&mut piece.values[..len], [left, own, right]);
        if signal.weights.is_none() {
            piece.clipped = clip(around, values, |_, _| radius);
            return;
        }
        let [before, own, after] = [0, 1, 2].map(|shift| &piece.flanked_weights[shift..][..len]);
        // A precise point is no outlier for differing from a noisy neighbour.
        piece.clipped = clip(around, values, |i, from_left| {
            let (before, after) = (before[i], after[i]);
            radius / min(own[i], if from_left { before } else { after }).sqrt()
        });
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
