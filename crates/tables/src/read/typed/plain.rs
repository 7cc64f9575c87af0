//! Parquet's plain pages of text and integers, read where they lie.
//!
//! The crate would decode a level for each row and copy each value, or give it a counted reference to
//! its page. That costs more than to parse a row of text.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Encoding, Type};
use parquet::column::page::Page;

use super::Cells;
use super::parquet::Meaning;
use crate::ids::Key;
use crate::read::cells::is_clean_if_ascii;
use crate::read::value::Value;

const LENGTH_BYTES: usize = size_of::<u32>();

/// `None` unless the page's values are plain, fill it exactly, and are as many as its rows, so that
/// none is null. `has_levels` says whether the column allows nulls.
pub(super) fn cells(
    page: &Page,
    has_levels: bool,
    physical: Type,
    meaning: Meaning,
) -> Option<Arc<dyn Cells>> {
    let levels = match page {
        _ if page.encoding() != Encoding::PLAIN => return None,
        Page::DataPage { .. } if !has_levels => 0,
        Page::DataPage { buf, def_level_encoding: Encoding::RLE, .. } => with_length(buf)?,
        Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len: 0, .. } => {
            *def_levels_byte_len as usize
        }
        _ => return None,
    };
    let values = (levels <= page.buffer().len()).then(|| page.buffer().slice(levels..))?;
    let rows = page.num_values() as usize;
    match physical {
        Type::BYTE_ARRAY => Some(Arc::new(Texts::new(values, rows, meaning)?)),
        Type::INT32 if values.len() == 4 * rows => {
            Some(Arc::new(Integers::<4> { values, meaning }))
        }
        Type::INT64 if values.len() == 8 * rows => {
            Some(Arc::new(Integers::<8> { values, meaning }))
        }
        _ => None,
    }
}

/// The bytes of the length that `rest` starts with and of what it counts, if they are all there.
#[inline]
fn with_length(rest: &[u8]) -> Option<usize> {
    let (length, after) = rest.split_first_chunk()?;
    after.get(..u32::from_le_bytes(*length) as usize).map(|value| LENGTH_BYTES + value.len())
}

/// Each value follows its length.
struct Texts {
    values: Bytes,
    /// Where each value's length lies, and where the last value ends.
    starts: Vec<u32>,
    meaning: Meaning,
}

impl Texts {
    fn new(values: Bytes, rows: usize, meaning: Meaning) -> Option<Self> {
        let (mut starts, mut end) =
            (Vec::with_capacity(rows.min(values.len() / LENGTH_BYTES) + 1), 0);
        starts.push(0);
        for _ in 0..rows {
            end += with_length(&values[end..])?;
            starts.push(end.try_into().ok()?);
        }
        (end == values.len()).then_some(Self { values, starts, meaning })
    }
}

impl Cells for Texts {
    fn get(&self, row: usize) -> Value<'_> {
        let [start, end] = [row, row + 1].map(|row| self.starts[row] as usize);
        self.meaning.bytes(&self.values[start + LENGTH_BYTES..end])
    }

    fn bytes(&self, rows: Range<usize>) -> usize {
        (self.starts[rows.end] - self.starts[rows.start]) as usize - LENGTH_BYTES * rows.len()
    }

    /// It checks and copies the values at once, with their lengths. One below 128 passes for ASCII.
    fn text_keys(&self, start: usize, keys: &mut [Key], stride: usize, text: &mut Vec<u8>) -> bool {
        let starts = &self.starts[start..=start + keys.len().div_ceil(stride)];
        let [first, end] = [starts[0], starts[starts.len() - 1]].map(|at| at as usize);
        let (values, offset) = (&self.values[first..end], text.len());
        if self.meaning != Meaning::Text || !values.is_ascii() {
            return false;
        }
        text.extend_from_slice(values);
        starts.windows(2).zip(keys.iter_mut().step_by(stride)).all(|(bounds, key)| {
            let span = bounds[0] as usize - first + LENGTH_BYTES..bounds[1] as usize - first;
            let id = &values[span.clone()];
            *key = Key::at(id, offset + span.start);
            is_clean_if_ascii(id)
        })
    }
}

struct Integers<const BYTES: usize> {
    values: Bytes,
    meaning: Meaning,
}

impl<const BYTES: usize> Integers<BYTES> {
    #[inline]
    fn widen(&self, stored: &[u8; BYTES]) -> i64 {
        let mut bytes = [0; 8];
        bytes[..BYTES].copy_from_slice(stored);
        let wide = i64::from_le_bytes(bytes);
        if BYTES == 4 { self.meaning.widen(wide as i32) } else { wide }
    }
}

impl<const BYTES: usize> Cells for Integers<BYTES> {
    fn get(&self, row: usize) -> Value<'_> {
        self.meaning.integer(self.widen(&self.values.as_chunks().0[row]))
    }

    fn integer_keys(&self, start: usize, keys: &mut [Key], stride: usize) -> bool {
        let values =
            self.values.as_chunks().0[start..].iter().map(|stored| self.widen(stored) as u64);
        self.meaning.is_whole() && super::integer_keys(values, keys, stride)
    }
}
