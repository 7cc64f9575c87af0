//! Writes results as CSV, JSON Lines, Parquet, a workbook or a table for the terminal.

mod arrow;
mod leftovers;
mod lines;
mod parquet;
pub mod screen;
mod staged;
mod xlsx;

use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::str::FromStr;

pub use self::arrow::record_batch;
pub use self::lines::is_formula;
pub use self::staged::{
    Readers, Staged, check_file, check_folder, check_replaceable, create_folder, discard_all,
    file_name, is_folder, is_same_file, sync,
};
use crate::time::{Form, Time};

/// A format of results. It parses from `csv`, `jsonl`, `parquet` or `xlsx`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Comma-separated text with a header.
    Csv,
    /// A JSON object on each line.
    JsonLines,
    /// Apache Parquet.
    Parquet,
    /// A workbook, in which every ID is text.
    Xlsx,
}

impl FromStr for Format {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Format, &'static str> {
        match text.to_ascii_lowercase().as_str() {
            "csv" => Ok(Format::Csv),
            "jsonl" | "ndjson" => Ok(Format::JsonLines),
            "parquet" => Ok(Format::Parquet),
            "xlsx" => Ok(Format::Xlsx),
            _ => Err("give csv, parquet, jsonl or xlsx"),
        }
    }
}

impl Format {
    #[doc(hidden)]
    pub fn of_path(path: &Path) -> Option<Format> {
        path.extension()?.to_str()?.parse().ok()
    }

    #[doc(hidden)]
    pub fn extension(self) -> &'static str {
        match self {
            Format::Csv => "csv",
            Format::JsonLines => "jsonl",
            Format::Parquet => "parquet",
            Format::Xlsx => "xlsx",
        }
    }
}

/// What a column holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Real,
    Whole,
    Amount,
    Text,
    Flag,
    Time,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Cell<'a> {
    Empty,
    Real(f64),
    Whole(u32),
    /// Money, which is written with all its `decimals`.
    Amount {
        minor: u64,
        decimals: u8,
    },
    /// A name of 128 bits, which is written as `c` and hexadecimal digits.
    Label(u128),
    Flag(bool),
    /// Words and steps' names, which no format needs to quote or escape.
    Plain(&'a str),
    /// Users' text.
    Text(&'a str),
    /// With the party's own format, if it has one.
    Time(Time, Option<&'a str>),
}

impl Cell<'_> {
    /// A real number gets the fewest digits that read back as the same value.
    #[inline]
    fn spell(self, out: &mut Vec<u8>) {
        match self {
            Cell::Empty => {}
            Cell::Real(value) => {
                out.extend_from_slice(zmij::Buffer::new().format(value).as_bytes())
            }
            Cell::Whole(value) => {
                out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes())
            }
            Cell::Amount { minor, decimals } => {
                let decimals = usize::from(decimals);
                write!(out, "{minor:00$}", decimals + 1).expect("it is memory");
                if decimals > 0 {
                    out.insert(out.len() - decimals, b'.');
                }
            }
            Cell::Label(label) => write!(out, "c{label:032x}").expect("it is memory"),
            Cell::Time(time, None) => write!(out, "{time}").expect("it is memory"),
            Cell::Time(time, Some(format)) => out.extend(time.to_string_as(format).bytes()),
            Cell::Flag(value) => out.extend_from_slice(if value { b"true" } else { b"false" }),
            Cell::Plain(text) | Cell::Text(text) => out.extend_from_slice(text.as_bytes()),
        }
    }

    fn text(self) -> String {
        let mut text = Vec::new();
        self.spell(&mut text);
        String::from_utf8_lossy(&text).into_owned()
    }

    fn time(self) -> Option<Time> {
        if let Cell::Time(time, _) = self { Some(time) } else { None }
    }

    pub fn number(self) -> Option<f64> {
        match self {
            Cell::Real(value) => Some(value),
            Cell::Whole(value) => Some(value.into()),
            Cell::Amount { minor, decimals } => Some(minor as f64 / 10f64.powi(decimals.into())),
            Cell::Flag(value) => Some(u8::from(value).into()),
            Cell::Time(time, _) => Some(time.value as f64),
            Cell::Empty | Cell::Label(_) | Cell::Plain(_) | Cell::Text(_) => None,
        }
    }
}

/// One party's rows. Columns are counted from the first after the vertex.
pub trait Rows: Sync {
    fn party(&self) -> &str;

    fn count(&self) -> usize;

    fn id(&self, row: usize) -> &str;

    fn cell(&self, column: usize, row: usize) -> Cell<'_>;

    /// The form of the times in `column`, if it has any.
    fn form(&self, column: usize) -> Option<Form>;
}

/// What goes into one file.
pub struct Sheet<'a> {
    /// The heading of the IDs.
    pub id_heading: &'a str,
    /// The columns after the vertex.
    pub columns: Vec<(&'a str, Kind)>,
    pub with_party: bool,
    pub listings: Vec<&'a dyn Rows>,
    /// Keys and values that describe the file. Only Parquet has a place for them.
    pub notes: Vec<(String, String)>,
}

impl Sheet<'_> {
    pub fn write(&self, format: Format, out: &mut (dyn Write + Send)) -> io::Result<()> {
        match format {
            Format::Csv => lines::csv(self, out),
            Format::JsonLines => lines::json(self, out),
            Format::Parquet => parquet::write(self, out),
            Format::Xlsx => xlsx::write(self, out),
        }
    }

    fn header(&self) -> impl Iterator<Item = &str> {
        let first = self.with_party.then_some("party").into_iter().chain([self.id_heading]);
        first.chain(self.columns.iter().map(|(name, _)| *name))
    }

    /// All rows, in runs of at most `length`.
    fn runs(&self, length: usize) -> impl Iterator<Item = (&dyn Rows, Range<usize>)> {
        self.listings.iter().flat_map(move |&listing| {
            let starts = (0..listing.count()).step_by(length);
            starts.map(move |start| (listing, start..listing.count().min(start + length)))
        })
    }
}
