//! One step of a job: an algorithm, its options, its rule, and the columns that it gives.

use super::release::{ALSO, LEAST_SOURCES, MOST_HITS, RELEASE};
use super::{
    Choices, Declared, Invalid, Iterations, Kind, OptionSpec, OptionValue, Options, Parameter,
    RULE_OPTIONS, Release, Signature, SpelledStep,
};

#[derive(Clone, Debug)]
pub struct Step {
    pub given_name: Option<String>,
    pub algorithm: Signature,
    /// The algorithm's own, with what the step takes from the job.
    pub options: Options,
    pub declared: Declared,
    pub release: Release,
    pub most_hits: Option<u32>,
    /// `None` also if no column that parties get tells of sources.
    pub least_sources: Option<u32>,
    /// One for each declared column.
    headings: Vec<String>,
    /// The places of the declared columns that parties get.
    given_columns: Vec<usize>,
}

impl Step {
    /// It takes from `defaults` what it does not set itself.
    pub fn new(
        spelled: &SpelledStep,
        defaults: &Choices,
        known: &[Signature],
    ) -> Result<Self, Invalid> {
        let (algorithm, layers) =
            (Signature::find(&spelled.algorithm, known)?, [&spelled.choices, defaults]);
        let is_unknown = |key: &&String| algorithm.keys().all(|spec| spec.key != *key);
        if let Some(key) = spelled.choices.keys().find(is_unknown) {
            return Err(Invalid::UnknownStepOption { key: key.clone(), algorithm });
        }
        let options = Options::new(algorithm.options(), &layers)?;
        let declared = (algorithm.declare)(&options).0;
        if declared.columns.is_empty() && declared.followed.is_none() {
            return Err(Invalid::NoColumn(algorithm));
        }
        let heading = |at: usize| match (&spelled.name, declared.columns[at].heading) {
            (None, heading) => heading.into(),
            (Some(name), _) if at == 0 => name.clone(),
            (Some(name), heading) => format!("{name}_{heading}"),
        };
        let rule = Options::new(RULE_OPTIONS.iter(), &layers)?;
        let mut step = Self {
            given_name: spelled.name.clone(),
            headings: (0..declared.columns.len()).map(heading).collect(),
            release: rule.get(RELEASE),
            most_hits: rule.limit(MOST_HITS),
            least_sources: None,
            given_columns: Vec::new(),
            algorithm,
            options,
            declared,
        };
        let also = rule.get::<Option<String>>(ALSO).unwrap_or_default();
        let is_listed = |at| also.split(',').any(|name| step.is_column(at, name.trim()));
        let is_given = |at: &usize| *at == 0 || step.release == Release::Values || is_listed(*at);
        step.given_columns = (0..step.headings.len()).filter(is_given).collect();
        step.least_sources = rule.limit(LEAST_SOURCES).filter(|_| step.tells_of_sources());
        if let Some(first) = step.headings.first_mut() {
            *first += match step.release {
                Release::Values => "",
                Release::Bands(_) => "_band",
                Release::Top(_) => "_place",
            };
        }
        Ok(step)
    }

    /// A column answers to its heading, with or without the step's name.
    pub fn is_column(&self, at: usize, name: &str) -> bool {
        name.eq_ignore_ascii_case(self.declared.columns[at].heading)
            || name.eq_ignore_ascii_case(&self.headings[at])
    }

    /// Whether a column that parties get depends on which vertices are sources.
    pub fn tells_of_sources(&self) -> bool {
        let mut given = self.given_columns.iter().map(|at| &self.declared.columns[*at]);
        self.declared.sources || given.any(|column| column.counts_sources)
    }

    /// Labels take no release but `values`.
    pub fn gives_labels(&self) -> bool {
        self.declared.columns.first().is_some_and(|first| first.kind == Kind::Label)
    }

    /// Its own name, or else its algorithm's.
    pub fn name(&self) -> &str {
        self.given_name.as_deref().unwrap_or(self.algorithm.name)
    }

    pub fn has_option(&self, key: &str) -> bool {
        self.algorithm.options().any(|spec| spec.key == key)
    }

    /// Each option that has an effect, and its value.
    pub fn values(&self) -> impl Iterator<Item = (&'static OptionSpec, OptionValue)> {
        let is_fixed = matches!(self.iterations(), Some(Iterations::Fixed(_)));
        let all = self.options.0.iter().cloned();
        all.filter(move |(spec, _)| !(is_fixed && spec.key == Parameter::MAX_ITERATIONS.0.key))
    }

    /// `None` if the algorithm does not repeat.
    pub fn iterations(&self) -> Option<Iterations> {
        let asked = self.has_option(Parameter::ITERATIONS.0.key).then(|| self.options.iterations());
        let hops = self.options.limit(Parameter::HOPS).filter(|_| self.declared.followed.is_none());
        let Some(hops) = hops else { return asked };
        Some(match asked {
            None => Iterations::Fixed(hops),
            Some(Iterations::Fixed(count)) => Iterations::Fixed(count.min(hops)),
            Some(Iterations::UntilConverged(most)) => Iterations::UntilConverged(most.min(hops)),
        })
    }

    /// Whether its last iteration is the one that `hops` asks for.
    pub fn ends_at_hops(&self) -> bool {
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
}
