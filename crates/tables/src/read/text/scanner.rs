//! Splits text into records and fields.
//!
//! The `csv` crate is not used here: it has no runs of spaces as a delimiter, copies each field,
//! and takes a quote that never closes as a field that runs to the end of the file.

use std::ops::Range;

use super::blocks::too_long;
use crate::error::Fault;
use crate::read::request::Delimiter;
use crate::{MAX_COLUMNS, MAX_LINE_BYTES, grouped};

/// A field's place in the text, without its quotes or the spaces around it.
#[derive(Clone)]
pub(super) struct Field {
    pub(super) span: Range<usize>,
    /// It has quotes in it, which are written twice.
    pub(super) escaped: bool,
}

#[derive(PartialEq)]
pub(super) enum Record {
    Row,
    /// No field has anything in it.
    Blank,
    Comment,
    /// A quote is still open at the end of the text.
    Unfinished,
    End,
}

/// Reads text that ends with a line end.
pub(super) struct Scanner<'a> {
    text: &'a [u8],
    delimiter: Delimiter,
    /// The delimiter, as the byte to look for.
    stop: u8,
    pub(super) at: usize,
    /// The lines before `at`.
    pub(super) lines: u64,
}

const ONES: u64 = u64::from_le_bytes([1; 8]);

impl<'a> Scanner<'a> {
    pub(super) fn new(text: &'a [u8], delimiter: Delimiter) -> Scanner<'a> {
        let stop = match delimiter {
            Delimiter::Byte(byte) => byte,
            Delimiter::Spaces => b' ',
            Delimiter::None => b'\n',
        };
        Scanner { text, delimiter, stop, at: 0, lines: 0 }
    }

    /// Reads one record into `fields`. An unfinished one is left unread.
    #[inline]
    pub(super) fn record(&mut self, fields: &mut Vec<Field>) -> Result<Record, Fault> {
        fields.clear();
        match self.text.get(self.at) {
            None => return Ok(Record::End),
            Some(b'#' | b'%') if self.text[self.at] != self.stop => {
                self.line();
                return Ok(Record::Comment);
            }
            Some(_) => {}
        }
        let (mut at, mut breaks, mut filled) = (self.at, 0, false);
        let fault = |message: &str| Err(Fault::at(self.lines + 1, message));
        loop {
            let start = self.after_spaces(at);
            let field = if self.text[start] == b'"' {
                let Some(field) = self.quoted(start + 1) else { return Ok(Record::Unfinished) };
                at = field.span.end + 1;
                if self.delimiter != Delimiter::Spaces {
                    at = self.after_spaces(at);
                }
                if !self.ends_field(self.text[at]) {
                    return fault(
                        "a quote closes in the middle of a field, or never closes; \
                         put the whole field in quotes, and write a quote inside it twice",
                    );
                }
                breaks += line_ends(&self.text[field.span.clone()]);
                field
            } else {
                at = self.end_of_field(start);
                let mut end = at;
                while end > start && matches!(self.text[end - 1], b' ' | b'\t') {
                    end -= 1;
                }
                Field { span: start..end, escaped: false }
            };
            filled |= !field.span.is_empty();
            fields.push(field);
            if self.delimiter == Delimiter::Spaces {
                at = self.after_spaces(at);
            }
            if matches!(self.text[at], b'\n' | b'\r') {
                break;
            } else if fields.len() == MAX_COLUMNS {
                let limit = grouped(MAX_COLUMNS as u64);
                return fault(&format!("more than {limit} columns; keep only those that you need"));
            }
            at += usize::from(self.delimiter != Delimiter::Spaces);
        }
        if at - self.at > MAX_LINE_BYTES {
            return fault(&too_long());
        }
        self.lines += breaks;
        self.end_line(at);
        Ok(if filled { Record::Row } else { Record::Blank })
    }

    /// Reads one line as it is, without its line end.
    pub(super) fn line(&mut self) -> Option<&'a [u8]> {
        let rest = &self.text[self.at..];
        let length = memchr::memchr2(b'\n', b'\r', rest)?;
        self.end_line(self.at + length);
        Some(&rest[..length])
    }

    /// The next line, which is left unread.
    pub(super) fn peek_line(&self) -> &'a [u8] {
        let rest = &self.text[self.at..];
        &rest[..memchr::memchr2(b'\n', b'\r', rest).unwrap_or(0)]
    }

    /// Reads lines for as long as each is just two canonical decimals, as in most large files.
    #[inline]
    pub(super) fn decimal_pairs(&mut self, mut pair: impl FnMut([u64; 2])) {
        let (mut at, mut lines) = (self.at, self.lines);
        while let Some(window) = self.text[at..].first_chunk::<40>() {
            let Some((from, length)) = decimal(window, 0) else { break };
            if window[length] != self.stop {
                break;
            }
            let Some((to, end)) = decimal(window, length + 1) else { break };
            match window[end] {
                b'\n' => at += end + 1,
                b'\r' if window[end + 1] == b'\n' => at += end + 2,
                _ => break,
            }
            lines += 1;
            pair([from, to]);
        }
        (self.at, self.lines) = (at, lines);
    }

    #[inline]
    fn end_line(&mut self, end: usize) {
        self.at = end + 1 + usize::from(self.text[end..].starts_with(b"\r\n"));
        self.lines += 1;
    }

    #[inline]
    fn after_spaces(&self, mut at: usize) -> usize {
        while self.text[at] == b' ' || (self.text[at] == b'\t' && self.stop != b'\t') {
            at += 1;
        }
        at
    }

    #[inline]
    fn ends_field(&self, byte: u8) -> bool {
        byte == self.stop || matches!(byte, b'\n' | b'\r') || (byte == b'\t' && self.stop == b' ')
    }

    /// Looks at eight bytes at a time for the delimiter, or for anything up to a carriage return.
    #[inline]
    fn end_of_field(&self, mut at: usize) -> usize {
        let below = |word: u64, bound: u64| word.wrapping_sub(ONES * bound) & !word & ONES << 7;
        while let Some(bytes) = self.text[at..].first_chunk() {
            let word = u64::from_le_bytes(*bytes);
            let found = below(word ^ (ONES * u64::from(self.stop)), 1) | below(word, 14);
            at += found.trailing_zeros() as usize / 8;
            if found != 0 {
                if self.ends_field(self.text[at]) {
                    return at;
                }
                at += 1;
            }
        }
        while !self.ends_field(self.text[at]) {
            at += 1;
        }
        at
    }

    fn quoted(&self, start: usize) -> Option<Field> {
        let (mut at, mut escaped) = (start, false);
        loop {
            at += memchr::memchr(b'"', &self.text[at..])?;
            if self.text[at + 1] != b'"' {
                return Some(Field { span: start..at, escaped });
            }
            (at, escaped) = (at + 2, true);
        }
    }
}

fn line_ends(text: &[u8]) -> u64 {
    let ends = memchr::memchr2_iter(b'\n', b'\r', text);
    ends.filter(|at| !text[*at..].starts_with(b"\r\n")).count() as u64
}

/// The canonical decimal of up to 16 digits at `window[start..]`, and where it ends.
#[inline(always)]
fn decimal(window: &[u8; 40], start: usize) -> Option<(u64, usize)> {
    const POWERS: [u64; 9] = [1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000];
    let (value, length) = digits(window[start..].first_chunk()?);
    if length == 0 || (window[start] == b'0' && length > 1) {
        return None;
    } else if length < 8 {
        return Some((value, start + length));
    }
    let (low, length) = digits(window[start + 8..].first_chunk()?);
    Some((value * POWERS[length] + low, start + 8 + length))
}

/// The value and the count of the digits that `bytes` starts with.
#[inline(always)]
fn digits(bytes: &[u8; 8]) -> (u64, usize) {
    let word = u64::from_le_bytes(*bytes) ^ (ONES * u64::from(b'0'));
    let others = (word.wrapping_add(ONES * (0x80 - 10)) | word) & ONES << 7;
    let length = others.trailing_zeros() / 8;
    // Neighbours are joined three times: into pairs, fours and all eight.
    let ones = word.unbounded_shl(64 - 8 * length);
    let pairs = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    (fours.wrapping_mul(10000 << 32 | 1) >> 32, length as usize)
}

/// The content of a field whose quotes are written twice.
pub(super) fn unescape(field: &[u8]) -> Vec<u8> {
    let mut second = false;
    let kept = field.iter().filter(|byte| {
        second = **byte == b'"' && !second;
        **byte != b'"' || second
    });
    kept.copied().collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_fast_path_takes_exactly_the_canonical_decimals(
            from in "[0-9]{0,18}[/:é]?", to in "[0-9]{0,18}[/:é]?", end in "\n|\r\n",
        ) {
            let text = format!("{from},{to}{end}{}\n", "x".repeat(40));
            let mut pairs = Vec::new();
            Scanner::new(text.as_bytes(), Delimiter::Byte(b',')).decimal_pairs(|p| pairs.push(p));
            let value = |id: &str| id.parse::<u64>().ok().filter(|v| v.to_string() == id && id.len() <= 16);
            let expected = value(&from).zip(value(&to)).map(|(from, to)| [from, to]);
            prop_assert_eq!(pairs, Vec::from_iter(expected));
        }

        #[test]
        fn quoted_fields_read_back(cells in prop::collection::vec("[a\"\r\n, #]{0,12}", 1..5)) {
            let written = cells.iter().map(|cell| format!("\"{}\"", cell.replace('"', "\"\"")));
            let text = written.collect::<Vec<_>>().join(" , ") + "\r\n";
            let (mut scanner, mut fields) = (Scanner::new(text.as_bytes(), Delimiter::Byte(b',')), vec![]);
            scanner.record(&mut fields).unwrap();
            let read = fields.iter().map(|f| unescape(&text.as_bytes()[f.span.clone()]));
            prop_assert!(read.eq(cells.iter().map(|cell| cell.as_bytes())));
            prop_assert_eq!(scanner.at, text.len());
        }
    }
}
