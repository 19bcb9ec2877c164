//! Moves that change the number of knots in a window, and let all its knots find new places.
//!
//! Sweeps move one knot at a time. They miss a knot that pays, or can go, only once its neighbours
//! have made room.

use super::filter::Filter;
use super::span::Span;
use crate::Result;
use crate::runtime::{Runtime, memory};

/// Gauss-Newton steps, and rounds of them with sweeps. They only bound the time.
const MOST_STEPS: usize = 12;
const MOST_ROUNDS: usize = 4;
/// A step that fails is tried again at these shares of its length.
const STEP_SHARES: [f64; 3] = [1.0, 0.4, 0.1];
/// The share of a piece by which either end may move into it, so that knots never cross.
const ROOM: f64 = 0.45;
/// Steps shrink so fast that all later ones together gain less than this many times the last.
const OUTLOOK: f64 = 4.0;
/// A trial that is more than this share of a penalty behind after its steps gets no sweep.
const PROMISING: f64 = 0.3;
/// A gain below this share of a penalty ends the steps.
const RESTING: f64 = 2e-3;
/// After a gain of this share of a penalty, the knots nearby are examined again.
const UNSETTLING: f64 = 0.03;

/// The start of a piece, and whether the moves around it have been tried.
#[derive(Clone, Copy)]
pub struct Pivot {
    pub place: usize,
    pub settled: bool,
}

/// The knots: all anchors but the first.
pub fn knots_at(anchors: &[Pivot]) -> Result<Vec<usize>> {
    memory::collect(anchors[1..].iter().map(|anchor| anchor.place))
}

/// Knots with the filter of each piece's own points, and the whole loss.
struct Layout<const W: usize> {
    knots: Vec<usize>,
    pieces: Vec<Filter<W>>,
    loss: f64,
}

impl<const W: usize> Span<'_, W> {
    /// The knots that move on either side of an anchor: those whose B-splines overlap its own.
    pub const REACH: usize = Filter::<W>::ORDER;

    /// The ends of the piece before knot `i`.
    fn ends(&self, knots: &[usize], i: usize) -> (usize, usize) {
        (i.checked_sub(1).map_or(self.start, |i| knots[i]), knots.get(i).copied().unwrap_or(self.end))
    }

    fn lay_out(&self, knots: Vec<usize>) -> Layout<W> {
        let (mut pieces, mut left) = (Vec::with_capacity(knots.len() + 1), self.left);
        for i in 0..=knots.len() {
            let (start, end) = self.ends(&knots, i);
            pieces.push(self.points.backward(Filter::BLANK, start..end));
            left = left.joined(&pieces[i]).moved_back(start as f64 - end as f64);
            left = if i < knots.len() { left.released() } else { left.joined(&self.right) };
        }
        Layout { knots, pieces, loss: left.minimum() }
    }

    /// The Gauss-Newton step of all knots. To first order, shifting a knot by s makes the second
    /// highest difference jump by -s times the jump of the highest. So the fit is given both jumps.
    fn shifts(&self, layout: &Layout<W>) -> Vec<f64> {
        let Layout { knots, pieces, .. } = layout;
        let (top, next) = (Filter::<W>::ORDER - 1, Filter::<W>::ORDER - 2);
        let lengths: Vec<f64> =
            (0..pieces.len()).map(|i| self.ends(knots, i)).map(|(start, end)| (end - start) as f64).collect();
        let (mut ahead, mut right) = (pieces.clone(), self.right);
        for i in (0..pieces.len()).rev() {
            ahead[i] = right.moved_back(lengths[i]).joined(&pieces[i]);
            right = ahead[i].released().forgetting(next);
        }
        let (mut left, mut before) = (self.left, self.left.joined(&ahead[0]).best_state());
        let shift = |i: usize| {
            left = left.joined(&pieces[i]).moved_back(-lengths[i]).released().forgetting(next);
            let after = left.joined(&ahead[i + 1]).best_state();
            let shift = (before[next] + lengths[i] * before[top] - after[next]) / (after[top] - before[top]);
            before = after;
            if shift.is_nan() { 0.0 } else { shift.clamp(-ROOM * lengths[i], ROOM * lengths[i + 1]) }
        };
        (0..knots.len()).map(shift).collect()
    }

    fn admits(&self, knots: &[usize]) -> bool {
        knots.is_sorted_by(|a, b| a < b)
            && knots.iter().all(|&knot| self.start < knot && knot <= self.last_place())
    }

    /// Moves all knots together, until they rest or the loss cannot come below `bound`.
    fn steer(&self, mut layout: Layout<W>, bound: f64, penalty: f64) -> Layout<W> {
        for _ in 0..MOST_STEPS {
            let shifts = self.shifts(&layout);
            let moved = |share: f64| -> Vec<usize> {
                let places = layout.knots.iter().zip(&shifts);
                places.map(|(&knot, shift)| (knot as f64 + share * shift + 0.5) as usize).collect()
            };
            let trials = STEP_SHARES.into_iter().map(moved).filter(|knots| *knots != layout.knots);
            let mut trials = trials.filter(|knots| self.admits(knots)).map(|knots| self.lay_out(knots));
            let Some(better) = trials.find(|trial| trial.loss < layout.loss) else { break };
            let gain = layout.loss - better.loss;
            layout = better;
            if gain < RESTING * penalty || layout.loss - OUTLOOK * gain > bound {
                break;
            }
        }
        layout
    }

    /// The objective that `knots` descend to, and their places there, unless they stay far above `best`.
    fn relax(
        &self,
        runtime: &Runtime,
        mut knots: Vec<usize>,
        best: f64,
        penalty: f64,
    ) -> Result<(f64, Vec<usize>)> {
        let mut objective = f64::INFINITY;
        for _ in 0..MOST_ROUNDS {
            let (price, bound) = (penalty * knots.len() as f64, best + PROMISING * penalty);
            let layout = self.steer(self.lay_out(knots), bound - price, penalty);
            (objective, knots) = (layout.loss + price, layout.knots);
            if objective > bound {
                break;
            }
            let gain = self.sweep(runtime, &mut knots, 1, penalty)?;
            objective -= gain;
            if gain < UNSETTLING * penalty || objective - OUTLOOK * gain > best {
                break;
            }
        }
        Ok((objective, knots))
    }

    /// Other starts than `knots`, which differ near `piece`, the one before knot `next`.
    fn trials(&self, knots: &[usize], next: usize, piece: &Self) -> Vec<Vec<usize>> {
        let replaced = |first: usize, count: usize, new: &[usize]| {
            Some([knots.get(..first)?, new, knots.get(first + count..)?].concat())
        };
        let third = (piece.end - piece.start) / 3;
        let mut trials = vec![
            piece.scan(f64::NEG_INFINITY).1.and_then(|single| replaced(next, 0, &[single.1])),
            replaced(next, 0, &[piece.start + third, piece.end - third]),
        ];
        if let Some(own) = next.checked_sub(1) {
            let before = (piece.start - self.ends(knots, own).0) / 3;
            trials.push(replaced(own, 1, &[piece.start - before, piece.start + third]));
            // A spike takes W knots, none of which can go alone.
            trials.extend((1..=W).map(|count| replaced(own.checked_sub((count - 1) / 2)?, count, &[])));
        }
        trials.into_iter().flatten().filter(|trial| self.admits(trial)).collect()
    }

    /// Tries the moves around each unsettled anchor whose window lies inside. The first anchor is the start.
    pub fn rearrange(&self, runtime: &Runtime, anchors: &mut Vec<Pivot>, penalty: f64) -> Result<()> {
        let mut pieces = self.pieces(&knots_at(anchors)?)?;
        let mut focus = if self.start == 0 { 0 } else { Self::REACH + 1 };
        let margin = if self.end == self.points.len() { 0 } else { Self::REACH };
        while focus + margin < anchors.len() {
            if !std::mem::replace(&mut anchors[focus].settled, true) {
                runtime.check()?;
                let (first, last) =
                    (focus.saturating_sub(Self::REACH + 1), (focus + Self::REACH).min(anchors.len() - 1));
                let (window, knots) =
                    (pieces[first].through(&pieces[last]), knots_at(&anchors[first..=last])?);
                let current = window.filters_ahead(&knots)?.1 + penalty * knots.len() as f64;
                let mut best = (current, knots.clone());
                for trial in
                    [knots.clone()].into_iter().chain(window.trials(&knots, focus - first, &pieces[focus]))
                {
                    let found = window.relax(runtime, trial, best.0, penalty)?;
                    best = if found.0 < best.0 { found } else { best };
                }
                if best.1 != knots {
                    let calm = best.1.len() == knots.len() && current - best.0 < UNSETTLING * penalty;
                    let settled = |i: usize| calm && anchors[first + 1 + i].settled;
                    let moved: Vec<Pivot> = best
                        .1
                        .iter()
                        .enumerate()
                        .map(|(i, &place)| Pivot { place, settled: settled(i) })
                        .collect();
                    anchors[first].settled &= calm;
                    memory::reserve(anchors, moved.len())?;
                    anchors.splice(first + 1..=last, moved);
                    pieces = self.pieces(&knots_at(anchors)?)?;
                }
            }
            focus += 1;
        }
        Ok(())
    }
}
