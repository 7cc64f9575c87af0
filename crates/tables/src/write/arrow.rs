//! Results as an Arrow record batch, with the columns that a Parquet file has.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Date32Array, Float64Array, Int64Array, LargeStringArray, RecordBatch,
    TimestampMillisecondArray,
};
use arrow_schema::{Field, Schema};

use super::{Cell, Kind, Rows};
use crate::id_type::IdType;
use crate::time::{DAY, Form};

/// `columns` are those after the vertex. The IDs get the type `id_type` if they fit it.
pub fn record_batch(
    rows: &dyn Rows,
    (id_heading, id_type): (&str, Option<&IdType>),
    columns: &[(&str, Kind)],
) -> RecordBatch {
    let ids: Vec<&str> = (0..rows.count()).map(|row| rows.id(row)).collect();
    let others = columns.iter().enumerate().map(|(at, (name, kind))| {
        let cells = (0..rows.count()).map(|row| rows.cell(at, row));
        let array: ArrayRef = match kind {
            Kind::Real | Kind::Amount => Arc::new(Float64Array::from_iter(cells.map(Cell::number))),
            Kind::Whole => Arc::new(Int64Array::from_iter(cells.map(|c| Some(c.number()? as i64)))),
            Kind::Text => Arc::new(LargeStringArray::from_iter(
                cells.map(|cell| (cell != Cell::Empty).then(|| cell.text())),
            )),
            Kind::Time => time_array(rows.form(at).unwrap_or(Form::Step), cells),
            Kind::Flag => {
                Arc::new(BooleanArray::from_iter(cells.map(|c| Some(c == Cell::Flag(true)))))
            }
        };
        (Field::new(*name, array.data_type().clone(), true), array)
    });
    let (field, array) = IdType::column(id_type, &ids);
    let first = (field.with_name(id_heading), array);
    let (fields, arrays): (Vec<_>, _) = [first].into_iter().chain(others).unzip();
    RecordBatch::try_new(Arc::new(Schema::new(fields)), arrays).expect("columns match the fields")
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
