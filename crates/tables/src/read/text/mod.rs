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
mod sample;
mod scanner;

use self::banner::Banner;
pub(super) use self::blocks::Blocks;
pub(super) use self::parser::Parser;
pub(super) use self::records::Records;
use self::sample::Sample;
pub(super) use self::sample::unclosed;
use self::scanner::Scanner;
use super::input::{Stream, peek};
use super::request::{DecimalMark, Delimiter, Request};
use super::{Head, Source, Table, foreign};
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
    let (text, lines) = first_lines(&mut blocks, request.skip)?;
    if !from_workbook && request.header.is_none() && request.skip == 0 {
        foreign::refuse_graph(&text, blocks.ended())?;
    }
    let how = Vec::from_iter(encoding.map(|encoding| encoding.name().to_owned()));
    let (mut head, transcoded) = (Head { lines, how, ..Head::default() }, encoding.is_some());
    let mut parser = || {
        if !from_workbook && let Some(mut records) = Records::find(&text, request, &mut head)? {
            records.style.transcoded = transcoded;
            return Ok((super::Parser::Records(records), &text[..]));
        }
        let (mut parser, rows) = delimited(&text, request.clone(), from_workbook, &mut head)?;
        parser.style.transcoded = transcoded;
        Ok((super::Parser::Delimited(parser), rows))
    };
    let (parser, rows) = parser().map_err(|fault: Fault| fault.after(head.lines))?;
    blocks.put_back(rows);
    Ok(Table { source: Source::Text(blocks), parser, head })
}

/// Gives the parser, and the rows that are in `text`. A fault's line is counted from `head.lines`.
fn delimited<'a>(
    mut text: &'a [u8],
    mut request: Request,
    from_workbook: bool,
    head: &mut Head,
) -> Result<(Parser, &'a [u8]), Fault> {
    let mut scanner = Scanner::new(text, Delimiter::None);
    let banner = banner::read(&mut scanner)?;
    if banner.is_some() {
        (text, head.lines) = (&text[scanner.at..], head.lines + scanner.lines);
    }
    match banner {
        None => {}
        Some(Banner::Separator(delimiter)) => {
            request.delimiter = request.delimiter.or(Some(delimiter))
        }
        Some(Banner::Graph(name, _)) if request.is_list() => {
            return Err(Fault::new(format!("this is a {name} graph; give a list of IDs here")));
        }
        Some(Banner::Graph(name, shape)) => {
            head.how.push(format!("{name}{shape}"));
            (request.delimiter, request.header) = (Some(Delimiter::Spaces), Some(false));
            (request.decimal, head.about.shape) = (Some(DecimalMark::Point), shape);
        }
    }
    let mut sample = match request.delimiter {
        Some(delimiter) => Sample::take(text, delimiter),
        None => Sample::guess(text, &request)?,
    };
    if sample.rows.is_empty() {
        sample.fault.take().map_or(Ok(()), Err)?;
    } else if !from_workbook {
        head.how.push(sample.delimiter.to_string());
    }
    if request.header != Some(false) && sample.lacks_a_name() {
        sample.rows[0].cells.insert(0, String::new());
        let doubt = "the header has a field less than the rows, so column 1 was taken for row \
                     numbers; if it is not, complete the header";
        head.warnings.extend((!sample.rows[1].starts_quoted).then(|| doubt.into()));
    }
    let declared = matches!(banner, Some(Banner::Graph(..)));
    let (mut parser, (bytes, lines)) = layout::find(&sample, &request, declared, head)?;
    (parser.declared, head.lines) = (head.about.shape.declared, head.lines + lines);
    if from_workbook {
        // A sheet's numeric cells have points, so its text cells are no guide to them.
        (parser.style.decimal, parser.count_records) = (request.decimal, true);
    }
    Ok((parser, &text[bytes..]))
}

/// The first lines after the `skip` that are left out, and how many came before them.
fn first_lines(blocks: &mut Blocks, skip: u64) -> Result<(Vec<u8>, u64), Fault> {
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
