//! Variable selection.

mod credible;
mod entry;
mod exact;
mod explore;
mod interior;
mod limit;
mod moves;
mod paper;
mod path;
mod predictors;
mod problem;
mod products;
mod refined;
mod refit;
mod renewal;
mod report;
mod request;
mod scoring;
mod stepwise;
mod sweep;
mod table;
mod vicinity;
mod working_set;

pub use credible::Credibility;
pub use entry::select;
pub use report::{Estimate, Selection};
pub use request::{Method, Request};
