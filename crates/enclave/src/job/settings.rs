//! The options of the whole job.
//!
//! To add one, add an entry to the table below, and use it. It is then a key of `[computation]`, a
//! flag, a part of the fingerprint and a line of `job show`.

use std::fmt::Display;

use super::parameter::{Form, OptionSpec, parse_switch};
use super::rows::{LeastWeight, TimeLimit, ZoneName};
use super::{Bound, EdgeRule, Engine, FixedSizes, IdMatching, Om, Recipients, Repeats, TimeUnit};
use crate::Error;

/// The type of an option of the whole job. Fingerprints hold what it displays, so that must give
/// each value one spelling, for ever.
pub(super) trait Setting: Display + PartialEq + Sized {
    const FORM: Form;
    fn parse(key: &str, text: &str) -> Result<Self, Error>;
}

impl Setting for bool {
    const FORM: Form = Form::Switch;

    fn parse(key: &str, text: &str) -> Result<Self, Error> {
        parse_switch(key, text)
    }
}

macro_rules! settings {
    ($($field:ident: $type:ty = $default:expr, $key:literal, $help:literal;)*) => {
        #[derive(Clone, Debug, PartialEq)]
        pub struct Settings {
            $(#[doc = $help] pub $field: $type,)*
        }

        /// What a job file means if it leaves a key out. These values must never change.
        impl Default for Settings {
            fn default() -> Self {
                Self { $($field: $default,)* }
            }
        }

        impl Settings {
            pub const SPECS: &[OptionSpec] =
                &[$(OptionSpec { key: $key, help: $help, form: <$type as Setting>::FORM },)*];

            /// `None` if there is no such option.
            pub(super) fn set(&mut self, key: &str, text: &str) -> Option<Result<(), Error>> {
                match key {
                    $($key => Some(Setting::parse(key, text).map(|value| self.$field = value)),)*
                    _ => None,
                }
            }

            /// Every option, its value, and whether that is the default.
            pub fn entries(&self) -> impl Iterator<Item = (&'static OptionSpec, String, bool)> {
                let default = Self::default();
                let values = [$((self.$field.to_string(), self.$field == default.$field),)*];
                Self::SPECS.iter().zip(values).map(|(spec, (text, is_default))| (spec, text, is_default))
            }
        }
    };
}

settings! {
    undirected: bool = false, "undirected", "Count each edge both ways";
    repeats: Repeats = Repeats::Merge, "repeats",
        "Whether a repeated edge is one edge (`merge`), or every row of every party counts (`add`)";
    ids: IdMatching = IdMatching::Text, "ids",
        "Which spellings are one ID: the same `text`, in any case (`casefold`), or the same \
         letters and digits (`alphanumeric`)";
    results: Recipients = Recipients::All, "results",
        "Give a party results for `all` its vertices, or only for its `own` accounts";
    edges: EdgeRule = EdgeRule::All, "edges",
        "Count `all` edges, or only those `confirmed` by every party that claims either end";
    pad_vertices: FixedSizes = FixedSizes::default(), "pad-vertices",
        "Pad each party's upload to this many vertices, so that its own number stays secret";
    pad_edges: FixedSizes = FixedSizes::default(), "pad-edges",
        "Pad each party's upload to this many distinct edges, so that its own number stays secret";
    quorum: Bound = Bound(None), "quorum",
        "At the deadline, run with the parties that have uploaded if they are at least this many, \
         which must be over half";
    time_unit: TimeUnit = TimeUnit::Auto, "time-unit",
        "What times are counted in: whole numbers (`step`), `second` or `day`; only `run` can work \
         it out (`auto`)";
    time_zone: ZoneName = ZoneName(None), "time-zone",
        "The zone of times that name none, and in which days begin, such as Europe/Paris; \
         otherwise UTC";
    since: TimeLimit = TimeLimit(None), "since", "Leave out the rows from before this time";
    until: TimeLimit = TimeLimit(None), "until",
        "Leave out the rows from after this time; a date includes its whole day";
    least_weight: LeastWeight = LeastWeight(0.0), "least-weight",
        "Leave out the rows that weigh less than this";
    om: Om = Om::None, "om",
        "Memory for each core whose accesses the host is trusted not to watch, from 4KiB up. A \
         size selects the paper's engines, which no job on real hardware may have";
    engine: Engine = Engine::Auto, "engine",
        "How edges are scanned: `route`, or the paper's `grid` or `stream`; `auto` is `route` \
         unless there is an OM";
}
