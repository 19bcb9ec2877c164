//! The weight update, w = (|d|^gamma + delta^gamma)^((q - 2) / gamma).

use crate::ridge::Real;
use crate::runtime::simd;

/// An entry that the lasso drops rests at delta s / sqrt(1 - s^2), s being its score over the
/// threshold, so it can be this many times delta.
const LASSO_REST: f64 = 30.0;

#[derive(Clone, Copy, Debug)]
pub struct WeightRule {
    pub q: f64,
    pub gamma: f64,
    pub delta: f64,
}

impl WeightRule {
    /// The paper's choice for L0 penalties.
    pub const L0: Self = Self { q: 0.0, gamma: 2.0, delta: 1e-5 };

    /// 1 / w by the paper's overflow-safe formula: only a ratio below 1 is raised to gamma.
    pub fn slack(&self, entry: f64) -> f64 {
        let (small, large) = (entry.abs().min(self.delta), entry.abs().max(self.delta));
        let power = 2.0 - self.q;
        large.powf(power) * (power / self.gamma * (small / large).powf(self.gamma).ln_1p()).exp()
    }

    /// Sets each slack from its entry, and tells whether none moved by more than the share `tol`.
    /// An infinite slack marks an unpenalised entry, and stays.
    pub fn update<T: Real>(&self, entries: &[T], slacks: &mut [T], tol: f64) -> bool {
        if self.q == 0.0 && self.gamma == 2.0 {
            let floor = T::of(self.delta * self.delta);
            simd::dispatch(
                #[inline(always)]
                || replace(entries, slacks, tol, move |entry| entry * entry + floor),
            )
        } else {
            replace(entries, slacks, tol, |entry| T::of(self.slack(entry.into())))
        }
    }

    /// The size above which an entry counts as non-zero.
    pub fn threshold(&self) -> f64 {
        if self.q == 0.0 {
            // w d^2 > 1/2, solved for |d|.
            self.delta * (2f64.powf(self.gamma / 2.0) - 1.0).powf(-1.0 / self.gamma)
        } else if self.q <= 1.0 {
            LASSO_REST * self.delta
        } else {
            0.0
        }
    }

    /// The indices of the entries that count as non-zero.
    pub fn selected(&self, entries: &[f64]) -> impl Iterator<Item = usize> {
        let least = self.threshold();
        (0..entries.len()).filter(move |&j| entries[j].abs() > least)
    }
}

#[inline(always)]
fn replace<T: Real>(entries: &[T], slacks: &mut [T], tol: f64, rule: impl Fn(T) -> T) -> bool {
    let tol = T::of(tol);
    let mut moved = 0u32;
    for (&entry, slack) in entries.iter().zip(slacks) {
        let updated = rule(entry);
        let new = if *slack == T::infinity() { *slack } else { updated };
        moved |= u32::from((new - *slack).abs() > tol * new);
        *slack = new;
    }
    moved == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_path_equals_the_general_formula() {
        let entries = [0.0, 1e-9, -1e-5, 0.3, -7e40];
        let mut slacks = [1.0; 5];
        WeightRule::L0.update(&entries, &mut slacks, 0.0);
        for (entry, slack) in entries.into_iter().zip(slacks) {
            assert!((slack / WeightRule::L0.slack(entry) - 1.0).abs() < 1e-14);
        }
    }

    #[test]
    fn a_large_gamma_neither_overflows_nor_underflows() {
        let rule = WeightRule { q: 1.0, gamma: 400.0, delta: 1e-5 };
        assert_eq!((rule.slack(1e3), rule.slack(1e-9)), (1e3, 1e-5));
    }
}
