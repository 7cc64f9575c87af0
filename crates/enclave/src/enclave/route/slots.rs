//! Between places and slots, for the verbs that work on the edges themselves.

use oblige_oblivious::algebra::WeightedRealSum;
use oblige_oblivious::combine::AddReal;
use oblige_oblivious::crossbar::{SlotValues, fill_unmarked};
use oblige_oblivious::{Column, LANES, Row, Word};

use super::Route;
use super::team::cut;

impl Route {
    pub(super) fn name_ends(&mut self, mut names: Column<u32>) -> Option<[Column<u32>; 2]> {
        let mut ends = Column::try_planes::<2>(self.slots())?;
        self.lists.share(names.rows_mut());
        let planes = &mut ends.each_mut().map(Column::rows_mut);
        self.label_slots(&names, planes);
        if !self.live.is_empty() {
            fill_unmarked(&self.live[..self.slots() / LANES], 0u64, planes, self.lists.machine);
        }
        Some(ends)
    }

    /// It is a scan of ones, in which `values` are the weights.
    pub(super) fn sum_slots(&mut self, end: usize, values: &[Row<u64>], totals: &mut [Row<u64>]) {
        let Self { lists, parties, slots, team, list_room, rooms, .. } = self;
        let list = &mut list_room.planes([lists.rows(); 2]);
        for (plane, half) in list.iter_mut().zip(u64::split(1f64.to_bits().into())) {
            plane.fill(half);
        }
        let [low, high] = list.each_mut().map(|plane| cut(plane, &lists.parties));
        let items = parties.iter().zip(&*slots).zip(low.zip(high));
        team.each(items, rooms, |((party, slots), (low, high)), room| {
            let values = SlotValues { live: &[], weights: &values[slots.clone()] };
            party.crossbar.transfer::<WeightedRealSum>(1 - end, values, &mut [low, high], room);
        });
        lists.total::<AddReal>(list);
        u64::join_on(lists.machine, list, totals);
    }
}
