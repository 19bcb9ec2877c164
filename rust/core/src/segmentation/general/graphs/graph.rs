//! A matrix whose rows are the edges of a graph, and the connected pieces of that graph.

use crate::Result;
use crate::penalties::PenaltyMatrix;
use crate::runtime::memory;
use std::ops::Range;

/// The price of a cut edge. A grid has about 2.6^k borders of length k, and 2 log 2.6 is 1.9; it
/// is a little lower because only closed borders count.
pub const BORDER: f64 = 1.5;

/// D's columns are indexed by `i32`, so `u32` holds any point.
pub struct UnionFind(Vec<u32>);

impl UnionFind {
    pub fn new(len: usize) -> Result<Self> {
        Ok(Self(memory::collect(0..len as u32)?))
    }

    #[inline(always)]
    pub fn find(&mut self, mut item: usize) -> usize {
        while self.0[item] as usize != item {
            self.0[item] = self.0[self.0[item] as usize];
            item = self.0[item] as usize;
        }
        item
    }

    /// The larger root stays, so that the last node is always the root of its set.
    #[inline(always)]
    pub fn unite(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.min(b)] = a.max(b) as u32;
    }

    /// The number of each item's set, in the order of their last items; and how many sets there are.
    pub fn numbered(mut self) -> (Vec<u32>, usize) {
        let count = self.0.iter().enumerate().filter(|&(item, &parent)| parent as usize == item).count();
        let mut next = count as u32;
        for item in (0..self.0.len()).rev() {
            let parent = self.0[item] as usize;
            next -= u32::from(parent == item);
            self.0[item] = if parent == item { next } else { self.0[parent] };
        }
        (self.0, count)
    }
}

pub struct Graph {
    /// The node behind the last point, whose level is fixed at 0. It labels its own region.
    pub ground: usize,
    pub edges: Vec<[u32; 2]>,
    /// Each point's neighbouring points, in order.
    starts: Vec<usize>,
    neighbours: Vec<u32>,
}

impl Graph {
    pub fn of(matrix: &PenaltyMatrix) -> Result<Option<Self>> {
        let edges = (0..matrix.rows()).map_while(|row| matrix.edge(row));
        let (ground, edges) = (matrix.columns, memory::collect(edges.map(|(a, b)| [a as u32, b as u32]))?);
        if edges.len() < matrix.rows() {
            return Ok(None);
        }
        let links = || edges.iter().filter(|edge| edge[1] as usize != ground);
        let mut starts = memory::filled(ground + 1, 0)?;
        links().flatten().for_each(|&node| starts[node as usize] += 1);
        (0..ground).for_each(|node| starts[node + 1] += starts[node]);
        let mut neighbours = memory::filled(starts[ground], 0)?;
        for &[a, b] in links() {
            for (node, other) in [(a, b), (b, a)] {
                starts[node as usize] -= 1;
                neighbours[starts[node as usize]] = other;
            }
        }
        let mut kept = 0;
        for node in 0..ground {
            let own = std::mem::replace(&mut starts[node], kept)..starts[node + 1];
            neighbours[own.clone()].sort_unstable();
            for place in own {
                if kept == starts[node] || neighbours[kept - 1] != neighbours[place] {
                    neighbours[kept] = neighbours[place];
                    kept += 1;
                }
            }
        }
        starts[ground] = kept;
        Ok(Some(Self { ground, edges, starts, neighbours }))
    }

    #[inline(always)]
    pub fn around(&self, node: usize) -> impl Iterator<Item = usize> + use<'_> {
        self.neighbours[self.starts[node]..self.starts[node + 1]].iter().map(|&other| other as usize)
    }

    /// How many neighbours `nodes` have in all.
    pub fn degrees(&self, nodes: Range<usize>) -> usize {
        self.starts[nodes.end] - self.starts[nodes.start]
    }

    pub fn edge(&self, row: usize) -> (usize, usize) {
        (self.edges[row][0] as usize, self.edges[row][1] as usize)
    }

    /// Whether a row compares a point with 0.
    pub fn is_grounded(&self) -> bool {
        self.edges.iter().any(|&[a, b]| a != b && b as usize == self.ground)
    }

    /// Labels each node by the last node that the `joined` edges connect it to.
    pub fn components(&self, joined: impl Fn(usize) -> bool) -> Result<Vec<usize>> {
        let mut sets = UnionFind::new(self.ground + 1)?;
        (0..self.edges.len())
            .filter(|&row| joined(row))
            .for_each(|row| sets.unite(self.edge(row).0, self.edge(row).1));
        memory::collect((0..self.ground + 1).map(|node| sets.find(node)))
    }

    pub fn labels(&self, rows: &[usize]) -> Result<Vec<usize>> {
        self.components(|row| rows.binary_search(&row).is_err())
    }

    pub fn is_cut<L: Eq>(&self, labels: &[L], row: usize) -> bool {
        let (a, b) = self.edge(row);
        a != b && labels[a] != labels[b]
    }

    /// The connected pieces of equal label, with none held at 0.
    pub fn pieces(&self, labels: &[usize]) -> Result<Vec<usize>> {
        self.components(|row| self.edge(row).1 != self.ground && !self.is_cut(labels, row))
    }

    pub fn cut_rows(&self, labels: &[usize]) -> Result<Vec<usize>> {
        memory::collect((0..self.edges.len()).filter(|&row| self.is_cut(labels, row)))
    }

    pub fn dimension(&self, labels: &[usize]) -> usize {
        (0..self.ground).filter(|&node| labels[node] == node).count()
    }
}
