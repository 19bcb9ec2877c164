//! A large graph with many cycles as a structure of D.

use super::graph::Graph;
use super::mosaic::surcharge;
use super::partition::{Partition, STRIP};
use super::recutting::Recutting;
use crate::Result;
use crate::runtime::{Runtime, memory, no_workspace};
use crate::segmentation::general::parallel::tabulate;
use crate::segmentation::general::structure::{LARGE, Linearised, Structure};

/// With fewer cycles for each point, a graph is nearly a tree, on which the ridge is cheap.
const CYCLES: f64 = 0.25;
/// A border that has settled once moves by fewer steps than this.
const CONTESTED: usize = 6;

pub struct Mesh {
    graph: Graph,
    /// The support that was last asked about, and its regions.
    last: Option<(Vec<usize>, Partition)>,
}

impl Mesh {
    pub fn suits(graph: &Graph) -> bool {
        let links = graph.degrees(0..graph.ground) / 2;
        graph.ground >= LARGE && links as f64 >= (1.0 + CYCLES) * graph.ground as f64 && !graph.is_grounded()
    }

    pub fn new(graph: Graph) -> Self {
        Self { graph, last: None }
    }

    /// Takes the regions of `rows` out of `last`, or finds them.
    fn regions(&mut self, runtime: &Runtime, rows: &[usize]) -> Result<Partition> {
        match self.last.take() {
            Some((last, partition)) if last == rows => Ok(partition),
            _ if rows.is_empty() => Partition::of(runtime, &self.graph, |_, _| true),
            _ => {
                let labels = self.graph.labels(rows)?;
                Partition::of(runtime, &self.graph, |a, b| labels[a] == labels[b])
            }
        }
    }

    /// The rows that `partition` cuts. It is kept for the next question about them.
    fn remember(&mut self, runtime: &Runtime, partition: Partition) -> Result<Vec<usize>> {
        let cut = |rows: std::ops::Range<usize>| {
            memory::collect(rows.filter(|&row| self.graph.is_cut(&partition.labels, row)))
        };
        let rows = memory::concat(runtime.map_ranges(
            self.graph.edges.len(),
            STRIP,
            no_workspace,
            |(), rows| cut(rows),
        )?)?;
        self.last = Some((memory::copy(&rows)?, partition));
        Ok(rows)
    }
}

impl Structure for Mesh {
    fn project(&mut self, runtime: &Runtime, rows: &[usize], data: &Linearised) -> Result<Vec<f64>> {
        let partition = self.regions(runtime, rows)?;
        let tiles = partition.tiles(runtime, data)?;
        let levels =
            tabulate(runtime, self.graph.ground, STRIP, |node| tiles[partition.labels[node] as usize].level);
        self.last = Some((memory::copy(rows)?, partition));
        levels
    }

    fn measure(&mut self, runtime: &Runtime, rows: Vec<usize>) -> Result<(Vec<usize>, usize, f64)> {
        let partition = self.regions(runtime, &rows)?;
        let borders = partition.borders(runtime, &self.graph, |_, _| true)?;
        let count = partition.count;
        Ok((self.remember(runtime, partition)?, count, surcharge(&borders, count)))
    }

    fn improve(
        &mut self,
        runtime: &Runtime,
        rows: &[usize],
        data: &Linearised,
        penalty: f64,
    ) -> Result<Option<Vec<usize>>> {
        let mut partition = self.regions(runtime, rows)?;
        Recutting { runtime, graph: &self.graph, data, penalty }.run(&mut partition)?;
        self.remember(runtime, partition).map(Some)
    }

    fn rivals(&self, levels: &[f64]) -> Result<Option<Vec<f64>>> {
        let (graph, mut rivals, mut front) = (&self.graph, memory::copy(levels)?, Vec::new());
        for node in 0..graph.ground {
            if let Some(other) = graph.around(node).find(|&other| levels[other] != levels[node]) {
                rivals[node] = levels[other];
                memory::push(&mut front, node)?;
            }
        }
        for _ in 1..CONTESTED {
            for node in std::mem::take(&mut front) {
                for other in graph.around(node) {
                    if rivals[other] == levels[other] {
                        rivals[other] = rivals[node];
                        memory::push(&mut front, other)?;
                    }
                }
            }
        }
        Ok(Some(rivals))
    }

    fn polish(
        &mut self,
        runtime: &Runtime,
        rows: &[usize],
        data: &Linearised,
        penalty: f64,
    ) -> Result<Vec<usize>> {
        let mut partition = self.regions(runtime, rows)?;
        Recutting { runtime, graph: &self.graph, data, penalty }.finish(&mut partition)?;
        self.remember(runtime, partition)
    }

    fn scales(&self) -> Vec<f64> {
        Vec::new()
    }
}
