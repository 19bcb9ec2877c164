//! One support within a working set, and the moves that lead away from it.

use super::problem::Model;
use super::sweep::SweptMatrix;
use super::working_set::WorkingSet;
use crate::Result;
use crate::runtime::simd::{self, max};

/// The share of the centre's loss down to which a predicted loss still has digits.
pub const RESOLVED: f64 = 1e-9;
/// A member stays down to this share of the threshold for entering, so that rounding cannot evict it.
const KEPT: f64 = 1e-2;
/// Gains of columns, and of pairs, that differ by less than these shares differ by rounding.
const GAIN_TIE: f64 = 1e-10;
const PAIR_TIE: f64 = 1e-9;

/// Drops a unit, adds one, or both.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub drop: Option<usize>,
    pub add: Option<usize>,
    /// The predicted loss and criterion afterwards.
    pub loss: f64,
    pub score: f64,
}

pub struct Table<'a> {
    pub set: &'a WorkingSet<'a>,
    sweep: SweptMatrix,
    swept: Vec<bool>,
    /// Sorted places of the units in the model.
    pub members: Vec<usize>,
}

impl<'a> Table<'a> {
    /// The table at the centre. It starts from the centre's residual, so a close fit loses no digits.
    pub fn at_centre(set: &'a WorkingSet) -> Result<Self> {
        let size = set.columns.len();
        let mut sweep = SweptMatrix::new(size, |i, j| match (i < size, j < size) {
            (true, true) => set.information[(j, i)],
            (false, false) => set.centre.loss,
            _ => set.score[i.min(j)],
        })?;
        let mut swept = vec![false; size];
        let places = set.column_places(&set.centre.columns);
        for &j in &places {
            set.problem.runtime.check()?;
            swept[j] = sweep.at(j, j) > KEPT * set.thresholds[j];
            if swept[j] {
                sweep.toggle(j);
            }
        }
        for (&j, &beta) in places.iter().zip(&set.centre.beta).filter(|(j, _)| swept[**j]) {
            sweep.add_to_response(j, beta);
        }
        Ok(Self { set, sweep, swept, members: set.places(&set.centre.units) })
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            set: self.set,
            sweep: self.sweep.try_clone()?,
            swept: self.swept.clone(),
            members: self.members.clone(),
        })
    }

    fn rank_of(&self, unit: usize) -> usize {
        self.swept[self.set.spans[unit].clone()].iter().filter(|&&swept| swept).count()
    }

    pub fn size(&self) -> usize {
        self.members.iter().map(|&unit| self.rank_of(unit)).sum()
    }

    /// A loss far below the centre's is the difference of two large numbers, and means only "small".
    fn judge(&self, loss: f64, size: usize) -> f64 {
        let scoring = &self.set.problem.scoring;
        let loss = if scoring.profiled.is_some() { loss.max(RESOLVED * self.set.centre.loss) } else { loss };
        if loss.is_nan() { f64::INFINITY } else { scoring.score(loss, size) }
    }

    pub fn loss(&self) -> f64 {
        self.sweep.loss()
    }

    pub fn score(&self) -> f64 {
        self.judge(self.loss(), self.size())
    }

    fn fill(&mut self, unit: usize) {
        for j in self.set.spans[unit].clone() {
            if !self.swept[j] && self.sweep.at(j, j) > self.set.thresholds[j] {
                self.sweep.toggle(j);
                self.swept[j] = true;
            }
        }
    }

    pub fn add(&mut self, unit: usize) {
        if let Err(place) = self.members.binary_search(&unit) {
            self.members.insert(place, unit);
            self.fill(unit);
        }
    }

    pub fn remove(&mut self, unit: usize) {
        self.members.retain(|&member| member != unit);
        for j in self.set.spans[unit].clone() {
            if std::mem::take(&mut self.swept[j]) {
                self.sweep.toggle(j);
            }
        }
        // Columns that the unit helped to span may now be needed.
        (0..self.members.len()).for_each(|place| self.fill(self.members[place]));
    }

    pub fn apply(&mut self, step: &Move) -> Result<()> {
        step.drop.into_iter().for_each(|unit| self.remove(unit));
        step.add.into_iter().for_each(|unit| self.add(unit));
        self.set.problem.runtime.check()
    }

    /// A copy at another sorted set of units, less those that the others span.
    pub fn moved_to(&self, units: &[usize]) -> Result<Self> {
        let mut table = self.try_clone()?;
        for &unit in self.members.iter().filter(|unit| units.binary_search(unit).is_err()) {
            self.set.problem.runtime.check()?;
            table.remove(unit);
        }
        for &unit in units {
            self.set.problem.runtime.check()?;
            table.add(unit);
        }
        table.members = table.members.iter().copied().filter(|&unit| table.rank_of(unit) > 0).collect();
        Ok(table)
    }

    pub fn model(&self) -> Model {
        let places = || (0..self.swept.len()).filter(|&j| self.swept[j]);
        Model {
            units: self
                .members
                .iter()
                .filter(|&&unit| self.rank_of(unit) > 0)
                .map(|&unit| self.set.units[unit])
                .collect(),
            columns: places().map(|j| self.set.columns[j]).collect(),
            beta: places().map(|j| self.sweep.response()[j]).collect(),
            size: self.size(),
            loss: self.loss(),
            score: self.score(),
            converged: true,
        }
    }

    pub fn model_after(&self, step: &Move) -> Result<Model> {
        let mut table = self.try_clone()?;
        table.apply(step)?;
        Ok(table.model())
    }

    /// A move of units of any size, tried on a small copy of their part of the table.
    fn rehearse(&self, drop: Option<usize>, add: Option<usize>, mut size: usize) -> Result<Move> {
        let span = |unit: Option<usize>| unit.map_or(0..0, |unit| self.set.spans[unit].clone());
        let columns: Vec<usize> = span(drop).filter(|&j| self.swept[j]).chain(span(add)).collect();
        let mut part = self.sweep.part(&columns)?;
        for (place, &j) in columns.iter().enumerate() {
            if self.swept[j] || part.at(place, place) > self.set.thresholds[j] {
                part.toggle(place);
                size = if self.swept[j] { size - 1 } else { size + 1 };
            }
        }
        Ok(Move { drop, add, loss: part.loss(), score: self.judge(part.loss(), size) })
    }

    /// The single column that would gain most once column `i` has left or entered, as a unit, and its gain.
    /// Adding a column updates the others as dropping one does, with the sign of the pivot.
    fn best_after(
        &self,
        i: usize,
        distances: &[f64],
        thresholds: &[f64],
        gains: &mut [f64],
    ) -> Option<(usize, f64)> {
        let response = self.sweep.response();
        swap_gains(self.sweep.row(i), -distances[i], response[i], response, distances, thresholds, gains);
        first_largest(gains).map(|j| (self.set.spans.partition_point(|span| span.end <= j), gains[j]))
    }

    /// Every add and drop, and each member's best swap, that leaves the `locked` units alone.
    pub fn moves(&self, locked: &[usize]) -> Result<Vec<Move>> {
        let (spans, size, loss) = (&self.set.spans, self.size(), self.loss());
        let response = self.sweep.response();
        let distances = self.sweep.diagonal();
        let outside: Vec<usize> = (0..spans.len())
            .filter(|unit| self.members.binary_search(unit).is_err() && !locked.contains(unit))
            .collect();
        let mut moves = Vec::with_capacity(spans.len() + self.members.len());

        // Single columns are the common case, and have closed forms.
        let mut thresholds = vec![f64::INFINITY; distances.len()];
        let mut groups = Vec::new();
        for &unit in &outside {
            let j = spans[unit].start;
            if spans[unit].len() > 1 {
                groups.push(unit);
                moves.push(self.rehearse(None, Some(unit), size)?);
                continue;
            }
            thresholds[j] = self.set.thresholds[j];
            if distances[j] > thresholds[j] {
                let loss = loss - response[j] * response[j] / distances[j];
                moves.push(Move { drop: None, add: Some(unit), loss, score: self.judge(loss, size + 1) });
            }
        }
        let mut gains = vec![0.0; distances.len()];
        for &unit in self.members.iter().filter(|unit| !locked.contains(unit)) {
            let (i, drop) = (spans[unit].start, Some(unit));
            let single = spans[unit].len() == 1 && self.swept[i];
            let mut swaps = Vec::new();
            if single {
                let loss = loss - response[i] * response[i] / distances[i];
                moves.push(Move { drop, add: None, loss, score: self.judge(loss, size - 1) });
                if let Some((heir, gain)) = self.best_after(i, &distances, &thresholds, &mut gains) {
                    let (add, loss) = (Some(heir), loss - gain);
                    swaps.push(Move { drop, add, loss, score: self.judge(loss, size) });
                }
            } else {
                moves.push(self.rehearse(drop, None, size)?);
            }
            for &other in if single { &groups } else { &outside } {
                swaps.push(self.rehearse(drop, Some(other), size)?);
            }
            moves.extend(swaps.into_iter().min_by(|a, b| a.score.total_cmp(&b.score)));
        }
        Ok(moves)
    }

    /// The two single columns that gain most together, as columns that mask each other do.
    pub fn best_pair(&self) -> Option<[usize; 2]> {
        let (spans, response) = (&self.set.spans, self.sweep.response());
        let distances = self.sweep.diagonal();
        let mut thresholds = vec![f64::INFINITY; distances.len()];
        let (mut gains, mut best) = (vec![0.0; distances.len()], (0.0, None));
        for (unit, span) in spans.iter().enumerate().filter(|(_, span)| span.len() == 1) {
            let i = span.start;
            if self.swept[i] || distances[i] <= self.set.thresholds[i] {
                continue;
            }
            if let Some((partner, gain)) = self.best_after(i, &distances, &thresholds, &mut gains[..i]) {
                let gain = gain + response[i] * response[i] / distances[i];
                if gain > best.0 * (1.0 + PAIR_TIE) {
                    best = (gain, Some([partner, unit]));
                }
            }
            thresholds[i] = self.set.thresholds[i];
        }
        best.1
    }
}

/// What each column would gain after the drop of a member with this `variance` (its entry of the
/// inverse Gram matrix) and `coefficient`. `loadings` are the columns' coefficients on that member.
pub fn swap_gains(
    loadings: &[f64],
    variance: f64,
    coefficient: f64,
    products: &[f64],
    distances: &[f64],
    thresholds: &[f64],
    gains: &mut [f64],
) {
    let (len, inverse) = (gains.len(), variance.recip());
    let (loadings, products, distances, thresholds) =
        (&loadings[..len], &products[..len], &distances[..len], &thresholds[..len]);
    simd::dispatch(
        #[inline(always)]
        move || {
            for j in 0..len {
                let product = products[j] + loadings[j] * (coefficient * inverse);
                let distance = distances[j] + loadings[j] * loadings[j] * inverse;
                let gain = product * product / distance;
                gains[j] = if distance > thresholds[j] { gain } else { 0.0 };
            }
        },
    )
}

/// Ties, up to rounding, go to the first.
fn first_largest(gains: &[f64]) -> Option<usize> {
    let mut tops = [0.0; 8];
    for group in gains.chunks(8) {
        tops.iter_mut().zip(group).for_each(|(top, &gain)| *top = max(gain, *top));
    }
    let top = tops.into_iter().fold(0.0, max);
    gains.iter().position(|&gain| gain > top * (1.0 - GAIN_TIE))
}
