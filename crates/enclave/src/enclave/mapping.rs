//! Goes between the vertices that the parties submitted and the places of the union's vertices.

use std::ops::Range;
use std::sync::Arc;

use oblige_oblivious::combine::{Combine, MaxReal, Or32};
use oblige_oblivious::digits::{AddTallies, sum_reals};
use oblige_oblivious::prelude::*;
use oblige_oblivious::{
    Cipher, Column, Flag, LANES, Machine, Planes, Secret, Whole, Word, stretches, vectorized,
};

use super::route::{self, MergedLists};
use super::sorted_tokens::SortedTokens;
use super::submission::{Submission, TOKEN_WORDS};
use crate::Error;
use crate::job::{BySourceValue, ByWeights, EdgeRule, Job, Repeats};
use crate::verbs::{LISTED_MARK, Vertices};

pub(super) struct Mapping {
    /// How many vertices each party submitted, with any padding.
    party_lens: Vec<usize>,
    networks: Networks,
    /// `n`, if it is public.
    count: Option<usize>,
    submitted_marks: Column<u32>,
    machine: Machine,
}

enum Networks {
    Sorted(Box<SortedTokens>),
    Merged(Arc<MergedLists>),
}

impl Mapping {
    /// Also gives the union's vertices. It reveals `n` if the job or the caller `publishes` it.
    pub(super) fn new(
        submissions: Vec<Submission>,
        job: &Job,
        publishes: bool,
        machine: Machine,
    ) -> Result<(Self, Vertices), Error> {
        let party_lens: Vec<usize> = submissions.iter().map(|party| party.len).collect();
        let submitted = party_lens.iter().sum();
        let machine = machine.for_values(submitted);
        // O-Trans-Merge.
        let mut tokens = Column::<u32>::planes::<TOKEN_WORDS>(submitted);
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
        let merged = |column: &dyn Fn(&Submission) -> &[Secret<u64>]| {
            let mut words = Column::new(submitted);
            merge(&submissions, &mut words, column, 1);
            Some(words)
        };
        let (mut loop_weights, mut sent_loop_weights) =
            (ByWeights::default(), ByWeights::default());
        for column in job.loop_columns().map(|column| column as usize) {
            loop_weights[column] = merged(&|party| &party.loop_weights[column]);
            if job.edges == EdgeRule::Confirmed {
                sent_loop_weights[column] = merged(&|party| &party.loop_weights[column]);
            }
        }
        let mut source_values = BySourceValue::default();
        for column in job.source_columns().map(|column| column as usize) {
            source_values[column] = merged(&|party| &party.source_values[column]);
        }
        drop(submissions);

        let (networks, count) = Networks::record(tokens, &party_lens, job, machine)?;
        let count = (publishes || job.publishes_vertex_count()).then(|| count.reveal() as usize);
        let submitted_marks = networks.with_listed_mark(&marks, machine);
        let mapping = Self { party_lens, networks, count, submitted_marks, machine };

        let mut marks = mapping.collect::<Or32>(marks);
        let mut loop_weights = loop_weights.map(|weights: Option<Column<u64>>| {
            Some(match job.repeats {
                Repeats::Merge => mapping.collect::<MaxReal>(weights?),
                Repeats::Add => mapping.collect_by(weights?, |planes| {
                    sum_reals(planes, machine, |tallies| mapping.total::<AddTallies>(tallies));
                }),
            })
        });
        if job.edges == EdgeRule::Confirmed {
            route::confirm_loops(&mapping, sent_loop_weights, marks.rows_mut(), &mut loop_weights);
        }
        let source_values = source_values
            .map(|values: Option<Column<u64>>| Some(mapping.collect::<MaxReal>(values?)));
        let mut vertices = Vertices::new(mapping.vertices(), marks.rows(), loop_weights, machine)
            .with_source_values(source_values);
        if let Some(lists) = mapping.lists() {
            vertices =
                vertices.with_gaps(lists.exists(), Cipher::random().map_err(Error::no_randomness)?);
        }
        Ok((mapping, vertices))
    }

    /// `N`, the vertices that all parties submitted, with any padding.
    pub(super) fn submitted(&self) -> usize {
        self.party_lens.iter().sum()
    }

    /// The length of a column of the union's vertices: `n` on a grid, and `N` under `route`.
    pub(super) fn vertices(&self) -> usize {
        self.count.filter(|_| self.lists().is_none()).unwrap_or_else(|| self.submitted())
    }

    /// `n`, if it is public.
    pub(super) fn count(&self) -> Option<usize> {
        self.count
    }

    /// `None` on a grid.
    pub(super) fn lists(&self) -> Option<&Arc<MergedLists>> {
        if let Networks::Merged(lists) = &self.networks { Some(lists) } else { None }
    }

    /// The marks of each submitted vertex, as its own party sent them.
    pub(super) fn submitted_marks(&self) -> &[Whole] {
        self.submitted_marks.rows()
    }

    /// Each party's part of a column of all submitted vertices.
    pub(super) fn parties(&self) -> impl Iterator<Item = Range<usize>> {
        stretches(self.party_lens.iter().copied())
    }

    /// The mapped ID of each submitted vertex.
    pub(super) fn mapped_ids(&self) -> Column<u32> {
        self.distribute((0..self.vertices()).step_by(LANES).map(Whole::counting_from))
    }

    /// Given a value for each place, gives each submitted vertex its own.
    pub(super) fn distribute(&self, values: impl Iterator<Item = Whole>) -> Column<u32> {
        let mut plane = Column::new(self.submitted());
        plane.rows_mut().iter_mut().zip(values).for_each(|(out, row)| *out = row);
        match &self.networks {
            Networks::Sorted(tokens) => tokens.share(plane.rows_mut()),
            Networks::Merged(lists) => lists.share(plane.rows_mut()),
        }
        plane
    }

    /// Given a value for each submitted vertex, combines those of each vertex that is listed. On a
    /// grid, the zeros after the last must be `C`'s identity.
    pub(super) fn collect<C: Combine>(&self, values: Column<C::Word>) -> Column<C::Word> {
        self.collect_by(values, |planes| self.total::<C>(planes))
    }

    fn collect_by<W: Word>(&self, mut values: Column<W>, total: impl Fn(&mut Planes)) -> Column<W> {
        let mut planes = W::new_planes(self.submitted());
        let planes = &mut planes.each_mut().map(Column::rows_mut);
        W::split_on(self.machine, values.rows(), planes);
        total(planes);
        if self.lists().is_none() {
            values = Column::new(self.vertices());
        }
        W::join_on(self.machine, planes, values.rows_mut());
        values
    }

    fn total<C: Combine>(&self, planes: &mut Planes) {
        match &self.networks {
            Networks::Sorted(tokens) => tokens.total::<C>(planes),
            Networks::Merged(lists) => lists.total_listed::<C>(planes),
        }
    }
}

impl Networks {
    /// Also gives the number of vertices in the union.
    fn record(
        mut tokens: [Column<u32>; TOKEN_WORDS],
        party_lens: &[usize],
        job: &Job,
        machine: Machine,
    ) -> Result<(Self, Secret<u32>), Error> {
        if !job.routes() {
            let (sorted, count) = SortedTokens::record(tokens, party_lens.iter().sum(), machine);
            return Ok((Self::Sorted(Box::new(sorted)), count));
        }
        let rows: Vec<usize> = party_lens.iter().map(|len| len / LANES).collect();
        let lists = MergedLists::record(tokens.each_mut().map(Column::rows_mut), &rows, machine);
        let lists = lists.ok_or_else(route::out_of_memory)?;
        let count = lists.count();
        Ok((Self::Merged(Arc::new(lists)), count))
    }

    /// A row that is not listed has no marks at all.
    fn with_listed_mark(&self, marks: &Column<u32>, machine: Machine) -> Column<u32> {
        let mut marked = Column::new(marks.len());
        vectorized!(
            machine.simd,
            for (row, (marked, marks)) in marked.rows_mut().iter_mut().zip(marks.rows()).enumerate()
            {
                *marked = *marks | u32::from(LISTED_MARK);
                if let Self::Merged(lists) = self {
                    *marked = Flag::from_bits(lists.listed()[row]).select(*marked, 0);
                }
            }
        );
        marked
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
