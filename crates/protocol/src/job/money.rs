//! Jobs over payments. Their vertices are payments, and their edges are *pieces*: so much of one credit
//! left its account by one later debit. Each party works out the pieces of its own accounts.

use oblige_oblivious::LANES;

use super::{Form, Job, Parameter};

pub const PAID_FROM: Parameter = Parameter::word(
    "paid-from",
    &["last-in", "first-in", "pro-rata"],
    "Which credits pay for a debit: the latest, the earliest, or all in proportion",
);
pub const HOPS: Parameter =
    Parameter::whole("hops", 8, [1, 64], "The most payments on a path, the first included");
pub const LEAST_AMOUNT: Parameter = Parameter::number(
    "least-amount",
    50.0,
    [0.0, 1e12],
    "The least amount that `funds` and `chains` follow from one payment into the next",
);
pub const REFERENCES: Parameter = Parameter::word(
    "references",
    &["shared", "none"],
    "Whether two banks give a payment one reference; with `none`, equal payments are numbered",
);
const LONGEST_WAIT: &str =
    "The longest wait from a credit to the debit that passes it on; `chains` has 5d";
pub const WITHIN: Parameter = Parameter::new("within", LONGEST_WAIT, Form::Wait(None));
pub const LINK_WITHIN: Parameter = Parameter::new("within", LONGEST_WAIT, Form::Wait(Some("5d")));
pub const KEEP_SHARE: Parameter = Parameter::number(
    "keep-share",
    0.8,
    [0.51, 1.0],
    "The share of both a credit and a debit that must be the same money, to link them in `chains`",
);
pub const LEAST_CHAIN: Parameter =
    Parameter::whole("least-chain", 4, [2, u32::MAX], "The payments in a chain that is a hit");
pub const LEAST_PARALLEL: Parameter = Parameter::whole(
    "least-parallel",
    3,
    [2, u32::MAX],
    "The parallel routes between two accounts that are a hit",
);
pub const MOST_CASES: Parameter = Parameter::whole(
    "most-cases",
    2000,
    [1, 1 << 19],
    "The most reports, each of a payment and a case, that a party may bring to `funds`",
);
pub const MOST_TRACED: Parameter = Parameter::whole(
    "most-traced",
    50_000,
    [1, 1 << 23],
    "The most ways from one payment into another that `funds` may follow, for all cases together",
);
pub const MOST_ROWS: Parameter =
    Parameter::whole("most-rows", 20_000, [1, 1 << 23], "The most rows that `funds` gives a party");

/// Every amount is below this many minor units, so that an `f64` holds it with bits to spare.
pub const AMOUNT_LIMIT: u64 = 1 << 50;
/// The words of a case's name.
pub const CASE_WORDS: usize = 8;
/// A report is the party's row of a payment, the number of its case's first report, the two words of
/// an amount, and the case's name.
pub const REPORT_WORDS: usize = 4 + CASE_WORDS;

/// The currencies that do not have a hundred minor units.
const MINOR_UNITS: [(&str, f64); 3] = [
    ("BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX VND VUV XAF XOF XPF", 1.0),
    ("BHD IQD JOD KWD LYD OMR TND", 1e3),
    ("BTC XBT ETH", 1e8),
];

/// How many minor units the currency with this code has.
pub fn minor_units(code: &str) -> f64 {
    let is_one_of = |codes: &str| codes.split(' ').any(|one| one.eq_ignore_ascii_case(code));
    MINOR_UNITS.into_iter().find(|(codes, _)| is_one_of(codes)).map_or(100.0, |(_, units)| units)
}

/// What a job over payments follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Followed {
    /// Each payment is sent with its amount, and each party sends its reports.
    Funds,
    /// Each payment is sent with the tokens of its payer and payee, and only links are edges.
    Chains,
}

impl Followed {
    /// The words that each vertex is sent with.
    pub fn words(self) -> usize {
        if self == Self::Funds { 2 } else { 4 }
    }
}

impl Job {
    /// `None` if the job is over accounts. Otherwise it has one step.
    pub fn followed(&self) -> Option<Followed> {
        self.steps.iter().find_map(|step| step.declared.followed)
    }

    pub fn is_over_payments(&self) -> bool {
        self.followed().is_some()
    }

    /// The rows of each party's table of reports.
    pub fn report_rows(&self) -> usize {
        let funds =
            self.steps.iter().filter(|step| step.declared.followed == Some(Followed::Funds));
        funds.map(|step| (step.options.whole(MOST_CASES) as usize).div_ceil(LANES)).sum()
    }

    /// The least amount in minor units, which is at least 1.
    pub fn least_amount(&self) -> u64 {
        let units = minor_units(self.currency.as_deref().unwrap_or("none"));
        (self.steps[0].options.number(LEAST_AMOUNT) * units).round().max(1.0) as u64
    }
}
