//! The payments that a party reports, each as part of a case.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use oblige_jobfile::{Error, GraphError};
use oblige_protocol::job::Job;
use oblige_protocol::job::money::{CASE_WORDS, Followed, MOST_CASES, REPORT_WORDS};
use oblige_tables::{Case, Message, message, quoted};
use rayon::prelude::*;

use super::book::Book;
use crate::details::GivenReport;
use crate::graph::{Graph, checked_weight};

pub(super) struct Report {
    case: Case,
    pub row: u32,
    amount: u64,
}

impl Graph {
    /// Reports the payment with this `reference` as part of a `case`, for `funds`. Without a `part` of
    /// its amount, all of it is.
    ///
    /// ```
    /// use oblige::{Graph, Job, Time};
    ///
    /// let (mut north, mut south) = (Graph::new("north"), Graph::new("south"));
    /// for bank in [&mut north, &mut south] {
    ///     bank.add_payment_with_reference("P1", "victim", "mule", 900.0, Time::step(1))?;
    /// }
    /// north.add_own("victim")?;
    /// north.add_report("P1", "FR-17".parse().unwrap(), None)?;
    /// south.add_own("mule")?;
    /// south.add_payment_with_reference("P2", "mule", "abroad", 600.0, Time::step(2))?;
    ///
    /// let outcome = oblige::run(&Job::new("funds")?, vec![north, south])?;
    /// let [row] = outcome.party("south").unwrap().holdings() else { panic!() };
    /// assert_eq!((&*row.account, &*row.reported_by, row.held), ("mule", "north", 300_00));
    /// # Ok::<(), oblige::Error>(())
    /// ```
    pub fn add_report(
        &mut self,
        reference: &str,
        case: Case,
        part: Option<f64>,
    ) -> Result<(), GraphError> {
        let (reference, part) = (reference.trim().into(), part.map(checked_weight).transpose()?);
        self.details.reports.push(GivenReport { reference, case, part });
        Ok(())
    }

    /// As [`Graph::add_own`], with what the account held before the first payment. The rules
    /// `first-in` and `pro-rata` need that.
    pub fn add_own_with_balance(&mut self, id: &str, balance: f64) -> Result<(), GraphError> {
        checked_weight(balance.abs())?;
        let account = self.number(id)?;
        self.own.push(account);
        self.details.balances.push((account, balance));
        Ok(())
    }
}

/// The party's reports, by case. Two of one payment and case are one.
pub(super) fn find(job: &Job, book: &Book) -> Result<Vec<Report>, Error> {
    let (given, name) = (&book.graph.details.reports, &book.graph.name);
    if given.is_empty() || job.followed() != Some(Followed::Funds) {
        return Ok(Vec::new());
    }
    let mut rows: HashMap<&str, Vec<usize>> =
        given.iter().map(|report| (report.reference.as_str(), Vec::new())).collect();
    let reference = |row: usize| book.graph.details.references.get(row);
    let named =
        (0..book.payments.len()).into_par_iter().filter(|at| rows.contains_key(reference(*at)));
    for row in named.collect::<Vec<_>>().into_iter().filter(|row| !reference(*row).is_empty()) {
        rows.entry(reference(row)).or_default().push(row);
    }

    let (currency, mut reports) = (book.payments.currency(), BTreeMap::new());
    for GivenReport { reference, case, part } in given {
        let refuse = |problem: Message| {
            let report = message!("{name:?} reports the payment {}, ", quoted(reference));
            Err(Error::option("cases-file", report.and(problem)))
        };
        let (row, payment) = match rows[reference.as_str()][..] {
            [] => {
                return refuse(message!(
                    [payment_id],
                    "which it does not have; check the reference, the ledger's period, and \
                     {payment_id}"
                ));
            }
            [row] => (row, book.get(row)),
            ref several => {
                return refuse(message!(
                    [payment_id],
                    "and {} of its payments have that reference; choose a column that tells them \
                     apart with {payment_id}",
                    several.len()
                ));
            }
        };
        let Some(payment) = payment else {
            return refuse(message!(
                [since, until],
                "which {since} or {until} leaves out; drop it"
            ));
        };
        if !book.own[payment.payer as usize] && !book.own[payment.payee as usize] {
            return refuse(message!([own], "which has none of its own accounts; check {own}"));
        }
        let part = part.map_or(payment.amount, |part| currency.minor(part) as u64);
        if !(1..=payment.amount).contains(&part) {
            let [part, all] = [part, payment.amount].map(|minor| currency.major(minor as i64));
            return refuse(message!(
                "with a part of {part}; give more than 0, and at most its {all}"
            ));
        }
        let amount = reports.entry((*case, row as u32)).or_insert(0);
        *amount = payment.amount.min(*amount + part);
    }
    let (count, most) = (reports.len(), job.steps[0].options.whole(MOST_CASES));
    if count > most as usize {
        return Err(Error::TooLarge(message!(
            [most_cases],
            "{name:?} has {count} reports, and {most_cases} is {most}; bring fewer, or agree on a \
             job with more"
        )));
    }
    Ok(reports.into_iter().map(|((case, row), amount)| Report { case, row, amount }).collect())
}

/// Each word of the `reports` as a column of `len`. One whose payment is not listed stays zero.
pub(super) fn words(
    reports: &[Report],
    len: usize,
    row_of: impl Fn(u32) -> Option<u32>,
) -> Vec<u32> {
    let mut columns = vec![0; REPORT_WORDS * len];
    for (at, Report { case, row, amount }) in reports.iter().enumerate() {
        let first = reports.partition_point(|other| other.case < *case) as u32;
        let (row, amount) = row_of(*row).map_or((0, 0), |row| (row, *amount));
        let name: [u32; CASE_WORDS] = bytemuck::cast(case.to_bytes());
        let words = [row, first, amount as u32, (amount >> 32) as u32].into_iter().chain(name);
        columns[at..].iter_mut().step_by(len).zip(words).for_each(|(place, word)| *place = word);
    }
    columns
}
