//! Sees a long plane as a matrix whose rows are *tiles* that fit the cache.
//!
//! A stage on a low bit of the index stays within a tile. One on a high bit stays within a *strip*:
//! the same few rows of every tile, which are copied into the cache together. So a butterfly of any
//! length takes two passes over memory.

use std::ops::Range;

use crate::cache::{Scattered, prefetch_all, write_rows_past_cache};
use crate::network::{Network, Stage, Wiring};
use crate::{LANES, Machine, PlaneRow, Simd};

/// A quarter of a mebibyte of words: with a second plane and the tapes, most of a core's cache.
pub const TILE_ROWS: usize = 1 << 12;
/// A plane of more bytes than this for each value of a thread's least work would not stay in any
/// cache. That is 16 MiB, but for an audit.
const UNCACHED_BYTES: usize = 256;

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

    pub fn rows(&self) -> usize {
        self.tiles * self.tile_rows
    }

    pub fn tile_len(&self) -> usize {
        self.tile_rows * LANES
    }

    /// The butterfly within a tile.
    pub(super) fn tile_network(&self, simd: Simd) -> Network {
        let stages = Stage::butterfly(self.tile_rows.ilog2());
        Network::new(&stages, 0..self.tile_rows, 1, Machine::new(1, simd))
    }

    /// The strips of so many tiles, and the butterfly across those tiles.
    pub(super) fn strips(&self, tiles: usize, simd: Simd) -> Strips {
        let span = tiles.next_power_of_two().ilog2();
        let narrowest = (self.tile_rows / 4).clamp(1, 16);
        let width = (self.largest_tile >> span).clamp(narrowest, self.tile_rows);
        let stages: Vec<_> =
            Stage::descent(span + width.ilog2(), Wiring::Halve).take(span as usize).collect();
        let network = Network::new(&stages, 0..tiles * width, 1, Machine::new(1, simd));
        Strips { tiles, width, count: self.tile_rows / width, network }
    }
}

pub(super) struct Strips {
    pub(super) tiles: usize,
    /// The rows that a strip has of each tile.
    pub(super) width: usize,
    pub(super) count: usize,
    pub(super) network: Network,
}

/// One thread's strips of a plane.
pub(super) struct StripShare<'a, R> {
    pub(super) strips: Range<usize>,
    /// Its rows of each tile. Those of a plane that ends early are short or missing.
    tiles: Vec<&'a mut [R]>,
    width: usize,
    tile_rows: usize,
    is_uncached: bool,
}

impl Strips {
    pub(super) fn rows(&self) -> usize {
        self.tiles * self.width
    }

    /// The strips in each thread's share.
    pub(super) fn piece(&self, machine: Machine) -> usize {
        machine.piece(self.count)
    }

    pub(super) fn share<'a, R>(
        &self,
        plane: &'a mut [R],
        machine: Machine,
    ) -> Vec<StripShare<'a, R>> {
        let (piece, width) = (self.piece(machine), self.width);
        let is_uncached = size_of_val(plane) > UNCACHED_BYTES * machine.grain;
        let share = |first: usize| {
            let strips = first..self.count.min(first + piece);
            StripShare {
                strips,
                tiles: Vec::new(),
                width,
                tile_rows: self.count * width,
                is_uncached,
            }
        };
        let mut shares: Vec<_> = (0..self.count).step_by(piece).map(share).collect();
        for tile in plane.chunks_mut(self.count * width) {
            shares
                .iter_mut()
                .zip(tile.chunks_mut(piece * width))
                .for_each(|(share, rows)| share.tiles.push(rows));
        }
        shares
    }
}

impl<R: PlaneRow> StripShare<'_, R> {
    /// How many tiles ahead a strip is fetched. The processor does not foresee the jumps.
    const LEAD: usize = 4;

    /// Copies a strip's rows of the tiles from `first_tile` on into `buffer`, as far as they exist.
    pub(super) fn read(&self, strip: usize, first_tile: usize, buffer: &mut [R]) {
        let rows = |tile: usize| {
            let own = self.tiles.get(tile).and_then(|own| own.get(self.offset(strip)..));
            own.map_or(&[][..], |own| &own[..own.len().min(self.width)])
        };
        for (tile, part) in (first_tile..).zip(buffer.chunks_mut(self.width)) {
            prefetch_all(rows(tile + Self::LEAD));
            let rows = rows(tile);
            part[..rows.len()].copy_from_slice(rows);
        }
    }

    /// Has a strip's rows of these tiles fetched while networks run.
    pub(super) fn expect(&self, strip: usize, tiles: Range<usize>) {
        let first = self.tiles.get(tiles.start).and_then(|own| own.get(self.offset(strip)..));
        let first = first.and_then(|own| own.get(..self.width)).unwrap_or_default();
        Scattered::expect(first, first.as_ptr().wrapping_add(self.tile_rows), tiles.len());
    }

    /// Undoes [`StripShare::read`]. A thread must call `finish_writes` before it ends.
    pub(super) fn write(&mut self, strip: usize, first_tile: usize, buffer: &[R], simd: Simd) {
        let offset = self.offset(strip);
        for (own, part) in self.tiles.iter_mut().skip(first_tile).zip(buffer.chunks(self.width)) {
            let own = own.get_mut(offset..).unwrap_or_default();
            let len = own.len().min(part.len());
            match self.is_uncached {
                true => write_rows_past_cache(&mut own[..len], &part[..len], simd),
                false => own[..len].copy_from_slice(&part[..len]),
            }
        }
    }

    fn offset(&self, strip: usize) -> usize {
        (strip - self.strips.start) * self.width
    }
}
