//! The options that say how a party's files are laid out.

use std::str::FromStr;

use clap::Args;
use encoding_rs::Encoding;
use oblige_enclave::job::Job;
use oblige_party::table::read::{Column, Content, EdgeColumns, Request};

use super::named::Picker;
use crate::cli::Failure;

#[derive(Args)]
#[command(next_help_heading = "File layout (worked out from the content unless given)")]
pub(super) struct Layout {
    /// The column where edges start: its name, or its number from 1
    #[arg(long, value_name = "[NAME=]COL")]
    from: Vec<String>,
    /// The column where edges end
    #[arg(long, value_name = "[NAME=]COL")]
    to: Vec<String>,
    /// The column of weights, read for `sssp` and with --weighted
    #[arg(long, value_name = "[NAME=]COL")]
    pub(super) weight: Vec<String>,
    /// Edge files have a header
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// Edge files have no header
    #[arg(long)]
    no_header: bool,
    /// Leave out the first N lines of edge files
    #[arg(long, value_name = "[NAME=]N")]
    skip: Vec<String>,
    /// What separates the fields of edge files: a character, `tab` or `space`
    #[arg(long, value_name = "[NAME=]C")]
    delimiter: Vec<String>,
    /// The decimal mark of weights: `point` or `comma`
    #[arg(long, value_name = "[NAME=]MARK")]
    decimal: Vec<String>,
    /// The encoding of text without a byte order mark, such as `shift_jis` or `windows-1251`
    #[arg(long, value_name = "[NAME=]LABEL")]
    encoding: Vec<String>,
    /// The column of IDs in vertex and source files
    #[arg(long, value_name = "[NAME=]COL")]
    id_column: Vec<String>,
    /// Vertex and source files have a header
    #[arg(long, conflicts_with = "no_list_header")]
    list_header: bool,
    /// Vertex and source files have no header
    #[arg(long)]
    no_list_header: bool,
}

impl Layout {
    /// How to read a party's edge files. `party` is the column that names parties, if any does.
    pub(super) fn edges(
        &self,
        of: &Picker,
        job: &Job,
        party: Option<&Column>,
    ) -> Result<Request, Failure> {
        let columns = EdgeColumns {
            from: of.pick("--from", &self.from, Column::from_str)?,
            to: of.pick("--to", &self.to, Column::from_str)?,
            weight: of.pick("--weight", &self.weight, Column::from_str)?,
            party: party.cloned(),
            weighted: job.reads_weights(),
            undirected: job.undirected,
        };
        Ok(Request {
            content: Content::Edges(columns),
            header: (self.header || self.no_header).then_some(self.header),
            skip: of.pick("--skip", &self.skip, u64::from_str)?.unwrap_or(0),
            delimiter: of.pick("--delimiter", &self.delimiter, FromStr::from_str)?,
            decimal: of.pick("--decimal", &self.decimal, FromStr::from_str)?,
            encoding: of.pick("--encoding", &self.encoding, encoding)?,
        })
    }

    /// How to read a party's lists of IDs. The options for edge files do not apply, since
    /// `--skip 1` or `--header` would drop the first ID of a plain list.
    pub(super) fn list(&self, of: &Picker, flag: Option<Column>) -> Result<Request, Failure> {
        let id = of.pick("--id-column", &self.id_column, Column::from_str)?;
        Ok(Request {
            content: Content::List { id, flag },
            header: (self.list_header || self.no_list_header).then_some(self.list_header),
            encoding: of.pick("--encoding", &self.encoding, encoding)?,
            ..Request::default()
        })
    }
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    let label = if label.eq_ignore_ascii_case("latin-1") { "latin1" } else { label };
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("no such encoding; give one such as utf-8, utf-16le, windows-1250 or shift_jis")
}
