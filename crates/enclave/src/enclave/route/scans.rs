//! An iteration of `route`: from each vertex to the parties that list it, along each party's own
//! wiring, and back to the vertex.

use oblige_oblivious::algebra::{Algebra, Plain, Total};
use oblige_oblivious::combine::Min32;
use oblige_oblivious::crossbar::{Combination, EdgeEnd, Passage, fill_unmarked};
use oblige_oblivious::{
    Bits, LANES, PlaneRow, Planes, Row, Secret, Whole, Word, rows, rows_mut, split_on,
    total_along_runs, vectorized,
};

use super::team::cut;
use super::{OwnComponents, Route};
use crate::job::Weights;
use crate::verbs::edges::{Along, EdgeTable, Edges, Orientation, Scan, SlotKind};

impl<A: Algebra> Scan<A> for Route {
    fn scan(
        &mut self,
        along: Along,
        messages: &[Secret<A::Message>],
        totals: &mut [Secret<Total<A>>],
    ) {
        let (list, machine) = (&mut Total::<A>::as_planes(rows_mut(totals)), self.merged.machine);
        let plane = A::Message::as_plane(rows(messages));
        if plane.is_none() {
            split_on(machine, rows(messages), list);
        }
        let weights = std::mem::take(&mut self.weights);
        let weigh = |first: usize, planes: &mut Planes| {
            if let Some(column) = along.weights.filter(|_| A::WEIGHS) {
                let weights = &weights[column as usize].rows()[first..][..planes[0].len()];
                vectorized!(machine.simd, {
                    for (row, weights) in weights.iter().enumerate() {
                        let messages = A::Message::join(A::Message::load(planes, row));
                        let weighed = A::weigh_row(messages, *weights);
                        A::Message::store(planes, row, Word::split(weighed));
                    }
                });
            }
        };
        let (from, combination) = (along.orientation.sender(), Combination::of::<A>());
        let passage = Passage { from, sent: A::Message::PLANES, on_slots: &weigh, combination };
        self.transfer_from(SlotKind::Edges, passage, plane, list);
        self.weights = weights;
    }
}

impl Edges for Route {
    fn leaves_planes(&self) -> bool {
        true
    }

    fn scan_bits(&mut self, orientation: Orientation, bits: &mut [Bits]) -> bool {
        let Self { merged, parties, slots, live, team, rooms, .. } = self;
        merged.share(None, bits);
        let items = parties.iter().zip(&*slots).zip(merged.lists.buckets.lists(bits));
        team.each(items, rooms, |((party, slots), mut list), room| {
            let live = live.get(slots.clone()).unwrap_or_default();
            party.crossbar.transfer_bits(orientation.sender(), live, &mut list, room);
        });
        merged.any(bits);
        true
    }

    fn least_in_components(&mut self, values: &mut [Whole]) -> bool {
        let Self { merged, parties, team, .. } = self;
        let components = parties.iter().map(|party| party.components.as_ref());
        let Some(components) = components.collect::<Option<Vec<_>>>() else { return false };
        merged.share(None, values);
        let mut submitted = merged.lists.gather(values);
        let items = components.into_iter().zip(cut(submitted.rows_mut(), &merged.lists.parties));
        team.each(items, std::iter::repeat(()), |(components, list), ()| {
            components.share_least(list)
        });
        merged.lists.deal(submitted.rows(), u32::MAX.into(), values);
        merged.combine(Combination::of::<Plain<Min32>>(), &mut [values, &mut []]);
        true
    }

    fn table(&mut self) -> Option<&mut dyn EdgeTable> {
        Some(self)
    }
}

impl EdgeTable for Route {
    fn rows(&self) -> usize {
        self.slots() / LANES
    }

    fn parties(&self) -> &[std::ops::Range<usize>] {
        &self.slots
    }

    fn times(&self) -> &[Whole] {
        self.times.rows()
    }

    fn weights(&self, column: Weights) -> &[Row<u64>] {
        self.weights[column as usize].rows()
    }

    fn label(&mut self, entries: SlotKind, end: EdgeEnd, list: &mut [Whole], slots: &mut [Whole]) {
        self.merged.share(None, list);
        self.label_end(end, list, slots);
        let live = if entries == SlotKind::Payments { &self.paid } else { &self.live };
        let live = live.get(..slots.len()).unwrap_or_default();
        fill_unmarked(live, 0u32, &mut [slots, &mut []], self.machine);
    }

    fn transfer(&mut self, entries: SlotKind, passage: Passage, list: &mut Planes) {
        self.transfer_from(entries, passage, None, list);
    }
}

impl Route {
    /// As [`EdgeTable::transfer`]. If `messages` are given, they are the only plane that is sent.
    fn transfer_from(
        &mut self,
        entries: SlotKind,
        passage: Passage,
        messages: Option<&[Whole]>,
        list: &mut Planes,
    ) {
        let Self { merged, parties, slots, live, paid, team, rooms, .. } = self;
        let live = if entries == SlotKind::Payments { paid } else { live };
        list[..passage.sent].iter_mut().for_each(|plane| merged.share(messages, plane));

        let [low, high] = list.each_mut().map(|plane| merged.lists.buckets.lists(plane));
        let items = parties.iter().zip(&*slots).zip(low.into_iter().zip(high));
        team.each(items, rooms, |((party, slots), (low, high)), room| {
            let on_slots = |row, planes: &mut Planes| (passage.on_slots)(slots.start + row, planes);
            let live = live.get(slots.clone()).unwrap_or_default();
            let passage = Passage { on_slots: &on_slots, ..passage };
            party.crossbar.transfer(passage, live, &mut [low, high], room);
        });
        merged.combine(passage.combination, list);
    }

    /// Gives each slot the value that the dealt `list` has for the submitted vertex at its `end`.
    pub(super) fn label_end(&mut self, end: EdgeEnd, list: &mut [Whole], slots: &mut [Whole]) {
        let lists = self.merged.lists.buckets.lists(list);
        let items = self.parties.iter().zip(lists).zip(cut(slots, &self.slots));
        self.team.each(items, &mut self.rooms, |((party, mut list), slots), room| {
            party.crossbar.label_slots(end, &mut list, slots, room);
        });
    }
}

impl OwnComponents {
    fn share_least(&self, list: &mut [Whole]) {
        let (starts, [by_token, by_component]) = (&self.starts[..list.len()], &self.sides);
        self.benes.permute([by_token, by_component], list, self.machine);
        total_along_runs::<Min32>(&mut [list, &mut []], starts, self.machine);
        Whole::copy_along_runs(list, starts, self.machine);
        self.benes.permute([by_component, by_token], list, self.machine);
    }
}
