//! The options that grade sources, date them, and stop a trace.

use std::str::FromStr;

use oblige_enclave::job::Job;

use super::per_party::Picker;
use super::{Input, InputFile, read_list};
use crate::context::Context;
use crate::error::Error;
use crate::event::Warning;
use crate::graph::Graph;
use crate::wording::Message;
use oblige_tables::read::{Column, ListDetails, ListKind};

impl Input {
    /// Refuses columns of lists that were not given, and warns of what the job does not read.
    pub(super) fn check_details(&self, job: &Job, context: &Context) -> Result<(), Error> {
        let vertices_mark = !(self.source_column.is_empty() && self.source_weight.is_empty());
        let has_list = !self.sources.is_empty() || (vertices_mark && !self.vertices.is_empty());
        let columns = [
            ("--source-weight", &self.source_weight),
            ("--source-time", &self.source_time),
            ("--source-case", &self.source_case),
        ];
        if let Some((option, _)) =
            columns.iter().find(|(_, column)| !column.is_empty() && !has_list)
        {
            return Err(Error::usage(format!("{option} is a column of --sources; give that too")));
        }
        let (traces, no_trace) = (job.follows_payments(), "the job has no `trace`");
        let has_cases = job.steps.iter().any(|step| step.declared.cases);
        for (option, is_idle, reason) in [
            (
                "--time",
                !self.layout.time.is_empty() && !job.reads_times(),
                "the job reads no times",
            ),
            ("--source-time", !self.source_time.is_empty() && !traces, no_trace),
            ("--source-case", !self.source_case.is_empty() && !has_cases, "the job gives no cases"),
            ("--stop", !self.stop.is_empty() && !traces, no_trace),
        ] {
            if is_idle {
                let text = format!("{option} has no effect, as {reason}; leave it out");
                context.warn(Warning::Input(Message::new(text)));
            }
        }
        Ok(())
    }

    /// What to read from a party's list of this `kind`, besides its IDs.
    pub(super) fn details(
        &self,
        of: &Picker,
        job: &Job,
        kind: ListKind,
    ) -> Result<ListDetails, Error> {
        let plain = ListDetails { kind, timed: job.follows_payments(), ..ListDetails::default() };
        let has_own_list = || {
            let is_own = |file: &InputFile| file.name.is_none() || file.name.as_deref() == of.party;
            self.sources.iter().any(is_own)
        };
        if kind == ListKind::Stops || (kind == ListKind::Vertices && has_own_list()) {
            return Ok(plain);
        }
        Ok(ListDetails {
            weight: of.pick("--source-weight", &self.source_weight, Column::from_str)?,
            time: of.pick("--source-time", &self.source_time, Column::from_str)?,
            case: of.pick("--source-case", &self.source_case, Column::from_str)?,
            ..plain
        })
    }

    /// Gives the stops that are for no party in particular to each party that has the ID.
    pub(super) fn mark_common_stops(
        &self,
        graphs: &mut [Graph],
        all: &Picker,
        job: &Job,
        context: &Context,
    ) -> Result<(), Error> {
        for InputFile { origin, .. } in self.stop.iter().filter(|file| file.name.is_none()) {
            let request = self.layout.list(all, None, self.details(all, job, ListKind::Stops)?)?;
            let (list, mut is_known) = (read_list(origin, &request, Some(job), context)?, false);
            for graph in graphs.iter_mut() {
                let own =
                    (0..list.ids.len()).filter_map(|at| graph.ids.find(list.ids.spelling(at)));
                graph.details.stops.extend(own.inspect(|_| is_known = true));
            }
            if !is_known {
                let text = format!("{origin}: no party has any of its IDs; check their spelling");
                context.warn(Warning::Input(Message::new(text)));
            }
        }
        Ok(())
    }
}
