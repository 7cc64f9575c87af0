//! Where a text's rows start, and what is in them.

use super::sample::{Row, Sample};
use super::{doubts, header, row_numbers};
use crate::counted;
use crate::error::Fault;
use crate::ids::is_placeholder;
use crate::read::cells::Ways;
use crate::read::columns::{Columns, positions};
use crate::read::names;
use crate::read::number::{self, Reading, is_number};
use crate::read::request::{Content, DecimalMark, Request};
use crate::read::selection::{Role, Selection};

pub(super) struct Layout {
    /// The bytes and lines of the sample's text that are above the rows.
    pub(super) body: (usize, u64),
    pub(super) width: usize,
    pub(super) has_header: bool,
    /// Rules are drawn around the table.
    pub(super) framed: bool,
    pub(super) selection: Selection,
    /// The selection, in words.
    pub(super) columns: String,
    /// The columns of the ends with their names, if there is a header.
    pub(super) end_names: Vec<(usize, String)>,
    pub(super) decimal: Option<DecimalMark>,
    pub(super) count_line: Option<(u64, Vec<u64>)>,
    pub(super) how: Vec<String>,
    pub(super) warnings: Vec<String>,
}

impl Layout {
    /// `lines` is the number of lines above the sample. A `declared` format leaves nothing in doubt.
    pub(super) fn find(
        sample: &Sample,
        request: &Request,
        lines: u64,
        declared: bool,
    ) -> Result<Layout, Fault> {
        let content = &request.content;
        let mut layout = Layout {
            body: (0, 0),
            width: content.ends().len(),
            has_header: false,
            framed: sample.bordered,
            selection: Selection::plain(content.is_list()),
            columns: String::new(),
            end_names: Vec::new(),
            decimal: None,
            count_line: None,
            how: Vec::new(),
            warnings: Vec::new(),
        };
        let Some(first) = sample.rows.first() else { return Ok(layout) };
        let unchosen = content.chosen().is_empty() && !declared;
        let is_header = first.cells.iter().any(|cell| names::is_exact(cell)) || first.underlined;
        if content.is_list()
            && sample.rows.len() == 1
            && unchosen
            && !is_header
            && request.header != Some(true)
        {
            layout.warnings.extend(doubts::one_line(first, false)?);
        }
        let header = header::find(sample, request)?;
        let rows = &sample.rows[header.map_or(0, |at| at + 1)..];
        if let ([row], Some(_), true) = (rows, header, content.is_list() && unchosen)
            && row.filled() == 1
        {
            layout.warnings.extend(doubts::one_line(row, true)?);
        }
        let top = &sample.rows[header.unwrap_or(0)];
        layout.body = if header.is_some() { top.end } else { top.start };
        layout.width = if header.is_some() { top.width() } else { usual_width(rows, content) };
        layout.has_header = header.is_some();
        layout.framed |= header.is_some() && top.underlined;
        // A comment such as `# target source` is all the header that some files have.
        let commented = header.is_none()
            && request.header.is_none()
            && sample.comment.len() == layout.width
            && !content.is_list()
            && names::ends(&sample.comment, false).is_found();
        let has_names = header.is_some() || commented;
        let cells = if commented { &sample.comment } else { &top.cells };
        let names = if has_names { &cells[..] } else { &[] };
        let numeric: Vec<bool> = (0..layout.width).map(|at| is_numeric(rows, at)).collect();
        let mut columns = Columns::new(cells.clone(), has_names, numeric, &request.partition);
        // What is left of a table's left border is no column.
        let is_border = |at: usize| {
            at == 0
                && layout.framed
                && sample.rows[header.unwrap_or(0)..].iter().all(|row| row.cell(0).is_empty())
        };
        columns.order.retain(|at| !is_border(*at));
        columns.direction = direction(names, rows);
        if !declared {
            layout.warnings.extend(row_numbers::arrange(&mut columns, names, rows, content));
        }
        layout.selection = columns.select(content).map_err(|problem| {
            let lists = !has_names && !content.is_list() && layout.width > 2 && unchosen;
            let hint =
                ", or if it is an adjacency list, put the line `# adjacency list` at its top";
            let lists = lists && rows.len() > 1 && row_numbers::is_distinct(rows, 0);
            Fault::at(top.line(), problem + if lists { hint } else { "" })
        })?;
        let short = layout.selection.stored().last().is_some_and(|last| *last >= first.cells.len());
        if short
            && !has_names
            && !declared
            && rows.len() > 1
            && first.cells.iter().all(|cell| cell.parse::<u64>().is_ok())
        {
            return Err(Fault::at(
                first.line(),
                format!(
                    "the row has too few fields; complete it, or if it counts the rest, say `--skip {}`",
                    lines + first.line()
                ),
            ));
        }
        layout.columns = columns.describe(&layout.selection);
        layout.how.push(match header {
            None if commented => "header in a comment".into(),
            None => "no header".into(),
            Some(0) => "header".into(),
            Some(title) => {
                format!("header below {}", counted(title as u64, "title row", "title rows"))
            }
        });
        layout.how.push(layout.columns.clone());
        layout.warnings.extend(columns.doubts(content, &layout.selection));

        let ends = layout.selection.ends().iter().flat_map(|pick| pick.columns.clone());
        let ends: Vec<usize> = ends.filter(|at| *at < layout.width).collect();
        if header.is_some() {
            // Numbers, as pandas names its columns, may as well be IDs.
            let named = ends.iter().all(|at| !is_number(top.cell(*at)));
            layout
                .end_names
                .extend(ends.iter().filter(|_| named).map(|at| (*at, top.cell(*at).into())));
        } else if request.header.is_none() && !ends.is_empty() {
            let line = lines + first.line();
            let doubt = doubts::first_row(rows, &ends, content);
            layout.warnings.extend(doubt.map(|doubt| format!("line {line} {doubt}")));
            layout.count_line = doubts::counts(rows, content).map(|counts| (line, counts));
        }
        if !has_names && unchosen && !layout.framed {
            layout.warnings.extend(doubts::layout(rows, content).map(String::from));
        }
        if let (Some(column), None) = (layout.selection.column(Role::Weight), request.decimal) {
            layout.decimal = rows.iter().find_map(|row| match number::read(row.cell(column)) {
                Reading::Only(mark, _) => Some(mark),
                _ => None,
            });
            layout.how.extend(
                (layout.decimal == Some(DecimalMark::Comma)).then(|| "decimal commas".into()),
            );
        }
        Ok(layout)
    }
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
        !cell.is_empty() && !is_number(cell) && !is_placeholder(cell)
    };
    !rows.first().is_some_and(|row| is_text(&row))
        && 2 * rows.iter().filter(is_text).count() <= rows.len()
}
