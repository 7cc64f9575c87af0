//! Writing results to places that were checked before.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use oblige_protocol::job::Job;
use oblige_tables::read::Origin;
use oblige_tables::write::{Format, Sheet, Staged};
use oblige_tables::{counted, message, printable, quoted, write};
use rayon::prelude::*;

use crate::context::Context;
use crate::error::Error;
use crate::event::{Progress, Warning};
use crate::graph::Graph;
use crate::listing::{self, Listing, Role, SortKey};
use crate::page::Page;
use crate::provenance::Provenance;
use crate::results::Results;

/// Whose results a task writes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Audience {
    OneParty,
    /// Rows name their party, or each party gets a file in a folder.
    AllParties,
}

pub(super) enum Place {
    Nowhere,
    Screen,
    Stdout,
    File(PathBuf),
    Folder(PathBuf),
}

/// Output options that were checked before the work began.
pub(super) struct Destination<'a> {
    pub(super) place: Place,
    pub(super) format: Format,
    /// The job, if the results are written as a page.
    pub(super) page: Option<&'a Job>,
    pub(super) with_party: bool,
    pub(super) columns: Vec<(&'a str, Role)>,
    pub(super) sort: Option<(&'a str, SortKey)>,
    pub(super) only: Option<Graph>,
    pub(super) report: Option<&'a Path>,
    pub(super) inputs: Vec<Origin>,
}

impl Destination<'_> {
    pub(super) fn is_nowhere(&self) -> bool {
        matches!(self.place, Place::Nowhere)
    }

    /// Checks the file that each party would get in a folder.
    pub(super) fn check_parties<'a>(
        &self,
        parties: impl IntoIterator<Item = &'a str>,
    ) -> Result<(), Error> {
        let Place::Folder(folder) = &self.place else { return Ok(()) };
        for party in parties {
            let path = folder.join(write::file_name(party, self.format.extension())?);
            write::check_replaceable(&path, &self.inputs)?;
            if self.report.is_some_and(|report| write::is_same_file(report, &path)) {
                return Err(Error::usage(message!(
                    [report],
                    "{report} is the file of party {}",
                    quoted(party)
                )));
            }
        }
        Ok(())
    }

    /// Writes each party's results. Files appear together, once all are whole.
    pub(super) fn write(
        &self,
        results: &[Results],
        provenance: Option<&Provenance>,
        context: &Context,
    ) -> Result<(), Error> {
        if self.is_nowhere() {
            context.progress(Progress::Done);
            return Ok(());
        }
        context.progress(Progress::Writing);
        let listings = self.listings(results, context);
        let sheet = listing::sheet(&listings, &self.columns, self.with_party, provenance);
        let stage =
            |path: &Path, sheet: &Sheet| Staged::write(path, |file| sheet.write(self.format, file));
        let (path, files) = match &self.place {
            Place::Nowhere | Place::Screen | Place::Stdout => {
                context.progress(Progress::Done);
                return self.print(&sheet);
            }
            Place::File(path) if let Some(job) = self.page => {
                let page = Page { job, parties: results, provenance }.to_string();
                (path, vec![Staged::write(path, |file| file.write_all(page.as_bytes()))?])
            }
            Place::File(path) => (path, vec![stage(path, &sheet)?]),
            Place::Folder(folder) => {
                write::create_folder(folder)?;
                let own = |listings: &[Listing]| {
                    let name = write::file_name(listings[0].party, self.format.extension())?;
                    stage(
                        &folder.join(name),
                        &listing::sheet(listings, &self.columns, false, provenance),
                    )
                };
                (folder, listings.par_chunks(1).map(own).collect::<Result<_, _>>()?)
            }
        };
        context.check_cancelled()?;
        Staged::finish(files)?;
        context.progress(Progress::Done);
        let rows = listings.iter().map(|listing| listing.len() as u64).sum();
        context.note(format!("wrote {} to {}", counted(rows, "row", "rows"), path.display()));
        Ok(())
    }

    /// Makes one party's results and report last through a crash. False if nothing keeps them.
    pub(super) fn make_durable(&self) -> Result<bool, Error> {
        self.report.map_or(Ok(()), write::sync)?;
        match &self.place {
            Place::File(path) => {
                write::sync(path).map(|()| !is_device(path.metadata())).map_err(Error::from)
            }
            Place::Stdout => stdout_keeps().map_err(Error::Stdout),
            _ => Ok(false),
        }
    }

    /// Writes the report whole or not at all, if one was asked for.
    pub(super) fn write_report(&self, json: &str) -> Result<(), Error> {
        let Some(path) = self.report else { return Ok(()) };
        let file = Staged::write(path, |file| file.write_all(json.as_bytes()))?;
        Ok(Staged::finish(vec![file])?)
    }

    /// Each party's results, with the rows and columns that its file would have.
    pub(super) fn record_batches(
        &self,
        results: &[Results],
        context: &Context,
    ) -> Vec<RecordBatch> {
        let listings = self.listings(results, context);
        listings.par_iter().map(Listing::record_batch).collect()
    }

    fn listings<'a>(&'a self, results: &'a [Results], context: &Context) -> Vec<Listing<'a>> {
        let mut listings: Vec<Listing> =
            results.iter().map(|own| Listing::of(own, &self.columns)).collect();
        if let Some(only) = &self.only {
            let mut found = vec![false; only.ids.len()];
            listings.iter_mut().for_each(|listing| listing.keep(&only.ids, &mut found));
            if let Some(first) = found.iter().position(|found| !found) {
                let count = found.iter().filter(|found| !**found).count() as u64;
                context.warn(Warning::UnknownIds { count, first: only.ids.spelling(first).into() });
            }
        }
        if let Some((_, key)) = self.sort {
            listings.iter_mut().for_each(|listing| listing.sort(key));
        }
        if self.format == Format::Csv
            && self.page.is_none()
            && !matches!(self.place, Place::Screen | Place::Nowhere)
        {
            let formulas = listings.iter().filter_map(Listing::formulas);
            if let Some((first, count)) = formulas.reduce(|(first, a), (_, b)| (first, a + b)) {
                context.warn(Warning::Formulas { count: count as u64, first: first.into() });
            }
        }
        listings
    }

    fn print(&self, sheet: &Sheet) -> Result<(), Error> {
        let mut stdout = io::stdout();
        let written = match (&self.place, self.sort) {
            (Place::Screen, Some((column, _))) => write::screen::write(sheet, column, &mut stdout),
            _ if stdout.is_terminal() => sheet.write(self.format, &mut Escaping(stdout)),
            _ => sheet.write(self.format, &mut stdout),
        };
        written.map_err(Error::Stdout)
    }
}

/// A device, such as a terminal or `/dev/null`, keeps nothing. Whoever reads a pipe to its end may.
fn is_device(file: io::Result<std::fs::Metadata>) -> bool {
    #[cfg(unix)]
    return file
        .is_ok_and(|file| std::os::unix::fs::FileTypeExt::is_char_device(&file.file_type()));
    #[cfg(not(unix))]
    file.is_err()
}

/// If standard output is a file, this waits until that is on the disk.
fn stdout_keeps() -> io::Result<bool> {
    #[cfg(not(windows))]
    let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    let file = std::fs::File::from(handle?);
    io::stdout().flush()?;
    match file.metadata() {
        Ok(found) if found.is_file() => file.sync_all().map(|()| true),
        found => Ok(!is_device(found) && !file.is_terminal()),
    }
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
