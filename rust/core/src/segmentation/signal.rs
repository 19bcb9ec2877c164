//! A borrowed signal, and where its usable points lie.

use super::clipping::median_of_three;
use super::values::Values;
use crate::runtime::simd::{self, max};
use crate::runtime::{Runtime, memory, no_workspace, tiles};
use crate::{Result, refuse};
use std::ops::Range;

/// Points that one task surveys.
const TASK: usize = 1 << 17;
/// Points that one word of the mask stands for, and words between two stored counts.
const WORD: usize = 64;
const GROUP: usize = 8;
/// Sums of squares of larger values overflow, whatever sigma is.
const LARGEST: f64 = 1e300;

/// The observed points of a signal: those that are not NaN and have a positive weight.
///
/// All positions in this module's siblings count observed points only.
pub struct Survey {
    /// A bit for each point, which is set if it is observed. Empty if all are.
    mask: Vec<u64>,
    /// The observed points before each group of words.
    before: Vec<usize>,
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

/// What one task's part of the input holds. Its mask is empty if all is observed.
#[derive(Default)]
struct Findings {
    mask: Vec<u64>,
    count: usize,
    magnitude: f64,
    weight: f64,
}

fn refuse_point<T>(values: Values, weights: Option<&[f64]>, range: Range<usize>) -> Result<T> {
    for index in range {
        let (value, weight) = (values.get(index), weights.map_or(1.0, |weights| weights[index]));
        if !(0.0..f64::INFINITY).contains(&weight) {
            refuse!("weights must be finite and not negative, but weights[{index}] is {weight}");
        }
        if value.is_infinite() && weight > 0.0 {
            refuse!("y must not be infinite, but y[{index}] is {value}; use NaN for a missing point");
        }
    }
    refuse!("y or weights changed while it was read")
}

/// The sum of the weights, if all are positive and it is finite.
fn positive_sum(weights: &[f64]) -> Option<f64> {
    let sum = simd::dispatch(
        #[inline(always)]
        || simd::sum_pairs(weights, weights, |weight, _| if weight > 0.0 { weight } else { f64::NAN }),
    );
    sum.is_finite().then_some(sum)
}

fn scan(values: Values, weights: Option<&[f64]>, range: Range<usize>) -> Result<Findings> {
    let count = range.len();
    // A gap is seldom alone, so the first points mostly tell whether a quick look can do.
    if values.finite_magnitude(range.start..range.end.min(range.start + GROUP * WORD)).is_some()
        && let Some(weight) = weights.map_or(Some(count as f64), |all| positive_sum(&all[range.clone()]))
        && let Some(magnitude) = values.finite_magnitude(range.clone())
    {
        return Ok(Findings { mask: Vec::new(), count, magnitude, weight });
    }
    let mut mask = memory::with_capacity(count.div_ceil(WORD))?;
    let (mut tops, mut totals, mut invalid) = ([0.0; WORD], [0.0; WORD], false);
    simd::dispatch(
        #[inline(always)]
        || {
            let (mut own, mut own_weights) = ([0.0; WORD], [1.0; WORD]);
            for word in tiles(range.clone(), WORD) {
                values.read(word.start, 0.0, 1.0, &mut own[..word.len()]);
                own[word.len()..].fill(f64::NAN);
                if let Some(weights) = weights {
                    own_weights[..word.len()].copy_from_slice(&weights[word]);
                    for i in 0..WORD {
                        invalid |= !((own_weights[i] >= 0.0) & (own_weights[i] < f64::INFINITY));
                        own[i] = if own_weights[i] > 0.0 { own[i] } else { f64::NAN };
                        totals[i] += if own[i].is_nan() { 0.0 } else { own_weights[i] };
                    }
                }
                let mut bits = 0;
                for i in 0..WORD {
                    // A NaN loses.
                    tops[i] = max(own[i].abs(), tops[i]);
                    bits |= u64::from(!own[i].is_nan()) << i;
                }
                mask.push(bits);
            }
        },
    );
    let magnitude = tops.into_iter().fold(0.0, max);
    if invalid || magnitude.is_infinite() {
        return refuse_point(values, weights, range);
    }
    let observed = mask.iter().map(|word| word.count_ones() as usize).sum();
    Ok(Findings {
        mask: if observed == count { Vec::new() } else { mask },
        count: observed,
        magnitude,
        weight: if weights.is_some() { totals.iter().sum() } else { observed as f64 },
    })
}

impl Survey {
    pub fn new(runtime: &Runtime, values: Values, weights: Option<&[f64]>) -> Result<Self> {
        let len = values.count();
        if let Some(weights) = weights.filter(|weights| weights.len() != len) {
            refuse!("weights has length {}, but y has length {len}", weights.len());
        }
        let parts = runtime.map_ranges(len, TASK, no_workspace, |_, range| scan(values, weights, range))?;
        let count: usize = parts.iter().map(|part| part.count).sum();
        if count == 0 {
            refuse!("y has no usable point: all its values are NaN or have zero weights");
        }
        let magnitude = parts.iter().map(|part| part.magnitude).fold(0.0, max);
        let mean_weight = parts.iter().map(|part| part.weight).sum::<f64>() / count as f64;
        if magnitude > LARGEST || !mean_weight.is_normal() {
            refuse!("y or weights is too near the limits of floating point; rescale it");
        }
        let (mut mask, mut before, mut seen) = (Vec::new(), Vec::new(), 0);
        if count < len {
            mask = memory::with_capacity(len.div_ceil(WORD))?;
            for part in &parts {
                let full = tiles(0..if part.mask.is_empty() { part.count } else { 0 }, WORD);
                mask.extend(
                    full.map(|word| u64::MAX >> (WORD - word.len())).chain(part.mask.iter().copied()),
                );
            }
            before = memory::collect(mask.chunks(GROUP).map(|group| {
                let own: u32 = group.iter().map(|word| word.count_ones()).sum();
                seen += own as usize;
                seen - own as usize
            }))?;
        }
        let mut survey = Self { mask, before, count, centre: 0.0, magnitude, mean_weight };
        let [first, middle, last] =
            [0, count / 2, count - 1].map(|position| values.get(survey.input_index(position)));
        survey.centre = median_of_three(first, middle, last);
        Ok(survey)
    }

    pub(super) fn input_index(&self, position: usize) -> usize {
        if self.mask.is_empty() {
            return position;
        }
        let group = self.before.partition_point(|&before| before <= position) - 1;
        let (mut word, mut rest) = (group * GROUP, (position - self.before[group]) as u32);
        while self.mask[word].count_ones() <= rest {
            (word, rest) = (word + 1, rest - self.mask[word].count_ones());
        }
        word * WORD + (0..rest).fold(self.mask[word], |bits, _| bits & (bits - 1)).trailing_zeros() as usize
    }

    /// The observed points before an input index.
    pub(super) fn position(&self, index: usize) -> usize {
        let word = index / WORD;
        let Some(bits) = self.mask.get(word) else { return index.min(self.count) };
        let whole: u32 = self.mask[word / GROUP * GROUP..word].iter().map(|own| own.count_ones()).sum();
        self.before[word / GROUP] + (whole + (bits & ((1 << (index % WORD)) - 1)).count_ones()) as usize
    }

    /// Fills `out` with `(value - centre) * factor`, for the observed points from position `first` on.
    #[inline(always)]
    pub(super) fn read(&self, source: Values, first: usize, centre: f64, factor: f64, out: &mut [f64]) {
        if self.mask.is_empty() {
            return source.read(first, centre, factor, out);
        }
        let (index, len, mut filled, mut own) = (self.input_index(first), source.count(), 0, [0.0; WORD]);
        let (mut word, mut wanted) = (index / WORD, u64::MAX << (index % WORD));
        while filled < out.len() {
            let mut bits = self.mask[word] & wanted;
            let end = out.len().min(filled + bits.count_ones() as usize);
            if bits == u64::MAX {
                source.read(word * WORD, centre, factor, &mut out[filled..end]);
            } else if bits != 0 {
                source.read(word * WORD, centre, factor, &mut own[..WORD.min(len - word * WORD)]);
                for out in &mut out[filled..end] {
                    *out = own[bits.trailing_zeros() as usize % WORD];
                    bits &= bits.wrapping_sub(1);
                }
            }
            (word, wanted, filled) = (word + 1, u64::MAX, end);
        }
    }
}
