//! Options as an algorithm declares and reads them.

use super::option::Typed;
use super::{Choices, Form, Invalid, Iterations, OptionSpec, OptionValue};

/// An option of an algorithm: a key of a step in the job file, and the flag `--KEY`.
#[derive(Clone, Copy, Debug)]
pub struct Parameter(#[doc(hidden)] pub OptionSpec);

impl Parameter {
    /// How long `Union::repeat` goes on: `iterations`, and with it
    /// `max-iterations`. To list it is to declare that the algorithm repeats.
    pub const ITERATIONS: Self = Self::new(
        "iterations",
        "A fixed number of iterations, or `auto` to stop at convergence, which the host then sees",
        Form::Iterations,
    );
    #[doc(hidden)]
    pub const MAX_ITERATIONS: Self =
        Self::whole("max-iterations", 1000, [1, u32::MAX], "Where `auto` stops at the latest");
    /// The most edges on a path. `Union::repeat` stops after that
    /// many iterations, and has then converged.
    pub const HOPS: Self = Self::limit(
        "hops",
        [1, u32::MAX - 1],
        "The most edges on a path of `bfs` or `trace`; the rounds of `risk`, which has 3; \
         the most payments on a path of `funds` or `chains`, which have 8",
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

    /// The options that a job may set even if none of its steps has them.
    pub(super) fn common() -> impl Iterator<Item = &'static OptionSpec> {
        static COMMON: [Parameter; 5] = [
            Parameter::ITERATIONS,
            Parameter::MAX_ITERATIONS,
            Parameter::DAMPING,
            Parameter::NORMALIZE,
            Parameter::WEIGHTED,
        ];
        COMMON.iter().map(|parameter| &parameter.0)
    }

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

    pub(super) const fn new(key: &'static str, help: &'static str, form: Form) -> Self {
        Self(OptionSpec { key, help, form })
    }
}

/// Which way messages travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From the start of each edge to its end.
    Forwards,
    /// From the end of each edge to its start.
    Backwards,
    /// A scan each way. Two opposite edges then carry two messages each way, and a loop carries one.
    Both,
}

impl Direction {
    /// How many scans of the edges it takes.
    #[doc(hidden)]
    pub fn scans(self) -> usize {
        1 + usize::from(self == Self::Both)
    }

    /// The other way.
    #[must_use]
    pub fn reversed(self) -> Self {
        match self {
            Self::Forwards => Self::Backwards,
            Self::Backwards => Self::Forwards,
            Self::Both => Self::Both,
        }
    }
}

/// The options of one step. They are public, so an algorithm may branch on them.
///
/// An option that the algorithm does not list has its default. To read one as another type than its
/// own is a mistake in the algorithm, and panics.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options(#[doc(hidden)] pub Vec<(&'static OptionSpec, OptionValue)>);

impl Options {
    /// Gives each of `specs` its value from the first of `layers` that has its key.
    pub(super) fn new(
        specs: impl Iterator<Item = &'static OptionSpec>,
        layers: &[&Choices],
    ) -> Result<Self, Invalid> {
        specs.map(|spec| Ok((spec, spec.value_in(layers)?))).collect::<Result<_, _>>().map(Self)
    }

    fn value(&self, Parameter(wanted): Parameter) -> OptionValue {
        let found = self.0.iter().find(|(spec, _)| spec.key == wanted.key);
        found.map_or(wanted.default_value(), |(_, value)| value.clone())
    }

    #[track_caller]
    pub(super) fn get<T: Typed>(&self, parameter: Parameter) -> T {
        match T::of(self.value(parameter)) {
            Some(value) => value,
            None => panic!("the option `{}` is read as another type than its own", parameter.0.key),
        }
    }

    /// Whether a [`Parameter::switch`] is on.
    #[track_caller]
    pub fn switch(&self, parameter: Parameter) -> bool {
        self.get(parameter)
    }

    /// The value of a [`Parameter::number`].
    #[track_caller]
    pub fn number(&self, parameter: Parameter) -> f64 {
        self.get(parameter)
    }

    /// The value of a [`Parameter::whole`].
    #[track_caller]
    pub fn whole(&self, parameter: Parameter) -> u32 {
        self.get(parameter)
    }

    /// The value of a [`Parameter::limit`].
    #[track_caller]
    pub fn limit(&self, parameter: Parameter) -> Option<u32> {
        self.get(parameter)
    }

    /// The value of a [`Parameter::word`].
    #[track_caller]
    pub fn word(&self, parameter: Parameter) -> &'static str {
        self.get(parameter)
    }

    /// A wait as it is spelled, or `None` if there is no limit.
    #[doc(hidden)]
    pub fn wait(&self, parameter: Parameter) -> Option<String> {
        self.get(parameter)
    }

    /// The value of [`Parameter::DIRECTION`].
    pub fn direction(&self) -> Direction {
        match self.word(Parameter::DIRECTION) {
            "backwards" => Direction::Backwards,
            "both" => Direction::Both,
            _ => Direction::Forwards,
        }
    }

    /// The value of [`Parameter::ITERATIONS`], with its limit.
    #[doc(hidden)]
    pub fn iterations(&self) -> Iterations {
        match self.value(Parameter::ITERATIONS) {
            OptionValue::Whole(count) => Iterations::Fixed(count),
            _ => Iterations::UntilConverged(self.whole(Parameter::MAX_ITERATIONS)),
        }
    }
}

#[cfg(test)]
mod tests;
