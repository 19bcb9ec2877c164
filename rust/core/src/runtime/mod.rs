//! What every long computation needs from the machine: threads, interruption, memory and SIMD.

pub mod memory;
mod placement;
pub mod simd;
mod threads;

pub use threads::{Runtime, no_workspace, tiles};
