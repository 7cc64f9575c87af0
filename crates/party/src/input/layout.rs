//! How a party's files are laid out.

use oblige_protocol::job::Job;
use oblige_tables::read::{Column, Encoding, Need, Request, Role};
use oblige_tables::{Message, message};

use super::per_party::{PerParty, Picker};
use crate::error::Error;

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
    /// The encoding of text that is not UTF-8 or UTF-16, such as `windows-1252` or `shift_jis`.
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
        let mut request =
            Request::edges(of.column("from", &self.from)?, of.column("to", &self.to)?);
        let need = |is_read, steps: &str, [first, second]: [&'static str; 2]| match is_read {
            true => Need::Always(
                message!("run without {steps}, ")
                    .and(Message::option(first))
                    .and(" and ")
                    .and(Message::option(second)),
            ),
            false => Need::Never,
        };
        let weights = need(job.reads_weights(), "`sssp`, `risk`", ["least-weight", "weighted"]);
        let times = need(job.reads_times(), "`trace`", ["since", "until"]);
        request.want(Role::Weight, "weight", of.column("weight", &self.weight)?, weights);
        request.want(Role::Time, "time", of.column("time", &self.time)?, times);
        request.want(Role::Party, "party", party.cloned(), Need::IfChosen);
        request.header = self.header;
        request.skip = of.pick("skip", &self.skip, str::parse)?.unwrap_or(0);
        request.delimiter = of.pick("delimiter", &self.delimiter, str::parse)?;
        request.decimal = of.pick("decimal", &self.decimal, str::parse)?;
        request.sheets = of.pick_all("sheet", &self.sheet)?;
        self.with_spelling(of, request)
    }

    /// How to read a party's lists of IDs. The options for edge files do not apply, since
    /// `--skip 1` or `--header` would drop the first ID of a plain list.
    pub(super) fn list(&self, of: &Picker) -> Result<Request, Error> {
        let mut request = Request::list(of.column("id-column", &self.id_column)?);
        request.header = self.list_header;
        request.sheets = of.pick_all("list-sheet", &self.list_sheet)?;
        self.with_spelling(of, request)
    }

    /// The encoding of a file that is no party's. A wrong label is refused when the others are read.
    pub(crate) fn common_encoding(&self) -> Option<&'static Encoding> {
        encoding(self.encoding.common()?).ok()
    }

    /// Adds what holds for all of a party's files.
    fn with_spelling(&self, of: &Picker, mut request: Request) -> Result<Request, Error> {
        request.encoding = of.pick("encoding", &self.encoding, encoding)?;
        request.time_format = of.pick("time-format", &self.time_format, str::parse)?;
        Ok(request)
    }
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    let label = if label.eq_ignore_ascii_case("latin-1") { "latin1" } else { label };
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("no such encoding; give one such as utf-8, utf-16le, windows-1250 or shift_jis")
}
