//! Sees a long plane as a matrix whose rows are *tiles* that fit the cache.
//!
//! A stage on a low bit of the index stays within a tile. One on a high bit stays within a *strip*:
//! the same few rows of every tile, which fit the cache together. So a butterfly of any
//! length takes two passes over memory.

use super::strips::Strips;
use crate::cache::{Ahead, prefetch_all};
use crate::network::{Network, NetworkStage, Pattern};
use crate::{Bits, LANES, Machine, Simd};

/// A quarter of a mebibyte of words: with a second plane and the tapes, most of a core's cache.
pub const TILE_ROWS: usize = 1 << 12;

/// What is done to a tile, given its number, its rows in each plane, and where the next one lies.
pub(super) type TileWork<'a, R, const PLANES: usize> =
    dyn Fn(usize, [&mut [R]; PLANES], Ahead) + Sync + 'a;

/// The fewest rows that hold `len` values and have at most four leading bits, and at least one.
pub fn rounded_rows(len: usize) -> usize {
    let rows = len.div_ceil(LANES).max(1);
    rows.next_multiple_of(1 << rows.ilog2().saturating_sub(3))
}

/// How a plane is cut into tiles. It depends on no machine, so both ends of a message agree on it.
#[derive(Clone, Copy, Debug)]
pub struct Tiling {
    pub tiles: usize,
    /// A power of two.
    pub tile_rows: usize,
    largest_tile: usize,
}

impl Tiling {
    /// `rows` is at least 1, and `largest_tile` is a power of two.
    pub fn new(rows: usize, largest_tile: usize) -> Self {
        let tile_rows = largest_tile.min(1 << rows.trailing_zeros());
        Self { tiles: rows / tile_rows, tile_rows, largest_tile }
    }

    /// As many tiles of the same size as hold `rows`.
    pub(super) fn covering(&self, rows: usize) -> Self {
        Self { tiles: rows.div_ceil(self.tile_rows), ..*self }
    }

    pub fn rows(&self) -> usize {
        self.tiles * self.tile_rows
    }

    pub fn tile_len(&self) -> usize {
        self.tile_rows * LANES
    }

    /// The rows of a plane that has a gap after each tile. Without gaps, the same rows of all tiles
    /// would evict each other from a few sets of the cache.
    pub(super) fn rows_with_gaps(&self) -> usize {
        self.tiles * (self.tile_rows + self.tile_rows / 256 + 1)
    }

    /// The rows from one tile of a plane to the next. It has [`Tiling::rows`], or those with gaps.
    pub(super) fn pitch<R>(&self, plane: &[R]) -> usize {
        plane.len() / self.tiles
    }

    /// Does `work` on each tile of the planes, and tells it where the next of the first plane lies.
    /// A plane may be empty, and its tiles then are.
    pub(super) fn each_tile<R: Send, const PLANES: usize>(
        &self,
        planes: [&mut [R]; PLANES],
        machine: Machine,
        work: &TileWork<R, PLANES>,
    ) {
        let work = |tile, rows: [&mut [R]; PLANES], _: &mut (), next| work(tile, rows, next);
        self.each_tile_with(planes, std::iter::repeat(()), machine, work);
    }

    /// The same, with one of `items` for each tile. Tiles that have none are passed over.
    pub(super) fn each_tile_with<R: Send, const PLANES: usize, Item: Send>(
        &self,
        planes: [&mut [R]; PLANES],
        items: impl IntoIterator<Item = Item>,
        machine: Machine,
        work: impl Fn(usize, [&mut [R]; PLANES], &mut Item, Ahead) + Sync,
    ) {
        let mut planes = planes.map(|plane| {
            let pitch = self.pitch(plane).max(1);
            plane.chunks_mut(pitch).map(|tile| &mut tile[..self.tile_rows])
        });
        let mut tiles = Vec::from_iter((0..self.tiles).zip(items).map(|(tile, item)| {
            (tile, planes.each_mut().map(|tiles| tiles.next().unwrap_or_default()), item)
        }));
        machine.each(tiles.chunks_mut(machine.piece(self.tiles)), |mut share| {
            while let Some((tile, rows, item)) = share.split_off_first_mut() {
                let next =
                    share.first().map_or(Ahead::NOTHING, |(_, next, _)| Ahead::new(next[0], 0, 1));
                work(*tile, rows.each_mut().map(std::mem::take), item, next);
            }
        });
    }

    /// The marks of one tile, which are then on their way into the cache. Empty if `all` is.
    pub(super) fn marks<'a>(&self, all: &'a [Bits], tile: usize) -> &'a [Bits] {
        let own = all.get(tile * self.tile_rows..(tile + 1) * self.tile_rows).unwrap_or_default();
        prefetch_all(own);
        own
    }

    /// The butterfly within a tile.
    pub(super) fn tile_network(&self, simd: Simd) -> Network {
        let stages = NetworkStage::butterfly(self.tile_rows.ilog2());
        Network::new(&stages, 0..self.tile_rows, 1, Machine::new(1, simd))
    }

    /// The strips of so many tiles, and the butterfly across those tiles. So many strips `at_once`
    /// take about the room of a tile.
    pub(super) fn strips(&self, tiles: usize, at_once: usize, simd: Simd) -> Strips {
        let span = tiles.next_power_of_two().ilog2();
        let narrowest = (self.tile_rows / 4).clamp(1, 16);
        let width = ((self.largest_tile / at_once) >> span).clamp(narrowest, self.tile_rows);
        let stages: Vec<_> = NetworkStage::descent(span + width.ilog2(), Pattern::Halve)
            .take(span as usize)
            .collect();
        let network = Network::new(&stages, 0..tiles * width, 1, Machine::new(1, simd));
        Strips { tiles, width, count: self.tile_rows / width, network }
    }
}
