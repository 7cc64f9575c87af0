//! Where results go, and checking those places before the work begins.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use oblige_jobfile::JobFacts;
use oblige_protocol::job::{Job, Kind};
use oblige_tables::read::{Encoding, Origin, Request};
use oblige_tables::write::Format;
use oblige_tables::{message, quoted, write};

use super::destination::{Audience, Destination, Place};
use crate::context::Context;
use crate::error::Error;
use crate::input::{InputFile, read_list};
use crate::listing::{Role, SortKey, money};

/// Where results are written, and how. The default writes nothing.
///
/// Files appear whole or not at all, and none replaces a file that the task reads.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Output {
    /// The file for the results. The path `-` is standard output, where a terminal gets a short
    /// table. In a rehearsal, a path without the extension of a format is a folder, with a file for
    /// each party. For `funds` and `chains`, one that ends in `.html` is a page for the case file.
    pub out: Option<PathBuf>,
    /// The format. At first, that of the file's extension, or else CSV.
    pub format: Option<Format>,
    /// The column by which each party's most notable rows come first.
    pub sort: Option<String>,
    /// A file that lists the only IDs to write.
    pub only: Option<PathBuf>,
    /// In place of `only`, for the Python package.
    #[doc(hidden)]
    pub only_table: Option<InputFile>,
    /// The file for the job's sizes, iterations and times, as JSON.
    pub report: Option<PathBuf>,
}

impl Output {
    /// Writes the results to this path, which is as for [`Output::out`].
    pub fn to(out: impl Into<PathBuf>) -> Output {
        Output { out: Some(out.into()), ..Output::default() }
    }

    /// Whether `path` is the file of the results or of the report.
    pub(super) fn writes_to(&self, path: &Path) -> bool {
        self.out.iter().chain(&self.report).any(|file| write::is_same_file(file, path))
    }

    /// Finds whatever would keep the results from being written. No file in `inputs` will be
    /// replaced. `sources` says that the results get a `source` column. `encoding` is that of `only`.
    pub(super) fn prepare<'a>(
        &'a self,
        job: &'a Job,
        audience: Audience,
        sources: bool,
        mut inputs: Vec<Origin>,
        encoding: Option<&'static Encoding>,
        context: &Context,
    ) -> Result<Destination<'a>, Error> {
        let columns = job.columns().map(|(heading, kind)| (heading, role(kind)));
        let columns: Vec<_> = columns.chain(sources.then_some(("source", Role::Flag))).collect();
        let (id_heading, columns) = job.followed().map_or(("vertex", columns), money::columns);
        let (place, format) = self.place(audience)?;
        let page = self.page(job)?;
        let held = columns.iter().rfind(|(_, role)| *role == Role::Amount);
        let sort = match (&self.sort, &place) {
            (Some(name), _) => Some(sort_key(name, job, id_heading, &columns)?),
            (None, Place::Screen) => {
                Some(sort_key(held.unwrap_or(&columns[0]).0, job, id_heading, &columns)?)
            }
            (None, _) => None,
        };
        let table = self.only_table.clone().map(|table| table.origin);
        let only = table.or(self.only.clone().map(Origin::from));
        if only == Some(Origin::Stdin) && inputs.contains(&Origin::Stdin) {
            return Err(Error::usage("standard input can be read only once; use `-` for one file"));
        }
        inputs.extend(only.clone());
        match &place {
            Place::File(path) => write::check_file(path, &inputs)?,
            Place::Folder(path) => write::check_folder(path)?,
            Place::Nowhere | Place::Screen | Place::Stdout => {}
        }
        match (&self.report, &place) {
            (Some(report), Place::File(out) | Place::Folder(out))
                if write::is_same_file(report, out) =>
            {
                return Err(Error::usage(message!(
                    [report, out],
                    "{report} and {out} are one place; choose two"
                )));
            }
            // The folder is made, and was checked, for the results.
            (Some(report), Place::Folder(out)) if report.parent() == Some(out) => {
                write::check_replaceable(report, &inputs)?;
            }
            (Some(report), _) => write::check_file(report, &inputs)?,
            (None, _) => {}
        }
        let mut request = Request::list(None);
        request.encoding = encoding;
        let only = only.map(|origin| read_list(&origin, &request, context)).transpose()?;
        let (with_party, report) = (audience == Audience::AllParties, self.report.as_deref());
        Ok(Destination { place, format, page, with_party, columns, sort, only, report, inputs })
    }

    fn is_page(&self) -> bool {
        let is_html = |path: &PathBuf| {
            let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
            (extension == "html" || extension == "htm") && !write::is_folder(path)
        };
        self.format.is_none() && self.out.as_ref().is_some_and(is_html)
    }

    /// The job, if its results are to be written as a page.
    fn page<'a>(&self, job: &'a Job) -> Result<Option<&'a Job>, Error> {
        let has_choice = self.sort.is_some() || self.only.is_some() || self.only_table.is_some();
        match (self.is_page(), job.is_over_payments()) {
            (true, false) => Err(Error::usage(message!(
                [out],
                "only funds and chains have a page of HTML; give {out} a file such as results.csv"
            ))),
            (true, true) if has_choice => Err(Error::usage(message!(
                [sort, only],
                "a page has all rows, in its own order; leave out {sort} and {only}"
            ))),
            (is_page, _) => Ok(is_page.then_some(job)),
        }
    }

    fn place(&self, audience: Audience) -> Result<(Place, Format), Error> {
        let Some(path) = &self.out else { return Ok((Place::Nowhere, Format::Csv)) };
        if path.as_os_str() == "-" {
            return match (self.format, io::stdout().is_terminal()) {
                (None, true) => Ok((Place::Screen, Format::Csv)),
                (Some(Format::Parquet | Format::Xlsx), true) => Err(Error::usage(message!(
                    [out],
                    "that format is not for a terminal; add {out}"
                ))),
                (format, _) => Ok((Place::Stdout, format.unwrap_or(Format::Csv))),
            };
        }
        let is_folder = write::is_folder(path);
        let by_name = Format::of_path(path).filter(|_| !is_folder);
        let format = self.format.or(by_name).unwrap_or(Format::Csv);
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let misleading = ["xls", "json", "tsv", "gz", "zst"].iter().any(|e| extension == *e);
        if misleading && !is_folder && self.format.is_none() {
            Err(Error::usage(message!(
                [out, format],
                "{out} {}: results are written as .csv, .parquet, .jsonl or .xlsx; use one, or \
                 set {format}",
                path.display()
            )))
        } else if audience == Audience::AllParties && by_name.is_none() && !self.is_page() {
            Ok((Place::Folder(path.clone()), format))
        } else {
            Ok((Place::File(path.clone()), format))
        }
    }
}

fn role(kind: Kind) -> Role {
    match kind {
        Kind::Score => Role::Score,
        Kind::Count => Role::Count,
        Kind::Hops => Role::Hops,
        Kind::Label => Role::Label,
        Kind::Distance => Role::Distance,
        Kind::Time => Role::Time,
        Kind::Case => Role::Text,
    }
}

/// `name` is a column's, or its step's.
fn sort_key<'a>(
    name: &str,
    job: &Job,
    id_heading: &'a str,
    columns: &[(&'a str, Role)],
) -> Result<(&'a str, SortKey), Error> {
    let by_column = columns.iter().position(|(column, _)| column.eq_ignore_ascii_case(name));
    let mut steps = job.steps.iter().flat_map(|step| step.columns().map(|_| step.name()));
    match by_column.or_else(|| steps.position(|step| step == name)) {
        Some(at) => Ok((columns[at].0, SortKey::Column(at, columns[at].1))),
        None if name.eq_ignore_ascii_case(id_heading) => Ok((id_heading, SortKey::Vertex)),
        None => {
            let names: Vec<&str> = columns.iter().map(|(column, _)| *column).collect();
            let (name, names) = (quoted(name), names.join(", "));
            Err(Error::usage(message!(
                [sort],
                "{sort} {name}: no such column; use {id_heading}, {names}"
            )))
        }
    }
}
