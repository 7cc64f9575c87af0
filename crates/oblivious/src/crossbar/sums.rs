//! A faster transfer for exact sums, on which PageRank spends its time. It needs a record of its own.
//!
//! It moves one plane where the sums would take two: [`sum_in_pairs`] leaves one or two words of each
//! run in its first places, and a second [`Fan`] takes those to a list that has two places for each
//! vertex. And all stages within rows are recorded as [`Shuffle`]s, three for each row.

use super::fan::{Fan, FanTapes};
use super::{Crossbar, EdgeEnd, Room};
use crate::algebra::{Algebra, ExactSum};
use crate::cache::Ahead;
use crate::network::Order::{Backwards, Forwards};
use crate::network::Scope::{AcrossRows, WithinRows};
use crate::row::LANE_NUMBERS;
use crate::runs::pairs::{filled, going_on, sum_in_pairs};
use crate::runs::pick::{pick_as_recorded, pick_runs};
use crate::shuffle::{Shuffle, pack};
use crate::{Bits, Column, Isa, Parts, Planes, Row, Secret, Simd, Whole, Word, vectorized};

/// How sums reach one end.
pub(super) struct SumTapes {
    /// Which slots pass a message on, in the order of this end.
    live: Column<u16>,
    /// What a row goes through from the other end's runs into the switches.
    entering: Column<u64>,
    /// What it goes through from the switches to this end's runs, and from there into `pairs`.
    leaving: Column<u64>,
    pairs: (Fan, FanTapes),
    /// The places of the list whose run has two words.
    long: Column<u16>,
}

impl SumTapes {
    pub(super) fn bytes(&self) -> usize {
        let shuffles = size_of_val(&self.entering[..]) + size_of_val(&self.leaving[..]);
        self.pairs.1.bytes() + shuffles + size_of_val(&self.live[..]) + size_of_val(&self.long[..])
    }
}

impl Crossbar {
    /// Makes transfers of [`ExactSum`] to the end `to` faster. They must all have these `live` marks.
    pub fn prepare_sums(&mut self, to: EdgeEnd, live: &[Bits], room: &mut Room) {
        // A tile of pairs must fill whole rows of the list.
        if self.benes.tiling.tile_rows == 1 {
            return;
        }
        let (pairs, long) = self.record_pairs(to, room);
        let [entering, leaving] = self.record_shuffles(to, &pairs);
        let mut own = Column::new(self.slot_rows());
        own.fill(Secret(u16::MAX));
        own[..live.len()].copy_from_slice(live);
        if to == EdgeEnd::To {
            let sides = self.ends.each_ref().map(|end| &end.switches[..]);
            self.benes.permute::<Bits>(sides, &mut own, self.machine);
        }
        self.ends[to as usize].sums = Some(SumTapes { live: own, entering, leaving, pairs, long });
    }

    /// Also marks the places of the list whose run is long.
    fn record_pairs(&self, to: EdgeEnd, room: &mut Room) -> ((Fan, FanTapes), Column<u16>) {
        let (tiling, list_rows, own) =
            (self.benes.tiling, self.fan.list.rows(), &self.side(to).fan);
        let (starts, used) = (&own.starts.marks[..tiling.rows()], &own.used.marks[..list_rows]);
        let (mut marks, mut long) = (Column::new(tiling.rows()), Column::new(list_rows));
        let plane = &mut marks[..tiling.rows()];
        plane.iter_mut().zip(going_on(starts)).for_each(|(marks, goes_on)| *marks = goes_on);
        self.each_tile([plane], &|tile, [rows], next| {
            self.fan.funnel.in_tile(Backwards, (&own.starts, tile), rows, next)
        });
        let [stage, ..] = room.planes([self.fan.stage_rows(), 0, 0]);
        self.fan.collect(own, plane, stage, &mut long[..list_rows].as_mut().into(), Secret(0));

        let mut both = Column::<u16>::new(2 * list_rows);
        for ((both, long), used) in both.as_chunks_mut().0.iter_mut().zip(&*long).zip(used) {
            let marks = apart(*used) | apart(*long) << 1;
            *both = [Secret(marks as u16), Secret((marks >> 16) as u16)];
        }
        plane.iter_mut().zip(filled(starts)).for_each(|(marks, filled)| *marks = filled);
        let fan = Fan::new(2 * list_rows, tiling, self.machine);
        let (tapes, _) = fan.record(&both[..2 * list_rows], marks, room);
        ((fan, tapes), long)
    }

    fn record_shuffles(&self, to: EdgeEnd, pairs: &(Fan, FanTapes)) -> [Column<u64>; 2] {
        let (sender, receiver, machine) = (self.side(to.other()), self.side(to), self.machine);
        let (tiling, butterfly) = (self.benes.tiling, &self.benes.tile);
        let [mut entering, mut leaving] = [1, 2].map(|each| Column::new(each * tiling.rows()));
        let mut tiles = Vec::from_iter((0..tiling.tiles).zip(
            entering.chunks_mut(tiling.tile_rows).zip(leaving.chunks_mut(2 * tiling.tile_rows)),
        ));
        machine.each(tiles.chunks_mut(machine.piece(tiling.tiles)), |tiles| {
            let mut room = Column::<u32>::on_heap(tiling.tile_len());
            let rows = room.rows_mut();
            let record = |rows: &mut [Whole], order, tape, shuffles: &mut [Shuffle], step| {
                butterfly.replay_part((order, WithinRows), rows, tape, Ahead::NOTHING);
                vectorized!(machine.simd, |isa| for (shuffle, row) in
                    shuffles.chunks_mut(step).zip(rows)
                {
                    shuffle[0] = pack(isa, std::mem::replace(row, LANE_NUMBERS));
                });
            };
            rows.fill(LANE_NUMBERS);
            for (tile, (entering, leaving)) in tiles {
                let (starts, first_run) =
                    (self.fan.starts(&sender.fan, *tile), sender.fan.starts.before[*tile]);
                pick_runs(rows, starts, first_run, machine.simd, Ahead::NOTHING);
                record(rows, Backwards, self.benes.tile_tape(&sender.switches, *tile), entering, 1);
                record(rows, Forwards, self.benes.tile_tape(&receiver.switches, *tile), leaving, 2);
                record(rows, Backwards, pairs.0.tile_tape(&pairs.1, *tile), &mut leaving[1..], 2);
            }
        });
        [entering, leaving]
    }

    /// [`Crossbar::transfer`] for [`ExactSum`], with the `sums` of the receiving end.
    pub(super) fn transfer_sums(
        &self,
        from: EdgeEnd,
        sums: &SumTapes,
        list: &mut [Parts<Whole>; 2],
        room: &mut Room,
    ) {
        let (sender, receiver, machine) = (self.side(from), self.side(from.other()), self.machine);
        let (tiling, (pairs, pair_tapes)) = (self.benes.tiling, &sums.pairs);
        let [stage, slots, _] = room.planes([pairs.stage_rows(), tiling.rows_with_gaps(), 0]);
        let across = |order, rows: &mut [Whole], tape, ahead| {
            self.benes.tile.replay_part((order, AcrossRows), rows, tape, ahead);
        };
        self.fan.spread(&sender.fan, &mut list[0], &mut stage[..self.fan.stage_rows()], slots);
        self.each_tile([slots], &|tile, [rows], next| {
            let runs = (self.fan.starts(&sender.fan, tile), sender.fan.starts.before[tile]);
            let ([early, late], shuffles) =
                (next.parts(), &sums.entering[tile * rows.len()..][..rows.len()]);
            across(Forwards, rows, self.fan.tile_tape(&sender.fan, tile), early);
            pick_as_recorded(rows, runs, shuffles, machine.simd);
            across(Backwards, rows, self.benes.tile_tape(&sender.switches, tile), late);
        });
        self.benes.cross([&sender.switches, &receiver.switches], slots, machine);
        self.each_tile([slots], &|tile, [rows], next| {
            let marks = [self.fan.starts(&receiver.fan, tile), tiling.marks(&sums.live, tile)];
            let ([early, late], shuffles) =
                (next.parts(), &sums.leaving.as_chunks().0[tile * rows.len()..][..rows.len()]);
            let switches = self.benes.tile_tape(&receiver.switches, tile);
            across(Forwards, rows, switches, Ahead::new(shuffles, 0, 1));
            sum_in_pairs(rows, marks, shuffles, machine.simd, early);
            across(Backwards, rows, pairs.tile_tape(pair_tapes, tile), late);
        });
        let half = tiling.tile_rows / 2;
        let [low, high] = list.each_mut().map(|plane| plane.cut(half));
        let lists = low.into_iter().zip(high);
        pairs.collect_by(pair_tapes, [slots, stage], lists, |tile, words, (low, high)| {
            for ((first, low), (_, high)) in low.numbered().zip(high.numbered()) {
                let marks =
                    [&receiver.fan.used.marks, &sums.long].map(|all| &all[tile * half + first..]);
                widen(&words[2 * first..], marks, [low, high], machine.simd);
            }
        });
    }
}

/// From two `words` for each place of a list to its total.
fn widen(words: &[Whole], [used, long]: [&[Bits]; 2], [low, high]: Planes, simd: Simd) {
    let words = bytemuck::cast_slice::<Whole, Row<u64>>(words);
    let totals = low.iter_mut().zip(high).zip(words).zip(used.iter().zip(long));
    vectorized!(simd, |isa| for (((low, high), words), (used, long)) in totals {
        let (words, is_long) = (u64::split(*words), isa.mask(*long));
        let message = isa.select(isa.mask(*used), words[0], ExactSum::SILENCE.into());
        let single = ExactSum::widen_row(isa, [message; 2]);
        *low = isa.select(is_long, words[0], single[0]);
        *high = isa.select(is_long, words[1], single[1]);
    });
}

/// Moves each mark to twice its place.
fn apart(marks: Bits) -> u32 {
    let steps = [(8, 0x00ff_00ff), (4, 0x0f0f_0f0f), (2, 0x3333_3333), (1, 0x5555_5555)];
    steps.into_iter().fold(marks.0.into(), |marks: u32, (by, kept)| (marks | marks << by) & kept)
}
