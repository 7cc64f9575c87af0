//! A Beneš network whose switches someone else has set. Any setting is some permutation.
//!
//! It has two *sides*, each a butterfly. A plane goes *in* by one, from the lowest bit of the index
//! to the highest, and *out* by the other; so to swap the sides is to undo the permutation. A gate
//! that would reach past the end is left out, which gives Waksman's network for any length.

use super::strips::Strips;
use super::tiling::Tiling;
use crate::cache::{Ahead, finish_writes};
use crate::network::{GatePlace, Network, Order};
use crate::{Bits, Machine, PlaneRow, Simd};

/// The network for one length. A side's settings are a tape: each tile's, and then each strip's.
pub struct Benes {
    pub(super) tiling: Tiling,
    pub(super) tile: Network,
    strips: Strips,
}

/// Equal stretches of a side's tape, and the rows that their gates are on.
pub struct TapeParts {
    pub count: usize,
    pub len: usize,
    /// The gates of the first part.
    pub gates: Vec<GatePlace>,
    /// How much further on the rows of each part are than those of the part before.
    pub row_step: usize,
}

impl Benes {
    pub fn new(tiling: Tiling, simd: Simd) -> Self {
        Self {
            tiling,
            tile: tiling.tile_network(simd),
            strips: tiling.strips(tiling.tiles, 1, simd),
        }
    }

    pub fn side_len(&self) -> usize {
        self.tiles_len() + self.strips.count * self.strips.network.tape_len()
    }

    /// Which gate each entry of a side's tape sets.
    pub fn layout(&self) -> [TapeParts; 2] {
        let (Tiling { tiles, tile_rows, .. }, Strips { width, count, network, .. }) =
            (self.tiling, &self.strips);
        let in_plane = |gate: GatePlace| GatePlace {
            row: gate.row / width * tile_rows + gate.row % width,
            bit: gate.bit + (tile_rows / width).ilog2(),
            ..gate
        };
        let gates = network.gates().into_iter().map(in_plane).collect();
        [
            TapeParts {
                count: tiles,
                len: self.tile.tape_len(),
                gates: self.tile.gates(),
                row_step: tile_rows,
            },
            TapeParts { count: *count, len: network.tape_len(), gates, row_step: *width },
        ]
    }

    /// Gives both lanes of each gate within a row the setting of the first. Without that, a tape
    /// from outside could copy a value where it should move it.
    pub fn admit(&self, side: &mut [Bits], machine: Machine) {
        let (len, tiles) = (self.tile.tape_len(), machine.piece(self.tiling.tiles));
        machine.each(side[..self.tiles_len()].chunks_mut(tiles * len), |tapes| {
            tapes.chunks_mut(len).for_each(|tape| self.tile.pair_lanes(tape));
        });
    }

    /// Takes `plane` in by one side and out by the other.
    pub fn permute<R: PlaneRow>(
        &self,
        [from, to]: [&[Bits]; 2],
        plane: &mut [R],
        machine: Machine,
    ) {
        let (plane, tiling) = (&mut plane[..self.tiling.rows()], self.tiling);
        tiling
            .each_tile([plane], machine, &|tile, [rows], next| self.enter(from, tile, rows, next));
        self.cross([from, to], plane, machine);
        tiling.each_tile([plane], machine, &|tile, [rows], next| self.leave(to, tile, rows, next));
    }

    /// The stages within one tile, on the way in.
    pub(super) fn enter<R: PlaneRow>(&self, side: &[Bits], at: usize, rows: &mut [R], next: Ahead) {
        R::replay(&self.tile, Order::Backwards, rows, self.tile_tape(side, at), next);
    }

    /// The stages within one tile, on the way out.
    pub(super) fn leave<R: PlaneRow>(&self, side: &[Bits], at: usize, rows: &mut [R], next: Ahead) {
        R::replay(&self.tile, Order::Forwards, rows, self.tile_tape(side, at), next);
    }

    pub(super) fn tile_tape<'a>(&self, side: &'a [Bits], tile: usize) -> &'a [Bits] {
        &side[tile * self.tile.tape_len()..]
    }

    /// The stages across tiles, in and out.
    pub(super) fn cross<R: PlaneRow>(
        &self,
        sides: [&[Bits]; 2],
        plane: &mut [R],
        machine: Machine,
    ) {
        let strips = &self.strips;
        if strips.tiles == 1 {
            return;
        }
        let pitch = self.tiling.pitch(plane);
        machine.each(strips.share(plane, pitch, machine), |mut share| {
            let is_in_place = R::IS_WORDS && share.has_gaps();
            let mut room = strips.room::<R>(usize::from(!is_in_place));
            for strip in share.strips.clone() {
                let start = self.tiles_len() + strip * strips.network.tape_len();
                let next = share.ahead(strip + 1, 0..strips.tiles).parts::<2>();
                let ways = [Order::Backwards, Order::Forwards].into_iter().zip(sides).zip(next);
                if is_in_place {
                    ways.for_each(|((order, side), next)| {
                        share.replay_words(strip, order, &side[start..], next)
                    });
                    continue;
                }
                let buffer = &mut room.view_mut::<R>()[..strips.rows()];
                share.read(strip, 0, buffer, Ahead::NOTHING);
                ways.for_each(|((order, side), next)| {
                    R::replay(&strips.network, order, buffer, &side[start..], next)
                });
                share.write(strip, 0, buffer, machine.simd);
            }
            finish_writes();
        });
    }

    fn tiles_len(&self) -> usize {
        self.tiling.tiles * self.tile.tape_len()
    }
}
