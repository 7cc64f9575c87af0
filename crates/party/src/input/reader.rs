//! Reads one file after another for a job, and tells the user how.

use std::sync::Mutex;

use oblige_protocol::job::Job;
use oblige_tables::read::{self, Account, Column, Meter, Observer, Origin, Request};
use oblige_tables::{FileError, message};

use super::sink::{GraphSink, Listed, Target};
use super::{usage, warn};
use crate::context::Context;
use crate::error::Error;
use crate::event::Progress;
use crate::graph::Graph;

pub(super) struct Reader<'a> {
    job: Option<&'a Job>,
    pub(super) context: &'a Context,
    meter: Meter,
    /// Each column by which a file's rows were to be kept, and whether the file had it.
    kept_by: Mutex<Vec<(Column, bool)>>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(job: Option<&'a Job>, context: &'a Context) -> Reader<'a> {
        Reader { job, context, meter: Meter::start(context.clone()), kept_by: Mutex::default() }
    }

    /// The caller tells the account, so that parties that are read at once are told in order.
    pub(super) fn read(
        &self,
        origin: &Origin,
        request: &Request,
        target: Target,
    ) -> Result<Account, FileError> {
        let mut sink = GraphSink::new(target, self.job);
        let account = read::read(origin, request, &mut sink, &self.meter)?;
        sink.find_dates(request);
        // A file without columns may lack any.
        let has = |column: &Column| account.kept_by.as_ref().is_none_or(|all| all.contains(column));
        let columns = request.payments.keep.iter().map(|it| (it.column.clone(), has(&it.column)));
        self.kept_by.lock().expect("no reader panics").extend(columns);
        Ok(account)
    }

    /// Reads a list of IDs as a graph without edges.
    pub(super) fn list(
        &self,
        origin: &Origin,
        request: &Request,
        listed: Listed,
    ) -> Result<Graph, Error> {
        let mut list = Graph::new("");
        tell(&self.read(origin, request, Target::List(&mut list, listed))?, self.context);
        Ok(list)
    }

    /// A misspelt column would keep every row.
    pub(super) fn check_kept(&self) -> Result<(), Error> {
        let all = self.kept_by.lock().expect("no reader panics");
        let found = Vec::from_iter(all.iter().filter(|(_, has)| *has).map(|(column, _)| column));
        let missing = all.iter().filter(|(column, _)| !found.contains(&column));
        missing.map(|(column, _)| column.to_string()).min().map_or(Ok(()), |column| {
            Err(usage(message!([keep], "{keep}: no file has a column {column}; check its name")))
        })
    }
}

/// Reads a list of IDs that belongs to no party.
pub(crate) fn read_list(
    origin: &Origin,
    request: &Request,
    context: &Context,
) -> Result<Graph, Error> {
    Reader::new(None, context).list(origin, request, Listed::Vertices)
}

impl Observer for Context {
    fn has_read(&self, bytes: u64) {
        self.progress(Progress::Reading { bytes });
    }

    fn is_cancelled(&self) -> bool {
        Context::is_cancelled(self)
    }
}

pub(super) fn tell(account: &Account, context: &Context) {
    if !account.summary.is_empty() {
        context.note(format!("read {}", account.summary));
    }
    account.warnings.iter().for_each(|warning| warn(context, warning.clone()));
}
