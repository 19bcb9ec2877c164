//! What the search asks of a penalty matrix.

use crate::Result;
use crate::runtime::Runtime;

/// By then the adaptive ridge has decided all but a few rows.
const RIDGE_STEPS: usize = 30;

/// A least-squares problem that approximates the contrast.
pub struct Working {
    pub weights: Vec<f64>,
    pub targets: Vec<f64>,
}

/// What the structure of D makes possible.
pub trait Structure {
    /// The fit with D beta = 0 outside `rows`.
    fn project(&mut self, runtime: &Runtime, rows: &[usize], data: &Working) -> Result<Vec<f64>>;

    /// The rows that are free in effect, the dimension, and what the search charges beyond it.
    fn measure(&self, runtime: &Runtime, rows: Vec<usize>) -> Result<(Vec<usize>, usize, f64)>;

    /// A better support near `rows`, if the structure has local moves.
    fn improve(
        &self,
        runtime: &Runtime,
        rows: &[usize],
        data: &Working,
        penalty: f64,
    ) -> Result<Option<Vec<usize>>>;

    /// The penalty over lam, for each run of the adaptive ridge that should propose a support.
    fn scales(&self) -> Vec<f64>;

    /// The most steps of each such run. Local moves can finish what it leaves undecided.
    fn steps(&self) -> usize {
        RIDGE_STEPS
    }
}
