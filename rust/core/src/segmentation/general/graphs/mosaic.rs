//! Regions without their points: a level and a weight for each, and the borders between them.

use super::graph::{BORDER, UnionFind};
use crate::Result;
use crate::runtime::{Runtime, memory};

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Default)]
pub struct Tile {
    pub weight: f64,
    pub level: f64,
}

impl Tile {
    #[inline(always)]
    pub fn absorb(&mut self, other: Self) {
        self.weight += other.weight;
        self.level += (other.level - self.level) * (other.weight / self.weight);
    }

    /// What the loss rises by if the two share a level.
    #[inline(always)]
    fn misfit(self, other: Self) -> f64 {
        (self.level - other.level).powi(2) * self.weight * (other.weight / (self.weight + other.weight))
    }
}

#[derive(Clone, Copy, Default)]
pub struct Border {
    pub sides: [u32; 2],
    /// In edges.
    pub length: u32,
}

/// What a merger saves: the price of a region, and that of each edge of the border but one.
#[derive(Clone, Copy)]
pub struct Prices {
    pub region: f64,
    pub edge: f64,
}

pub struct Mosaic {
    pub tiles: Vec<Tile>,
    pub borders: Vec<Border>,
}

/// The charge for the edges of `borders`, less one for each of the `count` regions.
pub fn surcharge(borders: &[Border], count: usize) -> f64 {
    BORDER * (borders.iter().map(|border| f64::from(border.length)).sum::<f64>() - count as f64)
}

/// Adds up the borders that have the same sides, and sorts them by their lower side.
pub fn gather(count: usize, borders: &[Border]) -> Result<Vec<Border>> {
    let mut places = memory::filled(count + 1, 0usize)?;
    borders.iter().for_each(|border| places[border.sides[0].min(border.sides[1]) as usize + 1] += 1);
    (0..count).for_each(|side| places[side + 1] += places[side]);
    let mut sorted = memory::filled(borders.len(), Border::default())?;
    for &Border { sides: [a, b], length } in borders {
        let place = &mut places[a.min(b) as usize];
        sorted[*place] = Border { sides: [a.min(b), a.max(b)], length };
        *place += 1;
    }
    // From here on, the place of the latest border with each upper side.
    places.fill(usize::MAX);
    let mut kept = 0;
    for next in 0..sorted.len() {
        let border = sorted[next];
        let place = &mut places[border.sides[1] as usize];
        match sorted.get_mut(*place).filter(|known| known.sides == border.sides) {
            Some(known) => known.length += border.length,
            None => (sorted[kept], *place, kept) = (border, kept, kept + 1),
        }
    }
    sorted.truncate(kept);
    Ok(sorted)
}

impl Mosaic {
    /// Makes one tile of each set, and sends `labels` to the new tiles.
    fn fuse(&mut self, sets: UnionFind, labels: &mut [u32]) -> Result<()> {
        let (groups, count) = sets.numbered();
        let mut tiles = memory::filled(count, Tile::default())?;
        self.tiles.iter().zip(&groups).for_each(|(&tile, &group)| tiles[group as usize].absorb(tile));
        self.borders.retain_mut(|border| {
            border.sides = border.sides.map(|side| groups[side as usize]);
            border.sides[0] != border.sides[1]
        });
        *self = Self { tiles, borders: gather(count, &self.borders)? };
        labels.iter_mut().for_each(|label| *label = groups[*label as usize]);
        Ok(())
    }

    /// Joins tiles in pairs along their longest borders, whatever their levels. That keeps them compact:
    /// on a grid, every second round gives squares.
    pub fn pair(&mut self, labels: &mut [u32]) -> Result<()> {
        let mut sets = UnionFind::new(self.tiles.len())?;
        let mut paired = memory::filled(self.tiles.len(), false)?;
        for own in self.borders.chunk_by(|a, b| a.sides[0] == b.sides[0]) {
            let free = own.iter().filter(|border| border.sides.iter().all(|&side| !paired[side as usize]));
            if let Some(longest) = free.min_by_key(|border| (!border.length, border.sides[1])) {
                let [a, b] = longest.sides.map(|side| side as usize);
                (paired[a], paired[b]) = (true, true);
                sets.unite(a, b);
            }
        }
        self.fuse(sets, labels)
    }

    /// In rounds, each tile joins the neighbour with the least misfit for each edge between them, for as
    /// long as that pays. Returns the new tile of each old one.
    pub fn merge(&mut self, runtime: &Runtime, prices: Prices) -> Result<Vec<u32>> {
        let mut labels = memory::collect(0..self.tiles.len() as u32)?;
        let saving = |border: &Border| prices.region + prices.edge * f64::from(border.length - 1);
        loop {
            runtime.check()?;
            let mut offers = memory::filled(self.tiles.len(), (f32::INFINITY, NONE))?;
            for (index, border) in self.borders.iter().enumerate() {
                let [a, b] = border.sides.map(|side| side as usize);
                let misfit = self.tiles[a].misfit(self.tiles[b]);
                if misfit < saving(border) {
                    let offer = ((misfit / f64::from(border.length)) as f32, index as u32);
                    for side in [a, b] {
                        offers[side] = if offer.0 < offers[side].0 { offer } else { offers[side] };
                    }
                }
            }
            if offers.iter().all(|offer| offer.1 == NONE) {
                return Ok(labels);
            }
            let (mut sets, mut grown) = (UnionFind::new(self.tiles.len())?, memory::copy(&self.tiles)?);
            for (tile, &(_, index)) in offers.iter().enumerate().filter(|offer| offer.1.1 != NONE) {
                let border = &self.borders[index as usize];
                let other = (border.sides[0] ^ border.sides[1]) as usize ^ tile;
                // Either side may have grown in this round.
                let (a, b) = (sets.find(tile), sets.find(other));
                if a != b && grown[a].misfit(grown[b]) < saving(border) {
                    sets.unite(a, b);
                    let smaller = grown[a.min(b)];
                    grown[a.max(b)].absorb(smaller);
                }
            }
            let before = self.tiles.len();
            self.fuse(sets, &mut labels)?;
            if self.tiles.len() == before {
                return Ok(labels);
            }
        }
    }
}
