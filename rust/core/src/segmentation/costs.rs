//! The cost of a segment, as the one dynamic programme sees it.

use crate::Result;
use crate::runtime::Runtime;
use crate::runtime::simd::min;

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    Exact,
    /// Where pruning fails, as on smooth trends, give up some starts that are unlikely to win.
    Linear,
}

impl Effort {
    /// Among this many bounds or fewer, keeping every start takes no time to speak of.
    const FEW_BOUNDS: usize = 2048;

    pub fn affordable(bounds: &[usize]) -> Self {
        if bounds.len() <= Self::FEW_BOUNDS { Self::Exact } else { Self::Linear }
    }
}

/// The cost of the best segmentation up to some bound, and the cell at which its last segment starts.
#[derive(Clone, Copy)]
pub struct Best {
    pub cost: f64,
    pub start: usize,
}

impl Best {
    pub const NONE: Self = Self { cost: f64::INFINITY, start: 0 };

    #[inline(always)]
    pub fn offer(&mut self, cost: f64, start: usize) {
        self.start = std::hint::select_unpredictable(cost < self.cost, start, self.start);
        self.cost = min(cost, self.cost);
    }
}

/// The costs of all runs of cells. Cell i holds the points `bounds[i]..bounds[i + 1]`.
pub trait Costs {
    fn bounds(&self) -> &[usize];

    /// The total cost of the segments between `breakpoints`, each of which must be a bound.
    fn loss_of(&self, breakpoints: &[usize]) -> Result<f64>;

    /// A pass from the first cell on, which prunes in the way that these costs allow.
    fn pass<'a>(&'a self, runtime: &'a Runtime, min_size: usize, effort: Effort) -> impl Pass + 'a;
}

/// One left-to-right pass of the dynamic programme.
pub trait Pass {
    /// The best way to reach bound `end`, where starting a segment at bound i costs `entry(i)`.
    /// `end` must grow from call to call.
    fn best(&mut self, end: usize, entry: impl Fn(usize) -> f64) -> Result<Best>;

    /// Forgets all starts, and begins again at bound `first`.
    fn restart(&mut self, first: usize);

    /// Whether the inner bound `end` should be left untried, to keep the time linear.
    fn skips(&mut self, _end: usize, _penalty: f64) -> bool {
        false
    }
}
