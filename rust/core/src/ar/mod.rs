//! The adaptive ridge iteration.

mod iteration;
pub mod path;
mod weights;

pub use iteration::{Outcome, Settings, iterate, unobserved};
pub use weights::WeightRule;
