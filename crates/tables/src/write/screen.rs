//! The short table that a terminal gets instead of all rows.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::{Cell, Kind, Sheet};
use crate::{grouped, printable};

const ROWS: usize = 24;
const ROWS_A_PARTY: std::ops::RangeInclusive<usize> = 3..=10;
const TEXT_WIDTH: usize = 40;
const LABEL_WIDTH: usize = 10;

/// Writes the first rows of each listing, which are sorted by the column `sorted_by`.
pub fn write(sheet: &Sheet, sorted_by: &str, out: &mut dyn Write) -> io::Result<()> {
    let each =
        (ROWS / sheet.listings.len().max(1)).clamp(*ROWS_A_PARTY.start(), *ROWS_A_PARTY.end());
    let mut table = vec![sheet.header().map(String::from).collect::<Vec<_>>()];
    for listing in sheet.listings.iter().take(ROWS / each) {
        for row in 0..listing.count().min(each) {
            let party = sheet.with_party.then_some(listing.party());
            let texts = party.into_iter().chain([listing.id(row)]);
            let texts = texts.map(|text| shortened(&printable(text), TEXT_WIDTH));
            let cells = (0..sheet.columns.len()).map(|column| shown(listing.cell(column, row)));
            table.push(texts.chain(cells).collect());
        }
    }
    let texts = table[0].len() - sheet.columns.len();
    let widths: Vec<usize> = (0..table[0].len())
        .map(|at| table.iter().map(|row| row[at].width()).max().unwrap_or(0))
        .collect();
    for row in &table {
        let padded = row.iter().enumerate().map(|(at, cell)| {
            let padding = " ".repeat(widths[at] - cell.width());
            match at.checked_sub(texts).map(|column| sheet.columns[column].1) {
                Some(Kind::Real | Kind::Whole | Kind::Amount) => padding + cell,
                _ => format!("{cell}{padding}"),
            }
        });
        writeln!(out, "{}", padded.collect::<Vec<_>>().join("  ").trim_end())?;
    }
    let (shown, all) = (table.len() - 1, sheet.listings.iter().map(|l| l.count()).sum::<usize>());
    if shown < all {
        let (all, sorted_by) = (grouped(all as u64), printable(sorted_by));
        writeln!(
            out,
            "\nThe top {shown} of {all} rows, by {sorted_by}. For all, use --out or a pipe."
        )?;
    }
    out.flush()
}

fn shown(cell: Cell) -> String {
    match cell {
        Cell::Empty => "-".into(),
        Cell::Real(value) if value != 0.0 && !(1e-3..1e9).contains(&value.abs()) => {
            format!("{value:.3e}")
        }
        Cell::Real(value) => format!("{value:.6}"),
        Cell::Label(_) => shortened(&cell.text(), LABEL_WIDTH),
        Cell::Text(text) => shortened(&printable(text), TEXT_WIDTH),
        _ => cell.text(),
    }
}

fn shortened(text: &str, length: usize) -> String {
    match text.chars().nth(length) {
        Some(_) => text.chars().take(length - 1).chain(['…']).collect(),
        None => text.into(),
    }
}
