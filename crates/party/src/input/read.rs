//! Reads each party's files into its graph.

use std::collections::HashMap;

use oblige_protocol::job::{Job, MAX_PARTIES};
use oblige_tables::read::{Account, Column, Origin, Request};
use oblige_tables::{FileError, Message, counted, grouped, message, quoted, read};
use rayon::prelude::*;

use super::hygiene::{check_id, suspect_ids, suspect_spellings};
use super::own::{Claims, warn_of_idle_marks};
use super::per_party::{Picker, unknown_party};
use super::reader::{Reader, tell};
use super::settle::{check_currencies, settle};
use super::sink::{Listed, Parties, Target};
use super::{Input, InputFile, lacks_list, usage, warn};
use crate::context::Context;
use crate::details::Source;
use crate::error::Error;
use crate::event::Warning;
use crate::graph::{Graph, GraphError};

/// Whose files these are.
#[derive(Clone)]
pub(crate) enum Owners<'a> {
    /// All belong to the party with this name, as in `join`.
    One(&'a str),
    /// Each file is a party, or says whose it is.
    ByFile,
    /// This column of the edge files says whose each row is.
    ByColumn(Column),
}

/// One file of a party, how to read it, and what it lists unless it has edges.
type Task<'a> = (&'a Origin, Request, Option<Listed>);

impl Input {
    /// The parties' names, as far as they are known before reading.
    pub(crate) fn parties(&self, owners: &Owners) -> Result<Vec<String>, Error> {
        let mut parties: Vec<(String, &InputFile)> = Vec::new();
        for file @ InputFile { origin, .. } in &self.edges {
            let is_pattern = matches!(origin, Origin::File(path) if read::is_pattern(path));
            let name = match (owners, &file.name) {
                (Owners::One(own), Some(name)) if name != own => {
                    return Err(usage(unknown_party(name, &[own.to_string()])));
                }
                (Owners::ByColumn(_), Some(name)) => {
                    return Err(usage(message!(
                        [party],
                        "{name}={origin} names a party, but {party} takes the names from a column"
                    )));
                }
                (Owners::One(own), _) if parties.is_empty() => own.to_string(),
                (Owners::One(_) | Owners::ByColumn(_), _) => continue,
                (Owners::ByFile, None) if is_pattern => {
                    read::check_readable(origin)?;
                    let remedy = Message::either("write NAME=PATTERN", "name the party");
                    return Err(usage(
                        message!("{origin} is a pattern, whose files are one party's; ")
                            .and(remedy),
                    ));
                }
                (Owners::ByFile, _) => file.party(),
            };
            match parties.iter().find(|(other, _)| *other == name) {
                Some((_, InputFile { name: None, origin: first })) if file.name.is_none() => {
                    return Err(usage(
                        Message::from(format!(
                            "{first} and {origin} would both be the party {}; ",
                            quoted(&name)
                        ))
                        .and(Message::either("write NAME=FILE", "name their parties"))
                        .and(", with one name if they are one party's"),
                    ));
                }
                Some(_) => {}
                None if parties.len() == MAX_PARTIES => {
                    let limit = grouped(MAX_PARTIES as u64);
                    return Err(usage(
                        message!("a job has at most {limit} parties; give several files one party")
                            .and(Message::either(" with NAME=FILE", "")),
                    ));
                }
                None => parties.push((name, file)),
            }
        }
        Ok(parties.into_iter().map(|(name, _)| name).collect())
    }

    /// Reads the files of the party `name`, and says how.
    pub(crate) fn read_one(
        &self,
        name: &str,
        job: &Job,
        context: &Context,
    ) -> Result<Graph, Error> {
        Ok(self.read_as(&Owners::One(name), job, context)?.remove(0))
    }

    /// Reads all parties' files, and says how. The job's rule for IDs is applied.
    pub(crate) fn read_as(
        &self,
        owners: &Owners,
        job: &Job,
        context: &Context,
    ) -> Result<Vec<Graph>, Error> {
        let origins = self.origins();
        if self.edges.is_empty() {
            return Err(usage("there is no edge file; give at least one"));
        }
        if !self.source_column.is_empty() && self.vertices.is_empty() {
            return Err(lacks_list("source-column", "vertices"));
        }
        self.check_own_column()?;
        self.check_starts(job)?;
        if origins.iter().filter(|origin| **origin == Origin::Stdin).count() > 1 {
            return Err(usage("standard input can be read only once; use `-` for one file"));
        }
        let mut names = self.parties(owners)?;
        origins.iter().try_for_each(read::check_readable)?;
        if matches!(owners, Owners::ByFile) {
            self.warn_of_parts(context);
        }
        if !self.layout.weight.is_empty() && !self.layout.reads_amounts(job) {
            context.warn(Warning::UnusedWeight);
        }
        self.check_details(job, context)?;
        let reader = &Reader::new(Some(job), context);
        let mut graphs: Vec<Graph> = names.iter().map(Graph::new).collect();
        if let Owners::ByColumn(column) = owners {
            graphs = self.split(column, job, reader)?;
            names = graphs.iter().map(|graph| graph.name.clone()).collect();
        }
        self.check_list_owners(&names)?;
        let tasks = names.iter().map(|party| self.tasks(party, &names, owners, job));
        let tasks = tasks.collect::<Result<Vec<_>, _>>()?;
        let claims = self.read_own(&names, job, reader)?;
        let read_party = |((graph, tasks), claims): ((&mut Graph, Vec<Task>), Claims)| {
            let read = |(origin, request, listed): Task| {
                let Some(listed) = listed else {
                    let account = reader.read(origin, &request, Target::Edges(graph))?;
                    graph.bookings.add(origin, &account);
                    return Ok(account);
                };
                reader.read(origin, &request, Target::List(graph, listed))
            };
            let mut accounts = tasks.into_iter().map(read).collect::<Result<Vec<_>, _>>()?;
            let party = format!("party {}", quoted(&graph.name));
            claims.add_to(graph).map_err(|error| FileError::new(&party, advice(error)))?;
            let mut suspects = suspect_spellings(&graph.ids, job.ids);
            graph.match_ids(job.ids).map_err(|error| FileError::new(&party, advice(error)))?;
            suspects.extend(suspect_ids(&graph.ids));
            let suspects = suspects.into_iter().map(|text| message!("{party}: ").and(text));
            accounts.push(Account { warnings: suspects.collect(), ..Account::default() });
            check_currencies(graph.bookings.currencies.iter(), job)?;
            let settled = settle(graph, job)?.map(|note| format!("{party}: {note}"));
            Ok::<_, FileError>((accounts, settled))
        };
        // All are collected first, so that which error is shown does not depend on timing.
        let accounts: Vec<_> =
            graphs.par_iter_mut().zip(tasks).zip(claims).with_max_len(1).map(read_party).collect();
        for accounts in accounts {
            let (accounts, settled) = accounts?;
            accounts.iter().for_each(|account| tell(account, context));
            settled.into_iter().for_each(|note| context.note(note));
        }
        check_currencies(graphs.iter().flat_map(|graph| &graph.bookings.currencies), job)?;
        self.add_reports(&mut graphs, job, context)?;
        self.mark_common_sources(&mut graphs, owners, job, reader)?;
        if !matches!(owners, Owners::One(_)) {
            self.mark_common_stops(
                &mut graphs,
                &Picker { parties: &names, party: None },
                job,
                reader,
            )?;
        }
        reader.check_kept()?;
        graphs.iter().for_each(|graph| warn_of_idle_marks(graph, job, context));
        context.check_cancelled()?;
        Ok(graphs)
    }

    /// A shell turns `parts/*.csv` into many files, and each would be a party.
    fn warn_of_parts(&self, context: &Context) {
        let mut firsts = HashMap::new();
        for InputFile { origin, .. } in self.edges.iter().filter(|file| file.name.is_none()) {
            let Origin::File(path) = origin else { continue };
            let series = read::series(path).map(|series| (path.parent(), series));
            if let Some(first) = series.and_then(|series| firsts.insert(series, origin)) {
                let doubt = message!(
                    "{first} and {origin} are named like parts of one table, but each is a party; \
                     if they are one party's, give their folder, or "
                )
                .and(Message::either("NAME=PATTERN in quotes", "a pattern"));
                return warn(context, doubt);
            }
        }
    }

    fn split(&self, column: &Column, job: &Job, reader: &Reader) -> Result<Vec<Graph>, Error> {
        let context = reader.context;
        let request =
            self.layout.edges(&Picker { parties: &[], party: None }, job, Some(column))?;
        let mut parties = Parties::default();
        for InputFile { origin, .. } in &self.edges {
            let account = reader.read(origin, &request, Target::EdgesByParty(&mut parties))?;
            parties
                .graphs
                .iter_mut()
                .take(1)
                .for_each(|first| first.bookings.add(origin, &account));
            tell(&account, context);
        }
        context.note(format!(
            "column {column} names {}",
            counted(parties.graphs.len() as u64, "party", "parties")
        ));
        match parties.graphs.is_empty() {
            true => Err(Error::File(message!(
                [party],
                "{party} found no party, as there are no rows; check the files"
            ))),
            false => Ok(parties.graphs),
        }
    }

    fn check_list_owners(&self, parties: &[String]) -> Result<(), Error> {
        for (option, files) in [
            ("vertices", &self.vertices),
            ("sources", &self.sources),
            ("own", &self.own),
            ("stop", &self.stop),
            ("cases-file", &self.cases_file),
        ] {
            for InputFile { name, origin } in files {
                let problem = match name {
                    Some(name) if !parties.contains(name) => unknown_party(name, parties),
                    None if ["vertices", "own", "cases-file"].contains(&option)
                        && parties.len() > 1 =>
                    {
                        message!("there are several parties; say whose it is")
                            .and(Message::either(" with NAME=FILE", ""))
                    }
                    _ => continue,
                };
                return Err(usage(
                    Message::option(option).and(message!(" {origin}: ")).and(problem),
                ));
            }
        }
        Ok(())
    }

    fn tasks(
        &self,
        party: &str,
        parties: &[String],
        owners: &Owners,
        job: &Job,
    ) -> Result<Vec<Task<'_>>, Error> {
        let picker = Picker { parties, party: Some(party) };
        let named = |file: &&InputFile| file.name.as_deref() == Some(party);
        let alone = matches!(owners, Owners::One(_));
        let mut tasks: Vec<Task> = Vec::new();
        if !matches!(owners, Owners::ByColumn(_)) {
            let request = self.layout.edges(&picker, job, None)?;
            for file in self.edges.iter().filter(|file| alone || file.party() == party) {
                tasks.push((&file.origin, request.clone(), None));
            }
        }
        for file in self.vertices.iter().filter(|file| named(file) || file.name.is_none()) {
            tasks.push((&file.origin, self.vertex_request(&picker, job)?, Some(Listed::Vertices)));
        }
        for file in self.sources.iter().filter(|file| named(file) || alone) {
            let request = self.source_request(&picker, job)?;
            tasks.push((&file.origin, request, Some(Listed::Sources)));
        }
        for file in self.stop.iter().filter(|file| named(file) || alone) {
            tasks.push((&file.origin, self.stop_request(&picker, job)?, Some(Listed::Stops)));
        }
        Ok(tasks)
    }

    /// Gives the sources that are for no party in particular to each party that has the ID.
    fn mark_common_sources(
        &self,
        graphs: &mut [Graph],
        owners: &Owners,
        job: &Job,
        reader: &Reader,
    ) -> Result<(), Error> {
        let parties: Vec<String> = graphs.iter().map(|graph| graph.name.clone()).collect();
        let alone = matches!(owners, Owners::One(_));
        let mut mark = |id: &str, source: Source| {
            let own = graphs.iter_mut().filter_map(|graph| Some((graph.ids.find(id)?, graph)));
            own.fold(false, |_, (vertex, graph)| {
                graph.mark_source(vertex, source);
                true
            })
        };
        let (nobody, list) = match alone {
            true => ("your files have no such ID", " FILE`"),
            false => ("no party has this ID", " NAME=FILE`"),
        };
        let unknown = |source: Message| {
            let rule = job.ids;
            let remedy = message!(
                [ids],
                ": {nobody}; check its spelling (the job has {}), or add it as a vertex with ",
                ids.to(rule)
            );
            Error::File(
                source
                    .and(remedy)
                    .and(Message::either(&format!("`--sources{list}"), "a party's own sources=")),
            )
        };
        for id in &self.source {
            let refusal = |problem| FileError(message!([source], "{source}: ").and(problem));
            check_id(id, job.ids).map_err(refusal)?;
        }
        if let Some(id) = self.source.iter().find(|id| !mark(id, Source::default())) {
            return Err(unknown(message!([source], "{source} {}", quoted(id))));
        }
        for InputFile { origin, .. } in
            self.sources.iter().filter(|file| file.name.is_none() && !alone)
        {
            let all = &Picker { parties: &parties, party: None };
            let request = self.source_request(all, job)?;
            let list = reader.list(origin, &request, Listed::Sources)?;
            let mut rows = list
                .details
                .sources
                .iter()
                .map(|(at, row)| (list.ids.spelling(*at as usize), *row));
            if let Some((id, _)) = rows.find(|(id, source)| !mark(id, *source)) {
                return Err(unknown(format!("{origin}: source {}", quoted(id)).into()));
            }
        }
        Ok(())
    }
}

fn advice(error: GraphError) -> Message {
    let GraphError::NothingToMatch(id) = error else { return error.message() };
    let problem = format!("the ID {} has no letter or digit to be matched by", quoted(&id));
    message!([ids], "{problem}; use {} instead", ids.to("casefold"))
}
