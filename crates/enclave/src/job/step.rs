//! One step of a job: an algorithm, its options, and the columns that it gives.

use super::parameter::{Choices, OptionSpec, OptionValue, Options, Parameter};
use super::release::{ALSO, LEAST_SOURCES, MOST_HITS, RELEASE, RULE_OPTIONS, Release, listed};
use super::{Iterations, check_iterations};
use crate::Error;
use crate::algorithms::{Declared, Kind, Programs, Registered, registered};
use crate::verbs::{Output, Union};

const MAX_NAME: usize = 64;

/// One step of a job, as a `[[step]]` of a job file has it.
#[derive(Clone, Debug)]
#[must_use]
#[non_exhaustive]
pub struct StepBuilder {
    algorithm: String,
    name: Option<String>,
    choices: Choices,
}

impl StepBuilder {
    /// A step of `algorithm`: its name, or `NAME@VERSION`.
    pub fn new(algorithm: impl Into<String>) -> Self {
        Self { algorithm: algorithm.into(), name: None, choices: Choices::new() }
    }

    /// Heads the step's first column with `name`, and any others with `NAME_COLUMN`. Two steps of
    /// one algorithm need different names.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Sets an option of the algorithm for this step alone. `key` is the flag's name without its
    /// dashes. The job checks both.
    pub fn with(mut self, key: impl Into<String>, value: impl ToString) -> Self {
        self.choices.insert(key.into(), value.to_string());
        self
    }
}

#[derive(Clone, Debug)]
pub struct Step {
    pub given_name: Option<String>,
    pub algorithm: Registered,
    /// What the step sets itself.
    pub choices: Choices,
    /// With what it takes from the job.
    options: Options,
    pub declared: Declared,
    /// One for each declared column.
    headings: Vec<String>,
    pub release: Release,
    pub most_hits: Option<u32>,
    /// `None` also if no column that parties get tells of sources.
    pub least_sources: Option<u32>,
    /// The places of the declared columns that parties get.
    given_columns: Vec<usize>,
}

impl Step {
    pub(crate) fn new(step: StepBuilder, programs: &Programs) -> Result<Self, Error> {
        let StepBuilder { algorithm, name, choices } = step;
        let algorithm =
            find(algorithm.trim(), programs).map_err(|why| Error::option("ALGORITHMS", why))?;
        if let Some(name) = &name {
            check_name(name)?;
        }
        let keys: Vec<_> = algorithm.options().chain(RULE_OPTIONS).map(|spec| spec.key).collect();
        if let Some(key) = choices.keys().find(|key| !keys.contains(&key.as_str())) {
            let keys = keys.join(", ");
            let problem =
                format!("`{key}` is no option of a step of {}, which has {keys}", algorithm.name);
            return Err(Error::option("step", problem));
        }
        let (options, declared, headings, release, given_columns) = Default::default();
        let mut step = Self {
            given_name: name,
            algorithm,
            choices,
            options,
            declared,
            headings,
            release,
            most_hits: None,
            least_sources: None,
            given_columns,
        };
        step.resolve(&Choices::new()).map(|()| step)
    }

    /// Takes what the step does not set from `defaults`, and has the algorithm declare itself.
    pub(super) fn resolve(&mut self, defaults: &Choices) -> Result<(), Error> {
        self.options = Options::resolve(self.algorithm.options(), &[&self.choices, defaults])?;
        self.declared = (self.algorithm.declare)(&self.options).0;
        let headings =
            self.declared.columns.iter().enumerate().map(|(at, column)| match &self.given_name {
                None => column.heading.into(),
                Some(name) if at == 0 => name.clone(),
                Some(name) => format!("{name}_{}", column.heading),
            });
        self.headings = headings.collect();

        let chosen = |spec: OptionSpec| self.choices.get(spec.key).or(defaults.get(spec.key));
        self.release = chosen(RELEASE).map_or(Ok(Release::Values), |text| text.parse())?;
        let is_given = |at: &usize| {
            *at == 0
                || self.release == Release::Values
                || listed(chosen(ALSO)).any(|name| self.is_column(*at, name))
        };
        self.given_columns = (0..self.headings.len()).filter(is_given).collect();
        if let Some(first) = self.headings.first_mut() {
            first.push_str(match self.release {
                Release::Values => "",
                Release::Bands(_) => "_band",
                Release::Top(_) => "_place",
            });
        }

        let guards = [&MOST_HITS.0, &LEAST_SOURCES.0].into_iter();
        let guards = Options::resolve(guards, &[&self.choices, defaults])?;
        self.most_hits = guards.limit(MOST_HITS);
        self.least_sources = guards.limit(LEAST_SOURCES).filter(|_| self.tells_of_sources());
        Ok(())
    }

    /// Whether a column that parties get depends on which vertices are sources.
    pub fn tells_of_sources(&self) -> bool {
        let mut given = self.given_columns.iter().map(|at| &self.declared.columns[*at]);
        self.declared.sources || given.any(|column| column.counts_sources)
    }

    /// A column answers to its heading, with or without the step's name.
    fn is_column(&self, at: usize, name: &str) -> bool {
        name.eq_ignore_ascii_case(self.declared.columns[at].heading)
            || name.eq_ignore_ascii_case(&self.headings[at])
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        if self.declared.columns.is_empty() {
            return Err(Error::Algorithm(format!("{} declares no column", self.algorithm.name)));
        }
        if self.declared.columns[0].kind == Kind::Label && self.release != Release::Values {
            let problem = format!(
                "{} gives labels, which take `values` alone; leave that step out, or give each \
                 step its own `release` in a job file",
                self.name()
            );
            return Err(Error::option("--release", problem));
        }
        check_also(std::slice::from_ref(self), &self.choices)?;
        check_iterations(self.options.iterations(), &self.choices)
    }

    /// Its own name, or else its algorithm's.
    pub fn name(&self) -> &str {
        self.given_name.as_deref().unwrap_or(self.algorithm.name)
    }

    /// Every option that it may set: its algorithm's, and those of its rule.
    pub fn keys(&self) -> impl Iterator<Item = &'static OptionSpec> + use<> {
        self.algorithm.options().chain(RULE_OPTIONS)
    }

    pub fn has_option(&self, key: &str) -> bool {
        self.algorithm.options().any(|spec| spec.key == key)
    }

    /// Each option that has an effect, and its value.
    pub fn values(&self) -> impl Iterator<Item = (&'static OptionSpec, OptionValue)> {
        let is_fixed = matches!(self.iterations(), Some(Iterations::Fixed(_)));
        let all = self.options.0.iter().copied();
        all.filter(move |(spec, _)| !(is_fixed && spec.key == Parameter::MAX_ITERATIONS.0.key))
    }

    /// `None` if the algorithm does not repeat.
    pub fn iterations(&self) -> Option<Iterations> {
        let asked = self.has_option(Parameter::ITERATIONS.0.key).then(|| self.options.iterations());
        let Some(hops) = self.options.limit(Parameter::HOPS) else { return asked };
        Some(match asked {
            None => Iterations::Fixed(hops),
            Some(Iterations::Fixed(count)) => Iterations::Fixed(count.min(hops)),
            Some(Iterations::UntilConverged(most)) => Iterations::UntilConverged(most.min(hops)),
        })
    }

    /// Whether its last iteration is the one that `hops` asks for.
    pub(crate) fn ends_at_hops(&self) -> bool {
        self.iterations().is_some_and(
            |(Iterations::Fixed(most) | Iterations::UntilConverged(most))| {
                self.options.limit(Parameter::HOPS) == Some(most)
            },
        )
    }

    /// The places among its declared columns of those that parties get. The first is 0.
    pub fn given_columns(&self) -> &[usize] {
        &self.given_columns
    }

    /// The heading and kind of each column that parties get. Bands are sent and sorted as counts
    /// are, and places as hops are.
    pub fn columns(&self) -> impl Iterator<Item = (&str, Kind)> {
        self.given_columns.iter().map(|&at| {
            let kind = match (at, &self.release) {
                (0, Release::Bands(_)) => Kind::Count,
                (0, Release::Top(_)) => Kind::Hops,
                _ => self.declared.columns[at].kind,
            };
            (self.headings[at].as_str(), kind)
        })
    }

    pub(crate) fn run(&self, graph: &mut Union) -> Vec<Output> {
        (self.algorithm.run)(graph, &self.options)
    }
}

/// Refuses a name in the `also` of `choices` that would add no column to any of `steps`.
pub(super) fn check_also(steps: &[Step], choices: &Choices) -> Result<(), Error> {
    let ruled = || steps.iter().filter(|step| step.release != Release::Values);
    let further = || ruled().flat_map(|step| (1..step.headings.len()).map(move |at| (step, at)));
    let is_known = |name: &&str| further().any(|(step, at)| step.is_column(at, name));
    let Some(name) = listed(choices.get(ALSO.key)).find(|name| !is_known(name)) else {
        return Ok(());
    };
    let known: Vec<_> = further().map(|(step, at)| step.declared.columns[at].heading).collect();
    let problem = match (ruled().next(), known.is_empty()) {
        (None, _) => "it is for the rules bands and top, as `values` gives every column; leave it \
                      out, or set --release"
            .into(),
        (Some(step), true) => {
            format!("{} has no column after its first; leave it out", step.name())
        }
        _ => format!("{name:?} is not a further column; use {}", known.join(", ")),
    };
    Err(Error::option("--also", problem))
}

/// `NAME`, or `NAME@VERSION`.
fn find(entry: &str, programs: &Programs) -> Result<Registered, String> {
    let (name, version) = entry.split_once('@').map_or((entry, None), |(name, v)| (name, Some(v)));
    let all = registered(programs);
    let Some(found) = all.iter().find(|known| known.name.eq_ignore_ascii_case(name)) else {
        let known: Vec<_> = all.iter().map(|known| known.name).collect();
        return Err(format!("`{}` is not one of {}", name.escape_debug(), known.join(", ")));
    };
    match version {
        Some(version) if version.parse() != Ok(found.version) => Err(format!(
            "the job needs version {version} of {name}, and this oblige has {}; use the release \
             that made it",
            found.version
        )),
        _ => Ok(*found),
    }
}

/// A name heads a column, so it must be harmless in every format of the results.
fn check_name(name: &str) -> Result<(), Error> {
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
    if is_plain && name.starts_with(char::is_alphabetic) && name.len() <= MAX_NAME {
        return Ok(());
    }
    let allowed = format!("use up to {MAX_NAME} bytes of letters, digits, `_` and `-`");
    Err(Error::option(
        "step",
        format!("{name:?} cannot name one: {allowed}, and start with a letter"),
    ))
}
