//! A loss that is given as a table: each row holds some sites, and each class of site has a curve.
//!
//! The level runs from 0 to 1, and the curves are mirrored at both ends, as the likelihood of a folded
//! fraction is. Between its nodes a curve is Catmull and Rom's cubic. That is linear in the nodes, so the
//! sum of the nodes is a sufficient statistic, and it is smooth, so noise gains nothing at a node.

use super::interface::{Contrast, Derivatives};
use super::sufficient::Sufficient;
use crate::runtime::simd::{self, max, min};
use crate::{Result, refuse};
use std::ops::Range;

/// The levels at which a curve is given, evenly spaced.
pub const NODES: usize = 32;
const STEPS: f64 = (NODES - 1) as f64;
/// The precision of a row without a site: too small to count, and yet a weight.
const EMPTY: f64 = 1e-6;

type Curve = [f64; NODES];

/// Row i holds group `groups[i]`, and group g the sites from `bounds[g]` to `bounds[g + 1]`.
#[derive(Clone, Copy)]
pub struct Curves<'a> {
    groups: &'a [f64],
    weights: Option<&'a [f64]>,
    table: CurveTable<'a>,
}

/// For each class of site: its curve, a rough estimate of the level, and the precision of that.
#[derive(Clone, Copy)]
pub struct CurveTable<'a> {
    pub bounds: &'a [u32],
    pub classes: &'a [u32],
    pub curves: &'a [f64],
    pub guesses: &'a [f64],
    pub precisions: &'a [f64],
}

/// The polynomial between `node` and the next, lowest power first.
#[inline(always)]
fn cubic(curve: &[f64], node: usize) -> [f64; 4] {
    let (before, after) = (curve[node.abs_diff(1)], curve[NODES - 1 - (NODES - 1).abs_diff(node + 2)]);
    let (rise, first, second) =
        (curve[node + 1] - curve[node], 0.5 * (curve[node + 1] - before), 0.5 * (after - curve[node]));
    [curve[node], first, 3.0 * rise - 2.0 * first - second, first + second - 2.0 * rise]
}

/// The least value beside the lowest node, and its level.
#[inline(always)]
fn least(curve: &[f64]) -> (f64, f64) {
    let curve: &Curve = curve.try_into().expect("a summary is a curve");
    let lanes = curve.as_chunks::<4>().0.iter().fold([f64::INFINITY; 4], |low, own| {
        [min(low[0], own[0]), min(low[1], own[1]), min(low[2], own[2]), min(low[3], own[3])]
    });
    let lowest = min(min(lanes[0], lanes[1]), min(lanes[2], lanes[3]));
    let node = curve.iter().position(|&own| own == lowest).unwrap_or(0);
    let leftward = node == NODES - 1 || (node > 0 && curve[node - 1] < curve[node + 1]);
    let first = node - usize::from(leftward);
    let [a, b, c, d] = cubic(curve, first);
    // The root of the slope at which it rises, in the form that does not cancel.
    let root = max(c * c - 3.0 * b * d, 0.0).sqrt();
    let x = if c > 0.0 { -b / (c + root) } else { (root - c) / (3.0 * d) };
    let value = a + x * (b + x * (c + x * d));
    match x > 0.0 && x < 1.0 && value < lowest {
        true => (value, (first as f64 + x) / STEPS),
        false => (lowest, node as f64 / STEPS),
    }
}

impl<'a> Curves<'a> {
    pub fn new(groups: &'a [f64], weights: Option<&'a [f64]>, table: CurveTable<'a>) -> Result<Self> {
        if groups.iter().any(|group| !(0.0..table.bounds.len() as f64 - 1.0).contains(group)) {
            refuse!("y names a group of sites that does not exist");
        }
        Ok(Self { groups, weights, table })
    }

    /// The classes of a row's sites. A weight can only leave a row out.
    #[inline(always)]
    fn sites(&self, row: usize) -> impl Iterator<Item = usize> {
        let (group, CurveTable { bounds, classes, .. }) = (self.groups[row] as usize, self.table);
        let left_out = self.weights.is_some_and(|weights| weights[row] == 0.0);
        let own = if left_out { &[] } else { &classes[bounds[group] as usize..bounds[group + 1] as usize] };
        own.iter().map(|&class| class as usize)
    }

    #[inline(always)]
    fn curve(&self, class: usize) -> &Curve {
        &self.table.curves.as_chunks().0[class]
    }

    fn total(&self, rows: &[Range<usize>], eta: &[f64], terms: &mut Derivatives) -> f64 {
        let mut total = 0.0;
        for (i, row) in rows.iter().cloned().flatten().enumerate() {
            let signed = eta[i] - 2.0 * (0.5 * eta[i]).round();
            let node = ((signed.abs() * STEPS) as usize).min(NODES - 2);
            let (x, mut value, mut slope, mut precision) =
                (signed.abs() * STEPS - node as f64, 0.0, 0.0, 0.0);
            for class in self.sites(row) {
                let [a, b, c, d] = cubic(self.curve(class), node);
                value += a + x * (b + x * (c + x * d));
                slope += b + x * (2.0 * c + 3.0 * x * d);
                precision += self.table.precisions[class];
            }
            (terms.gradient[i], terms.curvature[i]) = (slope * STEPS * signed.signum(), 2.0 * precision);
            if let Some(values) = &mut terms.values {
                values[i] = value;
            }
            total += value;
        }
        total
    }
}

impl Contrast for Curves<'_> {
    fn evaluate(&self, eta: &[f64], derivatives: &mut Derivatives) -> Result<f64> {
        Ok(self.total(std::slice::from_ref(&(0..self.groups.len())), eta, derivatives))
    }

    fn evaluate_part(&self, rows: &[Range<usize>], eta: &[f64], derivatives: &mut Derivatives) -> Result<()> {
        self.total(rows, eta, derivatives);
        Ok(())
    }

    fn sufficient<'a>(&'a self, offset: Option<&'a [f64]>) -> Option<Box<dyn Sufficient + 'a>> {
        offset.is_none().then(|| Box::new(*self) as _)
    }
}

impl Sufficient for Curves<'_> {
    fn size(&self) -> usize {
        NODES
    }

    fn predictors(&self) -> usize {
        1
    }

    fn summarise(&self, bounds: &[usize], out: &mut [f64], stride: usize) {
        simd::dispatch(
            #[inline(always)]
            || {
                for (run, ends) in bounds.windows(2).enumerate() {
                    let mut sum = [0.0; NODES];
                    for row in ends[0]..ends[1] {
                        for class in self.sites(row) {
                            sum.iter_mut().zip(self.curve(class)).for_each(|(sum, own)| *sum += own);
                        }
                    }
                    out[run * stride..][..NODES].copy_from_slice(&sum);
                }
            },
        )
    }

    fn add_costs(&self, summaries: &[f64], stride: usize, out: &mut [f64]) {
        simd::dispatch(
            #[inline(always)]
            || {
                for (out, summary) in out.iter_mut().zip(summaries.chunks(stride)) {
                    *out += least(&summary[..NODES]).0;
                }
            },
        )
    }

    fn levels(&self, summary: &[f64], out: &mut [f64]) {
        out[0] = least(summary).1;
    }

    fn stabilise(&self, _: usize, rows: Range<usize>, values: &mut [f64], weights: &mut [f64]) {
        let (CurveTable { guesses, precisions, .. }, mut last) = (self.table, 0.0);
        for (i, row) in rows.enumerate() {
            // A row without a site repeats the one before, and so proposes no step.
            let (sum, weight) = self.sites(row).fold((EMPTY * last, EMPTY), |(sum, weight), class| {
                (sum + precisions[class] * guesses[class], weight + precisions[class])
            });
            last = sum / weight;
            (values[i], weights[i]) = (last, weight);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cost_is_the_least_of_the_loss_on_a_fine_grid() -> Result<()> {
        for centre in [0.0, 0.013, 0.2, 0.517, 0.99, 1.0] {
            let height = |level: f64| 40.0 * ((3.0 * level).cos() - f64::cos(3.0 * centre)).powi(2);
            let curve: Vec<f64> = (0..NODES).map(|node| height(node as f64 / STEPS)).collect();
            let table = CurveTable {
                bounds: &[0, 2, 2],
                classes: &[0, 0],
                curves: &curve,
                guesses: &[centre],
                precisions: &[1.0],
            };
            let (curves, mut sum) = (Curves::new(&[0.0, 1.0], None, table)?, [0.0; NODES]);
            curves.summarise(&[0, 2], &mut sum, NODES);
            let (mut terms, mut best) = (Derivatives::new(2)?, f64::INFINITY);
            for step in -20_000..40_000 {
                best = best.min(curves.evaluate(&[f64::from(step) / 20_000.0; 2], &mut terms)?);
            }
            assert!((least(&sum).0 - best).abs() < 1e-6, "at {centre}");
        }
        Ok(())
    }
}
