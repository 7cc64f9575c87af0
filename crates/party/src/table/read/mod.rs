//! Reads users' files into graphs. No row is dropped silently: it is read, or an error names it.

mod cells;
mod columns;
mod details;
mod foreign;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod in_memory;
mod input;
mod limits;
mod meter;
mod names;
mod number;
mod parts;
mod pipeline;
mod request;
mod review;
mod selection;
mod sink;
mod text;
mod typed;
mod value;
mod workbook;

use std::cell::Cell;
use std::sync::Once;
use std::{fmt, panic};

use self::cells::Rows;
pub use self::in_memory::InMemory;
use self::input::{Format, Input};
pub use self::limits::JobLimits;
use self::limits::Watch;
pub use self::meter::Meter;
use self::parts::Part;
pub use self::parts::{files_of, is_pattern, series};
pub use self::request::{
    Column, Content, Delimiter, EdgeColumns, ListDetails, ListKind, Origin, Request,
};
use self::sink::Sink;
pub use self::sink::{Parties, Target};
use self::workbook::Workbook;
use super::error::{Fault, FileError};
use super::id_type::IdType;
use super::{counted, quoted};

/// How a file was read, for the user to check.
pub struct Account {
    /// One line.
    pub summary: String,
    pub warnings: Vec<String>,
}

/// Reads a file, or the parts in a folder or of a pattern, into `target`, on rayon's threads.
pub fn read(
    origin: &Origin,
    request: &Request,
    target: Target,
    meter: &Meter,
) -> Result<Account, FileError> {
    if let Origin::Memory(table) = origin {
        return table.read(request, target, meter);
    }
    let name = origin.to_string();
    match parts::find(origin)? {
        None => Ok(account(&name, read_file(origin, request, target, meter)?)),
        Some(parts) => Ok(account(&name, vec![read_parts(parts, request, target, meter)?])),
    }
}

fn read_parts(
    parts: Vec<Part>,
    request: &Request,
    mut target: Target,
    meter: &Meter,
) -> Result<Outcome, FileError> {
    let (mut whole, mut first, files) = (Outcome::default(), None, parts.len() as u64);
    for Part { path, partition } in parts {
        let (origin, request) = (Origin::File(path), Request { partition, ..request.clone() });
        for part in read_file(&origin, &request, target.again(), meter)? {
            whole.rows += part.rows;
            whole.warnings.extend(part.warnings);
            match &first {
                _ if part.columns.is_empty() => {}
                None => {
                    (first, whole.columns, whole.how) =
                        (Some(origin.clone()), part.columns, part.how)
                }
                Some(_) if part.columns == whole.columns => {}
                Some(first) => {
                    return Err(FileError::new(
                        origin,
                        format!(
                            "its columns are not those of {first}; a folder or a pattern is for the \
                         parts of one table, so name other files one by one, as NAME=FILE"
                        ),
                    ));
                }
            }
        }
    }
    whole.how.insert(0, counted(files, "part", "parts"));
    Ok(whole)
}

/// What came of reading one table: a file, or a sheet.
#[derive(Default)]
struct Outcome {
    rows: u64,
    how: Vec<String>,
    /// The columns that were read, by name or else by number. Empty if it has none.
    columns: String,
    warnings: Vec<String>,
}

fn account(name: &str, outcomes: Vec<Outcome>) -> Account {
    let summary = |outcome: &Outcome| match outcome.how.join("; ") {
        how if how.is_empty() => counted(outcome.rows, "row", "rows"),
        how => format!("{} ({how})", counted(outcome.rows, "row", "rows")),
    };
    let summaries: Vec<String> = outcomes.iter().map(summary).collect();
    let empty = outcomes.iter().all(|outcome| outcome.rows == 0);
    let warnings = outcomes.into_iter().flat_map(|outcome| outcome.warnings);
    let warnings = warnings.chain(empty.then(|| format!("{name}: it has no rows"))).collect();
    Account { summary: format!("{name}: {}", summaries.join(", ")), warnings }
}

fn read_file(
    origin: &Origin,
    request: &Request,
    target: Target,
    meter: &Meter,
) -> Result<Vec<Outcome>, FileError> {
    let mut input = Input::new(meter);
    let format = input.open(origin).map_err(|fault| fault.in_file(origin, "line"))?;
    read_format(&origin.to_string(), format, input, request, target)
}

fn read_format(
    name: &str,
    format: Format,
    input: Input,
    request: &Request,
    mut target: Target,
) -> Result<Vec<Outcome>, FileError> {
    let unit = if matches!(format, Format::Text(_)) { "line" } else { "row" };
    let mut read = |name: &str, table: Result<Table, Fault>| {
        let outcome = table.and_then(|mut table| {
            table.how.splice(..0, input.wrappers.iter().cloned());
            table.read(
                name,
                request,
                target.again(),
                Watch::new(&input.meter, true, request.limits),
                unit,
            )
        });
        outcome.map_err(|fault| fault.in_file(name, unit))
    };
    let table = match format {
        Format::Text(stream) => text::open(stream, request, false),
        Format::Parquet(file) => typed::open_parquet(file, request),
        Format::ArrowFile(file) => typed::open_arrow_file(file, request),
        Format::ArrowStream(stream) => {
            let meter = input.meter.clone();
            let most = move || limits::HELD.allows(meter.of_file());
            typed::open_arrow_stream(stream, most, request)
        }
        Format::Workbook(file) => {
            let in_file = |fault: Fault| fault.in_file(name, unit);
            let mut workbook = Workbook::open(file, &input.meter).map_err(in_file)?;
            let (sheets, warning) = workbook.choose(request).map_err(in_file)?;
            let sheet = |sheet: &String| match sheets.len() {
                1 => read(name, workbook.table(sheet, request)),
                _ => read(
                    &format!("{name}, sheet {}", quoted(sheet)),
                    workbook.table(sheet, request),
                ),
            };
            // The first sheet may be a cover, with the table on another.
            let outcomes = sheets.iter().map(sheet).collect::<Result<Vec<_>, _>>();
            let mut outcomes = outcomes.map_err(|error| error.with_note(warning.as_deref()))?;
            outcomes[0].warnings.extend(warning.map(|warning| format!("{name}: {warning}")));
            return Ok(outcomes);
        }
    };
    Ok(vec![read(name, table)?])
}

/// Fails as `read` would on a file that is missing or cannot be opened, but at once.
pub fn check_readable(origin: &Origin) -> Result<(), FileError> {
    let (Origin::File(path), None) = (origin, parts::find(origin)?) else { return Ok(()) };
    let opened = path.metadata().and_then(|metadata| match metadata.file_type() {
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
    Typed(typed::Chunks),
}

/// Makes rows of what a `Source` gives.
enum Parser {
    Delimited(text::Parser),
    Records(text::Records),
    Typed(typed::Converter),
}

impl Parser {
    /// Gives the length of the text that it read, which falls short if a quote is still open.
    fn parse(
        &self,
        text: &[u8],
        chunk: Option<typed::Chunk>,
        rows: &mut Rows,
    ) -> Result<usize, Fault> {
        match self {
            Parser::Delimited(parser) => parser.parse(text, rows),
            Parser::Records(records) => records.parse(text, rows),
            Parser::Typed(converter) => {
                chunk.map_or(Ok(()), |chunk| converter.convert(&chunk, rows)).map(|()| 0)
            }
        }
    }
}

/// A file whose layout is known and whose rows are still to be read.
struct Table {
    source: Source,
    parser: Parser,
    /// The lines above the rows.
    lines: u64,
    /// The rows that the file says it has.
    rows: Option<u64>,
    /// The first row's line, and the number of rows below it if it turns out to be their count.
    count_line: Option<(u64, Vec<u64>)>,
    /// Whether a weight such as `1.234` is surely a fraction, if the other weights cannot tell.
    exact_points: Option<bool>,
    shape: Shape,
    id_type: Option<IdType>,
    columns: String,
    how: Vec<String>,
    warnings: Vec<String>,
}

impl Table {
    fn new(source: Source, parser: Parser) -> Table {
        let (lines, rows, count_line, exact_points, shape, columns, how, warnings) =
            Default::default();
        Table {
            source,
            parser,
            lines,
            rows,
            count_line,
            exact_points,
            shape,
            id_type: None,
            columns,
            how,
            warnings,
        }
    }

    /// `unit` is what its lines are called.
    fn read(
        self,
        name: &str,
        request: &Request,
        target: Target,
        mut watch: Watch,
        unit: &str,
    ) -> Result<Outcome, Fault> {
        let Table { source, parser, lines, shape, columns, how, mut warnings, .. } = self;
        if matches!(parser, Parser::Records(_)) {
            watch.rows = limits::SLOW_ROWS;
        }
        watch.check(watch.rows, self.rows.unwrap_or(0))?;
        let undirected = matches!(&request.content, Content::Edges(edges) if edges.undirected);
        let known: Vec<usize> = target.graphs().iter().map(|graph| graph.ids.len()).collect();
        let are_stops = matches!(&request.content, Content::List { details, .. } if details.kind == ListKind::Stops);
        let mut sink = Sink { target, shape, undirected, are_stops };
        let before = sink.target.graphs().iter().map(|graph| &graph.details);
        let before: Vec<_> = before.map(|old| (old.times.len(), old.sources.len())).collect();
        sink.declare(1..=Declared::FREE_VERTICES)?;
        let tally = pipeline::run(source, &parser, lines, &mut sink, &mut watch)?;
        let rows = tally.ends / sink.target.ends();
        if let Some(Declared { entries, .. }) = shape.declared.filter(|sizes| sizes.entries != rows)
        {
            let problem = format!(
                "it has {} of entries but declares {entries}",
                counted(rows, "row", "rows")
            );
            return Err(Fault::new(problem + "; copy the file again, or correct its sizes"));
        }
        sink.declare(Declared::FREE_VERTICES + 1..=u64::MAX)?;
        sink.target.note_id_type(self.id_type.as_ref(), &known);
        let is_sheet = matches!(&parser, Parser::Delimited(text) if text.is_sheet());
        for (at, graph) in sink.target.graphs_mut().iter_mut().enumerate() {
            let (new, (times, sources)) =
                (&mut graph.details, before.get(at).copied().unwrap_or_default());
            new.time_format.clone_from(request.content.time_format());
            if is_sheet {
                details::midnights_as_dates(new.times[times..].iter_mut());
                details::midnights_as_dates(
                    new.sources[sources..].iter_mut().flat_map(|(_, source)| &mut source.time),
                );
            }
        }
        if let Some(job) = request.limits {
            review::new_ids(sink.target.graphs(), &known, job.ids)?;
        }
        warnings.extend(review::signs(&tally, self.exact_points, unit)?);
        warnings.extend(review::counts(&tally, rows, self.count_line, &request.content, unit));
        let warnings = warnings.iter().map(|warning| format!("{name}: {warning}")).collect();
        Ok(Outcome { rows, how, columns, warnings })
    }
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
