//! A first column that numbers the rows, as pandas and R write it.

use std::collections::HashSet;

use super::sample::{Row, Sample};
use crate::read::columns::Columns;
use crate::read::names;
use crate::read::number::is_number;
use crate::read::request::{Content, Delimiter};

fn is_integer(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

pub(super) fn is_distinct(rows: &[Row], column: usize) -> bool {
    let mut seen = HashSet::new();
    rows.iter().all(|row| seen.insert(row.cell(column)))
}

/// Whether `column` may number `rows`, perhaps after some were filtered out or sorted.
fn labels(rows: &[Row], column: usize) -> bool {
    !rows.is_empty() && rows.iter().all(|row| is_integer(row.cell(column)))
}

/// Whether `column` counts `rows` from 0 or from 1.
fn counts(rows: &[Row], column: usize) -> bool {
    let from =
        |first: usize| rows.iter().zip(first..).all(|(row, at)| row.cell(column) == at.to_string());
    !rows.is_empty() && (from(0) || from(1))
}

/// Whether the first row has no field above the row names, as R's `write.table` has it.
pub(super) fn lacks_a_name(sample: &Sample) -> bool {
    let [header, rows @ ..] = &sample.rows[..] else { return false };
    let quoted = sample.rows.iter().all(|row| row.starts_quoted) && is_distinct(rows, 0);
    // Without quotes it may be a table whose every row has a field too many.
    let by_blanks = matches!(sample.delimiter, Delimiter::Spaces | Delimiter::Byte(b'\t'));
    let bare = rows.len() > 1 && counts(rows, 0) && by_blanks;
    header.cells.iter().all(|cell| !cell.is_empty() && !is_number(cell))
        && labels(rows, 0)
        && rows.iter().all(|row| row.cells.len() == header.cells.len() + 1)
        && (quoted || bare)
}

/// Whether the first row is a header that leaves the row numbers without a name.
pub(super) fn heads(rows: &[Row], content: &Content) -> bool {
    let (first, rest) = (&rows[0], &rows[1..]);
    let names = first.cells.iter().skip(1).map(String::as_str);
    let named = names.clone().all(|name| !name.is_empty() && !is_number(name));
    first.cell(0).is_empty()
        && first.cells.len() > content.ends().len()
        && labels(rest, 0)
        && (named || names::are_defaults(names))
}

/// Sets row numbers aside, if the header shows that they are such. Gives a warning if the first
/// column is in doubt. `header` is empty if there is none.
pub(super) fn arrange(
    columns: &mut Columns,
    header: &[String],
    rows: &[Row],
    content: &Content,
) -> Option<String> {
    let name = |at: usize| header.get(at).map_or("", String::as_str);
    let is_measure = |at: usize| {
        let measured = |cell: &str| (is_number(cell) && cell.contains(['.', ','])) || is_flag(cell);
        names::is_measure(name(at)) || rows.iter().any(|row| measured(row.cell(at)))
    };
    let is_label =
        |at: &&usize| !header.is_empty() && names::is_row_number(name(**at)) && labels(rows, **at);
    let (numbers, rest) = columns.order.split_at(columns.order.iter().take_while(is_label).count());
    let (numbers, mut rest) = (numbers.to_vec(), rest.to_vec());
    let first = *columns.order.first()?;
    let counting = counts(rows, first);
    let problem = |reading: &str| format!("column {} counts the rows, {reading}", first + 1);
    if !content.is_list() {
        if !numbers.is_empty() && rest.len() >= 2 && !names::is_measure(name(rest[1])) {
            columns.order = rest;
            return None;
        }
        let &[_, from, to, ..] = &columns.order[..] else { return None };
        if !header.is_empty() || !counting || rows.len() < 2 || !content.chosen().is_empty() {
            return None;
        }
        let (from_is_number, to_is_number) = (columns.is_numeric(from), columns.is_numeric(to));
        let (from, to) = (from + 1, to + 1);
        if !to_is_number && !from_is_number {
            columns.order.remove(0);
            return Some(problem(&format!(
                "so the ends were taken from columns {from} and {to}; if that is wrong, say --from and --to"
            )));
        }
        return (from_is_number && to_is_number && !is_measure(to - 1)).then(|| {
            problem(&format!(
                "but was read as an end; if it is row numbers, say `--from {from} --to {to}`, or \
                 else `--from {} --to {from}`",
                first + 1
            ))
        });
    }
    if content.ends()[0].is_some()
        || header.iter().any(|name| names::is_exact(name) && !names::is_end(name))
    {
        return None;
    }
    rest.retain(|at| *at != first && !is_measure(*at));
    let named = rest.iter().copied().find(|at| names::is_list_name(name(*at)));
    let other = named.or(rest.first().copied())?;
    let unnamed = name(other) == "0";
    if !numbers.is_empty() && (counting || named.is_some() || unnamed) {
        columns.order.retain(|at| *at != other && !numbers.contains(at));
        columns.order.insert(0, other);
        return (!counting).then(|| {
            format!(
                "column {} was taken for row numbers, and column {} for the IDs; if that is wrong, \
                 say --id-column",
                first + 1,
                other + 1
            )
        });
    }
    let doubtful = !numbers.is_empty() || (counting && rows.len() > 1 && is_distinct(rows, other));
    doubtful.then(|| {
        format!(
            "column {} may number the rows, but was read as the IDs; if it does, say `--id-column {}`",
            first + 1,
            other + 1
        )
    })
}

pub(super) fn is_flag(cell: &str) -> bool {
    cell.eq_ignore_ascii_case("true") || cell.eq_ignore_ascii_case("false")
}
