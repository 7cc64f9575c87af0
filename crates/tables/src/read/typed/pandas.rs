//! A data frame's index. pandas stores it after the columns, or only notes it if it is a range.

use std::sync::Arc;

use serde_json::Value as Json;

use super::{Cells, Field, Kind, each};
use crate::error::Fault;
use crate::read::columns::{Columns, Look, names};
use crate::read::request::Request;
use crate::read::value::Value;

/// An index that is a range of integers.
#[derive(Clone, Copy)]
pub(super) struct Counter {
    start: i128,
    step: i128,
    length: u64,
}

impl Counter {
    fn new(range: &Json) -> Option<Counter> {
        let number = |key: &str| range.get(key)?.as_i64().map(i128::from);
        let (start, stop, step) = (number("start")?, number("stop")?, number("step")?);
        let length = (stop - start + step - step.signum()).checked_div(step)?;
        Some(Counter { start, step, length: length.try_into().unwrap_or(0) })
    }

    pub(super) fn cells(self) -> Arc<dyn Cells> {
        each(self, |range, row| Value::Integer(range.start + range.step * row as i128))
    }

    /// Tools that filter a table keep the note, which is then wrong.
    pub(super) fn check(self, rows: usize) -> Result<(), Fault> {
        match rows as u64 == self.length {
            true => Ok(()),
            false => Err(Fault::new(
                "its index is noted for another number of rows; save it again after `reset_index()`",
            )),
        }
    }
}

/// The columns of a typed table, with the index first, where pandas shows it. If pandas' `note`
/// names a range, that is added to `fields`, as the last.
pub(super) fn columns(
    note: Option<&str>,
    fields: &mut Vec<Field>,
    rows: Option<u64>,
    request: &Request,
) -> (Columns, Option<Counter>) {
    let note: Json = note.and_then(|note| serde_json::from_str(note).ok()).unwrap_or_default();
    let (mut levels, mut counter) = (Vec::new(), None);
    for level in note["index_columns"].as_array().into_iter().flatten() {
        let Some(name) = level.as_str().or(level["name"].as_str()) else { continue };
        if counter.is_none() && fields.iter().all(|field| field.name != name) {
            let fits = |range: &Counter| rows.is_none_or(|rows| rows == range.length);
            counter = Counter::new(level).filter(|range| fits(range) || names::is_exact(name));
            let arrow = Some(arrow_schema::Field::new(name, arrow_schema::DataType::Int64, false));
            fields.extend(counter.map(|_| Field {
                name: name.into(),
                kind: Kind::Integer,
                arrow,
                zone: None,
            }));
        }
        levels.extend(fields.iter().position(|field| field.name == name));
    }
    if levels.is_empty() {
        levels.extend((0..fields.len()).filter(|at| is_unnamed(&fields[*at].name)));
    }
    // A range with a name was a column of IDs, or is a name for the row numbers.
    let numbers_edges =
        |name: &str| counter.is_some() && !request.is_list() && !names::is_exact(name);
    let look = |(at, Field { name, kind, .. }): (usize, &Field)| Look {
        numeric: matches!(kind, Kind::Integer | Kind::Number),
        labels_rows: levels.len() <= 1
            && (is_unnamed(name)
                || names::is_row_number(name)
                || (levels == [at] && numbers_edges(name))),
        is_declared: is_unnamed(name) || names::is_row_number(name),
        counts: *kind == Kind::Integer,
        measures: *kind == Kind::Flag,
        distinct: false,
        is_opaque: matches!(kind, Kind::Other | Kind::Wide),
    };
    let names = fields.iter().map(|field| field.name.clone()).collect();
    let mut columns =
        Columns::new(names, true, fields.iter().enumerate().map(look).collect(), request);
    columns
        .order
        .sort_by_key(|at| levels.iter().position(|level| level == at).unwrap_or(usize::MAX));
    (columns, counter)
}

fn is_unnamed(name: &str) -> bool {
    name.starts_with("__index_level_") || name == "__null_dask_index__"
}
