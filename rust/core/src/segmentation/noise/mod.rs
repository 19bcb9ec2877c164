//! Robust estimates of the noise, pooled over any number of signals.

mod correlation;
mod estimate;
mod sampling;

pub use estimate::{Noise, estimate};
pub use sampling::{MEDIAN_MAGNITUDE, median, medians};
