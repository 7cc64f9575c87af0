//! Secret links between the places of one list, which someone else has wired.
//!
//! Each link is a *slot*, and has two ends. At each end a [`Fan`] joins the list to the slots, sorted
//! by that end, and a [`Benes`] network takes the slots from one order to the other. Whatever the
//! marks and settings are, a value can only go from a place of the list to another of the same list.
//!
//! A transfer makes five passes over the slots: strips, tiles, strips, tiles and strips. Each does
//! all the stages that it can while its tile or strip is in the cache.

mod fan;
mod room;
mod strips;
mod sums;
mod switches;
#[cfg(test)]
mod tests;
mod tiling;

pub use self::fan::count;
use self::fan::{Fan, FanTapes};
pub use self::room::Room;
use self::sums::SumTapes;
pub use self::switches::{Benes, TapeParts};
use self::tiling::TileWork;
pub use self::tiling::{TILE_ROWS, Tiling, rounded_rows};
use crate::algebra::{Algebra, Total};
use crate::cache::Ahead;
use crate::combine::Combine;
use crate::{
    Bits, Column, Isa, Machine, PlaneRow, Planes, Row, Secret, Whole, Word, any_along_runs,
    combine_along_runs, vectorized,
};

/// The planes of the low and the high words of some values.
type Pair<'a, R> = [&'a mut [R]; 2];

/// What is done to a tile, given its number and some of its marks.
type Apply<'a, R> = dyn Fn(usize, &[Bits], &mut Pair<R>) + Sync + 'a;
/// The same, while memory is fetched.
type Finish<'a, R> = dyn Fn(usize, &[Bits], &mut Pair<R>, Ahead) + Sync + 'a;

/// One end of all slots, as it comes from outside.
pub struct EndMarks {
    /// Which places of the list have a run of slots.
    pub used: Column<u16>,
    /// Which slots start a run. The first of each tile counts as one.
    pub starts: Column<u16>,
    /// This end's side of the network.
    pub switches: Column<u16>,
}

pub struct Crossbar {
    fan: Fan,
    benes: Benes,
    ends: [End; 2],
    machine: Machine,
}

struct End {
    fan: FanTapes,
    switches: Column<u16>,
    sums: Option<SumTapes>,
}

/// What each slot does to a message, in the order of the first end.
#[derive(Clone, Copy)]
pub struct SlotValues<'a> {
    /// Which slots pass it on. Empty if all do.
    pub live: &'a [Bits],
    /// Read only by an algebra that weighs.
    pub weights: &'a [Row<u64>],
}

impl Crossbar {
    /// Also gives a secret that is zero if at each end the used places are as many as the runs.
    /// `None` if the record does not fit in memory.
    pub fn record(
        list_rows: usize,
        tiling: Tiling,
        ends: [EndMarks; 2],
        room: &mut Room,
        machine: Machine,
    ) -> Option<(Self, Secret<u32>)> {
        let (fan, benes) = (Fan::new(list_rows, tiling, machine), Benes::new(tiling, machine.simd));
        let [scratch, _] = room.planes([tiling.rows_with_gaps().max(list_rows), 0]);
        let [first, second] = ends.map(|EndMarks { used, starts, mut switches }| {
            benes.admit(&mut switches);
            let (fan, surplus) = fan.record(&used, starts, scratch)?;
            Some((End { fan, switches, sums: None }, surplus))
        });
        let (first, second) = (first?, second?);
        Some((Self { fan, benes, ends: [first.0, second.0], machine }, first.1 | second.1))
    }

    pub fn slot_rows(&self) -> usize {
        self.benes.tiling.rows()
    }

    pub fn recorded_bytes(&self) -> usize {
        let sums = self.ends.iter().flat_map(|end| &end.sums).map(SumTapes::bytes);
        self.ends
            .iter()
            .map(|end| end.fan.bytes() + size_of_val(&end.switches[..]))
            .chain(sums)
            .sum()
    }

    /// Gives each slot, in the order of the first end, the value of `list` at its end `from`. The
    /// list is used up.
    pub fn label_slots(&self, from: usize, list: &mut [Whole], slots: &mut [Whole]) {
        let (sender, first) = (&self.ends[from], &self.ends[0]);
        let slots = &mut slots[..self.slot_rows()];
        self.fan.spread(&sender.fan, list, slots);
        self.each_tile([slots], &|tile, [rows], next| {
            self.fan.spread_tile(&sender.fan, tile, rows, next);
            if from != 0 {
                self.benes.enter(&sender.switches, tile, rows, Ahead::NOTHING);
            }
        });
        if from != 0 {
            self.benes.cross([&sender.switches, &first.switches], slots, self.machine);
            self.each_tile([slots], &|tile, [rows], next| {
                self.benes.leave(&first.switches, tile, rows, next)
            });
        }
    }

    /// Sends each message of `list` along the slots whose end `from` is at its place, and replaces
    /// it by the total of what arrives.
    pub fn transfer<A: Algebra>(
        &self,
        from: usize,
        values: SlotValues,
        list: &mut Planes,
        room: &mut Room,
    ) {
        let (simd, tiling, to) = (self.machine.simd, self.benes.tiling, &self.ends[1 - from]);
        if let Some(sums) = to.sums.as_ref().filter(|_| A::IS_EXACT_SUM) {
            return self.transfer_sums(from, sums, list, room);
        }
        let apply = |tile: usize, live: &[Bits], rows: &mut Planes| {
            if A::WEIGHS {
                let weights = &values.weights[tile * tiling.tile_rows..][..tiling.tile_rows];
                vectorized!(
                    simd,
                    for (row, weights) in weights.iter().enumerate() {
                        let messages = A::Message::join(A::Message::load(rows, row));
                        A::Message::store(
                            rows,
                            row,
                            A::Message::split(A::weigh_row(messages, *weights)),
                        );
                    }
                );
            }
            fill_unmarked(live, A::SILENCE, rows, self.machine.with_threads(1));
        };
        let (rows, planes) = (tiling.rows_with_gaps(), Total::<A>::PLANES);
        let slots = &mut room.planes([rows, (planes - 1) * rows]);
        let sent = (from, A::Message::PLANES);
        self.carry(sent, list, slots, (values.live, &apply), &|tile, starts, rows, ahead| {
            combine_along_runs::<A>(rows, starts, simd);
            for (rows, ahead) in rows[..planes].iter_mut().zip([ahead, Ahead::NOTHING]) {
                self.fan.collect_tile(&to.fan, tile, rows, ahead);
            }
        });
        (0..planes).for_each(|plane| self.fan.collect(&to.fan, slots[plane], list[plane]));
        fill_unmarked(self.fan.used(&to.fan), A::Combine::IDENTITY, list, self.machine);
    }

    /// As [`Crossbar::transfer`], for messages of one bit of which any is enough.
    pub fn transfer_bits(&self, from: usize, live: &[Bits], list: &mut [Bits], room: &mut Room) {
        let keep_marked = |marks: &[Bits], bits: &mut [Bits]| {
            bits.iter_mut().zip(marks).for_each(|(bits, marks)| *bits = *bits & *marks);
        };
        let (to, slots) =
            (&self.ends[1 - from], &mut room.planes([self.benes.tiling.rows_with_gaps(), 0]));
        let apply = |_, live: &[Bits], [rows, _]: &mut Pair<Bits>| keep_marked(live, rows);
        self.carry(
            (from, 1),
            &mut [list, &mut []],
            slots,
            (live, &apply),
            &|tile, starts, [rows, _], ahead| {
                any_along_runs(rows, starts);
                self.fan.collect_tile(&to.fan, tile, rows, ahead);
            },
        );
        self.fan.collect(&to.fan, slots[0], list);
        keep_marked(self.fan.used(&to.fan), list);
    }

    /// The first four passes, for messages of so many `planes`. `apply` gets each tile in the order
    /// of the first end, with its `live` marks. `finish` gets it in that of the receivers, with the
    /// starts of their runs.
    fn carry<R: PlaneRow>(
        &self,
        (from, planes): (usize, usize),
        list: &mut Pair<R>,
        slots: &mut Pair<R>,
        (live, apply): (&[Bits], &Apply<R>),
        finish: &Finish<R>,
    ) {
        let (sender, receiver, tiling) =
            (&self.ends[from], &self.ends[1 - from], self.benes.tiling);
        for plane in 0..planes {
            self.fan.spread(&sender.fan, list[plane], slots[plane]);
        }
        self.each_tile(slots.each_mut().map(|plane| &mut **plane), &|tile, mut rows, next| {
            let live = if from == 0 { tiling.marks(live, tile) } else { &[] };
            let [early, late] = next.parts();
            for (plane, ahead) in (0..planes).zip([early, Ahead::NOTHING]) {
                self.fan.spread_tile(&sender.fan, tile, rows[plane], ahead);
            }
            if from == 0 {
                apply(tile, live, &mut rows);
            }
            for (plane, ahead) in (0..planes).zip([late, Ahead::NOTHING]) {
                self.benes.enter(&sender.switches, tile, rows[plane], ahead);
            }
        });
        for plane in &mut slots[..planes] {
            self.benes.cross([&sender.switches, &receiver.switches], plane, self.machine);
        }
        self.each_tile(slots.each_mut().map(|plane| &mut **plane), &|tile, mut rows, next| {
            let live = if from == 0 { &[] } else { tiling.marks(live, tile) };
            let ([early, late], starts) = (next.parts(), self.fan.starts(&receiver.fan, tile));
            for (plane, ahead) in (0..planes).zip([early, Ahead::NOTHING]) {
                self.benes.leave(&receiver.switches, tile, rows[plane], ahead);
            }
            if from != 0 {
                apply(tile, live, &mut rows);
            }
            finish(tile, starts, &mut rows, late);
        });
    }

    fn each_tile<R: Send, const PLANES: usize>(
        &self,
        planes: [&mut [R]; PLANES],
        work: &TileWork<R, PLANES>,
    ) {
        self.benes.tiling.each_tile(planes, self.machine, work);
    }
}

/// Puts `value` in each place that is not marked.
pub fn fill_unmarked<W: Word>(marks: &[Bits], value: W, planes: &mut Planes, machine: Machine) {
    let machine = machine.for_values(marks.len() * crate::LANES);
    let piece = machine.piece(marks.len());
    for (plane, value) in planes[..W::PLANES].iter_mut().zip(W::split(Row::from(value))) {
        machine.each(plane.chunks_mut(piece).zip(marks.chunks(piece)), |(rows, marks)| {
            vectorized!(machine.simd, |isa| {
                for (row, marks) in rows.iter_mut().zip(marks) {
                    *row = isa.select(isa.mask(*marks), *row, value);
                }
            });
        });
    }
}
