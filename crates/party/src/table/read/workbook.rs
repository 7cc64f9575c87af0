//! The first sheet of an xlsx workbook, written out as CSV so that the rules for text apply to it.

use std::fmt::Write;
use std::io::Cursor;

use calamine::{DataRef, Reader, Xlsx, XlsxError};

use super::request::DecimalMark;
use super::{Meter, without_panic};
use crate::table::error::Fault;
use crate::table::{MAX_COLUMNS, MAX_LINE_BYTES};

const MAX_ROWS: u32 = 1 << 20;
const MAX_TEXT_BYTES: usize = 1 << 30;

/// The sheet's name and its text, with one record for each row.
pub(super) fn first_sheet(
    file: Vec<u8>,
    decimal: Option<DecimalMark>,
    meter: &Meter,
) -> Result<(String, String), Fault> {
    let damaged = |error: XlsxError| {
        Fault::new(format!(
            "this zip file is not a readable xlsx workbook ({error}); unpack it, or save it as xlsx"
        ))
    };
    without_panic("xlsx", || {
        let mut workbook = Xlsx::new(Cursor::new(file)).map_err(damaged)?;
        let shown = |sheet: &&calamine::Sheet| sheet.visible == calamine::SheetVisible::Visible;
        let name = workbook.sheets_metadata().iter().find(shown).map(|sheet| sheet.name.clone());
        let name = name.unwrap_or_default();
        let mut cells = workbook.worksheet_cells_reader(&name).map_err(damaged)?;
        let mut sheet = Sheet::default();
        while let Some(cell) = cells.next_cell().map_err(damaged)? {
            meter.check_cancelled()?;
            sheet.push(cell.get_position(), &spell(cell.get_value(), decimal))?;
        }
        Ok((name, sheet.finish()))
    })
}

fn spell(value: &DataRef, decimal: Option<DecimalMark>) -> String {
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
        DataRef::DateTime(date) => {
            let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
        }
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// A sheet stores only the cells that are filled, so rows are evened out at the end.
#[derive(Default)]
struct Sheet {
    /// Each row's text, and its first and last column.
    rows: Vec<(String, u32, u32)>,
    bytes: usize,
}

impl Sheet {
    fn push(&mut self, (row, column): (u32, u32), cell: &str) -> Result<(), Fault> {
        if cell.is_empty() {
            return Ok(());
        }
        let fault = |problem| Fault::at(u64::from(row) + 1, format!("{problem}; save it as CSV"));
        self.bytes += cell.len() + 3;
        if row >= MAX_ROWS || column as usize >= MAX_COLUMNS || self.bytes > MAX_TEXT_BYTES {
            return Err(fault("the sheet is too large"));
        }
        self.rows.resize(self.rows.len().max(row as usize + 1), Default::default());
        let (text, first, last) = &mut self.rows[row as usize];
        if text.is_empty() {
            (*first, *last) = (column, column);
        } else if column <= *last || text.len() > MAX_LINE_BYTES {
            return Err(fault("the row is too long, or its cells are out of order"));
        }
        self.bytes += (column - *last) as usize;
        text.extend((*last..column).map(|_| ','));
        let _ = write!(text, "\"{}\"", cell.replace('"', "\"\""));
        *last = column;
        Ok(())
    }

    /// Empty columns to the left of the table are dropped.
    fn finish(self) -> String {
        let filled = || self.rows.iter().filter(|(text, ..)| !text.is_empty());
        let left = filled().map(|row| row.1).min().unwrap_or(0);
        let right = filled().map(|row| row.2).max().unwrap_or(0).min(left + 255);
        let mut csv = String::with_capacity(self.bytes);
        for (text, first, last) in self.rows {
            if !text.is_empty() {
                csv.extend((left..first).map(|_| ','));
                csv.push_str(&text);
                csv.extend((last..right).map(|_| ','));
            }
            csv.push('\n');
        }
        csv
    }
}
