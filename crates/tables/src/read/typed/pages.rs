//! Hands one column of a Parquet row group to the crate's decoder, a page at a time and within the
//! limits.
//!
//! The crate's reader of Arrow batches is not used: it doubles the time that the crate takes to
//! compile, and opens any number of pages for one batch.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader};
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use parquet::basic::{Encoding, Type};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;

use super::parquet::Meaning;
use super::{CHUNK_BYTES, CHUNK_ROWS, Cells, each, indirect};
use crate::read::input::Stored;
use crate::read::limits;
use crate::read::value::Value;

fn check(bytes: u64, stored: u64) -> Result<()> {
    limits::HELD
        .check("a page", bytes, stored)
        .map_err(|fault| ParquetError::External(fault.into()))
}

/// The file, for the crate to read.
pub(super) struct Chunked {
    pub(super) file: Stored,
    /// Each stream that the crate asks for starts with a page's header.
    pub(super) pages: bool,
}

impl Length for Chunked {
    fn len(&self) -> u64 {
        self.file.length
    }
}

impl ChunkReader for Chunked {
    type T = BufReader<Stored>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut reader = BufReader::with_capacity(512, self.file.at(start));
        if self.pages {
            let header = reader.fill_buf()?;
            let sizes =
                page_sizes(header).ok_or(ParquetError::General("a page has no sizes".into()));
            let (opened, stored) = sizes?;
            check(opened, stored.min(self.file.length))?;
        }
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        Ok(self.file.range(start, length as u64)?.into())
    }
}

/// A page's size when opened and as stored, which the crate does not tell before it opens the page.
/// A header starts with three integers in Thrift's compact form: the page's type, and these two.
fn page_sizes(mut header: &[u8]) -> Option<(u64, u64)> {
    let mut integer = || {
        header = header.strip_prefix(&[0x15])?;
        let length = 1 + header.iter().take(5).position(|byte| *byte < 0x80)?;
        let digits = header.split_off(..length)?.iter().rev();
        Some(digits.fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f)) >> 1)
    };
    integer().and(integer().zip(integer()))
}

/// The pages that were checked, on their way to the crate's decoder.
#[derive(Clone, Default)]
struct Queue(Arc<Mutex<VecDeque<Page>>>);

impl Queue {
    fn pages(&self) -> std::sync::MutexGuard<'_, VecDeque<Page>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Iterator for Queue {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Result<Page>> {
        self.pages().pop_front().map(Ok)
    }
}

impl PageReader for Queue {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        self.next().transpose()
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        Ok(None)
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.get_next_page().map(drop)
    }
}

pub(super) struct Pages {
    stored: SerializedPageReader<Chunked>,
    stored_bytes: u64,
    queue: Queue,
    decoder: ColumnReader,
    physical: Type,
    meaning: Meaning,
    /// The level of a cell that is not null.
    present: i16,
    left_in_page: usize,
    /// The most rows to decode at once.
    step: usize,
}

impl Pages {
    pub(super) fn new(file: &Stored, column: &ColumnChunkMetaData, rows: usize) -> Result<Pages> {
        let chunked = Arc::new(Chunked { file: file.clone(), pages: true });
        let queue = Queue::default();
        Ok(Pages {
            stored: SerializedPageReader::new(chunked, column, rows, None)?,
            stored_bytes: file.length,
            decoder: get_column_reader(column.column_descr_ptr(), Box::new(queue.clone())),
            queue,
            physical: column.column_type(),
            meaning: Meaning::of(column.column_descr()),
            present: column.column_descr().max_def_level(),
            left_in_page: 0,
            step: CHUNK_ROWS,
        })
    }

    /// Whether pages have rows beyond those that were read.
    pub(super) fn has_more(&mut self) -> Result<bool> {
        while self.left_in_page == 0 {
            let Some(page) = self.stored.get_next_page()? else { return Ok(false) };
            let count = page.num_values() as usize;
            let text = matches!(self.physical, Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY);
            // The decoder takes room for all of a dictionary's values, or a page's lengths, at once.
            let room = match (page.is_dictionary_page(), page.encoding()) {
                (true, _) if text => size_of::<Bytes>(),
                (true, _) | (_, Encoding::DELTA_BYTE_ARRAY | Encoding::DELTA_LENGTH_BYTE_ARRAY) => {
                    8
                }
                _ => 0,
            };
            check(count as u64 * room as u64, self.stored_bytes)?;
            // Each such value is a copy, and may be as long as its page.
            self.step = match page.encoding() {
                Encoding::DELTA_BYTE_ARRAY => {
                    (32 * CHUNK_BYTES / (1 + page.buffer().len())).clamp(1, CHUNK_ROWS)
                }
                _ => CHUNK_ROWS,
            };
            self.left_in_page = if page.is_dictionary_page() { 0 } else { count };
            if count > 0 || page.is_dictionary_page() {
                self.queue.pages().push_back(page);
            }
            if self.queue.pages().len() > 2 {
                return Err(ParquetError::General("a column has several dictionaries".into()));
            }
        }
        Ok(true)
    }

    /// The next cells, which are of one page, and their number.
    pub(super) fn next(&mut self) -> Result<(Arc<dyn Cells>, usize)> {
        if !self.has_more()? {
            return Err(too_few());
        }
        let count = self.left_in_page.min(self.step);
        self.left_in_page -= count;
        let (meaning, shape) = (self.meaning, (count, self.present));
        use ColumnReader::*;
        let cells = match &mut self.decoder {
            BoolColumnReader(reader) => decode(reader, shape, |v| Value::Bool(*v)),
            Int32ColumnReader(reader) => {
                decode(reader, shape, move |v| meaning.integer(meaning.widen(*v)))
            }
            Int64ColumnReader(reader) => decode(reader, shape, move |v| meaning.integer(*v)),
            FloatColumnReader(reader) => decode(reader, shape, |v| Value::Float((*v).into(), 24)),
            DoubleColumnReader(reader) => decode(reader, shape, |v| Value::Float(*v, 53)),
            ByteArrayColumnReader(reader) => {
                decode(reader, shape, move |v| meaning.bytes(v.data()))
            }
            FixedLenByteArrayColumnReader(reader) => {
                decode(reader, shape, move |v| meaning.bytes(v.data()))
            }
            // Spark writes these, in UTC.
            Int96ColumnReader(reader) => {
                decode(reader, shape, |v| Value::timestamp(v.to_seconds(), 1, true))
            }
        };
        Ok((cells?, count))
    }
}

fn too_few() -> ParquetError {
    ParquetError::EOF("a column has too few rows".into())
}

fn decode<T: DataType<T: Sync>>(
    reader: &mut ColumnReaderImpl<T>,
    (count, present): (usize, i16),
    value: impl Fn(&T::T) -> Value<'_> + Send + Sync + 'static,
) -> Result<Arc<dyn Cells>> {
    let (mut levels, mut values) = (Vec::with_capacity(count), Vec::with_capacity(count));
    if reader.read_records(count, Some(&mut levels), None, &mut values)?.0 != count {
        return Err(too_few());
    }
    let has_nulls = values.len() < count;
    let cells = each(values, move |values, row| value(&values[row]));
    Ok(if has_nulls { with_nulls(cells, &levels, present) } else { cells })
}

/// Only the rows whose level is `present` have one of `values`.
fn with_nulls(values: Arc<dyn Cells>, levels: &[i16], present: i16) -> Arc<dyn Cells> {
    let mut next = 0..;
    let places =
        Vec::from_iter(levels.iter().map(|level| (*level == present).then(|| next.next())?));
    indirect(values, move |row| places[row])
}
