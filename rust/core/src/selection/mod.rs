//! Variable selection.

mod entry;
mod exact;
mod explore;
mod moves;
mod paper;
mod path;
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
