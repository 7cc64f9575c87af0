//! In a job over payments: who is the bank of each side of a payment, and what each party is told.

use std::sync::Arc;

use oblige_oblivious::combine::Add32;
use oblige_oblivious::prelude::*;
use oblige_oblivious::total_of_rows;

use super::rows::count;
use super::verdicts::of_edges;
use crate::enclave::mapping::Mapping;
use crate::job::Job;
use crate::verbs::has_any;
use crate::verbs::ledgers::{Ledgers, Listings, SOLE_PAYEE, SOLE_PAYER};
use crate::verbs::{OWN_MARK, PAYEE_MARK, PAYER_MARK, SAMPLE_MARK};

/// One word counts a vertex's payers' banks, its payees' and those who claim it, from these bits up.
const PAYEES: u32 = 11;
const CLAIMS: u32 = 22;
const COUNT: u32 = (1 << PAYEES) - 1;

impl Listings for Mapping {
    fn to_listings(&self, places: &[Whole]) -> Column<u32> {
        self.matching.distribute(places)
    }

    fn sum_to_places(&self, listings: Column<u32>) -> Column<u32> {
        self.collect::<Add32>(listings)
    }
}

/// Also gives each party's verdicts: the share of its sampled payments with other parties that those
/// lack, the share of its payments that are contested, and 1 if it has no such payment at all.
pub(in crate::enclave) fn ledgers(
    job: &Job,
    mapping: &Arc<Mapping>,
    sent: Vec<Vec<Column<u16>>>,
    machine: Machine,
) -> (Ledgers, Vec<[Secret<u32>; 3]>) {
    let marks = mapping.submitted_marks();
    let counts = inlined!(Column::tabulate(marks.len(), machine, |row| {
        has_any(marks[row], PAYER_MARK).select::<u32>(1, 0)
            | has_any(marks[row], PAYEE_MARK).select::<u32>(1 << PAYEES, 0)
            | has_any(marks[row], OWN_MARK).select::<u32>(1 << CLAIMS, 0)
    }));
    let counts = mapping.to_listings(mapping.sum_to_places(counts).rows());
    let counts = counts.rows();
    let sides = inlined!(Column::tabulate(marks.len(), machine, |row| {
        let (marks, payees) = (marks[row], counts[row].shifted_right(PAYEES));
        let is_payer = has_any(marks, PAYER_MARK) & (counts[row] & COUNT).equals(1);
        let is_payee = has_any(marks, PAYEE_MARK) & (payees & COUNT).equals(1);
        marks | is_payer.select::<u32>(SOLE_PAYER, 0) | is_payee.select::<u32>(SOLE_PAYEE, 0)
    }));
    let parties = Vec::from_iter(mapping.parties().map(|own| own.start / LANES..own.end / LANES));
    let verdicts = parties.iter().zip(&sent).map(|(own, sent)| {
        let (sides, counts) = (&sides.rows()[own.clone()], &counts[own.clone()]);
        // The last word of a sampled counterparty is the number of the party's payments with it.
        let payments = sent[sent.len() - 2].view::<Whole>();
        let due = total_of_rows::<Add32>(own.len(), machine, |row| {
            let is_members = has_any(counts[row], u32::MAX << CLAIMS);
            (has_any(sides[row], SAMPLE_MARK) & is_members).select(payments[row], 0)
        });
        let found = count(own.len(), machine, |row| {
            let has_both = has_any(counts[row], COUNT) & has_any(counts[row], COUNT << PAYEES);
            has_any(sides[row], SAMPLE_MARK) & has_both
        });
        let all = count(own.len(), machine, |row| has_any(sides[row], PAYER_MARK | PAYEE_MARK));
        let contested = count(own.len(), machine, |row| {
            has_any(sides[row], PAYER_MARK) & !has_any(sides[row], SOLE_PAYER)
                | has_any(sides[row], PAYEE_MARK) & !has_any(sides[row], SOLE_PAYEE)
        });
        [
            of_edges([due, due - found.min(due)].map(Whole::first)),
            of_edges([all, contested].map(Whole::first)),
            due.equals(0).select::<u32>(1, 0).first(),
        ]
    });
    let verdicts = verdicts.collect();
    let least_amount = job.least_amount() as f64;
    (Ledgers { lists: mapping.clone(), least_amount, parties, sides, sent }, verdicts)
}
