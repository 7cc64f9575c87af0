//! Options as data. The job file, the flags, the fingerprint and `job show` all read these
//! descriptions, so none of them names an option itself.

use std::collections::BTreeMap;
use std::fmt;

use super::Iterations;
use crate::Error;
use crate::verbs::Direction;

/// Options as they were spelled, by key.
pub type Choices = BTreeMap<String, String>;

/// An option of an algorithm: a key of a step in the job file, and the flag `--KEY`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Parameter(pub(crate) OptionSpec);

/// An option of a step, or of the whole job.
#[derive(Clone, Copy, Debug)]
pub struct OptionSpec {
    pub key: &'static str,
    /// One sentence without a full stop, for `--help` and the job file's comments.
    pub help: &'static str,
    pub form: Form,
}

/// The values that an option takes.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    /// Off unless it is given.
    Switch,
    Number {
        default: f64,
        least: f64,
        most: f64,
    },
    Whole {
        default: u32,
        least: u32,
        most: u32,
    },
    /// `none`, which is the default, or a whole number.
    Limit {
        least: u32,
        most: u32,
    },
    /// The first is the default.
    Word(&'static [&'static str]),
    /// `auto`, which is the default, or a number from 1.
    Iterations,
    /// Text that the option's own type reads. This names it in `--help`.
    Text(&'static str),
    /// As `Text`, but the flag may be repeated; the values are then joined by commas.
    List(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OptionValue {
    Switch(bool),
    Number(f64),
    Whole(u32),
    Word(&'static str),
}

impl Parameter {
    /// How long [`Union::repeat`](crate::verbs::Union::repeat) goes on: `iterations`, and with it
    /// `max-iterations`. To list it is to declare that the algorithm repeats.
    pub const ITERATIONS: Self = Self::new(
        "iterations",
        "A fixed number of iterations, or `auto` to stop at convergence, which the host then sees",
        Form::Iterations,
    );
    pub(super) const MAX_ITERATIONS: Self =
        Self::whole("max-iterations", 1000, [1, u32::MAX], "Where `auto` stops at the latest");
    /// The most edges on a path. [`Union::repeat`](crate::verbs::Union::repeat) stops after that
    /// many iterations, and has then converged.
    pub const HOPS: Self = Self::limit(
        "hops",
        [1, u32::MAX - 1],
        "The most edges on a path of `bfs` or `trace`; the rounds of `risk`, which has 3",
    );
    /// Which way an algorithm follows the edges; read it with [`Options::direction`].
    pub const DIRECTION: Self = Self::word(
        "direction",
        &["forwards", "backwards", "both"],
        "Follow edges from start to end, from end to start, or with a scan each way",
    );
    /// The damping factor of ranks.
    pub const DAMPING: Self =
        Self::number("damping", 0.85, [0.0, 0.99], "The damping factor of ranks");
    /// Whether ranks sum to 1.
    pub const NORMALIZE: Self = Self::switch(
        "normalize",
        "Make `pagerank` spread the rank of sinks and sum to 1, as NetworkX does",
    );
    /// Whether sums follow the weights of edges.
    pub const WEIGHTED: Self = Self::switch("weighted", "Make ranks follow the weights of edges");

    /// The options that a job may set even if none of its steps has them, as format 1 does.
    pub(super) const COMMON: [Self; 5] =
        [Self::ITERATIONS, Self::MAX_ITERATIONS, Self::DAMPING, Self::NORMALIZE, Self::WEIGHTED];

    /// An option that is off unless it is given.
    pub const fn switch(key: &'static str, help: &'static str) -> Self {
        Self::new(key, help, Form::Switch)
    }

    /// A number from `least` to `most`.
    pub const fn number(
        key: &'static str,
        default: f64,
        [least, most]: [f64; 2],
        help: &'static str,
    ) -> Self {
        Self::new(key, help, Form::Number { default, least, most })
    }

    /// A whole number from `least` to `most`.
    pub const fn whole(
        key: &'static str,
        default: u32,
        [least, most]: [u32; 2],
        help: &'static str,
    ) -> Self {
        Self::new(key, help, Form::Whole { default, least, most })
    }

    /// A whole number from `least` to `most`, or `none`, which is the default.
    pub const fn limit(key: &'static str, [least, most]: [u32; 2], help: &'static str) -> Self {
        Self::new(key, help, Form::Limit { least, most })
    }

    /// One of `words`, of which the first is the default.
    pub const fn word(
        key: &'static str,
        words: &'static [&'static str],
        help: &'static str,
    ) -> Self {
        assert!(!words.is_empty(), "an option needs a word for its default");
        Self::new(key, help, Form::Word(words))
    }

    const fn new(key: &'static str, help: &'static str, form: Form) -> Self {
        Self(OptionSpec { key, help, form })
    }
}

impl OptionSpec {
    /// An option that comes with this one.
    pub(crate) fn companion(&self) -> Option<&'static Self> {
        matches!(self.form, Form::Iterations).then_some(&Parameter::MAX_ITERATIONS.0)
    }

    pub fn default_value(&self) -> OptionValue {
        match self.form {
            Form::Switch => OptionValue::Switch(false),
            Form::Number { default, .. } => OptionValue::Number(default),
            Form::Whole { default, .. } => OptionValue::Whole(default),
            Form::Word(words) => OptionValue::Word(words[0]),
            Form::Iterations => OptionValue::Word("auto"),
            Form::Limit { .. } => OptionValue::Word("none"),
            Form::Text(_) | Form::List(_) => OptionValue::Word(""),
        }
    }

    pub(super) fn parse(&self, text: &str) -> Result<OptionValue, Error> {
        let value = match self.form {
            Form::Switch => return parse_switch(self.key, text).map(OptionValue::Switch),
            Form::Number { least, most, .. } => match text.trim().parse::<f64>() {
                // Adding zero makes -0 into 0, so that one number has one fingerprint.
                Ok(number) if (least..=most).contains(&number) => {
                    Ok(OptionValue::Number(number + 0.0))
                }
                Ok(number) => Err(format!("{number} is not from {least} to {most}")),
                Err(_) => Err(format!("give a number from {least} to {most}, not {text:?}")),
            },
            Form::Limit { .. } if text.trim().eq_ignore_ascii_case("none") => {
                Ok(self.default_value())
            }
            Form::Whole { least, most, .. } | Form::Limit { least, most } => {
                match text.trim().parse::<u32>() {
                    Ok(number) if number < least => Err(format!("give at least {least}")),
                    Ok(number) if number <= most => Ok(OptionValue::Whole(number)),
                    _ => Err(format!("give a whole number from {least} to {most}, not {text:?}")),
                }
            }
            Form::Word(words) => (words.iter().find(|word| word.eq_ignore_ascii_case(text)))
                .map(|word| OptionValue::Word(word))
                .ok_or_else(|| format!("{text:?} is not one of {}", words.join(", "))),
            Form::Iterations => match text.parse()? {
                Iterations::Fixed(count) => Ok(OptionValue::Whole(count)),
                Iterations::UntilConverged(_) => Ok(self.default_value()),
            },
            Form::Text(_) | Form::List(_) => {
                Err("only an option of the whole job takes text".into())
            }
        };
        value.map_err(|problem| Error::in_key(self.key, problem))
    }
}

pub(super) fn parse_switch(key: &str, text: &str) -> Result<bool, Error> {
    let parsed = text.to_ascii_lowercase().parse();
    parsed.map_err(|_| Error::in_key(key, format!("give true or false, not {text:?}")))
}

/// One spelling for each value. Fingerprints hold it, so it must never change.
impl fmt::Display for OptionValue {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Switch(is_on) => is_on.fmt(formatter),
            Self::Number(number) => number.fmt(formatter),
            Self::Whole(number) => number.fmt(formatter),
            Self::Word(word) => word.fmt(formatter),
        }
    }
}

/// The options of one step. They are public, so an algorithm may branch on them.
///
/// An option that the algorithm does not list has its default. So has one that is read as another
/// type than its own: `false`, 0 or the empty word.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options(pub(super) Vec<(&'static OptionSpec, OptionValue)>);

impl Options {
    /// Gives each of `specs` its value from the first of `layers` that has its key.
    pub(super) fn resolve(
        specs: impl Iterator<Item = &'static OptionSpec>,
        layers: &[&Choices],
    ) -> Result<Self, Error> {
        let value =
            |spec: &'static OptionSpec| match layers.iter().find_map(|layer| layer.get(spec.key)) {
                Some(text) => Ok((spec, spec.parse(text)?)),
                None => Ok((spec, spec.default_value())),
            };
        specs.map(value).collect::<Result<_, _>>().map(Self)
    }

    fn get(&self, Parameter(wanted): Parameter) -> OptionValue {
        let found = self.0.iter().find(|(spec, _)| spec.key == wanted.key);
        found.map_or(wanted.default_value(), |(_, value)| *value)
    }

    /// Whether a [`Parameter::switch`] is on.
    pub fn switch(&self, parameter: Parameter) -> bool {
        self.get(parameter) == OptionValue::Switch(true)
    }

    /// The value of a [`Parameter::number`].
    pub fn number(&self, parameter: Parameter) -> f64 {
        if let OptionValue::Number(number) = self.get(parameter) { number } else { 0.0 }
    }

    /// The value of a [`Parameter::whole`].
    pub fn whole(&self, parameter: Parameter) -> u32 {
        if let OptionValue::Whole(number) = self.get(parameter) { number } else { 0 }
    }

    /// The value of a [`Parameter::limit`].
    pub fn limit(&self, parameter: Parameter) -> Option<u32> {
        if let OptionValue::Whole(number) = self.get(parameter) { Some(number) } else { None }
    }

    /// The value of a [`Parameter::word`].
    pub fn word(&self, parameter: Parameter) -> &'static str {
        if let OptionValue::Word(word) = self.get(parameter) { word } else { "" }
    }

    /// The value of [`Parameter::DIRECTION`].
    pub fn direction(&self) -> Direction {
        match self.word(Parameter::DIRECTION) {
            "backwards" => Direction::Backwards,
            "both" => Direction::Both,
            _ => Direction::Forwards,
        }
    }

    pub(super) fn iterations(&self) -> Iterations {
        match self.get(Parameter::ITERATIONS) {
            OptionValue::Whole(count) => Iterations::Fixed(count),
            _ => Iterations::UntilConverged(self.whole(Parameter::MAX_ITERATIONS)),
        }
    }
}
