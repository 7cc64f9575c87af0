//! The same few rows of every tile, on which the stages across tiles run.

use std::marker::PhantomData;
use std::ops::Range;

use crate::cache::{Ahead, write_rows_past_cache};
use crate::network::{Network, Order, Spacing};
use crate::{Bits, Column, LANES, Machine, PlaneRow, Simd};

/// A plane of more bytes than this for each value of a thread's least work would not stay in any
/// cache. That is 16 MiB, but for an audit.
const UNCACHED_BYTES: usize = 256;

pub(super) struct Strips {
    pub(super) tiles: usize,
    /// The rows that a strip has of each tile. It is a power of two.
    pub(super) width: usize,
    pub(super) count: usize,
    pub(super) network: Network,
}

/// One thread's strips of a plane. No other share has any of their rows.
pub(super) struct StripShare<'a, R> {
    pub(super) strips: Range<usize>,
    of: &'a Strips,
    /// All of the plane, which may end early.
    plane: *mut [R],
    /// The rows from one tile to the next.
    pitch: usize,
    is_uncached: bool,
    borrowed: PhantomData<&'a mut [R]>,
}

// SAFETY: a share is as good as a mutable borrow of its own rows.
unsafe impl<R: Send> Send for StripShare<'_, R> {}

impl Strips {
    pub(super) fn rows(&self) -> usize {
        self.tiles * self.width
    }

    /// The strips in each thread's share.
    pub(super) fn piece(&self, machine: Machine) -> usize {
        machine.piece(self.count)
    }

    /// The tiles of `plane` start `pitch` rows apart.
    pub(super) fn share<'a, R>(
        &'a self,
        plane: &'a mut [R],
        pitch: usize,
        machine: Machine,
    ) -> impl Iterator<Item = StripShare<'a, R>> {
        assert!(pitch >= self.count * self.width, "tiles do not overlap");
        let (piece, is_uncached) =
            (self.piece(machine), size_of_val(plane) > UNCACHED_BYTES * machine.grain);
        let plane = std::ptr::from_mut(plane);
        (0..self.count).step_by(piece).map(move |first| {
            let strips = first..self.count.min(first + piece);
            StripShare { strips, of: self, plane, pitch, is_uncached, borrowed: PhantomData }
        })
    }

    /// Room for so many strips. It comes from the heap, since fresh pages would cost more than their
    /// use.
    pub(super) fn room<R>(&self, count: usize) -> Column<u32> {
        Column::on_heap(
            (count * self.rows() * size_of::<R>()).div_ceil(size_of::<u32>()).max(LANES),
        )
    }
}

impl<R: PlaneRow> StripShare<'_, R> {
    /// Copies a strip's rows of the tiles from `first_tile` on into `buffer`, as far as they exist, and
    /// meanwhile fetches what lies `ahead`.
    pub(super) fn read(
        &mut self,
        strip: usize,
        first_tile: usize,
        buffer: &mut [R],
        mut ahead: Ahead,
    ) {
        let pace = ahead.len().div_ceil(self.of.tiles);
        for (tile, part) in (first_tile..).zip(buffer.chunks_mut(self.of.width)) {
            ahead.fetch(pace);
            let rows = self.rows(strip, tile);
            part[..rows.len()].copy_from_slice(rows);
        }
    }

    /// Undoes [`StripShare::read`]. A thread must call `finish_writes` before it ends.
    pub(super) fn write(&mut self, strip: usize, first_tile: usize, buffer: &[R], simd: Simd) {
        for (tile, part) in (first_tile..).zip(buffer.chunks(self.of.width)) {
            let (is_uncached, rows) = (self.is_uncached, self.rows(strip, tile));
            match is_uncached {
                true => write_rows_past_cache(rows, &part[..rows.len()], simd),
                false => rows.copy_from_slice(&part[..rows.len()]),
            }
        }
    }

    /// Where a strip's rows of these tiles lie.
    pub(super) fn ahead(&mut self, strip: usize, tiles: Range<usize>) -> Ahead {
        let pitch = self.pitch;
        Ahead::new(self.rows(strip, tiles.start), pitch, tiles.len())
    }

    /// Whether the tiles have gaps between them. Only then does a strip fit the cache where it lies.
    pub(super) fn has_gaps(&self) -> bool {
        self.pitch > self.of.count * self.of.width
    }

    /// Replays the strips' network on a whole strip of words, where it lies.
    pub(super) fn replay_words(&mut self, strip: usize, order: Order, tape: &[Bits], ahead: Ahead) {
        let Strips { tiles, width, network, .. } = self.of;
        assert!(R::IS_WORDS && self.rows(strip, tiles - 1).len() == *width, "the strip is whole");
        let first = self.plane.cast::<R>().wrapping_add(strip * width).cast();
        let spacing = Spacing { width: width.ilog2(), gap: self.pitch - width };
        // SAFETY: those are the strip's rows. Its last exists and is this share's, and so are all.
        unsafe { network.replay_spaced(order, (first, spacing), tape, ahead) }
    }

    /// A strip's rows of one tile, as far as they exist. Empty if the strip is another share's.
    fn rows(&mut self, strip: usize, tile: usize) -> &mut [R] {
        let first = (tile * self.pitch + strip * self.of.width).min(self.plane.len());
        let width = if self.strips.contains(&strip) { self.of.width } else { 0 };
        let len = width.min(self.plane.len() - first);
        // SAFETY: the rows lie within the plane, and in a strip that only this share has.
        unsafe { std::slice::from_raw_parts_mut(self.plane.cast::<R>().add(first), len) }
    }
}
