//! Follows each case through a table of pieces, in whole minor units.

use oblige_oblivious::prelude::*;

use super::are_more;
use super::pieces::{ALL, Payments, Traced};
use crate::job::money::{AMOUNT_LIMIT, CASE_WORDS};
use crate::verbs::ledgers::{SOLE_PAYEE, SOLE_PAYER};
use crate::verbs::{
    Element, Lookup, Pairs, PerEntry, PerVertex, RealSum, Union, WholeSum, computed,
};

/// So much of a case is in the payment with a key. A case is the position of one of its reports.
#[derive(Clone)]
pub(super) struct Carried {
    pub keys: PerEntry<Whole>,
    pub cases: PerEntry<Whole>,
    pub amounts: PerEntry<Real>,
}

pub(super) struct Reports {
    /// Reports that together exceed their payment share it.
    pub carried: Carried,
    /// The amounts before that.
    pub claimed: PerEntry<Real>,
    pub parties: PerEntry<Whole>,
    pub names: [PerEntry<Whole>; CASE_WORDS],
}

#[inline(always)]
pub(super) fn amount_of(low: Whole, high: Whole) -> Real {
    (u64::join([low, high]) & (AMOUNT_LIMIT - 1)).to_real()
}

/// The low and the high word of the nearest whole number.
#[inline(always)]
pub(super) fn halves(amount: Real) -> (Whole, Whole) {
    u64::split(amount.to_integer()).into()
}

/// `amount * part / whole`, rounded down exactly. An `f64` finds it to within 1, and the remainder,
/// which may wrap on its way, says whether that is too much.
#[inline(always)]
fn part_of(amount: Real, part: Real, whole: Real) -> Real {
    let whole = whole.max(1.0);
    let nearest = (amount * part / whole).to_integer();
    let rest: Row<u64> = amount.to_integer() * part.to_integer() - nearest * whole.to_integer();
    nearest.to_real() - rest.less(1 << 63).select::<f64>(0.0, 1.0)
}

impl Reports {
    /// Also gives the share of each payment that is reported, rounded up.
    pub(super) fn new(graph: &Union, payments: &Payments) -> (Self, PerVertex<Whole>) {
        let ([listings, cases, low, high, names @ ..], parties) = graph.reports();
        let listing = graph.find(&graph.positions(&payments.listed.0), &listings);
        let keys = graph.fetch(&listing, &payments.listed.0);
        let wholes = graph.fetch(&listing, &payments.listed.1);
        let claimed = graph.map((&keys, &wholes, low, high), |(key, whole, low, high)| {
            key.equals(0).select(0.0, amount_of(low, high).min(whole))
        });
        let totals = graph.total_by(RealSum, &keys, &claimed);
        let (amounts, shares) = graph.map((&claimed, wholes, totals), |(own, whole, total)| {
            let amount = part_of(own, whole, total.max(whole));
            let share = halves(amount / whole.max(1.0) * f64::from(ALL)).0 + 1;
            (amount, amount.equals(0.0).select::<u32>(0, share))
        });
        let shares = graph.total_into(&listing, WholeSum, shares);
        let carried = Carried { keys, cases, amounts };
        (
            Self { carried, claimed, parties, names },
            graph.total_listed(SOLE_PAYER | SOLE_PAYEE, shares),
        )
    }
}

impl Carried {
    pub(super) fn and(&self, graph: &Union, more: &Self) -> Self {
        Self {
            keys: graph.append(&self.keys, &more.keys),
            cases: graph.append(&self.cases, &more.cases),
            amounts: graph.append(&self.amounts, &more.amounts),
        }
    }

    /// The entries to `keep`, in a table with so much `room`.
    pub(super) fn kept(&self, graph: &Union, keep: &PerEntry<Flag>, room: usize) -> Self {
        let (kept, _) = graph.compact(keep, room);
        let [keys, cases] = [&self.keys, &self.cases].map(|column| graph.fetch(&kept, column));
        Self { keys, cases, amounts: graph.fetch(&kept, &self.amounts) }
    }

    /// One entry for each payment and case that has an amount, in that order, and then zeros.
    pub(super) fn gathered(&self, graph: &Union, room: usize) -> Self {
        let ([keys, cases], order) =
            graph.sort([self.keys.clone(), self.cases.clone()], [u32::BITS; 2]);
        let runs = graph.runs([&keys, &cases]);
        let amounts = graph.total_into(&runs, RealSum, graph.fetch(&order, &self.amounts));
        let has_any = graph.map(&amounts, |amount| !amount.equals(0.0));
        Self { keys, cases, amounts }.kept(graph, &has_any, room)
    }

    /// What the next payments carry. Also says whether that took more than `most` pairs of an entry
    /// and a piece.
    pub(super) fn onward(
        &self,
        graph: &mut Union,
        Traced { pieces, unreported, runs }: &Traced,
        least: f64,
        most: u32,
    ) -> (Self, Flag) {
        let runs = graph.fetch(&graph.find(&pieces.keys[0], &self.keys), runs);
        let (firsts, counts) = graph.map((runs, &self.amounts), |([first, count], amount)| {
            (first, amount.equals(0.0).select::<u32>(0, count))
        });
        // One table has the pieces, which ask for no partner, and then the entries.
        let (nothing, no_amount) = graph.map(unreported, |_| (Whole::from(0), Real::from(0.0)));
        let [firsts, counts] = [firsts, counts].map(|column| graph.append(&nothing, &column));
        let Pairs { asker, partner, is_pair, overflows } =
            graph.join(&firsts, &counts, most as usize);
        let (pairs, _) = graph.compact(&is_pair, most as usize);
        let (graph, of_entry, of_piece) = (&*graph, [&asker, &pairs], [&partner, &pairs]);

        let carried = paired(graph, of_entry, [&no_amount, &self.amounts]);
        let [amounts, credits, debits, unreported] =
            [&pieces.amounts, &pieces.ends[0], &pieces.ends[1], unreported]
                .map(|column| paired(graph, of_piece, [column, &self.amounts]));
        let passed = inlined!(computed((carried, amounts, credits), |(carried, piece, credit)| {
            part_of(carried, piece, credit)
        }));
        let amounts =
            inlined!(graph.map((passed, unreported, debits), |(passed, unreported, debit)| {
                let moved = part_of(passed, unreported, debit);
                moved.less(least).select(0.0, moved)
            }));
        let keys = paired(graph, of_piece, [&pieces.keys[1], &self.keys]);
        let cases = paired(graph, of_entry, [&nothing, &self.cases]);
        let next = Self { keys, cases, amounts }.gathered(graph, most as usize);
        (next, overflows | are_more(graph, &is_pair, most))
    }
}

/// Takes a column of the pieces and one of the entries along two lookups, to their pairs.
fn paired<T: Element>(
    graph: &Union,
    [side, pairs]: [&Lookup; 2],
    [pieces, entries]: [&PerEntry<T>; 2],
) -> PerEntry<T> {
    graph.fetch(pairs, graph.fetch(side, graph.append(pieces, entries)))
}
