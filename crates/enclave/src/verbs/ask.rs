//! What an ask changes in the vertices, and which work outlasts it.

use std::ops::Range;
use std::sync::PoisonError;
use std::sync::atomic::Ordering::Relaxed;

use oblige_oblivious::copy_on;
use oblige_oblivious::prelude::*;

use super::column::Extent;
use super::edges::Edges;
use super::map::tabulate;
use super::{Union, Vertices, WholeSum};
use crate::job::{BySourceValue, Limits};

impl Vertices {
    /// The sources are now the places whose `marks` are not 0.
    pub(crate) fn set_sources(
        &mut self,
        marks: &[Whole],
        values: BySourceValue<Option<Column<u64>>>,
        machine: Machine,
    ) {
        self.forget_ask();
        self.source_values = values;
        self.sources =
            inlined!(tabulate(&self.pool, self.extent(), machine, |row| !marks[row].equals(0)));
    }

    /// The `asker` now has these `reports`, and no other party has any.
    pub(crate) fn set_reports(&mut self, asker: usize, reports: Column<u16>) {
        self.forget_ask();
        let sent = self.ledgers.iter_mut().flat_map(|ledgers| &mut ledgers.sent);
        let mut all = Vec::from_iter(sent.filter_map(|own| own.last_mut()));
        all.iter_mut().for_each(|own| **own = Column::new(reports.len()));
        *all[asker] = reports;
    }

    fn forget_ask(&mut self) {
        let shared = self.shared.get_mut().unwrap_or_else(PoisonError::into_inner);
        shared.retain(|(is_of_ask, _)| !is_of_ask);
    }
}

impl Union<'_> {
    /// As [`Union::shared`], for `work` that is handed nothing of the sources or the reports. So it
    /// lasts to the next run, whatever the step has read before.
    pub(crate) fn lasting<Key: PartialEq + Send + 'static, Done: Clone + Send + 'static>(
        &mut self,
        key: Key,
        work: impl FnOnce(&mut Self) -> Done,
    ) -> Done {
        let had_read = self.vertices.has_read_ask.swap(false, Relaxed);
        // It does not repeat, so steps of any number of iterations share it.
        let limit = self.limit.take();
        let done = self.shared(key, work);
        self.limit = limit;
        self.vertices.has_read_ask.fetch_or(had_read, Relaxed);
        done
    }
}

/// The first of `columns` has positions among the rows `own` of `all` that were submitted. Gives each
/// other one as a column of all those rows, with its words at their positions, and zeros elsewhere.
pub(crate) fn scatter(
    (edges, vertices): (&mut dyn Edges, &Vertices),
    columns: &[&[Whole]],
    (own, all): (Range<usize>, usize),
    machine: Machine,
) -> Vec<Column<u32>> {
    let graph = Union::new(edges, vertices, machine);
    let table = |words: &[Whole]| graph.tabulate(Extent::Table(words.len()), |row| words[row]);
    let rows = Extent::Table(own.len() / LANES);
    let positions = graph.tabulate(rows, |row| Whole::counting_from(row * LANES));
    let wanted = graph.map(table(columns[0]), |at| at.min(Limits::LONGEST_COLUMN as u32));
    let lookup = graph.find(&positions, &wanted);
    let spread = |words: &&[Whole]| {
        let found = graph.total_into(&lookup, WholeSum, table(words));
        let mut column = Column::new(all);
        copy_on(machine, &found.view()[..own.len()], &mut column[own.clone()]);
        column
    };
    columns[1..].iter().map(spread).collect()
}
