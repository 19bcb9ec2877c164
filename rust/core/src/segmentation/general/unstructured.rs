//! Matrices that are neither a graph nor differences.

use super::structure::{Linearised, Structure};
use crate::Result;
use crate::penalties::independent_rows;
use crate::ridge::signal::Smoother;
use crate::runtime::{Runtime, memory};

/// Times the heaviest weight. Any stiffer, and dependent rows would turn their rounding errors into
/// constraints.
const RIGID: f64 = 1e22;
/// Without local moves, only a fine path finds the support. It starts where nearly all is kept, and
/// ends where lam is about the penalty, in steps of sqrt(2).
const FIRST_SCALE: f64 = 96.0;
const SCALES: i32 = 14;

/// The ridge solver enforces the zeros, and only the path varies the support.
pub struct Unstructured<'a>(pub Smoother<'a>);

impl Structure for Unstructured<'_> {
    fn project(&mut self, runtime: &Runtime, rows: &[usize], data: &Linearised) -> Result<Vec<f64>> {
        let (matrix, heaviest) = (self.0.matrix, data.weights.iter().copied().fold(0.0, f64::max));
        let stiff =
            |row| (RIGID * heaviest / matrix.row(row).map(|entry| entry.1 * entry.1).sum::<f64>()).min(1e200);
        let mut stiffness = memory::collect((0..matrix.rows()).map(stiff))?;
        rows.iter().for_each(|&row| stiffness[row] = 0.0);
        self.0.solve(runtime, &stiffness, &data.weights, &data.targets)
    }

    fn measure(&mut self, runtime: &Runtime, rows: Vec<usize>) -> Result<(Vec<usize>, usize, f64)> {
        let matrix = &self.0.matrix;
        let bound = (0..matrix.rows()).filter(|row| rows.binary_search(row).is_err());
        let dimension = matrix.columns - independent_rows(runtime, matrix, bound)?.len();
        Ok((rows, dimension, 0.0))
    }

    fn improve(&mut self, _: &Runtime, _: &[usize], _: &Linearised, _: f64) -> Result<Option<Vec<usize>>> {
        Ok(None)
    }

    fn scales(&self) -> Vec<f64> {
        (0..SCALES).map(|step| FIRST_SCALE * 0.5f64.powf(0.5 * f64::from(step))).collect()
    }
}
