//! An iteration of `route`: from each vertex to the parties that list it, along each party's own
//! wiring, and back to the vertex.

use oblige_oblivious::algebra::{Algebra, Total};
use oblige_oblivious::combine::Min32;
use oblige_oblivious::crossbar::SlotValues;
use oblige_oblivious::{
    Bits, Column, LANES, PlaneRow, Planes, Row, Secret, Whole, Word, rows, rows_mut,
    total_along_runs,
};

use super::team::cut;
use super::{Components, Route};
use crate::job::Weights;
use crate::verbs::edges::{Along, Edges, Orientation, RouteScans, Scan};
use crate::verbs::follow::{FirstPayment, FirstPaymentWithCase};

impl Edges for Route {
    fn route(&mut self) -> Option<&mut dyn RouteScans> {
        Some(self)
    }
}

impl<A: Algebra> Scan<A> for Route {
    fn scan(
        &mut self,
        along: Along,
        messages: &[Secret<A::Message>],
        totals: &mut [Secret<Total<A>>],
    ) {
        let list = &mut Total::<A>::as_planes(rows_mut(totals));
        A::Message::split_on(self.lists.machine, rows(messages), list);
        self.transfer::<A>(along.orientation, Reads::Edges(along.weights), list);
    }
}

/// What a transfer reads of each slot.
#[derive(Clone, Copy)]
enum Reads {
    /// Whether it stands for an edge, and perhaps that edge's weight.
    Edges(Option<Weights>),
    Payments,
}

impl Route {
    /// Replaces each place's message in `list` by its total.
    fn transfer<A: Algebra>(&mut self, orientation: Orientation, reads: Reads, list: &mut Planes) {
        let Self { lists, parties, slots, live, stamps, team, rooms, .. } = self;
        list[..A::Message::PLANES].iter_mut().for_each(|plane| lists.share(plane));

        let [low, high] = list.each_mut().map(|plane| cut(plane, &lists.parties));
        let items = parties.iter().zip(&*slots).zip(low.zip(high));
        team.each(items, rooms, |((party, slots), (low, high)), room| {
            let values = match reads {
                Reads::Edges(weights) => SlotValues {
                    live: live.get(slots.clone()).unwrap_or_default(),
                    weights: weights.map_or(&[], |column| party.weights[column as usize].view()),
                },
                Reads::Payments => SlotValues {
                    live: &[],
                    weights: &stamps[sender(orientation)].rows()[slots.clone()],
                },
            };
            party.crossbar.transfer::<A>(sender(orientation), values, &mut [low, high], room);
        });
        lists.total::<A::Combine>(list);
    }
}

impl RouteScans for Route {
    fn scan_bits(&mut self, orientation: Orientation, bits: &mut [Bits]) {
        let Self { lists, parties, slots, live, team, rooms, .. } = self;
        lists.share(bits);
        let items = parties.iter().zip(&*slots).zip(cut(bits, &lists.parties));
        team.each(items, rooms, |((party, slots), list), room| {
            let live = live.get(slots.clone()).unwrap_or_default();
            party.crossbar.transfer_bits(sender(orientation), live, list, room);
        });
        lists.any(bits);
    }

    fn follow_times(&mut self, orientation: Orientation, times: &mut [Whole]) {
        self.transfer::<FirstPayment>(orientation, Reads::Payments, &mut [times, &mut []]);
    }

    fn follow_stamps(&mut self, orientation: Orientation, stamps: &mut [Row<u64>]) {
        let (mut room, machine) = (std::mem::take(&mut self.list_room), self.lists.machine);
        let list = &mut room.planes([stamps.len(); 2]);
        u64::split_on(machine, stamps, list);
        self.transfer::<FirstPaymentWithCase>(orientation, Reads::Payments, list);
        u64::join_on(machine, list, stamps);
        self.list_room = room;
    }

    fn has_components(&self) -> bool {
        self.parties.iter().all(|party| party.components.is_some())
    }

    fn least_in_components(&mut self, values: &mut [Whole]) {
        let Self { lists, parties, team, .. } = self;
        lists.share(values);
        let items = parties.iter().zip(cut(values, &lists.parties));
        team.each(items, std::iter::repeat(()), |(party, list), ()| {
            party.components.iter().for_each(|components| components.share_least(list));
        });
        lists.total::<Min32>(&mut [values, &mut []]);
    }

    fn slot_rows(&self) -> usize {
        self.slots() / LANES
    }

    fn ends_of_slots(&mut self, names: Column<u32>) -> Option<[Column<u32>; 2]> {
        self.name_ends(names)
    }

    fn total_at_end(&mut self, end: usize, values: &[Row<u64>], totals: &mut [Row<u64>]) {
        self.sum_slots(end, values, totals);
    }
}

impl Components {
    fn share_least(&self, list: &mut [Whole]) {
        let (starts, [by_token, by_component]) = (&self.starts[..list.len()], &self.sides);
        self.benes.permute([by_token, by_component], list, self.machine);
        total_along_runs::<Min32>(&mut [list, &mut []], starts, self.machine);
        Whole::copy_along_runs(list, starts, self.machine);
        self.benes.permute([by_component, by_token], list, self.machine);
    }
}

/// The end of a slot that a message comes from.
fn sender(orientation: Orientation) -> usize {
    orientation.orient([0, 1])[0]
}
