//! Joins the parties at their vertices.
//!
//! A party's tokens never descend, so a tree of merges brings equal ones into runs. The first place of
//! a run is the vertex, and its other places hold none. So a column is longer than all the lists
//! together, and the number of vertices stays secret. Every party can compute tokens and their order,
//! so a place must never reach a result.
//!
//! Tokens are hashes, so long lists are *dealt* into [`Buckets`], and each of those is merged in the
//! cache. A dealt plane has, for each bucket in turn, the rooms of all parties.

use std::ops::Range;

use oblige_oblivious::crossbar::{Combination, Room, count, keep_marked};
use oblige_oblivious::prelude::*;
use oblige_oblivious::{
    Buckets, Dealing, Merge, PlaneRow, any_along_runs, copy_on, mark_starts, stretches,
};

use super::team::{Team, cut};
use crate::enclave::{Gaps, Matching, TOKEN_WORDS};

/// The parties' lists, and their way into the buckets.
pub(super) struct Lists {
    /// Each party's rows among all that were submitted.
    pub(super) parties: Vec<Range<usize>>,
    pub(super) buckets: Buckets,
    pub(super) dealings: Vec<Dealing>,
    team: Team,
}

pub(super) struct MergedLists {
    pub(super) lists: Lists,
    /// For each party, some bit is set if its tokens descend anywhere, or overfill a bucket.
    pub(super) faults: Vec<Bits>,
    /// The submitted vertices that are no padding and do not repeat the one before, and the same dealt.
    listed: Column<u16>,
    dealt_listed: Column<u16>,
    merge: Merge,
    /// The places at which a run starts, and those of them that are no padding.
    starts: Column<u16>,
    exists: Column<u16>,
    pub(super) machine: Machine,
}

impl Lists {
    /// Also marks the `listed` vertices, and gives each party's faults.
    fn record(
        tokens: &mut [Column<u32>; TOKEN_WORDS],
        sizes: &[[usize; 2]],
        listed: &mut [Bits],
        machine: Machine,
    ) -> (Self, Vec<Bits>) {
        let parties = Vec::from_iter(stretches(sizes.iter().map(|[rows, _]| *rows)));
        let buckets = Buckets::new(sizes, machine);
        let team = Team::new(&Vec::from_iter(parties.iter().map(Range::len)), machine);
        let mut planes = tokens.each_mut().map(Column::rows_mut);
        let items = cut(listed, &parties).enumerate().map(|(party, listed)| {
            let own =
                planes.each_mut().map(|all| all.split_off_mut(..listed.len()).unwrap_or_default());
            (party, own, listed)
        });
        let recorded = team.each(items, Room::many(), |(party, tokens, listed), room| {
            let (machine, read) =
                (team.machine_for(listed.len()), tokens.each_ref().map(|plane| &**plane));
            let (descents, real) = (mark_starts(read, listed, machine), real(read, machine));
            let [scratch, ..] = room.planes([buckets.list_rows(party), 0, 0]);
            let (dealing, overflow) = buckets.deal(party, (read[0], &real), scratch, machine);
            // A list that is out of order would spoil the merge, and the checks of other parties.
            let is_good = Whole::repeat(count(&[descents | overflow])).equals(0);
            for plane in tokens {
                inlined!(each_row(plane, machine, |_, row| is_good.select(row, u32::MAX)));
            }
            let is_good = is_good.to_bits();
            listed
                .iter_mut()
                .zip(&*real)
                .for_each(|(listed, real)| *listed = *listed & *real & is_good);
            (dealing, descents | overflow)
        });
        let (dealings, faults) = recorded.into_iter().unzip();
        (Self { parties, buckets, dealings, team }, faults)
    }

    /// Deals a value for each submitted vertex into `plane`, with `nothing` as padding.
    pub(super) fn deal<R: PlaneRow>(&self, submitted: &[R], nothing: R, plane: &mut [R]) {
        let items = self.buckets.lists(plane).into_iter().enumerate();
        self.team.each(items, Room::many(), |(party, mut list), room| {
            let [rooms, ..] = room.planes([self.buckets.list_rows(party), 0, 0]);
            self.deal_one(party, &submitted[self.parties[party].clone()], nothing, rooms);
            list.write(rooms, self.team.machine_for(rooms.len()));
        });
    }

    /// The same for one party, whose `rooms` lie end to end.
    pub(super) fn deal_one<R: PlaneRow>(
        &self,
        party: usize,
        own: &[R],
        nothing: R,
        rooms: &mut [R],
    ) {
        let (machine, (front, rest)) =
            (self.team.machine_for(own.len()), rooms.split_at_mut(own.len()));
        copy_on(machine, own, front);
        inlined!(each_row(rest, machine, |_, _| nothing));
        self.dealings[party].replay(rooms);
    }

    /// Undoes [`Lists::deal`].
    pub(super) fn gather(&self, plane: &mut [Whole]) -> Column<u32> {
        let mut submitted = Column::new(self.parties.last().map_or(0, |last| last.end * LANES));
        let items =
            self.buckets.lists(plane).into_iter().zip(cut(submitted.rows_mut(), &self.parties));
        self.team.each(items.enumerate(), Room::many(), |(party, (mut list, own)), room| {
            let [rooms, ..] = room.planes([self.buckets.list_rows(party), 0, 0]);
            let machine = self.team.machine_for(own.len());
            list.read(rooms, machine);
            self.dealings[party].undo(rooms);
            copy_on(machine, rooms, own);
        });
        submitted
    }
}

impl MergedLists {
    /// `sizes` has the rows of each party's list, and the most vertices that it may list again.
    pub(super) fn record(
        mut tokens: [Column<u32>; TOKEN_WORDS],
        sizes: &[[usize; 2]],
        machine: Machine,
    ) -> Self {
        let mut listed = Column::new(tokens[0].rows().len());
        let (lists, faults) = Lists::record(&mut tokens, sizes, &mut listed, machine);
        let rows = lists.buckets.rows();
        let [mut dealt_listed, mut starts] = [(); 2].map(|()| Column::new(rows));
        lists.deal(&listed, Secret::new(0), &mut dealt_listed[..rows]);
        for (word, submitted) in tokens.iter_mut().enumerate() {
            let mut plane = Column::plane(rows * LANES, word);
            lists.deal(submitted.rows(), u32::MAX.into(), plane.rows_mut());
            *submitted = plane;
        }
        let mut keys = tokens.each_mut().map(Column::rows_mut);
        let merge = Merge::record_in(&lists.buckets, &mut keys, machine);
        let tokens = tokens.each_ref().map(Column::rows);
        mark_starts(tokens, &mut starts[..rows], machine);
        // A bucket's first token may be less than the padding before it.
        let firsts = starts.iter_mut().step_by(lists.buckets.bucket_rows().max(1));
        firsts.for_each(|first| *first = *first | Secret::new(1));
        let mut exists = real(tokens, machine);
        keep_marked(&mut exists, &starts);
        Self { lists, faults, listed, dealt_listed, merge, starts, exists, machine }
    }

    pub(super) fn rows(&self) -> usize {
        self.lists.buckets.rows()
    }

    pub(super) fn dealt_listed(&self) -> &[Bits] {
        &self.dealt_listed[..self.rows()]
    }

    pub(super) fn exists(&self) -> &[Bits] {
        &self.exists[..self.rows()]
    }

    pub(super) fn recorded_bytes(&self) -> usize {
        let dealings = self.lists.dealings.iter().map(Dealing::recorded_bytes);
        self.merge.recorded_bytes() + dealings.sum::<usize>()
    }

    /// From a value in each vertex's place to the same, dealt, for every party that submitted it. The
    /// values are those of `from`, or else of `plane`.
    pub(super) fn share<R: PlaneRow>(&self, from: Option<&[R]>, plane: &mut [R]) {
        self.merge.undo_after(plane, &|rows, bucket, machine| {
            from.iter().for_each(|from| copy_on(machine, &from[rows.clone()], bucket[0]));
            R::copy_along_runs(bucket[0], &self.starts[rows], machine);
        });
    }

    /// From a dealt value for each submitted vertex to their combination in each vertex's place.
    pub(super) fn combine(&self, combination: Combination, planes: &mut Planes) {
        let planes = &mut planes[..combination.total_planes];
        self.merge.replay_then(planes, &|rows, bucket, machine| {
            let (low, high) = bucket.split_at_mut(1);
            let planes = &mut [&mut *low[0], high.first_mut().map_or(&mut [], |high| high)];
            (combination.along_runs)(planes, &self.starts[rows], machine);
        });
    }

    /// As [`MergedLists::combine`], for single bits.
    pub(super) fn any(&self, plane: &mut [Bits]) {
        self.merge.replay_then(&mut [plane], &|rows, bucket, _| {
            any_along_runs(bucket[0], &self.starts[rows]);
        });
    }
}

impl Matching for MergedLists {
    fn places(&self) -> usize {
        self.rows() * LANES
    }

    fn count(&self) -> Secret<u32> {
        count(self.exists())
    }

    fn gaps(&self) -> Option<Gaps<'_>> {
        Some(Gaps { listed: &self.listed, exists: self.exists() })
    }

    fn lay_out(&self, submitted: Column<u32>) -> Column<u32> {
        let mut plane = Column::new(self.places());
        self.lists.deal(submitted.rows(), 0.into(), plane.rows_mut());
        plane
    }

    fn distribute(&self, values: &[Whole]) -> Column<u32> {
        let mut plane = Column::new(self.places());
        self.share(Some(values), plane.rows_mut());
        self.lists.gather(plane.rows_mut())
    }

    /// The places that hold no vertex get what no value gives.
    fn collect(&self, combination: Combination, planes: &mut Planes) {
        combination.clear_unmarked(self.dealt_listed(), planes, self.machine);
        self.combine(combination, planes);
        combination.clear_unmarked(self.exists(), planes, self.machine);
    }
}

/// The tokens that are not all ones.
fn real(tokens: [&[Whole]; TOKEN_WORDS], machine: Machine) -> Column<u16> {
    let mut real = Column::new(tokens[0].len());
    inlined!(each_row(&mut real[..tokens[0].len()], machine, |row, _| {
        let ones = tokens[0][row] & tokens[1][row] & tokens[2][row] & tokens[3][row];
        !ones.equals(u32::MAX).to_bits()
    }));
    real
}
