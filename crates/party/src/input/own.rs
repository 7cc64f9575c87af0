//! Which of a party's vertices are its own accounts, and which of its marks can have no effect.

use oblige_jobfile::JobFacts;
use oblige_protocol::job::Job;
use oblige_tables::message;
use oblige_tables::read::{Labels, Need, Origin, Request, Role};

use super::per_party::Picker;
use super::reader::Reader;
use super::sink::Listed;
use super::{Input, InputFile, lacks_list, usage};
use crate::context::Context;
use crate::error::Error;
use crate::event::Warning;
use crate::graph::{Graph, GraphError};

impl Input {
    /// Whether any option marks own accounts.
    fn has_own(&self) -> bool {
        !(self.own.is_empty() && self.own_column.is_empty())
    }

    /// Without its list a party would get no results, and any other could claim its customers.
    pub(crate) fn check_owners(&self, job: &Job) -> Result<(), Error> {
        if job.reads_claims() && !self.has_own() {
            return Err(usage(message!(
                [own, own_column],
                "the job asks whose each account is; give {own} or {own_column}"
            )));
        }
        Ok(())
    }

    pub(super) fn check_own_column(&self) -> Result<(), Error> {
        if self.own_column.is_empty() {
            return Ok(());
        }
        if self.vertices.is_empty() {
            return Err(lacks_list("own-column", "vertices"));
        }
        let is_stream = |file: &&InputFile| match &file.origin {
            Origin::File(path) => path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir()),
            other => *other == Origin::Stdin,
        };
        match self.vertices.iter().find(is_stream) {
            Some(InputFile { origin, .. }) => Err(usage(message!([own_column, vertices], "{own_column} reads {vertices}").and(message!([own], " twice, and {origin} is a stream; save it as a file, or list the accounts with {own}")))),
            None => Ok(()),
        }
    }

    /// Each party's own accounts, if the job asks for them.
    pub(super) fn read_own(
        &self,
        parties: &[String],
        job: &Job,
        reader: &Reader,
    ) -> Result<Vec<Claims>, Error> {
        let context = reader.context;
        if !job.reads_claims() && self.has_own() {
            context.warn(Warning::UnusedOwn);
        }
        let read = |party: &String| {
            let (mut lists, picker) = (Vec::new(), Picker { parties, party: Some(party) });
            if !job.reads_claims() {
                return Ok(Claims(lists));
            }
            let is_its = |file: &&InputFile| file.name.as_ref().is_none_or(|name| name == party);
            for file in self.own.iter().filter(is_its) {
                let mut request = self.own_request(&picker, job)?;
                request.payments.labels = Labels::OfOwners;
                let mut list = reader.list(&file.origin, &request, Listed::Accounts)?;
                list.sources.fill(true);
                lists.push(list);
            }
            if let Some(column) = picker.column("own-column", &self.own_column)? {
                let mut request = self.own_request(&picker, job)?;
                request.want(Role::Flag, "own-column", Some(column), Need::IfChosen);
                for file in self.vertices.iter().filter(is_its) {
                    // How it is read is told when it is read for its vertices.
                    let quiet = Reader::new(Some(job), &context.quiet()).list(
                        &file.origin,
                        &request,
                        Listed::Accounts,
                    );
                    lists.push(quiet?);
                }
            }
            if !lists.iter().any(|list| list.sources.contains(&true)) {
                context.warn(Warning::NoOwn { party: party.clone() });
            }
            Ok(Claims(lists))
        };
        parties.iter().map(read).collect()
    }

    fn own_request(&self, of: &Picker, job: &Job) -> Result<Request, Error> {
        let mut request = self.layout.list(of, job)?;
        if job.is_over_payments() {
            let balance = of.column("balance", &self.layout.balance)?;
            request.want(Role::Sum, "balance", balance, Need::IfNamed);
            request.decimal = of.pick("decimal", &self.layout.decimal, str::parse)?;
        }
        Ok(request)
    }
}

/// Lists of IDs, in which the marks of sources stand for one party's own accounts.
pub(super) struct Claims(Vec<Graph>);

impl Claims {
    /// The graph's IDs must not have been matched yet.
    pub(super) fn add_to(self, graph: &mut Graph) -> Result<(), GraphError> {
        for list in self.0 {
            let mut marked = (0..list.ids.len()).filter(|at| list.sources[*at]);
            marked.try_for_each(|at| graph.add_own(list.ids.spelling(at)))?;
            for &(at, balance) in
                list.details.balances.iter().filter(|it| list.sources[it.0 as usize])
            {
                let account = graph.number(list.ids.spelling(at as usize))?;
                graph.details.balances.push((account, balance));
            }
        }
        Ok(())
    }
}

/// Warns of sources and own accounts that are in none of the party's edges.
pub(super) fn warn_of_idle_marks(graph: &Graph, job: &Job, context: &Context) {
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
    // A bank must claim its dormant accounts too, or others could invent payments for them.
    let are_dormant = |(.., count, _): &(_, u64, _)| {
        job.is_over_payments() && 2 * count <= graph.own.len() as u64
    };
    if let Some((party, count, first)) = idle(&graph.own_marks()).filter(|idle| !are_dormant(idle))
    {
        context.warn(Warning::IdleOwn { party, count, first });
    }
}
