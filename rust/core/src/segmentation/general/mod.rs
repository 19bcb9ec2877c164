//! Fits of a signal under any penalty matrix and any contrast.
//!
//! A support is a set of rows of D that may be non-zero. It is charged for the dimensions that it
//! adds to the null space of D.

mod graphs;
mod parallel;
mod search;
mod splines;
mod structure;
mod unstructured;

pub use search::{SignalFit, fit};
