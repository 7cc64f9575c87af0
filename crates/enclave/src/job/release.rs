//! A step's release rule: how much of its results leaves the server.

use std::fmt;
use std::str::FromStr;

use super::parameter::{Form, OptionSpec, Parameter};
use crate::Error;

/// More thresholds than this would be the value itself in all but name.
const MAX_BANDS: usize = 100;

pub(super) const RELEASE: OptionSpec = OptionSpec {
    key: "release",
    help: "What a party gets of a step's first column: its `values`, how many thresholds each \
           meets (`bands:A,B,...`), or places for its K most notable vertices (`top:K`)",
    form: Form::Text("RULE"),
};

pub(super) const ALSO: OptionSpec = OptionSpec {
    key: "also",
    help: "The further columns of a step that a party gets for its hits, under `bands` or `top`",
    form: Form::List("COLUMNS"),
};

pub(super) const MOST_HITS: Parameter = Parameter::limit(
    "most-hits",
    [0, u32::MAX],
    "Withhold a step from a party that would have more hits in it than this",
);

pub(super) const LEAST_SOURCES: Parameter = Parameter::limit(
    "least-sources",
    [0, u32::MAX],
    "Withhold a step that tells of sources, unless this many of them have an edge",
);

/// The keys that every step has, whatever its algorithm. Together they are its rule.
pub const RULE_OPTIONS: [&OptionSpec; 4] = [&RELEASE, &ALSO, &MOST_HITS.0, &LEAST_SOURCES.0];

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Release {
    #[default]
    Values,
    /// The thresholds, in ascending order.
    Bands(Vec<f64>),
    Top(u32),
}

impl FromStr for Release {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (name, rest) = text.split_once(':').map_or((text, None), |(a, b)| (a, Some(b.trim())));
        let rule = match (name.trim().to_ascii_lowercase().as_str(), rest) {
            ("values", None) => Ok(Self::Values),
            ("bands", Some(list)) => thresholds(list).map(Self::Bands),
            ("top", Some(count)) => (count.parse().map(Self::Top))
                .map_err(|_| format!("K is a whole number from 0 to {}", u32::MAX)),
            _ => Err("it is not a rule".into()),
        };
        rule.map_err(|why| {
            let allowed = "give values, bands:A,B,... or top:K, such as bands:1,3 or top:100";
            Error::option("--release", format!("{text:?}: {why}; {allowed}"))
        })
    }
}

fn thresholds(list: &str) -> Result<Vec<f64>, String> {
    let threshold = |text: &str| match text.trim().parse::<f64>() {
        // Adding zero makes -0 into 0, so that one rule has one fingerprint.
        Ok(number) if number.is_finite() => Ok(number + 0.0),
        _ => Err(format!("a threshold is a finite number, and {:?} is not", text.trim())),
    };
    let mut thresholds = list.split(',').map(threshold).collect::<Result<Vec<_>, _>>()?;
    thresholds.sort_by(f64::total_cmp);
    if let Some(pair) = thresholds.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(format!("the threshold {} is listed twice", pair[0]));
    }
    if thresholds.len() > MAX_BANDS {
        return Err(format!("there may be at most {MAX_BANDS} thresholds"));
    }
    Ok(thresholds)
}

/// One spelling for each rule. Fingerprints hold it, so it must never change.
impl fmt::Display for Release {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Values => formatter.write_str("values"),
            Self::Bands(thresholds) => {
                let thresholds: Vec<_> = thresholds.iter().map(f64::to_string).collect();
                write!(formatter, "bands:{}", thresholds.join(","))
            }
            Self::Top(count) => write!(formatter, "top:{count}"),
        }
    }
}

/// The names in a value of `also`.
pub(super) fn listed(also: Option<&String>) -> impl Iterator<Item = &str> {
    also.into_iter().flat_map(|list| list.split(',')).map(str::trim).filter(|name| !name.is_empty())
}
