//! Parquet files. Only the columns that the job uses are decoded.

use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, FileReader, SerializedFileReader};
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::cells::{self, Rows, Style, end_role, in_column};
use super::columns::{Columns, Selection};
use super::request::Request;
use super::{Shape, Source, Table, without_panic};
use crate::ids::Key;
use crate::table::error::Fault;

const BATCH_ROWS: usize = 16 << 10;

pub(super) struct Parquet {
    file: Box<dyn FileReader>,
    selection: Selection,
    style: Style,
    next_group: usize,
    /// The selected columns of the current row group: the ends, the value, the party.
    readers: Vec<(ColumnReader, ColumnDescPtr)>,
    left_in_group: usize,
}

fn damaged(error: ParquetError) -> Fault {
    Fault::new(format!("the Parquet data cannot be read ({error}); copy or export the file again"))
}

pub(super) fn open(file: impl ChunkReader + 'static, request: &Request) -> Result<Table, Fault> {
    let file = without_panic("Parquet", || SerializedFileReader::new(file).map_err(damaged))?;
    let schema = file.metadata().file_metadata().schema_descr_ptr();
    let mut names: Vec<String> = schema.columns().iter().map(|c| c.path().string()).collect();
    // pandas saves its row numbers as a last column.
    names.pop_if(|name| name.starts_with("__index_level_"));
    let columns = Columns { top: &names, has_header: true, numeric: &vec![false; names.len()] };
    let selection = columns.select(&request.content).map_err(Fault::new)?;
    for at in selection.ends.iter().chain(&selection.value).chain(&selection.party) {
        if !is_plain(&schema.column(*at)) {
            let problem = "holds lists, dates or times; choose a column of text or numbers";
            return Err(Fault::new(in_column(&names[*at], *at, problem.into())));
        }
    }
    let how = vec!["Parquet".into(), columns.describe(&selection)];
    let style = Style { utf8: true, decimal: request.decimal, commas_likely: false };
    let (file, readers) = (Box::new(file), Vec::new());
    let source = Parquet { file, selection, style, next_group: 0, readers, left_in_group: 0 };
    let (source, shape) = (Source::Parquet(source), Shape::default());
    Ok(Table { source, parser: None, lines: 0, shape, how, warnings: Vec::new() })
}

fn is_plain(column: &ColumnDescriptor) -> bool {
    use LogicalType::{Date, Float16, Time, Timestamp};
    let odd = matches!(column.logical_type_ref(), Some(Date | Time(_) | Timestamp(_) | Float16));
    column.max_rep_level() == 0 && column.physical_type() != Type::INT96 && !odd
}

impl Parquet {
    /// Decodes the next rows. False at the end of the file.
    pub(super) fn next(&mut self, rows: &mut Rows) -> Result<bool, Fault> {
        let Some(columns) = without_panic("Parquet", || self.decode().map_err(damaged))? else {
            return Ok(false);
        };
        for row in 0..columns[0].len() {
            rows.line += 1;
            let cells = columns.iter().map(|column| &column[row]);
            self.row(cells, rows).map_err(|message| Fault::at(rows.line, message))?;
        }
        Ok(true)
    }

    fn decode(&mut self) -> Result<Option<Vec<Vec<Cell>>>, ParquetError> {
        while self.left_in_group == 0 {
            if self.next_group == self.file.num_row_groups() {
                return Ok(None);
            }
            let group = self.file.get_row_group(self.next_group)?;
            let Selection { ends, value, party } = &self.selection;
            let open = |at: &usize| {
                Ok((group.get_column_reader(*at)?, group.metadata().column(*at).column_descr_ptr()))
            };
            let readers = ends.iter().chain(value).chain(party).map(open);
            self.readers = readers.collect::<Result<_, ParquetError>>()?;
            self.left_in_group = usize::try_from(group.metadata().num_rows())?;
            self.next_group += 1;
        }
        let count = self.left_in_group.min(BATCH_ROWS);
        self.left_in_group -= count;
        let columns = self.readers.iter_mut().map(|(reader, column)| read(reader, column, count));
        columns.collect::<Result<_, _>>().map(Some)
    }

    fn row<'a>(
        &self,
        mut cells: impl Iterator<Item = &'a Cell>,
        rows: &mut Rows,
    ) -> Result<(), String> {
        let Selection { ends, value, party } = &self.selection;
        for ((end, column), cell) in ends.iter().enumerate().zip(&mut cells) {
            let key = cell.id(rows, self.style);
            rows.ends.push(key.map_err(|m| in_column(end_role(end, ends.len()), *column, m))?);
        }
        for (column, cell) in value.iter().zip(&mut cells) {
            let (role, value) = match (ends.len(), cell) {
                (1, _) => ("--source-column", cells::flag(&cell.spelled())),
                (_, Cell::Integer(value)) => ("the weight", cells::valid_weight(*value as f64)),
                (_, Cell::Float(value, _)) => ("the weight", cells::valid_weight(*value)),
                (_, Cell::Decimal(value, scale)) => {
                    ("the weight", cells::valid_weight(*value as f64 / 10f64.powi(*scale)))
                }
                _ => ("the weight", rows.weight(&cell.spelled(), self.style)),
            };
            rows.values.push(value.map_err(|problem| in_column(role, *column, problem))?);
        }
        for (column, cell) in party.iter().zip(cells) {
            let key = cell.id(rows, self.style);
            rows.parties.push(key.map_err(|problem| in_column("--party", *column, problem))?);
        }
        Ok(())
    }
}

enum Cell {
    Null,
    Integer(i128),
    /// With the bits of its mantissa.
    Float(f64, u32),
    /// With the number of its digits that are a fraction.
    Decimal(i128, i32),
    Text(ByteArray),
}

impl Cell {
    fn id(&self, rows: &mut Rows, style: Style) -> Result<Key, String> {
        match *self {
            Cell::Integer(value @ 0..1_000_000_000_000_000_000) => Ok(Key::decimal(value as u64)),
            Cell::Float(value, bits) if value.abs() >= (1u64 << bits) as f64 => Err(format!(
                "has {value:e}, too large for floating point to keep its digits; store IDs as text"
            )),
            Cell::Text(ref text) => rows.copied_id(text.data(), 0, style),
            _ => rows.copied_id(&self.spelled(), 0, style),
        }
    }

    fn spelled(&self) -> Vec<u8> {
        match self {
            Cell::Null => Vec::new(),
            Cell::Float(value, _) if value.is_nan() => Vec::new(),
            Cell::Integer(value) => value.to_string().into(),
            Cell::Float(value, _) => value.to_string().into(),
            Cell::Decimal(value, scale) => (*value as f64 / 10f64.powi(*scale)).to_string().into(),
            Cell::Text(text) => text.data().to_vec(),
        }
    }
}

fn read(
    reader: &mut ColumnReader,
    column: &ColumnDescriptor,
    count: usize,
) -> Result<Vec<Cell>, ParquetError> {
    use ConvertedType::{DECIMAL, UINT_32, UINT_64};
    let kind = column.converted_type();
    let number = |value: i128| match column.type_scale() {
        scale @ 1.. if kind == DECIMAL => Cell::Decimal(value, scale),
        _ => Cell::Integer(value),
    };
    let bytes = |value: &ByteArray| match value.data() {
        digits @ [first, ..] if kind == DECIMAL && digits.len() <= 16 => {
            let sign = -i128::from(*first >> 7);
            number(digits.iter().fold(sign, |value, byte| value << 8 | i128::from(*byte)))
        }
        _ if kind == DECIMAL => Cell::Null,
        uuid if column.logical_type_ref() == Some(&LogicalType::Uuid) => {
            let dash = |at| if [4, 6, 8, 10].contains(&at) { "-" } else { "" };
            let hex = uuid.iter().enumerate().map(|(at, byte)| format!("{}{byte:02x}", dash(at)));
            Cell::Text(hex.collect::<String>().into_bytes().into())
        }
        _ => Cell::Text(value.clone()),
    };
    let level = column.max_def_level();
    match reader {
        ColumnReader::BoolColumnReader(r) => values(r, level, count, |v| number((*v).into())),
        ColumnReader::Int32ColumnReader(r) => values(r, level, count, |v| {
            number(if kind == UINT_32 { v.cast_unsigned().into() } else { (*v).into() })
        }),
        ColumnReader::Int64ColumnReader(r) => values(r, level, count, |v| {
            number(if kind == UINT_64 { v.cast_unsigned().into() } else { (*v).into() })
        }),
        ColumnReader::FloatColumnReader(r) => {
            values(r, level, count, |v| Cell::Float((*v).into(), 24))
        }
        ColumnReader::DoubleColumnReader(r) => values(r, level, count, |v| Cell::Float(*v, 53)),
        ColumnReader::ByteArrayColumnReader(r) => values(r, level, count, bytes),
        ColumnReader::FixedLenByteArrayColumnReader(r) => values(r, level, count, |v| bytes(v)),
        ColumnReader::Int96ColumnReader(_) => Err(ParquetError::NYI("INT96".into())),
    }
}

/// The next `count` cells. A cell is null if its level is below `present`.
fn values<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    present: i16,
    count: usize,
    cell: impl Fn(&T::T) -> Cell,
) -> Result<Vec<Cell>, ParquetError> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    if reader.read_records(count, Some(&mut levels), None, &mut values)?.0 != count {
        return Err(ParquetError::EOF("a column has too few rows".into()));
    }
    levels.resize(count, present);
    let mut values = values.iter();
    let mut next = |level| if level == present { values.next().map(&cell) } else { None };
    Ok(levels.into_iter().map(|level| next(level).unwrap_or(Cell::Null)).collect())
}
