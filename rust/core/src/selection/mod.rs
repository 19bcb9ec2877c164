//! Variable selection.

mod bounded;
mod covering;
mod credible;
mod entry;
mod exact;
mod explore;
mod interior;
mod leftover;
mod limit;
mod messages;
mod moves;
mod paper;
mod path;
mod pilot;
mod predictors;
mod problem;
mod products;
mod prospects;
mod refined;
mod refit;
mod renewal;
mod report;
mod request;
mod scoring;
mod sketch;
mod stepwise;
mod sweep;
mod table;
mod vicinity;
mod working_set;

pub use credible::Credibility;
pub use entry::select;
pub use leftover::Leftover;
pub use pilot::row_sizes;
pub use report::{Estimate, Selection};
pub use request::{Earlier, Method, Request};
