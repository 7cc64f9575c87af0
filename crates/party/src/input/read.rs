//! Reads each party's files into its graph.

use std::collections::HashMap;
use std::str::FromStr;

use oblige_enclave::job::{Job, MAX_PARTIES};
use rayon::prelude::*;

use super::hygiene::{check_id, suspect_ids, suspect_spellings};
use super::own::{Claims, warn_of_idle_marks};
use super::per_party::{Picker, unknown_party};
use super::sink::{GraphSink, Parties, Target};
use super::{Input, InputFile};
use crate::context::Context;
use crate::details::Source;
use crate::error::Error;
use crate::event::{Progress, Warning};
use crate::graph::Graph;
use crate::wording::{Message, Wording};
use oblige_tables::read::{Account, Column, ListKind, Meter, Observer, Origin, Request};
use oblige_tables::{FileError, counted, grouped, quoted, read};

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

/// One file of a party, and how to read it.
type Task<'a> = (&'a Origin, Request, for<'g> fn(&'g mut Graph) -> Target<'g>);

impl Input {
    /// The parties' names, as far as they are known before reading.
    pub(crate) fn parties(&self, owners: &Owners) -> Result<Vec<String>, Error> {
        let mut parties: Vec<(String, &InputFile)> = Vec::new();
        for file in &self.edges {
            let name = match (owners, &file.name) {
                (Owners::One(own), Some(name)) if name != own => {
                    return Err(Error::usage(unknown_party(name, &[own.to_string()])));
                }
                (Owners::ByColumn(_), Some(name)) => {
                    let message = "names a party, but --party takes the names from a column";
                    return Err(Error::usage(format!("{name}={} {message}", file.origin)));
                }
                (Owners::One(own), _) if parties.is_empty() => own.to_string(),
                (Owners::One(_) | Owners::ByColumn(_), _) => continue,
                (Owners::ByFile, None) if matches!(&file.origin, Origin::File(path) if read::is_pattern(path)) =>
                {
                    read::check_readable(&file.origin)?;
                    return Err(Error::Usage(Message::by_wording(|wording| {
                        let remedy = wording.choose("write NAME=PATTERN", "name the party");
                        format!(
                            "{} is a pattern, whose files are one party's; {remedy}",
                            file.origin
                        )
                    })));
                }
                (Owners::ByFile, _) => file.party(),
            };
            match parties.iter().find(|(other, _)| *other == name) {
                Some((_, first)) if first.name.is_none() && file.name.is_none() => {
                    return Err(Error::Usage(Message::by_wording(|wording| {
                        format!(
                            "{} and {} would both be the party {}; {}, with one name if they are one \
                         party's",
                            first.origin,
                            file.origin,
                            quoted(&name),
                            wording.choose("write NAME=FILE", "name their parties"),
                        )
                    })));
                }
                Some(_) => {}
                None if parties.len() == MAX_PARTIES => {
                    let limit = grouped(MAX_PARTIES as u64);
                    return Err(Error::Usage(Message::by_wording(|wording| {
                        format!(
                            "a job has at most {limit} parties; give several files one party{}",
                            wording.choose(" with NAME=FILE", "")
                        )
                    })));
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
            return Err(Error::usage("there is no edge file; give at least one"));
        }
        if !self.source_column.is_empty() && self.vertices.is_empty() {
            return Err(Error::usage("--source-column is a column of --vertices; give that too"));
        }
        self.check_own_column()?;
        if origins.iter().filter(|origin| **origin == Origin::Stdin).count() > 1 {
            return Err(Error::usage("standard input can be read only once; use `-` for one file"));
        }
        let mut names = self.parties(owners)?;
        origins.iter().try_for_each(read::check_readable)?;
        if matches!(owners, Owners::ByFile) {
            self.warn_of_parts(context);
        }
        if !self.layout.weight.is_empty() && !job.reads_weights() {
            context.warn(Warning::UnusedWeight);
        }
        self.check_details(job, context)?;
        let meter = Meter::start(context.clone());
        let mut graphs: Vec<Graph> = names.iter().map(Graph::new).collect();
        if let Owners::ByColumn(column) = owners {
            graphs = self.split(column, job, &meter, context)?;
            names = graphs.iter().map(|graph| graph.name.clone()).collect();
        }
        self.check_list_owners(&names)?;
        let tasks = names.iter().map(|party| self.tasks(party, &names, owners, job));
        let tasks = tasks.collect::<Result<Vec<_>, _>>()?;
        let claims = self.read_own(&names, job, context)?;
        let read_party = |((graph, tasks), claims): ((&mut Graph, Vec<Task>), Claims)| {
            let read = |(origin, request, target): Task| {
                read::read(origin, &request, &mut GraphSink::new(target(graph), Some(job)), &meter)
            };
            let mut accounts = tasks.into_iter().map(read).collect::<Result<Vec<_>, _>>()?;
            let party = format!("party {}", quoted(&graph.name));
            claims.add_to(graph).map_err(|error| FileError::new(&party, error))?;
            let mut suspects = suspect_spellings(&graph.ids, job.ids);
            graph.match_ids(job.ids).map_err(|error| FileError::new(&party, error))?;
            suspects.extend(suspect_ids(&graph.ids));
            let suspects = suspects.iter().map(|text| format!("{party}: {text}"));
            accounts.push(Account { summary: String::new(), warnings: suspects.collect() });
            Ok::<_, FileError>(accounts)
        };
        // All are collected first, so that which error is shown does not depend on timing.
        let accounts: Vec<_> =
            graphs.par_iter_mut().zip(tasks).zip(claims).with_max_len(1).map(read_party).collect();
        for accounts in accounts {
            accounts?.iter().for_each(|account| tell(account, context));
        }
        self.mark_common_sources(&mut graphs, owners, job, context)?;
        if !matches!(owners, Owners::One(_)) {
            self.mark_common_stops(
                &mut graphs,
                &Picker { parties: &names, party: None },
                job,
                context,
            )?;
        }
        graphs.iter().for_each(|graph| warn_of_idle_marks(graph, context));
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
                return context.warn(Warning::Input(Message::by_wording(|wording| {
                    format!(
                        "{first} and {origin} are named like parts of one table, but each is a \
                         party; if they are one party's, give their folder, or {}",
                        wording.choose("NAME=PATTERN in quotes", "a pattern")
                    )
                })));
            }
        }
    }

    fn split(
        &self,
        column: &Column,
        job: &Job,
        meter: &Meter,
        context: &Context,
    ) -> Result<Vec<Graph>, Error> {
        let request =
            self.layout.edges(&Picker { parties: &[], party: None }, job, Some(column))?;
        let mut parties = Parties::default();
        for InputFile { origin, .. } in &self.edges {
            tell(
                &read::read(
                    origin,
                    &request,
                    &mut GraphSink::new(Target::EdgesByParty(&mut parties), Some(job)),
                    meter,
                )?,
                context,
            );
        }
        context.note(format!(
            "column {column} names {}",
            counted(parties.graphs.len() as u64, "party", "parties")
        ));
        match parties.graphs.is_empty() {
            true => Err(Error::File(Message::new(
                "--party found no party, as there are no rows; check the files",
            ))),
            false => Ok(parties.graphs),
        }
    }

    fn check_list_owners(&self, parties: &[String]) -> Result<(), Error> {
        for (option, files) in [
            ("--vertices", &self.vertices),
            ("--sources", &self.sources),
            ("--own", &self.own),
            ("--stop", &self.stop),
        ] {
            for InputFile { name, origin } in files {
                let (problem, syntax) = match name {
                    Some(name) if !parties.contains(name) => (unknown_party(name, parties), ""),
                    None if ["--vertices", "--own"].contains(&option) && parties.len() > 1 => {
                        ("there are several parties; say whose it is".into(), " with NAME=FILE")
                    }
                    _ => continue,
                };
                return Err(Error::Usage(Message::by_wording(|wording| {
                    format!("{option} {origin}: {problem}{}", wording.choose(syntax, ""))
                })));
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
                tasks.push((&file.origin, request.clone(), |graph| Target::Edges(graph)));
            }
        }
        let list = |flag, kind| self.layout.list(&picker, flag, self.details(&picker, job, kind)?);
        let flag = picker.pick("--source-column", &self.source_column, Column::from_str)?;
        for file in self.vertices.iter().filter(|file| named(file) || file.name.is_none()) {
            let request = list(flag.clone(), ListKind::Vertices)?;
            tasks.push((&file.origin, request, |graph| Target::Vertices(graph)));
        }
        for file in self.sources.iter().filter(|file| named(file) || alone) {
            tasks.push((&file.origin, list(None, ListKind::Sources)?, |graph| {
                Target::Sources(graph)
            }));
        }
        for file in self.stop.iter().filter(|file| named(file) || alone) {
            tasks.push((&file.origin, list(None, ListKind::Stops)?, |graph| Target::Stops(graph)));
        }
        Ok(tasks)
    }

    /// Gives the sources that are for no party in particular to each party that has the ID.
    fn mark_common_sources(
        &self,
        graphs: &mut [Graph],
        owners: &Owners,
        job: &Job,
        context: &Context,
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
            true => ("your files have no such ID", "FILE"),
            false => ("no party has this ID", "NAME=FILE"),
        };
        let unknown = |source: String| {
            Error::File(Message::by_wording(|wording: Wording| {
                format!(
                    "{source}: {nobody}; check its spelling (the job has `--ids {}`), or add it as \
                     a vertex with {}",
                    job.ids,
                    wording.choose(&format!("`--sources {list}`"), "a party's own --sources")
                )
            }))
        };
        for id in &self.source {
            check_id(id, job.ids).map_err(|problem| FileError::new("--source", problem))?;
        }
        if let Some(id) = self.source.iter().find(|id| !mark(id, Source::default())) {
            return Err(unknown(format!("--source {}", quoted(id))));
        }
        for InputFile { origin, .. } in
            self.sources.iter().filter(|file| file.name.is_none() && !alone)
        {
            let all = &Picker { parties: &parties, party: None };
            let request =
                self.layout.list(all, None, self.details(all, job, ListKind::Sources)?)?;
            let (mut list, meter) = (Graph::new(""), Meter::start(context.clone()));
            tell(
                &read::read(
                    origin,
                    &request,
                    &mut GraphSink::new(Target::Sources(&mut list), Some(job)),
                    &meter,
                )?,
                context,
            );
            let mut rows = list
                .details
                .sources
                .iter()
                .map(|(at, row)| (list.ids.spelling(*at as usize), *row));
            if let Some((id, _)) = rows.find(|(id, source)| !mark(id, *source)) {
                return Err(unknown(format!("{origin}: source {}", quoted(id))));
            }
        }
        Ok(())
    }
}

/// Reads a list of IDs that belongs to no party, as a graph without edges.
pub(crate) fn read_list(
    origin: &Origin,
    request: &Request,
    job: Option<&Job>,
    context: &Context,
) -> Result<Graph, Error> {
    let mut list = Graph::new("");
    tell(
        &read::read(
            origin,
            request,
            &mut GraphSink::new(Target::Vertices(&mut list), job),
            &Meter::start(context.clone()),
        )?,
        context,
    );
    Ok(list)
}

impl Observer for Context {
    fn has_read(&self, bytes: u64) {
        self.progress(Progress::Reading { bytes });
    }

    fn is_cancelled(&self) -> bool {
        Context::is_cancelled(self)
    }
}

fn tell(account: &Account, context: &Context) {
    if !account.summary.is_empty() {
        context.note(format!("read {}", account.summary));
    }
    account.warnings.iter().for_each(|warning| context.warn(Warning::Input(Message::new(warning))));
}
