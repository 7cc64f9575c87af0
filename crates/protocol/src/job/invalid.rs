//! Why a spelled job is no job. These are data alone, and each face has its own words for them.

use super::{EngineName, OptionSpec, Signature};

#[derive(Clone, Debug)]
pub enum Invalid {
    /// There are no steps, or more than [`MAX_STEPS`](super::MAX_STEPS).
    StepCount,
    UnknownAlgorithm {
        name: String,
        known: Vec<&'static str>,
    },
    OtherVersion {
        wanted: String,
        algorithm: Signature,
    },
    NoColumn(Signature),
    /// Neither a job nor any of these algorithms has the option.
    UnknownOption {
        key: String,
        algorithms: Vec<&'static str>,
    },
    UnknownStepOption {
        key: String,
        algorithm: Signature,
    },
    /// The text is no value of the option's form.
    Value {
        option: OptionSpec,
        text: String,
    },
    /// The step with this name gives labels, and has another release than `values`.
    RuleOnLabels(String),
    NoOm(EngineName),
    NeedsRoute {
        need: RouteNeed,
        engine: EngineName,
    },
    VertexLimit,
    /// The terms of a job lack the entry with this key, or it cannot be read.
    Entry(String),
}

/// What only `route` can do.
#[derive(Clone, Copy, Debug)]
pub enum RouteNeed {
    Algorithm(&'static str),
    /// The key of an option of the whole job.
    Option(&'static str),
    ConfirmedEdges,
}

impl Invalid {
    /// The key of the option or the entry that is at fault.
    pub fn key(&self) -> &str {
        match self {
            Self::UnknownOption { key, .. } | Self::Entry(key) => key,
            Self::UnknownStepOption { .. } => "step",
            Self::Value { option, .. } => option.key,
            Self::RuleOnLabels(_) => "release",
            Self::NoOm(_) | Self::NeedsRoute { .. } => "engine",
            Self::VertexLimit => "max-vertices",
            Self::StepCount
            | Self::UnknownAlgorithm { .. }
            | Self::OtherVersion { .. }
            | Self::NoColumn(_) => "algorithms",
        }
    }
}
