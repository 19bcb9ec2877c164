//! The search on a large graph with many cycles, such as an image, where the ridge's factor fills in.
//!
//! Merging single points finds what is small or sharp. What is faint shows only in the means of compact
//! cells, so the regions are then cut into cells of growing sizes, and merged anew.

use super::borders::Borders;
use super::graph::{BORDER, Graph};
use super::mosaic::{Mosaic, Prices, surcharge};
use super::partition::Partition;
use crate::Result;
use crate::runtime::{Runtime, memory};
use crate::segmentation::general::structure::Linearised;

/// Shares of the prices of a region and of an edge. Single points merge while regions are cheap, so that
/// a rough outline survives until its border has settled.
const POINT_SHARES: (f64, f64) = (0.15, 1.0);
/// Cells have staircases for borders, which are longer than the true ones, so their edges are cheap too.
const CELL_SHARES: (f64, f64) = (0.15, 0.4);
/// What has settled once must nearly pay.
const SETTLED_SHARES: (f64, f64) = (0.7, 0.7);
/// Prices rise in these steps within a merger, so that the most alike tiles meet first.
const RISE: [f64; 3] = [0.25, 0.5, 1.0];
/// Cells hold 2 to these powers of points: on a grid, squares of sides 4, 8 and 16. A region that larger
/// cells alone would show is too faint to pay for its border.
const DOUBLINGS: [usize; 3] = [4, 6, 8];
/// Pairing leaves some tiles single, so there may be this many times the cells that their size implies.
const SPARE_CELLS: f64 = 1.5;
/// The last rounds settle in two or three. This only bounds the time.
const MOST_ROUNDS: usize = 10;
/// A round that gains less than this share of a penalty is the last.
const SETTLED: f64 = 0.1;

pub struct Recutting<'a> {
    pub runtime: &'a Runtime<'a>,
    pub graph: &'a Graph,
    pub data: &'a Linearised,
    pub penalty: f64,
}

impl Recutting<'_> {
    fn mosaic(&self, partition: &Partition, usable: impl Fn(usize, usize) -> bool + Sync) -> Result<Mosaic> {
        let borders = partition.borders(self.runtime, self.graph, usable)?;
        Ok(Mosaic { tiles: partition.tiles(self.runtime, self.data)?, borders })
    }

    fn prices(&self, (region, edge): (f64, f64), rise: f64) -> Prices {
        Prices { region: rise * region * self.penalty, edge: rise * edge * BORDER }
    }

    /// Merges across the `usable` edges, and returns the tiles that are left.
    fn merge(
        &self,
        partition: &mut Partition,
        shares: (f64, f64),
        usable: impl Fn(usize, usize) -> bool + Sync,
    ) -> Result<Mosaic> {
        let mut mosaic = self.mosaic(partition, usable)?;
        let mut groups = memory::collect(0..partition.count as u32)?;
        for rise in RISE {
            let merged = mosaic.merge(self.runtime, self.prices(shares, rise))?;
            groups.iter_mut().for_each(|group| *group = merged[*group as usize]);
        }
        partition.regroup(self.runtime, &groups, mosaic.tiles.len())?;
        Ok(mosaic)
    }

    /// Lets the borders settle, and only then judges them.
    fn settle_and_merge(&self, partition: &mut Partition, shares: (f64, f64)) -> Result<Mosaic> {
        let Self { runtime, graph, data, penalty } = *self;
        Borders { runtime, graph, data, penalty }.settle(partition)?;
        self.merge(partition, shares, |_, _| true)
    }

    /// Cuts each region along the borders of the cells, and merges its parts as far as that is clearly right.
    fn recut(
        &self,
        partition: &mut Partition,
        cell: impl Fn(usize) -> u32 + Sync,
        shares: (f64, f64),
    ) -> Result<()> {
        let together = |a: usize, b: usize| partition.labels[a] == partition.labels[b];
        let mut parts = Partition::of(self.runtime, self.graph, |a, b| together(a, b) && cell(a) == cell(b))?;
        self.merge(&mut parts, shares, together)?;
        *partition = parts;
        self.settle_and_merge(partition, SETTLED_SHARES).map(drop)
    }

    fn recut_by_points(&self, partition: &mut Partition) -> Result<()> {
        let (runtime, prices) = (self.runtime, self.prices(POINT_SHARES, 1.0));
        let merged =
            Partition::by_strips(runtime, self.graph, self.data, |mut strip| strip.merge(runtime, prices))?;
        self.recut(partition, |node| merged.labels[node], POINT_SHARES)
    }

    fn recut_by_cells(&self, partition: &mut Partition) -> Result<()> {
        let cells = Partition::by_strips(self.runtime, self.graph, self.data, |mut strip| {
            let mut labels = memory::collect(0..strip.tiles.len() as u32)?;
            (0..DOUBLINGS[0]).try_for_each(|_| strip.pair(&mut labels))?;
            Ok(labels)
        })?;
        let (mut mosaic, mut groups) =
            (self.mosaic(&cells, |_, _| true)?, memory::collect(0..cells.count as u32)?);
        for doublings in DOUBLINGS {
            for _ in 0..doublings {
                if (mosaic.tiles.len() << doublings) as f64 > SPARE_CELLS * self.graph.ground as f64 {
                    mosaic.pair(&mut groups)?;
                }
            }
            self.recut(partition, |node| groups[cells.labels[node] as usize], CELL_SHARES)?;
        }
        Ok(())
    }

    pub fn run(&self, partition: &mut Partition) -> Result<()> {
        self.recut_by_points(partition)?;
        self.recut_by_cells(partition)?;
        self.settle_and_merge(partition, (SETTLED_SHARES.0, 1.0))?;
        self.finish(partition)
    }

    /// Moves borders and merges regions at the full prices, until nothing is gained.
    pub fn finish(&self, partition: &mut Partition) -> Result<()> {
        let mut previous = f64::INFINITY;
        for _ in 0..MOST_ROUNDS {
            // An invasion may cut a region in two, which the merger undoes. So only the whole price tells a gain.
            let Mosaic { tiles, borders } = self.settle_and_merge(partition, (1.0, 1.0))?;
            let price = self.penalty * tiles.len() as f64 + surcharge(&borders, tiles.len());
            let guide = partition.loss(self.runtime, self.data, &tiles)? + price;
            if guide >= previous - SETTLED * self.penalty {
                break;
            }
            previous = guide;
        }
        Ok(())
    }
}
