//! The paper's segmentation: the adaptive ridge on the whole signal, run to convergence.

use super::view::View;
use crate::Result;
use crate::ar::{self, Settings, WeightRule};
use crate::ridge::State;
use crate::ridge::chain::MergingChain;
use crate::runtime::{Runtime, memory};

/// The paper's calibration: lam = penalty / 6.
pub const SCALE: f64 = 6.0;
const SETTINGS: Settings = Settings { rule: WeightRule::L0, max_iter: 20_000, tol: 1e-6 };

pub struct PaperPath {
    chain: MergingChain,
    state: State<f64>,
}

impl PaperPath {
    pub fn new(runtime: &Runtime, view: View) -> Result<Self> {
        Self::of_columns(vec![view.to_vectors(runtime)?])
    }

    /// Several signals with shared breakpoints, as the standardised values and weights of each.
    pub fn of_columns(signals: Vec<(Vec<f64>, Vec<f64>)>) -> Result<Self> {
        Ok(Self { state: State::new(signals[0].0.len() - 1)?, chain: MergingChain::new(signals)? })
    }

    /// The breakpoints at `penalty`, warm-started from the previous call, and whether they converged.
    pub fn advance(&mut self, runtime: &Runtime, penalty: f64) -> Result<(Vec<usize>, bool)> {
        let lam = (penalty / SCALE).max(1e-12);
        let outcome = ar::iterate(runtime, &mut self.chain, &mut self.state, lam, &SETTINGS, ar::unobserved)?;
        let selected = SETTINGS.rule.selected(&self.state.entries).map(|edge| self.chain.positions[edge]);
        Ok((memory::collect(selected)?, outcome.converged))
    }
}
