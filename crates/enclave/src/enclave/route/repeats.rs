//! Makes the parties' edges a true union: an edge that several of them hold counts once.
//!
//! Each slot gets the places of its two ends as a key. A party's order of tokens agrees with the
//! merged one, so its slots are sorted by those keys already, and a merge brings repeats together.
//! The first of each run stays *live*, and takes the weights of all.
//!
//! With times, a party has a slot for each payment of an edge, and each has the edge's weights.

use std::ops::Range;

use oblige_oblivious::combine::{Combine, Max64, MinReal};
use oblige_oblivious::crossbar::{EdgeEnd, Room, count, fill_unmarked, keep_marked};
use oblige_oblivious::digits::{AddTallies, sum_reals};
use oblige_oblivious::prelude::*;
use oblige_oblivious::{Merge, PlaneRow, join_on, mark_starts, split_on, total_along_runs};

use super::{EdgeCounts, Route, confirmed};
use crate::job::{EdgeRule, Job, Repeats, Weights};

/// The place of a slot's end that is padding. It is past every vertex, as padding's token is.
const DEAD: u32 = u32::MAX;

/// All parties' slots in the order of their keys.
pub(super) struct MergedSlots {
    pub(super) merge: Merge,
    /// The first slot of each run of equal keys.
    pub(super) starts: Column<u16>,
    /// If payments need confirming, the first slot of each run of equal keys and times.
    pub(super) payment_starts: Option<Column<u16>>,
    /// If slots are payments, the first that each party has of an edge.
    pub(super) firsts: Option<Column<u16>>,
    /// The slots that are edges: no end is padding, and no loop.
    pub(super) edges: Column<u16>,
    pub(super) rows: usize,
    pub(super) machine: Machine,
}

impl Route {
    /// Sets `live`, unites the weights of repeats, and notes a fault of each party whose slots do not
    /// ascend. If edges must be confirmed, it clears the `times` of the payments that are not, and gives
    /// each party's counts.
    pub(super) fn silence_repeats(
        &mut self,
        job: &Job,
        marks: &[Whole],
        times: &mut [Whole],
        machine: Machine,
    ) -> Vec<EdgeCounts> {
        let rows = self.slots() / LANES;
        let mut room = Column::planes::<2>(rows * LANES);
        let keys = &mut room.each_mut().map(Column::rows_mut);
        self.label_slots(self.places(), keys);
        let in_keys = if job.edges == EdgeRule::Confirmed { &mut *times } else { &mut [] };
        let mut merged = self.merge_slots(job, keys, in_keys, machine.for_values(rows * LANES));

        let mut live = Column::new(rows);
        for (row, live) in live[..rows].iter_mut().enumerate() {
            *live = merged.starts[row] & merged.edges[row];
        }
        let confirmation = (job.edges == EdgeRule::Confirmed)
            .then(|| confirmed::check(self, &merged, (marks, times), keys));
        let mut counts = Vec::new();
        if let Some(confirmation) = &confirmation {
            keep_marked(&mut live, &confirmation.kept);
            counts = confirmation.counts(&merged, &self.slots);
            if let Some(kept) = &confirmation.kept_payments {
                fill_unmarked(&kept[..rows], 0u32, &mut [&mut *times, &mut []], machine);
                merged.merge.undo(times);
            }
        }
        merged.merge.undo(&mut live[..rows]);
        self.live = live;
        if job.carries_times() {
            // Whatever time a party gives it, a slot that is no edge is no payment.
            merged.merge.undo(&mut merged.edges[..rows]);
            fill_unmarked(&merged.edges[..rows], 0u32, &mut [times, &mut []], machine);
        }

        for column in job.weight_columns() {
            split_on(machine, self.weights[column as usize].rows(), keys);
            keys.iter_mut().for_each(|plane| merged.merge.replay(plane));
            let unite = |planes: &mut Planes| match (column, job.repeats) {
                (Weights::Lengths, _) => merged.total::<MinReal>(planes),
                (_, Repeats::Merge) => merged.total::<Max64>(planes),
                (_, Repeats::Add) => {
                    merged.once_a_party(0u64, planes);
                    sum_reals(planes, machine, |tallies| merged.total::<AddTallies>(tallies));
                }
            };
            match &confirmation {
                Some(confirmation) => confirmation.weigh(&merged, keys, unite),
                None => unite(keys),
            }
            for plane in keys.iter_mut() {
                if job.carries_times() {
                    Whole::copy_along_runs(plane, &merged.starts[..rows], merged.machine);
                }
                merged.merge.undo(plane);
            }
            join_on(machine, keys, self.weights[column as usize].rows_mut());
        }
        counts
    }

    /// The place of each submitted vertex, dealt.
    fn places(&self) -> Column<u32> {
        let (lists, machine) = (&self.merged, self.merged.machine);
        let mut places = inlined!(Column::tabulate(lists.rows(), machine, |row| {
            Whole::counting_from(row * LANES)
        }));
        fill_unmarked(lists.exists(), DEAD, &mut [places.rows_mut(), &mut []], machine);
        lists.share(None, places.rows_mut());
        places
    }

    /// Gives each slot the value of its source, and that of its destination, from a dealt value for
    /// each submitted vertex.
    pub(super) fn label_slots(&mut self, mut values: Column<u32>, ends: &mut Planes) {
        for (end, slots) in EdgeEnd::BOTH.into_iter().zip(ends) {
            self.label_end(end, values.rows_mut(), slots);
        }
        // Finding repeats takes more memory than anything else, and no room.
        self.rooms.fill_with(Room::default);
    }

    /// `times` is the keys' last word, unless it is empty.
    fn merge_slots(
        &mut self,
        job: &Job,
        [from, to]: &mut Planes,
        times: &mut [Whole],
        machine: Machine,
    ) -> MergedSlots {
        let (rows, is_timed) = (self.slots() / LANES, !times.is_empty());
        let [mut starts, mut edges] = [(); 2].map(|()| Column::new(rows));
        let mut payment_starts = is_timed.then(|| Column::new(rows));
        for (party, own) in self.parties.iter_mut().zip(&self.slots) {
            let ends = [&from[own.clone()], &to[own.clone()]];
            let mut faults = mark_starts(ends, &mut starts[own.clone()], machine);
            mark_edges(ends, &mut edges[own.clone()], machine);
            if let Some(starts) = &mut payment_starts {
                let keys = [ends[0], ends[1], &times[own.clone()]];
                faults = mark_starts(keys, &mut starts[own.clone()], machine);
            }
            // Only padding may repeat: a party must not confirm an edge or a payment twice.
            let unique = if job.carries_times() { payment_starts.as_ref() } else { Some(&starts) };
            if let Some(unique) = unique {
                faults = own.clone().fold(faults, |any, row| any | edges[row] & !unique[row]);
            }
            party.fault = party.fault | count(&[faults]);
        }
        let lens = Vec::from_iter(self.slots.iter().map(Range::len));
        let keys = &mut [&mut **from, &mut **to, &mut *times][..2 + usize::from(is_timed)];
        let merge = Merge::record(&lens, keys, machine);
        let firsts = job.carries_times().then(|| {
            let mut firsts = std::mem::replace(&mut starts, Column::new(rows));
            merge.replay(&mut firsts[..rows]);
            firsts
        });
        mark_starts([&**from, &**to], &mut starts[..rows], machine);
        if let Some(starts) = &mut payment_starts {
            mark_starts([&**from, &**to, &*times], &mut starts[..rows], machine);
        }
        merge.replay(&mut edges[..rows]);
        MergedSlots { merge, starts, payment_starts, firsts, edges, rows, machine }
    }
}

impl MergedSlots {
    /// Puts `nothing` in each slot that is a party's further payment of an edge.
    pub(super) fn once_a_party<W: Word>(&self, nothing: W, planes: &mut Planes) {
        if let Some(firsts) = &self.firsts {
            fill_unmarked(&firsts[..self.rows], nothing, planes, self.machine);
        }
    }

    /// Gives the first slot of each edge the combination of the values of all its slots.
    pub(super) fn total<C: Combine>(&self, planes: &mut Planes) {
        total_along_runs::<C>(planes, &self.starts[..self.rows], self.machine);
    }
}

fn mark_edges([from, to]: [&[Whole]; 2], edges: &mut [Bits], machine: Machine) {
    inlined!(each_row(edges, machine, |row, _| {
        (from[row].max(to[row]).less(DEAD) & !from[row].equals(to[row])).to_bits()
    }));
}
