//! Finds the header among a file's first rows, or that there is none.

use super::sample::{NEAR_TOP, Row, Sample, is_flag, look};
use crate::error::Fault;
use crate::ids::is_placeholder;
use crate::read::columns::{names, positions};
use crate::read::number::is_number;
use crate::read::request::{Column, Request};
use crate::{Message, message, quoted};

/// The header's place among the sample's rows, of which there is at least one.
pub(super) fn find(sample: &Sample, request: &Request) -> Result<Option<usize>, Fault> {
    let rows = &sample.rows[..];
    if request.header == Some(false) {
        return Ok(None);
    }
    let in_folder = |name: &String| request.partition.iter().any(|(column, _)| column == name);
    // The first name of joined columns is the whole.
    let in_file =
        |names: &Vec<String>| !names.iter().skip(usize::from(names.len() > 1)).all(in_folder);
    let chosen = Vec::from_iter(request.chosen().map(Column::names).filter(in_file).flatten());
    let top = || 0..rows.len().min(NEAR_TOP);
    let has_chosen = |at: &usize| chosen.iter().any(|n| !positions(&rows[*at].cells, n).is_empty());
    let named = |at: &usize| has_usual_names(rows, *at, request.is_list());
    let underlined = |at: &usize| {
        let least = rows.get(at + 1).map_or(0, |next| next.filled().saturating_sub(1));
        rows[*at].underlined
            && rows[*at].filled() >= least.max(request.ends().len())
            && is_below_title(rows, *at)
    };
    let mut found = top().find(has_chosen).or_else(|| top().find(named));
    // A title such as `Transfers from, and to` or `Account:,123` has usual names too.
    while let Some(title) = found
        && let Some(wider) = top().skip(title + 1).find(named)
        && rows[title..wider].iter().all(|row| row.filled() < rows[wider].filled())
    {
        found = Some(wider);
    }
    match found.or_else(|| top().find(underlined)) {
        Some(at) if is_below_title(rows, at) => Ok(Some(at)),
        _ if request.header == Some(true) => Ok(Some(0)),
        Some(at) => {
            let skip = message!([skip], "leave them out with {skip}");
            let message = message!(
                "this looks like the header, but the rows above it are too full for a title; "
            )
            .and(if request.is_list() { "remove them".into() } else { skip })
            .and(", or read every row with ")
            .and(Message::option(&format!("no-{}", request.header_option())));
            Err(Fault::at(rows[at].line(), message))
        }
        None if !chosen.is_empty() || sample.footer == Some(rows.len() as u64 - 1) => Ok(Some(0)),
        None if has_other_names(rows, request) => Ok(Some(0)),
        None => refuse_unclear(&rows[0], request).map(|()| None),
    }
}

fn has_usual_names(rows: &[Row], at: usize, list: bool) -> bool {
    let (row, found) = (&rows[at], names::ends(&rows[at].cells, list));
    let [ends] = &found[..] else { return !found.is_empty() };
    // `account_a` is an ID if `account_b` is near it, and so is `Savings Account` amid others.
    let alike = |other: &Row| other.cells != row.cells && names::ends(&other.cells, list) == found;
    let is_data = || {
        (list && !is_below_title(rows, at))
            || row.cells.iter().any(|cell| is_number(cell))
            || rows.iter().take(at + NEAR_TOP).any(alike)
    };
    ends.iter().all(|end| names::is_exact(row.cell(*end))) || !is_data()
}

/// A title fills fewer columns than the header. Above a single column, an empty line ends it.
fn is_below_title(rows: &[Row], header: usize) -> bool {
    let (above, header) = (&rows[..header], &rows[header]);
    let set_apart = above.last().is_some_and(|last| last.end.1 < header.start.1 || last.underlined);
    above.iter().all(|row| row.filled() < header.filled()) || (header.filled() == 1 && set_apart)
}

/// Whether a first row without the usual names is a header all the same: it has words above
/// numbers, a tool's numbered names, or nothing above row numbers.
fn has_other_names(rows: &[Row], request: &Request) -> bool {
    let (first, rest) = (&rows[0], &rows[1..]);
    let places = request.ends().iter().map(|end| end.chosen.as_ref().and_then(Column::index));
    let ends = Vec::from_iter(places.enumerate().map(|(usual, chosen)| chosen.unwrap_or(usual)));
    let heads = |at: &usize| heads_numbers(rows, *at);
    let later = || first.cells.iter().skip(1);
    let leaves_index_unnamed = first.cell(0).is_empty()
        && later().len() >= ends.len()
        && look(rest, 0, Some("")).labels_rows
        && (later().all(|name| !name.is_empty() && !is_number(name))
            || names::are_defaults(later()));
    if leaves_index_unnamed || ends.iter().all(heads) {
        return true;
    }
    let [from, to] = ends[..] else {
        return !is_number(first.cell(ends[0])) && (0..first.width()).any(|at| heads(&at));
    };
    let stem = first.cell(0).trim_end_matches(|c: char| c.is_ascii_digit());
    let by_tool = names::are_defaults(first.cells.iter()).then_some(stem);
    let is_nowhere_below = |stem: &str| {
        !rest.is_empty()
            && !rest.iter().any(|row| ends.iter().any(|end| row.cell(*end).starts_with(stem)))
    };
    matches!(names::WEIGHT.find(&first.cells, &ends)[..], [at] if heads(&at))
        || names::numbered_stem(first.cell(from), first.cell(to))
            .or(by_tool)
            .is_some_and(is_nowhere_below)
}

/// Nothing tells whether several words in a list's first row are names or values.
fn refuse_unclear(first: &Row, request: &Request) -> Result<(), Fault> {
    let is_value = |cell: &String| is_number(cell) || is_flag(cell);
    if !request.is_list() || first.filled() < 2 || first.cells.iter().any(is_value) {
        return Ok(());
    }
    let cells = Vec::from_iter(first.cells.iter().take(10).map(|cell| quoted(cell))).join(", ");
    let message = message!(
        "it is not clear whether {cells} is a header; name the column of IDs `id`, or say "
    )
    .and(message!([list_header, no_list_header], "{list_header} or {no_list_header}"));
    Err(Fault::at(first.line(), message))
}

/// Whether the first row has a word in `column`, and the other rows only numbers.
pub(super) fn heads_numbers(rows: &[Row], column: usize) -> bool {
    let top = rows[0].cell(column);
    let is_word = top.contains(char::is_alphabetic) && !is_number(top) && !is_placeholder(top);
    let value = |row: &Row| is_number(row.cell(column)) || is_flag(row.cell(column));
    is_word && !is_flag(top) && rows.len() > 1 && rows[1..].iter().all(value)
}
