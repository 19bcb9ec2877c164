//! Genotypes at two bits a call, as in a PLINK 1 `.bed`.

mod calls;
mod decoding;
mod matrix;
mod tallies;
#[cfg(test)]
mod tests;

pub use calls::{Calls, Counts};
pub use matrix::Packed;
