//! Regions of a graph that grow, split and merge.

use super::graph::{BORDER, Graph, UnionFind};
use super::invasion::{Front, Invader};
use crate::Result;
use crate::runtime::{Runtime, memory};
use crate::segmentation::general::structure::{Linearised, Structure};
use crate::segmentation::loss::{Loss, Squares};

/// Borders settle in a few rounds. This only bounds the time.
const MOST_ROUNDS: usize = 30;
/// Shares of the penalty. Borders settle while regions are still cheap, so that a rough one is not
/// merged away.
const DISCOUNTS: [f64; 3] = [0.15, 0.4, 1.0];
/// A round that gains less is the last at its price.
const SETTLED: f64 = 0.01;
/// A region this many times heavier than another keeps its level when they merge.
const DOMINANT: f64 = 20.0;
/// The penalty over lam on a chain. It proposes too many regions, as merging is easier than splitting.
const SCALE: f64 = 16.0;
/// Each step factors a sparse matrix, and merging finishes what is undecided for less.
const RIDGE_STEPS: usize = 10;

impl Graph {
    /// The charge for cut edges, less one for each connected piece.
    fn surcharge(&self, labels: &[usize]) -> Result<f64> {
        let cut = (0..self.ground)
            .map(|node| self.around(node).filter(|&other| labels[other] != labels[node]).count());

        Ok(BORDER * (cut.sum::<usize>() as f64 / 2.0 - self.dimension(&self.pieces(labels)?) as f64))
    }

    /// Each label's loss. The ground's infinite weight keeps its level at 0.
    fn losses(&self, labels: &[usize], data: &Linearised) -> Result<Vec<Squares>> {
        let mut losses = memory::filled(self.ground + 1, Squares::constant(0.0))?;
        for node in 0..self.ground {
            losses[labels[node]] = losses[labels[node]].join(&point(data, node));
        }
        let zeros = losses[self.ground];
        losses[self.ground] =
            Squares { weight: 1e200, mean: 0.0, floor: zeros.floor + zeros.weight * zeros.mean * zeros.mean };
        Ok(losses)
    }

    fn guide(&self, labels: &[usize], data: &Linearised, penalty: f64) -> Result<f64> {
        let loss: f64 = self.losses(labels, data)?.iter().map(Loss::minimum).sum();
        Ok(loss + penalty * self.dimension(labels) as f64 + self.surcharge(labels)?)
    }

    /// Merges the connected pieces of `parts` with each other, and then with the ground. In that
    /// order, a piece held at 0 can still join the regions around it.
    fn merge(
        &self,
        runtime: &Runtime,
        parts: &[usize],
        data: &Linearised,
        penalty: f64,
    ) -> Result<Vec<usize>> {
        let merged =
            self.merge_along(runtime, self.pieces(parts)?, data, penalty, |edge| edge.1 != self.ground)?;
        self.merge_along(runtime, merged, data, penalty, |_| true)
    }

    /// Merges regions along the `usable` edges, the most alike first, for as long as that pays.
    fn merge_along(
        &self,
        runtime: &Runtime,
        mut labels: Vec<usize>,
        data: &Linearised,
        penalty: f64,
        usable: impl Fn(&(usize, usize)) -> bool,
    ) -> Result<Vec<usize>> {
        loop {
            runtime.check()?;
            let losses = self.losses(&labels, data)?;
            let border = |(a, b): (usize, usize)| {
                (labels[a].min(labels[b]), labels[a].max(labels[b]), b != self.ground)
            };
            let mut borders = memory::collect(
                (0..self.edges.len())
                    .map(|row| self.edge(row))
                    .filter(&usable)
                    .map(border)
                    .filter(|border| border.0 != border.1),
            )?;
            borders.sort_unstable();
            let mut offers = Vec::new();
            for shared in borders.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
                let (a, b, length) =
                    (shared[0].0, shared[0].1, shared.iter().filter(|border| border.2).count());
                let gap = losses[a].mean - losses[b].mean;
                let cost = gap * gap / (losses[a].weight.recip() + losses[b].weight.recip())
                    - BORDER * length.saturating_sub(1) as f64;
                if cost < penalty {
                    memory::push(&mut offers, (cost, a, b))?;
                }
            }
            if offers.is_empty() {
                return Ok(labels);
            }
            offers.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            // A region takes only its best offer, and only while the other's level is about as offered.
            let mut offered = memory::filled(labels.len(), false)?;
            let mut sets = UnionFind::new(labels.len())?;
            for (_, a, b) in offers {
                let unmoved = |own: usize, other: usize| {
                    !offered[own] || losses[own].weight > DOMINANT * losses[other].weight
                };
                if unmoved(a, b) && unmoved(b, a) {
                    sets.unite(a, b);
                }
                (offered[a], offered[b]) = (true, true);
            }
            labels.iter_mut().for_each(|label| *label = sets.find(*label));
        }
    }

    fn move_borders(
        &self,
        runtime: &Runtime,
        labels: &mut [usize],
        data: &Linearised,
        penalty: f64,
    ) -> Result<()> {
        let losses = self.losses(labels, data)?;
        let mut invader = Invader::new(self, data, penalty);
        let side = |label: usize| (label, losses[label].mean);
        for node in 0..self.ground {
            for other in self.around(node) {
                if labels[other] != labels[node] {
                    runtime.check()?;
                    invader.invade(labels, node, Front { from: side(labels[node]), to: side(labels[other]) });
                }
            }
        }
        Ok(())
    }

    /// In each connected piece, cuts off the best set of the points nearest to one of its far ends.
    fn split(&self, labels: &[usize], data: &Linearised, penalty: f64) -> Result<Vec<usize>> {
        let mut parts = memory::copy(labels)?;
        let mut visits = memory::filled(self.ground, 0u8)?;
        let mut order = memory::with_capacity(self.ground)?;
        for first in 0..self.ground {
            if visits[first] > 0 {
                continue;
            }
            order.clear();
            order.push(first);
            // The first search ends at a far end, where the second starts.
            for visit in [1, 2] {
                order.drain(..order.len() - 1);
                visits[order[0]] = visit;
                let mut next = 0;
                while let Some(&node) = order.get(next) {
                    for other in self.around(node).filter(|&other| labels[other] == labels[first]) {
                        if std::mem::replace(&mut visits[other], visit) < visit {
                            order.push(other);
                        }
                    }
                    next += 1;
                }
            }
            let whole =
                order.iter().fold(Squares::constant(0.0), |whole, &node| whole.join(&point(data, node)));
            let (mut head, mut cut, mut best) = (Squares::constant(0.0), 0.0, (penalty, 0));
            for (count, &node) in order[..order.len() - 1].iter().enumerate() {
                (head, visits[node]) = (head.join(&point(data, node)), 3);
                let inside = self.around(node).filter(|&other| labels[other] == labels[first]);
                cut += inside.map(|other| if visits[other] == 3 { -1.0 } else { 1.0 }).sum::<f64>();
                let gain = (head.mean - whole.mean).powi(2) * head.weight * whole.weight
                    / (whole.weight - head.weight).max(1e-9 * whole.weight);
                if gain - BORDER * (cut - 1.0) > best.0 {
                    best = (gain - BORDER * (cut - 1.0), count + 1);
                }
            }
            order[..best.1].iter().for_each(|&node| parts[node] = self.ground + 1 + first);
        }
        Ok(parts)
    }
}

fn point(data: &Linearised, node: usize) -> Squares {
    Squares { weight: data.weights[node], mean: data.targets[node], floor: 0.0 }
}

impl Structure for Graph {
    fn project(&mut self, _: &Runtime, rows: &[usize], data: &Linearised) -> Result<Vec<f64>> {
        let labels = self.labels(rows)?;
        let losses = self.losses(&labels, data)?;
        memory::collect(labels[..self.ground].iter().map(|&label| losses[label].mean))
    }

    fn measure(&mut self, _: &Runtime, rows: Vec<usize>) -> Result<(Vec<usize>, usize, f64)> {
        let labels = self.labels(&rows)?;
        Ok((self.cut_rows(&labels)?, self.dimension(&labels), self.surcharge(&labels)?))
    }

    fn improve(
        &mut self,
        runtime: &Runtime,
        rows: &[usize],
        data: &Linearised,
        penalty: f64,
    ) -> Result<Option<Vec<usize>>> {
        let mut labels = self.labels(rows)?;
        let mut best = (self.guide(&labels, data, penalty)?, memory::copy(&labels)?);
        for price in DISCOUNTS.map(|share| share * penalty) {
            let mut previous = f64::INFINITY;
            for _ in 0..MOST_ROUNDS {
                labels = self.merge(runtime, &self.split(&labels, data, price)?, data, price)?;
                self.move_borders(runtime, &mut labels, data, penalty)?;
                labels = self.merge(runtime, &labels, data, price)?;
                let guide = self.guide(&labels, data, price)?;
                if price == penalty && guide < best.0 {
                    best = (guide, memory::copy(&labels)?);
                }
                if guide > previous - SETTLED {
                    break;
                }
                previous = guide;
            }
        }
        Ok(Some(self.cut_rows(&best.1)?))
    }

    fn steps(&self) -> usize {
        RIDGE_STEPS
    }

    /// The more edges a point has, the less each may cost.
    fn scales(&self) -> Vec<f64> {
        let density = (self.edges.len() as f64 / self.ground as f64).max(1.0);
        vec![SCALE * density * density]
    }
}
