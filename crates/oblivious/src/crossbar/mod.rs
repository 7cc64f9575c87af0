//! Secret links between the places of one list, which someone else has wired.
//!
//! Each link is a *slot*, and has two ends. At each end a [`Fan`] joins the list to the slots, sorted
//! by that end, and a [`Benes`] network takes the slots from one order to the other. Whatever the
//! marks and settings are, a value can only go from a place of the list to another of the same list.
//!
//! A transfer makes five passes over the slots: strips, tiles, strips, tiles and strips. Each does
//! all the stages that it can while its tile or strip is in the cache.

mod fan;
mod switches;
mod tiling;

pub use self::fan::count;
use self::fan::{Fan, FanTapes};
use self::switches::each_tile;
pub use self::switches::{Benes, TapeParts};
pub use self::tiling::{TILE_ROWS, Tiling, rounded_rows};
use crate::algebra::{Algebra, Total};
use crate::combine::Combine;
use crate::{
    Bits, Column, Isa, Machine, PlaneRow, Planes, Row, Secret, Whole, Word, any_along_runs,
    combine_along_runs, vectorized,
};

/// The planes of the low and the high words of some values.
type Pair<'a, R> = [&'a mut [R]; 2];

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
    /// `scratch` is as long as the list and the slots. `None` if the record does not fit in memory.
    pub fn record(
        list_rows: usize,
        tiling: Tiling,
        ends: [EndMarks; 2],
        scratch: &mut [Whole],
        machine: Machine,
    ) -> Option<(Self, Secret<u32>)> {
        let (fan, benes) = (Fan::new(list_rows, tiling, machine), Benes::new(tiling, machine.simd));
        let [first, second] = ends.map(|EndMarks { used, starts, mut switches }| {
            benes.admit(&mut switches);
            let (fan, surplus) = fan.record(&used, starts, scratch)?;
            Some((End { fan, switches }, surplus))
        });
        let (first, second) = (first?, second?);
        Some((Self { fan, benes, ends: [first.0, second.0], machine }, first.1 | second.1))
    }

    pub fn slot_rows(&self) -> usize {
        self.benes.tiling.rows()
    }

    pub fn recorded_bytes(&self) -> usize {
        self.ends.iter().map(|end| end.fan.bytes() + size_of_val(&end.switches[..])).sum()
    }

    /// Gives each slot, in the order of the first end, the value of `list` at its end `from`. The
    /// list is used up.
    pub fn label_slots(&self, from: usize, list: &mut [Whole], slots: &mut [Whole]) {
        let (sender, first) = (&self.ends[from], &self.ends[0]);
        self.fan.spread(&sender.fan, list, slots);
        self.each_tile([slots], &|tile, [rows]| {
            self.fan.spread_tile(&sender.fan, tile, rows);
            if from != 0 {
                self.benes.enter(&sender.switches, tile, rows);
            }
        });
        if from != 0 {
            self.benes.cross([&sender.switches, &first.switches], slots, self.machine);
            self.each_tile([slots], &|tile, [rows]| self.benes.leave(&first.switches, tile, rows));
        }
    }

    /// Sends each message of `list` along the slots whose end `from` is at its place, and replaces
    /// it by the total of what arrives. `slots` is room for the planes that `A` needs.
    pub fn transfer<A: Algebra>(
        &self,
        from: usize,
        values: SlotValues,
        list: &mut Planes,
        slots: &mut Planes,
    ) {
        let simd = self.machine.simd;
        let (rows_each, to) = (self.benes.tiling.tile_rows, &self.ends[1 - from]);
        let apply = |tile: usize, rows: &mut Planes| {
            let first = tile * rows_each;
            if A::WEIGHS {
                vectorized!(simd, {
                    for (row, weights) in values.weights[first..][..rows_each].iter().enumerate() {
                        let messages = A::Message::join(A::Message::load(rows, row));
                        A::Message::store(
                            rows,
                            row,
                            A::Message::split(A::weigh_row(messages, *weights)),
                        );
                    }
                });
            }
            if !values.live.is_empty() {
                fill_unmarked(
                    &values.live[first..][..rows_each],
                    A::SILENCE,
                    rows,
                    self.machine.with_threads(1),
                );
            }
        };
        let combine =
            |starts: &[Bits], rows: &mut Planes| combine_along_runs::<A>(rows, starts, simd);
        self.carry(from, [A::Message::PLANES, Total::<A>::PLANES], list, slots, &apply, &combine);
        fill_unmarked(self.fan.used(&to.fan), A::Combine::IDENTITY, list, self.machine);
    }

    /// As [`Crossbar::transfer`], for messages of one bit of which any is enough.
    pub fn transfer_bits(&self, from: usize, live: &[Bits], list: &mut [Bits], slots: &mut [Bits]) {
        let keep_marked = |marks: &[Bits], bits: &mut [Bits]| {
            bits.iter_mut().zip(marks).for_each(|(bits, marks)| *bits = *bits & *marks);
        };
        let apply = |tile: usize, [rows, _]: &mut [&mut [Bits]; 2]| {
            keep_marked(live.get(tile * rows.len()..).unwrap_or_default(), rows);
        };
        let combine =
            |starts: &[Bits], [rows, _]: &mut [&mut [Bits]; 2]| any_along_runs(rows, starts);
        self.carry(from, [1, 1], &mut [list, &mut []], &mut [slots, &mut []], &apply, &combine);
        keep_marked(self.fan.used(&self.ends[1 - from].fan), list);
    }

    /// `apply` gets each tile in the order of the first end, and `combine` in that of the receivers.
    fn carry<R: PlaneRow>(
        &self,
        from: usize,
        [message_planes, total_planes]: [usize; 2],
        list: &mut Pair<R>,
        slots: &mut Pair<R>,
        apply: &(dyn Fn(usize, &mut Pair<R>) + Sync),
        combine: &(dyn Fn(&[Bits], &mut Pair<R>) + Sync),
    ) {
        let (sender, receiver) = (&self.ends[from], &self.ends[1 - from]);
        for plane in 0..message_planes {
            self.fan.spread(&sender.fan, list[plane], slots[plane]);
        }
        self.each_tile(first_planes(slots, message_planes), &|tile, mut rows| {
            rows[..message_planes]
                .iter_mut()
                .for_each(|rows| self.fan.spread_tile(&sender.fan, tile, rows));
            if from == 0 {
                apply(tile, &mut rows);
            }
            rows[..message_planes]
                .iter_mut()
                .for_each(|rows| self.benes.enter(&sender.switches, tile, rows));
        });
        for plane in &mut slots[..message_planes] {
            self.benes.cross([&sender.switches, &receiver.switches], plane, self.machine);
        }
        self.each_tile(first_planes(slots, total_planes), &|tile, mut rows| {
            rows[..message_planes]
                .iter_mut()
                .for_each(|rows| self.benes.leave(&receiver.switches, tile, rows));
            if from != 0 {
                apply(tile, &mut rows);
            }
            combine(self.fan.starts(&receiver.fan, tile), &mut rows);
            rows[..total_planes]
                .iter_mut()
                .for_each(|rows| self.fan.collect_tile(&receiver.fan, tile, rows));
        });
        for plane in 0..total_planes {
            self.fan.collect(&receiver.fan, slots[plane], list[plane]);
        }
    }

    fn each_tile<R: Send, const PLANES: usize>(
        &self,
        planes: [&mut [R]; PLANES],
        work: &(dyn Fn(usize, [&mut [R]; PLANES]) + Sync),
    ) {
        each_tile(self.benes.tiling, planes, self.machine, work);
    }
}

/// The second plane is left empty unless `count` is 2.
fn first_planes<'a, R>([low, high]: &'a mut Pair<R>, count: usize) -> Pair<'a, R> {
    [low, if count == 2 { high } else { &mut [] }]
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
