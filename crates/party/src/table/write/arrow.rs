//! Results as an Arrow record batch, with the columns that a Parquet file has.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Date32Array, Float64Array, Int64Array, LargeStringArray, RecordBatch,
    TimestampMillisecondArray,
};
use arrow_schema::{Field, Schema};

use super::{Cell, Listing, Role};
use crate::table::id_type::IdType;
use crate::time::{DAY, Form};

impl Listing<'_> {
    /// `columns` are those after the vertex.
    pub fn record_batch(&self, columns: &[(&str, Role)]) -> RecordBatch {
        let vertices = || (0..self.len()).map(|row| self.vertex(row));
        let ids: Vec<&str> = vertices().map(|vertex| self.ids.spelling(vertex)).collect();
        let others = columns.iter().enumerate().map(|(at, (name, role))| {
            let cells = vertices().map(|vertex| self.cell((at, *role), vertex));
            let array: ArrayRef = match role {
                Role::Score | Role::Distance => {
                    Arc::new(Float64Array::from_iter(cells.map(Cell::number)))
                }
                Role::Count | Role::Hops => {
                    Arc::new(Int64Array::from_iter(cells.map(|c| Some(c.number()? as i64))))
                }
                Role::Label | Role::Withheld => Arc::new(LargeStringArray::from_iter(
                    cells.map(|cell| (cell != Cell::Empty).then(|| cell.text())),
                )),
                Role::Time => {
                    let form = self.results.columns[at].times().map(|(form, _)| form);
                    time_array(form.unwrap_or(Form::Step), cells)
                }
                Role::Flag => {
                    Arc::new(BooleanArray::from_iter(cells.map(|c| Some(c == Cell::Flag(true)))))
                }
            };
            (Field::new(*name, array.data_type().clone(), true), array)
        });
        let first = IdType::column(self.ids.id_type.as_ref(), &ids);
        let (fields, arrays): (Vec<_>, _) = [first].into_iter().chain(others).unzip();
        RecordBatch::try_new(Arc::new(Schema::new(fields)), arrays)
            .expect("columns match the fields")
    }
}

fn time_array<'a>(form: Form, cells: impl Iterator<Item = Cell<'a>>) -> ArrayRef {
    let values = cells.map(|cell| Some(cell.time()?.value));
    match form {
        Form::Step => Arc::new(Int64Array::from_iter(values)),
        Form::Date => Arc::new(Date32Array::from_iter(values.map(|at| Some((at? / DAY) as i32)))),
        Form::Local { .. } | Form::Zoned { .. } => {
            let times = TimestampMillisecondArray::from_iter(values.map(|at| Some(at? * 1000)));
            Arc::new(times.with_timezone_opt(matches!(form, Form::Zoned { .. }).then_some("UTC")))
        }
    }
}
