//! Solvers of the weighted ridge problem: minimise C(beta) + lam * sum_j w_j (D beta)_j^2.

pub mod chain;
pub mod dense;
mod dual;
pub mod grouped;
pub mod newton;
pub mod signal;
mod singular;
pub mod smooth;
pub mod stack;
mod weighted;

pub use weighted::{KeepsCoefficients, Real, State, WeightedRidge};
