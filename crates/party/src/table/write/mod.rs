//! Writes results as CSV, JSON Lines, Parquet or a table for the terminal.

mod arrow;
mod lines;
mod order;
mod parquet;
pub mod screen;
mod staged;

use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::str::FromStr;

use oblige_enclave::agreement::Provenance;
use rayon::prelude::*;

pub use self::order::SortKey;
pub use self::staged::{
    Readers, Staged, check_file, check_folder, check_replaceable, create_folder, discard_all,
    file_name, is_folder, is_same_file, sync,
};
use crate::ids::Ids;
use crate::results::{Label, Results, Value};
use crate::time::Time;

/// A format of results. It parses from `csv`, `jsonl` or `parquet`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Comma-separated text with a header.
    Csv,
    /// A JSON object on each line.
    JsonLines,
    /// Apache Parquet.
    Parquet,
}

impl FromStr for Format {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Format, &'static str> {
        match text.to_ascii_lowercase().as_str() {
            "csv" => Ok(Format::Csv),
            "jsonl" | "ndjson" => Ok(Format::JsonLines),
            "parquet" => Ok(Format::Parquet),
            _ => Err("give csv, parquet or jsonl"),
        }
    }
}

impl Format {
    pub(crate) fn of_path(path: &Path) -> Option<Format> {
        path.extension()?.to_str()?.parse().ok()
    }

    pub(crate) fn extension(self) -> &'static str {
        match self {
            Format::Csv => "csv",
            Format::JsonLines => "jsonl",
            Format::Parquet => "parquet",
        }
    }
}

/// What a column holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Score,
    Count,
    Hops,
    Distance,
    Label,
    Flag,
    /// Why values of the row are withheld.
    Withheld,
    Time,
}

#[derive(Clone, Copy, PartialEq)]
enum Cell<'a> {
    Empty,
    Real(f64),
    Whole(u32),
    Label(Label),
    Flag(bool),
    /// Words and steps' names, which no format needs to quote or escape.
    Plain(&'a str),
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
            Cell::Label(label) => write!(out, "{label}").expect("it is memory"),
            Cell::Time(time, None) => write!(out, "{time}").expect("it is memory"),
            Cell::Time(time, Some(format)) => out.extend(time.to_string_as(format).bytes()),
            Cell::Flag(value) => out.extend_from_slice(if value { b"true" } else { b"false" }),
            Cell::Plain(text) => out.extend_from_slice(text.as_bytes()),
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

    fn number(self) -> Option<f64> {
        match self {
            Cell::Real(value) => Some(value),
            Cell::Whole(value) => Some(value.into()),
            Cell::Flag(value) => Some(u8::from(value).into()),
            Cell::Time(time, _) => Some(time.value as f64),
            Cell::Empty | Cell::Label(_) | Cell::Plain(_) => None,
        }
    }
}

/// One party's rows.
pub struct Listing<'a> {
    pub party: &'a str,
    ids: &'a Ids,
    results: &'a Results,
    /// `STEP:WHY` for each step that is withheld as a whole.
    withheld_steps: String,
    /// The vertices to write; otherwise all, in order of first appearance.
    order: Option<Vec<u32>>,
}

impl Listing<'_> {
    pub fn of(results: &Results) -> Listing<'_> {
        let steps = results.steps.iter();
        let withheld = steps.filter_map(|step| Some(format!("{}:{}", step.name, step.withheld?)));
        let withheld_steps = withheld.collect::<Vec<_>>().join(" ");
        Listing { party: &results.name, ids: &results.ids, results, withheld_steps, order: None }
    }

    pub(crate) fn has_withheld(&self) -> bool {
        self.results.has_withheld()
    }

    pub(crate) fn len(&self) -> usize {
        self.order.as_ref().map_or(self.ids.len(), Vec::len)
    }

    #[inline]
    fn vertex(&self, row: usize) -> usize {
        self.order.as_ref().map_or(row, |order| order[row] as usize)
    }

    /// The steps' columns come first, and then `source` and `withheld`, if they are written.
    #[inline]
    fn cell(&self, (column, role): (usize, Role), vertex: usize) -> Cell<'_> {
        let results = self.results;
        match results.columns.get(column).map(|column| results.get(column, vertex)) {
            None if role == Role::Withheld => match results.barred(vertex) {
                Some(why) => Cell::Plain(why.word()),
                None if self.withheld_steps.is_empty() => Cell::Empty,
                None => Cell::Plain(&self.withheld_steps),
            },
            None => Cell::Flag(results.sources[vertex]),
            Some(Value::Score(value) | Value::Distance(value)) => Cell::Real(value),
            Some(Value::Count(value) | Value::Band(value) | Value::Place(value)) => {
                Cell::Whole(value)
            }
            Some(Value::Label(label)) => Cell::Label(label),
            Some(Value::Time(time)) => {
                Cell::Time(time, results.columns[column].times().and_then(|(_, format)| format))
            }
            Some(Value::NotReached | Value::NoHit | Value::Withheld(_)) => Cell::Empty,
        }
    }

    /// The first ID that CSV guards with a `'`, and how many there are.
    pub fn formulas(&self) -> Option<(&str, usize)> {
        let ids = (0..self.len()).into_par_iter().map(|row| self.ids.spelling(self.vertex(row)));
        let formulas = ids.filter(|id| lines::is_formula(id)).map(|id| (id, 1));
        formulas.reduce_with(|(first, count), (_, more)| (first, count + more))
    }
}

/// What goes into one file.
pub struct Sheet<'a> {
    /// The columns after the vertex.
    pub columns: &'a [(&'a str, Role)],
    pub with_party: bool,
    pub listings: &'a [Listing<'a>],
    /// Only Parquet has a place for it.
    pub provenance: Option<&'a Provenance>,
}

impl Sheet<'_> {
    pub fn write(&self, format: Format, out: &mut (dyn Write + Send)) -> io::Result<()> {
        match format {
            Format::Csv => lines::csv(self, out),
            Format::JsonLines => lines::json(self, out),
            Format::Parquet => parquet::write(self, out),
        }
    }

    /// The place and role of each column after the vertex.
    fn places(&self) -> impl Iterator<Item = (usize, Role)> {
        self.columns.iter().map(|(_, role)| *role).enumerate()
    }

    fn header(&self) -> impl Iterator<Item = &str> {
        let first = self.with_party.then_some("party").into_iter().chain(["vertex"]);
        first.chain(self.columns.iter().map(|(name, _)| *name))
    }

    /// All rows, in runs of at most `length`.
    fn runs(&self, length: usize) -> impl Iterator<Item = (&Listing<'_>, Range<usize>)> {
        self.listings.iter().flat_map(move |listing| {
            let starts = (0..listing.len()).step_by(length);
            starts.map(move |start| (listing, start..listing.len().min(start + length)))
        })
    }
}
