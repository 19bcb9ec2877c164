//! Least squares on a run of rows, for a Gaussian channel beside channels under other losses.

use super::sufficient::{Sufficient, add_formula};
use std::ops::Range;

/// A summary holds the precision and the weighted sum, around the first value so that no digits are lost.
pub struct Means<'a> {
    pub y: &'a [f64],
    pub weights: Option<&'a [f64]>,
    pub sigma: f64,
}

impl Means<'_> {
    #[inline(always)]
    fn point(&self, row: usize) -> (f64, f64) {
        ((self.y[row] - self.y[0]) * self.sigma.recip(), self.weights.map_or(1.0, |weights| weights[row]))
    }
}

impl Sufficient for Means<'_> {
    fn size(&self) -> usize {
        2
    }

    fn predictors(&self) -> usize {
        1
    }

    fn summarise(&self, bounds: &[usize], out: &mut [f64], stride: usize) {
        for (run, ends) in bounds.windows(2).enumerate() {
            let points = (ends[0]..ends[1]).map(|row| self.point(row));
            let sums = points.fold([0.0; 2], |[mass, sum], (y, weight)| [mass + weight, sum + weight * y]);
            out[run * stride..][..2].copy_from_slice(&sums);
        }
    }

    fn add_costs(&self, summaries: &[f64], stride: usize, out: &mut [f64]) {
        let cost = |mass: f64, sum: f64| if mass > 0.0 { -sum * sum / mass } else { 0.0 };
        add_formula(summaries, stride, out, |own| (own[0], own[1]), cost)
    }

    fn levels(&self, summary: &[f64], out: &mut [f64]) {
        out[0] = self.y[0] + if summary[0] > 0.0 { self.sigma * summary[1] / summary[0] } else { 0.0 };
    }

    fn stabilise(&self, _: usize, rows: Range<usize>, values: &mut [f64], weights: &mut [f64]) {
        rows.enumerate().for_each(|(i, row)| (values[i], weights[i]) = self.point(row));
    }
}
