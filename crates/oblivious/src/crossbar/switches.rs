//! A Beneš network whose switches someone else has set. Any setting is some permutation.
//!
//! It has two *sides*, each a butterfly. A plane goes *in* by one, from the lowest bit of the index
//! to the highest, and *out* by the other; so to swap the sides is to undo the permutation. A gate
//! that would reach past the end is left out, which gives Waksman's network for any length.

use super::tiling::{Strips, Tiling};
use crate::cache::{Scattered, finish_writes};
use crate::network::{GatePlace, Network, Order};
use crate::{Bits, Column, LANES, Machine, PlaneRow, Simd};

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
        Self { tiling, tile: tiling.tile_network(simd), strips: tiling.strips(tiling.tiles, simd) }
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
    pub fn admit(&self, side: &mut [Bits]) {
        for tape in side[..self.tiles_len()].chunks_mut(self.tile.tape_len()) {
            self.tile.pair_lanes(tape);
        }
    }

    /// Takes `plane` in by one side and out by the other.
    pub fn permute<R: PlaneRow>(
        &self,
        [from, to]: [&[Bits]; 2],
        plane: &mut [R],
        machine: Machine,
    ) {
        let (plane, tiles) = (&mut plane[..self.tiling.rows()], self.tiling);
        each_tile(tiles, [plane], machine, &|tile, [rows]| self.enter(from, tile, rows));
        self.cross([from, to], plane, machine);
        each_tile(tiles, [plane], machine, &|tile, [rows]| self.leave(to, tile, rows));
    }

    /// The stages within one tile, on the way in.
    pub(super) fn enter<R: PlaneRow>(&self, side: &[Bits], tile: usize, rows: &mut [R]) {
        R::replay(&self.tile, Order::Backwards, rows, &side[tile * self.tile.tape_len()..]);
    }

    /// The stages within one tile, on the way out.
    pub(super) fn leave<R: PlaneRow>(&self, side: &[Bits], tile: usize, rows: &mut [R]) {
        R::replay(&self.tile, Order::Forwards, rows, &side[tile * self.tile.tape_len()..]);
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
        machine.each(strips.share(&mut plane[..self.tiling.rows()], machine), |mut share| {
            let mut room = room::<R>(strips.rows());
            let buffer = &mut room.view_mut::<R>()[..strips.rows()];
            for strip in share.strips.clone() {
                let start = self.tiles_len() + strip * strips.network.tape_len();
                share.read(strip, 0, buffer);
                share.expect(strip + 1, 0..strips.tiles);
                R::replay(&strips.network, Order::Backwards, buffer, &sides[0][start..]);
                R::replay(&strips.network, Order::Forwards, buffer, &sides[1][start..]);
                share.write(strip, 0, buffer, machine.simd);
            }
            finish_writes();
        });
    }

    fn tiles_len(&self) -> usize {
        self.tiling.tiles * self.tile.tape_len()
    }
}

/// Room for a strip. It comes from the heap, since fresh pages would cost more than their use.
pub(super) fn room<R>(rows: usize) -> Column<u32> {
    Column::on_heap((rows * size_of::<R>()).div_ceil(size_of::<u32>()).max(LANES))
}

/// Does `work` on each tile of the planes. A plane may be empty, and its tiles then are.
pub(super) fn each_tile<R: Send, const PLANES: usize>(
    tiling: Tiling,
    mut planes: [&mut [R]; PLANES],
    machine: Machine,
    work: &(dyn Fn(usize, [&mut [R]; PLANES]) + Sync),
) {
    fn take<'a, R, const PLANES: usize>(
        planes: &mut [&'a mut [R]; PLANES],
        rows: usize,
    ) -> [&'a mut [R]; PLANES] {
        planes
            .each_mut()
            .map(|plane| plane.split_off_mut(..rows.min(plane.len())).unwrap_or_default())
    }
    let piece = machine.piece(tiling.tiles);
    let shares = (0..tiling.tiles)
        .step_by(piece)
        .map(|first| (first, take(&mut planes, piece * tiling.tile_rows)));
    machine.each(shares, |(first, mut share)| {
        for tile in first..tiling.tiles.min(first + piece) {
            let own = take(&mut share, tiling.tile_rows);
            // A second plane is needed later in this tile, and the first in the next.
            let next = &share[0][..share[0].len().min(tiling.tile_rows)];
            match own.get(1).filter(|second| !second.is_empty()) {
                Some(second) => Scattered::expect(second, next.as_ptr(), 2),
                None => Scattered::expect(next, next.as_ptr(), 1),
            }
            work(tile, own);
        }
    });
}
