//! Penalty matrices D, and the structure that decides how to solve with them.

mod basis;
mod elimination;
mod first_difference;
mod matrix;

pub use basis::Basis;
pub use elimination::independent_rows;
pub use first_difference::{is_first_difference, is_first_difference_by_coordinates};
pub use matrix::PenaltyMatrix;
