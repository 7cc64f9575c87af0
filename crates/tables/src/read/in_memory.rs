//! A table that is already in memory, such as a data frame.

use std::fmt;

use arrow_array::{RecordBatch, RecordBatchIterator};
use arrow_schema::SchemaRef;

use super::limits::Watch;
use super::{Account, Meter, Request, Sink, account, typed};
use crate::FileError;

#[derive(Clone, PartialEq)]
pub struct InMemory {
    /// What messages call it.
    pub label: String,
    pub schema: SchemaRef,
    pub batches: Vec<RecordBatch>,
    /// Each row is an edge in both directions.
    pub symmetric: bool,
}

impl InMemory {
    /// Reads it exactly as an Arrow file is read.
    pub(super) fn read(
        &self,
        request: &Request,
        sink: &mut dyn Sink,
        meter: &Meter,
    ) -> Result<Account, FileError> {
        let batches = self.batches.clone().into_iter().map(Ok);
        let batches = Box::new(RecordBatchIterator::new(batches, self.schema.clone()));
        let (name, watch) = (&self.label, Watch::new(meter, false));
        let outcome = typed::open_reader(batches, request).and_then(|mut table| {
            table.head.about.shape.symmetric = self.symmetric;
            table.read(name, request, sink, watch, "row")
        });
        Ok(account(name, vec![outcome.map_err(|fault| fault.in_file(name, "row"))?]))
    }
}

/// Its rows are the party's secret.
impl fmt::Debug for InMemory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("InMemory").field("label", &self.label).finish_non_exhaustive()
    }
}
