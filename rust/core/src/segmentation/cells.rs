//! A signal summarised between candidate breakpoints.

use super::loss::{Loss, Squares};
use super::view::{CHUNK, Piece, View};
use crate::Result;
use crate::runtime::{Runtime, memory, tiles};
use std::ops::Range;

pub struct Cells<L> {
    /// Cell i holds the points `bounds[i]..bounds[i + 1]`.
    pub bounds: Vec<usize>,
    pub losses: Vec<L>,
}

impl<L: Loss> Cells<L> {
    pub fn count(&self) -> usize {
        self.losses.len()
    }

    /// The loss of each segment between `breakpoints`, each of which must be a bound.
    pub fn segments<'a>(&'a self, breakpoints: &'a [usize]) -> impl Iterator<Item = L> + 'a {
        let mut cell = 0;
        breakpoints.iter().chain(self.bounds.last()).map(move |&end| {
            let mut loss = L::constant(0.0);
            while self.bounds[cell] < end {
                (loss, cell) = (loss.join(&self.losses[cell]), cell + 1);
            }
            loss
        })
    }
}

/// `breakpoints` with 0 before them and `len` behind.
pub fn bounds_of(breakpoints: &[usize], len: usize) -> Result<Vec<usize>> {
    memory::collect([0].into_iter().chain(breakpoints.iter().copied()).chain([len]))
}

/// The positions that `propose` gives for each chunk, which must increase from 0, and then `len`.
pub fn proposed_bounds<W>(
    runtime: &Runtime,
    len: usize,
    workspace: impl Fn() -> Result<W> + Sync,
    propose: impl Fn(&mut W, Range<usize>) -> Result<Vec<usize>> + Sync,
) -> Result<Vec<usize>> {
    let mut parts = runtime.map_ranges(len, CHUNK, workspace, propose)?;
    memory::push(&mut parts, vec![len])?;
    memory::concat(parts)
}

impl Cells<Squares> {
    pub fn of_points(runtime: &Runtime, view: View) -> Result<Self> {
        let mut losses = memory::with_capacity(view.count())?;
        let mut piece = Piece::default();
        for range in tiles(0..view.count(), CHUNK) {
            runtime.check()?;
            view.read(range, &mut piece);
            let points = piece.values.iter().zip(&piece.weights);
            losses.extend(points.map(|(&mean, &weight)| Squares { weight, mean, floor: 0.0 }));
        }
        Ok(Self { bounds: memory::collect(0..view.count() + 1)?, losses })
    }

    pub fn between(runtime: &Runtime, view: View, breakpoints: &[usize]) -> Result<Self> {
        Self::within(runtime, view, bounds_of(breakpoints, view.count())?)
    }

    /// `bounds` run from 0 to the signal's length.
    pub fn within(runtime: &Runtime, view: View, bounds: Vec<usize>) -> Result<Self> {
        let summarise = |piece: &mut Piece, range: Range<usize>| {
            let mut cell = bounds.partition_point(|&bound| bound <= range.start) - 1;
            let (first, mut losses) = (cell, vec![Squares::constant(0.0)]);
            for tile in tiles(range, 1024) {
                view.read(tile.clone(), piece);
                let mut start = tile.start;
                while start < tile.end {
                    if start == bounds[cell + 1] {
                        cell += 1;
                        memory::push(&mut losses, Squares::constant(0.0))?;
                    }
                    let end = bounds[cell + 1].min(tile.end);
                    let part = start - tile.start..end - tile.start;
                    let loss = &mut losses[cell - first];
                    *loss = loss.join(&Squares::of(&piece.values[part.clone()], &piece.weights[part]));
                    start = end;
                }
            }
            Ok((first, losses))
        };
        let mut losses: Vec<Squares> = memory::with_capacity(bounds.len() - 1)?;
        runtime.stream_ranges(view.count(), 4 * CHUNK, Piece::workspace, summarise, |(first, part)| {
            // A range may begin inside the last cell of the one before.
            let shared = losses.len() - first;
            losses[first..].iter_mut().for_each(|whole| *whole = whole.join(&part[0]));
            losses.extend_from_slice(&part[shared..]);
            Ok(())
        })?;
        Ok(Self { bounds, losses })
    }
}
