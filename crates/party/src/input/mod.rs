//! Which files the parties bring, and reading them.

mod details;
mod edge_rows;
mod file;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod hygiene;
mod layout;
mod limits;
mod own;
mod per_party;
mod read;
mod reader;
mod reported;
mod reports;
mod settle;
mod sink;
#[cfg(test)]
mod tests;

use std::path::Path;

use oblige_jobfile::JobBuilder;
use oblige_protocol::job::Job;
use oblige_tables::read::{Origin, files_of};
use oblige_tables::{Message, message, quoted, write};

pub use self::file::InputFile;
pub use self::layout::Layout;
pub use self::per_party::PerParty;
pub(crate) use self::read::Owners;
pub(crate) use self::reader::read_list;
use crate::context::Context;
use crate::error::Error;
use crate::event::Warning;
use crate::graph::Graph;

/// The files of one party or of several, and how to read them.
///
/// ```
/// use oblige::app::{Context, Input, InputFile};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("north.csv");
/// std::fs::write(&path, "when,paid_by,paid_to\n2025-03-01,alice,bob\n")?;
/// let mut input = Input::new([InputFile::new(&path)]);
/// (input.layout.from, input.layout.to) = ("paid_by".into(), "paid_to".into());
/// input.source.push("alice".into());
///
/// let graphs = input.read(&oblige::Job::new("bfs")?, &Context::default())?;
/// assert_eq!(graphs[0].name(), "north");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Input {
    /// Edge lists. One that names no party is the party of its file's name, up to the first dot.
    pub edges: Vec<InputFile>,
    /// Lists of more vertices, such as those without edges.
    pub vertices: Vec<InputFile>,
    /// IDs to mark as sources, for each party that has them.
    pub source: Vec<String>,
    /// Lists of sources. The IDs in a party's own list become its vertices.
    pub sources: Vec<InputFile>,
    /// The column of the vertex files that is true or 1 for sources.
    pub source_column: PerParty,
    /// Lists of a party's own accounts, for a job that asks. The IDs become its vertices.
    pub own: Vec<InputFile>,
    /// The column of the vertex files that is true or 1 for own accounts.
    pub own_column: PerParty,
    /// The column of the source lists that grades their sources; 0 is no source. Without such
    /// lists, it and the next two are columns of the vertex files.
    pub source_weight: PerParty,
    /// The column of the source lists that says when `trace` starts from each.
    pub source_time: PerParty,
    /// The column of the source lists that has their cases.
    pub source_case: PerParty,
    /// Lists of vertices that pass nothing on in `trace`, `funds` or `chains`. The IDs in a party's own
    /// list become its vertices.
    pub stop: Vec<InputFile>,
    /// Lists of the payments that a party reports to `funds`: a reference, a case, and perhaps a part
    /// of the amount.
    pub cases_file: Vec<InputFile>,
    /// The column that splits the edge files into parties. A party that joins a job has none.
    pub party: Option<String>,
    /// How the files are laid out.
    pub layout: Layout,
}

impl Input {
    /// These edge lists, and nothing else.
    pub fn new(edges: impl IntoIterator<Item = InputFile>) -> Input {
        Input { edges: edges.into_iter().collect(), ..Input::default() }
    }

    /// Reads a graph for each party, as `job` needs it. The observer is told how each file was read.
    pub fn read(&self, job: &JobBuilder, context: &Context) -> Result<Vec<Graph>, Error> {
        let job = Job::try_from(job)?;
        context.run(|| self.read_as(&self.owners()?, &job, context))
    }

    /// Whose the files are, if they may be several parties'.
    pub(crate) fn owners(&self) -> Result<Owners<'static>, Error> {
        let Some(column) = &self.party else { return Ok(Owners::ByFile) };
        let invalid =
            |why| usage(message!([party], "{party}").and(format!(" {}: {why}", quoted(column))));
        column.parse().map(Owners::ByColumn).map_err(invalid)
    }

    /// Every file that is read, so that none is overwritten.
    pub(crate) fn origins(&self) -> Vec<Origin> {
        let files = self
            .edges
            .iter()
            .chain(&self.vertices)
            .chain(&self.sources)
            .chain(&self.own)
            .chain(&self.stop)
            .chain(&self.cases_file);
        files.flat_map(|file| files_of(&file.origin)).collect()
    }

    /// Whether any option marks sources.
    pub(crate) fn has_sources(&self) -> bool {
        !(self.source.is_empty()
            && self.sources.is_empty()
            && self.source_column.is_empty()
            && self.source_weight.is_empty())
    }
}

fn usage(message: impl Into<Message>) -> Error {
    Error::Usage(message.into())
}

fn warn(context: &Context, message: Message) {
    context.warn(Warning::Input(message));
}

/// The error for a column of a `list` that was not given.
fn lacks_list(column: &'static str, list: &'static str) -> Error {
    usage(
        Message::option(column)
            .and(" is a column of ")
            .and(Message::option(list))
            .and("; give that too"),
    )
}

/// Fails if writing to `path` would replace one of the files of `input`.
pub fn check_not_input(path: &Path, input: &Input) -> Result<(), Error> {
    Ok(write::check_replaceable(path, &input.origins())?)
}
