//! Delimited text: works out a file's layout from its first lines, then hands out blocks.

mod banner;
mod blocks;
mod encoding;
mod header;
mod parser;
mod sample;
mod scanner;

use self::banner::Banner;
pub(super) use self::blocks::Blocks;
pub(super) use self::parser::Parser;
pub(super) use self::sample::unclosed;
use self::sample::{Row, Sample};
use self::scanner::Scanner;
use super::cells::Style;
use super::columns::Columns;
use super::selection::{Role, Selection};
use super::input::{Stream, peek};
use super::number::{self, Reading, is_number};
use super::request::{Content, DecimalMark, Delimiter, Request};
use super::{Shape, Source, Table, foreign, names};
use crate::table::error::Fault;
use crate::table::{MAX_LINE_BYTES, counted};

/// Opens delimited text. `from_workbook` says that it is a sheet, written out as CSV.
pub(super) fn open(stream: Stream, request: &Request, from_workbook: bool) -> Result<Table, Fault> {
    let (stream, encoding) = encoding::to_utf8(stream, request.encoding)?;
    let (start, stream) = peek(stream)?;
    if !from_workbook {
        foreign::refuse_document(&start)?;
        if start.trim_ascii_start().starts_with(b"{\"") { return Err(foreign::json()); }
    }
    let mut blocks = Blocks::new(Box::new(stream));
    let (head, mut lines) = head(&mut blocks, request.skip)?;
    if !from_workbook && request.header.is_none() && request.skip == 0 {
        foreign::refuse_graph(&head, blocks.ended())?;
    }
    let mut how = Vec::from_iter(encoding.map(|e| e.name().to_owned()).filter(|e| e != "UTF-8"));
    let (mut request, mut shape, mut head) = (request.clone(), Shape::default(), &head[..]);
    let mut scanner = Scanner::new(head, Delimiter::None);
    if let Some(banner) = banner::read(&mut scanner).map_err(|fault| fault.after(lines))? {
        (head, lines) = (&head[scanner.at..], lines + scanner.lines);
        match banner {
            Banner::Separator(delimiter) => {
                request.delimiter = request.delimiter.or(Some(delimiter))
            }
            Banner::Graph(name, _) if request.content.is_list() => {
                return Err(Fault::new(format!("this is a {name} graph; give a list of IDs here")));
            }
            Banner::Graph(name, declared) => {
                how.push(format!("{name}{declared}"));
                (request.delimiter, request.header) = (Some(Delimiter::Spaces), Some(false));
                (request.decimal, shape) = (Some(DecimalMark::Point), declared);
            }
        }
    }
    let mut sample = match request.delimiter {
        Some(delimiter) => Sample::take(head, delimiter),
        None => Sample::guess(head, &request.content).map_err(|fault| fault.after(lines))?,
    };
    if sample.rows.is_empty()
        && let Some(fault) = sample.fault.take()
    {
        return Err(fault.after(lines));
    }
    if !from_workbook && !sample.rows.is_empty() {
        how.push(sample.delimiter.to_string());
    }
    let mut layout = Layout::find(&sample, &request, lines).map_err(|fault| fault.after(lines))?;
    blocks.put_back(&head[layout.body.0..]);
    how.append(&mut layout.how);
    let commas_likely = sample.delimiter == Delimiter::Byte(b';');
    // A sheet's numeric cells have points, so its text cells are no guide to them.
    let decimal = request.decimal.or(layout.decimal.filter(|_| !from_workbook));
    let parser = Parser {
        delimiter: sample.delimiter,
        needed: layout.selection.stored().last().map_or(0, |last| last + 1),
        selection: layout.selection,
        style: Style { utf8: encoding.is_some(), decimal, commas_likely, hex: false },
        width: layout.width,
        ragged: layout.end_names.is_empty() && request.content.ends().iter().all(Option::is_some),
        end_names: layout.end_names,
        declared: shape.declared,
        count_records: from_workbook,
    };
    let table = Table::new(Source::Text(blocks), super::Parser::Delimited(parser));
    let (lines, columns, warnings) = (lines + layout.body.1, layout.columns, layout.warnings);
    Ok(Table { lines, shape, columns, how, warnings, ..table })
}

/// The first lines after the `skip` that are left out, and how many came before them.
fn head(blocks: &mut Blocks, skip: u64) -> Result<(Vec<u8>, u64), Fault> {
    let (mut head, mut block) = (Vec::new(), Vec::new());
    let (mut skipped, mut lines, mut rows) = (0, 0, 0);
    // Enough to see past a long comment, or a long quoted field.
    let open_quote = |head: &[u8]| memchr::memchr_iter(b'"', head).count() % 2 == 1;
    while (rows < 100 || open_quote(&head)) && head.len() <= 2 * MAX_LINE_BYTES {
        if !blocks.next(&mut block).map_err(|fault| fault.after(lines))? {
            return Ok((head, skipped));
        }
        let mut scanner = Scanner::new(&block, Delimiter::None);
        while skipped < skip && scanner.line().is_some() {
            skipped += 1;
        }
        head.extend_from_slice(&block[scanner.at..]);
        while let Some(line) = scanner.line() {
            rows += usize::from(!line.trim_ascii().is_empty() && !b"#%".contains(&line[0]));
        }
        lines += scanner.lines;
    }
    match rows {
        0 => Err(Fault::new("it starts with megabytes of empty lines or comments; remove them")),
        _ => Ok((head, skipped)),
    }
}

/// Where a file's rows start, and what is in them.
struct Layout {
    /// The bytes and lines of the sample's text that are above the rows.
    body: (usize, u64),
    width: usize,
    selection: Selection,
    columns: String,
    end_names: Vec<(usize, String)>,
    decimal: Option<DecimalMark>,
    how: Vec<String>,
    warnings: Vec<String>,
}

impl Layout {
    /// `lines` is the number of lines above the sample.
    fn find(sample: &Sample, request: &Request, lines: u64) -> Result<Layout, Fault> {
        let content = &request.content;
        let ends = content.ends().len();
        let mut layout = Layout {
            body: (0, 0),
            width: ends,
            selection: Selection::plain(content.is_list()),
            columns: String::new(),
            end_names: Vec::new(),
            decimal: None,
            how: Vec::new(),
            warnings: Vec::new(),
        };
        let Some(first) = sample.rows.first() else { return Ok(layout) };
        let header = header::find(sample, request)?;
        let rows = &sample.rows[header.map_or(0, |at| at + 1)..];
        let top = &sample.rows[header.unwrap_or(0)];
        layout.body = if header.is_some() { top.end } else { top.start };
        layout.width = if header.is_some() { top.width() } else { usual_width(rows, content) };
        // A comment such as `# target source` is all the header that some files have.
        let commented = header.is_none()
            && request.header.is_none()
            && sample.comment.len() == layout.width
            && !content.is_list()
            && names::ends(&sample.comment, false).is_found();
        let numeric: Vec<bool> = (0..layout.width).map(|at| is_numeric(rows, at)).collect();
        let names = if commented { &sample.comment } else { &top.cells };
        let columns = Columns::new(names.clone(), header.is_some() || commented, numeric, &request.partition);
        layout.selection = columns.select(content).map_err(|m| Fault::at(top.line(), m))?;
        layout.how.push(match header {
            None if commented => "header in a comment".into(),
            None => "no header".into(),
            Some(0) => "header".into(),
            Some(title) => {
                format!("header below {}", counted(title as u64, "title row", "title rows"))
            }
        });
        layout.columns = columns.describe(&layout.selection);
        layout.how.push(layout.columns.clone());
        let selection = &layout.selection;
        if header.is_some() {
            layout.end_names = (selection.ends().iter().flat_map(|pick| &pick.columns))
                .filter(|at| **at < layout.width)
                .map(|at| (*at, top.cell(*at).into()))
                .collect();
        } else if let (None, Some(doubt)) = (request.header, header::doubt(rows, content)) {
            layout.warnings.push(format!("line {} {doubt}", lines + first.line()));
        }
        layout.warnings.extend(columns.doubts(content, selection));
        if let (Some(column), None) = (selection.column(Role::Weight), request.decimal) {
            layout.guess_decimal_mark(rows, column);
        }
        Ok(layout)
    }

    fn guess_decimal_mark(&mut self, rows: &[Row], column: usize) {
        let cells = || rows.iter().map(|row| row.cell(column));
        self.decimal = cells().find_map(|cell| match number::read(cell) {
            Reading::Only(mark, _) => Some(mark),
            _ => None,
        });
        if self.decimal == Some(DecimalMark::Comma) {
            self.how.push("decimal commas".into());
        }
    }
}

/// The width of a table without a header. A row may add numbers, such as an optional weight; other
/// text past the first row's end is a fault of that row, and does not count.
fn usual_width(rows: &[Row], content: &Content) -> usize {
    let first = rows[0].width().max(rows[0].cells.len().min(content.ends().len()));
    let chosen = content.ends().iter().all(Option::is_some);
    let counts =
        |row: &&Row| chosen || first < 2 || row.cells.iter().skip(first).all(|c| is_number(c));
    let widest = rows.iter().filter(counts).map(Row::width).max().unwrap_or(0);
    widest.max(first)
}

/// Whether `column` has numbers or nothing. A stray word is left for the parser, which names its line.
fn is_numeric(rows: &[Row], column: usize) -> bool {
    let is_text = |row: &&Row| {
        let cell = row.cell(column);
        !cell.is_empty() && !is_number(cell) && !crate::table::hygiene::is_placeholder(cell)
    };
    !rows.first().is_some_and(|row| is_text(&row))
        && 2 * rows.iter().filter(is_text).count() <= rows.len()
}
