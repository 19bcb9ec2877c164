//! Two designs with the same rows, as one.

use super::design::Scaling;
use super::design::{Design, Moments};
use crate::Result;
use crate::runtime::{Runtime, memory};
use faer::{Mat, MatRef};
use std::ops::Range;

/// A large design, and then a few more columns.
pub struct Beside<'a> {
    pub main: Box<dyn Design + 'a>,
    pub extra: Box<dyn Design + 'a>,
}

fn stacked(upper: Mat<f64>, lower: Mat<f64>) -> Result<Mat<f64>> {
    let split = upper.nrows();
    memory::matrix(split + lower.nrows(), upper.ncols(), |j, k| match j < split {
        true => upper[(j, k)],
        false => lower[(j - split, k)],
    })
}

impl Design for Beside<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.main.shape().0, self.main.shape().1 + self.extra.shape().1)
    }

    fn allowance(&self) -> usize {
        let (rows, columns) = self.extra.shape();
        self.main.allowance() + rows * columns * size_of::<f64>()
    }

    fn tile_rows(&self) -> usize {
        self.main.tile_rows()
    }

    fn is_compute_bound(&self) -> bool {
        self.main.is_compute_bound()
    }

    fn row(&self, row: usize) -> Result<Vec<f64>> {
        memory::concat(vec![self.main.row(row)?, self.extra.row(row)?])
    }

    fn entries(&self, column: usize) -> Option<(&[i32], &[f64])> {
        (column < self.main.shape().1).then(|| self.main.entries(column)).flatten()
    }

    fn gather(&self, rows: Range<usize>, columns: &[usize], out: &mut [&mut [f64]]) -> Result<()> {
        let split = self.main.shape().1;
        for (design, own) in [(&self.main, 0..split), (&self.extra, split..usize::MAX)] {
            let wanted = columns.iter().zip(out.iter_mut()).filter(|(j, _)| own.contains(j));
            let (places, mut targets): (Vec<usize>, Vec<&mut [f64]>) =
                wanted.map(|(j, out)| (j - own.start, &mut **out)).unzip();
            if !places.is_empty() {
                design.gather(rows.clone(), &places, &mut targets)?;
            }
        }
        Ok(())
    }

    fn moments(
        &self,
        runtime: &Runtime,
        shifts: &[f64],
        weights: &[f64],
        vector: &[f64],
    ) -> Result<Vec<Moments>> {
        let (main, extra) = shifts.split_at(self.main.shape().1);
        memory::concat(vec![
            self.main.moments(runtime, main, weights, vector)?,
            self.extra.moments(runtime, extra, weights, vector)?,
        ])
    }

    fn cross(&self, runtime: &Runtime, vectors: MatRef<f64>) -> Result<Mat<f64>> {
        stacked(self.main.cross(runtime, vectors)?, self.extra.cross(runtime, vectors)?)
    }

    fn rough_cross(
        &self,
        runtime: &Runtime,
        scaling: &Scaling,
        vectors: MatRef<f64>,
        weights: Option<&[f64]>,
    ) -> Result<Option<Mat<f64>>> {
        let part = |design: &dyn Design, first: usize| {
            let own = |values: &[f64]| memory::copy(&values[first..][..design.shape().1]);
            let scaling = Scaling { centres: own(&scaling.centres)?, factors: own(&scaling.factors)? };
            design.rough_cross(runtime, &scaling, vectors, weights)
        };
        let Some(upper) = part(&*self.main, 0)? else { return Ok(None) };
        part(&*self.extra, upper.nrows())?.map(|lower| stacked(upper, lower)).transpose()
    }
}
