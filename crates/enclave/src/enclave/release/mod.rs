//! The rules on what a party may learn. They work on columns of all submitted rows.
//!
//! A count or a verdict is held as a row with the same secret in every lane.

mod ledgers;
mod measure;
mod rows;
mod standing;
mod top;
pub(super) mod verdicts;

use std::ops::Range;

use oblige_oblivious::prelude::*;
use oblige_oblivious::{Cipher, copy_on};

pub(super) use self::ledgers::ledgers;
use self::measure::Measure;
use self::rows::{at, by_party, count};
pub(super) use self::standing::Standing;
use super::mapping::Mapping;
use crate::job::{Job, Kind, Release, Step};
use crate::verbs::Census;
use crate::wire::{StepVerdict, value_bytes};

/// The low halves of a column's values, and if they are `f64`, the high halves.
type ValuePlanes = Vec<Column<u32>>;

/// All that the rules of a job's steps share.
pub(super) struct Rules<'a> {
    pub job: &'a Job,
    pub mapping: &'a Mapping,
    pub census: &'a Census,
    pub standing: &'a Standing,
    /// Makes labels opaque, and breaks ties.
    pub cipher: &'a Cipher,
    pub machine: Machine,
}

/// What leaves the server of one step.
pub(super) struct Released {
    /// For each party, a [`StepVerdict`].
    pub verdicts: Vec<Secret<u32>>,
    /// For each party, 1 if its last place went by lot, and a vertex as notable got none.
    pub ties: Vec<Secret<u32>>,
    /// The words of each column, and how many of them a row has. What is not given is zero.
    columns: Vec<(Column<u32>, usize)>,
}

impl Released {
    /// Each column's words for the rows `own`.
    pub(super) fn columns(&self, own: Range<usize>) -> Vec<&[Secret<u32>]> {
        self.columns.iter().map(|(words, each)| &words[own.start * each..own.end * each]).collect()
    }
}

impl Rules<'_> {
    /// Applies the rules to the `columns` that step `number` computed for each vertex.
    pub(super) fn release(&self, number: usize, columns: &[ValuePlanes]) -> Released {
        let step = &self.job.steps[number];
        let measure = Measure::of(step);
        let mut ties = Vec::from_iter(self.mapping.parties().map(|_| Whole::from(0)));
        let first = match &step.release {
            Release::Values => self.distribute(&columns[0]),
            Release::Bands(thresholds) => {
                self.distribute(&[measure.bands(&columns[0], thresholds, self.machine)])
            }
            Release::Top(most) => {
                let [high, low] = measure.keys(&columns[0], self.machine);
                vec![self.places(number, [high, low], *most, &mut ties)]
            }
        };
        let verdicts: Vec<_> =
            self.mapping.parties().map(|own| self.verdict(step, &first, own)).collect();

        let mut shown = self.shown(&verdicts);
        let mut kinds = step.columns().map(|(_, kind)| kind);
        let mut released =
            Vec::from_iter(kinds.next().map(|kind| self.words(&first, kind, &shown)));
        if step.release != Release::Values && step.given_columns().len() > 1 {
            let (all, hits) = (shown.rows(), first[0].rows());
            shown = inlined!(Column::tabulate(all.len(), self.machine, |row| {
                hits[row].equals(0).select(0, all[row])
            }));
        }
        for (further, kind) in step.given_columns()[1..].iter().zip(kinds) {
            released.push(self.words(&self.distribute(&columns[*further]), kind, &shown));
        }
        let ties = ties.into_iter().zip(&verdicts);
        let ties =
            ties.map(|(tie, verdict)| is_given(*verdict).select::<u32>(tie, 0).first()).collect();
        Released {
            verdicts: verdicts.into_iter().map(Whole::first).collect(),
            ties,
            columns: released,
        }
    }

    fn distribute(&self, planes: &[Column<u32>]) -> ValuePlanes {
        planes.iter().map(|plane| self.mapping.matching.distribute(plane.rows())).collect()
    }

    /// For each row, its place among its party's first `most`, or 0. It sets each party's `ties`.
    fn places(
        &self,
        step: usize,
        [high, low]: [Column<u32>; 2],
        most: u32,
        ties: &mut [Whole],
    ) -> Column<u32> {
        // A lot belongs to a vertex. If each row drew its own, a party could find ties by listing
        // its vertices several times.
        let lots = self.lots(step, self.mapping.places() + 1);
        let spare = Whole::repeat(lots[self.mapping.places()]);
        let keys = self.distribute(&[high, low, lots]);
        let mut places = Column::new(self.mapping.submitted());
        for (own, tie) in
            self.mapping.parties().zip(ties).filter(|(own, _)| most > 0 && !own.is_empty())
        {
            let keys = [0, 1, 2].map(|word| &keys[word][own.clone()]);
            let standing = self.standing.of(own.clone());
            let found;
            (found, *tie) = top::places(keys, spare, standing, most, self.machine);
            copy_on(self.machine, &found, &mut places[own]);
        }
        places
    }

    /// Random words. A label's block has zero as its second word, so none of these is a label.
    fn lots(&self, step: usize, len: usize) -> Column<u32> {
        let mut lots = Column::new(len);
        self.cipher.noise(step as u32 + 1, &mut lots, self.machine);
        lots
    }

    /// The [`StepVerdict`] of the party with the rows `own`.
    fn verdict(&self, step: &Step, first: &ValuePlanes, own: Range<usize>) -> Whole {
        let of_sources = verdicts::of_sources(self.job, step, self.census);
        let Some(most) = step.most_hits else { return of_sources };
        let (standing, measure) = (self.standing.of(own.clone()), Measure::of(step));
        let halves = [&first[0][own.clone()], &first[first.len() - 1][own]];
        let is_ruled = step.release != Release::Values;
        let hits = inlined!(count(standing.rows(), self.machine, |row| {
            let halves = [at(halves[0], row), at(halves[1], row)];
            let is_hit = if is_ruled { !halves[0].equals(0) } else { measure.exists(halves) };
            is_hit & standing.is_entitled(row)
        }));
        // Without sources, the hits must not show either.
        let has_many = is_given(of_sources) & Whole::from(most).less(hits);
        has_many.select(StepVerdict::ManyHits as u32, of_sources)
    }

    /// All ones in the rows that get a value, and zero in the others.
    fn shown(&self, verdicts: &[Whole]) -> Column<u32> {
        let spread = by_party(self.mapping, verdicts.iter().map(|own| own.first()), self.machine);
        let (verdicts, standing) = (spread.rows(), self.standing.of(0..self.mapping.submitted()));
        inlined!(Column::tabulate(verdicts.len(), self.machine, |row| {
            (is_given(verdicts[row]) & standing.is_entitled(row)).select(u32::MAX, 0)
        }))
    }

    /// A column as it goes on the wire, and the words that a row has.
    fn words(
        &self,
        planes: &ValuePlanes,
        kind: Kind,
        shown: &[Secret<u32>],
    ) -> (Column<u32>, usize) {
        let (rows, each) = (self.mapping.submitted(), value_bytes(kind) / size_of::<u32>());
        let (mut words, machine) = (Column::new(rows * each), self.machine.for_values(rows));
        let piece = machine.piece(rows);
        let shares = words[..rows * each].chunks_mut(piece * each).enumerate();
        machine.each(shares, |(share, words)| {
            for (word, plane) in planes.iter().enumerate() {
                for (value, half) in words.chunks_exact_mut(each).zip(&plane[share * piece..]) {
                    value[word] = *half;
                }
            }
            if kind == Kind::Label {
                // The least number in a component would hint at the component's size.
                self.cipher.encrypt(words);
            }
            for (value, shown) in words.chunks_exact_mut(each).zip(&shown[share * piece..]) {
                value.iter_mut().for_each(|word| *word = *word & *shown);
            }
        });
        (words, each)
    }
}

#[inline(always)]
fn is_given(verdict: Whole) -> Flag {
    verdict.equals(StepVerdict::Given as u32)
}
