//! The O(n) recursion for first differences.
//!
//! The paper's recursion forms 1 - b, which cancels when lam w is large. This one carries the
//! variance of the running mean forward, as a Kalman filter does, and so only adds positive terms.
//! It reads differences of y and gives differences of the fit, so an offset in y costs no digits.

mod filters;
mod lanes;
mod merging;
mod single;
#[cfg(test)]
mod tests;

pub use lanes::Lanes;
pub use merging::MergingChain;
pub use single::{Chain, WeightedChain};
