//! A borrowed signal, and where its usable points lie.

use crate::runtime::simd::{self, max, min};
use crate::runtime::{Runtime, memory, no_workspace};
use crate::{Result, refuse};
use std::ops::Range;

/// Points that one task surveys.
const TASK: usize = 1 << 17;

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
    pub(super) fn append(&self, range: Range<usize>, centre: f64, factor: f64, out: &mut Vec<f64>) {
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
pub struct Survey {
    /// For each unbroken run of observed points, its first position and its first input index.
    pub(super) runs: Vec<(usize, usize)>,
    pub count: usize,
    pub(super) centre: f64,
    pub(super) magnitude: f64,
    pub(super) mean_weight: f64,
}

/// Arrays with the survey that was made of them.
#[derive(Clone, Copy)]
pub struct Signal<'a> {
    pub values: Values<'a>,
    pub weights: Option<&'a [f64]>,
    pub survey: &'a Survey,
}

/// What one chunk of the input holds.
#[derive(Default)]
struct Chunk {
    runs: Vec<Range<usize>>,
    magnitude: f64,
    weight: f64,
}

fn scan(values: Values, weights: Option<&[f64]>, range: Range<usize>) -> Result<Chunk> {
    let magnitude = values.magnitude(range.clone());
    if magnitude.is_finite() && weights.is_none() {
        return Ok(Chunk { weight: range.len() as f64, runs: vec![range], magnitude });
    }
    let mut found = Chunk::default();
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

impl Survey {
    pub fn new(runtime: &Runtime, values: Values, weights: Option<&[f64]>) -> Result<Self> {
        if let Some(weights) = weights.filter(|weights| weights.len() != values.len()) {
            refuse!("weights has length {}, but y has length {}", weights.len(), values.len());
        }
        let chunks =
            runtime.map_ranges(values.len(), TASK, no_workspace, |_, range| scan(values, weights, range))?;
        let (mut runs, mut len) = (Vec::new(), 0);
        for run in chunks.iter().flat_map(|chunk| &chunk.runs) {
            memory::push(&mut runs, (len, run.start))?;
            len += run.len();
        }
        if len == 0 {
            refuse!("y has no usable point: all its values are NaN or have zero weights");
        }
        let magnitude = chunks.iter().map(|chunk| chunk.magnitude).fold(0.0, max);
        let mean_weight = chunks.iter().map(|chunk| chunk.weight).sum::<f64>() / len as f64;
        if magnitude > 1e300 || !mean_weight.is_normal() {
            refuse!("y or weights is too near the limits of floating point; rescale it");
        }
        let mut survey = Self { runs, count: len, centre: 0.0, magnitude, mean_weight };
        let [first, middle, last] =
            [0, len / 2, len - 1].map(|position| values.get(survey.input_index(position)));
        survey.centre = median_of_three(first, middle, last);
        Ok(survey)
    }

    pub(super) fn run_of(&self, position: usize) -> usize {
        self.runs.partition_point(|run| run.0 <= position) - 1
    }

    pub(super) fn input_index(&self, position: usize) -> usize {
        let (first, index) = self.runs[self.run_of(position)];
        index + position - first
    }
}

#[inline(always)]
pub(super) fn median_of_three(a: f64, b: f64, c: f64) -> f64 {
    max(min(a, b), min(max(a, b), c))
}
