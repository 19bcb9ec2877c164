//! Bounds on coefficients, and least squares within them.

use super::sweep::SweptMatrix;
use crate::Result;
use crate::linalg::Cholesky;
use faer::Mat;

/// A value within this share of a bound is at it, but for rounding.
const ROUNDING: f64 = 1e-13;
/// Pivots for each column: first on the worst violation, which is quick, and then on the first, which cannot
/// cycle. Should rounding make it cycle, columns are no longer released.
const GREEDY_PIVOTS: usize = 3;
const RELEASING_PIVOTS: usize = 30;
/// A pinned column is released if that moves it by more than this share of the largest coefficient.
const SLACK: f64 = 1e-11;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    pub lower: f64,
    pub upper: f64,
}

impl Limits {
    pub const NONE: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    pub fn clamp(self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }

    /// The value within the bounds, and exactly at one that it all but reaches.
    pub fn snap(self, value: f64) -> f64 {
        let is_reached = |bound: &f64| (value - bound).abs() < ROUNDING * bound.abs();
        [self.lower, self.upper].into_iter().find(is_reached).unwrap_or(self.clamp(value))
    }

    /// What a column gains that has this `product` with the residual, and this squared `distance`.
    pub fn gain(self, product: f64, distance: f64) -> f64 {
        let coefficient = self.clamp(product / distance);
        coefficient * (2.0 * product - coefficient * distance)
    }
}

/// Sweeps a pinned column back in.
pub fn release(sweep: &mut SweptMatrix, column: usize, value: f64) {
    sweep.hold(column, -value);
    sweep.toggle(column);
}

/// Turns the fit of the swept `columns` into the best one within their limits, by principal pivoting.
/// Returns the columns that are now pinned to a bound, and no longer swept, each with its value.
pub fn enforce(sweep: &mut SweptMatrix, columns: &[usize], limits: &[Limits]) -> Vec<(usize, f64)> {
    let mut pins: Vec<Option<f64>> = vec![None; columns.len()];
    for pivots in 0.. {
        let value = |place: usize| pins[place].unwrap_or(sweep.response()[columns[place]]);
        let slack = SLACK * (0..columns.len()).map(|place| value(place).abs()).fold(0.0, f64::max);
        // Where each column would go, and the loss that hangs on that.
        let violation = |place: usize| {
            let (j, now) = (columns[place], value(place));
            let (wanted, bend) = match pins[place] {
                None => (now, -sweep.at(j, j).recip()),
                Some(_) => (now + sweep.response()[j] / sweep.at(j, j), sweep.at(j, j)),
            };
            let (target, pinned) = (limits[j].clamp(wanted), pins[place].is_some());
            let allowed = !pinned || pivots < RELEASING_PIVOTS * columns.len();
            let moves = (target - now).abs() > if pinned { slack } else { 0.0 };
            (allowed && moves).then_some((place, target, bend * (target - now).powi(2)))
        };
        let mut violations = (0..columns.len()).filter_map(violation);
        let chosen = match pivots < GREEDY_PIVOTS * columns.len() {
            true => violations.max_by(|a, b| a.2.total_cmp(&b.2)),
            false => violations.next(),
        };
        let Some((place, target, _)) = chosen else { break };
        match pins[place].take() {
            Some(value) => release(sweep, columns[place], value),
            None => {
                sweep.toggle(columns[place]);
                sweep.hold(columns[place], target);
                pins[place] = Some(target);
            }
        }
    }
    columns.iter().zip(pins).filter_map(|(&j, pin)| Some((j, pin?))).collect()
}

/// Newton's `step` from `beta` and its `gain`, changed to the best step that stays within `limits`.
pub fn confine(
    information: &Cholesky,
    beta: &[f64],
    limits: &[Limits],
    (gain, step): (f64, Vec<f64>),
) -> Result<(f64, Vec<f64>)> {
    let size = beta.len();
    let room = |(own, beta): (&Limits, &f64)| Limits { lower: own.lower - beta, upper: own.upper - beta };
    let rooms: Vec<Limits> = limits.iter().zip(beta).map(room).collect();
    if !gain.is_finite() || rooms.iter().zip(&step).all(|(room, &step)| room.clamp(step) == step) {
        return Ok((gain, step));
    }
    let mut inverse = -Mat::<f64>::identity(size, size);
    information.solve_many(inverse.as_mut());
    let mut sweep = SweptMatrix::bordered(&inverse, &step, -gain)?;
    let pins = enforce(&mut sweep, &(0..size).collect::<Vec<_>>(), &rooms);
    let mut step = sweep.response()[..size].to_vec();
    pins.iter().for_each(|&(j, value)| step[j] = value);
    Ok((-sweep.loss(), step))
}
