//! Steps that are too small to report.

use crate::Result;
use crate::runtime::{Runtime, memory};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// One column of one segment. It has no say if its mass is 0.
#[derive(Clone, Copy)]
pub struct Level {
    pub mean: f64,
    pub mass: f64,
    /// The least jump that counts.
    pub bar: f64,
}

impl Level {
    fn join(self, other: Self) -> Self {
        if self.mass == 0.0 || other.mass == 0.0 {
            return if self.mass == 0.0 { other } else { self };
        }
        let mass = self.mass + other.mass;
        let (own, others) = (self.mass / mass, other.mass / mass);
        let bar = match self.bar == other.bar {
            true => self.bar,
            false => (own.sqrt() * self.bar).hypot(others.sqrt() * other.bar),
        };
        Self { mean: own * self.mean + others * other.mean, mass, bar }
    }

    /// The jump to `other`, in bars.
    fn jump(self, other: Self) -> f64 {
        let known = self.mass > 0.0 && other.mass > 0.0 && self.mean != other.mean;
        if known { (self.mean - other.mean).abs() / self.join(other).bar } else { 0.0 }
    }
}

/// Merges the closest neighbours until all differ by their bar in some of the `width` columns. Gives the
/// numbers of the breakpoints that stay.
pub fn large(runtime: &Runtime, mut levels: Vec<Level>, width: usize) -> Result<Vec<usize>> {
    let count = levels.len() / width;
    let jump = |levels: &[Level], left: usize, right: usize| {
        (0..width).map(|j| levels[left * width + j].jump(levels[right * width + j])).fold(0.0, f64::max)
    };
    // A run of merged segments keeps its levels in its first, and is linked to its neighbours.
    let mut previous = memory::collect((0..count).map(|own| own.saturating_sub(1)))?;
    let (mut next, mut starts) = (memory::collect(1..count + 1)?, memory::filled(count, true)?);
    let mut queue = BinaryHeap::from(memory::with_capacity(2 * count)?);
    queue.extend((1..count).map(|right| Reverse((jump(&levels, right - 1, right).to_bits(), right))));
    while let Some(Reverse((size, right))) = queue.pop().filter(|own| f64::from_bits(own.0.0) < 1.0) {
        let left = previous[right];
        if !starts[right] || jump(&levels, left, right).to_bits() != size {
            continue;
        }
        runtime.check()?;
        for j in 0..width {
            levels[left * width + j] = levels[left * width + j].join(levels[right * width + j]);
        }
        (starts[right], next[left]) = (false, next[right]);
        if next[left] < count {
            previous[next[left]] = left;
        }
        for changed in [left, next[left]].into_iter().filter(|own| (1..count).contains(own)) {
            queue.push(Reverse((jump(&levels, previous[changed], changed).to_bits(), changed)));
        }
    }
    memory::collect((1..count).filter(|&own| starts[own]).map(|own| own - 1))
}
