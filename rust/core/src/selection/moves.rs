//! The moves that lead away from a table's support, and what each is predicted to bring.

use super::bounded::Limits;
use super::scoring::TIE;
use super::sweep::BLOCK;
use super::table::{Move, Table};
use crate::Result;
use crate::runtime::simd::{self, max};

/// Gains of columns, and of pairs, that differ by less than these shares differ by rounding.
const GAIN_TIE: f64 = 1e-10;
const PAIR_TIE: f64 = 1e-9;

#[derive(Default)]
struct Room {
    columns: Vec<usize>,
    values: Vec<f64>,
}

impl Table<'_> {
    /// A move of units of any size, tried on a small copy of their part of the table.
    fn rehearse(
        &self,
        drop: Option<usize>,
        add: Option<usize>,
        mut size: usize,
        room: &mut Room,
    ) -> Result<Move> {
        let span = |unit: Option<usize>| unit.map_or(0..0, |unit| self.set.spans[unit].clone());
        if span(drop).any(|j| self.pins[j].is_some()) {
            let after = self.model_after(&Move { drop, add, loss: 0.0, score: 0.0 })?;
            return Ok(Move { drop, add, loss: after.loss, score: after.score });
        }
        room.columns.clear();
        room.columns.extend(span(drop).filter(|&j| self.swept[j]).chain(span(add)));
        let loss = self.sweep.loss_after(&room.columns, &mut room.values, |j, pivot| {
            let toggled = self.swept[j] || pivot > self.set.thresholds[j];
            size = size + usize::from(toggled) - 2 * usize::from(self.swept[j]);
            toggled
        })?;
        Ok(Move { drop, add, loss, score: self.judge(loss, size) })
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
        let (response, loadings) = (self.sweep.response(), self.sweep.row(i));
        let outsiders = Outsiders { products: response, distances, thresholds, limits: self.limits };
        match self.pins[i] {
            None => outsiders.swap_gains(loadings, -distances[i], response[i], gains),
            Some(value) => {
                let products: Vec<f64> = response.iter().zip(loadings).map(|(a, b)| a + value * b).collect();
                Outsiders { products: &products, ..outsiders }.add_gains(gains)
            }
        }
        first_largest(gains).map(|j| (self.set.spans.partition_point(|span| span.end <= j), gains[j]))
    }

    /// Every add and drop, and each member's best swap, that leaves the `locked` units alone.
    pub fn moves(&self, locked: &[usize]) -> Result<Vec<Move>> {
        self.list(locked, true)
    }

    /// The same without the swaps, which take most of the time.
    pub fn adds_and_drops(&self, locked: &[usize]) -> Result<Vec<Move>> {
        self.list(locked, false)
    }

    fn list(&self, locked: &[usize], with_swaps: bool) -> Result<Vec<Move>> {
        let room = &mut Room::default();
        let (spans, size, loss) = (&self.set.spans, self.size(), self.loss());
        let response = self.sweep.response();
        let distances = self.sweep.diagonal();
        let mut barred = vec![false; spans.len()];
        self.members.iter().chain(locked).for_each(|&unit| barred[unit] = true);
        let outside: Vec<usize> = (0..spans.len()).filter(|&unit| !barred[unit]).collect();
        let mut moves = Vec::with_capacity(spans.len() + self.members.len());

        // Single columns are the common case, and have closed forms.
        let mut thresholds = vec![f64::INFINITY; distances.len()];
        let mut groups = Vec::new();
        for &unit in &outside {
            let j = spans[unit].start;
            if spans[unit].len() > 1 {
                groups.push(unit);
                moves.push(self.rehearse(None, Some(unit), size, room)?);
                continue;
            }
            thresholds[j] = self.set.thresholds[j];
            if distances[j] > thresholds[j] {
                let loss = loss
                    - match self.limits {
                        Some(limits) => limits[j].gain(response[j], distances[j]),
                        None => response[j] * response[j] / distances[j],
                    };
                moves.push(Move { drop: None, add: Some(unit), loss, score: self.judge(loss, size + 1) });
            }
        }
        let mut gains = vec![0.0; distances.len()];
        for &unit in self.members.iter().filter(|unit| !locked.contains(unit)) {
            let (i, drop) = (spans[unit].start, Some(unit));
            let single = spans[unit].len() == 1 && self.holds(i);
            let dropped = match single {
                true => {
                    let loss = match self.pins[i] {
                        Some(value) => loss + value * (value * distances[i] + 2.0 * response[i]),
                        None => loss - response[i] * response[i] / distances[i],
                    };
                    Move { drop, add: None, loss, score: self.judge(loss, size - 1) }
                }
                false => self.rehearse(drop, None, size, room)?,
            };
            moves.push(dropped);
            if !with_swaps {
                continue;
            }
            let heir = single.then(|| self.best_after(i, &distances, &thresholds, &mut gains)).flatten();
            let mut best = heir.map(|(heir, gain)| {
                let loss = dropped.loss - gain;
                Move { drop, add: Some(heir), loss, score: self.judge(loss, size) }
            });
            for &other in if single { &groups } else { &outside } {
                let swap = self.rehearse(drop, Some(other), size, room)?;
                if best.is_none_or(|best| swap.score < best.score) {
                    best = Some(swap);
                }
            }
            moves.extend(best);
        }
        Ok(moves)
    }

    /// Makes many of these adds and drops of single columns in one pass over the table: always the best
    /// one that is left, while it helps.
    pub fn stride(&mut self, moves: &[Move]) -> Result<()> {
        let mut units: Vec<usize> =
            moves.iter().take(BLOCK).filter_map(|step| step.drop.or(step.add)).collect();
        // Ties go to the first column.
        units.sort_unstable();
        let columns: Vec<usize> = units.iter().map(|&unit| self.set.spans[unit].start).collect();
        let (mut part, mut size, mut score) = (self.sweep.part(&columns)?, self.size(), self.score());
        let (mut left, mut taken) = ((0..columns.len()).collect::<Vec<_>>(), Vec::new());
        loop {
            let mut best = None;
            for &place in &left {
                let (j, pivot) = (columns[place], part.at(place, place));
                if self.swept[j] || pivot > self.set.thresholds[j] {
                    let size = if self.swept[j] { size - 1 } else { size + 1 };
                    let after = self.judge(part.loss() - part.response()[place].powi(2) / pivot, size);
                    if after < score - TIE {
                        (best, score) = (Some((place, size)), after);
                    }
                }
            }
            let Some((place, new_size)) = best else { break };
            size = new_size;
            part.toggle(place);
            left.retain(|&other| other != place);
            taken.push(columns[place]);
            match self.members.binary_search(&units[place]) {
                Ok(member) => _ = self.members.remove(member),
                Err(member) => self.members.insert(member, units[place]),
            }
        }
        self.toggle_all(&taken)
    }

    /// Whether a move adds or drops just one column.
    pub fn is_single(&self, step: &Move) -> bool {
        step.drop
            .xor(step.add)
            .map(|unit| &self.set.spans[unit])
            .is_some_and(|span| span.len() == 1 && self.swept[span.start] == step.drop.is_some())
    }

    /// The two single columns that gain most together, as columns that mask each other do.
    pub fn best_pair(&self) -> Option<[usize; 2]> {
        let (spans, response) = (&self.set.spans, self.sweep.response());
        let distances = self.sweep.diagonal();
        let mut thresholds = vec![f64::INFINITY; distances.len()];
        let (mut gains, mut best) = (vec![0.0; distances.len()], (0.0, None));
        for (unit, span) in spans.iter().enumerate().filter(|(_, span)| span.len() == 1) {
            let i = span.start;
            if self.holds(i) || distances[i] <= self.set.thresholds[i] {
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

/// The columns outside a model: their products with its residual, and their squared distances from it.
#[derive(Clone, Copy)]
pub struct Outsiders<'a> {
    pub products: &'a [f64],
    pub distances: &'a [f64],
    pub thresholds: &'a [f64],
    pub limits: Option<&'a [Limits]>,
}

impl Outsiders<'_> {
    pub fn add_gains(self, gains: &mut [f64]) {
        self.swap_gains(self.products, f64::INFINITY, 0.0, gains)
    }

    /// As [`swap_gains`], with each column's own bounds.
    pub fn swap_gains(self, loadings: &[f64], variance: f64, coefficient: f64, gains: &mut [f64]) {
        let Self { products, distances, thresholds, limits } = self;
        let Some(limits) = limits else {
            return swap_gains(loadings, variance, coefficient, products, distances, thresholds, gains);
        };
        for (j, gain) in gains.iter_mut().enumerate() {
            let share = loadings[j] / variance;
            let (product, distance) = (products[j] + share * coefficient, distances[j] + share * loadings[j]);
            *gain = if distance > thresholds[j] { limits[j].gain(product, distance) } else { 0.0 };
        }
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
    simd::dispatch(
        #[inline(always)]
        || {
            // Gains are never negative, so their bits are in their order, and integers vectorise freely.
            let top = gains.iter().map(|&gain| max(gain, 0.0).to_bits() as i64).max().unwrap_or(0);
            let bar = f64::from_bits(top as u64) * (1.0 - GAIN_TIE);
            let has_it = |group: &[f64; 8]| group.iter().fold(false, |found, &gain| found | (gain > bar));
            let start = 8 * gains.as_chunks().0.iter().take_while(|group| !has_it(group)).count();
            gains[start..].iter().position(|&gain| gain > bar).map(|place| start + place)
        },
    )
}
