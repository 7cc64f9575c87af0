//! `total` and `total_by`, and how every verb that combines goes through a combiner's rounds.

use oblige_oblivious::algebra::Plain;
use oblige_oblivious::combine::Combine;
use oblige_oblivious::crossbar::Combination;
use oblige_oblivious::prelude::*;
use oblige_oblivious::{Lane, Split, total_of_rows};

use super::column::Extent;
use super::column::sealed::Input as _;
use super::combiner::Encoded;
use super::{Combiner, Element, Input, PerEntry, Union, Vertices};

/// A column on its way through a network: a plane for each word of its values.
pub(super) struct Words(pub Vec<PerEntry<Whole>>);

impl Words {
    pub(super) fn planes(&mut self) -> Planes<'_> {
        let mut planes = self.0.iter_mut().map(PerEntry::stored_mut);
        [(); 2].map(|()| planes.next().unwrap_or_default())
    }

    #[inline(always)]
    fn at(&self, row: usize) -> Split {
        [self.0[0].at(row), self.0[self.0.len() - 1].at(row)]
    }
}

impl Union<'_> {
    /// Combines all values. The result is a secret, and the same in every lane.
    pub fn total<C: Combiner>(&self, combiner: C, values: impl Input<Item = C::Value>) -> C::Value {
        let (vertices, extent) = (self.vertices, self.extent_of(&values));
        let totals = Vec::from_iter((0..C::ROUNDS).map(|round| {
            inlined!(total_of_rows::<C::Totals>(extent.rows(), self.machine, |row| {
                vertices.encoded(combiner, (&values, extent), row, round)
            }))
        }));
        combiner.decode(|round| totals[round])
    }

    /// Gives each vertex or entry the combination of the values of all that have its label. It costs
    /// a sort.
    pub fn total_by<C: Combiner>(
        &self,
        combiner: C,
        labels: &PerEntry<Whole>,
        values: impl Input<Item = C::Value>,
    ) -> PerEntry<C::Value> {
        let ([sorted], order) = self.sort([labels.clone()], [u32::BITS]);
        let (runs, extent) = (self.runs([&sorted]), labels.own_extent());
        let combination = Combination::of::<Plain<C::Totals>>();
        let rounds = (0..C::ROUNDS).map(|round| {
            let words = self.go_forth(&order, self.encoded(combiner, (&values, extent), round));
            let totals = self.go_forth(&runs, self.go_back(&runs, combination, words));
            self.go_back(&order, combination, totals)
        });
        self.decoded(combiner, extent, &Vec::from_iter(rounds))
    }

    /// So many `planes` of what `rule` gives for each row's number.
    pub(super) fn words(
        &self,
        extent: Extent,
        planes: usize,
        rule: impl Fn(usize) -> Split + Sync,
    ) -> Words {
        Words(Vec::from_iter(
            (0..planes).map(|plane| inlined!(self.tabulate(extent, |row| rule(row)[plane]))),
        ))
    }

    /// The column whose words are the first of `words`.
    pub(super) fn column_of<T: Element>(&self, mut words: Words, extent: Extent) -> PerEntry<T> {
        if size_of::<T::Stored>() == size_of::<Whole>() && words.0[0].own_extent() == extent {
            return words.0.remove(0).cast();
        }
        inlined!(self.tabulate(extent, |row| T::of_words(words.at(row))))
    }

    /// What one round combines of `values`.
    pub(super) fn encoded<C: Combiner>(
        &self,
        combiner: C,
        (values, extent): (&impl Input<Item = C::Value>, Extent),
        round: usize,
    ) -> Words {
        let (vertices, extent) = (self.vertices, extent.shared_by(values));
        inlined!(self.words(extent, <C::Totals as Combine>::Word::PLANES, |row| {
            Word::split(vertices.encoded(combiner, (values, extent), row, round))
        }))
    }

    /// The column whose totals are the first words of each of `rounds`.
    pub(super) fn decoded<C: Combiner>(
        &self,
        combiner: C,
        extent: Extent,
        rounds: &[Words],
    ) -> PerEntry<C::Value> {
        let (vertices, nothing) = (self.vertices, C::Totals::IDENTITY);
        inlined!(self.tabulate(extent, |row| {
            inlined!(combiner.decode(|round| {
                vertices.held(extent, row, Word::join(rounds[round].at(row)), nothing)
            }))
        }))
    }
}

impl Vertices {
    /// `value`, but `nothing` in the places of a column of the vertices that hold none.
    #[inline(always)]
    pub(super) fn held<T: Lane>(
        &self,
        extent: Extent,
        row: usize,
        value: Row<T>,
        nothing: T,
    ) -> Row<T> {
        match extent {
            Extent::Vertices(_) => self.exists.at(row).select(value, nothing),
            Extent::Table(_) => value,
        }
    }

    #[inline(always)]
    fn encoded<C: Combiner>(
        &self,
        combiner: C,
        (values, extent): (&impl Input<Item = C::Value>, Extent),
        row: usize,
        round: usize,
    ) -> Encoded<C> {
        self.held(extent, row, combiner.encode(values.at(row), round), C::Totals::IDENTITY)
    }
}
