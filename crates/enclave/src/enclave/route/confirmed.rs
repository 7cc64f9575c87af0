//! `--edges confirmed`: an edge counts only if every party that claims either end submitted it, and
//! its weight is the least that those parties give. An edge with no claimed end counts as usual.
//!
//! Two parties never book a payment at the same time, so times confirm nothing. An edge's payments
//! are those that whoever claims its payer lists, or if nobody does, whoever claims its payee.

use std::ops::Range;

use oblige_oblivious::algebra::Count;
use oblige_oblivious::combine::{Add32, Combine, MinReal};
use oblige_oblivious::crossbar::{Combination, count, fill_unmarked, keep_marked};
use oblige_oblivious::prelude::*;
use oblige_oblivious::{PlaneRow, any_along_runs, copy_on, total_along_runs};

use super::Route;
use super::lists::MergedLists;
use super::repeats::MergedSlots;
use crate::enclave::mapping::Matching;
use crate::verbs::{OWN_MARK, has_any};

/// A count of claims lies this far up in a word, above a count of confirmations. Neither is more than
/// twice the number of parties.
const CLAIMS: u32 = 16;
const CONFIRMATIONS: u32 = (1 << CLAIMS) - 1;

/// A party's edges, loops aside, and those of them that fell away.
pub(super) type EdgeCounts = [Secret<u32>; 2];

/// Marks for the merged slots.
pub(super) struct Confirmation {
    /// The slots of the edges that count.
    pub(super) kept: Column<u16>,
    /// If slots are payments, those that count.
    pub(super) kept_payments: Option<Column<u16>>,
    /// The slots of the edges that all their owners submitted, whether or not they have a payment.
    confirmed: Column<u16>,
    /// The first slot that each party has of an edge, unless that is a witness.
    counted: Column<u16>,
    /// The slots of the edges that have a claimed end.
    claimed: Column<u16>,
    /// The slots of parties that claim an end of them, witnesses aside.
    confirming: Column<u16>,
}

/// `marks` are those of the submitted vertices, `times` those of the merged slots if they have any,
/// and `room` has two planes for the slots.
pub(super) fn check(
    route: &mut Route,
    merged: &MergedSlots,
    (marks, times): (&[Whole], &[Whole]),
    room: &mut Planes,
) -> Confirmation {
    let MergedSlots { rows, machine, .. } = *merged;
    route.label_slots(claims(&route.merged, marks), room);
    let [both, spare] = room;
    let mut kept_payments = None;
    if let Some(starts) = &merged.payment_starts {
        let mut deciding = inlined!(Column::tabulate(rows, machine, |row| {
            both[row].shifted_right(CLAIMS).equals(0).select(spare[row], both[row])
        }));
        merged.merge.replay(deciding.rows_mut());
        let mut totals = Column::<u32>::new(rows * LANES);
        kept_payments = Some(agreed(merged, deciding.rows(), totals.rows_mut(), (starts, false)));
    }

    // No end has more confirmations than claims, so it is enough to compare the sums of both ends.
    inlined!(each_row(&mut **both, machine, |row, payer| payer + spare[row]));
    merged.merge.replay(both);
    let confirmed = agreed(merged, both, spare, (&merged.starts, true));
    let [mut claimed, mut confirming, mut counted, mut kept] = [(); 4].map(|()| Column::new(rows));
    let marks = [&mut confirming, &mut claimed, &mut counted, &mut kept];
    inlined!(each_row(marks.map(|marks| &mut marks[..rows]), machine, |row, _| {
        // A witness has no time, and stands for rows outside the job's window.
        let is_paid = !times.get(row).copied().unwrap_or(1.into()).equals(0);
        let is_owners = !(both[row] & CONFIRMATIONS).equals(0);
        let is_claimed = !both[row].shifted_right(CLAIMS).equals(0);
        let [is_paid, is_owners, is_claimed] =
            [is_paid.to_bits(), is_owners.to_bits(), is_claimed.to_bits()];
        let is_counted = is_paid & merged.edges[row];
        [is_owners & is_paid, is_claimed, is_counted, (is_owners | !is_claimed) & is_paid]
    }));
    any_along_runs(&mut kept[..rows], &merged.starts);
    Bits::copy_along_runs(&mut kept[..rows], &merged.starts[..rows], merged.machine);
    keep_marked(&mut kept, &confirmed);
    merged.firsts.iter().for_each(|firsts| keep_marked(&mut counted, firsts));
    kept_payments.iter_mut().for_each(|payments| keep_marked(payments, &kept));
    Confirmation { kept, kept_payments, confirmed, counted, claimed, confirming }
}

/// For each submitted vertex, dealt, how many parties claim it, above whether its own party does.
fn claims(lists: &MergedLists, marks: &[Whole]) -> Column<u32> {
    let machine = lists.machine;
    let mut own = lists.lay_out(inlined!(Column::tabulate(marks.len(), machine, |row| {
        has_any(marks[row], OWN_MARK).select(1, 0)
    })));
    let mut claims = Column::copy(&own, machine);
    let claims = claims.rows_mut();
    lists.collect(Combination::of::<Count>(), &mut [claims, &mut []]);
    lists.share(None, claims);
    // A party's slots may hang on the rows that repeat a vertex. Padding has no claim.
    Whole::copy_along_runs(own.rows_mut(), lists.dealt_listed(), machine);
    inlined!(each_row(own.rows_mut(), machine, |row, own| {
        claims[row].equals(0).select(0, own | claims[row].shifted_left(CLAIMS))
    }));
    own
}

/// The slots of the runs that have as many confirmations as claims, by the `counts` of each slot.
/// If the runs `are_edges`, a party that has several payments in one confirms it once.
fn agreed(
    merged: &MergedSlots,
    counts: &[Whole],
    totals: &mut [Whole],
    (starts, are_edges): (&[Bits], bool),
) -> Column<u16> {
    let (starts, mut agreed) = (&starts[..merged.rows], Column::new(merged.rows));
    inlined!(each_row(&mut *totals, merged.machine, |row, _| counts[row] & CONFIRMATIONS));
    if are_edges {
        merged.once_a_party(0u32, &mut [totals, &mut []]);
    }
    total_along_runs::<Add32>(&mut [totals, &mut []], starts, merged.machine);
    inlined!(each_row(&mut agreed[..merged.rows], merged.machine, |row, _| {
        counts[row].shifted_right(CLAIMS).equals(totals[row]).to_bits()
    }));
    Bits::copy_along_runs(&mut agreed[..merged.rows], starts, merged.machine);
    agreed
}

impl Confirmation {
    pub(super) fn counts(&self, merged: &MergedSlots, parties: &[Range<usize>]) -> Vec<EdgeCounts> {
        let [mut edges, mut fallen] = [(); 2].map(|()| Column::new(merged.rows));
        for row in 0..merged.rows {
            (edges[row], fallen[row]) =
                (self.counted[row], self.counted[row] & !self.confirmed[row]);
        }
        merged.merge.undo(&mut edges[..merged.rows]);
        merged.merge.undo(&mut fallen[..merged.rows]);
        let of = |own: &Range<usize>| [count(&edges[own.clone()]), count(&fallen[own.clone()])];
        parties.iter().map(of).collect()
    }

    /// Gives the first slot of each edge its weight. `unite` does that for an edge with no claim.
    pub(super) fn weigh(
        &self,
        merged: &MergedSlots,
        weights: &mut Planes,
        unite: impl Fn(&mut Planes),
    ) {
        let mut least = Column::planes::<2>(merged.rows * LANES);
        let least = &mut least.each_mut().map(Column::rows_mut);
        (0..2).for_each(|half| copy_on(merged.machine, weights[half], least[half]));
        fill_unmarked(&self.confirming[..merged.rows], MinReal::IDENTITY, least, merged.machine);
        merged.total::<MinReal>(least);
        unite(weights);
        // An edge that falls away keeps a finite weight.
        for (least, weights) in least.iter().zip(weights) {
            inlined!(each_row(&mut **weights, merged.machine, |row, weight| {
                let is_taken = self.claimed[row] & self.kept[row] & merged.starts[row];
                Flag::from_bits(is_taken).select(least[row], weight)
            }));
        }
    }
}
