//! The part of an input that a standing job takes with an ask: the sources and the reports.

use oblige_jobfile::JobFacts;
use oblige_protocol::job::Job;
use oblige_protocol::job::money::Followed;
use oblige_tables::{FileError, message};

use super::hygiene::check_id;
use super::per_party::Picker;
use super::reader::{Reader, tell};
use super::sink::{Listed, Target};
use super::{Input, usage};
use crate::context::Context;
use crate::error::Error;
use crate::graph::Graph;

impl Input {
    pub(crate) fn has_question(&self) -> bool {
        self.has_sources() || !self.cases_file.is_empty()
    }

    pub(crate) fn without_question(mut self) -> Input {
        (self.source, self.sources, self.cases_file, self.source_column) = Default::default();
        (self.source_weight, self.source_time, self.source_case) = Default::default();
        self
    }

    /// A graph with nothing but the sources or the reports of the party `name`.
    pub(crate) fn read_question(
        &self,
        name: &str,
        job: &Job,
        context: &Context,
    ) -> Result<Graph, Error> {
        if !self.source_column.is_empty() {
            return Err(usage(message!(
                [source_column, sources],
                "an ask has no {source_column}; list its sources with {sources}"
            )));
        }
        self.check_starts(job)?;
        let (mut graph, parties) = (Graph::new(name), [name.to_owned()]);
        self.check_list_owners(&parties)?;
        let (picker, reader) =
            (Picker { parties: &parties, party: Some(name) }, Reader::new(Some(job), context));
        for file in &self.sources {
            let (request, list) =
                (self.source_request(&picker, job)?, Target::List(&mut graph, Listed::Sources));
            tell(&reader.read(&file.origin, &request, list)?, context);
        }
        for id in &self.source {
            check_id(id, job.ids)
                .map_err(|why| FileError(message!([source], "{source}: ").and(why)))?;
            graph.add_source_with(id, Default::default()).map_err(oblige_jobfile::Error::from)?;
        }
        graph.match_ids(job.ids).map_err(oblige_jobfile::Error::from)?;
        self.add_reports(std::slice::from_mut(&mut graph), job, context)?;

        // The server could not tell that the run is wasted, and would count it.
        if job.followed() == Some(Followed::Funds) && graph.details.reports.is_empty() {
            return Err(usage(message!(
                [cases_file],
                "the ask has no report; list some in {cases_file}"
            )));
        }
        if job.needs_sources() && !graph.sources.contains(&true) {
            return Err(usage(message!(
                [source, sources],
                "the ask has no source; give {source} or {sources}"
            )));
        }
        Ok(graph)
    }
}
