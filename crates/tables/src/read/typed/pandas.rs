//! A data frame's index. pandas stores it after the columns, or only notes it if it is a range.

use serde_json::Value as Json;

use super::{Cells, Field, Kind};
use crate::error::Fault;
use crate::read::columns::Columns;
use crate::read::names;
use crate::read::request::Content;
use crate::read::value::Value;

/// An index that is a range of integers.
#[derive(Clone, Copy)]
pub(super) struct Counter {
    start: i128,
    step: i128,
    length: u64,
}

impl Cells for Counter {
    fn get(&self, row: usize) -> Value<'_> {
        Value::Integer(self.start + self.step * row as i128)
    }
}

impl Counter {
    fn new(range: &Json) -> Option<Counter> {
        let number = |key: &str| range.get(key)?.as_i64().map(i128::from);
        let (start, stop, step) = (number("start")?, number("stop")?, number("step")?);
        let length = (stop - start + step - step.signum()).checked_div(step)?;
        Some(Counter { start, step, length: length.try_into().unwrap_or(0) })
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

pub(super) struct Index {
    /// Its columns, the outermost first.
    levels: Vec<usize>,
    pub(super) counter: Option<Counter>,
}

impl Index {
    /// Reads pandas' `note`. A named range is added to `fields`, as the last.
    pub(super) fn find(note: Option<&str>, fields: &mut Vec<Field>, rows: Option<u64>) -> Index {
        let note: Json = note.and_then(|note| serde_json::from_str(note).ok()).unwrap_or_default();
        let mut index = Index { levels: Vec::new(), counter: None };
        for level in note["index_columns"].as_array().into_iter().flatten() {
            let name = level.as_str().or(level["name"].as_str());
            let stored = fields.iter().position(|field| Some(field.name.as_str()) == name);
            if let (Some(name), None, None) = (name, stored, index.counter)
                && let Some(counter) = Counter::new(level)
                && rows.is_none_or(|rows| rows == counter.length || names::is_exact(name))
            {
                index.levels.push(fields.len());
                index.counter = Some(counter);
                let arrow =
                    Some(arrow_schema::Field::new(name, arrow_schema::DataType::Int64, false));
                fields.push(Field { name: name.into(), kind: Kind::Integer, arrow });
            }
            index.levels.extend(stored.filter(|at| !index.levels.contains(at)));
        }
        if index.levels.is_empty() {
            index.levels.extend((0..fields.len()).filter(|at| is_unnamed(&fields[*at])));
        }
        index
    }

    /// Puts the index first, where pandas shows it, or sets it aside if it only labels the rows.
    /// Gives a warning if that is in doubt.
    pub(super) fn arrange(
        &self,
        columns: &mut Columns,
        fields: &[Field],
        content: &Content,
    ) -> Option<String> {
        let others = (0..fields.len()).filter(|at| !self.levels.contains(at));
        columns.order = self.levels.iter().copied().chain(others).collect();
        let (&first, rest) = columns.order.split_first()?;
        let field = &fields[first];
        let single = self.levels.len() <= 1;
        let labels = is_unnamed(field) || names::is_row_number(&field.name);
        // A range with a name was a column that held the IDs, or is a name for the row numbers.
        let counts = self.counter.is_some() && !content.is_list();
        if !single || !(labels || counts) || rest.len() < content.ends().len() {
            return None;
        } else if !content.is_list() {
            let is_end = names::is_exact(&field.name) || (counts && is_measure(&fields[rest[1]]));
            columns.order.drain(..usize::from(!is_end));
            return None;
        }
        let next = &fields[rest[0]];
        let named = rest.iter().any(|at| names::is_exact(&fields[*at].name));
        if named
            || names::is_list_name(&next.name)
            || (field.kind == Kind::Integer && !is_measure(next))
        {
            columns.order.remove(0);
            return None;
        }
        (!is_measure(next) && content.ends()[0].is_none()).then(|| {
            "the IDs were taken from the data frame's index; if they are in a column, say \
             --id-column"
                .into()
        })
    }
}

fn is_unnamed(field: &Field) -> bool {
    field.name.starts_with("__index_level_") || field.name == "__null_dask_index__"
}

fn is_measure(field: &Field) -> bool {
    field.kind == Kind::Flag || names::is_measure(&field.name)
}
