//! A matrix whose rows are the edges of a graph, and the connected pieces of that graph.

use crate::Result;
use crate::penalties::PenaltyMatrix;
use crate::runtime::memory;

pub struct UnionFind(Vec<usize>);

impl UnionFind {
    pub fn new(len: usize) -> Result<Self> {
        Ok(Self(memory::collect(0..len)?))
    }

    pub fn find(&mut self, mut item: usize) -> usize {
        while self.0[item] != item {
            self.0[item] = self.0[self.0[item]];
            item = self.0[item];
        }
        item
    }

    /// The larger root stays, so that the last node is always the root of its set.
    pub fn unite(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.min(b)] = a.max(b);
    }
}

pub struct Graph {
    /// The node behind the last point, whose level is fixed at 0. It labels its own region.
    pub ground: usize,
    pub edges: Vec<(usize, usize)>,
    /// Each point's neighbouring points.
    starts: Vec<usize>,
    neighbours: Vec<usize>,
}

impl Graph {
    pub fn of(matrix: &PenaltyMatrix) -> Result<Option<Self>> {
        let (ground, edges) =
            (matrix.columns, memory::collect((0..matrix.rows()).map_while(|row| matrix.edge(row)))?);
        if edges.len() < matrix.rows() {
            return Ok(None);
        }
        let mut arcs = memory::with_capacity(2 * edges.len())?;
        arcs.extend(edges.iter().filter(|edge| edge.1 != ground).flat_map(|&(a, b)| [(a, b), (b, a)]));
        arcs.sort_unstable();
        arcs.dedup();
        let starts = memory::collect((0..ground + 1).map(|node| arcs.partition_point(|arc| arc.0 < node)))?;
        Ok(Some(Self { ground, edges, starts, neighbours: memory::collect(arcs.iter().map(|arc| arc.1))? }))
    }

    pub fn around(&self, node: usize) -> &[usize] {
        &self.neighbours[self.starts[node]..self.starts[node + 1]]
    }

    /// Labels each node by the last node that the `joined` edges connect it to.
    pub fn components(&self, joined: impl Fn(usize) -> bool) -> Result<Vec<usize>> {
        let mut sets = UnionFind::new(self.ground + 1)?;
        (0..self.edges.len())
            .filter(|&row| joined(row))
            .for_each(|row| sets.unite(self.edges[row].0, self.edges[row].1));
        memory::collect((0..self.ground + 1).map(|node| sets.find(node)))
    }

    pub fn labels(&self, rows: &[usize]) -> Result<Vec<usize>> {
        self.components(|row| rows.binary_search(&row).is_err())
    }

    pub fn is_cut(&self, labels: &[usize], row: usize) -> bool {
        labels[self.edges[row].0] != labels[self.edges[row].1]
    }

    /// The connected pieces of equal label, with none held at 0.
    pub fn pieces(&self, labels: &[usize]) -> Result<Vec<usize>> {
        self.components(|row| self.edges[row].1 != self.ground && !self.is_cut(labels, row))
    }

    pub fn cut_rows(&self, labels: &[usize]) -> Result<Vec<usize>> {
        memory::collect((0..self.edges.len()).filter(|&row| self.is_cut(labels, row)))
    }

    pub fn dimension(&self, labels: &[usize]) -> usize {
        (0..self.ground).filter(|&node| labels[node] == node).count()
    }
}
