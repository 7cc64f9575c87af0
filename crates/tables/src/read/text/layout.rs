//! Where a text's rows start, and what is in them.

use super::parser::Parser;
use super::sample::{Row, Sample, look};
use super::{doubts, header};
use crate::error::Fault;
use crate::read::Head;
use crate::read::cells::{Style, Ways, not_utf8};
use crate::read::columns::{Columns, Look, names, positions};
use crate::read::money::Written;
use crate::read::number::{self, Reading, is_number};
use crate::read::request::{DecimalMark, Delimiter, Request, Role};
use crate::read::selection::Selection;
use crate::{counted, message};

/// Gives the parser for the rows, and the bytes and lines of the sample's text that are above them.
/// A `declared` format leaves nothing in doubt.
pub(super) fn find(
    sample: &Sample,
    request: &Request,
    declared: bool,
    head: &mut Head,
) -> Result<(Parser, (usize, u64)), Fault> {
    let (delimiter, ends) = (sample.delimiter, request.ends());
    let commas_likely = delimiter == Delimiter::Byte(b';');
    let style = Style { decimal: request.decimal, commas_likely, ..Style::default() };
    let Some(first) = sample.rows.first() else {
        return Ok((Parser::new(delimiter, Selection::plain(request), style, ends.len()), (0, 0)));
    };
    let is_guessed = request.chosen().count() == 0 && !declared;
    let is_header = first.underlined
        || request.header == Some(true)
        || first.cells.iter().any(|cell| names::is_exact(cell));
    if request.is_list() && is_guessed && sample.rows.len() == 1 && !is_header {
        head.warnings.extend(doubts::one_line(first, false)?);
    }
    let header = header::find(sample, request)?;
    let (top, rows) =
        (&sample.rows[header.unwrap_or(0)], &sample.rows[header.map_or(0, |at| at + 1)..]);
    if let ([row], Some(_), true) = (rows, header, request.is_list() && is_guessed)
        && row.filled() == 1
    {
        head.warnings.extend(doubts::one_line(row, true)?);
    }
    let width = if header.is_some() { top.width() } else { usual_width(rows, request) };
    let framed = sample.bordered || (header.is_some() && top.underlined);
    // A comment such as `# target source` is all the header that some files have.
    let is_commented =
        request.header.is_none() && !request.is_list() && sample.comment.len() == width;
    let (names, how) = match header {
        Some(0) => (Some(&top.cells), "header".into()),
        Some(title) => (
            Some(&top.cells),
            format!("header below {}", counted(title as u64, "title row", "title rows")),
        ),
        None if is_commented && !names::ends(&sample.comment, false).is_empty() => {
            (Some(&sample.comment), "header in a comment".into())
        }
        None => (None, "no header".into()),
    };
    head.how.push(how);

    let look = |at: usize| {
        let look = look(rows, at, names.map(|names| &names[at][..]));
        Look { counts: look.counts && !declared, ..look }
    };
    let looks = Vec::from_iter((0..width).map(look));
    let may_be_adjacency = names.is_none()
        && is_guessed
        && !request.is_list()
        && width > 2
        && rows.len() > 1
        && looks[0].distinct;
    let mut columns =
        Columns::new(names.unwrap_or(&top.cells).clone(), names.is_some(), looks, request);
    // What is left of a table's left border is no column.
    let is_bordered = framed && rows.iter().chain([top]).all(|row| row.cell(0).is_empty());
    columns.order.retain(|at| *at > 0 || !is_bordered);
    columns.direction = names.and_then(|names| direction(names, rows));
    let selection = head.select(columns, request).map_err(|problem| {
        let is_garbled = top.cells.concat().contains(char::REPLACEMENT_CHARACTER);
        Fault::at(
            top.line(),
            match () {
                () if is_garbled && request.encoding.is_none() => {
                    message!("the line ").and(not_utf8())
                }
                () if may_be_adjacency => problem.and(", or ").and(doubts::IF_ADJACENCY),
                () => problem,
            },
        )
    })?;

    let mut parser = Parser { framed, ..Parser::new(delimiter, selection, style, width) };
    let ids = parser.selection.ends().iter().flat_map(|pick| pick.columns.clone());
    let (ids, line) = (Vec::from_iter(ids.filter(|at| *at < width)), head.lines + first.line());
    let are_counts = first.cells.iter().all(|cell| cell.parse::<u64>().is_ok());
    if names.is_none()
        && !declared
        && rows.len() > 1
        && are_counts
        && first.cells.len() < parser.needed
    {
        let problem = "the row has too few fields; complete it, or if it counts the rest, say ";
        return Err(Fault::at(first.line(), message!([skip], "{problem}{}", skip.to(line))));
    }
    // Numbers, as pandas names its columns, may as well be IDs.
    if header.is_some() && !ids.iter().any(|at| is_number(top.cell(*at))) {
        parser.end_names = ids.iter().map(|at| (*at, top.cell(*at).into())).collect();
    } else if header.is_none() && request.header.is_none() && !ids.is_empty() {
        let doubt = doubts::first_row(rows, &ids, request);
        head.warnings.extend(doubt.map(|doubt| message!("line {line} ").and(doubt)));
        head.count_line = doubts::counts(rows, request).map(|counts| (line, counts));
    }
    if names.is_none() && is_guessed && !framed {
        head.warnings.extend(doubts::layout(rows, request));
    }
    parser.ragged = header.is_none() && ends.iter().all(|end| end.chosen.is_some());
    let numbers =
        parser.selection.picks.iter().find(|it| it.role == Role::Weight || it.role.is_money());
    if let (Some(pick), None) = (numbers, request.decimal) {
        let cells = rows.iter().flat_map(|row| pick.columns.iter().map(|at| row.cell(*at)));
        let mut readings = cells.flat_map(Written::of).map(|it| number::read(it.digits));
        parser.style.decimal = readings.find_map(|reading| match reading {
            Reading::Only(mark, _) => Some(mark),
            _ => None,
        });
        head.how.extend(
            (parser.style.decimal == Some(DecimalMark::Comma)).then(|| "decimal commas".into()),
        );
    }
    Ok((parser, if header.is_some() { top.end } else { top.start }))
}

/// Gephi's column `Type`, as opposed to one with the types of payments.
fn direction(header: &[String], rows: &[Row]) -> Option<usize> {
    let &[at] = &positions(header, "Type")[..] else { return None };
    let mut cells = rows.iter().map(|row| row.cell(at));
    let known = cells.clone().all(|cell| Ways::named(cell.as_bytes()).is_ok());
    (known && cells.any(|cell| cell.to_lowercase().ends_with("directed"))).then_some(at)
}

/// The width of a table without a header. A row may add numbers, such as an optional weight; other
/// text past the first row's end is a fault of that row, and does not count.
fn usual_width(rows: &[Row], request: &Request) -> usize {
    let first = rows[0].width().max(rows[0].cells.len().min(request.ends().len()));
    let chosen = request.ends().iter().all(|end| end.chosen.is_some());
    let counts =
        |row: &&Row| chosen || first < 2 || row.cells.iter().skip(first).all(|c| is_number(c));
    let widest = rows.iter().filter(counts).map(Row::width).max().unwrap_or(0);
    widest.max(first)
}
