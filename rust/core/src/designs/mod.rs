//! Design matrices, behind the few operations that the search needs. All sums are in float64.

mod beside;
mod block;
mod dense;
mod design;
mod kernels;
mod many;
mod packed;
mod passes;
mod rough;
mod sparse;
mod standardised;
mod store;
mod strips;
mod thin;

pub use beside::Beside;
pub use block::Block;
pub use dense::{Dense, Entry};
pub use design::{Design, Moments, Scaling};
pub use packed::{Calls, Counts, Packed};
pub use sparse::Sparse;
pub use standardised::Standardised;
