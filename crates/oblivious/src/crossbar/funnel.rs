//! A compaction in two passes over memory: the marked values of a plane move to its front, or back.
//!
//! The stages within each tile come first, and then those across tiles. If few values are marked, the
//! highest stages would only copy. So the plane is cut into *pieces* that are as long as that front,
//! and each piece is a butterfly of its own.

use super::strips::{StripShare, Strips};
use super::tiling::Tiling;
use crate::cache::{Ahead, prefetch_all};
use crate::compaction::{TRAVELLING, aim, count};
use crate::network::{Network, Order};
use crate::prelude::*;
use crate::{Isa, PlaneRow, vectorized};

/// The networks of a tile and of a piece's strip. They serve planes of any length.
pub(super) struct Funnel {
    pub(super) tile: Network,
    pub(super) strips: Strips,
    pub(super) machine: Machine,
}

/// What a [`Funnel`] records for one set of marks.
pub(super) struct FunnelTapes {
    pub(super) tiling: Tiling,
    pub(super) marks: Column<u16>,
    /// For each tile and for the end, the marks before it.
    pub(super) before: Column<u32>,
    tiles: Column<u16>,
    /// By strip and then by piece: the swaps, and then which places of the front the piece has.
    strips: Column<u16>,
}

impl FunnelTapes {
    pub(super) fn bytes(&self) -> usize {
        [&self.marks, &self.tiles, &self.strips].map(|tape| size_of_val(&tape[..])).iter().sum()
    }

    pub(super) fn count(&self) -> Secret<u32> {
        self.before[self.tiling.tiles]
    }
}

impl Funnel {
    /// `scratch` is as long as the plane.
    pub(super) fn record(
        &self,
        tiling: Tiling,
        mut marks: Column<u16>,
        scratch: &mut [Whole],
    ) -> FunnelTapes {
        let (Self { strips, machine, .. }, scratch) = (self, &mut scratch[..tiling.rows()]);
        let mut before = Column::<u32>::new(tiling.tiles + 1);
        let plane = [&mut marks[..tiling.rows()]];
        tiling.each_tile_with(plane, &mut before[1..], *machine, |_, [marks], own, _| {
            **own = count(marks);
        });
        for tile in 0..tiling.tiles {
            before[tile + 1].0 = before[tile + 1].0.wrapping_add(before[tile].0);
        }

        let mut tiles = Column::new(tiling.tiles * self.tile.tape_len());
        let within_piece = [(strips.tiles * tiling.tile_len() - 1) as u32, 1 << TRAVELLING];
        let tapes = tiles.chunks_mut(self.tile.tape_len());
        tiling.each_tile_with([scratch], tapes, *machine, |tile, [rows], tape, _| {
            let firsts = (tile * tiling.tile_len(), before[tile]);
            aim(rows, tiling.marks(&marks, tile), firsts, within_piece, machine.simd);
            self.tile.steer(Order::Backwards, rows, tape);
        });

        let mut strip_tapes = Column::new(strips.count * self.strip_len(tiling));
        let tapes = strip_tapes.chunks_mut(strips.piece(*machine) * self.strip_len(tiling));
        let shares = strips.share(scratch, tiling.tile_rows, *machine).zip(tapes);
        machine.each(shares, |(mut share, tapes)| {
            let mut room = strips.room::<Whole>(1);
            let mut tapes = tapes.chunks_mut(self.piece_len());
            for strip in share.strips.clone() {
                for (first_tile, tape) in self.pieces(tiling).zip(&mut tapes) {
                    room.fill(Secret(0));
                    let next = self.after(tiling, &mut share, strip, first_tile);
                    share.read(strip, first_tile, room.rows_mut(), next);
                    self.steer_strip(room.rows_mut(), tape);
                }
            }
        });
        FunnelTapes { tiling, marks, before, tiles, strips: strip_tapes }
    }

    fn steer_strip(&self, rows: &mut [Whole], tape: &mut [Bits]) {
        let (swaps, arrived) = tape.split_at_mut(self.strips.network.tape_len());
        // In a strip, the bits that name a tile lie lower than in the plane.
        let (lowered, flag) = (self.strips.count.ilog2(), 1 << TRAVELLING);
        vectorized!(self.machine.simd, {
            for row in rows.iter_mut() {
                *row = (*row & !flag).shifted_right(lowered) | *row & flag;
            }
        });
        self.strips.network.steer(Order::Backwards, rows, swaps);
        vectorized!(self.machine.simd, |isa| {
            for (marks, row) in arrived.iter_mut().zip(&*rows) {
                *marks = isa.bits(isa.either_has_bit(*row, *row, TRAVELLING));
            }
        });
    }

    /// Runs the stages within one tile. Backwards, they compact it.
    pub(super) fn in_tile<R: PlaneRow>(
        &self,
        order: Order,
        (tapes, tile): (&FunnelTapes, usize),
        rows: &mut [R],
        ahead: Ahead,
    ) {
        R::replay(&self.tile, order, rows, self.tile_tape(tapes, tile), ahead);
    }

    pub(super) fn tile_tape<'a>(&self, tapes: &'a FunnelTapes, tile: usize) -> &'a [Bits] {
        &tapes.tiles[tile * self.tile.tape_len()..]
    }

    /// Runs the stages across tiles on one strip, and leaves its part of the front in `front`.
    pub(super) fn gather<R: PlaneRow>(
        &self,
        tapes: &FunnelTapes,
        (plane, strip): (&mut StripShare<R>, usize),
        [front, spare]: [&mut [R]; 2],
    ) {
        let network = &self.strips.network;
        for (first_tile, tape) in self.strip_tapes(tapes, strip) {
            let [early, late] = self.after(tapes.tiling, plane, strip, first_tile).parts();
            let piece = if first_tile == 0 { &mut *front } else { &mut *spare };
            let arrived = &tape[network.tape_len()..];
            plane.read(strip, first_tile, piece, early);
            prefetch_all(if first_tile == 0 { &[] } else { arrived });
            R::replay(network, Order::Backwards, piece, tape, late);
            if first_tile > 0 {
                R::take_where(arrived, spare, front, self.machine.simd);
            }
        }
    }

    /// Undoes [`Funnel::gather`]. The places that are not marked get any values.
    pub(super) fn scatter<R: PlaneRow>(
        &self,
        tapes: &FunnelTapes,
        (plane, strip): (&mut StripShare<R>, usize),
        [front, spare]: [&mut [R]; 2],
    ) {
        for (first_tile, tape) in self.strip_tapes(tapes, strip) {
            let piece = if first_tile + self.strips.tiles < tapes.tiling.tiles {
                spare.copy_from_slice(front);
                &mut *spare
            } else {
                &mut *front
            };
            R::replay(&self.strips.network, Order::Forwards, piece, tape, Ahead::NOTHING);
            plane.write(strip, first_tile, piece, self.machine.simd);
        }
    }

    /// Where the piece lies that comes after the one from `first_tile`: in this strip, or the next.
    fn after<R: PlaneRow>(
        &self,
        Tiling { tiles, .. }: Tiling,
        plane: &mut StripShare<R>,
        strip: usize,
        first_tile: usize,
    ) -> Ahead {
        let piece = self.strips.tiles;
        match first_tile + piece {
            next if next < tiles => plane.ahead(strip, next..tiles.min(next + piece)),
            _ => plane.ahead(strip + 1, 0..tiles.min(piece)),
        }
    }

    /// The first tile of each piece.
    fn pieces(&self, tiling: Tiling) -> impl ExactSizeIterator<Item = usize> + use<> {
        (0..tiling.tiles).step_by(self.strips.tiles)
    }

    /// The entries for one strip of one piece.
    fn piece_len(&self) -> usize {
        self.strips.network.tape_len() + self.strips.rows()
    }

    fn strip_len(&self, tiling: Tiling) -> usize {
        self.pieces(tiling).len() * self.piece_len()
    }

    /// The first tile of each piece, and its tape for this strip.
    fn strip_tapes<'a>(
        &self,
        tapes: &'a FunnelTapes,
        strip: usize,
    ) -> impl Iterator<Item = (usize, &'a [Bits])> {
        let own = &tapes.strips[strip * self.strip_len(tapes.tiling)..];
        self.pieces(tapes.tiling).zip(own.chunks(self.piece_len()))
    }
}
