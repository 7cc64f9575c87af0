//! The options that name parties' files.

use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::{Args, ValueHint};
use oblige_party::input::{Input, InputFile, PerParty};
use oblige_tables::read::Column;

use super::layout::LayoutArgs;

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub(crate) struct Files {
    /// Edge lists: text, Parquet, Arrow, JSON Lines, xlsx and more, or a folder of parts; `-` is standard input
    #[arg(required = true, value_name = "EDGES", value_parser = named_file(), value_hint = ValueHint::FilePath, help_heading = None)]
    edges: Vec<InputFile>,
    /// More vertices, such as those without edges
    #[arg(long, value_name = "[NAME=]FILE", value_parser = named_file(), value_hint = ValueHint::FilePath)]
    vertices: Vec<InputFile>,
    /// Mark a vertex as a source; repeat it for several
    #[arg(long, value_name = "ID", allow_negative_numbers = true)]
    source: Vec<String>,
    /// A list of sources. IDs in a party's own list become its vertices
    #[arg(long, value_name = "[NAME=]FILE", value_parser = named_file(), value_hint = ValueHint::FilePath)]
    sources: Vec<InputFile>,
    /// Sources are the rows of the vertex file where this column is true or 1
    #[arg(long, value_name = "[NAME=]COL", requires = "vertices")]
    source_column: Vec<String>,
    /// A list of a party's own accounts, for `funds`, `chains`, `--results own` or `--edges confirmed`
    #[arg(long, value_name = "[NAME=]FILE", value_parser = named_file(), value_hint = ValueHint::FilePath)]
    own: Vec<InputFile>,
    /// Own accounts are the rows of the vertex file where this column is true or 1
    #[arg(long, value_name = "[NAME=]COL", requires = "vertices")]
    own_column: Vec<String>,
    /// The column of the source lists with their grades, for `ppr` and `risk`; 0 is no source
    #[arg(long, value_name = "[NAME=]COL")]
    source_weight: Vec<String>,
    /// The column of the source lists with the times at which `trace` starts
    #[arg(long, value_name = "[NAME=]COL")]
    source_time: Vec<String>,
    /// The column of the source lists with their cases, as text of up to 32 bytes, which `trace` passes on
    #[arg(long, value_name = "[NAME=]COL")]
    source_case: Vec<String>,
    /// A list of vertices that pass nothing on in `trace`, `funds` or `chains`, such as exchanges
    #[arg(long, value_name = "[NAME=]FILE", value_parser = named_file(), value_hint = ValueHint::FilePath)]
    stop: Vec<InputFile>,
    /// The payments that a party reports to `funds`: a reference, a case, and perhaps a part of the amount
    #[arg(long, value_name = "[NAME=]FILE", value_parser = named_file(), value_hint = ValueHint::FilePath)]
    cases_file: Vec<InputFile>,
    #[command(flatten)]
    layout: LayoutArgs,
}

fn named_file() -> impl TypedValueParser<Value = InputFile> {
    OsStringValueParser::new().map(|text| InputFile::parse(&text))
}

/// Refuses a column that cannot be one while the command line is parsed.
pub(crate) fn column(text: &str) -> Result<String, String> {
    text.parse::<Column>().map(|_| text.into())
}

impl Files {
    pub(crate) fn input(&self) -> Input {
        let mut input = Input::new(self.edges.clone());
        input.vertices = self.vertices.clone();
        input.source = self.source.clone();
        input.sources = self.sources.clone();
        input.source_column = PerParty::parse(&self.source_column);
        input.own = self.own.clone();
        input.own_column = PerParty::parse(&self.own_column);
        input.source_weight = PerParty::parse(&self.source_weight);
        input.source_time = PerParty::parse(&self.source_time);
        input.source_case = PerParty::parse(&self.source_case);
        input.stop = self.stop.clone();
        input.cases_file = self.cases_file.clone();
        input.layout = self.layout.layout();
        input
    }
}
