//! Vertex mapping (Algorithm 3), kept as recorded networks so that post-processing needs no sort.
//!
//! All `N` submitted tokens are sorted once. Equal tokens then form a run, and the run's number is
//! their mapped ID. The paper filters and splits by two more sorts; here the filter is a compaction,
//! and the split undoes the sort, which also puts each party's rows back in its own order.

use std::ops::Range;

use oblige_oblivious::algebra::Plain;
use oblige_oblivious::combine::{AddReal, Combine, MaxReal, Or32};
use oblige_oblivious::prelude::*;
use oblige_oblivious::{Column, LANES, Machine, Runs, Secret, Sort, Whole, Word, stretches};

use super::submission::{Submission, TOKEN_WORDS};
use crate::job::{BySourceValue, ByWeights, Job, Repeats};

pub(super) struct Mapping {
    /// The `n_i`.
    party_lens: Vec<usize>,
    vertices: usize,
    sort: Sort<TOKEN_WORDS>,
    sort_tape: Column<u16>,
    runs: Runs,
    runs_tape: Column<u16>,
    /// Of each submitted vertex.
    submitted_marks: Column<u32>,
    /// By mapped ID, the union of the parties' marks.
    marks: Column<u32>,
    /// By mapped ID, for the columns that loops are sent with.
    loop_weights: ByWeights<Option<Column<u64>>>,
    /// By mapped ID, for the columns that sources are sent with.
    pub(super) source_values: BySourceValue<Option<Column<u64>>>,
}

impl Mapping {
    /// Reveals `n`, the number of distinct tokens.
    pub(super) fn new(submissions: Vec<Submission>, job: &Job, machine: Machine) -> Self {
        let submitted = submissions.iter().map(|party| party.len).sum();

        // O-Trans-Merge.
        let mut tokens = Column::<u32>::planes::<TOKEN_WORDS>(submitted);
        let machine = machine.for_values(submitted);
        let piece = machine.piece(TOKEN_WORDS);
        machine.each(tokens.chunks_mut(piece).enumerate(), |(share, planes)| {
            for (word, plane) in (share * piece..).zip(planes) {
                merge(
                    &submissions,
                    plane,
                    |party| party.tokens.get(word..).unwrap_or_default(),
                    TOKEN_WORDS,
                );
            }
        });
        let mut marks = Column::new(submitted);
        merge(&submissions, &mut marks, |party| &party.marks, 1);
        let mut submitted_marks = Column::new(submitted);
        for (kept, marks) in submitted_marks.rows_mut().iter_mut().zip(marks.rows()) {
            *kept = *marks | u32::from(crate::verbs::LISTED_MARK);
        }
        let mut loop_weights = ByWeights::default();
        for column in job.loop_columns().map(|column| column as usize) {
            let weights = Option::insert(&mut loop_weights[column], Column::new(submitted));
            merge(&submissions, weights, |party| &party.loop_weights[column], 1);
        }
        let mut source_values = BySourceValue::default();
        for column in job.source_columns().map(|column| column as usize) {
            let values = Option::insert(&mut source_values[column], Column::new(submitted));
            merge(&submissions, values, |party| &party.source_values[column], 1);
        }
        let party_lens = submissions.into_iter().map(|party| party.len).collect();

        // O-Sort, and O-Trans to find where a token differs from the one before.
        let (sort, runs) = (Sort::new(submitted, machine), Runs::new(submitted, machine));
        let (mut sort_tape, mut runs_tape) =
            (Column::new(sort.tape_len()), Column::new(runs.tape_len()));
        sort.sort(tokens.each_mut().map(Column::rows_mut), Some(&mut sort_tape));
        let mut scratch = Column::new(submitted);
        let distinct =
            runs.record(tokens.each_ref().map(Column::rows), &mut runs_tape, scratch.rows_mut());
        let vertices = distinct.reveal() as usize;
        drop((tokens, scratch));

        let mut mapping = Self {
            party_lens,
            vertices,
            sort,
            sort_tape,
            runs,
            runs_tape,
            submitted_marks,
            marks: Column::new(0),
            loop_weights: Default::default(),
            source_values: Default::default(),
        };
        mapping.marks = mapping.collect::<Or32>(marks);
        mapping.loop_weights = loop_weights.map(|weights| {
            Some(match job.repeats {
                Repeats::Merge => mapping.collect::<MaxReal>(weights?),
                Repeats::Add => mapping.collect::<AddReal>(weights?),
            })
        });
        mapping.source_values =
            source_values.map(|values| Some(mapping.collect::<MaxReal>(values?)));
        mapping
    }

    /// `N`.
    pub(super) fn submitted(&self) -> usize {
        self.party_lens.iter().sum()
    }

    /// `n`.
    pub(super) fn vertices(&self) -> usize {
        self.vertices
    }

    /// The marks of each submitted vertex, as its own party sent them.
    pub(super) fn submitted_marks(&self) -> &[Whole] {
        self.submitted_marks.rows()
    }

    /// Each party's part of a column of all submitted vertices.
    pub(super) fn parties(&self) -> impl Iterator<Item = Range<usize>> {
        stretches(self.party_lens.iter().copied())
    }

    /// The marks and the weights of loops, by mapped ID.
    pub(super) fn take_attributes(&mut self) -> (Column<u32>, ByWeights<Option<Column<u64>>>) {
        (std::mem::replace(&mut self.marks, Column::new(0)), std::mem::take(&mut self.loop_weights))
    }

    /// The mapped ID of each submitted vertex.
    pub(super) fn mapped_ids(&self) -> Column<u32> {
        self.distribute((0..self.vertices).step_by(LANES).map(Whole::counting_from))
    }

    /// Given a value for each mapped ID, gives each submitted vertex its own.
    pub(super) fn distribute(&self, values: impl Iterator<Item = Whole>) -> Column<u32> {
        let mut plane = Column::new(self.submitted());
        plane.rows_mut().iter_mut().zip(values).for_each(|(out, row)| *out = row);
        self.runs.spread(plane.rows_mut(), &self.runs_tape);
        self.sort.undo(plane.rows_mut(), &self.sort_tape);
        plane
    }

    /// Given a value for each submitted vertex, combines those of each mapped ID. The zeros after
    /// the last must be `C`'s identity.
    pub(super) fn collect<C: Combine>(&self, values: Column<C::Word>) -> Column<C::Word> {
        let mut planes = C::Word::new_planes(self.submitted());
        let planes = &mut planes.each_mut().map(Column::rows_mut);
        C::Word::split_all(values.rows(), planes);
        for plane in &mut planes[..C::Word::PLANES] {
            self.sort.replay(plane, &self.sort_tape);
        }
        self.runs.collect::<Plain<C>>(planes, &self.runs_tape);
        let mut combined = Column::new(self.vertices);
        C::Word::join_all(planes, combined.rows_mut());
        combined
    }
}

/// Fills `merged` with one value for each submitted vertex: every `step`th of its party's `column`.
fn merge<T: Copy>(
    submissions: &[Submission],
    merged: &mut [Secret<T>],
    column: impl Fn(&Submission) -> &[Secret<T>],
    step: usize,
) {
    for (party, own) in submissions.iter().zip(stretches(submissions.iter().map(|party| party.len)))
    {
        let values = column(party).chunks(step);
        merged[own].iter_mut().zip(values).for_each(|(out, values)| *out = values[0]);
    }
}
