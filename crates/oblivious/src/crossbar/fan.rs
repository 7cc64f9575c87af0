//! Goes between a list and the runs of a longer plane: the `i`th used value of the list belongs to
//! the `i`th run.
//!
//! Both are compactions. That of the runs needs no stage above the length of the list, where gates
//! would only copy. So the plane is cut into *pieces* of that length, and each piece is a butterfly
//! of its own on the same list. Every tile starts a run, so nothing is carried from tile to tile.

use super::strips::{StripShare, Strips};
use super::tiling::Tiling;
use crate::cache::{Ahead, finish_writes, prefetch_all};
use crate::compaction::{TRAVELLING, running_sum};
use crate::network::{Network, Order};
use crate::prelude::*;
use crate::{Bits, Column, Compaction, Isa, LANES, Machine, PlaneRow, Secret, Whole, vectorized};

/// A fan works on a strip of the list and one of a piece, and fetches the next piece's.
const STRIPS_AT_ONCE: usize = 2;

/// The networks for one length of list and one of plane.
pub(super) struct Fan {
    tiling: Tiling,
    tile: Network,
    /// The strips of one piece.
    strips: Strips,
    used: Compaction,
    machine: Machine,
}

/// What a [`Fan`] records for one set of marks.
pub(super) struct FanTapes {
    pub(super) starts: Column<u16>,
    /// For each tile, the runs of those before it.
    pub(super) runs_before: Column<u32>,
    used: Column<u16>,
    tiles: Column<u16>,
    /// By strip and then by piece: the swaps, and then which places of the list the piece has.
    strips: Column<u16>,
}

impl FanTapes {
    pub(super) fn bytes(&self) -> usize {
        [&self.starts, &self.used, &self.tiles, &self.strips]
            .map(|tape| size_of_val(&tape[..]))
            .iter()
            .sum()
    }
}

impl Fan {
    pub(super) fn new(list_rows: usize, tiling: Tiling, machine: Machine) -> Self {
        let piece = list_rows.div_ceil(tiling.tile_rows).min(tiling.tiles).next_power_of_two();
        let (tile, strips) =
            (tiling.tile_network(machine.simd), tiling.strips(piece, STRIPS_AT_ONCE, machine.simd));
        Self { tiling, tile, strips, used: Compaction::new(list_rows, machine), machine }
    }

    pub(super) fn list_rows(&self) -> usize {
        self.used.rows()
    }

    pub(super) fn used<'a>(&self, tapes: &'a FanTapes) -> &'a [Bits] {
        self.used.marks(&tapes.used)
    }

    /// Records the marks, and gives the number of runs less that of used values. `scratch` is as
    /// long as the plane and the list. `None` if the record does not fit in memory.
    pub(super) fn record(
        &self,
        used: &[Bits],
        mut starts: Column<u16>,
        scratch: &mut [Whole],
    ) -> Option<(FanTapes, Secret<u32>)> {
        let (tiling, strips, machine) = (self.tiling, &self.strips, self.machine);
        let mut used_tape = Column::try_new(self.used.tape_len())?;
        used_tape[..self.used.rows()].copy_from_slice(&used[..self.used.rows()]);
        let used_count = self.used.record_marks(&mut used_tape, scratch);

        let mut runs_before = Column::<u32>::new(tiling.tiles + 1);
        for (tile, starts) in starts[..tiling.rows()].chunks_mut(tiling.tile_rows).enumerate() {
            starts[0].0 |= 1;
            runs_before[tile + 1] = Secret(runs_before[tile].0.wrapping_add(count(starts).0));
        }
        let mut tiles = Column::try_new(tiling.tiles * self.tile.tape_len())?;
        let piece = machine.piece(tiling.tiles);
        let shares = scratch[..tiling.rows()].chunks_mut(piece * tiling.tile_rows);
        let shares = shares.zip(tiles.chunks_mut(piece * self.tile.tape_len())).enumerate();
        machine.each(shares, |(share, (rows, tapes))| {
            let own = rows.chunks_mut(tiling.tile_rows).zip(tapes.chunks_mut(self.tile.tape_len()));
            for (tile, (rows, tape)) in (share * piece..).zip(own) {
                self.aim(tile, &starts[tile * tiling.tile_rows..], runs_before[tile], rows);
                self.tile.steer(Order::Backwards, rows, tape);
            }
        });

        let mut strip_tapes = Column::try_new(strips.count * self.strip_len())?;
        let tapes = strip_tapes.chunks_mut(strips.piece(machine) * self.strip_len());
        machine.each(
            strips.share(&mut scratch[..tiling.rows()], tiling.tile_rows, machine).zip(tapes),
            |(mut share, tapes)| {
                let mut room = strips.room::<Whole>(1);
                let mut tapes = tapes.chunks_mut(self.piece_len());
                for strip in share.strips.clone() {
                    for (first_tile, tape) in self.pieces().zip(&mut tapes) {
                        room.fill(Secret(0));
                        let next = self.after(&mut share, strip, first_tile);
                        share.read(strip, first_tile, room.rows_mut(), next);
                        self.steer_strip(room.rows_mut(), tape);
                    }
                }
            },
        );
        let surplus = Secret(runs_before[tiling.tiles].0.wrapping_sub(used_count.0));
        Some((
            FanTapes { starts, runs_before, used: used_tape, tiles, strips: strip_tapes },
            surplus,
        ))
    }

    /// Gives the first place of each run the bits in which it differs from its place in the list.
    fn aim(&self, tile: usize, starts: &[Bits], runs_before: Secret<u32>, rows: &mut [Whole]) {
        let within_piece = (self.strips.tiles * self.tiling.tile_len() - 1) as u32;
        vectorized!(self.machine.simd, |isa| {
            let (zero, mut places) =
                (Whole::from(0), Whole::counting_from(tile * self.tiling.tile_len()));
            let mut last_goal = Whole::repeat(runs_before) - 1;
            for (steering, starts) in rows.iter_mut().zip(starts) {
                let marked = isa.mask(*starts);
                let goals =
                    isa.add(last_goal, running_sum(isa, isa.select(marked, 1.into(), zero)));
                *steering =
                    isa.select(marked, (places ^ goals) & within_piece | 1 << TRAVELLING, zero);
                last_goal = isa.permute(goals, [LANES as u32 - 1; LANES]);
                places = isa.add(places, Whole::from(LANES as u32));
            }
        });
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

    /// Brings each used value of `list`, which is used up, to the tile of its run.
    pub(super) fn spread<R: PlaneRow>(&self, tapes: &FanTapes, list: &mut [R], plane: &mut [R]) {
        let (strips, machine) = (&self.strips, self.machine);
        self.used.compact(list, &tapes.used);
        machine.each(self.shares(list, plane), |(mut list, mut plane)| {
            let mut room = strips.room::<R>(2);
            let (values, piece) =
                room.view_mut::<R>()[..2 * strips.rows()].split_at_mut(strips.rows());
            for strip in plane.strips.clone() {
                let next = list.ahead(strip + 1, 0..strips.tiles);
                list.read(strip, 0, values, next);
                for (first_tile, tape) in self.pieces().zip(self.strip_tapes(tapes, strip)) {
                    piece.copy_from_slice(values);
                    R::replay(&strips.network, Order::Forwards, piece, tape, Ahead::NOTHING);
                    plane.write(strip, first_tile, piece, machine.simd);
                }
            }
            finish_writes();
        });
    }

    /// Finishes [`Fan::spread`] on one tile: each place gets the value of its run.
    pub(super) fn spread_tile<R: PlaneRow>(
        &self,
        tapes: &FanTapes,
        tile: usize,
        rows: &mut [R],
        ahead: Ahead,
    ) {
        R::spread(
            &self.tile,
            rows,
            [self.tile_tape(tapes, tile), self.starts(tapes, tile)],
            tapes.runs_before[tile],
            ahead,
        );
    }

    /// Starts [`Fan::collect`] on one tile, whose runs have their totals in their first places.
    pub(super) fn collect_tile<R: PlaneRow>(
        &self,
        tapes: &FanTapes,
        tile: usize,
        rows: &mut [R],
        ahead: Ahead,
    ) {
        R::replay(&self.tile, Order::Backwards, rows, self.tile_tape(tapes, tile), ahead);
    }

    pub(super) fn tile_tape<'a>(&self, tapes: &'a FanTapes, tile: usize) -> &'a [Bits] {
        &tapes.tiles[tile * self.tile.tape_len()..]
    }

    /// Brings each run's total to its place in `list`. The unused places get any values.
    pub(super) fn collect<R: PlaneRow>(&self, tapes: &FanTapes, plane: &mut [R], list: &mut [R]) {
        let (strips, machine) = (&self.strips, self.machine);
        machine.each(self.shares(list, plane), |(mut list, mut plane)| {
            let mut room = strips.room::<R>(2);
            let (totals, piece) =
                room.view_mut::<R>()[..2 * strips.rows()].split_at_mut(strips.rows());
            for strip in plane.strips.clone() {
                for (first_tile, tape) in self.pieces().zip(self.strip_tapes(tapes, strip)) {
                    let [early, late] = self.after(&mut plane, strip, first_tile).parts();
                    let arrived = &tape[strips.network.tape_len()..];
                    plane.read(strip, first_tile, piece, early);
                    prefetch_all(arrived);
                    R::replay(&strips.network, Order::Backwards, piece, tape, late);
                    R::take_where(arrived, piece, totals, machine.simd);
                }
                list.write(strip, 0, totals, machine.simd);
            }
            finish_writes();
        });
        self.used.expand(list, &tapes.used);
    }

    pub(super) fn starts<'a>(&self, tapes: &'a FanTapes, tile: usize) -> &'a [Bits] {
        self.tiling.marks(&tapes.starts, tile)
    }

    fn shares<'a, R>(
        &'a self,
        list: &'a mut [R],
        plane: &'a mut [R],
    ) -> impl Iterator<Item = (StripShare<'a, R>, StripShare<'a, R>)> {
        let list_rows = self.used.rows().min(self.strips.tiles * self.tiling.tile_rows);
        let lists = self.strips.share(&mut list[..list_rows], self.tiling.tile_rows, self.machine);
        let pitch = self.tiling.pitch(plane);
        lists.zip(self.strips.share(plane, pitch, self.machine))
    }

    /// Where the piece lies that comes after the one from `first_tile`: in this strip, or the next.
    fn after<R: PlaneRow>(
        &self,
        plane: &mut StripShare<R>,
        strip: usize,
        first_tile: usize,
    ) -> Ahead {
        let (piece, tiles) = (self.strips.tiles, self.tiling.tiles);
        match first_tile + piece {
            next if next < tiles => plane.ahead(strip, next..tiles.min(next + piece)),
            _ => plane.ahead(strip + 1, 0..piece),
        }
    }

    /// The first tile of each piece.
    fn pieces(&self) -> impl ExactSizeIterator<Item = usize> + use<> {
        (0..self.tiling.tiles).step_by(self.strips.tiles)
    }

    /// The entries for one strip of one piece.
    fn piece_len(&self) -> usize {
        self.strips.network.tape_len() + self.strips.rows()
    }

    fn strip_len(&self) -> usize {
        self.pieces().len() * self.piece_len()
    }

    fn strip_tapes<'a>(
        &self,
        tapes: &'a FanTapes,
        strip: usize,
    ) -> impl Iterator<Item = &'a [Bits]> {
        tapes.strips[strip * self.strip_len()..].chunks(self.piece_len())
    }
}

/// How many marks are set.
pub fn count(marks: &[Bits]) -> Secret<u32> {
    Secret(marks.iter().fold(0u32, |count, marks| count.wrapping_add(marks.0.count_ones())))
}
