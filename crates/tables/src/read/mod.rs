//! Reads users' files. No row is dropped silently: it is read, or an error names it.

mod account;
mod cells;
mod columns;
mod foreign;
mod in_memory;
mod input;
mod limits;
mod marks;
mod meter;
mod money;
mod number;
mod parts;
mod payments;
mod pipeline;
mod request;
mod review;
mod row;
mod selection;
mod sink;
mod text;
mod times;
mod typed;
mod unread;
mod value;
mod workbook;

use std::cell::Cell;
use std::panic;
use std::sync::Once;

pub use self::account::Account;
use self::account::{Outcome, account};
use self::cells::Sign;
pub use self::cells::{LeftOut, Rows, WEIGHTS, Ways};
use self::columns::Columns;
use self::input::{Format, Input};
use self::limits::Watch;
pub use self::marks::{Entry, Side};
pub use self::meter::{Meter, Observer};
use self::parts::Part;
pub use self::parts::{files_of, is_pattern, series};
pub use self::payments::{Amounts, Keep, Labels, Payments, Sides, Zone};
pub use self::request::{Column, Delimiter, Encoding, InMemory, Need, Origin, Request, Role};
use self::selection::Selection;
pub use self::sink::{About, Block, Declared, Shape, Sink};
use self::unread::Unread;
use self::workbook::Workbook;
use super::error::{Fault, FileError};
use super::{Message, counted, message, quoted};

/// Reads a file, or the parts in a folder or of a pattern, into `sink`, on rayon's threads.
pub fn read(
    origin: &Origin,
    request: &Request,
    sink: &mut dyn Sink,
    meter: &Meter,
) -> Result<Account, FileError> {
    if let Origin::Memory(table) = origin {
        return table.read(request, sink, meter);
    }
    let name = origin.to_string();
    match parts::find(origin)? {
        None => account(&name, read_file(origin, request, sink, meter)?),
        Some(parts) => account(&name, vec![read_parts(parts, request, sink, meter)?]),
    }
}

fn read_parts(
    parts: Vec<Part>,
    request: &Request,
    sink: &mut dyn Sink,
    meter: &Meter,
) -> Result<Outcome, FileError> {
    let (mut whole, mut first, files) = (Outcome::default(), None, parts.len() as u64);
    for Part { path, partition } in parts {
        let (origin, request) = (Origin::File(path), Request { partition, ..request.clone() });
        for mut part in read_file(&origin, &request, sink, meter)? {
            whole.add(&mut part);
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
                        message!("its columns are not those of {first}; a folder or a pattern is for the \
                             parts of one table, so name other files one by one").and(Message::either(", as NAME=FILE", "")),
                    ));
                }
            }
        }
    }
    whole.how.insert(0, counted(files, "part", "parts"));
    Ok(whole)
}

fn read_file(
    origin: &Origin,
    request: &Request,
    sink: &mut dyn Sink,
    meter: &Meter,
) -> Result<Vec<Outcome>, FileError> {
    let mut input = Input::new(meter);
    let format = input.open(origin).map_err(|fault| fault.in_file(origin, "line"))?;
    read_format(&origin.to_string(), format, input, request, sink)
}

/// Reads a file's content that is in memory, as `read` would.
pub fn read_bytes(
    name: &str,
    bytes: Vec<u8>,
    request: &Request,
    sink: &mut dyn Sink,
) -> Result<Account, FileError> {
    let mut input = Input::new(&Meter::default());
    let format = input
        .open_stream(Box::new(std::io::Cursor::new(bytes)))
        .map_err(|fault| fault.in_file(name, "line"))?;
    account(name, read_format(name, format, input, request, sink)?)
}

fn read_format(
    name: &str,
    format: Format,
    input: Input,
    request: &Request,
    sink: &mut dyn Sink,
) -> Result<Vec<Outcome>, FileError> {
    let unit = if matches!(format, Format::Text(_)) { "line" } else { "row" };
    let mut read = |name: &str, table: Result<Table, Fault>| {
        let outcome = table.and_then(|mut table| {
            table.head.how.splice(..0, input.wrappers.iter().cloned());
            table.read(name, request, sink, Watch::new(&input.meter, true), unit)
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
            let mut outcomes = outcomes.map_err(|error| match warning.clone() {
                Some(warning) => FileError(error.0.and(" (").and(warning).and(")")),
                None => error,
            })?;
            outcomes[0]
                .account
                .warnings
                .extend(warning.map(|warning| message!("{name}: ").and(warning)));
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
    head: Head,
}

/// What a table's first rows or its schema show.
#[derive(Default)]
struct Head {
    /// The lines above the rows.
    lines: u64,
    /// The rows that the file says it has.
    rows: Option<u64>,
    /// The first row's line, and the number of rows below it if it turns out to be their count.
    count_line: Option<(u64, Vec<u64>)>,
    /// Whether a weight such as `1.234` is surely a fraction, if the other weights cannot tell.
    exact_points: Option<bool>,
    /// Only the signs of its amounts matter, and whether they are 0.
    needs_no_sizes: bool,
    unread: Vec<Unread>,
    kept_by: Option<Vec<Column>>,
    currency_column: String,
    about: About,
    /// The columns that are read, in words.
    columns: String,
    how: Vec<String>,
    warnings: Vec<Message>,
}

impl Head {
    /// Chooses among `columns`, and notes how.
    fn select(&mut self, mut columns: Columns, request: &Request) -> Result<Selection, Message> {
        self.warnings.extend(columns.set_row_numbers_aside(request));
        let mut selection = columns.select(request)?;
        self.warnings.append(&mut selection.warnings);
        self.needs_no_sizes = selection.has(Role::Amount) && !selection.money.are_needed;
        let time = selection.picks.iter().find(|pick| pick.role.is_time());
        let format = request.time_format.as_deref().zip(time);
        self.about.time_format =
            format.and_then(|(it, time)| times::written_format(it, time.columns.len()));
        self.unread.clone_from(&selection.unread);
        self.kept_by = Some(selection.keep.iter().map(|(_, keep)| keep.column.clone()).collect());
        let currency = selection.pick(Role::Currency).or(selection.pick(Role::Amount));
        self.currency_column = currency.map(|it| columns.shown(it.columns[0])).unwrap_or_default();
        self.columns = columns.describe(&selection);
        self.how.push(self.columns.clone());
        self.warnings.extend(columns.doubts(request, &selection));
        Ok(selection)
    }
}

impl Table {
    /// `unit` is what its lines are called.
    fn read(
        self,
        name: &str,
        request: &Request,
        sink: &mut dyn Sink,
        mut watch: Watch,
        unit: &str,
    ) -> Result<Outcome, Fault> {
        let Table { source, parser, mut head } = self;
        if matches!(parser, Parser::Records(_)) {
            watch.rows = limits::SLOW_ROWS;
        }
        watch.check(watch.rows, head.rows.unwrap_or(0))?;
        head.about.place = format!("{name}, {unit}");
        sink.start(&head.about)?;
        let ends = request.ends().len() as u64;
        let tally = pipeline::run(source, &parser, (head.lines, ends), sink, &watch)?;
        let entries = head.about.shape.declared.map(|declared| declared.entries);
        if let Some(entries) = entries.filter(|entries| *entries != tally.rows) {
            let rows = counted(tally.rows, "row", "rows");
            return Err(Fault::new(format!(
                "it has {rows} of entries but declares {entries}; copy the file again, or correct \
                 its sizes"
            )));
        }
        sink.finish(&head.about)?;
        let later =
            [review::signs(&tally, &head, unit)?, review::counts(&tally, &head, request, unit)];
        let warnings = head.warnings.into_iter().chain(later.concat());
        let warnings = warnings.map(|warning| message!("{name}: ").and(warning)).collect();
        let account = Account {
            summary: String::new(),
            warnings,
            rows: tally.rows,
            left_out: tally.left_out,
            kept_by: head.kept_by,
            currencies: tally.currencies,
            currency_column: head.currency_column,
            has_rough_amounts: tally.signs.first(Sign::RoughAmount).is_some(),
        };
        let unread = head.unread.into_iter().zip(tally.seen).collect();
        Ok(Outcome { account, how: head.how, columns: head.columns, unread })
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
