//! Finds the header among a file's first rows, or that there is none.

use super::row_numbers::{self, is_flag};
use super::sample::{NEAR_TOP, Row, Sample};
use crate::error::Fault;
use crate::ids::is_placeholder;
use crate::quoted;
use crate::read::columns::positions;
use crate::read::names;
use crate::read::names::Found;
use crate::read::number::is_number;
use crate::read::request::{Column, Content, Request};

/// The header's place among the sample's rows, of which there is at least one.
pub(super) fn find(sample: &Sample, request: &Request) -> Result<Option<usize>, Fault> {
    let (rows, content) = (&sample.rows[..], &request.content);
    if request.header == Some(false) {
        return Ok(None);
    }
    let in_folder = |name: &String| request.partition.iter().any(|(column, _)| column == name);
    // The first name of joined columns is the whole.
    let in_file =
        |names: &Vec<String>| !names.iter().skip(usize::from(names.len() > 1)).all(in_folder);
    let chosen: Vec<String> =
        content.chosen().into_iter().map(Column::names).filter(in_file).flatten().collect();
    let top = 0..rows.len().min(NEAR_TOP);
    let has_chosen = |at: &usize| chosen.iter().any(|n| !positions(&rows[*at].cells, n).is_empty());
    let named = |at: &usize| has_usual_names(rows, *at, content);
    let mut found = top.clone().find(has_chosen).or_else(|| top.clone().find(named));
    // A title such as `Transfers from, and to` or `Account:,123` has usual names too.
    while let Some(title) = found
        && let Some(wider) = (title + 1..top.end).find(named)
        && rows[title..wider].iter().all(|row| row.filled() < rows[wider].filled())
    {
        found = Some(wider);
    }
    let underlined = |at: &usize| {
        let full = rows.get(at + 1).is_none_or(|next| next.filled() <= rows[*at].filled() + 1);
        let wide = rows[*at].filled() >= content.ends().len();
        rows[*at].underlined
            && full
            && wide
            && rows[..*at].iter().all(|row| is_title(row, rows, *at))
    };
    match found.or_else(|| top.clone().find(underlined)) {
        Some(at) => match rows[..at].iter().find(|row| !is_title(row, rows, at)) {
            None => Ok(Some(at)),
            Some(_) if request.header == Some(true) => Ok(Some(0)),
            Some(_) => Err(rows_above(&rows[at], request)),
        },
        None if request.header == Some(true) || !chosen.is_empty() => Ok(Some(0)),
        None if row_numbers::heads(rows, content) => Ok(Some(0)),
        None if sample.footer == Some(rows.len() as u64 - 1) => Ok(Some(0)),
        None => unnamed(rows, content),
    }
}

fn has_usual_names(rows: &[Row], at: usize, content: &Content) -> bool {
    let (row, list) = (&rows[at], content.is_list());
    let ends = match names::ends(&row.cells, list) {
        Found::Nothing => return false,
        Found::Several => return true,
        Found::One(ends) => ends,
    };
    if ends.iter().all(|end| names::is_exact(row.cell(*end))) {
        return true;
    }
    // `account_a` is an ID if `account_b` is near it, and so is `Savings Account` amid others.
    let alike = |other: &Row| {
        other.cells != row.cells
            && matches!(names::ends(&other.cells, list), Found::One(same) if same == ends)
    };
    let amid_ids = list && !rows[..at].iter().all(|above| is_title(above, rows, at));
    let beside_numbers = row.cells.iter().any(|cell| is_number(cell));
    !amid_ids && !beside_numbers && !rows.iter().take(at + NEAR_TOP).any(alike)
}

/// A title fills fewer columns than the header. Above a single column, an empty line ends it.
fn is_title(row: &Row, rows: &[Row], header: usize) -> bool {
    let set_apart = rows[header - 1].end.1 < rows[header].start.1 || rows[header - 1].underlined;
    row.filled() < rows[header].filled() || (rows[header].filled() == 1 && set_apart)
}

fn rows_above(header: &Row, request: &Request) -> Fault {
    let remedy = match request.content {
        Content::Edges(_) => "leave them out with --skip, or read every row with --no-header",
        Content::List { .. } => "remove them, or read every row with --no-list-header",
    };
    let problem = "this looks like the header, but the rows above it are too full for a title";
    Fault::at(header.line(), format!("{problem}; {remedy}"))
}

/// Whether a first row without the usual names is a header all the same.
fn unnamed(rows: &[Row], content: &Content) -> Result<Option<usize>, Fault> {
    let (first, rest) = (&rows[0], &rows[1..]);
    let index = |(default, column): (usize, Option<&Column>)| {
        column.and_then(Column::index).unwrap_or(default)
    };
    let ends: Vec<usize> = content.ends().into_iter().enumerate().map(index).collect();
    let heads = |at: &usize| heads_numbers(rows, *at);
    let is_header = ends.iter().all(heads)
        || match content {
            Content::Edges(_) => {
                let numbered = names::numbered_stem(first.cell(ends[0]), first.cell(ends[1]));
                let in_rows = |stem: &str| {
                    rest.iter().any(|r| ends.iter().any(|e| r.cell(*e).starts_with(stem)))
                };
                let stem = first.cell(0).trim_end_matches(|c: char| c.is_ascii_digit());
                let by_tool = names::are_defaults(first.cells.iter().map(String::as_str));
                let numbered = numbered.or(by_tool.then_some(stem));
                matches!(names::weight(&first.cells, &ends), Found::One(at) if heads(&at))
                    || numbered.is_some_and(|stem| !rest.is_empty() && !in_rows(stem))
            }
            Content::List { .. } => {
                !is_number(first.cell(ends[0])) && (0..first.width()).any(|at| heads(&at))
            }
        };
    let all_text = first.cells.iter().all(|cell| !is_number(cell) && !is_flag(cell));
    if content.is_list() && !is_header && all_text && first.filled() > 1 {
        let cells: Vec<String> = first.cells.iter().take(10).map(|cell| quoted(cell)).collect();
        let message = format!(
            "it is not clear whether {} is a header; name the column of IDs `id`, or say \
             --list-header or --no-list-header",
            cells.join(", ")
        );
        return Err(Fault::at(first.line(), message));
    }
    Ok(is_header.then_some(0))
}

/// Whether the first row has a word in `column`, and the other rows only numbers.
pub(super) fn heads_numbers(rows: &[Row], column: usize) -> bool {
    let top = rows[0].cell(column);
    let is_word = top.contains(char::is_alphabetic) && !is_number(top) && !is_placeholder(top);
    let value = |row: &Row| is_number(row.cell(column)) || is_flag(row.cell(column));
    is_word && !is_flag(top) && rows.len() > 1 && rows[1..].iter().all(value)
}
