//! A step's rule: how much of its results leaves the server.

use std::fmt;

use super::{Form, OptionSpec, Parameter};

/// More thresholds than this would be the value itself in all but name.
pub const MAX_BANDS: usize = 100;

pub(super) const RELEASE: Parameter = Parameter::new(
    "release",
    "What a party gets of a step's first column: its `values`, how many thresholds each meets \
     (`bands:A,B,...`), or places for its K most notable vertices (`top:K`)",
    Form::Release,
);

pub(super) const ALSO: Parameter = Parameter::new(
    "also",
    "The further columns of a step that a party gets for its hits, under `bands` or `top`",
    Form::Columns,
);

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
pub static RULE_OPTIONS: [OptionSpec; 4] = [RELEASE.0, ALSO.0, MOST_HITS.0, LEAST_SOURCES.0];

#[derive(Clone, Debug, PartialEq)]
pub enum Release {
    Values,
    /// The thresholds, in ascending order.
    Bands(Vec<f64>),
    Top(u32),
}

impl Release {
    pub fn parse(text: &str) -> Option<Self> {
        let (name, rest) = text.split_once(':').unzip();
        match (name.unwrap_or(text).trim().to_ascii_lowercase().as_str(), rest) {
            ("values", None) => Some(Self::Values),
            ("bands", Some(list)) => thresholds(list).map(Self::Bands),
            ("top", Some(count)) => count.trim().parse().ok().map(Self::Top),
            _ => None,
        }
    }
}

fn thresholds(list: &str) -> Option<Vec<f64>> {
    // Adding zero makes -0 into 0, so that one rule has one fingerprint.
    let threshold =
        |text: &str| Some(text.trim().parse::<f64>().ok()? + 0.0).filter(|at| at.is_finite());
    let mut thresholds = list.split(',').map(threshold).collect::<Option<Vec<_>>>()?;
    thresholds.sort_by(f64::total_cmp);
    (thresholds.is_sorted_by(|a, b| a < b) && thresholds.len() <= MAX_BANDS).then_some(thresholds)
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
