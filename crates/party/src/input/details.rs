//! The options that grade sources, date them, and stop a trace.

use oblige_jobfile::JobFacts;
use oblige_protocol::job::{Job, Kind};
use oblige_tables::read::{Labels, Need, Request, Role};
use oblige_tables::{Message, message};

use super::per_party::Picker;
use super::reader::Reader;
use super::sink::Listed;
use super::{Input, InputFile, lacks_list, warn};
use crate::context::Context;
use crate::error::Error;
use crate::graph::Graph;

impl Input {
    /// Refuses columns of lists that were not given, and warns of what the job does not read.
    pub(super) fn check_details(&self, job: &Job, context: &Context) -> Result<(), Error> {
        let vertices_mark = !(self.source_column.is_empty() && self.source_weight.is_empty());
        let has_list = !self.sources.is_empty() || (vertices_mark && !self.vertices.is_empty());
        let columns = [
            ("source-weight", &self.source_weight),
            ("source-time", &self.source_time),
            ("source-case", &self.source_case),
        ];
        if let Some((option, _)) =
            columns.iter().find(|(_, column)| !column.is_empty() && !has_list)
        {
            return Err(lacks_list(option, "sources"));
        }
        let (traces, no_trace) = (job.follows_payments(), "the job has no `trace`");
        let has_cases = job
            .steps
            .iter()
            .any(|step| step.declared.columns.iter().any(|it| it.kind == Kind::Case));
        for (option, is_idle, reason) in [
            (
                "time",
                !self.layout.time.is_empty() && !job.reads_times() && !job.is_over_payments(),
                "the job reads no times",
            ),
            ("source-time", !self.source_time.is_empty() && !traces, no_trace),
            ("source-case", !self.source_case.is_empty() && !has_cases, "the job gives no cases"),
            ("stop", !self.stop.is_empty() && !traces && !job.is_over_payments(), no_trace),
        ] {
            if is_idle {
                warn(
                    context,
                    Message::option(option)
                        .and(message!(" has no effect, as {reason}; leave it out")),
                );
            }
        }
        Ok(())
    }

    /// How to read a party's lists of vertices. They grade and date its sources unless it has a list
    /// of those.
    pub(super) fn vertex_request(&self, of: &Picker, job: &Job) -> Result<Request, Error> {
        let mut request = self.layout.list(of, job)?;
        let flag = of.column("source-column", &self.source_column)?;
        request.want(Role::Flag, "source-column", flag, Need::IfChosen);
        let is_own = |file: &InputFile| file.name.is_none() || file.name.as_deref() == of.party;
        if !self.sources.iter().any(is_own) {
            self.want_details(of, &mut request, true, [Need::IfChosen, Need::IfChosen])?;
        }
        Ok(request)
    }

    /// How to read a list of sources.
    pub(super) fn source_request(&self, of: &Picker, job: &Job) -> Result<Request, Error> {
        let ungraded = "every row is a source of weight 1, even where it has 0; if it grades them";
        let undated = "all of a source's payments count; to start at that time";
        let time = if job.follows_payments() { Need::Expected(undated) } else { Need::IfChosen };
        let mut request = self.layout.list(of, job)?;
        request.payments.labels = Labels::Any;
        self.want_details(of, &mut request, false, [Need::Expected(ungraded), time])?;
        Ok(request)
    }

    pub(super) fn stop_request(&self, of: &Picker, job: &Job) -> Result<Request, Error> {
        let mut request = self.layout.list(of, job)?;
        request.payments.labels = if job.follows_payments() || job.is_over_payments() {
            Labels::Any
        } else {
            Labels::None
        };
        Ok(request)
    }

    fn want_details(
        &self,
        of: &Picker,
        request: &mut Request,
        may_be_empty: bool,
        [grade, time]: [Need; 2],
    ) -> Result<(), Error> {
        for (role, option, values, need) in [
            (Role::Grade { may_be_empty }, "source-weight", &self.source_weight, grade),
            (Role::SourceTime, "source-time", &self.source_time, time),
            (Role::Case, "source-case", &self.source_case, Need::IfChosen),
        ] {
            request.want(role, option, of.column(option, values)?, need);
        }
        Ok(())
    }

    /// Gives the stops that are for no party in particular to each party that has the ID.
    pub(super) fn mark_common_stops(
        &self,
        graphs: &mut [Graph],
        all: &Picker,
        job: &Job,
        reader: &Reader,
    ) -> Result<(), Error> {
        for InputFile { origin, .. } in self.stop.iter().filter(|file| file.name.is_none()) {
            let request = self.stop_request(all, job)?;
            let (list, mut is_known) = (reader.list(origin, &request, Listed::Vertices)?, false);
            for graph in graphs.iter_mut() {
                let own =
                    (0..list.ids.len()).filter_map(|at| graph.ids.find(list.ids.spelling(at)));
                graph.details.stops.extend(own.inspect(|_| is_known = true));
            }
            if !is_known {
                warn(
                    reader.context,
                    message!("{origin}: no party has any of its IDs; check their spelling"),
                );
            }
        }
        Ok(())
    }
}
