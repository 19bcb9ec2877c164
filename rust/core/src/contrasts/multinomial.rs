//! Classes 0, 1, 2 and so on. Each class but the first has a predictor: its log odds against the first.

use super::elementary::{exp, ln};
use super::interface::{Contrast, Derivatives, pair_index};
use super::sufficient::{NOTHING, Sufficient};
use crate::Result;
use crate::runtime::simd::{self, max};
use crate::runtime::tiles;
use std::ops::Range;
use std::sync::LazyLock;

/// Rows whose sums over the classes stay on the stack.
const TILE: usize = 256;
/// Below this, two terms of the series give log(1 + x) to more digits than the sum 1 + x keeps.
const SMALL: f64 = 1e-5;

/// n log n for the counts that most runs have.
static COUNT_LOGS: LazyLock<Vec<f64>> =
    LazyLock::new(|| (0..1 << 14).map(|count| f64::from(count) * f64::from(count.max(1)).ln()).collect());

#[derive(Clone, Copy)]
pub struct Multinomial<'a> {
    pub classes: usize,
    pub y: &'a [f64],
    pub weights: Option<&'a [f64]>,
}

impl Multinomial<'_> {
    fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }

    /// Fills in the terms of `rows`, which stand from `at` on in eta, and gives their total.
    #[inline(always)]
    fn fill(&self, rows: Range<usize>, at: usize, eta: &[f64], derivatives: &mut Derivatives) -> f64 {
        let (count, len) = (self.classes - 1, rows.len());
        let own = |k: usize| k * (eta.len() / count) + at..k * (eta.len() / count) + at + len;
        let Derivatives { gradient, curvature, mixed, values, .. } = derivatives;
        let (mut tops, mut totals, mut weights, mut losses) =
            ([0.0; TILE], [0.0; TILE], [0.0; TILE], [0.0; TILE]);
        let (y, tops, totals) = (&self.y[rows.clone()], &mut tops[..len], &mut totals[..len]);
        rows.zip(&mut weights).for_each(|(row, weight)| *weight = 2.0 * self.weight(row));
        for k in 0..count {
            tops.iter_mut().zip(&eta[own(k)]).for_each(|(top, &eta)| *top = max(eta, *top));
        }
        // The odds of all classes but the likeliest are summed apart, so that a sure row keeps its digits.
        let (mut rests, mut ties) = ([0.0; TILE], [-1.0; TILE]);
        let mut count_in = |i: usize, odds: f64| {
            rests[i] += if odds < 1.0 { odds } else { 0.0 };
            ties[i] += if odds < 1.0 { 0.0 } else { odds };
        };
        (0..len).for_each(|i| count_in(i, exp(-tops[i])));
        for k in 0..count {
            let (odds, eta) = (&mut gradient[own(k)], &eta[own(k)]);
            for i in 0..len {
                odds[i] = exp(eta[i] - tops[i]);
                count_in(i, odds[i]);
                losses[i] -= if y[i] == (k + 1) as f64 { eta[i] } else { 0.0 };
            }
        }
        for i in 0..len {
            let rest = rests[i] + ties[i];
            (totals[i], rests[i]) = (1.0 + rest, rest / (1.0 + rest));
            let log = if rest < SMALL { rest * (1.0 - 0.5 * rest) } else { ln(totals[i]) };
            losses[i] = if weights[i] > 0.0 { weights[i] * ((losses[i] + tops[i]) + log) } else { 0.0 };
        }
        (0..count)
            .for_each(|k| gradient[own(k)].iter_mut().zip(&*totals).for_each(|(odds, total)| *odds /= total));
        // From the last class down, so that the earlier ones still hold their probabilities.
        for k in (0..count).rev() {
            for l in 0..k {
                let (out, first, second) =
                    (&mut mixed[own(pair_index(k, l))], &gradient[own(k)], &gradient[own(l)]);
                (0..len).for_each(|i| out[i] = -weights[i] * first[i] * second[i]);
            }
            let (gradient, curvature) = (&mut gradient[own(k)], &mut curvature[own(k)]);
            for i in 0..len {
                let others = if gradient[i] > 0.5 { rests[i] } else { 1.0 - gradient[i] };
                curvature[i] = weights[i] * gradient[i] * others;
                gradient[i] = weights[i] * if y[i] == (k + 1) as f64 { -others } else { gradient[i] };
            }
        }
        if let Some(values) = values {
            values[at..at + len].copy_from_slice(&losses[..len]);
        }
        simd::sum_pairs(&losses[..len], &losses, |loss, _| loss)
    }

    fn total(&self, rows: &[Range<usize>], eta: &[f64], derivatives: &mut Derivatives) -> f64 {
        let (mut total, mut at) = (0.0, 0);
        for tile in rows.iter().flat_map(|range| tiles(range.clone(), TILE)) {
            total += simd::dispatch(
                #[inline(always)]
                || self.fill(tile.clone(), at, eta, derivatives),
            );
            at += tile.len();
        }
        total
    }
}

impl Contrast for Multinomial<'_> {
    fn evaluate(&self, eta: &[f64], derivatives: &mut Derivatives) -> Result<f64> {
        Ok(self.total(std::slice::from_ref(&(0..self.y.len())), eta, derivatives))
    }

    fn predictors(&self) -> usize {
        self.classes - 1
    }

    fn evaluate_part(&self, rows: &[Range<usize>], eta: &[f64], derivatives: &mut Derivatives) -> Result<()> {
        self.total(rows, eta, derivatives);
        Ok(())
    }

    fn sufficient<'a>(&'a self, offset: Option<&'a [f64]>) -> Option<Box<dyn Sufficient + 'a>> {
        offset.is_none().then(|| Box::new(*self) as _)
    }
}

/// A summary holds the weight of each class.
impl Sufficient for Multinomial<'_> {
    fn size(&self) -> usize {
        self.classes
    }

    fn predictors(&self) -> usize {
        self.classes - 1
    }

    fn summarise(&self, bounds: &[usize], out: &mut [f64], stride: usize) {
        for class in 0..self.classes {
            out.chunks_mut(stride).take(bounds.len() - 1).for_each(|counts| counts[class] = 0.0);
        }
        for (counts, ends) in out.chunks_mut(stride).zip(bounds.windows(2)) {
            (ends[0]..ends[1]).for_each(|row| counts[self.y[row] as u32 as usize] += self.weight(row));
        }
    }

    fn add_costs(&self, summaries: &[f64], stride: usize, out: &mut [f64]) {
        let table = if self.weights.is_none() { &COUNT_LOGS[..] } else { &[] };
        for (out, summary) in out.iter_mut().zip(summaries.chunks(stride)) {
            let counts = &summary[..self.classes];
            let whole: f64 = counts.iter().sum();
            *out -= 2.0
                * match table.get(whole as u32 as usize) {
                    Some(all) => counts.iter().map(|&count| table[count as u32 as usize]).sum::<f64>() - all,
                    None => counts
                        .iter()
                        .filter(|&&count| count > 0.0)
                        .map(|count| count * (count / whole).ln())
                        .sum(),
                };
        }
    }

    fn levels(&self, summary: &[f64], out: &mut [f64]) {
        let whole: f64 = summary.iter().sum();
        let log = |count: f64| (count / whole).ln().max(NOTHING);
        out.iter_mut().zip(&summary[1..]).for_each(|(level, &count)| *level = log(count) - log(summary[0]));
    }

    fn stabilise(&self, predictor: usize, rows: Range<usize>, values: &mut [f64], weights: &mut [f64]) {
        for ((row, value), weight) in rows.zip(values).zip(weights) {
            (*value, *weight) = (2.0 * f64::from(self.y[row] == (predictor + 1) as f64), self.weight(row));
        }
    }
}
