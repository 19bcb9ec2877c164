//! Passes over a large graph. They work on strips of consecutive points, side by side.

use super::graph::{Graph, UnionFind};
use super::mosaic::{Border, Mosaic, Tile, gather};
use crate::Result;
use crate::runtime::{Runtime, memory, no_workspace};
use crate::segmentation::general::parallel::{map_chunks, tabulate};
use crate::segmentation::general::structure::Linearised;
use std::ops::Range;

/// Points in a strip. Its arrays fit in the cache, and it holds tens of rows of an image.
pub const STRIP: usize = 1 << 15;

/// Connected regions, numbered from 0.
pub struct Partition {
    pub labels: Vec<u32>,
    pub count: usize,
}

impl Partition {
    /// The pieces that the edges between `alike` points connect.
    pub fn of(runtime: &Runtime, graph: &Graph, alike: impl Fn(usize, usize) -> bool + Sync) -> Result<Self> {
        let mut labels = tabulate(runtime, graph.ground, STRIP, |_| 0)?;
        let strips = map_chunks(runtime, &mut labels, STRIP, |first, labels| {
            let (mut sets, mut seams) = (UnionFind::new(labels.len())?, Vec::new());
            // Backwards, because the later point stays the root.
            for node in (first..first + labels.len()).rev() {
                for other in graph.around(node).filter(|&other| other > node && alike(node, other)) {
                    if other < first + labels.len() {
                        sets.unite(node - first, other - first);
                    } else {
                        memory::push(&mut seams, [node, other])?;
                    }
                }
            }
            let (numbers, count) = sets.numbered();
            labels.copy_from_slice(&numbers);
            Ok((count, seams))
        })?;
        let mut total = 0;
        let offsets = memory::collect(strips.iter().map(|strip| {
            total += strip.0;
            total - strip.0
        }))?;
        let mut sets = UnionFind::new(total)?;
        for seam in strips.iter().flat_map(|strip| &strip.1) {
            let [a, b] = seam.map(|node| offsets[node / STRIP] + labels[node] as usize);
            sets.unite(a, b);
        }
        let (numbers, count) = sets.numbered();
        map_chunks(runtime, &mut labels, STRIP, |first, labels| {
            let numbers = &numbers[offsets[first / STRIP]..];
            labels.iter_mut().for_each(|label| *label = numbers[*label as usize]);
            Ok(())
        })?;
        Ok(Self { labels, count })
    }

    /// The partition into what `fuse` makes of the single points of each strip. It labels them.
    pub fn by_strips(
        runtime: &Runtime,
        graph: &Graph,
        data: &Linearised,
        fuse: impl Fn(Mosaic) -> Result<Vec<u32>> + Sync,
    ) -> Result<Self> {
        let strips = runtime.map_ranges(graph.ground, STRIP, no_workspace, |(), strip| {
            let mut borders = memory::with_capacity(graph.degrees(strip.clone()))?;
            for node in strip.clone() {
                let inside = graph.around(node).filter(|&other| node < other && other < strip.end);
                let sides = inside.map(|other| [node, other].map(|side| (side - strip.start) as u32));
                borders.extend(sides.map(|sides| Border { sides, length: 1 }));
            }
            fuse(Mosaic { tiles: memory::collect(strip.map(|node| point(data, node)))?, borders })
        })?;
        // Tiles are numbered in the order of their last points.
        let mut count = 0;
        let offsets = memory::collect(strips.iter().map(|labels| {
            let offset = count as u32;
            count += labels[labels.len() - 1] as usize + 1;
            offset
        }))?;
        let label = |node: usize| offsets[node / STRIP] + strips[node / STRIP][node % STRIP];
        Ok(Self { labels: tabulate(runtime, graph.ground, STRIP, label)?, count })
    }

    /// Sends each label to its entry in `groups`, of which there are `count`.
    pub fn regroup(&mut self, runtime: &Runtime, groups: &[u32], count: usize) -> Result<()> {
        if count < self.count {
            map_chunks(runtime, &mut self.labels, STRIP, |_, labels| {
                labels.iter_mut().for_each(|label| *label = groups[*label as usize]);
                Ok(())
            })?;
        }
        self.count = count;
        Ok(())
    }

    /// The runs of equal label in `strip`, each with its label.
    fn runs(&self, data: &Linearised, strip: Range<usize>) -> Result<Vec<(u32, Tile)>> {
        let (mut runs, mut start) = (Vec::new(), strip.start);
        for run in self.labels[strip].chunk_by(|a, b| a == b) {
            let (mut weight, mut pull, base) = (0.0, 0.0, data.targets[start]);
            for node in start..start + run.len() {
                weight += data.weights[node];
                pull += data.weights[node] * (data.targets[node] - base);
            }
            memory::push(&mut runs, (run[0], Tile { weight, level: base + pull / weight }))?;
            start += run.len();
        }
        Ok(runs)
    }

    pub fn tiles(&self, runtime: &Runtime, data: &Linearised) -> Result<Vec<Tile>> {
        let mut tiles = memory::filled(self.count, Tile::default())?;
        let take = |runs: Vec<(u32, Tile)>| {
            runs.into_iter().for_each(|(label, run)| tiles[label as usize].absorb(run));
            Ok(())
        };
        runtime.stream_ranges(
            self.labels.len(),
            STRIP,
            no_workspace,
            |(), strip| self.runs(data, strip),
            take,
        )?;
        Ok(tiles)
    }

    /// The loss at the regions' means.
    pub fn loss(&self, runtime: &Runtime, data: &Linearised, tiles: &[Tile]) -> Result<f64> {
        let misfit = |node: usize| {
            data.weights[node] * (data.targets[node] - tiles[self.labels[node] as usize].level).powi(2)
        };
        let strips = runtime.map_ranges(self.labels.len(), STRIP, no_workspace, |(), strip| {
            Ok(strip.map(misfit).sum::<f64>())
        })?;
        Ok(strips.iter().sum())
    }

    /// The borders that the `usable` edges make.
    pub fn borders(
        &self,
        runtime: &Runtime,
        graph: &Graph,
        usable: impl Fn(usize, usize) -> bool + Sync,
    ) -> Result<Vec<Border>> {
        let labels = &self.labels;
        let strips = runtime.map_ranges(labels.len(), STRIP, no_workspace, |(), strip| {
            let mut borders: Vec<Border> = Vec::new();
            for node in strip {
                let cut =
                    |&other: &usize| other > node && labels[other] != labels[node] && usable(node, other);
                for sides in graph.around(node).filter(cut).map(|other| [labels[node], labels[other]]) {
                    match borders.last_mut().filter(|last| last.sides == sides) {
                        Some(last) => last.length += 1,
                        None => memory::push(&mut borders, Border { sides, length: 1 })?,
                    }
                }
            }
            Ok(borders)
        })?;
        gather(self.count, &memory::concat(strips)?)
    }
}

fn point(data: &Linearised, node: usize) -> Tile {
    Tile { weight: data.weights[node], level: data.targets[node] }
}
