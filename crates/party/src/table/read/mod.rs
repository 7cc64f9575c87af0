//! Reads users' files into graphs. No row is dropped silently: it is read, or an error names it.

mod cells;
mod columns;
mod input;
mod meter;
mod names;
mod number;
mod parquet;
mod pipeline;
mod request;
mod sink;
mod text;
mod workbook;

use std::cell::Cell;
use std::sync::Once;
use std::{fmt, io, panic};

use self::cells::Sign;
use self::input::Input;
pub use self::meter::Meter;
use self::pipeline::Tally;
pub use self::request::{Column, Content, Delimiter, EdgeColumns, Origin, Request};
use self::sink::Sink;
pub use self::sink::{Parties, Target};
use super::error::{Fault, FileError};
use super::{counted, quoted};

/// How a file was read, for the user to check.
pub struct Account {
    /// One line.
    pub summary: String,
    pub warnings: Vec<String>,
}

/// Reads one file into `target`, on rayon's threads.
pub fn read(
    origin: &Origin,
    request: &Request,
    target: Target,
    meter: &Meter,
) -> Result<Account, FileError> {
    let input = input::open(origin, meter).map_err(|fault| fault.in_file(origin, "line"))?;
    let unit = if matches!(input, Input::Text(..)) { "line" } else { "row" };
    let account =
        open(input, request, meter).and_then(|table| table.read(request, target, unit, meter));
    let Account { summary, warnings } = account.map_err(|fault| fault.in_file(origin, unit))?;
    let warnings = warnings.iter().map(|warning| format!("{origin}: {warning}")).collect();
    Ok(Account { summary: format!("{origin}: {summary}"), warnings })
}

/// Fails as `read` would on a file that is missing or cannot be opened, but at once.
pub fn check_readable(origin: &Origin) -> Result<(), FileError> {
    let Origin::File(path) = origin else { return Ok(()) };
    let opened = path.metadata().and_then(|metadata| match metadata.file_type() {
        kind if kind.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        kind if kind.is_file() => std::fs::File::open(path).map(drop),
        // Opening a pipe and closing it again would end its writer.
        _ => Ok(()),
    });
    opened.map_err(|error| input::unreadable(error).in_file(origin, "line"))
}

/// What a format's banner says about its graph.
#[derive(Clone, Copy, Default)]
struct Shape {
    /// Each row is an edge in both directions.
    symmetric: bool,
    /// The two columns are separate sets of IDs.
    bipartite: bool,
    declared: Option<Declared>,
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match (self.symmetric, self.bipartite) {
            (true, _) => ", symmetric",
            (_, true) => ", bipartite with IDs left:N and right:N",
            _ => "",
        })
    }
}

/// The sizes of a Matrix Market file.
#[derive(Clone, Copy)]
struct Declared {
    sizes: [u64; 2],
    entries: u64,
}

impl Declared {
    /// How many vertices a file is believed to have before its entries bear it out.
    const FREE_VERTICES: u64 = 1 << 24;
}

enum Source {
    Text(text::Blocks),
    Parquet(parquet::Parquet),
}

/// A file whose layout is known and whose rows are still to be read.
struct Table {
    source: Source,
    /// For blocks that come as text.
    parser: Option<text::Parser>,
    /// The lines above the rows.
    lines: u64,
    shape: Shape,
    how: Vec<String>,
    warnings: Vec<String>,
}

fn open(input: Input, request: &Request, meter: &Meter) -> Result<Table, Fault> {
    let (mut table, container) = match input {
        Input::ParquetFile(file) => (parquet::open(file, request)?, None),
        Input::ParquetBytes(bytes) => (parquet::open(bytes, request)?, None),
        Input::Text(stream, name) => (text::open(stream, request, false)?, name.map(String::from)),
        Input::Workbook(file) => {
            let (name, csv) = workbook::first_sheet(file, request.decimal, meter)?;
            let (delimiter, encoding) = (Some(Delimiter::Byte(b',')), Some(encoding_rs::UTF_8));
            let request = Request { delimiter, encoding, ..request.clone() };
            let table = text::open(Box::new(io::Cursor::new(csv)), &request, true)?;
            (table, Some(format!("xlsx sheet {}", quoted(&name))))
        }
    };
    table.how.splice(..0, container);
    Ok(table)
}

impl Table {
    fn read(
        self,
        request: &Request,
        target: Target,
        unit: &str,
        meter: &Meter,
    ) -> Result<Account, Fault> {
        let Table { source, parser, lines, mut shape, how, mut warnings } = self;
        shape.symmetric &= matches!(&request.content, Content::Edges(edges) if !edges.undirected);
        let mut sink = Sink { target, shape };
        sink.declare(1..=Declared::FREE_VERTICES)?;
        let tally = pipeline::run(source, parser.as_ref(), lines, &mut sink, meter)?;
        let rows = tally.ends / request.content.ends().len() as u64;
        let mut summary = counted(rows, "row", "rows");
        if let Some(Declared { entries, .. }) = shape.declared.filter(|sizes| sizes.entries != rows)
        {
            let problem = format!("it has {summary} of entries but declares {entries}");
            return Err(Fault::new(problem + "; copy the file again, or correct its sizes"));
        }
        sink.declare(Declared::FREE_VERTICES + 1..=u64::MAX)?;
        warnings.extend(review(&tally, unit)?);
        if rows == 0 {
            warnings.push("it has no rows".into());
        }
        if !how.is_empty() {
            summary += &format!(" ({})", how.join("; "));
        }
        Ok(Account { summary, warnings })
    }
}

/// The warnings, or the fault, that follow from what was seen in all of a file.
fn review(tally: &Tally, unit: &str) -> Result<Vec<String>, Fault> {
    let first = |sign| tally.signs.first(sign);
    if let (Some(utf8), Some(other)) = (first(Sign::Utf8), first(Sign::Windows1252)) {
        let problem = format!("an ID here is not UTF-8, but one on {unit} {utf8} is");
        return Err(Fault::at(other, problem + "; name the file's encoding with --encoding"));
    }
    if let (Some(point), Some(comma)) = (first(Sign::DecimalPoint), first(Sign::DecimalComma)) {
        let problem = format!("the weight has a decimal comma, but that on {unit} {point} a point");
        return Err(Fault::at(comma, problem + "; write all in one way, or set --decimal"));
    }
    let warnings = [
        (
            Sign::Windows1252,
            "is not UTF-8, so IDs were read as Windows-1252; for another encoding, say --encoding",
        ),
        (
            Sign::UnevenRow,
            "is the first with another number of fields than the rest; check that its columns line up",
        ),
        (
            Sign::RowLikeComment,
            "was skipped as a comment but looks like a row; if it is one, put its first field in quotes",
        ),
    ];
    let warning = |(sign, text)| first(sign).map(|line| format!("{unit} {line} {text}"));
    Ok(warnings.into_iter().filter_map(warning).collect())
}

/// Runs a decoder of `format` that may panic on a damaged file, and makes that an error.
fn without_panic<T>(format: &str, decode: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    thread_local!(static DECODING: Cell<bool> = const { Cell::new(false) });
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !DECODING.get() {
                usual(info);
            }
        }));
    });
    DECODING.set(true);
    let result = panic::catch_unwind(panic::AssertUnwindSafe(decode));
    DECODING.set(false);
    result.unwrap_or_else(|_| {
        Err(Fault::new(format!("the {format} data is damaged; copy or export the file again")))
    })
}
