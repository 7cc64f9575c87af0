//! Parquet's pages of plain text, in which each value follows its length.
//!
//! The crate gives each value a counted reference to its page, which costs as much as all other
//! decoding. Here a value is just a stretch of the page.

use std::ops::Range;

use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::Page;

use super::Cells;
use super::parquet::Meaning;
use crate::table::read::value::Value;

const LENGTH_BYTES: usize = size_of::<u32>();

pub(super) struct PlainTexts {
    values: Bytes,
    /// Where each value's length lies, and where the last value ends.
    starts: Vec<u32>,
    meaning: Meaning,
}

impl PlainTexts {
    /// `None` unless the values of a page of byte arrays are plain, fill it exactly, and are as many as
    /// its rows, so that none is null. `has_levels` says whether the column allows nulls.
    pub(super) fn new(page: &Page, has_levels: bool, meaning: Meaning) -> Option<Self> {
        let levels = match page {
            Page::DataPage { .. } if !has_levels => 0,
            Page::DataPage { buf, def_level_encoding: Encoding::RLE, .. } => with_length(buf)?,
            Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len: 0, .. } => {
                *def_levels_byte_len as usize
            }
            _ => return None,
        };
        let (bytes, rows) = (page.buffer().len().checked_sub(levels)?, page.num_values() as usize);
        if page.encoding() != Encoding::PLAIN || rows > bytes / LENGTH_BYTES {
            return None;
        }
        let (values, mut starts, mut end) =
            (page.buffer().slice(levels..), Vec::with_capacity(rows + 1), 0);
        starts.push(0);
        for _ in 0..rows {
            end += with_length(&values[end..])?;
            starts.push(end.try_into().ok()?);
        }
        (end == bytes).then_some(Self { values, starts, meaning })
    }
}

/// The bytes of the length that `rest` starts with and of what it counts, if they are all there.
#[inline]
fn with_length(rest: &[u8]) -> Option<usize> {
    let (length, after) = rest.split_first_chunk()?;
    after.get(..u32::from_le_bytes(*length) as usize).map(|value| LENGTH_BYTES + value.len())
}

impl Cells for PlainTexts {
    fn get(&self, row: usize) -> Value<'_> {
        let [start, end] = [row, row + 1].map(|row| self.starts[row] as usize);
        self.meaning.bytes(&self.values[start + LENGTH_BYTES..end])
    }

    fn bytes(&self, rows: Range<usize>) -> usize {
        (self.starts[rows.end] - self.starts[rows.start]) as usize - LENGTH_BYTES * rows.len()
    }
}
