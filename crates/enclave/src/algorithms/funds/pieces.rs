//! Finds the pieces that may carry the least amount of some case.
//!
//! The scans pass on the share of each payment that is any case's. They always round up, and take no
//! account of later reports, so they find every such piece and a few more.

use oblige_oblivious::prelude::*;

use super::are_more;
use super::cases::{Reports, amount_of, halves};
use crate::job::money::AMOUNT_LIMIT;
use crate::verbs::has_any;
use crate::verbs::ledgers::{SOLE_PAYEE, SOLE_PAYER};
use crate::verbs::{EdgeEnd, PerEdge, PerEntry, PerVertex, RealSum, Union, WholeSum, computed};

/// The share of a payment that is all of it.
pub(super) const ALL: u32 = 1 << 30;

#[derive(Clone)]
pub(super) struct Payments {
    /// For each listing, its payment's key and amount. The key is 0 unless it is the party's payment.
    pub listed: (PerEntry<Whole>, PerEntry<Real>),
    pieces: Pieces,
    /// The greatest share of its credit at which a piece is sure to carry too little.
    floors: PerEdge<Whole>,
    /// The share that a piece is of its debit, in units of 2^-32.
    shares: PerEdge<Whole>,
}

/// Each has a key and an amount for its credit and for its debit, and its own amount.
#[derive(Clone)]
pub(super) struct Pieces {
    pub keys: [PerEntry<Whole>; 2],
    pub ends: [PerEntry<Real>; 2],
    pub amounts: PerEntry<Real>,
}

/// Pieces in the order of their credits.
pub(super) struct Traced {
    pub pieces: Pieces,
    /// What nobody reported of each one's debit. Only that takes what arrives.
    pub unreported: PerEntry<Real>,
    /// The position of the first piece of each one's credit, and the number of those.
    pub runs: PerEntry<[Whole; 2]>,
}

impl Payments {
    /// A payment has the amount that its payee's bank gives.
    pub(super) fn new(graph: &mut Union, least: f64) -> Self {
        let [sides, _] = graph.listings();
        let keys = graph.total_listed(SOLE_PAYEE, computed(graph.positions(&sides), |at| at + 1));
        let [low, high] = [0, 1].map(|word| graph.total_listed(SOLE_PAYEE, graph.listed(word)));
        let whole = inlined!(graph.map((low, high), |(low, high)| amount_of(low, high).max(1.0)));
        let own_keys = inlined!(graph.map((sides, graph.at_listings(&keys)), |(sides, key)| {
            has_any(sides, SOLE_PAYER | SOLE_PAYEE).select(key, 0)
        }));
        let listed = (own_keys, graph.at_listings(&whole));
        let keys = EdgeEnd::BOTH.map(|end| graph.at(end, &keys));
        let ends = EdgeEnd::BOTH.map(|end| graph.at(end, &whole));
        let sent = (graph.edge_weights(), graph.pieces(), &keys[1], &ends[1]);
        let (amounts, floors, shares) =
            inlined!(graph.map(sent, |(weight, is_piece, key, debit)| {
                let amount = weight.min(AMOUNT_LIMIT as f64).to_integer().to_real();
                let counts = is_piece & !key.equals(0) & !amount.less(least);
                let floor = (Real::from(least * f64::from(ALL)) / amount.max(least)).max(1.0);
                let share =
                    (amount / debit.max(1.0) * 2f64.powi(32) + 1.0).min(f64::from(u32::MAX));
                (amount, counts.select::<u32>(halves(floor).0 - 1, ALL), halves(share).0)
            }));
        Self { listed, pieces: Pieces { keys, ends, amounts }, floors, shares }
    }

    /// A table of the pieces that may carry something, given the reported `shares` of the payments.
    /// Also says whether they are more than `most`.
    pub(super) fn traced(
        &self,
        graph: &mut Union,
        shares: PerVertex<Whole>,
        hops: u32,
        most: u32,
    ) -> (Pieces, Flag) {
        // After each scan, a payment has at least the most that any hop so far brings it.
        let mut peaks = shares.clone();
        for _ in 2..hops {
            let sent = inlined!(computed((peaks, &shares), |(arrived, reported)| {
                arrived.max(reported).min(ALL)
            }));
            peaks = inlined!(graph.scan_edges(
                EdgeEnd::From,
                WholeSum,
                (sent, (&self.floors, &self.shares)),
                |carried: Whole, (floor, share)| {
                    let product: Row<u64> =
                        u64::join([carried, 0.into()]) * u64::join([share, 0.into()]);
                    floor.less(carried).select(u64::split(product)[1] + 2, 0)
                }
            ));
        }
        let peaks =
            inlined!(computed((peaks, shares), |(arrived, reported)| arrived.max(reported)));
        let peaks = graph.at(EdgeEnd::From, peaks);
        let is_traced = inlined!(graph.map((peaks, &self.floors), |(peak, floor)| {
            floor.less(peak.min(ALL)) & Whole::from(1).less(hops)
        }));
        let (kept, _) = graph.compact(&is_traced, is_traced.entries().min(most as usize));
        (self.pieces.fetched(graph, &kept), are_more(graph, &is_traced, most))
    }
}

impl Pieces {
    fn fetched(&self, graph: &Union, lookup: &crate::verbs::Lookup) -> Self {
        Self {
            keys: self.keys.each_ref().map(|keys| graph.fetch(lookup, keys)),
            ends: self.ends.each_ref().map(|amounts| graph.fetch(lookup, amounts)),
            amounts: graph.fetch(lookup, &self.amounts),
        }
    }

    /// Empties the pieces of a credit or a debit if together they are more than all of it. No honest
    /// party sends those.
    pub(super) fn checked(self, graph: &Union, reports: &Reports) -> Traced {
        let (_, order) = graph.sort([self.keys[0].clone()], [u32::BITS]);
        let mut pieces = self.fetched(graph, &order);
        let [leaving, entering] =
            pieces.keys.each_ref().map(|keys| graph.total_by(RealSum, keys, &pieces.amounts));
        pieces.amounts = graph.map(
            (&pieces.amounts, leaving, entering, &pieces.ends[0], &pieces.ends[1]),
            |(amount, leaving, entering, credit, debit)| {
                (credit.less(leaving) | debit.less(entering)).select(0.0, amount)
            },
        );
        let (reported, nothing) =
            (&reports.claimed, graph.map(&pieces.amounts, |_| Real::from(0.0)));
        let keys = graph.append(&pieces.keys[1], &reports.carried.keys);
        let totals = graph.total_by(RealSum, &keys, graph.append(&nothing, reported));
        let [reported, _] = graph.split(&totals, [&nothing, reported]);
        let unreported =
            graph.map((&pieces.ends[1], reported), |(all, part)| (all - part).max(0.0));

        let credits = graph.runs([&pieces.keys[0]]);
        let lens = graph.total_into(&credits, WholeSum, Whole::from(1));
        let runs = computed((graph.positions(&lens), lens), |(first, len)| [first, len]);
        Traced { runs: graph.fetch(&credits, runs), pieces, unreported }
    }
}
