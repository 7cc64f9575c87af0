//! The options of the whole job.
//!
//! To add one, add an entry to the table below, and use it. It is then a key of `[computation]`, a
//! flag, a keyword, a part of the fingerprint and a line of `job show`. What a file means if it
//! leaves a key out must never change.

use super::{
    Choices, EdgeRule, EngineName, FixedSizes, Form, IdMatching, Invalid, MAX_WEIGHT, Om,
    OptionSpec, Options, Parameter, Recipients, Repeats, TimeUnit,
};

macro_rules! settings {
    ($($field:ident: $type:ty = $key:literal, $form:expr, $help:literal;)*) => {
        #[derive(Clone, Debug)]
        pub struct Settings {
            $(#[doc = $help] pub $field: $type,)*
            /// All of them, for whoever lists options.
            pub options: Options,
        }

        impl Settings {
            pub const SPECS: &[OptionSpec] = &[$(OptionSpec { key: $key, help: $help, form: $form },)*];

            pub fn new(choices: &Choices) -> Result<Self, Invalid> {
                let options = Options::new(Self::SPECS.iter(), &[choices])?;
                Ok(Self { $($field: options.get(Parameter::new($key, $help, $form)),)* options })
            }
        }
    };
}

settings! {
    undirected: bool = "undirected", Form::Switch, "Count each edge both ways";
    repeats: Repeats = "repeats", Repeats::FORM,
        "Whether a repeated edge is one edge (`merge`), or every row of every party counts (`add`)";
    ids: IdMatching = "ids", IdMatching::FORM,
        "Which spellings are one ID: the same `text`, in any case (`casefold`), or the same \
         letters and digits (`alphanumeric`)";
    results: Recipients = "results", Recipients::FORM,
        "Give a party results for `all` its vertices, or only for its `own` accounts";
    edges: EdgeRule = "edges", EdgeRule::FORM,
        "Count `all` edges, or only those `confirmed` by every party that claims either end";
    pad_vertices: FixedSizes = "pad-vertices", Form::FixedSizes,
        "Pad each party's upload to this many vertices, so that its own number stays secret";
    pad_edges: FixedSizes = "pad-edges", Form::FixedSizes,
        "Pad each party's upload to this many distinct edges, so that its own number stays secret";
    quorum: Option<u32> = "quorum", Form::Limit { least: 0, most: u32::MAX },
        "At the deadline, run with the parties that have uploaded if they are at least this many, \
         which must be over half";
    runs: Option<u32> = "runs", Form::Limit { least: 1, most: 1_000_000 },
        "Make it a standing job, which keeps the uploads, and lets each party ask for this many runs";
    expires: Option<String> = "expires", Form::Expiry,
        "When a standing job ends: a date, a time, or how long from now, such as 90d";
    most_sources: u32 = "most-sources", Form::Whole { default: 1000, least: 1, most: 1 << 20 },
        "The most sources in one ask of a standing job";
    purpose: Option<String> = "purpose", Form::Text, "What the job is for";
    legal_basis: Option<String> = "legal-basis", Form::Text, "What allows the parties to run it";
    time_unit: TimeUnit = "time-unit", TimeUnit::FORM,
        "What times are counted in: whole numbers (`step`), `second` or `day`; only `run` can work \
         it out (`auto`)";
    time_zone: Option<String> = "time-zone", Form::Zone,
        "The zone of times that name none, and in which days begin, such as Europe/Paris; \
         otherwise UTC";
    since: Option<String> = "since", Form::Time, "Leave out the rows from before this time";
    until: Option<String> = "until", Form::Time,
        "Leave out the rows from after this time; a date includes its whole day";
    least_weight: f64 = "least-weight", Form::Number { default: 0.0, least: 0.0, most: MAX_WEIGHT },
        "Leave out the rows that weigh less than this";
    currency: Option<String> = "currency", Form::Currency,
        "The currency in which amounts are counted, such as EUR";
    rates: Option<String> = "rate", Form::Rates,
        "What one unit of another currency is worth in the job's, as in JPY=0.0058";
    om: Om = "om", Form::Om,
        "Memory for each core whose accesses the host is trusted not to watch, from 4KiB up. A \
         size selects the paper's engines, which no job on real hardware may have";
    engine: EngineName = "engine", EngineName::FORM,
        "How edges are scanned: `route`, or the paper's `grid` or `stream`; `auto` is `route` \
         unless there is an OM";
}
