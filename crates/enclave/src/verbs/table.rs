//! The verbs over tables. A *table* is some columns of one public length.
//!
//! A sort, a compaction and a join each make a new table, and a [`Lookup`] that leads from its entries
//! to those of the old one. `fetch` takes any column that way, and `total_into` brings one back.

use oblige_oblivious::algebra::Plain;
use oblige_oblivious::crossbar::{Combination, fill_unmarked};
use oblige_oblivious::prelude::*;
use oblige_oblivious::{Compaction, PlaneRow, Sort, mark_starts};

use super::column::Extent;
use super::column::sealed::Element as _;
use super::total::Words;
use super::{Combiner, Element, Input, PerEntry, Union};

/// Moves a plane by a recorded network, or if the flag is set, moves it back.
type Recorded = Box<dyn Fn(&mut [Whole], bool)>;

/// For each entry of a table, the entry that it refers to in another, its *target*. It is secret.
#[non_exhaustive]
pub struct Lookup {
    pub(super) own: Extent,
    pub(super) target: Extent,
    /// The length at which values pass the legs, which is at least that of either table.
    pub(super) span: Extent,
    /// From the target to its own table.
    pub(super) legs: Vec<Leg>,
}

pub(super) enum Leg {
    /// A recorded network, which is told whether to go backwards.
    Network(Recorded),
    /// Runs, each of which refers to its first entry. These are marked.
    Runs(PerEntry<Flag>),
    /// Only these entries pass.
    Only(PerEntry<Flag>),
}

impl Lookup {
    pub(super) fn new(own: Extent, target: Extent, legs: Vec<Leg>) -> Self {
        Self { own, target, span: if own.rows() < target.rows() { target } else { own }, legs }
    }
}

impl Union<'_> {
    /// Gives each entry the value of the one that it refers to, or 0 if there is none.
    pub fn fetch<T: Element>(&self, lookup: &Lookup, values: impl Input<Item = T>) -> PerEntry<T> {
        let target = lookup.target.shared_by(&values).rows();
        let words = inlined!(self.words(lookup.span, T::PLANES, move |row| {
            if row < target { values.at(row).to_words() } else { [0.into(); 2] }
        }));
        self.column_of(self.go_forth(lookup, words), lookup.own)
    }

    pub(super) fn go_forth(&self, lookup: &Lookup, mut words: Words) -> Words {
        for plane in words.0.iter_mut().map(PerEntry::stored_mut) {
            lookup.legs.iter().for_each(|leg| match leg {
                Leg::Network(network) => network(plane, false),
                Leg::Runs(starts) => Whole::copy_along_runs(plane, starts.stored(), self.machine),
                Leg::Only(kept) => {
                    fill_unmarked(kept.stored(), 0u32, &mut [plane, &mut []], self.machine)
                }
            });
        }
        words
    }

    /// Gives each entry of the target the combination of the values of all that refer to it.
    pub fn total_into<C: Combiner>(
        &self,
        lookup: &Lookup,
        combiner: C,
        values: impl Input<Item = C::Value>,
    ) -> PerEntry<C::Value> {
        let combination = Combination::of::<Plain<C::Totals>>();
        let rounds = Vec::from_iter((0..C::ROUNDS).map(|round| {
            let words = self.encoded(combiner, (&values, lookup.own), round);
            self.go_back(lookup, combination, words)
        }));
        drop(values);
        self.decoded(combiner, lookup.target, &rounds)
    }

    pub(super) fn go_back(
        &self,
        lookup: &Lookup,
        combination: Combination,
        mut words: Words,
    ) -> Words {
        if lookup.own != lookup.span {
            for (plane, nothing) in words.0.iter_mut().zip(combination.identity) {
                *plane = self.padded(plane, lookup.span, nothing);
            }
        }
        for leg in lookup.legs.iter().rev() {
            if let Leg::Runs(starts) = leg {
                (combination.along_runs)(&mut words.planes(), starts.stored(), self.machine);
            }
            match leg {
                Leg::Network(network) => {
                    words.0.iter_mut().for_each(|plane| network(plane.stored_mut(), true))
                }
                Leg::Runs(kept) | Leg::Only(kept) => {
                    combination.clear_unmarked(kept.stored(), &mut words.planes(), self.machine)
                }
            }
        }
        words
    }

    fn padded(&self, plane: &PerEntry<Whole>, extent: Extent, nothing: u32) -> PerEntry<Whole> {
        let mut longer = self.vertices.pool.take::<Whole>(extent);
        let (front, rest) = longer.stored_mut().split_at_mut(plane.stored().len());
        front.copy_from_slice(plane.stored());
        rest.fill(nothing.into());
        longer
    }

    /// Sorts a table by one to four `keys`, the first of them foremost. Gives the sorted keys, and the
    /// way from each to its first entry. Equal keys come in any order.
    ///
    /// Each key has at most so many `bits`. Two that fit one word take half the time.
    pub fn sort<const KEYS: usize>(
        &self,
        mut keys: [PerEntry<Whole>; KEYS],
        bits: [u32; KEYS],
    ) -> ([PerEntry<Whole>; KEYS], Lookup) {
        const { assert!(1 <= KEYS && KEYS <= 4, "a sort has one to four keys") };
        let target = keys.iter().fold(keys[0].own_extent(), Extent::shared_by);
        let is_narrow = bits[0] > 0 && bits.iter().sum::<u32>() <= u32::BITS;
        let network = match &mut keys[..] {
            [first, second] if is_narrow && !self.machine.always_wide => {
                let (first, second) = (first.stored_mut(), second.stored_mut());
                self.sort_packed(first, second, bits[KEYS - 1])
            }
            _ => self.sort_planes(keys.each_mut().map(PerEntry::stored_mut)),
        };
        let own = Extent::Table(target.rows());
        (keys.map(PerEntry::into_table), Lookup::new(own, target, vec![network]))
    }

    fn sort_packed(&self, first: &mut [Whole], second: &mut [Whole], second_bits: u32) -> Leg {
        inlined!(each_row(&mut *first, self.machine, |row, first| {
            first.shifted_left(second_bits) | second[row]
        }));
        let network = self.sort_planes([&mut *first]);
        inlined!(each_row([first, second], self.machine, |_, [both, _]| {
            [both.shifted_right(second_bits), both & ((1 << second_bits) - 1)]
        }));
        network
    }

    fn sort_planes<const KEYS: usize>(&self, keys: [&mut [Whole]; KEYS]) -> Leg {
        let sort = Sort::new(keys[0].len() * LANES, self.machine);
        let mut tape = Column::new(sort.tape_len());
        sort.sort(keys, Some(&mut tape));
        Leg::Network(Box::new(move |plane, backwards| match backwards {
            false => sort.replay(plane, &tape),
            true => sort.undo(plane, &tape),
        }))
    }

    /// In a table that is sorted by `keys`, the way from each entry to the first that has its keys.
    pub fn runs<const KEYS: usize>(&self, keys: [&PerEntry<Whole>; KEYS]) -> Lookup {
        let own = keys.iter().fold(keys[0].own_extent(), Extent::shared_by);
        let mut starts = self.vertices.pool.take::<Flag>(own);
        mark_starts(keys.map(PerEntry::stored), starts.stored_mut(), self.machine);
        Lookup::new(own, own, vec![Leg::Runs(starts)])
    }

    /// Makes a table of the entries to `keep`, in their order. It has `room` for so many, rounded up to
    /// a multiple of sixteen. Also says whether some found none, which the host does not learn.
    pub fn compact(&self, keep: impl Input<Item = Flag>, room: usize) -> (Lookup, Flag) {
        let (vertices, target) = (self.vertices, self.extent_of(&keep));
        let own = Extent::Table(room.div_ceil(LANES).max(1));
        let mut lookup = Lookup::new(own, target, Vec::new());
        let kept = inlined!(self.tabulate(lookup.span, |row| {
            let keep = if row < target.rows() { keep.at(row).to_words()[0] } else { 0.into() };
            vertices.held(target, row.min(target.rows() - 1), keep, 0).equals(1)
        }));
        let (network, count) = self.compaction(&kept, false);
        lookup.legs = vec![Leg::Only(kept), network];
        (lookup, Whole::from((own.rows() * LANES) as u32).less(count))
    }

    /// The network that brings the `marked` entries to the front, or if it `spreads`, from there.
    /// Also counts them.
    pub(super) fn compaction(&self, marked: &PerEntry<Flag>, spreads: bool) -> (Leg, Whole) {
        let compaction = Compaction::new(marked.stored().len(), self.machine);
        let mut tape = Column::new(compaction.tape_len());
        tape[..compaction.rows()].copy_from_slice(marked.stored());
        let count = compaction.record_marks(&mut tape, Column::new(marked.entries()).rows_mut());
        let network = move |plane: &mut [Whole], backwards| match backwards == spreads {
            true => compaction.compact(plane, &tape),
            false => compaction.expand(plane, &tape),
        };
        (Leg::Network(Box::new(network)), Whole::repeat(count))
    }

    /// A table of the entries of `front`, and then those of `back`.
    pub fn append<T: Element>(&self, front: &PerEntry<T>, back: &PerEntry<T>) -> PerEntry<T> {
        let (front, back) = (front.stored(), back.stored());
        let mut both = self.vertices.pool.take::<T>(Extent::Table(front.len() + back.len()));
        both.stored_mut()[..front.len()].copy_from_slice(front);
        both.stored_mut()[front.len()..].copy_from_slice(back);
        both
    }

    /// Undoes [`Union::append`]: cuts `both` into columns of the tables of `parts`.
    pub fn split<T: Element, U: Element>(
        &self,
        both: &PerEntry<T>,
        [front, back]: [&PerEntry<U>; 2],
    ) -> [PerEntry<T>; 2] {
        let rows = both.stored().split_at(front.stored().len());
        [(front, rows.0), (back, rows.1)].map(|(part, rows)| {
            let mut own = self.vertices.pool.take::<T>(part.own_extent());
            own.stored_mut().copy_from_slice(rows);
            own
        })
    }

    /// The number of each entry of the table of `column`, from 0. Those of the vertices follow from
    /// other parties' IDs, so let no result depend on them.
    pub fn positions<T: Element>(&self, column: &PerEntry<T>) -> PerEntry<Whole> {
        inlined!(self.tabulate(column.own_extent(), |row| Whole::counting_from(row * LANES)))
    }
}
