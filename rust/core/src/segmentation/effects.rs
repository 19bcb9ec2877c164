//! Smooth effects of covariates: a sum of broken lines, fitted together with a level for each segment.

use crate::runtime::{Runtime, memory, no_workspace};
use crate::{Result, refuse};

/// Rows that one task evaluates.
const TASK: usize = 1 << 16;

/// A covariate with the increasing knots of its line. The line is flat beyond them.
pub struct Term<'a> {
    pub values: &'a [f64],
    pub knots: &'a [f64],
}

impl Term<'_> {
    /// The knot before a row's value, and the share of the way to the next.
    #[inline(always)]
    fn place(&self, row: usize) -> (usize, f64) {
        let (value, knots) = (self.values[row], self.knots);
        let knot = knots[1..knots.len() - 1].partition_point(|&knot| knot <= value);
        (knot, ((value - knots[knot]) / (knots[knot + 1] - knots[knot])).clamp(0.0, 1.0))
    }
}

/// The terms' coefficients are the heights at their knots, one term after the other.
pub struct Effects<'a> {
    terms: Vec<Term<'a>>,
    rows: usize,
    size: usize,
}

/// The normal equations of the coefficients, once the segments' levels are eliminated.
pub struct Equations {
    pub gram: Vec<f64>,
    pub side: Vec<f64>,
}

impl<'a> Effects<'a> {
    pub fn new(terms: Vec<Term<'a>>) -> Result<Self> {
        let rows = terms.first().map_or(0, |term| term.values.len());
        if terms.iter().any(|term| term.values.len() != rows || term.knots.len() < 2) {
            refuse!("each covariate needs a value for each row, and two knots");
        }
        Ok(Self { rows, size: terms.iter().map(|term| term.knots.len()).sum(), terms })
    }

    /// The entries of a row of the design, by column.
    #[inline(always)]
    fn entries(&self, row: usize) -> impl Iterator<Item = [(usize, f64); 2]> {
        self.terms.iter().scan(0, move |first, term| {
            let (knot, share) = term.place(row);
            let column = *first + knot;
            *first += term.knots.len();
            Some([(column, 1.0 - share), (column + 1, share)])
        })
    }

    /// Weighted least squares of `targets`, with a free level between each pair of `bounds`.
    pub fn equations(
        &self,
        runtime: &Runtime,
        targets: &[f64],
        weights: &[f64],
        bounds: &[usize],
    ) -> Result<Equations> {
        let size = self.size;
        let (mut gram, mut side) = (memory::filled(size * size, 0.0)?, vec![0.0; size]);
        let (mut entries, mut sums) = (Vec::new(), vec![0.0; size]);
        for ends in bounds.windows(2) {
            runtime.check()?;
            let (mut mass, mut total) = (0.0, 0.0);
            sums.fill(0.0);
            for row in ends[0]..ends[1] {
                entries.clear();
                self.entries(row).for_each(|pair| entries.extend(pair));
                (mass, total) = (mass + weights[row], total + weights[row] * targets[row]);
                for (count, &(column, entry)) in entries.iter().enumerate() {
                    let (weighted, line) = (weights[row] * entry, &mut gram[column * size..][..size]);
                    entries[..=count].iter().for_each(|&(other, own)| line[other] += weighted * own);
                    sums[column] += weighted;
                    side[column] += weighted * targets[row];
                }
            }
            for column in (0..size).filter(|&column| sums[column] > 0.0) {
                let mean = sums[column] / mass;
                side[column] -= mean * total;
                (0..=column).for_each(|other| gram[column * size + other] -= mean * sums[other]);
            }
        }
        for column in 0..size {
            (0..column).for_each(|other| gram[other * size + column] = gram[column * size + other]);
        }
        Ok(Equations { gram, side })
    }

    /// The sum of the effects in each row.
    pub fn evaluate(&self, runtime: &Runtime, coefficients: &[f64]) -> Result<Vec<f64>> {
        memory::concat(runtime.map_ranges(self.rows, TASK, no_workspace, |_, rows| {
            let (mut sums, mut heights) = (memory::filled(rows.len(), 0.0)?, coefficients);
            for term in &self.terms {
                for (sum, row) in sums.iter_mut().zip(rows.clone()) {
                    let (knot, share) = term.place(row);
                    *sum += heights[knot] + share * (heights[knot + 1] - heights[knot]);
                }
                heights = &heights[term.knots.len()..];
            }
            Ok(sums)
        })?)
    }
}

/// The mean of the values within `reach` rows of each, as far as there are any.
pub fn running_means(values: &[f64], reach: usize) -> Result<Vec<f64>> {
    let (mut first, mut last, mut sum) = (0, 0, 0.0);
    memory::collect((0..values.len()).map(|row| {
        while last < values.len().min(row + reach + 1) {
            (sum, last) = (sum + values[last], last + 1);
        }
        if row > reach {
            (sum, first) = (sum - values[first], first + 1);
        }
        sum / (last - first) as f64
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn running_means_shorten_at_the_ends() -> Result<()> {
        assert_eq!(running_means(&[1.0, 5.0, 0.0, 7.0], 1)?, [3.0, 2.0, 4.0, 3.5]);
        Ok(())
    }

    #[test]
    fn exact_effects_solve_their_equations_whatever_the_levels() -> Result<()> {
        let runtime = Runtime::with_threads(1);
        let column = |step: f64| (0..90).map(|row| (f64::from(row) * step).sin()).collect::<Vec<_>>();
        let (first, second, weights) = (column(1.3), column(0.4), column(0.03));
        let terms = [(&first, &[-0.9, 0.1, 0.8][..]), (&second, &[-1.0, 1.0])];
        let effects = Effects::new(terms.map(|(values, knots)| Term { values, knots }).into())?;
        let heights = [0.3, -1.0, 2.0, 0.5, 0.7];
        let mut targets = effects.evaluate(&runtime, &heights)?;
        assert!((targets[0] - (0.3 - 0.9 * 1.3 + 0.6)).abs() < 1e-12);
        targets[40..].iter_mut().for_each(|target| *target += 7.0);
        let Equations { gram, side } = effects.equations(&runtime, &targets, &weights, &[0, 40, 90])?;
        for (line, side) in gram.chunks(5).zip(side) {
            assert!(side.abs() > 0.01 && (crate::linalg::dot(line, &heights) - side).abs() < 1e-9);
        }
        Ok(())
    }
}
