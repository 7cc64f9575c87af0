//! Goes between the vertices that the parties submitted and the places of the union's vertices.

use std::ops::Range;
use std::sync::Arc;

use oblige_oblivious::combine::{Add32, Combine, Max64, MinReal, Or32};
use oblige_oblivious::digits::{AddTallies, sum_reals};
use oblige_oblivious::prelude::*;
use oblige_oblivious::{
    Bits, Cipher, Column, Flag, Machine, Planes, Row, Secret, Whole, Word, join_on, split_on,
    stretches, vectorized,
};

use super::submission::{Submission, TOKEN_WORDS};
use crate::Error;
use crate::job::{BySourceValue, ByWeights, EdgeRule, Job, Repeats, SourceValue};
use crate::verbs::{LISTED_MARK, LOOP_MARK, OWN_MARK, Vertices};

/// An engine's record of which submitted vertices are one.
pub trait Matching:
    Totals<Or32> + Totals<Add32> + Totals<Max64> + Totals<MinReal> + Totals<AddTallies> + Send + Sync
{
    /// The length of a column of the union's vertices.
    fn places(&self) -> usize;

    /// The number of the union's vertices.
    fn count(&self) -> Secret<u32>;

    /// `None` if every submitted row and every place holds a vertex.
    fn gaps(&self) -> Option<Gaps<'_>>;

    /// From a value for each place to the same for every party that submitted its vertex.
    fn distribute(&self, plane: &mut [Whole]);
}

pub struct Gaps<'a> {
    /// The submitted rows that are no padding, and do not repeat the one before.
    pub listed: &'a [Bits],
    /// The places that hold a vertex.
    pub exists: &'a [Bits],
}

pub trait Totals<C: Combine> {
    /// From a value for each submitted vertex to the combination of those that are listed, for each
    /// place. The zeros after the last submitted one may count too.
    fn collect(&self, planes: &mut Planes);
}

pub struct Mapping {
    /// How many vertices each party submitted, with any padding.
    party_lens: Vec<usize>,
    pub matching: Arc<dyn Matching>,
    submitted_marks: Column<u32>,
    machine: Machine,
}

impl Mapping {
    /// Also gives the union's vertices. `record` matches all parties' tokens, given how many each has.
    pub fn new<M: Matching + 'static>(
        submissions: Vec<Submission>,
        job: &Job,
        machine: Machine,
        record: impl FnOnce([Column<u32>; TOKEN_WORDS], &[usize], Machine) -> Result<M, Error>,
    ) -> Result<(Self, Vertices, Arc<M>), Error> {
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

        let matching = Arc::new(record(tokens, &party_lens, machine)?);
        let submitted_marks =
            with_listed_mark(&marks, matching.gaps().map(|gaps| gaps.listed), machine);
        let mapping = Self { party_lens, matching: matching.clone(), submitted_marks, machine };

        let mut marks = mapping.collect::<Or32>(marks);
        let mut loop_weights = loop_weights.map(|weights: Option<Column<u64>>| {
            Some(match job.repeats {
                Repeats::Merge => mapping.collect::<Max64>(weights?),
                Repeats::Add => mapping.collect_by(weights?, |planes| {
                    sum_reals(planes, machine, |tallies| mapping.total::<AddTallies>(tallies));
                }),
            })
        });
        if job.edges == EdgeRule::Confirmed {
            confirm_loops(&mapping, sent_loop_weights, marks.rows_mut(), &mut loop_weights);
        }
        for times in [SourceValue::Earliest, SourceValue::Latest] {
            drop_other_cases(&mapping, times, &mut source_values);
        }
        let source_values = source_values
            .map(|values: Option<Column<u64>>| Some(mapping.collect::<Max64>(values?)));
        let mut vertices = Vertices::new(mapping.places(), marks.rows(), loop_weights, machine)
            .with_source_values(source_values);
        if let Some(Gaps { exists, .. }) = matching.gaps() {
            vertices = vertices.with_gaps(exists, Cipher::random()?);
        }
        Ok((mapping, vertices, matching))
    }

    /// `N`, the vertices that all parties submitted, with any padding.
    pub fn submitted(&self) -> usize {
        self.party_lens.iter().sum()
    }

    /// The length of a column of the union's vertices: `n` on a grid, and `N` under `route`.
    pub fn places(&self) -> usize {
        self.matching.places()
    }

    /// The marks of each submitted vertex, as its own party sent them.
    pub(super) fn submitted_marks(&self) -> &[Whole] {
        self.submitted_marks.rows()
    }

    /// Each party's part of a column of all submitted vertices.
    pub fn parties(&self) -> impl Iterator<Item = Range<usize>> {
        stretches(self.party_lens.iter().copied())
    }

    /// Given a value for each place, gives each submitted vertex its own.
    pub fn distribute(&self, values: impl Iterator<Item = Whole>) -> Column<u32> {
        let mut plane = Column::new(self.submitted());
        plane.rows_mut().iter_mut().zip(values).for_each(|(out, row)| *out = row);
        self.matching.distribute(plane.rows_mut());
        plane
    }

    /// Given a value for each submitted vertex, combines those of each vertex that is listed. On a
    /// grid, the zeros after the last must be `C`'s identity.
    pub(super) fn collect<C: Combine>(&self, values: Column<C::Word>) -> Column<C::Word>
    where
        dyn Matching: Totals<C>,
    {
        self.collect_by(values, |planes| self.total::<C>(planes))
    }

    fn collect_by<W: Word>(&self, mut values: Column<W>, total: impl Fn(&mut Planes)) -> Column<W> {
        let mut planes = W::new_planes(self.submitted());
        let planes = &mut planes.each_mut().map(Column::rows_mut);
        split_on(self.machine, values.rows(), planes);
        total(planes);
        if self.places() != self.submitted() {
            values = Column::new(self.places());
        }
        join_on(self.machine, planes, values.rows_mut());
        values
    }

    fn total<C: Combine>(&self, planes: &mut Planes)
    where
        dyn Matching: Totals<C>,
    {
        Totals::<C>::collect(&*self.matching, planes);
    }
}

/// Keeps a loop only if each owner sent it, with the least of their weights. Loops are sent with their vertices. `marks` and `weights` are by place,
/// and `submitted` has the weights as the parties sent them.
fn confirm_loops(
    mapping: &Mapping,
    submitted: ByWeights<Option<Column<u64>>>,
    marks: &mut [Whole],
    weights: &mut ByWeights<Option<Column<u64>>>,
) {
    let sent = mapping.submitted_marks();
    let mut objections = Column::new(mapping.submitted());
    for (objection, sent) in objections.rows_mut().iter_mut().zip(sent) {
        *objection = (has(*sent, OWN_MARK) & !has(*sent, LOOP_MARK)).select(1, 0);
    }
    for (marks, objections) in marks.iter_mut().zip(mapping.collect::<Add32>(objections).rows()) {
        *marks = objections.equals(0).select(*marks, *marks & !u32::from(LOOP_MARK));
    }
    for (mut submitted, weights) in
        submitted.into_iter().flatten().zip(weights.iter_mut().flatten())
    {
        for (weight, sent) in submitted.rows_mut().iter_mut().zip(sent) {
            *weight = has(*sent, OWN_MARK).select(*weight, f64::INFINITY.to_bits());
        }
        let least = mapping.collect::<MinReal>(submitted);
        for ((weight, least), marks) in weights.rows_mut().iter_mut().zip(least.rows()).zip(&*marks)
        {
            let agreed: Row<u64> = has(*marks, OWN_MARK).select(*least, *weight);
            *weight = has(*marks, LOOP_MARK).select(agreed, 0);
        }
    }
}

/// Of the cases that parties give one source, keeps that which goes with the one of its `times` that
/// counts. The `values` are as the parties sent them.
fn drop_other_cases(
    mapping: &Mapping,
    times: SourceValue,
    values: &mut BySourceValue<Option<Column<u64>>>,
) {
    let (Some(sent), Some(_)) = (&values[times as usize], &values[times.case()[0] as usize]) else {
        return;
    };
    let mut copy = Column::new(mapping.submitted());
    copy.rows_mut().copy_from_slice(sent.rows());
    let best = mapping.collect::<Max64>(copy);
    let [low, high] =
        [0, 1].map(|half| mapping.distribute(best.rows().iter().map(|it| u64::split(*it)[half])));
    let best = low.rows().iter().zip(high.rows()).map(|(low, high)| u64::join([*low, *high]));
    let counts = Vec::from_iter(best.zip(sent.rows()).map(|(best, sent)| best.equals(*sent)));
    for column in times.case() {
        let words = values[column as usize].iter_mut().flat_map(Column::rows_mut);
        words.zip(&counts).for_each(|(word, counts)| *word = counts.select(*word, 0));
    }
}

/// A row that is not `listed` has no marks at all.
fn with_listed_mark(marks: &Column<u32>, listed: Option<&[Bits]>, machine: Machine) -> Column<u32> {
    let mut marked = Column::new(marks.len());
    vectorized!(
        machine.simd,
        for (row, (marked, marks)) in marked.rows_mut().iter_mut().zip(marks.rows()).enumerate() {
            *marked = *marks | u32::from(LISTED_MARK);
            if let Some(listed) = listed {
                *marked = Flag::from_bits(listed[row]).select(*marked, 0);
            }
        }
    );
    marked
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

#[inline(always)]
pub(super) fn has(marks: Whole, mark: u8) -> Flag {
    !(marks & u32::from(mark)).equals(0)
}
