//! The options that say how a party's files are laid out.

use clap::Args;
use oblige_party::input::{Layout, PerParty};

#[derive(Args)]
#[command(next_help_heading = "File layout (worked out from the content unless given)")]
pub(super) struct LayoutArgs {
    /// The column where edges start: its name, or its number from 1. Join several as in `2+3`
    #[arg(long, value_name = "[NAME=]COL")]
    from: Vec<String>,
    /// The column where edges end
    #[arg(long, value_name = "[NAME=]COL")]
    to: Vec<String>,
    /// The column of weights or amounts
    #[arg(long, value_name = "[NAME=]COL")]
    weight: Vec<String>,
    /// The column of times, read for `trace`, --since and --until. Join two as in `date+time`
    #[arg(long, value_name = "[NAME=]COL")]
    time: Vec<String>,
    /// How times are written, such as `%d/%m/%Y %H:%M`, if that is unclear; for numbers also `excel` or `step`
    #[arg(long, value_name = "[NAME=]FORMAT")]
    time_format: Vec<String>,
    /// The zone of a party's times that name none, if it is not the job's; or a column of zones
    #[arg(long, value_name = "[NAME=]ZONE|COL", allow_hyphen_values = true)]
    zone: Vec<String>,
    /// The column that marks a statement's debits and credits, or `sign` if debits are negative
    #[arg(long, value_name = "[NAME=]COL|sign")]
    side: Vec<String>,
    /// The column of references. Rows with the same reference, ends, amount and day are one payment
    #[arg(long, value_name = "[NAME=]COL")]
    payment_id: Vec<String>,
    /// The column of opening balances in the lists of own accounts
    #[arg(long, value_name = "[NAME=]COL")]
    balance: Vec<String>,
    /// Keep the rows with these values, in each file that has the column; repeat it for several
    #[arg(long, value_name = "[NAME=]COL:VALUE,...")]
    keep: Vec<String>,
    /// A column that does not change what the rows mean; repeat it for several
    #[arg(long, value_name = "[NAME=]COL")]
    ignore: Vec<String>,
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
    /// The encoding of text that is not UTF-8 or UTF-16, such as `windows-1252` or `shift_jis`
    #[arg(long, value_name = "[NAME=]LABEL")]
    encoding: Vec<String>,
    /// The sheet of a workbook of edges: its name, or its number from 1; repeat it for several
    #[arg(long, value_name = "[NAME=]SHEET")]
    sheet: Vec<String>,
    /// The sheet of a workbook of vertices or sources
    #[arg(long, value_name = "[NAME=]SHEET")]
    list_sheet: Vec<String>,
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

impl LayoutArgs {
    pub(super) fn layout(&self) -> Layout {
        let mut layout = Layout::default();
        layout.from = PerParty::parse(&self.from);
        layout.to = PerParty::parse(&self.to);
        layout.weight = PerParty::parse(&self.weight);
        layout.time = PerParty::parse(&self.time);
        layout.time_format = PerParty::parse(&self.time_format);
        layout.zone = PerParty::parse(&self.zone);
        layout.side = PerParty::parse(&self.side);
        layout.payment_id = PerParty::parse(&self.payment_id);
        layout.balance = PerParty::parse(&self.balance);
        layout.keep = PerParty::parse(&self.keep);
        layout.ignore = PerParty::parse(&self.ignore);
        layout.skip = PerParty::parse(&self.skip);
        layout.delimiter = PerParty::parse(&self.delimiter);
        layout.decimal = PerParty::parse(&self.decimal);
        layout.encoding = PerParty::parse(&self.encoding);
        layout.sheet = PerParty::parse(&self.sheet);
        layout.list_sheet = PerParty::parse(&self.list_sheet);
        layout.id_column = PerParty::parse(&self.id_column);
        layout.header = (self.header || self.no_header).then_some(self.header);
        layout.list_header = (self.list_header || self.no_list_header).then_some(self.list_header);
        layout
    }
}
