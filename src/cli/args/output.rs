//! The options that say where results go, and writing them there.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};
use oblige_enclave::job::Job;
use oblige_enclave::programs::Kind;
use oblige_party::graph::Graph;
use oblige_party::results::Results;
use oblige_party::table::read::{Content, Origin, Request};
use oblige_party::table::write::{Format, Listing, Role, Sheet, SortKey, Staged};
use oblige_party::table::{counted, printable, quoted, write};
use rayon::prelude::*;

use super::files::read_list;
use crate::cli::terminal::Terminal;
use crate::cli::{Failure, terminal};

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct Output {
    /// Write the results to this file instead of standard output
    #[arg(long, short, value_name = "FILE", value_hint = ValueHint::AnyPath)]
    out: Option<PathBuf>,
    /// The format of the results [default: by the file's extension, else csv]
    #[arg(long, ignore_case = true, value_parser = PossibleValuesParser::new(["csv", "parquet", "jsonl"]).try_map(|name| name.parse::<Format>()))]
    format: Option<Format>,
    /// Put each party's most notable rows first, by this column
    #[arg(long, value_name = "COL")]
    sort: Option<String>,
    /// Write only the IDs that this file lists
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    only: Option<PathBuf>,
    /// Write sizes, iterations and times to this file, as JSON
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    report: Option<PathBuf>,
}

/// Whose results a command writes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Audience {
    OneParty,
    /// Rows name their party, or each party gets a file in a folder.
    AllParties,
}

enum Place {
    Screen,
    Stdout,
    File(PathBuf),
    Folder(PathBuf),
}

/// Output options that were checked before the work began.
pub(crate) struct Destination<'a> {
    place: Place,
    format: Format,
    with_party: bool,
    columns: Vec<(&'a str, Role)>,
    sort: Option<(&'a str, SortKey)>,
    only: Option<Graph>,
    report: Option<&'a Path>,
    inputs: Vec<Origin>,
}

impl Output {
    /// Whether `path` is the file of `--out` or of `--report`.
    pub(crate) fn writes_to(&self, path: &Path) -> bool {
        self.out.iter().chain(&self.report).any(|file| write::is_same_file(file, path))
    }

    /// Finds whatever would keep the results from being written. No file in `inputs` will be
    /// replaced. `sources` says that the results get a `source` column.
    pub(crate) fn prepare<'a>(
        &'a self,
        job: &'a Job,
        audience: Audience,
        sources: bool,
        mut inputs: Vec<Origin>,
        terminal: &Terminal,
    ) -> Result<Destination<'a>, Failure> {
        terminal::clean_up_on_interrupt();
        let columns = job.algorithms.iter().map(|a| (a.column(), role(a.kind())));
        let columns: Vec<_> = columns.chain(sources.then_some(("source", Role::Flag))).collect();
        let (place, format) = self.place(audience)?;
        let sort = match (&self.sort, &place) {
            (Some(name), _) => Some(sort_key(name, job, &columns)?),
            (None, Place::Screen) => Some(sort_key(columns[0].0, job, &columns)?),
            (None, _) => None,
        };
        let only = self.only.clone().map(Origin::from);
        if only == Some(Origin::Stdin) && inputs.contains(&Origin::Stdin) {
            return Err(Failure::usage(
                "standard input can be read only once; use `-` for one file",
            ));
        }
        inputs.extend(only.clone());
        match &place {
            Place::File(path) => write::check_file(path, &inputs)?,
            Place::Folder(path) => write::check_folder(path)?,
            Place::Screen | Place::Stdout => {}
        }
        match (&self.report, &place) {
            (Some(report), Place::File(out) | Place::Folder(out))
                if write::is_same_file(report, out) =>
            {
                return Err(Failure::usage("--report and --out are one place; choose two"));
            }
            // The folder is made, and was checked, for the results.
            (Some(report), Place::Folder(out)) if report.parent() == Some(out) => {
                write::check_replaceable(report, &inputs)?;
            }
            (Some(report), _) => write::check_file(report, &inputs)?,
            (None, _) => {}
        }
        let request =
            Request { content: Content::List { id: None, flag: None }, ..Request::default() };
        let only = only.map(|origin| read_list(&origin, &request, terminal)).transpose()?;
        let (with_party, report) = (audience == Audience::AllParties, self.report.as_deref());
        Ok(Destination { place, format, with_party, columns, sort, only, report, inputs })
    }

    fn place(&self, audience: Audience) -> Result<(Place, Format), Failure> {
        let Some(path) = self.out.as_ref().filter(|path| path.as_os_str() != "-") else {
            return match (self.format, io::stdout().is_terminal()) {
                (None, true) => Ok((Place::Screen, Format::Csv)),
                (Some(Format::Parquet), true) => {
                    Err(Failure::usage("Parquet is not for a terminal; add --out"))
                }
                (format, _) => Ok((Place::Stdout, format.unwrap_or(Format::Csv))),
            };
        };
        let is_folder = path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/");
        let by_name = Format::of_path(path).filter(|_| !is_folder);
        let format = self.format.or(by_name).unwrap_or(Format::Csv);
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let misleading =
            ["xlsx", "xls", "json", "tsv", "gz", "zst"].iter().any(|e| extension == *e);
        if misleading && !is_folder && self.format.is_none() {
            let formats =
                "results are written as .csv, .parquet or .jsonl; use one, or set --format";
            Err(Failure::usage(format!("--out {}: {formats}", path.display())))
        } else if audience == Audience::AllParties && by_name.is_none() {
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
        Kind::Label => Role::Label,
        Kind::Distance => Role::Distance,
    }
}

/// `name` is a column's, or its algorithm's.
fn sort_key<'a>(
    name: &str,
    job: &Job,
    columns: &[(&'a str, Role)],
) -> Result<(&'a str, SortKey), Failure> {
    let by_column = columns.iter().position(|(column, _)| column.eq_ignore_ascii_case(name));
    match by_column.or_else(|| job.algorithms.iter().position(|a| a.name() == name)) {
        Some(at) => Ok((columns[at].0, SortKey::Column(at, columns[at].1))),
        None if name.eq_ignore_ascii_case("vertex") => Ok(("vertex", SortKey::Vertex)),
        None => {
            let names: Vec<&str> = columns.iter().map(|(column, _)| *column).collect();
            let (name, names) = (quoted(name), names.join(", "));
            Err(Failure::usage(format!("--sort {name}: no such column; use vertex, {names}")))
        }
    }
}

impl Destination<'_> {
    /// Checks the file that each party would get in a folder.
    pub(crate) fn check_parties<'a>(
        &self,
        parties: impl IntoIterator<Item = &'a str>,
    ) -> Result<(), Failure> {
        let Place::Folder(folder) = &self.place else { return Ok(()) };
        for party in parties {
            let path = folder.join(write::file_name(party, self.format.extension())?);
            write::check_replaceable(&path, &self.inputs)?;
            if self.report.is_some_and(|report| write::is_same_file(report, &path)) {
                return Err(Failure::usage(format!(
                    "--report is the file of party {}",
                    quoted(party)
                )));
            }
        }
        Ok(())
    }

    /// Writes each party's results. Files appear together, once all are whole.
    pub(crate) fn write(&self, results: &[Results], terminal: &Terminal) -> Result<(), Failure> {
        terminal.step("writing results");
        let listings = self.listings(results, terminal);
        let sheet =
            Sheet { columns: &self.columns, with_party: self.with_party, listings: &listings };
        let stage =
            |path: &Path, sheet: &Sheet| Staged::write(path, |file| sheet.write(self.format, file));
        let (path, files) = match &self.place {
            Place::Screen | Place::Stdout => return self.print(&sheet),
            Place::File(path) => (path, vec![stage(path, &sheet)?]),
            Place::Folder(folder) => {
                write::create_folder(folder)?;
                let own = |listings: &[Listing]| {
                    let name = write::file_name(listings[0].party, self.format.extension())?;
                    stage(
                        &folder.join(name),
                        &Sheet { columns: &self.columns, with_party: false, listings },
                    )
                };
                (folder, listings.par_chunks(1).map(own).collect::<Result<_, _>>()?)
            }
        };
        Staged::finish(files)?;
        terminal::clear();
        let rows = listings.iter().map(|listing| listing.len() as u64).sum();
        terminal.note(format!("wrote {} to {}", counted(rows, "row", "rows"), path.display()));
        Ok(())
    }

    /// Makes what `write` wrote for one party last through a crash. False if it was only shown.
    pub(crate) fn keep(&self) -> Result<bool, Failure> {
        if let Place::File(path) = &self.place {
            write::sync(path)?;
        }
        Ok(!matches!(self.place, Place::Screen))
    }

    /// Writes the file of `--report`, if one was asked for.
    pub(crate) fn write_report(&self, report: &impl serde::Serialize) -> Result<(), Failure> {
        self.report.map_or(Ok(()), |path| write_json(path, report))
    }

    fn listings<'a>(&self, results: &'a [Results], terminal: &Terminal) -> Vec<Listing<'a>> {
        let mut listings: Vec<Listing> = results.iter().map(Listing::of).collect();
        if let Some(only) = &self.only {
            let mut found = vec![false; only.ids.len()];
            listings.iter_mut().for_each(|listing| listing.keep(&only.ids, &mut found));
            if let Some(first) = found.iter().position(|found| !found) {
                let count =
                    counted(found.iter().filter(|found| !**found).count() as u64, "ID", "IDs");
                let first = quoted(only.ids.spelling(first));
                terminal
                    .warn(format!("--only lists {count} that the results lack, such as {first}"));
            }
        }
        if let Some((_, key)) = self.sort {
            listings.iter_mut().for_each(|listing| listing.sort(key));
        }
        if self.format == Format::Csv && !matches!(self.place, Place::Screen) {
            let formulas = listings.iter().filter_map(Listing::formulas);
            if let Some((first, count)) = formulas.reduce(|(first, a), (_, b)| (first, a + b)) {
                terminal.warn(format!(
                    "{} got a leading ' so that no spreadsheet runs it as a formula, such as {}; \
                     --format jsonl and parquet keep IDs as they are",
                    counted(count as u64, "ID", "IDs"),
                    quoted(first)
                ));
            }
        }
        listings
    }

    fn print(&self, sheet: &Sheet) -> Result<(), Failure> {
        terminal::clear();
        let mut stdout = io::stdout();
        let written = match (&self.place, self.sort) {
            (Place::Screen, Some((column, _))) => write::screen::write(sheet, column, &mut stdout),
            _ if stdout.is_terminal() => sheet.write(self.format, &mut Escaping(stdout)),
            _ => sheet.write(self.format, &mut stdout),
        };
        written.map_err(Failure::of_stdout)
    }
}

/// Writes `value` to `path` as JSON, whole or not at all.
pub(crate) fn write_json(path: &Path, value: &impl serde::Serialize) -> Result<(), Failure> {
    let text = serde_json::to_string_pretty(value)? + "\n";
    Ok(Staged::finish(vec![Staged::write(path, |file| file.write_all(text.as_bytes()))?])?)
}

/// Keeps IDs from sending commands to a terminal. It is given whole rows.
struct Escaping(io::Stdout);

impl Write for Escaping {
    fn write(&mut self, rows: &[u8]) -> io::Result<usize> {
        for line in String::from_utf8_lossy(rows).split_terminator('\n') {
            writeln!(self.0, "{}", printable(line))?;
        }
        Ok(rows.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
