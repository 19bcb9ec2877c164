//! Borrowed numbers, which may be a column of a matrix.

use crate::runtime::simd::{self, max};
use std::ops::Range;

#[derive(Clone, Copy)]
enum Numbers<'a> {
    Single(&'a [f32]),
    Double(&'a [f64]),
}

/// Every `stride`-th number, from the first on.
#[derive(Clone, Copy)]
pub struct Values<'a> {
    numbers: Numbers<'a>,
    stride: usize,
}

impl<'a> Values<'a> {
    pub fn of(numbers: &'a [f64]) -> Self {
        Self::double(numbers, 1)
    }

    pub fn double(numbers: &'a [f64], stride: usize) -> Self {
        Self { numbers: Numbers::Double(numbers), stride }
    }

    pub fn single(numbers: &'a [f32], stride: usize) -> Self {
        Self { numbers: Numbers::Single(numbers), stride }
    }

    pub fn count(&self) -> usize {
        match self.numbers {
            Numbers::Single(numbers) => numbers.len().div_ceil(self.stride),
            Numbers::Double(numbers) => numbers.len().div_ceil(self.stride),
        }
    }

    pub(super) fn get(&self, index: usize) -> f64 {
        match self.numbers {
            Numbers::Single(numbers) => numbers[index * self.stride].into(),
            Numbers::Double(numbers) => numbers[index * self.stride],
        }
    }

    /// Fills `out` with `(value - centre) * factor`, for the values from `first` on.
    #[inline(always)]
    pub(super) fn read(&self, first: usize, centre: f64, factor: f64, out: &mut [f64]) {
        match self.numbers {
            Numbers::Single(numbers) => {
                rescale(&numbers[first * self.stride..], self.stride, centre, factor, out)
            }
            Numbers::Double(numbers) => {
                rescale(&numbers[first * self.stride..], self.stride, centre, factor, out)
            }
        }
    }

    /// The largest magnitude in `range`, if the values lie together and are all finite.
    pub(super) fn finite_magnitude(&self, range: Range<usize>) -> Option<f64> {
        // Without the sign, floats order as their bits do, and integer maxima vectorise.
        let largest = || {
            simd::dispatch(
                #[inline(always)]
                || match self.numbers {
                    Numbers::Single(numbers) => {
                        let bits =
                            numbers[range].iter().fold(0, |top, value| max(top, value.abs().to_bits()));
                        f64::from(f32::from_bits(bits))
                    }
                    Numbers::Double(numbers) => {
                        let high = numbers[range]
                            .iter()
                            .fold(0, |top, value| max(top, (value.abs().to_bits() >> 32) as u32));
                        f64::from_bits(u64::from(high) << 32)
                    }
                },
            )
        };
        (self.stride == 1).then(largest).filter(|largest| largest.is_finite())
    }
}

#[inline(always)]
fn rescale<T: Copy + Into<f64>>(numbers: &[T], stride: usize, centre: f64, factor: f64, out: &mut [f64]) {
    let scaled = |value: &T| ((*value).into() - centre) * factor;
    if stride == 1 {
        out.iter_mut().zip(numbers).for_each(|(out, value)| *out = scaled(value));
    } else {
        out.iter_mut().zip(numbers.iter().step_by(stride)).for_each(|(out, value)| *out = scaled(value));
    }
}
