//! A sheet written out as CSV, so that the rules for text apply to it.

use std::fmt::Write;
use std::io::{self, BufRead, Cursor, Read};

use calamine::DataRef;

use crate::error::Fault;
use crate::read::input::Stream;
use crate::read::limits;
use crate::read::number::{self, Reading};
use crate::read::request::DecimalMark;
use crate::time::{DAY, spell_clock};
use crate::{MAX_COLUMNS, MAX_LINE_BYTES};

const MAX_ROWS: u32 = 1 << 20;
const MAX_TEXT_BYTES: u64 = 1 << 30;

pub(super) fn spell(value: &DataRef, decimal: Option<DecimalMark>) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        // A sheet keeps 15 digits. In this form, a longer ID is reported as damaged.
        DataRef::Float(number) => {
            let text = if number.abs() < 1e15 { number.to_string() } else { format!("{number:e}") };
            let text = text.replace('e', "e+");
            if decimal == Some(DecimalMark::Comma) { text.replace('.', ",") } else { text }
        }
        DataRef::SharedString(text) => (*text).into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::Bool(value) => value.to_string(),
        DataRef::DateTime(time) if (0.0..=1.0).contains(&time.as_f64()) => {
            spell_clock((time.as_f64() * DAY as f64).round() as i64)
        }
        DataRef::DateTime(date) => {
            let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
        }
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// A whole number as a `format` of zeros shows it, such as `00000000` or `000\-0000`.
pub(super) fn shown(value: &DataRef, format: &str) -> Option<String> {
    let DataRef::Float(number) = *value else { return None };
    let is_whole = number.fract() == 0.0 && (0.0..1e15).contains(&number);
    let width = format.matches('0').count();
    let digits = format!("{:0width$}", is_whole.then_some(number as u64)?);
    // A number that is too long for its format fills the first place.
    let (first, rest) = digits.split_at(digits.len() - width);
    let mut rest = rest.chars();
    let places = format.chars().filter(|c| !"\\\"".contains(*c));
    Some(
        first
            .chars()
            .chain(places.flat_map(|c| if c == '0' { rest.next() } else { Some(c) }))
            .collect(),
    )
}

/// Whether a number's `format` gives it zeros in front.
pub(super) fn pads(format: &str) -> bool {
    format.starts_with("00") && format.len() < 100 && format.chars().all(|c| "0- \\\"".contains(c))
}

/// A sheet stores only the cells that are filled, so rows are evened out at the end.
#[derive(Default)]
pub(super) struct Sheet {
    /// Each row's text, and its first and last column.
    rows: Vec<(String, u32, u32)>,
    bytes: u64,
    /// The size of the workbook's file.
    stored: u64,
    /// Some cell has text such as `3.000`, which unlike a number's cell could mean two things.
    pub(super) has_unclear_text: bool,
}

impl Sheet {
    pub(super) fn new(stored: u64) -> Sheet {
        Sheet { stored, ..Sheet::default() }
    }

    pub(super) fn push(
        &mut self,
        (row, column): (u32, u32),
        cell: &str,
        is_text: bool,
    ) -> Result<(), Fault> {
        let fault = |problem| Fault::at(u64::from(row) + 1, format!("{problem}; save it as CSV"));
        self.bytes += cell.len() as u64 + 3;
        limits::HELD.check("the sheet", self.bytes, self.stored)?;
        if row >= MAX_ROWS || column as usize >= MAX_COLUMNS || self.bytes > MAX_TEXT_BYTES {
            return Err(fault("the sheet is too large"));
        }
        self.has_unclear_text |= is_text
            && cell.len() < 9
            && matches!(number::read(cell.trim()), Reading::Ambiguous { .. });
        self.rows.resize(self.rows.len().max(row as usize + 1), Default::default());
        let (text, first, last) = &mut self.rows[row as usize];
        if text.len() + cell.len() > MAX_LINE_BYTES || (!text.is_empty() && column <= *last) {
            return Err(fault("the row is too long, or its cells are out of order"));
        } else if text.is_empty() {
            (*first, *last) = (column, column);
        }
        self.bytes += u64::from(column - *last);
        text.extend((*last..column).map(|_| ','));
        let _ = write!(text, "\"{}\"", cell.replace('"', "\"\""));
        *last = column;
        Ok(())
    }

    /// The text, and the number of empty columns to the left of the table, which are dropped.
    pub(super) fn finish(self) -> Result<(Stream, u32), Fault> {
        let filled = || self.rows.iter().filter(|(text, ..)| !text.is_empty());
        let left = filled().map(|row| row.1).min().unwrap_or(0);
        let right = filled().map(|row| row.2).max().unwrap_or(0).min(left + 255);
        let indents: u64 = filled().map(|row| u64::from(row.1 - left)).sum();
        limits::HELD.check("the sheet", self.bytes + indents, self.stored)?;
        let line = move |(text, first, last): (String, u32, u32)| {
            let commas = |count: u32| ",".repeat(if text.is_empty() { 0 } else { count as usize });
            let (before, after) = (first.saturating_sub(left), right.saturating_sub(last));
            format!("{}{text}{}\n", commas(before), commas(after))
        };
        Ok((Box::new(Lines(self.rows.into_iter().map(line), Cursor::default())), left))
    }
}

/// Frees each row as it is read.
struct Lines<I>(I, Cursor<String>);

impl<I: Iterator<Item = String>> Read for Lines<I> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.1.fill_buf()?.is_empty() {
            self.1 = Cursor::new(self.0.next().unwrap_or_default());
        }
        self.1.read(buffer)
    }
}
