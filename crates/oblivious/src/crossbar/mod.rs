//! Secret links between the places of one list, which someone else has wired.
//!
//! Each link is a *slot*, and has two ends. At each end a [`Fan`] joins the list to the slots, sorted
//! by that end, and a [`Benes`] network takes the slots from one order to the other. Whatever the
//! marks and settings are, a value can only go from a place of the list to another of the same list.
//!
//! A transfer makes five passes over the slots: strips, tiles, strips, tiles and strips. Each does
//! all the stages that it can while its tile or strip is in the cache. The list adds a pass over its
//! own tiles at each end.

mod combination;
mod fan;
mod funnel;
mod room;
mod strips;
mod sums;
mod switches;
#[cfg(test)]
mod tests;
mod tiling;

pub use self::combination::Combination;
use self::fan::{Fan, FanTapes};
pub use self::room::Room;
use self::sums::SumTapes;
pub use self::switches::{Benes, TapeParts};
use self::tiling::TileWork;
pub use self::tiling::{TILE_ROWS, Tiling, rounded_rows};
use crate::cache::Ahead;
pub use crate::compaction::count;
use crate::network::Order;
use crate::{
    Bits, Column, Isa, Machine, Parts, PlaneRow, Planes, Row, Secret, Whole, Word, any_along_runs,
    vectorized,
};

/// The planes of the low and the high words of some values.
type Pair<'a, R> = [&'a mut [R]; 2];

/// What is done to a tile, given its number and some of its marks.
type Apply<'a, R> = dyn Fn(usize, &[Bits], &mut Pair<R>) + Sync + 'a;
/// The same, while memory is fetched.
type Finish<'a, R> = dyn Fn(usize, &[Bits], &mut Pair<R>, Ahead) + Sync + 'a;

/// One end of an edge, or of the slot that stands for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EdgeEnd {
    /// Where it starts: the payer.
    From,
    /// Where it leads: the payee.
    To,
}

impl EdgeEnd {
    /// In the order of every array that has something for each.
    pub const BOTH: [Self; 2] = [Self::From, Self::To];

    /// The opposite end.
    #[must_use]
    pub fn other(self) -> Self {
        Self::BOTH[1 - self as usize]
    }
}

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
    ends: [Side; 2],
    machine: Machine,
}

struct Side {
    fan: FanTapes,
    switches: Column<u16>,
    sums: Option<SumTapes>,
}

/// How the messages of a transfer cross the slots.
#[derive(Clone, Copy)]
pub struct Passage<'a> {
    pub from: EdgeEnd,
    /// The planes that leave the list. With none, all messages come from `on_slots`.
    pub sent: usize,
    /// Turns what was sent into the messages of `combination`. It is given some rows of slots, in the
    /// order of [`EdgeEnd::From`], and the number of the first.
    pub on_slots: &'a (dyn Fn(usize, &mut Planes) + Sync),
    pub combination: Combination,
}

impl Crossbar {
    /// Also gives a secret that is zero if at each end the used places are as many as the runs.
    pub fn record(
        list_rows: usize,
        tiling: Tiling,
        ends: [EndMarks; 2],
        room: &mut Room,
        machine: Machine,
    ) -> (Self, Secret<u32>) {
        let (fan, benes) = (Fan::new(list_rows, tiling, machine), Benes::new(tiling, machine.simd));
        let [first, second] = ends.map(|EndMarks { used, starts, mut switches }| {
            benes.admit(&mut switches, machine);
            let (fan, surplus) = fan.record(&used[..list_rows], starts, room);
            (Side { fan, switches, sums: None }, surplus)
        });
        (Self { fan, benes, ends: [first.0, second.0], machine }, first.1 | second.1)
    }

    pub fn slot_rows(&self) -> usize {
        self.benes.tiling.rows()
    }

    pub fn recorded_bytes(&self) -> usize {
        let sums = self.ends.iter().flat_map(|end| &end.sums).map(SumTapes::bytes);
        let ends = self.ends.iter().map(|end| end.fan.bytes() + size_of_val(&end.switches[..]));
        ends.chain(sums).sum()
    }

    /// Gives each slot, in the order of [`EdgeEnd::From`], the value of `list` at its end `from`.
    pub fn label_slots(
        &self,
        from: EdgeEnd,
        list: &mut Parts<Whole>,
        slots: &mut [Whole],
        room: &mut Room,
    ) {
        let (sender, first) = (self.side(from), self.side(EdgeEnd::From));
        let slots = &mut slots[..self.slot_rows()];
        let [stage, ..] = room.planes([self.fan.stage_rows(), 0, 0]);
        self.fan.spread(&sender.fan, list, stage, slots);
        self.each_tile([slots], &|tile, [rows], next| {
            self.fan.spread_tile(&sender.fan, tile, rows, next);
            if from == EdgeEnd::To {
                self.benes.enter(&sender.switches, tile, rows, Ahead::NOTHING);
            }
        });
        if from == EdgeEnd::To {
            self.benes.cross([&sender.switches, &first.switches], slots, self.machine);
            self.each_tile([slots], &|tile, [rows], next| {
                self.benes.leave(&first.switches, tile, rows, next)
            });
        }
    }

    /// Sends each message of `list` along its `live` slots, and replaces it by the total of what
    /// arrives. `live` is in the order of [`EdgeEnd::From`], or empty if all are. A prepared exact sum
    /// takes the slots that it was prepared with, and does nothing else on them.
    pub fn transfer(
        &self,
        passage: Passage,
        live: &[Bits],
        list: &mut [Parts<Whole>; 2],
        room: &mut Room,
    ) {
        let Passage { from, sent, on_slots, combination } = passage;
        let (machine, tiling, to) = (self.machine, self.benes.tiling, self.side(from.other()));
        if let Some(sums) = to.sums.as_ref().filter(|_| combination.is_exact_sum) {
            return self.transfer_sums(from, sums, list, room);
        }
        let (weighed, planes) = (combination.message_planes, combination.total_planes);
        let apply = |tile: usize, live: &[Bits], rows: &mut Planes| {
            on_slots(tile * tiling.tile_rows, rows);
            for (rows, silence) in rows[..weighed].iter_mut().zip(combination.silence) {
                fill_unmarked(live, silence, &mut [rows, &mut []], machine.with_threads(1));
            }
        };
        let rows = tiling.rows_with_gaps();
        let [stage, low, high] =
            room.planes([self.fan.stage_rows(), rows, (planes.max(sent) - 1) * rows]);
        let slots = &mut [low, high];
        for plane in 0..sent {
            self.fan.spread(&self.side(from).fan, &mut list[plane], stage, slots[plane]);
        }
        self.carry((from, [sent, weighed]), slots, (live, &apply), &|tile, starts, rows, ahead| {
            (combination.in_tile)(rows, starts, machine.simd);
            for (rows, ahead) in rows[..planes].iter_mut().zip([ahead, Ahead::NOTHING]) {
                self.fan.funnel.in_tile(Order::Backwards, (&to.fan.starts, tile), rows, ahead);
            }
        });
        for (plane, nothing) in (0..planes).zip(combination.identity) {
            self.fan.collect(&to.fan, slots[plane], stage, &mut list[plane], nothing.into());
        }
    }

    /// As [`Crossbar::transfer`], for messages of one bit of which any is enough.
    pub fn transfer_bits(
        &self,
        from: EdgeEnd,
        live: &[Bits],
        list: &mut Parts<Bits>,
        room: &mut Room,
    ) {
        let [stage, slots, _] =
            room.planes([self.fan.stage_rows(), self.benes.tiling.rows_with_gaps(), 0]);
        let to = self.side(from.other());
        let apply = |_, live: &[Bits], [rows, _]: &mut Pair<Bits>| keep_marked(rows, live);
        self.fan.spread(&self.side(from).fan, list, stage, slots);
        let planes = &mut [&mut *slots, &mut []];
        self.carry((from, [1; 2]), planes, (live, &apply), &|tile, starts, [rows, _], ahead| {
            any_along_runs(rows, starts);
            self.fan.funnel.in_tile(Order::Backwards, (&to.fan.starts, tile), rows, ahead);
        });
        self.fan.collect(&to.fan, slots, stage, list, Secret(0));
    }

    /// The three middle passes, for messages of so many planes as they are `sent`, and once `apply` has
    /// had them. That gets each tile in the order of [`EdgeEnd::From`], with its `live` marks. `finish`
    /// gets it in that of the receivers, with the starts of their runs.
    fn carry<R: PlaneRow>(
        &self,
        (from, [sent, applied]): (EdgeEnd, [usize; 2]),
        slots: &mut Pair<R>,
        (live, apply): (&[Bits], &Apply<R>),
        finish: &Finish<R>,
    ) {
        let (sender, receiver, tiling) =
            (self.side(from), self.side(from.other()), self.benes.tiling);
        let planes = if from == EdgeEnd::From { applied } else { sent };
        self.each_tile(slots.each_mut().map(|plane| &mut **plane), &|tile, mut rows, next| {
            let live = if from == EdgeEnd::From { tiling.marks(live, tile) } else { &[] };
            let [early, late] = next.parts();
            for (plane, ahead) in (0..sent).zip([early, Ahead::NOTHING]) {
                self.fan.spread_tile(&sender.fan, tile, rows[plane], ahead);
            }
            if from == EdgeEnd::From {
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
            let live = if from == EdgeEnd::From { &[] } else { tiling.marks(live, tile) };
            let ([early, late], starts) = (next.parts(), self.fan.starts(&receiver.fan, tile));
            for (plane, ahead) in (0..planes).zip([early, Ahead::NOTHING]) {
                self.benes.leave(&receiver.switches, tile, rows[plane], ahead);
            }
            if from == EdgeEnd::To {
                apply(tile, live, &mut rows);
            }
            finish(tile, starts, &mut rows, late);
        });
    }

    fn side(&self, end: EdgeEnd) -> &Side {
        &self.ends[end as usize]
    }

    fn each_tile<R: Send, const PLANES: usize>(
        &self,
        planes: [&mut [R]; PLANES],
        work: &TileWork<R, PLANES>,
    ) {
        self.benes.tiling.each_tile(planes, self.machine, work);
    }
}

/// Clears the `bits` that are not marked. With no marks at all, it clears none.
pub fn keep_marked(bits: &mut [Bits], marks: &[Bits]) {
    bits.iter_mut().zip(marks).for_each(|(bits, marks)| *bits = *bits & *marks);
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
