//! Arrow's record batches, wherever they come from.

use std::borrow::Cow;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchReader};
use arrow_schema::{ArrowError, DataType, Fields, TimeUnit};

use super::{Cells, Field, Kind, Run, Schema, each, indirect};
use crate::error::Fault;
use crate::read::Table;
use crate::read::request::Request;
use crate::read::value::Value;

/// Gives the batches of some of a table's columns.
pub(super) type Batches = Box<dyn FnMut() -> Result<Option<RecordBatch>, Fault> + Send>;

pub(in crate::read) fn open_reader(
    mut reader: Box<dyn RecordBatchReader + Send>,
    request: &Request,
) -> Result<Table, Fault> {
    let failed = |error: ArrowError| Fault::new(format!("its rows cannot be fetched ({error})"));
    let schema = reader.schema();
    open(&schema, request, |columns| {
        Box::new(move || {
            reader.next().map(|batch| batch?.project(&columns)).transpose().map_err(failed)
        })
    })
}

/// `batches` is given the columns that are needed, in order.
pub(super) fn open(
    schema: &arrow_schema::Schema,
    request: &Request,
    batches: impl FnOnce(Vec<usize>) -> Batches,
) -> Result<Table, Fault> {
    let (mut fields, mut leaves) = (Vec::new(), Vec::new());
    flatten(schema.fields(), "", &[], &mut fields, &mut leaves);
    let pandas = schema.metadata().get("pandas").map(|note| note.to_string());
    super::open(Schema { format: "Arrow", fields, pandas, rows: None }, request, |picked| {
        let leaves: Vec<Leaf> = picked.iter().map(|at| leaves[*at].clone()).collect();
        let mut columns: Vec<usize> = leaves.iter().map(|leaf| leaf.path[0]).collect();
        columns.dedup();
        let mut batches = batches(columns.clone());
        Box::new(move || {
            let Some(batch) = batches()? else { return Ok(None) };
            let run = |leaf: &Leaf| {
                let column = batch.column(columns.partition_point(|at| *at < leaf.path[0]));
                Run { cells: member(column, &leaf.path[1..], leaf.uuid), start: 0 }
            };
            Ok(Some((leaves.iter().map(run).collect(), batch.num_rows())))
        })
    })
}

/// A column, or a member of one that holds structs.
#[derive(Clone)]
struct Leaf {
    path: Vec<usize>,
    uuid: bool,
}

/// A struct's members count as columns named `outer.inner`, as in Parquet.
fn flatten(
    of: &Fields,
    prefix: &str,
    path: &[usize],
    fields: &mut Vec<Field>,
    leaves: &mut Vec<Leaf>,
) {
    for (at, field) in of.iter().enumerate() {
        let (name, path) = (format!("{prefix}{}", field.name()), [path, &[at]].concat());
        if let DataType::Struct(members) = field.data_type() {
            flatten(members, &(name + "."), &path, fields, leaves);
        } else {
            let arrow = Some(field.as_ref().clone());
            let zone = match field.data_type() {
                DataType::Timestamp(_, zone) => zone.as_deref().map(String::from),
                _ => None,
            };
            fields.push(Field { name, kind: kind(field.data_type()), arrow, zone });
            leaves.push(Leaf { path, uuid: field.extension_type_name() == Some("arrow.uuid") });
        }
    }
}

fn kind(of: &DataType) -> Kind {
    use DataType::*;
    match of {
        Dictionary(_, values) => kind(values),
        RunEndEncoded(_, values) => kind(values.data_type()),
        _ if of.is_integer() => Kind::Integer,
        _ if of.is_numeric() => Kind::Number,
        Boolean => Kind::Flag,
        Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => {
            Kind::Text
        }
        Null | Date32 | Date64 => Kind::Text,
        Timestamp(..) | Time32(_) | Time64(_) => Kind::Time,
        _ => Kind::Other,
    }
}

/// The cells of the member of `array` that `path` leads to.
fn member(array: &ArrayRef, path: &[usize], uuid: bool) -> Arc<dyn Cells> {
    match path.split_first() {
        None => cells(array, uuid),
        Some((at, rest)) => with_nulls(array, member(array.as_struct().column(*at), rest, uuid)),
    }
}

fn with_nulls(array: &ArrayRef, values: Arc<dyn Cells>) -> Arc<dyn Cells> {
    match array.nulls().filter(|nulls| nulls.null_count() > 0).cloned() {
        None => values,
        Some(nulls) => indirect(values, move |row| nulls.is_valid(row).then_some(row)),
    }
}

fn cells(array: &ArrayRef, uuid: bool) -> Arc<dyn Cells> {
    const DAY_MILLISECONDS: i64 = 86_400_000;
    let values = match *array.data_type() {
        DataType::Boolean => each(array.as_boolean().clone(), |a, row| Value::Bool(a.value(row))),
        DataType::Int8 => integers::<Int8Type>(array),
        DataType::Int16 => integers::<Int16Type>(array),
        DataType::Int32 => integers::<Int32Type>(array),
        DataType::Int64 => integers::<Int64Type>(array),
        DataType::UInt8 => integers::<UInt8Type>(array),
        DataType::UInt16 => integers::<UInt16Type>(array),
        DataType::UInt32 => integers::<UInt32Type>(array),
        DataType::UInt64 => integers::<UInt64Type>(array),
        DataType::Float16 => numbers::<Float16Type>(array, |v| Value::Float(v.into(), 11)),
        DataType::Float32 => numbers::<Float32Type>(array, |v| Value::Float(v.into(), 24)),
        DataType::Float64 => numbers::<Float64Type>(array, |v| Value::Float(v, 53)),
        DataType::Decimal32(_, scale) => {
            numbers::<Decimal32Type>(array, move |v| Value::Decimal(v.into(), scale.into()))
        }
        DataType::Decimal64(_, scale) => {
            numbers::<Decimal64Type>(array, move |v| Value::Decimal(v.into(), scale.into()))
        }
        DataType::Decimal128(_, scale) => {
            numbers::<Decimal128Type>(array, move |v| Value::Decimal(v, scale.into()))
        }
        DataType::Decimal256(_, scale) => numbers::<Decimal256Type>(array, move |v| {
            Value::WideDecimal(Cow::Owned(v.to_be_bytes().into()), scale.into())
        }),
        DataType::Date32 => numbers::<Date32Type>(array, Value::Date),
        DataType::Date64 => numbers::<Date64Type>(array, |v| match v % DAY_MILLISECONDS {
            0 => Value::Date((v / DAY_MILLISECONDS).try_into().unwrap_or(i32::MAX)),
            _ => Value::Other("a time"),
        }),
        DataType::Timestamp(unit, ref zone) => {
            let is_zoned = zone.is_some();
            let time = move |per_second| move |v| Value::timestamp(v, per_second, is_zoned);
            match unit {
                TimeUnit::Second => numbers::<TimestampSecondType>(array, time(1)),
                TimeUnit::Millisecond => numbers::<TimestampMillisecondType>(array, time(1000)),
                TimeUnit::Microsecond => {
                    numbers::<TimestampMicrosecondType>(array, time(1_000_000))
                }
                TimeUnit::Nanosecond => {
                    numbers::<TimestampNanosecondType>(array, time(1_000_000_000))
                }
            }
        }
        DataType::Time32(TimeUnit::Second) => {
            numbers::<Time32SecondType>(array, |v| Value::clock(v.into(), 1))
        }
        DataType::Time32(_) => {
            numbers::<Time32MillisecondType>(array, |v| Value::clock(v.into(), 1000))
        }
        DataType::Time64(TimeUnit::Microsecond) => {
            numbers::<Time64MicrosecondType>(array, |v| Value::clock(v, 1_000_000))
        }
        DataType::Time64(_) => {
            numbers::<Time64NanosecondType>(array, |v| Value::clock(v, 1_000_000_000))
        }
        DataType::Utf8 => {
            each(array.as_string::<i32>().clone(), |a, row| Value::text(a.value(row).as_bytes()))
        }
        DataType::LargeUtf8 => {
            each(array.as_string::<i64>().clone(), |a, row| Value::text(a.value(row).as_bytes()))
        }
        DataType::Utf8View => {
            each(array.as_string_view().clone(), |a, row| Value::text(a.value(row).as_bytes()))
        }
        DataType::Binary => {
            each(array.as_binary::<i32>().clone(), |a, row| Value::Binary(a.value(row)))
        }
        DataType::LargeBinary => {
            each(array.as_binary::<i64>().clone(), |a, row| Value::Binary(a.value(row)))
        }
        DataType::BinaryView => {
            each(array.as_binary_view().clone(), |a, row| Value::Binary(a.value(row)))
        }
        DataType::FixedSizeBinary(16) if uuid => {
            each(array.as_fixed_size_binary().clone(), |a, row| Value::Uuid(a.value(row)))
        }
        DataType::FixedSizeBinary(_) => {
            each(array.as_fixed_size_binary().clone(), |a, row| Value::Binary(a.value(row)))
        }
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let keys = cells(&dictionary.keys().slice(0, array.len()), false);
            indirect(cells(dictionary.values(), uuid), move |row| match keys.get(row) {
                Value::Integer(key) => Some(key as usize),
                _ => None,
            })
        }
        DataType::RunEndEncoded(ref ends, _) => match ends.data_type() {
            DataType::Int16 => runs::<Int16Type>(array, uuid),
            DataType::Int32 => runs::<Int32Type>(array, uuid),
            _ => runs::<Int64Type>(array, uuid),
        },
        _ => each((), |_, _| Value::Null),
    };
    with_nulls(array, values)
}

fn numbers<T: ArrowPrimitiveType>(
    array: &ArrayRef,
    value: impl Fn(T::Native) -> Value<'static> + Send + Sync + 'static,
) -> Arc<dyn Cells> {
    each(array.as_primitive::<T>().values().clone(), move |values, row| value(values[row]))
}

fn integers<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &ArrayRef) -> Arc<dyn Cells> {
    numbers::<T>(array, |value| Value::Integer(value.into()))
}

fn runs<T: RunEndIndexType>(array: &ArrayRef, uuid: bool) -> Arc<dyn Cells> {
    let runs = array.as_run::<T>().clone();
    indirect(cells(runs.values(), uuid), move |row| Some(runs.get_physical_index(row)))
}
