//! How a party's files are laid out.

use std::str::FromStr;

use oblige_enclave::job::Job;

use super::per_party::{PerParty, Picker};
use crate::error::Error;
use oblige_tables::read::{Column, Content, EdgeColumns, Encoding, ListDetails, Request};

/// How files are laid out. Whatever is left out is worked out from their content.
///
/// A column is given by its name, or by its number from 1.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Layout {
    /// The column where edges start. IDs of several columns are given as `bank+account`.
    pub from: PerParty,
    /// The column where edges end.
    pub to: PerParty,
    /// The column of weights, which is read if the job uses weights.
    pub weight: PerParty,
    /// The column of times, which is read if the job uses times. `date+time` joins two.
    pub time: PerParty,
    /// How times are written, in the manner of `strptime`, unless they are whole numbers or ISO 8601.
    pub time_format: PerParty,
    /// Whether edge files have a header.
    pub header: Option<bool>,
    /// How many lines at the start of edge files are left out.
    pub skip: PerParty,
    /// What separates the fields of edge files: a character, `tab` or `space`.
    pub delimiter: PerParty,
    /// The decimal mark of weights: `point` or `comma`.
    pub decimal: PerParty,
    /// The encoding of text without a byte order mark, such as `shift_jis` or `windows-1251`.
    pub encoding: PerParty,
    /// The sheets of workbooks that hold edges, by name or number. It may be given several times.
    pub sheet: PerParty,
    /// The sheets of workbooks that hold vertices or sources.
    pub list_sheet: PerParty,
    /// The column of IDs in vertex and source files.
    pub id_column: PerParty,
    /// Whether vertex and source files have a header.
    pub list_header: Option<bool>,
}

impl Layout {
    /// How to read a party's edge files. `party` is the column that names parties, if any does.
    pub(super) fn edges(
        &self,
        of: &Picker,
        job: &Job,
        party: Option<&Column>,
    ) -> Result<Request, Error> {
        let columns = EdgeColumns {
            from: of.pick("--from", &self.from, Column::from_str)?,
            to: of.pick("--to", &self.to, Column::from_str)?,
            weight: of.pick("--weight", &self.weight, Column::from_str)?,
            time: of.pick("--time", &self.time, Column::from_str)?,
            time_format: of.pick("--time-format", &self.time_format, String::from_str)?,
            timed: job.reads_times(),
            party: party.cloned(),
            weighted: job.reads_weights(),
        };
        Ok(Request {
            content: Content::Edges(columns),
            header: self.header,
            skip: of.pick("--skip", &self.skip, u64::from_str)?.unwrap_or(0),
            delimiter: of.pick("--delimiter", &self.delimiter, FromStr::from_str)?,
            decimal: of.pick("--decimal", &self.decimal, FromStr::from_str)?,
            encoding: of.pick("--encoding", &self.encoding, encoding)?,
            sheets: of.pick_all("--sheet", &self.sheet)?,
            partition: Vec::new(),
        })
    }

    /// How to read a party's lists of IDs. The options for edge files do not apply, since
    /// `--skip 1` or `--header` would drop the first ID of a plain list.
    pub(super) fn list(
        &self,
        of: &Picker,
        flag: Option<Column>,
        details: ListDetails,
    ) -> Result<Request, Error> {
        let id = of.pick("--id-column", &self.id_column, Column::from_str)?;
        let time_format = of.pick("--time-format", &self.time_format, String::from_str)?;
        Ok(Request {
            content: Content::List { id, flag, details: ListDetails { time_format, ..details } },
            header: self.list_header,
            encoding: of.pick("--encoding", &self.encoding, encoding)?,
            sheets: of.pick_all("--list-sheet", &self.list_sheet)?,
            ..Request::default()
        })
    }
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    let label = if label.eq_ignore_ascii_case("latin-1") { "latin1" } else { label };
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("no such encoding; give one such as utf-8, utf-16le, windows-1250 or shift_jis")
}
