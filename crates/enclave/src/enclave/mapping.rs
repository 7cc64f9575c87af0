//! Goes between the vertices that the parties submitted and the places of the union's vertices.

use std::ops::Range;
use std::sync::Arc;

use oblige_oblivious::algebra::Plain;
use oblige_oblivious::combine::{Add32, Combine, Max64, MinReal, Or32};
use oblige_oblivious::crossbar::Combination;
use oblige_oblivious::digits::{AddTallies, sum_reals};
use oblige_oblivious::prelude::*;
use oblige_oblivious::{Cipher, Pod, join_on, split_on, stretches};

use super::submission::{Submission, TOKEN_WORDS};
use crate::Error;
use crate::job::{BySourceValue, ByWeights, EdgeRule, Job, Repeats, SourceValue};
use crate::verbs::{LISTED_MARK, LOOP_MARK, OWN_MARK, Vertices, has_any};

/// An engine's record of which submitted vertices are one.
pub trait Matching: Send + Sync {
    /// The length of a column of the union's vertices.
    fn places(&self) -> usize;

    /// The number of the union's vertices.
    fn count(&self) -> Secret<u32>;

    /// `None` if every submitted row and every place holds a vertex.
    fn gaps(&self) -> Option<Gaps<'_>>;

    /// Puts a value for each submitted vertex where [`Matching::collect`] takes it.
    fn lay_out(&self, submitted: Column<u32>) -> Column<u32> {
        submitted
    }

    /// From a value for each submitted vertex, laid out, to the combination of those that are listed,
    /// for each place. The zeros after the last submitted one may count too.
    fn collect(&self, combination: Combination, planes: &mut Planes);

    /// From a value for each place to the same for every party that submitted its vertex.
    fn distribute(&self, values: &[Whole]) -> Column<u32>;
}

pub struct Gaps<'a> {
    /// The submitted rows that are no padding, and do not repeat the one before.
    pub listed: &'a [Bits],
    /// The places that hold a vertex.
    pub exists: &'a [Bits],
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
        submissions: Vec<Arc<Submission>>,
        job: &Job,
        machine: Machine,
        record: impl FnOnce([Column<u32>; TOKEN_WORDS], &[usize], Machine) -> M,
    ) -> Result<(Self, Vertices, Arc<M>), Error> {
        let party_lens: Vec<usize> = submissions.iter().map(|party| party.len).collect();
        let submitted = party_lens.iter().sum();
        let machine = machine.for_values(submitted);
        // O-Trans-Merge.
        let mut tokens = Column::<u32>::planes::<TOKEN_WORDS>(submitted);
        merge(&submissions, tokens.each_mut(), |party| &party.tokens, machine);
        let mut marks = Column::new(submitted);
        merge(&submissions, [&mut marks], |party| &party.marks, machine);
        let merged = |column: &dyn Fn(&Submission) -> &[Secret<u64>]| {
            let mut words = Column::new(submitted);
            merge(&submissions, [&mut words], column, machine);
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

        let matching = Arc::new(record(tokens, &party_lens, machine));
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

    /// The length of a column of the union's vertices: `n` on a grid, and `N` or a little more under `route`.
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

    /// Given a value for each submitted vertex, combines those of each vertex that is listed. On a
    /// grid, the zeros after the last must be `C`'s identity.
    pub(super) fn collect<C: Combine>(&self, values: Column<C::Word>) -> Column<C::Word> {
        self.collect_by(values, |planes| self.total::<C>(planes))
    }

    fn collect_by<W: Word>(&self, values: Column<W>, total: impl Fn(&mut Planes)) -> Column<W> {
        let mut planes = Column::planes_of::<W>(self.submitted());
        split_on(self.machine, values.rows(), &mut planes.each_mut().map(Column::rows_mut));
        drop(values);
        for plane in &mut planes[..W::PLANES] {
            *plane = self.matching.lay_out(std::mem::take(plane));
        }
        let (planes, mut totals) =
            (&mut planes.each_mut().map(Column::rows_mut), Column::new(self.places()));
        total(planes);
        join_on(self.machine, planes, totals.rows_mut());
        totals
    }

    fn total<C: Combine>(&self, planes: &mut Planes) {
        self.matching.collect(Combination::of::<Plain<C>>(), planes);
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
    let (sent, machine) = (mapping.submitted_marks(), mapping.machine);
    let objections = inlined!(Column::tabulate(sent.len(), machine, |row| {
        (has_any(sent[row], OWN_MARK) & !has_any(sent[row], LOOP_MARK)).select(1, 0)
    }));
    let objections = mapping.collect::<Add32>(objections);
    inlined!(each_row(&mut *marks, machine, |row, marks| {
        objections.rows()[row].equals(0).select(marks, marks & !u32::from(LOOP_MARK))
    }));
    for (mut submitted, weights) in
        submitted.into_iter().flatten().zip(weights.iter_mut().flatten())
    {
        inlined!(each_row(submitted.rows_mut(), machine, |row, weight| {
            has_any(sent[row], OWN_MARK).select(weight, f64::INFINITY.to_bits())
        }));
        let least = mapping.collect::<MinReal>(submitted);
        inlined!(each_row(weights.rows_mut(), machine, |row, weight| {
            let agreed: Row<u64> = has_any(marks[row], OWN_MARK).select(least.rows()[row], weight);
            has_any(marks[row], LOOP_MARK).select(agreed, 0)
        }));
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
    let best = mapping.collect::<Max64>(Column::copy(sent, mapping.machine));
    let mut halves = Column::<u32>::planes(mapping.places());
    split_on(mapping.machine, best.rows(), &mut halves.each_mut().map(Column::rows_mut));
    let [low, high] = halves.map(|half| mapping.matching.distribute(half.rows()));
    let differences = inlined!(Column::tabulate(low.rows().len(), mapping.machine, |row| {
        u64::join([low.rows()[row], high.rows()[row]]) ^ sent.rows()[row]
    }));
    for column in times.case() {
        let Some(words) = &mut values[column as usize] else { continue };
        inlined!(each_row(words.rows_mut(), mapping.machine, |row, word| {
            differences.rows()[row].equals(0).select(word, 0)
        }));
    }
}

/// A row that is not `listed` has no marks at all.
fn with_listed_mark(marks: &Column<u32>, listed: Option<&[Bits]>, machine: Machine) -> Column<u32> {
    inlined!(Column::tabulate(marks.rows().len(), machine, |row| {
        let is_listed = listed.map_or(Secret::new(u16::MAX), |listed| listed[row]);
        Flag::from_bits(is_listed).select(marks.rows()[row] | u32::from(LISTED_MARK), 0)
    }))
}

/// Gives each of `planes` one word for each submitted vertex, from its party's `column`.
fn merge<T: Pod + Send + Sync, const WORDS: usize>(
    submissions: &[Arc<Submission>],
    planes: [&mut Column<T>; WORDS],
    column: impl Fn(&Submission) -> &[Secret<T>],
    machine: Machine,
) {
    let mut planes = planes.map(|plane| &mut plane[..]);
    for party in submissions {
        let piece = machine.for_values(party.len).piece(party.len);
        let values = column(party).as_chunks::<WORDS>().0[..party.len].chunks(piece);
        let shares = values.map(|values| {
            (
                values,
                planes
                    .each_mut()
                    .map(|plane| plane.split_off_mut(..values.len()).unwrap_or_default()),
            )
        });
        machine.each(shares, |(values, mut planes)| {
            for (at, words) in values.iter().enumerate() {
                planes.iter_mut().zip(words).for_each(|(plane, word)| plane[at] = *word);
            }
        });
    }
}
