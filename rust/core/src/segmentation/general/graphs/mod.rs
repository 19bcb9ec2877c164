//! Matrices whose rows are the edges of a graph, so that a fit is constant on regions.
//!
//! A region costs one penalty, whatever its shape. On a graph with cycles that alone would reward
//! two interlocking regions that sort the noise by its sign. So the search also charges for each cut
//! edge beyond those that the regions' number requires; on a tree there are none.

mod borders;
mod graph;
mod invasion;
mod mesh;
mod mosaic;
mod partition;
mod recutting;
mod regions;

pub use graph::Graph;
pub use mesh::Mesh;
