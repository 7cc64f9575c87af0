//! Text: works out a file's layout from its first lines, then hands out blocks.

mod banner;
mod blocks;
mod doubts;
mod encoding;
mod frame;
mod header;
mod layout;
mod parser;
mod records;
mod row_numbers;
mod sample;
mod scanner;

use self::banner::Banner;
pub(super) use self::blocks::Blocks;
use self::layout::Layout;
pub(super) use self::parser::Parser;
pub(super) use self::records::Records;
use self::sample::Sample;
pub(super) use self::sample::unclosed;
use self::scanner::Scanner;
use super::cells::Style;
use super::input::{Stream, peek};
use super::request::{DecimalMark, Delimiter, Request};
use super::{About, Shape, Source, Table, foreign};
use crate::MAX_LINE_BYTES;
use crate::error::Fault;

/// Opens text. `from_workbook` says that it is a sheet, written out as CSV.
pub(super) fn open(stream: Stream, request: &Request, from_workbook: bool) -> Result<Table, Fault> {
    let (stream, encoding) = encoding::to_utf8(stream, request.encoding)?;
    let (start, stream) = peek(stream)?;
    if !from_workbook {
        foreign::refuse_document(&start)?;
    }
    let mut blocks = Blocks::new(Box::new(stream));
    let (head, mut lines) = head(&mut blocks, request.skip)?;
    if !from_workbook && request.header.is_none() && request.skip == 0 {
        foreign::refuse_graph(&head, blocks.ended())?;
    }
    let mut how = Vec::from_iter(encoding.map(|e| e.name().to_owned()).filter(|e| e != "UTF-8"));
    let records = if from_workbook { Ok(None) } else { Records::find(&head, request) };
    if let Some(records) = records.map_err(|fault| fault.after(lines))? {
        blocks.put_back(&head);
        how.extend(records.how.iter().cloned());
        let (columns, warnings) = (how[how.len() - 1].clone(), records.warnings.clone());
        let table = Table::new(Source::Text(blocks), super::Parser::Records(records));
        return Ok(Table { lines, columns, how, warnings, ..table });
    }
    let mut declared = false;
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
            Banner::Graph(name, graph) => {
                how.push(format!("{name}{graph}"));
                (request.delimiter, request.header) = (Some(Delimiter::Spaces), Some(false));
                (request.decimal, shape, declared) = (Some(DecimalMark::Point), graph, true);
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
    let unnamed = request.header != Some(false) && row_numbers::lacks_a_name(&sample);
    if unnamed {
        sample.rows[0].cells.insert(0, String::new());
    }
    let mut layout =
        Layout::find(&sample, &request, lines, declared).map_err(|fault| fault.after(lines))?;
    if unnamed && !sample.rows[1].starts_quoted {
        let problem =
            "the header has a field less than the rows, so column 1 was taken for row numbers";
        layout.warnings.push(format!("{problem}; if it is not, complete the header"));
    }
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
        framed: layout.framed,
        ragged: !layout.has_header && request.content.ends().iter().all(Option::is_some),
        end_names: layout.end_names,
        declared: shape.declared,
        count_records: from_workbook,
    };
    let table = Table::new(Source::Text(blocks), super::Parser::Delimited(parser));
    let (lines, columns, warnings) = (lines + layout.body.1, layout.columns, layout.warnings);
    let about = About { shape, has_no_dates: from_workbook, ..About::default() };
    Ok(Table { lines, count_line: layout.count_line, about, columns, how, warnings, ..table })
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
