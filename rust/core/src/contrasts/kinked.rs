//! A loss that is straight on both sides of one kink in each row, as the pinball loss is.

use super::interface::{Contrast, Derivatives, Kinks};
use crate::Result;
use crate::runtime::memory;

/// A row this near to its kink, as a share of the mean distance, is on it.
const ON_KINK: f64 = 1e-8;
/// The density at the kinks is taken from the nearest rows: their number to this power, as in the
/// bandwidth of Hall and Sheather.
const NEAREST: f64 = 2.0 / 3.0;

pub struct Kinked<'a>(pub Kinks<'a>);

impl Contrast for Kinked<'_> {
    /// The curvature is the one that the loss has on average: each jump in slope, times the density there.
    fn evaluate(&self, eta: &[f64], derivatives: &mut Derivatives) -> Result<f64> {
        let Kinks { places, below, above, constant } = self.0;
        let counted = (0..eta.len()).filter(|&i| above[i] > below[i]);
        let mut distances = memory::collect(counted.map(|i| (eta[i] - places[i]).abs()))?;
        let rows = distances.len() as f64;
        let touching = ON_KINK * distances.iter().sum::<f64>() / rows;
        // A fit passes through some rows, and they say nothing of the density.
        distances.retain(|&distance| distance > touching);
        let nearest = (rows.powf(NEAREST).ceil() as usize).min(distances.len());
        let density = match nearest {
            0 => 1.0,
            _ => {
                nearest as f64
                    / (2.0 * rows * *distances.select_nth_unstable_by(nearest - 1, f64::total_cmp).1)
            }
        };
        let mut total = 0.0;
        for i in 0..eta.len() {
            let residual = eta[i] - places[i];
            let slope = if residual > 0.0 { above[i] } else { below[i] };
            total += slope * residual;
            derivatives.gradient[i] =
                if residual.abs() > touching { slope } else { below[i].max(0.0).min(above[i]) };
            derivatives.curvature[i] = (above[i] - below[i]) * density;
        }
        Ok(total + constant)
    }

    fn kinks(&self) -> Option<Kinks<'_>> {
        Some(self.0)
    }
}
