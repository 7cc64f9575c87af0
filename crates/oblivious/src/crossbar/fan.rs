//! Goes between a list and the runs of a plane of slots: the `i`th used value of the list belongs to
//! the `i`th run.
//!
//! Each is a [`Funnel`], and they meet at their fronts, so one pass does the strips of both. Every
//! tile starts a run, so nothing is carried from tile to tile. The list passes through a *stage*,
//! where it lies in tiles.

use super::Room;
use super::funnel::{Funnel, FunnelTapes};
use super::tiling::Tiling;
use crate::cache::{Ahead, finish_writes};
use crate::network::Order;
use crate::{Bits, Column, Machine, Parts, PlaneRow, Secret};

/// A fan works on a strip of the front and one of a piece, and fetches the next piece's.
const STRIPS_AT_ONCE: usize = 2;

/// The networks for one length of list and one of plane.
pub(super) struct Fan {
    pub(super) list: Tiling,
    slots: Tiling,
    pub(super) funnel: Funnel,
}

/// What a [`Fan`] records for one set of marks.
pub(super) struct FanTapes {
    pub(super) used: FunnelTapes,
    pub(super) starts: FunnelTapes,
}

impl FanTapes {
    pub(super) fn bytes(&self) -> usize {
        self.used.bytes() + self.starts.bytes()
    }
}

impl Fan {
    pub(super) fn new(list_rows: usize, slots: Tiling, machine: Machine) -> Self {
        let (list, tile) = (slots.covering(list_rows), slots.tile_network(machine.simd));
        let piece = list.tiles.min(slots.tiles).next_power_of_two();
        let strips = slots.strips(piece, STRIPS_AT_ONCE, machine.simd);
        Self { list, slots, funnel: Funnel { tile, strips, machine } }
    }

    pub(super) fn stage_rows(&self) -> usize {
        self.list.rows_with_gaps()
    }

    /// Records the marks, and gives the number of runs less that of used values.
    pub(super) fn record(
        &self,
        used: &[Bits],
        mut starts: Column<u16>,
        room: &mut Room,
    ) -> (FanTapes, Secret<u32>) {
        let [stage, slots, _] = room.planes([self.stage_rows(), self.slots.rows_with_gaps(), 0]);
        let mut whole_tiles = Column::new(self.list.rows());
        whole_tiles[..used.len()].copy_from_slice(used);
        starts.iter_mut().step_by(self.slots.tile_rows).for_each(|first| first.0 |= 1);
        let used = self.funnel.record(self.list, whole_tiles, stage);
        let starts = self.funnel.record(self.slots, starts, slots);
        let surplus = Secret(starts.count().0.wrapping_sub(used.count().0));
        (FanTapes { used, starts }, surplus)
    }

    /// Brings each used value of `list` to the tile of its run.
    pub(super) fn spread<R: PlaneRow>(
        &self,
        tapes: &FanTapes,
        list: &mut Parts<R>,
        stage: &mut [R],
        plane: &mut [R],
    ) {
        let (machine, tiles) = (self.funnel.machine, list.cut(self.list.tile_rows));
        self.list.each_tile_with([stage], tiles, machine, |tile, [rows], list, next| {
            list.read(rows, machine.with_threads(1));
            self.funnel.in_tile(Order::Backwards, (&tapes.used, tile), rows, next);
        });
        self.cross((&tapes.used, stage), (&tapes.starts, plane));
    }

    /// Finishes [`Fan::spread`] on one tile: each place gets the value of its run.
    pub(super) fn spread_tile<R: PlaneRow>(
        &self,
        tapes: &FanTapes,
        tile: usize,
        rows: &mut [R],
        ahead: Ahead,
    ) {
        let marks = [self.tile_tape(tapes, tile), self.starts(tapes, tile)];
        R::spread(&self.funnel.tile, rows, marks, tapes.starts.before[tile], ahead);
    }

    /// Brings each run's total to its place in `list`, and `nothing` to the unused places. Each tile
    /// must have had its totals compacted.
    pub(super) fn collect<R: PlaneRow>(
        &self,
        tapes: &FanTapes,
        plane: &mut [R],
        stage: &mut [R],
        list: &mut Parts<R>,
        nothing: R,
    ) {
        let tiles = list.cut(self.list.tile_rows);
        self.collect_by(tapes, [plane, stage], tiles, |tile, rows, list| {
            let used = self.list.marks(&tapes.used.marks, tile);
            for (first, part) in list.numbered() {
                part.fill(nothing);
                R::take_where(&used[first..], &rows[first..], part, self.funnel.machine.simd);
            }
        });
    }

    /// As [`Fan::collect`], but `finish` gets each tile of the list, with any values in the unused
    /// places, and with one of `items`.
    pub(super) fn collect_by<R: PlaneRow, Item: Send>(
        &self,
        tapes: &FanTapes,
        [plane, stage]: [&mut [R]; 2],
        items: impl IntoIterator<Item = Item>,
        finish: impl Fn(usize, &[R], &mut Item) + Sync,
    ) {
        self.cross((&tapes.starts, plane), (&tapes.used, stage));
        let machine = self.funnel.machine;
        self.list.each_tile_with([stage], items, machine, |tile, [rows], item, next| {
            self.funnel.in_tile(Order::Forwards, (&tapes.used, tile), rows, next);
            finish(tile, rows, item);
        });
    }

    pub(super) fn tile_tape<'a>(&self, tapes: &'a FanTapes, tile: usize) -> &'a [Bits] {
        self.funnel.tile_tape(&tapes.starts, tile)
    }

    pub(super) fn starts<'a>(&self, tapes: &'a FanTapes, tile: usize) -> &'a [Bits] {
        self.slots.marks(&tapes.starts.marks, tile)
    }

    /// The stages across tiles: from the marked places of one plane to the front, and on to those of
    /// the other.
    fn cross<R: PlaneRow>(&self, from: (&FunnelTapes, &mut [R]), to: (&FunnelTapes, &mut [R])) {
        let (Funnel { strips, machine, .. }, tapes) = (&self.funnel, [from.0, to.0]);
        let [from, to] = [from, to].map(|(tapes, plane)| {
            let pitch = tapes.tiling.pitch(plane);
            strips.share(plane, pitch, *machine)
        });
        machine.each(from.zip(to), |(mut from, mut to)| {
            let mut room = strips.room::<R>(2);
            let (front, spare) =
                room.view_mut::<R>()[..2 * strips.rows()].split_at_mut(strips.rows());
            for strip in from.strips.clone() {
                self.funnel.gather(tapes[0], (&mut from, strip), [front, spare]);
                self.funnel.scatter(tapes[1], (&mut to, strip), [front, spare]);
            }
            finish_writes();
        });
    }
}
