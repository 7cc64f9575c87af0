//! A job as it is spelled, by flags, by keywords, in a file or in its terms.

use super::{Choices, Invalid, Limits, OptionSpec, Options, Parameter, Settings, Signature, Step};

#[derive(Clone, Debug, Default)]
pub struct Computation {
    /// Random. It keys the hash that turns IDs into tokens.
    pub id: [u8; 32],
    /// Whether it is the job of a job file.
    pub is_agreed: bool,
    pub limits: Limits,
    pub steps: Vec<SpelledStep>,
    /// Those of the whole job, and those that a step takes unless it sets them itself.
    pub options: Choices,
}

#[derive(Clone, Debug, Default)]
pub struct SpelledStep {
    /// `NAME`, or `NAME@VERSION`.
    pub algorithm: String,
    pub name: Option<String>,
    pub choices: Choices,
}

impl Computation {
    /// A step for each of `algorithms`, a comma list, with no option and no ID yet.
    pub fn of(algorithms: &str) -> Self {
        let step = |name: &str| SpelledStep { algorithm: name.into(), ..SpelledStep::default() };
        Self { steps: algorithms.split(',').map(step).collect(), ..Self::default() }
    }

    pub fn set(&mut self, key: &str, value: impl ToString) {
        self.options.insert(key.into(), value.to_string());
    }

    /// What steps take of the common options if they do not set them themselves.
    pub fn common(&self) -> Result<Options, Invalid> {
        Options::new(Parameter::common(), &[&self.options])
    }

    /// Reads each option by itself. Whether they suit each other is for [`Job::new`](super::Job::new).
    pub fn read(&self, known: &[Signature]) -> Result<(Vec<Step>, Settings), Invalid> {
        let steps = self.steps.iter().map(|step| Step::new(step, &self.options, known));
        let steps = steps.collect::<Result<Vec<_>, _>>()?;
        let of_steps = steps.iter().flat_map(|step| step.algorithm.keys());
        let all: Vec<&OptionSpec> =
            Parameter::common().chain(Settings::SPECS).chain(of_steps).collect();
        for (key, text) in &self.options {
            let mut specs = all.iter().filter(|spec| spec.key == key).peekable();
            if specs.peek().is_none() {
                let algorithms = steps.iter().map(|step| step.algorithm.name).collect();
                return Err(Invalid::UnknownOption { key: key.clone(), algorithms });
            }
            specs.try_for_each(|spec| spec.parse(text).map(drop))?;
        }
        Ok((steps, Settings::new(&self.options)?))
    }
}
