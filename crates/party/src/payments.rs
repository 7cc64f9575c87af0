//! A party's rows as payments: each a reference, a payer, a payee, an exact amount and a time.

use oblige_protocol::job::Job;
use oblige_tables::{Case, Currency, message};

use crate::graph::{Graph, GraphError};
use crate::time::Time;

#[derive(Clone, Copy)]
pub struct Payment<'a> {
    /// Empty if it has none.
    pub reference: &'a str,
    pub payer: u32,
    pub payee: u32,
    /// In minor units of the job's currency.
    pub amount: u64,
    pub time: Time,
}

/// Money that came or went with no counterparty, as at a cash machine.
#[derive(Clone, Copy)]
pub struct Cash<Amount = i64> {
    pub account: u32,
    /// It is negative if the money left the account.
    pub amount: Amount,
    pub time: Time,
}

/// A payment that a party reports as part of a case.
pub struct Reported {
    pub reference: String,
    pub case: Case,
    /// In minor units. `None` is all of its amount.
    pub part: Option<u64>,
}

/// The references of rows, in one allocation. Rows past its end have none.
#[derive(Clone, Default)]
pub(crate) struct References {
    pub(crate) text: String,
    pub(crate) ends: Vec<usize>,
}

impl References {
    #[inline]
    pub(crate) fn get(&self, row: usize) -> &str {
        let Some(end) = self.ends.get(row) else { return "" };
        &self.text[row.checked_sub(1).map_or(0, |before| self.ends[before])..*end]
    }

    /// Gives `row` its reference. No later row has one yet.
    #[inline]
    pub(crate) fn set(&mut self, row: usize, reference: &str) {
        self.ends.resize(row, self.text.len());
        self.text.push_str(reference);
        self.ends.push(self.text.len());
    }

    #[cfg(feature = "files")]
    pub(crate) fn keep(&mut self, kept: &[bool]) {
        let all = std::mem::take(self);
        let rows = (0..all.ends.len()).filter(|row| kept[*row]);
        rows.enumerate().for_each(|(new, old)| self.set(new, all.get(old)));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.text.is_empty()
    }
}

/// The payments of a graph, in the order of its rows.
#[derive(Clone, Copy)]
pub struct Payments<'a> {
    graph: &'a Graph,
    currency: Currency,
}

impl<'a> Payments<'a> {
    pub fn of(graph: &'a Graph, job: &Job) -> Result<Payments<'a>, GraphError> {
        graph.check_times()?;
        Ok(Payments { graph, currency: Currency::of(job.currency.as_deref()) })
    }

    pub fn len(self) -> usize {
        self.graph.edges.len()
    }

    pub fn is_empty(self) -> bool {
        self.graph.edges.is_empty()
    }

    #[inline]
    pub fn get(self, row: usize) -> Payment<'a> {
        let Graph { edges, weights, details, .. } = self.graph;
        let ([payer, payee], time) = (edges[row], details.times[row]);
        let amount = self.currency.minor(*weights.get(row).unwrap_or(&1.0)) as u64;
        Payment { reference: details.references.get(row), payer, payee, amount, time }
    }

    pub fn iter(self) -> impl ExactSizeIterator<Item = Payment<'a>> {
        (0..self.len()).map(move |row| self.get(row))
    }

    pub fn has_references(self) -> bool {
        !self.graph.details.references.is_empty()
    }

    pub fn currency(self) -> Currency {
        self.currency
    }

    pub fn cash(self) -> impl Iterator<Item = Cash> {
        self.graph.details.cash.iter().map(move |&Cash { account, amount, time }| Cash {
            account,
            amount: self.currency.minor(amount),
            time,
        })
    }

    /// The own accounts that have an opening balance, and that balance in minor units.
    pub fn balances(self) -> impl Iterator<Item = (u32, i64)> {
        let balances = self.graph.details.balances.iter();
        balances.map(move |(account, balance)| (*account, self.currency.minor(*balance)))
    }
}

impl Graph {
    /// As [`Graph::add_payment`], with the reference by which both its banks know it.
    pub fn add_payment_with_reference(
        &mut self,
        reference: &str,
        from: &str,
        to: &str,
        amount: f64,
        time: Time,
    ) -> Result<(), GraphError> {
        self.add_payment(from, to, amount, time)?;
        self.details.references.set(self.edges.len() - 1, reference.trim());
        Ok(())
    }

    pub(crate) fn check_times(&self) -> Result<(), GraphError> {
        if self.details.times.len() == self.edges.len() {
            return Ok(());
        }
        let name = &self.name;
        Err(GraphError::Time(message!(
            "the job reads times, and {name:?} has edges with none; give each a time"
        )))
    }
}
