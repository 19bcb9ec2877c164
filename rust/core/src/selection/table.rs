//! One support within a working set, with its fit under the set's approximation.

use super::bounded::{self, Limits};
use super::problem::Model;
use super::sweep::{BLOCK, SweptMatrix};
use super::working_set::WorkingSet;
use crate::Result;

/// The share of the centre's loss down to which a predicted loss still has digits.
pub const RESOLVED: f64 = 1e-9;
/// A member stays down to this share of the threshold for entering, so that rounding cannot evict it.
const KEPT: f64 = 1e-2;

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
    pub(super) sweep: SweptMatrix,
    pub(super) swept: Vec<bool>,
    /// Sorted places of the units in the model.
    pub members: Vec<usize>,
    pub(super) limits: Option<&'a [Limits]>,
    /// The coefficients of the model's columns that are at a bound. Those are not swept.
    pub(super) pins: Vec<Option<f64>>,
}

impl<'a> Table<'a> {
    pub fn at_centre(set: &'a WorkingSet) -> Result<Self> {
        let mut table = Self { limits: set.limits.as_deref(), ..Self::unbounded(set)? };
        table.enforce();
        Ok(table)
    }

    /// The table at the centre. It starts from the centre's residual, so a close fit loses no digits.
    pub fn unbounded(set: &'a WorkingSet) -> Result<Self> {
        let sweep = SweptMatrix::bordered(&set.information, &set.score, set.centre.loss)?;
        let mut table = Self {
            set,
            sweep,
            swept: vec![false; set.columns.len()],
            members: set.places(&set.centre.units),
            limits: None,
            pins: vec![None; set.columns.len()],
        };
        let places = set.column_places(&set.centre.columns);
        table.enter(&places, KEPT)?;
        for (&j, &beta) in places.iter().zip(&set.centre.beta).filter(|(j, _)| table.swept[**j]) {
            table.sweep.add_to_response(j, beta);
        }
        Ok(table)
    }

    /// Pins the columns that need it. Units that end up at 0 leave.
    fn enforce(&mut self) {
        let Some(limits) = self.limits else { return };
        let columns: Vec<usize> = (0..self.swept.len()).filter(|&j| self.swept[j]).collect();
        for (j, value) in bounded::enforce(&mut self.sweep, &columns, limits) {
            (self.swept[j], self.pins[j]) = (false, Some(value));
        }
        self.members.retain(|&unit| {
            let span = self.set.spans[unit].clone();
            let acts = span.clone().any(|j| self.swept[j] || self.pins[j].is_some_and(|value| value != 0.0));
            if !acts {
                self.pins[span].fill(None);
            }
            acts
        });
    }

    /// Makes a `change` of the members, which knows nothing of bounds, and then honours them again.
    pub fn change(&mut self, change: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        for j in 0..self.pins.len() {
            if let Some(value) = self.pins[j].take() {
                bounded::release(&mut self.sweep, j, value);
                self.swept[j] = true;
            }
        }
        change(self)?;
        self.enforce();
        self.set.problem.runtime.check()
    }

    /// Whether a column has a coefficient.
    pub(super) fn holds(&self, column: usize) -> bool {
        self.swept[column] || self.pins[column].is_some()
    }

    pub(super) fn toggle_all(&mut self, columns: &[usize]) -> Result<()> {
        columns.iter().for_each(|&j| self.swept[j] ^= true);
        self.sweep.toggle_all(self.set.problem.runtime, columns)
    }

    /// Sweeps in those of `columns` that keep this `share` of their thresholds when their turn comes.
    fn enter(&mut self, columns: &[usize], share: f64) -> Result<()> {
        let mut room = Vec::new();
        for block in columns.chunks(BLOCK) {
            let mut entering = Vec::new();
            self.sweep.loss_after(block, &mut room, |j, distance| {
                let enters = distance > share * self.set.thresholds[j];
                entering.extend(enters.then_some(j));
                enters
            })?;
            self.toggle_all(&entering)?;
        }
        Ok(())
    }

    /// The columns of `units` that are swept, or that are not.
    fn columns_of(&self, units: impl Iterator<Item = usize>, swept: bool) -> Vec<usize> {
        units.flat_map(|unit| self.set.spans[unit].clone()).filter(|&j| self.swept[j] == swept).collect()
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            set: self.set,
            sweep: self.sweep.try_clone()?,
            swept: self.swept.clone(),
            members: self.members.clone(),
            limits: self.limits,
            pins: self.pins.clone(),
        })
    }

    fn rank_of(&self, unit: usize) -> usize {
        self.set.spans[unit].clone().filter(|&j| self.holds(j)).count()
    }

    pub fn size(&self) -> usize {
        self.members.iter().map(|&unit| self.rank_of(unit)).sum()
    }

    /// A loss far below the centre's is the difference of two large numbers, and means only "small".
    pub(super) fn judge(&self, loss: f64, size: usize) -> f64 {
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
        self.change(|table| {
            step.drop.into_iter().for_each(|unit| table.remove(unit));
            step.add.into_iter().for_each(|unit| table.add(unit));
            Ok(())
        })
    }

    /// A copy at another sorted set of units, less those that the others span.
    pub fn moved_to(&self, units: &[usize]) -> Result<Self> {
        let mut table = self.try_clone()?;
        table.move_to(units)?;
        Ok(table)
    }

    pub fn move_to(&mut self, units: &[usize]) -> Result<()> {
        self.change(|table| table.replace_members(units))
    }

    fn replace_members(&mut self, units: &[usize]) -> Result<()> {
        let (staying, leaving): (Vec<usize>, Vec<usize>) =
            self.members.iter().partition(|unit| units.binary_search(unit).is_ok());
        self.toggle_all(&self.columns_of(leaving.into_iter(), true))?;
        let new = units.iter().copied().filter(|unit| staying.binary_search(unit).is_err());
        self.enter(&self.columns_of(staying.iter().copied().chain(new), false), 1.0)?;
        self.members = units.iter().copied().filter(|&unit| self.rank_of(unit) > 0).collect();
        Ok(())
    }

    pub fn model(&self) -> Model {
        let places = || (0..self.swept.len()).filter(|&j| self.holds(j));
        Model {
            units: self
                .members
                .iter()
                .filter(|&&unit| self.rank_of(unit) > 0)
                .map(|&unit| self.set.units[unit])
                .collect(),
            columns: places().map(|j| self.set.columns[j]).collect(),
            beta: places().map(|j| self.pins[j].unwrap_or(self.sweep.response()[j])).collect(),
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
}
