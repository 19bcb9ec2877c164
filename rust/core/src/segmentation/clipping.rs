//! Outliers drawn toward a running median.

use crate::runtime::simd::{max, min};
use crate::runtime::tiles;

/// Standard deviations from the running median at which outliers are clipped.
pub const CLIP_RADIUS: f64 = 3.0;
/// The points before and behind a piece that clipping looks at.
pub const FLANK: usize = 2;
/// Weighted points that are tested together. Most such groups hold no outlier, and need no square root.
const GROUP: usize = 32;

/// In standard deviations.
#[derive(Clone, Copy)]
pub struct Clip {
    pub radius: f64,
    /// The median is that of five points, except in pairs that stand out by more than this. Without it,
    /// the median is that of three, and all pairs stay.
    pub deep_pair: Option<f64>,
}

#[inline(always)]
pub fn median_of_three(a: f64, b: f64, c: f64) -> f64 {
    max(min(a, b), min(max(a, b), c))
}

#[inline(always)]
fn median_of_five([a, b, c, d, e]: [f64; 5]) -> f64 {
    median_of_three(c, max(min(a, b), min(d, e)), min(max(a, b), max(d, e)))
}

/// For each of `len` points, itself and its neighbours.
#[inline(always)]
fn around(flanked: &[f64], len: usize) -> impl Fn(usize) -> [f64; 5] {
    let (a, b, c) = (&flanked[..len], &flanked[1..][..len], &flanked[2..][..len]);
    let (d, e) = (&flanked[3..][..len], &flanked[4..][..len]);
    #[inline(always)]
    move |i| [a[i], b[i], c[i], d[i], e[i]]
}

/// Moves each point to within a reach of a centre, and counts those that moved.
#[inline(always)]
fn draw(own: &[f64], out: &mut [f64], limits: impl Fn(usize) -> (f64, f64)) -> usize {
    let (own, mut clipped) = (&own[..out.len()], 0);
    for i in 0..out.len() {
        let (centre, reach) = limits(i);
        out[i] = min(max(own[i], centre - reach), centre + reach);
        clipped += usize::from(out[i] != own[i]);
    }
    clipped
}

/// The median of three, and the weight that tells how far the middle point may be from it. A precise point
/// is no outlier for differing from a noisy neighbour.
#[inline(always)]
fn near(values: [f64; 5], weights: [f64; 5]) -> (f64, f64) {
    let median = median_of_three(values[1], values[2], values[3]);
    (median, min(weights[2], if median == values[1] { weights[1] } else { weights[3] }))
}

impl Clip {
    pub const LONE: Self = Self { radius: CLIP_RADIUS, deep_pair: None };

    /// Fills `out`, and counts the points that moved. `values` and `weights` have a [`FLANK`] at each end.
    #[inline(always)]
    pub(super) fn apply(self, values: &[f64], weights: Option<&[f64]>, out: &mut [f64]) -> usize {
        let (radius, own, points) = (self.radius, &values[FLANK..], around(values, out.len()));
        match (self.deep_pair, weights) {
            (None, None) => draw(
                own,
                out,
                #[inline(always)]
                |i| (near(points(i), [1.0; 5]).0, radius),
            ),
            (None, Some(weights)) => {
                let mut clipped = 0;
                for group in tiles(0..out.len(), GROUP) {
                    clipped += self.lone(&values[group.start..], &weights[group.start..], &mut out[group]);
                }
                clipped
            }
            (Some(deep), None) => draw(
                own,
                out,
                #[inline(always)]
                |i| {
                    let (narrow, wide) = (near(points(i), [1.0; 5]).0, median_of_five(points(i)));
                    (if (narrow - wide).abs() > deep { narrow } else { wide }, radius)
                },
            ),
            (Some(deep), Some(weights)) => {
                let weights = around(weights, out.len());
                draw(
                    own,
                    out,
                    #[inline(always)]
                    |i| {
                        let (values, weights) = (points(i), weights(i));
                        let ((narrow, narrow_weight), wide) = (near(values, weights), median_of_five(values));
                        let mut weight = weights[2];
                        for k in [0, 1, 3, 4] {
                            weight = min(weight, if values[k] == wide { weights[k] } else { weight });
                        }
                        let is_deep =
                            (narrow - wide) * (narrow - wide) * min(weight, narrow_weight) > deep * deep;
                        let (centre, weight) = if is_deep { (narrow, narrow_weight) } else { (wide, weight) };
                        (centre, radius / weight.sqrt())
                    },
                )
            }
        }
    }

    #[inline(always)]
    fn lone(self, values: &[f64], weights: &[f64], out: &mut [f64]) -> usize {
        let (points, weights, mut any) = (around(values, out.len()), around(weights, out.len()), false);
        for i in 0..out.len() {
            let (median, weight) = near(points(i), weights(i));
            out[i] = points(i)[2];
            any |= (out[i] - median) * (out[i] - median) * weight > self.radius * self.radius;
        }
        if !any {
            return 0;
        }
        draw(
            &values[FLANK..],
            out,
            #[inline(always)]
            |i| {
                let (median, weight) = near(points(i), weights(i));
                (median, self.radius / weight.sqrt())
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn the_median_of_five_is_the_middle_one() {
        let mut random = Random(1);
        for _ in 0..2000 {
            let mut five = [(); 5].map(|()| (2.0 * random.normal()).round());
            let found = median_of_five(five);
            five.sort_by(f64::total_cmp);
            assert_eq!(found, five[2]);
        }
    }
}
