//! The options that say where results go.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};
use oblige_party::app::Output;
use oblige_tables::write::Format;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct OutputArgs {
    /// Write the results to this file instead of standard output
    #[arg(long, short, value_name = "FILE", value_hint = ValueHint::AnyPath)]
    out: Option<PathBuf>,
    /// The format of the results [default: by the file's extension, else csv]
    #[arg(long, ignore_case = true, value_parser = PossibleValuesParser::new(["csv", "parquet", "jsonl", "xlsx"]).try_map(|name| name.parse::<Format>()))]
    format: Option<Format>,
    /// Put each party's most notable rows first, by this column
    #[arg(long, value_name = "COL")]
    sort: Option<String>,
    /// Write only the IDs that this file lists
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    only: Option<PathBuf>,
    /// Write sizes, iterations and times to this file, as JSON
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    report: Option<PathBuf>,
}

impl OutputArgs {
    pub(crate) fn output(self) -> Output {
        self.over(Output::to("-"))
    }

    /// `output`, with each option that is given here in place of its own.
    pub(crate) fn over(self, mut output: Output) -> Output {
        (output.out, output.report) = (self.out.or(output.out), self.report.or(output.report));
        (output.format, output.sort) = (self.format.or(output.format), self.sort.or(output.sort));
        output.only = self.only.or(output.only);
        output
    }
}
