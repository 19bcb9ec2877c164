//! Segmentation of channels under any contrasts.
//!
//! Channels with sufficient statistics are searched by their own loss from the start. For the others, least
//! squares on a quadratic approximation proposes segments, and the loss itself chooses among them.

mod anchored;
mod channel;
mod counts;
mod entry;
mod levels;
mod neighbourhood;
mod pool;
mod tabulated;
mod turns;
mod working;

pub use channel::Channel;
pub(super) use entry::losses_of;
pub use entry::{refit, segment};
pub use pool::{Bearings, Pilot};
