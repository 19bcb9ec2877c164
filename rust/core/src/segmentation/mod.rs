//! Segmentation of channels into constant pieces.

mod cells;
mod costs;
pub mod drift;
pub mod effects;
mod envelope;
mod fixed_count;
pub mod general;
mod hull;
pub mod joint;
pub mod likelihood;
mod loss;
pub mod noise;
mod paper;
mod partition;
mod pelt;
mod refined;
mod request;
mod scan;
mod screen;
mod segmenter;
mod sieve;
mod signal;
pub mod stabiliser;
mod summaries;
mod values;
mod view;

pub use request::{Cut, Goals, Method, Options, SHORT};
pub use segmenter::Segmenter;
pub use signal::{Signal, Survey};
pub use summaries::Summaries;
pub use values::Values;
pub use view::{CLIP_RADIUS, outliers};
