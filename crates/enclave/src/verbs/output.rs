//! The columns that an algorithm returns.

use oblige_oblivious::prelude::*;

use super::column::sealed::{Element as _, Input as _};
use super::{PerEntry, PerVertex, Vertices};

/// A column of results, made by `into` from a [`PerVertex`] of [`Real`] or [`Whole`].
#[non_exhaustive]
pub struct Output(Values);

enum Values {
    Reals(PerVertex<Real>),
    /// A column for each word of a value.
    Wholes(Vec<PerVertex<Whole>>),
    /// In a job over payments, all that one party is told.
    Reply(PerEntry<Whole>),
}

impl From<PerVertex<Real>> for Output {
    fn from(column: PerVertex<Real>) -> Self {
        Self(Values::Reals(column))
    }
}

impl From<PerVertex<Whole>> for Output {
    fn from(column: PerVertex<Whole>) -> Self {
        Self(Values::Wholes(vec![column]))
    }
}

impl Output {
    pub(super) fn reply(words: PerEntry<Whole>) -> Self {
        Self(Values::Reply(words))
    }

    pub(super) fn of_cases(planes: Vec<PerVertex<Whole>>) -> Self {
        Self(Values::Wholes(planes))
    }

    /// The words of a value, or 0 if it is no column of `vertices`.
    pub(super) fn planes(&self, vertices: &Vertices) -> usize {
        let (planes, extent) = match &self.0 {
            Values::Reals(reals) => (2, reals.own_extent()),
            Values::Wholes(wholes) => (wholes.len(), wholes[0].own_extent()),
            Values::Reply(words) => (0, words.own_extent()),
        };
        if extent == vertices.extent() { planes } else { 0 }
    }

    /// The values as planes, with zero in each place that holds no vertex.
    pub(super) fn split(&self, vertices: &Vertices, machine: Machine) -> Vec<Column<u32>> {
        if let Values::Reply(words) = &self.0 {
            return vec![Column::copy(&words.view()[..words.entries()], machine)];
        }
        let plane = |half: usize| {
            inlined!(Column::tabulate(vertices.extent().rows(), machine, |row| {
                let words = match &self.0 {
                    Values::Reals(reals) => reals.at(row).to_words()[half],
                    Values::Wholes(wholes) => wholes[half].at(row),
                    Values::Reply(words) => words.at(row),
                };
                vertices.exists.at(row).select(words, 0)
            }))
        };
        (0..self.planes(vertices)).map(plane).collect()
    }
}
