//! The criterion: a loss and a size in, one number out.

use crate::Result;
use std::cell::RefCell;

/// Differences in the criterion below this are ties.
pub const TIE: f64 = 1e-7;

pub struct Scoring<'a> {
    charge: &'a dyn Fn(usize) -> Result<f64>,
    charges: RefCell<Vec<f64>>,
    pub max_size: usize,
    /// With sigma unknown, the loss is a residual sum of squares over this many observations.
    pub profiled: Option<f64>,
    /// A residual sum of squares below this is rounding, and all such fits are equally exact.
    pub floor: f64,
}

impl<'a> Scoring<'a> {
    pub fn new(
        charge: &'a dyn Fn(usize) -> Result<f64>,
        max_size: usize,
        profiled: Option<f64>,
        floor: f64,
    ) -> Self {
        Self { charge, charges: RefCell::default(), max_size, profiled, floor }
    }

    /// Asks for the charges of all sizes up to `size`. Nothing larger may be scored before.
    pub fn prepare(&self, size: usize) -> Result<()> {
        let mut charges = self.charges.borrow_mut();
        for k in charges.len()..=(size + 1).min(self.max_size) {
            charges.push((self.charge)(k)?);
        }
        Ok(())
    }

    /// Infinite beyond the largest size.
    pub fn charge(&self, size: usize) -> f64 {
        self.charges.borrow().get(size).copied().unwrap_or(f64::INFINITY)
    }

    pub fn contrast(&self, loss: f64) -> f64 {
        self.profiled.map_or(loss, |n| n * (loss.max(self.floor) / n).ln())
    }

    pub fn score(&self, loss: f64, size: usize) -> f64 {
        self.contrast(loss) + self.charge(size)
    }

    /// What one more parameter costs near `size`.
    pub fn price(&self, size: usize) -> f64 {
        let charges = self.charges.borrow();
        let next = (size + 1).min(charges.len() - 1);
        (charges[next] - charges[next.saturating_sub(1)]).max(0.0)
    }

    /// The loss that one more parameter must save, near a fit of this `size` and `loss`.
    pub fn toll(&self, size: usize, loss: f64) -> f64 {
        let price = self.price(size);
        self.profiled.map_or(price, |n| -loss.max(self.floor) * (-price / n).exp_m1())
    }

    /// The loss that is worth one unit of the criterion, near a fit with `loss`.
    pub fn variance(&self, loss: f64) -> f64 {
        self.profiled.map_or(1.0, |n| loss.max(self.floor) / n)
    }
}
