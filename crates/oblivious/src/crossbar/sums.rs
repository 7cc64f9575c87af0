//! Collects exact sums in one plane, which saves a fifth of a transfer.
//!
//! [`sum_in_pairs`] leaves one or two words of each run in its first places. A second [`Fan`] takes
//! those to a list that has two places for each vertex.

use super::fan::{Fan, FanTapes};
use super::{Crossbar, Room, SlotValues, fill_unmarked};
use crate::algebra::{Algebra, ExactSum};
use crate::runs::pairs::{filled, going_on, sum_in_pairs};
use crate::word::shares;
use crate::{Bits, Column, Isa, LANES, Planes, Row, Secret, Whole, Word, vectorized};

/// How the sums of one end are collected.
pub(super) struct PairTapes {
    fan: Fan,
    tapes: FanTapes,
    /// The places of the list whose run has two words.
    long: Column<u16>,
}

impl PairTapes {
    pub(super) fn bytes(&self) -> usize {
        self.tapes.bytes() + size_of_val(&self.long[..])
    }
}

impl Crossbar {
    /// Makes transfers of [`ExactSum`] to this `end` faster. `None` if the record does not fit in
    /// memory.
    pub fn prepare_sums(&mut self, end: usize, room: &mut Room) -> Option<()> {
        let (tiling, list_rows, own) = (self.benes.tiling, self.fan.list_rows(), &self.ends[end].fan);
        let (starts, used) = (&own.starts[..tiling.rows()], self.fan.used(own));
        let (mut marks, mut long) = (Column::try_new(tiling.rows())?, Column::try_new(list_rows)?);
        let plane = &mut marks[..tiling.rows()];
        plane.iter_mut().zip(going_on(starts)).for_each(|(marks, goes_on)| *marks = goes_on);
        self.each_tile([plane], &|tile, [rows], next| self.fan.collect_tile(own, tile, rows, next));
        self.fan.collect::<Bits>(own, plane, &mut long);

        let mut both = Column::<u16>::try_new(2 * list_rows)?;
        for ((both, long), used) in both.as_chunks_mut().0.iter_mut().zip(&mut *long).zip(used) {
            *long = *long & *used;
            let marks = apart(*used) | apart(*long) << 1;
            *both = [Secret(marks as u16), Secret((marks >> 16) as u16)];
        }
        plane.iter_mut().zip(filled(starts)).for_each(|(marks, filled)| *marks = filled);
        let fan = Fan::new(2 * list_rows, tiling, self.machine);
        let [scratch, _] = room.planes([tiling.rows_with_gaps().max(2 * list_rows), 0]);
        let (tapes, _) = fan.record(&both, marks, scratch)?;
        self.ends[end].pairs = Some(PairTapes { fan, tapes, long });
        Some(())
    }

    /// [`Crossbar::transfer`] for [`ExactSum`], with the `pairs` of the receiving end.
    pub(super) fn transfer_sums(
        &self,
        (from, pairs): (usize, &PairTapes),
        values: SlotValues,
        list: &mut Planes,
        room: &mut Room,
    ) {
        let (tiling, machine, to) = (self.benes.tiling, self.machine, &self.ends[1 - from]);
        let [slots, words] = room.planes([tiling.rows_with_gaps(), pairs.fan.list_rows()]);
        let silence = |_, live: &[Bits], rows: &mut Planes| {
            fill_unmarked(live, ExactSum::SILENCE, rows, machine.with_threads(1));
        };
        let slots = &mut [slots, &mut []];
        self.carry((from, 1), list, slots, (values.live, &silence), &|tile, starts, [rows, _], ahead| {
            let [early, late] = ahead.parts();
            sum_in_pairs(rows, starts, machine.simd, early);
            pairs.fan.collect_tile(&pairs.tapes, tile, rows, late);
        });
        pairs.fan.collect(&pairs.tapes, slots[0], words);

        let used = self.fan.used(&to.fan);
        let machine = machine.for_values(used.len() * LANES);
        let piece = machine.piece(used.len());
        let words = bytemuck::cast_slice::<Whole, Row<u64>>(words).chunks(piece);
        let marks = used.chunks(piece).zip(pairs.long.chunks(piece));
        machine.each(shares(list, piece).zip(words).zip(marks), |(([low, high], words), (used, long))| {
            let totals = low.iter_mut().zip(high).zip(words).zip(used.iter().zip(long));
            vectorized!(machine.simd, |isa| for (((low, high), words), (used, long)) in totals {
                let (words, is_long) = (u64::split(*words), isa.mask(*long));
                let message = isa.select(isa.mask(*used), words[0], ExactSum::SILENCE.into());
                let single = ExactSum::widen_row(isa, [message; 2]);
                *low = isa.select(is_long, words[0], single[0]);
                *high = isa.select(is_long, words[1], single[1]);
            });
        });
    }
}

/// Moves each mark to twice its place.
fn apart(marks: Bits) -> u32 {
    let steps = [(8, 0x00ff_00ff), (4, 0x0f0f_0f0f), (2, 0x3333_3333), (1, 0x5555_5555)];
    steps.into_iter().fold(marks.0.into(), |marks: u32, (by, kept)| (marks | marks << by) & kept)
}
