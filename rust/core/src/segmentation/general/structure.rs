//! What the search asks of a penalty matrix.

use crate::Result;
use crate::runtime::{Runtime, memory};

/// From this many points on, the ridge and whole passes of local moves take more than half a second.
/// Splines and graphs with many cycles then have a search that works on blocks.
pub const LARGE: usize = 20_000;
/// By then the adaptive ridge has decided all but a few rows.
const RIDGE_STEPS: usize = 30;

/// A least-squares problem that approximates the contrast.
pub struct Linearised {
    pub weights: Vec<f64>,
    pub targets: Vec<f64>,
}

/// What the structure of D makes possible.
pub trait Structure {
    /// The fit with D beta = 0 outside `rows`.
    fn project(&mut self, runtime: &Runtime, rows: &[usize], data: &Linearised) -> Result<Vec<f64>>;

    /// The rows that are free in effect, the dimension, and what the search charges beyond it.
    fn measure(&mut self, runtime: &Runtime, rows: Vec<usize>) -> Result<(Vec<usize>, usize, f64)>;

    /// A better support near `rows`, if the structure has local moves.
    fn improve(
        &mut self,
        runtime: &Runtime,
        rows: &[usize],
        data: &Linearised,
        penalty: f64,
    ) -> Result<Option<Vec<usize>>>;

    /// For each point, the level that it would take if a border passed over it, or else its own. A
    /// structure that tells them has a `polish`.
    fn rivals(&self, _levels: &[f64]) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    /// The support after moves that only give points their rival levels.
    fn polish(&mut self, _: &Runtime, rows: &[usize], _: &Linearised, _penalty: f64) -> Result<Vec<usize>> {
        memory::copy(rows)
    }

    /// The penalty over lam, for each run of the adaptive ridge that should propose a support.
    /// There is none if the local moves propose for themselves.
    fn scales(&self) -> Vec<f64>;

    /// The most steps of each such run. Local moves can finish what it leaves undecided.
    fn steps(&self) -> usize {
        RIDGE_STEPS
    }
}
