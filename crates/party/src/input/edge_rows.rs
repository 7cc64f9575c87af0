//! Adds rows to a graph as edges, once their ends are numbered.

use std::collections::TryReserveError;
use std::ops::Range;

use oblige_tables::read::{Entry, Rows, Side, Ways};
use oblige_tables::time::{DAY, Form};
use oblige_tables::{Fault, grouped};

use crate::graph::Graph;
use crate::payments::Cash;
use crate::time::Time;

/// The rows of a block, and where they are in their table.
pub(super) struct EdgeRows<'a> {
    pub(super) rows: &'a Rows,
    pub(super) place: &'a str,
    pub(super) lines_above: u64,
    pub(super) keeps_cash: bool,
}

impl EdgeRows<'_> {
    pub(super) fn add_row(
        &self,
        graph: &mut Graph,
        [from, to]: [u32; 2],
        ways: Ways,
        row: usize,
    ) -> Result<(), Fault> {
        let count = match ways {
            Ways::Neither => 0,
            Ways::Both if from != to => 2,
            Ways::Both | Ways::Forward => 1,
        };
        if let Some(cash) = (count == 0 && self.keeps_cash).then(|| self.cash(from, row)).flatten()
        {
            // Exports that overlap have it twice, as they have a payment.
            let (reference, Time(time)) = (self.rows.reference(row).unwrap_or_default(), cash.time);
            let day =
                if time.form == Form::Step { time.value } else { time.local().div_euclid(DAY) };
            let booking = || (reference.into(), from, cash.amount.to_bits(), day);
            if reference.is_empty() || graph.bookings.cash.insert(booking()) {
                graph.details.cash.push(cash);
            }
        }
        [[from, to], [to, from]][..count]
            .iter()
            .try_for_each(|edge| self.add_edges(graph, &[*edge], row..row + 1))
    }

    /// What a row without a counterparty brings to its account.
    fn cash(&self, account: u32, row: usize) -> Option<Cash<f64>> {
        let (entry, size) = (self.rows.entries.get(row)?, *self.rows.weights.get(row)?);
        let amount = if entry.side? == Side::Debit { -size } else { size };
        (size > 0.0).then_some(Cash { account, amount, time: Time((*self.rows.times.get(row)?)?) })
    }

    /// Adds `edges`, with all else that the rows have `at` these places. A party's files may differ
    /// in their columns, so a column is first made as long as the edges.
    #[inline]
    pub(super) fn add_edges(
        &self,
        graph: &mut Graph,
        edges: &[[u32; 2]],
        at: Range<usize>,
    ) -> Result<(), Fault> {
        let (rows, first) = (self.rows, graph.edges.len());
        let Graph { details, bookings, .. } = graph;
        let weights = rows.weights.get(at.clone()).unwrap_or_default().iter().copied();
        let times = rows.times.get(at.clone()).unwrap_or_default().iter();
        let times = times.map(|time| time.map_or(Time::step(0), Time));
        let entries = rows.entries.get(at.clone()).unwrap_or_default().iter().map(|entry| {
            let line = self.lines_above + u64::from(entry.line);
            Entry { line: line.try_into().unwrap_or(u32::MAX), ..*entry }
        });
        if entries.len() > 0 && bookings.tables.last().is_none_or(|(_, place)| place != self.place)
        {
            bookings.tables.push((first, self.place.into()));
        }
        for (row, reference) in (first..).zip(at.map_while(|row| rows.reference(row))) {
            details.references.set(row, reference);
        }
        let added = extend(&mut details.times, first, Time::step(0), times)
            .and(extend(&mut bookings.entries, first, Entry::default(), entries))
            .and(extend(&mut graph.weights, first, 1.0, weights))
            .and(extend(&mut graph.edges, first, [0; 2], edges.iter().copied()));
        added.map_err(|_| {
            let rows = grouped(first as u64);
            Fault::new(format!(
                "there is no memory for more than {rows} rows; bring fewer, or use a larger machine"
            ))
        })
    }
}

/// Puts `values` in a column from the row `first` on, and the `usual` one in any gap before that.
#[inline]
fn extend<T: Clone>(
    column: &mut Vec<T>,
    first: usize,
    usual: T,
    values: impl ExactSizeIterator<Item = T>,
) -> Result<(), TryReserveError> {
    if values.len() > 0 {
        column.try_reserve(first + values.len() - column.len())?;
        column.resize(first, usual);
        column.extend(values);
    }
    Ok(())
}
