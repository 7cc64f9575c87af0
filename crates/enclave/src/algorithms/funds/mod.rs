//! How much of each reported case does each payment carry? A piece passes on its share of each case
//! that its credit carries, and no payment carries more than its amount.
//!
//! Few payments carry anything. So scans of all cases together find the [`pieces`] that may, and the
//! [`cases`] are then followed through a table of only those. A payment's *key* is the position of its
//! payee's listing, from 1. It is 0 if no party, or more than one, is the payee's bank.

mod cases;
mod pieces;

use oblige_oblivious::prelude::*;

use self::cases::{Carried, Reports};
use self::pieces::Payments;
use super::{Algorithm, Declaration};
use crate::job::money::{
    Followed, HOPS, LEAST_AMOUNT, MOST_CASES, MOST_ROWS, MOST_TRACED, PAID_FROM, REFERENCES, WITHIN,
};
use crate::job::{Options, Parameter};
use crate::verbs::{Output, PerEntry, Union, WholeSum, computed};
use crate::wire::Bound;

pub(super) struct Funds;

impl Algorithm for Funds {
    const NAME: &str = "funds";
    const OPTIONS: &[Parameter] =
        &[PAID_FROM, HOPS, LEAST_AMOUNT, WITHIN, REFERENCES, MOST_CASES, MOST_TRACED, MOST_ROWS];

    fn declare(options: &Options) -> Declaration {
        let [hops, cases, traced, rows] =
            [HOPS, MOST_CASES, MOST_TRACED, MOST_ROWS].map(|size| options.whole(size) as usize);
        Declaration::new()
            .follows(Followed::Funds)
            .weighs_sums(true)
            .holds([48, 0], [48, 0])
            .holds_tables((96 * hops + 32) * traced + 32 * rows, 176 * cases + 100 * rows)
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let (hops, most) = (options.whole(HOPS), options.whole(MOST_TRACED));
        let least = graph.least_amount();
        let payments = graph.lasting("payments", |graph| Payments::new(graph, least));

        let (reports, shares) = Reports::new(graph, &payments);
        let (pieces, mut is_short) = payments.traced(graph, shares, hops, most);
        let pieces = pieces.checked(graph, &reports);
        let mut front = reports.carried.clone();
        let mut all = front.clone();
        for _ in 1..hops {
            let overflows;
            (front, overflows) = front.onward(graph, &pieces, least, most);
            (all, is_short) = (all.and(graph, &front), is_short | overflows);
        }
        let all = all.gathered(graph, all.keys.entries());
        let reply = |own: &std::ops::Range<usize>| {
            let keys = [own.start, own.end].map(|row| (row * LANES) as u32);
            rows(graph, (&all, &reports), keys, (options.whole(MOST_ROWS), is_short))
        };
        graph.parties().iter().map(reply).collect()
    }
}

/// The reply to the party whose keys come after `first`, up to `last`. Each row has the number of a
/// listing from 1, an amount, and the case's party and name. All else is zero.
fn rows(
    graph: &Union,
    (all, reports): (&Carried, &Reports),
    [first, last]: [u32; 2],
    (most, is_short): (u32, Flag),
) -> Output {
    let is_own = graph.map(&all.keys, |key| Whole::from(first).less(key) & key.less(last + 1));
    let has_many = are_more(graph, &is_own, most).select(Bound::Rows as u32, Bound::Kept as u32);
    let verdict: Whole = is_short.select(Bound::Traced as u32, has_many);
    let own = all.kept(graph, &is_own, most as usize);
    let is_shown = graph.map(&own.keys, |key| verdict.equals(Bound::Kept as u32) & !key.equals(0));

    let cases = graph.find(&graph.positions(&reports.parties), &own.cases);
    let (low, high) = graph.map(&own.amounts, cases::halves);
    let of_case = [&reports.parties].into_iter().chain(&reports.names);
    let columns = [graph.map(&own.keys, |key| key - first), low, high]
        .into_iter()
        .chain(of_case.map(|column| graph.fetch(&cases, column)))
        .map(|column| graph.map((column, &is_shown), |(word, is_shown)| is_shown.select(word, 0)));
    graph.reply(verdict, &Vec::from_iter(columns), 0..is_shown.entries() / LANES)
}

/// Whether more than `most` of the flags are set.
fn are_more(graph: &Union, flags: &PerEntry<Flag>, most: u32) -> Flag {
    let ones = inlined!(computed(flags, |flag| flag.select(1, 0)));
    Whole::from(most).less(graph.total(WholeSum, ones))
}
