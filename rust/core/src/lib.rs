//! L0-penalised estimation by the adaptive ridge of Frommlet and Nuel.
//!
//! Modules depend on each other in one direction: `selection`, `segmentation` -> `ar` -> `ridge`
//! -> `contrasts`, `penalties` -> `designs` -> `linalg` -> `runtime`.

pub mod ar;
pub mod contrasts;
pub mod designs;
mod error;
pub mod linalg;
pub mod penalties;
pub mod ridge;
pub mod runtime;
pub mod segmentation;
pub mod selection;
#[cfg(test)]
mod testing;

pub use error::{Error, Result};
pub use faer::{Mat, MatRef};
