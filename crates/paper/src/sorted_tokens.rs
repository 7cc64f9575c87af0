//! Vertex mapping (Algorithm 3), kept as recorded networks so that post-processing needs no sort.
//!
//! All `N` submitted tokens are sorted once. Equal tokens then form a run, and the run's number is
//! their mapped ID. The paper filters and splits by two more sorts; here the filter is a compaction,
//! and the split undoes the sort, which also puts each party's rows back in its own order.

use oblige_enclave::enclave::{Gaps, Matching, TOKEN_WORDS};
use oblige_oblivious::crossbar::Combination;
use oblige_oblivious::{Column, Machine, Planes, Secret, Whole};

use crate::routines::{Runs, Sort};

pub(super) struct SortedTokens {
    sort: Sort<TOKEN_WORDS>,
    sort_tape: Column<u16>,
    runs: Runs,
    runs_tape: Column<u16>,
    /// `N` and `n`.
    submitted: usize,
    count: usize,
}

impl SortedTokens {
    /// O-Sort, and O-Trans to find where a token differs from the one before. It publishes `n`.
    pub(super) fn record(
        mut tokens: [Column<u32>; TOKEN_WORDS],
        len: usize,
        machine: Machine,
    ) -> Self {
        let (sort, runs) = (Sort::new(len, machine), Runs::new(len, machine));
        let (mut sort_tape, mut runs_tape) =
            (Column::new(sort.tape_len()), Column::new(runs.tape_len()));
        sort.sort(tokens.each_mut().map(Column::rows_mut), Some(&mut sort_tape));
        let count = runs.record(
            tokens.each_ref().map(Column::rows),
            &mut runs_tape,
            Column::new(len).rows_mut(),
        );
        Self { sort, sort_tape, runs, runs_tape, submitted: len, count: count.reveal() as usize }
    }
}

impl Matching for SortedTokens {
    fn places(&self) -> usize {
        self.count
    }

    fn count(&self) -> Secret<u32> {
        Secret::new(self.count as u32)
    }

    fn gaps(&self) -> Option<Gaps<'_>> {
        None
    }

    /// Post-processing (Algorithm 5).
    fn distribute(&self, values: &[Whole]) -> Column<u32> {
        let mut plane = Column::new(self.submitted);
        plane.rows_mut().iter_mut().zip(values).for_each(|(own, row)| *own = *row);
        self.runs.spread(plane.rows_mut(), &self.runs_tape);
        self.sort.undo(plane.rows_mut(), &self.sort_tape);
        plane
    }

    fn collect(&self, combination: Combination, planes: &mut Planes) {
        for plane in &mut planes[..combination.total_planes] {
            self.sort.replay(plane, &self.sort_tape);
        }
        self.runs.collect(combination, planes, &self.runs_tape);
    }
}
