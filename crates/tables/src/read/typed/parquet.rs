//! Parquet files. Only the columns that the job uses are decoded.

use std::collections::{HashMap, HashSet};

use arrow_array::types::{ArrowPrimitiveType, Float16Type};
use arrow_schema::DataType;
use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::schema::types::ColumnDescriptor;

use super::pages::{Chunked, Pages};
use super::{Field, Kind, Run, Schema};
use crate::error::Fault;
use crate::read::input::Stored;
use crate::read::request::Request;
use crate::read::value::Value;
use crate::read::{Table, without_panic};

fn damaged(error: ParquetError) -> Fault {
    if let ParquetError::External(cause) = &error
        && let Some(refusal) = cause.downcast_ref::<Fault>()
    {
        return refusal.clone();
    }
    Fault::new(format!("the Parquet data cannot be read ({error}); copy or export the file again"))
}

pub(in crate::read) fn open(file: Stored, request: &Request) -> Result<Table, Fault> {
    let metadata = without_panic("Parquet", || {
        let whole = Chunked { file: file.clone(), pages: false };
        ParquetMetaDataReader::new().parse_and_finish(&whole).map_err(damaged)
    })?;
    let about = metadata.file_metadata();
    let note = |key: &str| {
        let notes = about.key_value_metadata().into_iter().flatten();
        notes.filter(|note| note.key == key).find_map(|note| note.value.clone())
    };
    let (pandas, noted) =
        (note("pandas"), note("ARROW:schema").and_then(Noted::of).unwrap_or_default());
    let field = |column: &ColumnDescriptor| {
        let name = column.path().string();
        let is_wide = noted.wide.contains(&name);
        let zone = noted.zones.get(&name).cloned();
        let arrow = arrow_type(column).map(|of| arrow_schema::Field::new("", of, false));
        Field { name, kind: if is_wide { Kind::Wide } else { kind(column) }, arrow, zone }
    };
    let fields = about.schema_descr().columns().iter().map(|column| field(column)).collect();
    let rows = metadata.row_groups().iter().map(|group| group.num_rows().max(0) as u64);
    let rows = Some(rows.fold(0, u64::saturating_add));
    super::open(Schema { format: "Parquet", fields, pandas, rows }, request, |columns| {
        let (columns, current) = (columns.to_vec(), Vec::new());
        let mut groups = Groups { file, metadata, columns, next: 0, current, left: 0 };
        Box::new(move || groups.next().map_err(damaged))
    })
}

/// What only the writer's Arrow schema shows of some columns.
#[derive(Default)]
struct Noted {
    /// Integers that are stored as plain bytes.
    wide: HashSet<String>,
    zones: HashMap<String, String>,
}

impl Noted {
    fn of(encoded: String) -> Option<Noted> {
        let framed = BASE64_STANDARD.decode(encoded).ok()?;
        let schema = arrow_ipc::root_as_message(framed.get(8..)?).ok()?.header_as_schema()?;
        let zones = schema.fields().into_iter().flatten().filter_map(|field| {
            let zone = field.type_as_timestamp()?.timezone().unwrap_or_default();
            Some((field.name()?.into(), zone.into()))
        });
        let wide = HashSet::from_iter(super::ipc::wide_integers(schema));
        Some(Noted { wide, zones: zones.collect() })
    }
}

/// What a column's stored integers or bytes stand for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Plain,
    Unsigned,
    Decimal(i32),
    Date,
    Timestamp {
        per_second: i64,
        is_zoned: bool,
    },
    /// A time of day.
    Clock {
        per_second: i64,
    },
    Text,
    Uuid,
    Half,
    Other,
}

impl Meaning {
    pub(super) fn of(column: &ColumnDescriptor) -> Meaning {
        use ConvertedType::*;
        let per_second = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1000,
            TimeUnit::MICROS => 1_000_000,
            TimeUnit::NANOS => 1_000_000_000,
        };
        match (column.converted_type(), column.logical_type_ref()) {
            (DECIMAL, _) => Meaning::Decimal(column.type_scale()),
            (UINT_8 | UINT_16 | UINT_32 | UINT_64, _) => Meaning::Unsigned,
            (DATE, _) => Meaning::Date,
            (_, Some(LogicalType::Timestamp(stamp))) => Meaning::Timestamp {
                per_second: per_second(&stamp.unit),
                is_zoned: stamp.is_adjusted_to_u_t_c,
            },
            (_, Some(LogicalType::Time(time))) => {
                Meaning::Clock { per_second: per_second(&time.unit) }
            }
            (TIME_MILLIS, _) => Meaning::Clock { per_second: 1000 },
            (TIME_MICROS, _) => Meaning::Clock { per_second: 1_000_000 },
            (TIMESTAMP_MILLIS, _) => Meaning::Timestamp { per_second: 1000, is_zoned: true },
            (TIMESTAMP_MICROS, _) => Meaning::Timestamp { per_second: 1_000_000, is_zoned: true },
            (UTF8 | ENUM | JSON, _) => Meaning::Text,
            (_, Some(LogicalType::Uuid)) => Meaning::Uuid,
            (_, Some(LogicalType::Float16)) => Meaning::Half,
            (INT_8 | INT_16 | INT_32 | INT_64, _) | (NONE, None | Some(LogicalType::Unknown)) => {
                Meaning::Plain
            }
            _ => Meaning::Other,
        }
    }

    #[inline]
    pub(super) fn widen(self, stored: i32) -> i64 {
        if self == Meaning::Unsigned { stored.cast_unsigned().into() } else { stored.into() }
    }

    #[inline]
    pub(super) fn integer(self, stored: i64) -> Value<'static> {
        match self {
            Meaning::Unsigned => Value::Integer(stored.cast_unsigned().into()),
            Meaning::Decimal(scale) => Value::Decimal(stored.into(), scale),
            Meaning::Date => Value::Date(stored as i32),
            Meaning::Timestamp { per_second, is_zoned } => {
                Value::timestamp(stored, per_second, is_zoned)
            }
            Meaning::Clock { per_second } => Value::clock(stored, per_second),
            _ => Value::Integer(stored.into()),
        }
    }

    #[inline]
    pub(super) fn bytes(self, stored: &[u8]) -> Value<'_> {
        type Half = <Float16Type as ArrowPrimitiveType>::Native;
        match (self, stored) {
            (Meaning::Text, _) => Value::text(stored),
            (Meaning::Decimal(scale), _) => Value::decimal(stored.into(), scale),
            (Meaning::Uuid, _) => Value::Uuid(stored),
            (Meaning::Half, &[low, high]) => {
                Value::Float(Half::from_le_bytes([low, high]).into(), 11)
            }
            _ => Value::Binary(stored),
        }
    }
}

fn kind(column: &ColumnDescriptor) -> Kind {
    match (column.physical_type(), Meaning::of(column)) {
        _ if column.max_rep_level() > 0 => Kind::Other,
        (Type::INT96, _) | (_, Meaning::Timestamp { .. } | Meaning::Clock { .. }) => Kind::Time,
        (_, Meaning::Other) => Kind::Other,
        (Type::FLOAT | Type::DOUBLE, _) | (_, Meaning::Decimal(_) | Meaning::Half) => Kind::Number,
        (Type::INT32 | Type::INT64, Meaning::Plain | Meaning::Unsigned) => Kind::Integer,
        (Type::BOOLEAN, _) => Kind::Flag,
        _ => Kind::Text,
    }
}

fn arrow_type(column: &ColumnDescriptor) -> Option<DataType> {
    Some(match (column.physical_type(), Meaning::of(column)) {
        (Type::INT32, Meaning::Plain) => DataType::Int32,
        (Type::INT32, Meaning::Unsigned) => DataType::UInt32,
        (Type::INT64, Meaning::Plain) => DataType::Int64,
        (Type::INT64, Meaning::Unsigned) => DataType::UInt64,
        (Type::FLOAT, _) => DataType::Float32,
        (Type::DOUBLE, _) => DataType::Float64,
        (Type::BYTE_ARRAY, Meaning::Plain) => DataType::LargeBinary,
        (_, Meaning::Date) => DataType::Date32,
        (_, Meaning::Decimal(scale)) => {
            DataType::Decimal128(column.type_precision().try_into().ok()?, scale.try_into().ok()?)
        }
        _ => return None,
    })
}

/// Walks through the row groups.
struct Groups {
    file: Stored,
    metadata: ParquetMetaData,
    columns: Vec<usize>,
    next: usize,
    /// Each column's pages, and what is left of the rows that were last decoded from them.
    current: Vec<(Pages, Option<(Run, usize)>)>,
    left: usize,
}

impl Groups {
    fn next(&mut self) -> Result<Option<(Vec<Run>, usize)>, ParquetError> {
        while self.left == 0 {
            for (mut pages, rest) in self.current.drain(..) {
                if rest.is_some() || pages.has_more()? {
                    return Err(ParquetError::General("a column has too many rows".into()));
                }
            }
            let Some(group) = self.metadata.row_groups().get(self.next) else { return Ok(None) };
            (self.next, self.left) = (self.next + 1, usize::try_from(group.num_rows())?);
            for at in self.columns.iter().filter(|_| self.left > 0) {
                self.current.push((Pages::new(&self.file, group.column(*at), self.left)?, None));
            }
        }
        let mut rows = self.left;
        let mut runs = Vec::new();
        for (pages, rest) in &mut self.current {
            let (run, length) = match rest.take() {
                Some(rest) => rest,
                None => pages.next().map(|(cells, length)| (Run { cells, start: 0 }, length))?,
            };
            rows = rows.min(length);
            runs.push(run.clone());
            *rest = Some((run, length));
        }
        // Columns' pages end at different rows.
        for (_, rest) in &mut self.current {
            let longer = rest.take().filter(|(_, length)| *length > rows);
            *rest =
                longer.map(|(run, length)| (Run { start: run.start + rows, ..run }, length - rows));
        }
        self.left -= rows;
        Ok(Some((runs, rows)))
    }
}
