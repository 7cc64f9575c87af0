//! The options that name parties' files, and reading them.

use std::str::FromStr;

use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::{Args, ValueHint};
use oblige_enclave::job::{Job, MAX_PARTIES};
use oblige_party::graph::Graph;
use oblige_party::table::read::{Account, Column, Meter, Origin, Parties, Request, Target};
use oblige_party::table::{FileError, counted, grouped, quoted, read, suspect_ids};
use rayon::prelude::*;

use super::layout::Layout;
use super::named::{NamedFile, Picker, unknown_party};
use crate::cli::Failure;
use crate::cli::terminal::Terminal;

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub(crate) struct Files {
    /// Edge lists: text, Parquet, xlsx, Matrix Market or KONECT; `-` is standard input
    #[arg(required = true, value_name = "EDGES", value_parser = named_file(), value_hint = ValueHint::FilePath, help_heading = None)]
    edges: Vec<NamedFile>,
    /// More vertices, such as those without edges
    #[arg(long, value_name = "[NAME=]FILE", value_parser = named_file(), value_hint = ValueHint::FilePath)]
    vertices: Vec<NamedFile>,
    /// Mark a vertex as a source; repeat it for several
    #[arg(long, value_name = "ID", allow_negative_numbers = true)]
    source: Vec<String>,
    /// A list of sources. IDs in a party's own list become its vertices
    #[arg(long, value_name = "[NAME=]FILE", value_parser = named_file(), value_hint = ValueHint::FilePath)]
    sources: Vec<NamedFile>,
    /// Sources are the rows of the vertex file where this column is true or 1
    #[arg(long, value_name = "[NAME=]COL", requires = "vertices")]
    source_column: Vec<String>,
    #[command(flatten)]
    layout: Layout,
}

fn named_file() -> impl TypedValueParser<Value = NamedFile> {
    OsStringValueParser::new().map(|text| NamedFile::from(text.as_os_str()))
}

/// Whose files these are.
#[derive(Clone, Copy)]
pub(crate) enum Owners<'a> {
    /// All belong to the party with this name, as in `join`.
    One(&'a str),
    /// Each file is a party, or says whose it is.
    ByFile,
    /// This column of the edge files says whose each row is.
    ByColumn(&'a Column),
}

/// One file of a party, and how to read it.
type Task<'a> = (&'a Origin, Request, for<'g> fn(&'g mut Graph) -> Target<'g>);

impl Files {
    /// Adds an edge file before the others.
    pub(crate) fn prepend(&mut self, file: &std::ffi::OsStr) {
        self.edges.insert(0, file.into());
    }

    pub(crate) fn has_edges(&self) -> bool {
        !self.edges.is_empty()
    }

    /// Every file that is read, so that none is overwritten.
    pub(crate) fn origins(&self) -> Vec<Origin> {
        let files = self.edges.iter().chain(&self.vertices).chain(&self.sources);
        files.map(|file| file.origin.clone()).collect()
    }

    /// Whether any option marks sources.
    pub(crate) fn has_sources(&self) -> bool {
        !(self.source.is_empty() && self.sources.is_empty() && self.source_column.is_empty())
    }

    /// The parties' names, as far as they are known before reading.
    pub(crate) fn parties(&self, owners: Owners) -> Result<Vec<String>, Failure> {
        let mut parties: Vec<(String, &NamedFile)> = Vec::new();
        for file in &self.edges {
            let name = match (owners, &file.name) {
                (Owners::One(own), Some(name)) if name != own => {
                    return Err(Failure::usage(unknown_party(name, &[own.into()])));
                }
                (Owners::ByColumn(_), Some(name)) => {
                    let message = "names a party, but --party takes the names from a column";
                    return Err(Failure::usage(format!("{name}={} {message}", file.origin)));
                }
                (Owners::One(own), _) if parties.is_empty() => own.into(),
                (Owners::One(_) | Owners::ByColumn(_), _) => continue,
                (Owners::ByFile, _) => file.party(),
            };
            match parties.iter().find(|(other, _)| *other == name) {
                Some((_, first)) if first.name.is_none() && file.name.is_none() => {
                    return Err(Failure::usage(format!(
                        "{} and {} would both be the party {}; write NAME=FILE, with one name if \
                         they are one party's",
                        first.origin,
                        file.origin,
                        quoted(&name)
                    )));
                }
                Some(_) => {}
                None if parties.len() == MAX_PARTIES => {
                    let limit = grouped(MAX_PARTIES as u64);
                    let remedy = "give several files one party with NAME=FILE";
                    return Err(Failure::usage(format!(
                        "a job has at most {limit} parties; {remedy}"
                    )));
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
        terminal: &Terminal,
    ) -> Result<Graph, Failure> {
        Ok(self.read(Owners::One(name), job, terminal)?.remove(0))
    }

    /// Reads all parties' files, and says how. The job's rule for IDs is applied.
    pub(crate) fn read(
        &self,
        owners: Owners,
        job: &Job,
        terminal: &Terminal,
    ) -> Result<Vec<Graph>, Failure> {
        let (origins, meter) = (self.origins(), Meter::default());
        if origins.iter().filter(|origin| **origin == Origin::Stdin).count() > 1 {
            return Err(Failure::usage(
                "standard input can be read only once; use `-` for one file",
            ));
        }
        let mut names = self.parties(owners)?;
        origins.iter().try_for_each(read::check_readable)?;
        if !self.layout.weight.is_empty() && !job.reads_weights() {
            terminal
                .warn("--weight only selects a column, and this job reads none; add --weighted");
        }
        terminal.metered_step("reading", &meter);
        let mut graphs: Vec<Graph> = names.iter().map(Graph::new).collect();
        if let Owners::ByColumn(column) = owners {
            graphs = self.split(column, job, &meter, terminal)?;
            names = graphs.iter().map(|graph| graph.name.clone()).collect();
        }
        self.check_list_owners(&names)?;
        let tasks = names.iter().map(|party| self.tasks(party, &names, owners, job));
        let tasks = tasks.collect::<Result<Vec<_>, _>>()?;
        let read_party = |(graph, tasks): (&mut Graph, Vec<Task>)| {
            let read = |(origin, request, target): Task| {
                read::read(origin, &request, target(graph), &meter)
            };
            let mut accounts = tasks.into_iter().map(read).collect::<Result<Vec<_>, _>>()?;
            let party = format!("party {}", quoted(&graph.name));
            graph.match_ids(job.ids).map_err(|error| FileError::new(&party, error))?;
            let suspects =
                suspect_ids(&graph.ids).into_iter().map(|text| format!("{party}: {text}"));
            accounts.push(Account { summary: String::new(), warnings: suspects.collect() });
            Ok::<_, FileError>(accounts)
        };
        // All are collected first, so that which error is shown does not depend on timing.
        let accounts: Vec<_> =
            graphs.par_iter_mut().zip(tasks).with_max_len(1).map(read_party).collect();
        for accounts in accounts {
            accounts?.iter().for_each(|account| tell(account, terminal));
        }
        self.mark_common_sources(&mut graphs, owners, job, terminal)?;
        Ok(graphs)
    }

    fn split(
        &self,
        column: &Column,
        job: &Job,
        meter: &Meter,
        terminal: &Terminal,
    ) -> Result<Vec<Graph>, Failure> {
        let request =
            self.layout.edges(&Picker { parties: &[], party: None }, job, Some(column))?;
        let mut parties = Parties::default();
        for NamedFile { origin, .. } in &self.edges {
            tell(
                &read::read(origin, &request, Target::EdgesByParty(&mut parties), meter)?,
                terminal,
            );
        }
        terminal.note(format!(
            "column {column} names {}",
            counted(parties.graphs.len() as u64, "party", "parties")
        ));
        match parties.graphs.is_empty() {
            true => Err(Failure::failed(
                "--party found no party, as there are no rows; check the files",
            )),
            false => Ok(parties.graphs),
        }
    }

    fn check_list_owners(&self, parties: &[String]) -> Result<(), Failure> {
        for (option, files) in [("--vertices", &self.vertices), ("--sources", &self.sources)] {
            for NamedFile { name, origin } in files {
                let problem = match name {
                    Some(name) if !parties.contains(name) => unknown_party(name, parties),
                    None if option == "--vertices" && parties.len() > 1 => {
                        "there are several parties; say whose it is with NAME=FILE".into()
                    }
                    _ => continue,
                };
                return Err(Failure::usage(format!("{option} {origin}: {problem}")));
            }
        }
        Ok(())
    }

    fn tasks(
        &self,
        party: &str,
        parties: &[String],
        owners: Owners,
        job: &Job,
    ) -> Result<Vec<Task<'_>>, Failure> {
        let picker = Picker { parties, party: Some(party) };
        let named = |file: &&NamedFile| file.name.as_deref() == Some(party);
        let alone = matches!(owners, Owners::One(_));
        let mut tasks: Vec<Task> = Vec::new();
        if !matches!(owners, Owners::ByColumn(_)) {
            let request = self.layout.edges(&picker, job, None)?;
            for file in self.edges.iter().filter(|file| alone || file.party() == party) {
                tasks.push((&file.origin, request.clone(), |graph| Target::Edges(graph)));
            }
        }
        let flag = picker.pick("--source-column", &self.source_column, Column::from_str)?;
        for file in self.vertices.iter().filter(|file| named(file) || file.name.is_none()) {
            let request = self.layout.list(&picker, flag.clone())?;
            tasks.push((&file.origin, request, |graph| Target::Vertices(graph)));
        }
        for file in self.sources.iter().filter(|file| named(file) || alone) {
            tasks.push((&file.origin, self.layout.list(&picker, None)?, |graph| {
                Target::Sources(graph)
            }));
        }
        Ok(tasks)
    }

    /// Gives the sources that are for no party in particular to each party that has the ID.
    fn mark_common_sources(
        &self,
        graphs: &mut [Graph],
        owners: Owners,
        job: &Job,
        terminal: &Terminal,
    ) -> Result<(), Failure> {
        let parties: Vec<String> = graphs.iter().map(|graph| graph.name.clone()).collect();
        let alone = matches!(owners, Owners::One(_));
        let mut mark = |id: &str| {
            let own =
                graphs.iter_mut().filter_map(|g| Some(&mut g.sources[g.ids.find(id)? as usize]));
            own.fold(false, |_, source| {
                *source = true;
                true
            })
        };
        let (nobody, list) = match alone {
            true => ("your files have no such ID", "FILE"),
            false => ("no party has this ID", "NAME=FILE"),
        };
        let remedy = format!(
            "check its spelling (the job has `--ids {}`), or add it as a vertex with `--sources {list}`",
            job.ids
        );
        if let Some(id) = self.source.iter().find(|id| !mark(id)) {
            return Err(Failure::failed(format!("--source {}: {nobody}; {remedy}", quoted(id))));
        }
        for NamedFile { origin, .. } in
            self.sources.iter().filter(|file| file.name.is_none() && !alone)
        {
            let request = self.layout.list(&Picker { parties: &parties, party: None }, None)?;
            let list = read_list(origin, &request, terminal)?;
            if let Some(id) = (0..list.ids.len()).map(|i| list.ids.spelling(i)).find(|id| !mark(id))
            {
                return Err(Failure::failed(format!(
                    "{origin}: source {}: {nobody}; {remedy}",
                    quoted(id)
                )));
            }
        }
        Ok(())
    }
}

/// Reads a list of IDs that belongs to no party, as a graph without edges.
pub(super) fn read_list(
    origin: &Origin,
    request: &Request,
    terminal: &Terminal,
) -> Result<Graph, Failure> {
    let mut list = Graph::new("");
    tell(&read::read(origin, request, Target::Vertices(&mut list), &Meter::default())?, terminal);
    Ok(list)
}

fn tell(account: &Account, terminal: &Terminal) {
    if !account.summary.is_empty() {
        terminal.note(format!("read {}", account.summary));
    }
    account.warnings.iter().for_each(|warning| terminal.warn(warning));
}
