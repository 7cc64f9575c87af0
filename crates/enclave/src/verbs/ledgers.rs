//! The verbs of a job over payments, in which it matters who lists a vertex and who sent an edge.
//!
//! A *listing* is one row of one party's list of vertices. All parties' listings are a table, in the
//! order of the parties, and so are their reports.

use std::ops::Range;
use std::sync::Arc;

use oblige_oblivious::copy_on;
use oblige_oblivious::prelude::*;

use super::column::Extent;
use super::column::sealed::Input as _;
use super::total::Words;
use super::{EdgeEnd, Element, Input, Output, PerEdge, PerEntry, PerVertex, Union, has_any};
use crate::job::money::REPORT_WORDS;

/// The party lists a payment as its payer's bank, or as its payee's.
pub const PAYER_MARK: u8 = 8;
pub const PAYEE_MARK: u8 = 0x10;
/// A counterparty, or a payment with it, in the sample by which a party is told of mismatches.
pub const SAMPLE_MARK: u8 = 0x20;
/// Above a listing's marks: it is the only one of that side of its payment.
pub(crate) const SOLE_PAYER: u32 = 0x100;
pub(crate) const SOLE_PAYEE: u32 = 0x200;

/// Goes between a value for each place and one for each listing.
pub(crate) trait Listings: Send + Sync {
    fn to_listings(&self, places: &[Whole]) -> Column<u32>;

    fn sum_to_places(&self, listings: Column<u32>) -> Column<u32>;
}

pub(crate) struct Ledgers {
    pub lists: Arc<dyn Listings>,
    pub least_amount: f64,
    /// Each party's rows of listings.
    pub parties: Vec<Range<usize>>,
    /// Each listing's marks, and whether it is alone on its side.
    pub sides: Column<u32>,
    /// For each party, a column for each word that its listings have, and last its reports.
    pub sent: Vec<Vec<Column<u16>>>,
}

impl<'a> Union<'a> {
    fn ledgers(&self) -> &'a Ledgers {
        self.vertices.ledgers.as_ref().expect("the job is over payments")
    }

    /// In minor units.
    pub(crate) fn least_amount(&self) -> f64 {
        self.ledgers().least_amount
    }

    /// Each party's rows of listings.
    pub(crate) fn parties(&self) -> &'a [Range<usize>] {
        &self.ledgers().parties
    }

    /// A column of a table in which each party has some rows, from a party and one of its rows.
    fn by_party(
        &self,
        parties: &[Range<usize>],
        rule: impl Fn(usize, usize) -> Whole + Sync,
    ) -> PerEntry<Whole> {
        inlined!(self.tabulate(Extent::Table(parties.last().map_or(0, |last| last.end)), |row| {
            let party = parties.partition_point(|own| own.end <= row);
            rule(party, row - parties[party].start)
        }))
    }

    /// Each listing's marks, with [`SOLE_PAYER`] and [`SOLE_PAYEE`], and its party's number from 1.
    pub(crate) fn listings(&self) -> [PerEntry<Whole>; 2] {
        let (parties, sides) = (self.parties(), self.ledgers().sides.rows());
        [
            self.by_party(parties, |party, row| sides[parties[party].start + row]),
            self.by_party(parties, |party, _| Whole::from(party as u32 + 1)),
        ]
    }

    /// One of the words that each listing was sent with.
    pub(crate) fn listed(&self, word: usize) -> PerEntry<Whole> {
        let sent = &self.ledgers().sent;
        self.by_party(self.parties(), |party, row| sent[party][word].view()[row])
    }

    /// The words of all reports, and the number of each one's party. The first word is made the
    /// position of one of that party's listings, and the second that of one of its reports.
    pub(crate) fn reports(&self) -> ([PerEntry<Whole>; REPORT_WORDS], PerEntry<Whole>) {
        self.vertices.has_read_ask.store(true, std::sync::atomic::Ordering::Relaxed);
        let (sent, listings) = (&self.ledgers().sent, self.parties());
        let of = |party: usize| sent[party][sent[party].len() - 1].view::<Whole>();
        let rows = of(0).len() / REPORT_WORDS;
        let parties =
            &Vec::from_iter((0..sent.len()).map(|party| party * rows..(party + 1) * rows));
        let words = std::array::from_fn(|word| {
            self.by_party(parties, |party, row| {
                let value = of(party)[word * rows + row];
                [&listings[party], &parties[party]].get(word).map_or(value, |own| {
                    value.min((own.len() * LANES - 1) as u32) + (own.start * LANES) as u32
                })
            })
        });
        (words, self.by_party(parties, |party, _| Whole::from(party as u32)))
    }

    /// Gives each listing the value of its vertex. Padding gets any.
    pub(crate) fn at_listings<T: Element>(&self, values: &PerVertex<T>) -> PerEntry<T> {
        let words =
            inlined!(self.words(self.vertices.extent().shared_by(values), T::PLANES, |row| {
                values.at(row).to_words()
            }));
        let extent = Extent::Table(self.ledgers().sides.rows().len());
        let planes = words.0.into_iter().map(|plane| {
            let listed = self.ledgers().lists.to_listings(plane.stored());
            self.tabulate(extent, |row| listed.rows()[row])
        });
        self.column_of(Words(planes.collect()), extent)
    }

    /// Gives each vertex the sum of the values of its listings that have any of these `sides`.
    pub(crate) fn total_listed(
        &self,
        sides: u32,
        values: impl Input<Item = Whole>,
    ) -> PerVertex<Whole> {
        let all = self.ledgers().sides.rows();
        Extent::Table(all.len()).shared_by(&values);
        let listed = inlined!(Column::tabulate(all.len(), self.machine, |row| {
            has_any(all[row], sides).select(values.at(row), 0)
        }));
        let totals = self.ledgers().lists.sum_to_places(listed);
        self.tabulate(self.vertices.extent(), |row| totals.rows()[row])
    }

    /// The edges that count as pieces: their party alone is the payee's bank of the credit, and the
    /// payer's bank of the debit. So no other can lead a payment's money a second way.
    pub(crate) fn pieces(&mut self) -> PerEdge<Flag> {
        let [_, parties] = self.listings();
        let banks = [SOLE_PAYEE, SOLE_PAYER].map(|side| self.total_listed(side, &parties));
        let [from, to] = EdgeEnd::BOTH.map(|end| self.at(end, &banks[end as usize]));
        let slots = self.edges.table().map_or(Vec::new(), |table| table.parties().to_vec());
        let senders = self.by_party(&slots, |party, _| Whole::from(party as u32 + 1));
        inlined!(self.map((from, to, senders), |(from, to, sender)| {
            from.equals(sender) & to.equals(sender)
        }))
    }

    /// All that one party is told: a row of its `verdict`, and these `rows` of each of `columns`.
    pub(crate) fn reply(
        &self,
        verdict: Whole,
        columns: &[PerEntry<Whole>],
        rows: Range<usize>,
    ) -> Output {
        let mut all = self.vertices.pool.take(Extent::Table(1 + columns.len() * rows.len()));
        let (first, rest) = all.stored_mut().split_at_mut(1);
        first[0] = verdict;
        for (own, column) in rest.chunks_mut(rows.len()).zip(columns) {
            copy_on(self.machine, &column.stored()[rows.clone()], own);
        }
        Output::reply(all)
    }
}
