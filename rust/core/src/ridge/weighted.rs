//! What the adaptive ridge asks of a solver, and what it carries between steps.

use crate::Result;
use crate::runtime::{Runtime, memory};

/// The largest stiffness, which leaves room to add and multiply without overflow.
const RIGID: f64 = 1e290;

pub trait Real: num_traits::Float + Default + Into<f64> {
    fn of(value: f64) -> Self;
}

impl Real for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
}

impl Real for f32 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }
}

/// What the iteration carries from step to step, with one element for each row of D.
#[derive(Clone)]
pub struct State<T> {
    /// D beta.
    pub entries: Vec<T>,
    /// 1 / w, which neither the update nor the recursion has to divide by.
    pub slacks: Vec<T>,
}

impl<T: Real> State<T> {
    /// The paper's start: every weight is 1.
    pub fn new(len: usize) -> Result<Self> {
        Ok(Self { entries: memory::zeroed(len)?, slacks: memory::filled(len, T::one())? })
    }
}

impl State<f64> {
    pub fn from_weights(weights: &[f64]) -> Result<Self> {
        let slacks = memory::collect(weights.iter().map(|weight| weight.abs().recip()))?;
        Ok(Self { entries: memory::filled(weights.len(), 0.0)?, slacks })
    }

    /// lam * w for each row.
    pub fn stiffness(&self, lam: f64) -> Result<Vec<f64>> {
        memory::collect(
            self.slacks.iter().map(|slack| if lam == 0.0 { 0.0 } else { (lam / slack).min(RIGID) }),
        )
    }
}

pub trait WeightedRidge {
    type Real: Real;

    /// Solves the problem with the weights in `state`, and stores D beta there. An iterative solver
    /// may take one step instead; it returns `false` until its steps have become negligible.
    fn solve(&mut self, runtime: &Runtime, lam: f64, state: &mut State<Self::Real>) -> Result<bool>;

    /// May remove rows whose entries are below `delta` from the problem and from `state`.
    fn shrink(&mut self, _state: &mut State<Self::Real>, _delta: f64) {}
}

/// A problem that keeps all of beta, and not D beta alone.
pub trait KeepsCoefficients: WeightedRidge<Real = f64> {
    fn coefficients(&self) -> &[f64];

    /// The coefficients, from a problem that is not solved again.
    fn finish(&mut self) -> Result<Vec<f64>> {
        memory::copy(self.coefficients())
    }
}
