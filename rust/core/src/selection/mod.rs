//! Variable selection.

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
mod working_set;

pub use entry::select;
pub use report::{Estimate, Selection};
pub use request::{Method, Request};
