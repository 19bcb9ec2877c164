//! Differences of a higher order: splines whose knots are added, moved, merged and dropped.
//!
//! Row j of D is a knot between the states at points j and j + 1. Here a knot is called j + 1.

mod filter;
mod knots;
mod long;
mod points;
mod rearrange;
mod span;

pub use knots::spline;
