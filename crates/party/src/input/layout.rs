//! How a party's files are laid out.

use oblige_jobfile::JobFacts;
use oblige_jobfile::rates::rates;
use oblige_protocol::job::{EdgeRule, Job, Repeats, TimeUnit, Weights};
use oblige_tables::read::{Amounts, Column, Encoding, Keep, Need, Request, Role};
use oblige_tables::{Message, message};

use super::per_party::{PerParty, Picker};
use crate::error::Error;
use crate::time::job_zone;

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
    /// The column of weights or amounts.
    pub weight: PerParty,
    /// The column of times, which is read if the job uses times. `date+time` joins two.
    pub time: PerParty,
    /// How times are written, in the manner of `strptime`, where that could mean two things. Numbers
    /// may be `excel` for a spreadsheet's days, or `step` for a count.
    pub time_format: PerParty,
    /// The zone of the party's times that name none, such as `Asia/Tokyo`, or a column of zones.
    pub zone: PerParty,
    /// The column that marks a statement's rows as debits or credits, or `sign` if amounts that left
    /// the account are negative.
    pub side: PerParty,
    /// The column of the payments' references.
    pub payment_id: PerParty,
    /// The column of opening balances in the lists of own accounts.
    pub balance: PerParty,
    /// `COL:VALUE,VALUE` keeps the rows with those values, in each file that has the column. It may
    /// be given several times, and a party's own come on top of those for all.
    pub keep: PerParty,
    /// A column that does not change what the rows mean. It may be given several times, as `keep` may.
    pub ignore: PerParty,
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
        let needs_weights = job.reads_weights() || job.is_over_payments();
        let weights = match need(needs_weights, "`sssp`, `risk`", ["least-weight", "weighted"]) {
            Need::Never if self.reads_amounts(job) => Need::IfChosen,
            need => need,
        };
        let times =
            need(job.reads_times() || job.is_over_payments(), "`trace`", ["since", "until"]);
        let counts_rows = job.repeats == Repeats::Add;
        let references = if amounts(job) != Amounts::Nothing || counts_rows {
            Need::IfChosen
        } else {
            Need::Never
        };
        request.want(Role::Weight, "weight", of.column("weight", &self.weight)?, weights);
        request.want(Role::Time, "time", of.column("time", &self.time)?, times);
        request.want(
            Role::Reference,
            "payment-id",
            of.column("payment-id", &self.payment_id)?,
            references,
        );
        request.want(Role::Party, "party", party.cloned(), Need::IfChosen);
        request.header = self.header;
        request.skip = of.pick("skip", &self.skip, str::parse)?.unwrap_or(0);
        request.delimiter = of.pick("delimiter", &self.delimiter, str::parse)?;
        request.decimal = of.pick("decimal", &self.decimal, str::parse)?;
        request.sheets = of.pick_all("sheet", &self.sheet)?;
        request.payments.side = of.pick("side", &self.side, str::parse)?;
        request.payments.counts_rows = counts_rows;
        let only_connects = job.steps.iter().all(|step| step.declared.components);
        request.payments.is_directed =
            job.edges == EdgeRule::Confirmed || !(job.undirected || only_connects);
        self.with_spelling(of, job, request)
    }

    /// Whether a column of amounts may matter, if only by their signs.
    pub(super) fn reads_amounts(&self, job: &Job) -> bool {
        amounts(job) != Amounts::Nothing || !self.side.is_empty()
    }

    /// How to read a party's lists of IDs. The options for edge files do not apply, since
    /// `--skip 1` or `--header` would drop the first ID of a plain list.
    pub(super) fn list(&self, of: &Picker, job: &Job) -> Result<Request, Error> {
        let mut request = Request::list(of.column("id-column", &self.id_column)?);
        request.header = self.list_header;
        request.sheets = of.pick_all("list-sheet", &self.list_sheet)?;
        self.with_spelling(of, job, request)
    }

    /// How to read a party's list of payments.
    pub(super) fn references(&self, of: &Picker, job: &Job) -> Result<Request, Error> {
        let mut request = Request::list(None);
        (request.header, request.lists_references) = (Some(true), true);
        request.decimal = of.pick("decimal", &self.decimal, str::parse)?;
        self.with_spelling(of, job, request)
    }

    /// The encoding of a file that is no party's. A wrong label is refused when the others are read.
    pub(crate) fn common_encoding(&self) -> Option<&'static Encoding> {
        encoding(self.encoding.common()?).ok()
    }

    /// Adds what holds for all of a party's files.
    fn with_spelling(
        &self,
        of: &Picker,
        job: &Job,
        mut request: Request,
    ) -> Result<Request, Error> {
        request.encoding = of.pick("encoding", &self.encoding, encoding)?;
        request.time_format = of.pick("time-format", &self.time_format, str::parse)?;
        let payments = &mut request.payments;
        payments.keep = of.pick_every::<Keep>("keep", &self.keep)?;
        payments.ignore = of.pick_every("ignore", &self.ignore)?;
        payments.zone = of.pick("zone", &self.zone, str::parse)?;
        (payments.amounts, payments.rates) = (amounts(job), rates(job)?);
        payments.counts_steps = job.time_unit == TimeUnit::Step;
        payments.job_zone = job_zone(job)?;
        Ok(request)
    }
}

fn amounts(job: &Job) -> Amounts {
    match () {
        () if job.is_over_payments() => Amounts::Exact,
        () if job.carries(Weights::Lengths) => Amounts::Lengths,
        () if job.reads_weights() => Amounts::Sums,
        () if job.reads_times() => Amounts::Signs,
        () => Amounts::Nothing,
    }
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    let label = if label.eq_ignore_ascii_case("latin-1") { "latin1" } else { label };
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("no such encoding; give one such as utf-8, utf-16le, windows-1250 or shift_jis")
}
