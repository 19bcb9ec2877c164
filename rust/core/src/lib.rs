//! L0-penalised estimation by the adaptive ridge of Frommlet and Nuel.
//!
//! Modules depend on each other in one direction: `segmentation` -> `ar` -> `ridge` -> `linalg`
//! -> `runtime`.

pub mod ar;
mod error;
pub mod linalg;
pub mod ridge;
pub mod runtime;
pub mod segmentation;
#[cfg(test)]
mod testing;

pub use error::{Error, Result};
pub use faer::{Mat, MatRef};
