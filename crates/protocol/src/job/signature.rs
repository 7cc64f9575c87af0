//! All that a job knows of an algorithm.

use std::any::Any;
use std::fmt;

use super::{Declaration, Form, Invalid, OptionSpec, Options, Parameter, RULE_OPTIONS};

#[derive(Clone, Copy)]
pub struct Signature {
    pub name: &'static str,
    pub version: u32,
    pub parameters: &'static [Parameter],
    pub declare: fn(&Options) -> Declaration,
    /// The function that computes it, whose type only the enclave knows.
    pub run: &'static (dyn Any + Send + Sync),
}

impl Signature {
    /// The one of `known` that is spelled `NAME`, or `NAME@VERSION`.
    pub fn find(spelled: &str, known: &[Self]) -> Result<Self, Invalid> {
        let (name, version) = spelled.split_once('@').unzip();
        let name = name.unwrap_or(spelled).trim();
        let Some(&algorithm) = known.iter().find(|other| other.name.eq_ignore_ascii_case(name))
        else {
            let known = known.iter().map(|other| other.name).collect();
            return Err(Invalid::UnknownAlgorithm { name: name.into(), known });
        };
        match version.filter(|version| version.trim().parse() != Ok(algorithm.version)) {
            Some(wanted) => Err(Invalid::OtherVersion { wanted: wanted.into(), algorithm }),
            None => Ok(algorithm),
        }
    }

    /// Its own options. `iterations` comes with its limit.
    pub fn options(&self) -> impl Iterator<Item = &'static OptionSpec> + use<> {
        self.parameters.iter().flat_map(|Parameter(spec)| {
            let repeats = matches!(spec.form, Form::Iterations);
            [spec].into_iter().chain(repeats.then_some(&Parameter::MAX_ITERATIONS.0))
        })
    }

    /// Every option that a step of it may set: its own, and those of the step's rule.
    pub fn keys(&self) -> impl Iterator<Item = &'static OptionSpec> + use<> {
        self.options().chain(&RULE_OPTIONS)
    }
}

impl fmt::Debug for Signature {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}@{}", self.name, self.version)
    }
}
