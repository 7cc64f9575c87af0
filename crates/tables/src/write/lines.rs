//! CSV and JSON Lines. Threads format runs of rows while one writes the runs before them.

use std::io::{self, Write};
use std::ops::Range;

use rayon::prelude::*;

use super::{Cell, Rows, Sheet};
use crate::time::Form;

const RUN_ROWS: usize = 8 << 10;

pub(super) fn csv(sheet: &Sheet, out: &mut (dyn Write + Send)) -> io::Result<()> {
    let mut header = Vec::new();
    for name in sheet.header() {
        csv_text(name, &mut header);
        header.push(b',');
    }
    header.pop();
    header.push(b'\n');
    out.write_all(&header)?;
    write_runs(sheet, out, |listing, rows, text| {
        let mut party = Vec::new();
        if sheet.with_party {
            csv_text(listing.party(), &mut party);
            party.push(b',');
        }
        for row in rows {
            text.extend_from_slice(&party);
            csv_text(listing.id(row), text);
            for column in 0..sheet.columns.len() {
                text.push(b',');
                match listing.cell(column, row) {
                    cell @ Cell::Time(_, Some(_)) => csv_text(&cell.text(), text),
                    Cell::Text(own) => csv_text(own, text),
                    cell => cell.spell(text),
                }
            }
            text.push(b'\n');
        }
    })
}

pub(super) fn json(sheet: &Sheet, out: &mut (dyn Write + Send)) -> io::Result<()> {
    let string = |text: &str| serde_json::Value::from(text).to_string();
    let keys: Vec<String> = sheet.columns.iter().map(|c| format!(",{}:", string(c.0))).collect();
    write_runs(sheet, out, |listing, rows, text| {
        let id = string(sheet.id_heading);
        let start = match sheet.with_party {
            true => format!("{{\"party\":{},{id}:", string(listing.party())),
            false => format!("{{{id}:"),
        };
        for row in rows {
            text.extend_from_slice(start.as_bytes());
            serde_json::to_writer(&mut *text, listing.id(row)).expect("it is memory");
            for (column, key) in keys.iter().enumerate() {
                text.extend_from_slice(key.as_bytes());
                match listing.cell(column, row) {
                    Cell::Empty => text.extend_from_slice(b"null"),
                    cell @ (Cell::Label(_) | Cell::Plain(_)) => {
                        text.push(b'"');
                        cell.spell(text);
                        text.push(b'"');
                    }
                    Cell::Text(own) => {
                        serde_json::to_writer(&mut *text, own).expect("it is memory")
                    }
                    cell @ Cell::Time(time, _) if time.form != Form::Step => {
                        serde_json::to_writer(&mut *text, &cell.text()).expect("it is memory");
                    }
                    cell => cell.spell(text),
                }
            }
            text.extend_from_slice(b"}\n");
        }
    })
}

fn write_runs(
    sheet: &Sheet,
    out: &mut (dyn Write + Send),
    format: impl Fn(&dyn Rows, Range<usize>, &mut Vec<u8>) + Sync,
) -> io::Result<()> {
    let runs: Vec<_> = sheet.runs(RUN_ROWS).collect();
    let width = 4 * rayon::current_num_threads();
    let (mut ready, mut next) = (vec![Vec::new(); width], vec![Vec::new(); width]);
    for wave in runs.chunks(width).chain([&[][..]]) {
        let write =
            || ready.iter_mut().try_for_each(|text| out.write_all(text).map(|()| text.clear()));
        let fill = || {
            let texts = next.par_iter_mut().zip(wave).with_max_len(1);
            texts.for_each(|(text, (listing, rows))| {
                // Moved out, as neighbours in `next` would share a cache line between threads.
                let mut own = std::mem::take(text);
                format(*listing, rows.clone(), &mut own);
                *text = own;
            });
        };
        rayon::join(write, fill).0?;
        std::mem::swap(&mut ready, &mut next);
    }
    out.flush()
}

/// Whether a spreadsheet would run `text`. A number with a sign is only a number.
#[inline]
pub fn is_formula(text: &str) -> bool {
    let is_number = || !text.ends_with(char::is_alphabetic) && text.parse::<f64>().is_ok();
    text.starts_with(['=', '+', '-', '@', '\t', '\r', '＝', '＋', '－', '＠']) && !is_number()
}

#[inline]
fn csv_text(text: &str, out: &mut Vec<u8>) {
    // Some spreadsheets split at semicolons and tabs, and a first `#` would read back as a comment.
    let splits = |byte: u8| matches!(byte, b',' | b'"' | b';' | ..b' ');
    let needs_quotes = text.bytes().fold(text.starts_with(['#', '%']), |any, b| any | splits(b));
    let guard = if is_formula(text) { "'" } else { "" };
    if needs_quotes {
        out.extend_from_slice(format!("\"{guard}{}\"", text.replace('"', "\"\"")).as_bytes());
    } else {
        out.extend(guard.bytes());
        out.extend_from_slice(text.as_bytes());
    }
}
