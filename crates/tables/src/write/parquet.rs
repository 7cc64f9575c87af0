//! Results as Parquet.

use std::io::{self, Write};
use std::mem::discriminant;
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::data_type::{
    BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int32Type, Int64Type,
};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::types::Type;

use super::{Cell, Kind, Sheet};
use crate::time::{DAY, Form};

const GROUP_ROWS: usize = 1 << 20;

type Output<'a> = &'a mut (dyn Write + Send);

pub(super) fn write(sheet: &Sheet, out: Output) -> io::Result<()> {
    encode(sheet, out).map_err(|error| match error {
        // A closed pipe or a full disk must stay recognisable.
        ParquetError::External(cause) => cause.downcast().map_or_else(io::Error::other, |io| *io),
        other => io::Error::other(other),
    })
}

fn encode(sheet: &Sheet, out: Output) -> Result<()> {
    let times = shared_form(sheet);
    let field = |name: &str, kind| {
        let (physical, logical) = match kind {
            Kind::Real | Kind::Amount => (Physical::DOUBLE, None),
            Kind::Whole => (Physical::INT64, None),
            Kind::Text => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
            Kind::Flag => (Physical::BOOLEAN, None),
            Kind::Time => time_type(times),
        };
        let field = Type::primitive_type_builder(name, physical).with_logical_type(logical);
        field.with_repetition(Repetition::OPTIONAL).build().map(Arc::new)
    };
    let texts = sheet.header().take(1 + usize::from(sheet.with_party)).map(|n| (n, Kind::Text));
    let fields = texts.chain(sheet.columns.iter().copied()).map(|(name, kind)| field(name, kind));
    let schema = Type::group_type_builder("results").with_fields(fields.collect::<Result<_>>()?);
    let notes = sheet.notes.iter().map(|(key, value)| KeyValue::new(key.clone(), value.clone()));
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_key_value_metadata(Some(notes.collect()))
        .build();
    let mut file = SerializedFileWriter::new(out, Arc::new(schema.build()?), Arc::new(properties))?;
    for (listing, rows) in sheet.runs(GROUP_ROWS) {
        let mut group = file.next_row_group()?;
        if sheet.with_party {
            let party = ByteArray::from(listing.party());
            column::<ByteArrayType>(&mut group, rows.clone().map(|_| Some(party.clone())))?;
        }
        column::<ByteArrayType>(&mut group, rows.clone().map(|row| Some(listing.id(row).into())))?;
        for (at, (_, kind)) in sheet.columns.iter().enumerate() {
            let cells = rows.clone().map(|row| listing.cell(at, row));
            match kind {
                Kind::Real | Kind::Amount => {
                    column::<DoubleType>(&mut group, cells.map(Cell::number))
                }
                Kind::Whole => {
                    column::<Int64Type>(&mut group, cells.map(|c| Some(c.number()? as i64)))
                }
                Kind::Text => column::<ByteArrayType>(
                    &mut group,
                    cells.map(|c| (c != Cell::Empty).then(|| c.text().as_str().into())),
                ),
                Kind::Time => time_column(&mut group, times, cells),
                Kind::Flag => {
                    column::<BoolType>(&mut group, cells.map(|c| Some(c == Cell::Flag(true))))
                }
            }?;
        }
        group.close()?;
    }
    Ok(file.into_inner()?.flush()?)
}

/// The form of the sheet's times, or `None` if the parties' differ in kind.
fn shared_form(sheet: &Sheet) -> Option<Form> {
    let columns = 0..sheet.columns.len();
    let mut forms =
        sheet.listings.iter().flat_map(|rows| columns.clone().flat_map(|at| rows.form(at)));
    let first = forms.next().unwrap_or(Form::Step);
    forms.all(|form| discriminant(&form) == discriminant(&first)).then_some(first)
}

fn time_type(form: Option<Form>) -> (Physical, Option<LogicalType>) {
    let timestamp = |is_zoned| Some(LogicalType::timestamp(is_zoned, TimeUnit::MILLIS));
    match form {
        None => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
        Some(Form::Step) => (Physical::INT64, None),
        Some(Form::Date) => (Physical::INT32, Some(LogicalType::Date)),
        Some(Form::Local { .. }) => (Physical::INT64, timestamp(false)),
        Some(Form::Zoned { .. }) => (Physical::INT64, timestamp(true)),
    }
}

fn time_column<'a>(
    group: &mut SerializedRowGroupWriter<Output>,
    form: Option<Form>,
    cells: impl Iterator<Item = Cell<'a>>,
) -> Result<()> {
    let times = cells.map(Cell::time);
    match form {
        None => column::<ByteArrayType>(group, times.map(|t| Some(t?.to_string().as_str().into()))),
        Some(Form::Step) => column::<Int64Type>(group, times.map(|t| Some(t?.value))),
        Some(Form::Date) => {
            column::<Int32Type>(group, times.map(|t| Some((t?.value / DAY) as i32)))
        }
        Some(_) => column::<Int64Type>(group, times.map(|t| Some(t?.value * 1000))),
    }
}

fn column<T: DataType>(
    group: &mut SerializedRowGroupWriter<Output>,
    cells: impl Iterator<Item = Option<T::T>>,
) -> Result<()> {
    let mut levels = Vec::new();
    let values: Vec<T::T> =
        cells.inspect(|cell| levels.push(cell.is_some().into())).flatten().collect();
    let mut writer = group.next_column()?.expect("the schema has this column");
    writer.typed::<T>().write_batch(&values, Some(&levels), None)?;
    writer.close()
}
