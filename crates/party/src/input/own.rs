//! Which of a party's vertices are its own accounts, and which of its marks can have no effect.

use std::str::FromStr;

use oblige_enclave::job::Job;

use super::per_party::Picker;
use super::{Input, InputFile, read_list};
use crate::context::Context;
use crate::error::Error;
use crate::event::Warning;
use crate::graph::Graph;
use crate::table::read::{Column, Origin};
use crate::table::{FileError, quoted};
use crate::wording::{Message, Wording};

impl Input {
    /// Whether any option marks own accounts.
    pub(crate) fn has_own(&self) -> bool {
        !(self.own.is_empty() && self.own_column.is_empty())
    }

    pub(super) fn check_own_column(&self) -> Result<(), Error> {
        if self.own_column.is_empty() {
            return Ok(());
        }
        if self.vertices.is_empty() {
            return Err(Error::usage("--own-column is a column of --vertices; give that too"));
        }
        let is_stream = |file: &&InputFile| match &file.origin {
            Origin::File(path) => path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir()),
            other => *other == Origin::Stdin,
        };
        match self.vertices.iter().find(is_stream) {
            Some(InputFile { origin, .. }) => Err(Error::usage(format!(
                "--own-column reads --vertices twice, and {origin} is a stream; save it as a \
                 file, or list the accounts with --own"
            ))),
            None => Ok(()),
        }
    }

    /// Marks each party's own accounts, if the job asks for them.
    pub(super) fn mark_own(
        &self,
        graphs: &mut [Graph],
        job: &Job,
        context: &Context,
    ) -> Result<(), Error> {
        if !job.reads_claims() {
            if self.has_own() {
                context.warn(Warning::UnusedOwn);
            }
            return Ok(());
        }
        let parties: Vec<String> = graphs.iter().map(|graph| graph.name.clone()).collect();
        for (graph, party) in graphs.iter_mut().zip(&parties) {
            let picker = Picker { parties: &parties, party: Some(party) };
            let is_its = |file: &&InputFile| file.name.as_ref().is_none_or(|name| name == party);
            let mut claim = |id: &str| {
                graph
                    .add_own(id)
                    .map_err(|why| FileError::new(&format!("party {}", quoted(party)), why))
            };
            for file in self.own.iter().filter(is_its) {
                let list =
                    read_list(&file.origin, &self.layout.list(&picker, job, None)?, context)?;
                (0..list.ids.len()).try_for_each(|at| claim(list.ids.spelling(at)))?;
            }
            if let Some(column) = picker.pick("--own-column", &self.own_column, Column::from_str)? {
                let request = self.layout.list(&picker, job, Some(column))?;
                for file in self.vertices.iter().filter(is_its) {
                    // The reader marks the rows of any such column as sources.
                    let list = read_list(&file.origin, &request, &context.quiet())
                        .map_err(about_own_column)?;
                    let mut marked = (0..list.ids.len()).filter(|at| list.sources[*at]);
                    marked.try_for_each(|at| claim(list.ids.spelling(at)))?;
                }
            }
            graph.match_ids(job.ids).map_err(oblige_enclave::Error::from)?;
            if graph.own.is_empty() {
                context.warn(Warning::NoOwn { party: party.clone() });
            }
        }
        Ok(())
    }
}

fn about_own_column(error: Error) -> Error {
    let Error::File(message) = error else { return error };
    let text = message.worded(Wording::Flags);
    Error::File(Message::new(text.replace("--source-column", "--own-column")))
}

/// Warns of sources and own accounts that are in none of the party's edges.
pub(super) fn warn_of_idle_marks(graph: &Graph, context: &Context) {
    if graph.own.is_empty() && !graph.sources.contains(&true) {
        return;
    }
    let mut has_edge = vec![false; graph.ids.len()];
    graph.edges.as_flattened().iter().for_each(|end| has_edge[*end as usize] = true);
    let idle = |marks: &[bool]| {
        let mut idle = (0..marks.len()).filter(|at| marks[*at] && !has_edge[*at]);
        let first = graph.ids.spelling(idle.next()?).to_owned();
        Some((graph.name.clone(), 1 + idle.count() as u64, first))
    };
    if let Some((party, count, first)) = idle(&graph.sources) {
        context.warn(Warning::IdleSources { party, count, first });
    }
    if let Some((party, count, first)) = idle(&graph.own_marks()) {
        context.warn(Warning::IdleOwn { party, count, first });
    }
}
