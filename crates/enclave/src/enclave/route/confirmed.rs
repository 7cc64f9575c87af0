//! `--edges confirmed`: an edge counts only if every party that claims either end submitted it, and
//! its weight is the least that those parties give. An edge with no claimed end counts as usual.
//!
//! Two parties never book a payment at the same time, so times confirm nothing. An edge's payments
//! are those that whoever claims its payer lists, or if nobody does, whoever claims its payee.

use std::ops::Range;

use oblige_oblivious::combine::{Add32, MinReal};
use oblige_oblivious::crossbar::{count, fill_unmarked};
use oblige_oblivious::prelude::*;
use oblige_oblivious::{
    Bits, Column, LANES, PlaneRow, Planes, Secret, Whole, any_along_runs, total_along_runs,
    vectorized,
};

use super::Route;
use super::repeats::MergedSlots;
use crate::enclave::mapping::has;
use crate::verbs::OWN_MARK;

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
/// and `room` has two planes for the slots. `None` if memory runs out.
pub(super) fn check(
    route: &mut Route,
    merged: &MergedSlots,
    (marks, times): (&[Whole], &[Whole]),
    room: &mut Planes,
) -> Option<Confirmation> {
    let (rows, simd) = (merged.rows, merged.machine.simd);
    route.label_slots(&claims(route, marks), room);
    let [both, spare] = room;
    let mut kept_payments = None;
    if let Some(starts) = &merged.payment_starts {
        let mut deciding = Column::<u32>::try_new(rows * LANES)?;
        vectorized!(
            simd,
            for (deciding, (payer, payee)) in
                deciding.rows_mut().iter_mut().zip(both.iter().zip(&**spare))
            {
                *deciding = payer.shifted_right(CLAIMS).equals(0).select(*payee, *payer);
            }
        );
        merged.merge.replay(deciding.rows_mut());
        let mut totals = Column::<u32>::try_new(rows * LANES)?;
        kept_payments = Some(agreed(merged, deciding.rows(), totals.rows_mut(), (starts, false)));
    }

    // No end has more confirmations than claims, so it is enough to compare the sums of both ends.
    both.iter_mut().zip(&**spare).for_each(|(payer, payee)| *payer = *payer + *payee);
    merged.merge.replay(both);
    let confirmed = agreed(merged, both, spare, (&merged.starts, true));
    let [mut claimed, mut confirming, mut counted, mut kept] = [(); 4].map(|()| Column::new(rows));
    vectorized!(
        simd,
        for (row, both) in both.iter().enumerate() {
            // A witness has no time, and stands for rows outside the job's window.
            let is_paid = !times.get(row).copied().unwrap_or(1.into()).equals(0);
            let is_owners = !(*both & CONFIRMATIONS).equals(0);
            let is_claimed = !both.shifted_right(CLAIMS).equals(0);
            confirming[row] = (is_owners & is_paid).to_bits();
            claimed[row] = is_claimed.to_bits();
            counted[row] = is_paid.to_bits() & merged.edges[row];
            kept[row] = ((is_owners | !is_claimed) & is_paid).to_bits();
        }
    );
    any_along_runs(&mut kept[..rows], &merged.starts);
    Bits::copy_along_runs(&mut kept[..rows], &merged.starts[..rows], merged.machine);
    keep_marked(&mut kept, &confirmed);
    merged.firsts.iter().for_each(|firsts| keep_marked(&mut counted, firsts));
    kept_payments.iter_mut().for_each(|payments| keep_marked(payments, &kept));
    Some(Confirmation { kept, kept_payments, confirmed, counted, claimed, confirming })
}

/// For each submitted vertex, how many parties claim it, above whether its own party does.
fn claims(route: &Route, marks: &[Whole]) -> Column<u32> {
    let lists = &route.lists;
    let [mut own, mut claims] = Column::<u32>::planes(marks.len() * LANES);
    own.rows_mut()
        .iter_mut()
        .zip(marks)
        .for_each(|(own, marks)| *own = has(*marks, OWN_MARK).select(1, 0));
    claims.copy_from_slice(&own);
    lists.total_listed::<Add32>(&mut [claims.rows_mut(), &mut []]);
    lists.share(claims.rows_mut());
    // A party's slots may hang on the rows that repeat a vertex. Padding has no claim.
    Whole::copy_along_runs(own.rows_mut(), lists.listed(), lists.machine);
    own.rows_mut().iter_mut().zip(claims.rows()).for_each(|(own, claims)| {
        *own = claims.equals(0).select(0, *own | claims.shifted_left(CLAIMS))
    });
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
    vectorized!(
        merged.machine.simd,
        for (total, counts) in totals.iter_mut().zip(counts) {
            *total = *counts & CONFIRMATIONS;
        }
    );
    if are_edges {
        merged.once_a_party(0u32, &mut [totals, &mut []]);
    }
    total_along_runs::<Add32>(&mut [totals, &mut []], starts, merged.machine);
    vectorized!(
        merged.machine.simd,
        for (agreed, (counts, total)) in agreed.iter_mut().zip(counts.iter().zip(&*totals)) {
            *agreed = counts.shifted_right(CLAIMS).equals(*total).to_bits();
        }
    );
    Bits::copy_along_runs(&mut agreed[..merged.rows], starts, merged.machine);
    agreed
}

pub(super) fn keep_marked(bits: &mut [Bits], marks: &[Bits]) {
    bits.iter_mut().zip(marks).for_each(|(bits, marks)| *bits = *bits & *marks);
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
    ) -> Option<()> {
        let mut least = Column::try_planes::<2>(merged.rows * LANES)?;
        let least = &mut least.each_mut().map(Column::rows_mut);
        least.iter_mut().zip(&*weights).for_each(|(least, weights)| least.copy_from_slice(weights));
        fill_unmarked(
            &self.confirming[..merged.rows],
            f64::INFINITY.to_bits(),
            least,
            merged.machine,
        );
        merged.total::<MinReal>(least);
        unite(weights);
        // An edge that falls away keeps a finite weight.
        let taken: Vec<Bits> =
            self.claimed.iter().zip(&*self.kept).map(|(claimed, kept)| *claimed & *kept).collect();
        let firsts: Vec<Bits> =
            taken.iter().zip(&*merged.starts).map(|(taken, starts)| *taken & *starts).collect();
        for (least, weights) in least.iter().zip(weights) {
            Whole::take_where(&firsts, least, weights, merged.machine.simd);
        }
        Some(())
    }
}
