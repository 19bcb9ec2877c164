//! The only places in a stretch of signal where a single optimal breakpoint can lie.
//!
//! Moving an optimal breakpoint cannot help, so the cumulative sum of the signal stays on one side
//! of a line through it, as far as the neighbouring breakpoints. It is therefore a corner of the
//! convex hull of that sum, over any stretch that holds no other breakpoint.

use super::loss::{Loss, Squares};
use super::view::Piece;
use crate::contrasts::BLOCK as LONGEST_CELL;
use crate::runtime::simd;

/// A noisy stretch has about log(length) corners a side. Only smooth trends exceed this.
const MOST_CORNERS: usize = 48;

#[derive(Clone, Copy)]
struct Corner {
    weight: f64,
    sum: f64,
    position: usize,
}

impl Corner {
    const fn mirrored(self) -> Self {
        Self { sum: -self.sum, ..self }
    }

    /// Whether this point lies above the chord between two others.
    #[inline(always)]
    fn bulges(&self, left: &Self, right: &Self) -> bool {
        (self.sum - left.sum) * (right.weight - self.weight)
            > (right.sum - self.sum) * (self.weight - left.weight)
    }

    fn slope_to(&self, other: &Self) -> f64 {
        (other.sum - self.sum) / (other.weight - self.weight)
    }
}

/// The upper hull of points given from left to right.
#[derive(Default)]
struct Side(Vec<Corner>);

impl Side {
    #[inline(always)]
    fn add(&mut self, new: Corner) {
        while let [.., a, b] = self.0[..] {
            if b.bulges(&a, &new) {
                break;
            }
            self.0.pop();
        }
        self.0.push(new);
    }

    /// The edge above the cell at `position`, as a slope and an intercept. `edge` only moves right.
    fn line(&self, edge: &mut usize, position: usize) -> (f64, f64) {
        while self.0[*edge + 1].position <= position {
            *edge += 1;
        }
        let (from, to) = (&self.0[*edge], &self.0[*edge + 1]);
        let slope = from.slope_to(to);
        (slope, from.sum - slope * from.weight)
    }

    /// Appends the inner corners. Of too many, it keeps a regular sample and all sharp ones.
    fn report(&self, positions: &mut Vec<usize>) {
        let corners = &self.0;
        let stride = corners.len().div_ceil(MOST_CORNERS);
        if stride == 1 {
            return positions.extend(corners[1..corners.len() - 1].iter().map(|corner| corner.position));
        }
        let slope = |edge: usize| corners[edge].slope_to(&corners[edge + 1]);
        let sharp = 2.0 * (slope(0) - slope(corners.len() - 2)) / MOST_CORNERS as f64;
        let kept = (1..corners.len() - 1).filter(|&i| i % stride == 0 || slope(i - 1) - slope(i) > sharp);
        positions.extend(kept.map(|i| corners[i].position));
    }
}

#[derive(Default)]
pub struct Hull {
    /// The upper and the mirrored lower side, through cell bounds only.
    coarse: [Side; 2],
    outside: [Vec<Corner>; 2],
    fine: Side,
}

impl Hull {
    /// Appends the corners of the stretch made of `cells`, in no order.
    pub fn corners(
        &mut self,
        piece: &Piece,
        bounds: &[usize],
        cells: &[Squares],
        positions: &mut Vec<usize>,
    ) {
        let mean = cells.iter().fold(Squares::constant(0.0), |whole, cell| whole.join(cell)).mean;
        let origin = Corner { weight: 0.0, sum: 0.0, position: bounds[0] };
        for side in &mut self.coarse {
            side.0.clear();
            side.0.push(origin);
        }
        let after = |at: Corner, cell: &Squares, position| Corner {
            weight: at.weight + cell.weight,
            sum: at.sum + cell.weight * (cell.mean - mean),
            position,
        };
        let mut at = origin;
        for (cell, &end) in cells.iter().zip(&bounds[1..]) {
            at = after(at, cell, end);
            self.coarse[0].add(at);
            self.coarse[1].add(at.mirrored());
        }

        // Most points lie inside the coarse hull. Which ones is unpredictable, so no branch asks.
        for list in &mut self.outside {
            list.clear();
            list.push(origin);
        }
        let (mut at, mut edges) = (origin, [0, 0]);
        let (mut weights, mut sums) = ([0.0; LONGEST_CELL], [0.0; LONGEST_CELL]);
        simd::dispatch(
            #[inline(always)]
            || {
                for (cell, &end) in cells.iter().zip(&bounds[1..]) {
                    let (first, inner) = (at.position + 1, at.position..end - 1);
                    let (mut weight, mut sum) = (at.weight, at.sum);
                    let points = piece.values[inner.clone()].iter().zip(&piece.weights[inner.clone()]);
                    for ((value, own), totals) in points.zip(weights.iter_mut().zip(&mut sums)) {
                        (weight, sum) = (weight + own, sum + own * (value - mean));
                        (*totals.0, *totals.1) = (weight, sum);
                    }
                    at = after(at, cell, end);
                    for (side, sign) in [1.0, -1.0].into_iter().enumerate() {
                        let (slope, intercept) = self.coarse[side].line(&mut edges[side], first - 1);
                        let mut beyond = 0u64;
                        for i in 0..LONGEST_CELL {
                            beyond |= u64::from(sign * sums[i] > slope * weights[i] + intercept) << i;
                        }
                        beyond &= (1 << inner.len()) - 1;
                        while beyond != 0 {
                            let i = beyond.trailing_zeros() as usize;
                            self.outside[side].push(Corner {
                                weight: weights[i],
                                sum: sign * sums[i],
                                position: first + i,
                            });
                            beyond &= beyond - 1;
                        }
                        if self.coarse[side].0[edges[side] + 1].position == end {
                            self.outside[side].push(Corner { sum: sign * at.sum, ..at });
                        }
                    }
                }
            },
        );
        for list in &mut self.outside {
            self.fine.0.clear();
            drop_dents(list).iter().for_each(|&point| self.fine.add(point));
            self.fine.report(positions);
        }
    }
}

/// Drops points that lie under their neighbours' chord, for as long as that thins the list quickly.
fn drop_dents(points: &mut [Corner]) -> &[Corner] {
    let mut len = points.len();
    loop {
        let (mut kept, mut previous, mut own) = (1, points[0], points[1]);
        for i in 2..len {
            let next = points[i];
            points[kept] = own;
            kept += usize::from(own.bulges(&previous, &next));
            (previous, own) = (own, next);
        }
        points[kept] = own;
        let before = std::mem::replace(&mut len, kept + 1);
        if 8 * len >= 7 * before {
            return &points[..len];
        }
    }
}
