//! Reading a table that is already in memory.

use arrow_array::RecordBatchIterator;

use super::limits::Watch;
use super::{Account, InMemory, Meter, Request, Sink, account, typed};
use crate::FileError;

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
        account(name, vec![outcome.map_err(|fault| fault.in_file(name, "row"))?])
    }
}
