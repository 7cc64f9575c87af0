//! Reading the job file. Format 2 is format 1 with steps in place of `computation.algorithms`. In
//! format 3 a rule that is left out is the safe one, and a step may have its own cap and guard. The
//! defaults of a format are part of it, and never change.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::{Spanned, Value};

use super::{Agreement, Member, Policy, PublicKey, parse_duration, spell_out_rules};
use crate::Error;
use crate::algorithms::Programs;
use crate::job::{FORMAT, Job, Limits, Settings, Step, StepBuilder};
use crate::text::{Hex, decode_text};

/// All that `[computation]` may hold in format 1, besides `algorithms`.
pub const FORMAT_1_KEYS: [&str; 10] = [
    "iterations",
    "max-iterations",
    "damping",
    "normalize",
    "undirected",
    "weighted",
    "repeats",
    "ids",
    "om",
    "engine",
];

type Table = BTreeMap<String, Spanned<Value>>;

#[derive(Deserialize)]
struct Version {
    format: u32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    format: u32,
    name: String,
    id: Hex,
    deadline: Option<String>,
    computation: Table,
    #[serde(default)]
    step: Vec<Spanned<Table>>,
    #[serde(default)]
    limits: Bounds,
    attestation: Policy,
    parties: BTreeMap<String, PublicKey>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Bounds {
    vertices: Option<u64>,
    slots: Option<u64>,
}

impl Agreement {
    pub fn parse(bytes: &[u8], programs: &Programs) -> Result<Self, String> {
        let text = decode_text(bytes).ok_or("it is not UTF-8 text; save the job file as UTF-8")?;
        let Version { format } = from_toml(&text)
            .map_err(|cause| format!("{cause} (is it a job file, as `oblige job init` prints?)"))?;
        if !(1..=FORMAT).contains(&format) {
            return Err(format!(
                "it has job format {format}, and this oblige reads 1 to {FORMAT}; upgrade it"
            ));
        }
        let File { format, name, id, deadline, computation, step, limits, attestation, parties } =
            from_toml(&text)?;
        let mut job = Reader { text: &text, format, programs }.job(computation, step)?;
        job.id = (id.0.try_into())
            .map_err(|_| "id: it has 64 hexadecimal digits; `oblige job init` draws one")?;
        job.limits.vertices = limits.vertices.unwrap_or(Limits::DEFAULT.vertices);
        job.limits.slots = limits.slots.unwrap_or(Limits::DEFAULT.slots);
        if format >= 3 {
            job.assume_om(1 << 20);
            if let Some(&at) = spell_out_rules(&mut job).map_err(without_flags)?.first() {
                let name = job.steps[at].name();
                return Err(format!("step: {name} has no default rule; give it a `release`"));
            }
        }
        job.check().map_err(without_flags)?;
        let deadline = parse_duration(deadline.as_deref().unwrap_or("24h"))
            .map_err(|cause| format!("deadline: {cause}"))?;
        let parties = parties.into_iter().map(|(name, key)| Member { name, key }).collect();
        Self { name, deadline, job, policy: attestation, parties }.checked()
    }
}

/// Reads `[computation]` and the steps, and names the line of each fault.
struct Reader<'a> {
    text: &'a str,
    format: u32,
    programs: &'a Programs,
}

impl Reader<'_> {
    fn job(&self, mut computation: Table, steps: Vec<Spanned<Table>>) -> Result<Job, String> {
        let steps = match (self.format, computation.remove("algorithms"), steps.is_empty()) {
            (1, Some(list), true) => self.algorithms(&list)?,
            (1, None, true) => return Err("computation: missing key `algorithms`".into()),
            (1, _, false) => {
                return Err("step: steps need `format = 2` or later, and no `algorithms`".into());
            }
            (_, Some(list), _) => {
                let remedy = "write a [[step]] with `algorithm = \"NAME@1\"` for each";
                return Err(self.at(&list, format!("algorithms: only format 1 has it; {remedy}")));
            }
            (_, None, true) => {
                return Err("step: add a [[step]] with `algorithm = \"NAME@1\"`".into());
            }
            (_, None, false) => {
                steps.iter().map(|step| self.step(step)).collect::<Result<_, _>>()?
            }
        };
        let mut job = Job { format: self.format, is_agreed: true, ..Job::of(steps) };
        for (key, value) in &computation {
            if self.format == 1 && !FORMAT_1_KEYS.contains(&key.as_str()) {
                let known = FORMAT_1_KEYS.join(", ");
                return Err(self.at(value, format!("unknown key `{key}`; format 1 has {known}")));
            }
            job.set(key, self.spelled(key, value)?)
                .map_err(|error| self.at(value, without_flags(error)))?;
        }
        // Both decide what the host sees, so neither is left to a default that could show more.
        let leaves_iterations =
            |step: &Step| step.has_option("iterations") && !step.choices.contains_key("iterations");
        let needs_iterations = self.format == 1 || job.steps.iter().any(leaves_iterations);
        let required =
            [(self.format < 3).then_some("om"), needs_iterations.then_some("iterations")];
        match required.into_iter().flatten().find(|key| !computation.contains_key(*key)) {
            Some(key) => Err(format!("computation: missing key `{key}`")),
            None => Ok(job),
        }
    }

    fn algorithms(&self, list: &Spanned<Value>) -> Result<Vec<Step>, String> {
        let wrong = || self.at(list, "algorithms: give a list such as [\"pagerank@1\"]".into());
        let step = |entry: &Value| {
            let step = versioned(entry.as_str().ok_or_else(wrong)?);
            Step::new(step, self.programs).map_err(without_flags)
        };
        list.get_ref().as_array().ok_or_else(wrong)?.iter().map(step).collect()
    }

    fn step(&self, table: &Spanned<Table>) -> Result<Step, String> {
        let algorithm = table.get_ref().get("algorithm");
        let algorithm =
            algorithm.ok_or_else(|| self.at(table, "step: missing key `algorithm`".into()))?;
        let mut step = versioned(&self.spelled("algorithm", algorithm)?);
        // The step is made after each key, so that a fault is found on its own line.
        let make = |step: &StepBuilder, value| {
            let made = Step::new(step.clone(), self.programs).map_err(without_flags);
            made.map_err(|cause| self.at(value, cause.replace("algorithms:", "algorithm:")))
        };
        let mut made = make(&step, algorithm)?;
        for (key, value) in table.get_ref().iter().filter(|(key, _)| *key != "algorithm") {
            let is_guard = ["most-hits", "least-sources"].contains(&key.as_str());
            if Settings::SPECS.iter().any(|spec| spec.key == key) || is_guard && self.format < 3 {
                return Err(self.at(
                    value,
                    format!("{key}: it is for the whole job; move it to [computation]"),
                ));
            }
            let text = self.spelled(key, value)?;
            step = if key == "name" { step.named(text) } else { step.with(key, text) };
            made = make(&step, value)?;
        }
        Ok(made)
    }

    /// A value as it would be spelled on the command line.
    fn spelled(&self, key: &str, value: &Spanned<Value>) -> Result<String, String> {
        let unfit = format!("{key}: a {} does not fit here", value.get_ref().type_str());
        spelled(value.get_ref(), self.format > 1).ok_or_else(|| self.at(value, unfit))
    }

    fn at<T>(&self, value: &Spanned<T>, cause: String) -> String {
        let before = self.text.get(..value.span().start).unwrap_or_default();
        format!("line {}, {cause}", before.matches('\n').count() + 1)
    }
}

fn spelled(value: &Value, may_be_list: bool) -> Option<String> {
    let joined = |items: Option<Vec<String>>| Some(items.filter(|_| may_be_list)?.join(","));
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Integer(number) => Some(number.to_string()),
        Value::Float(number) => Some(format!("{number:?}")),
        Value::Boolean(is_on) => Some(is_on.to_string()),
        Value::Datetime(time) => Some(time.to_string()),
        Value::Array(items) => joined(items.iter().map(|item| spelled(item, false)).collect()),
        Value::Table(pairs) => joined(
            pairs
                .iter()
                .map(|(name, item)| Some(format!("{name}={}", spelled(item, false)?)))
                .collect(),
        ),
    }
}

/// In a file, a bare name means version 1, whatever later releases have.
fn versioned(entry: &str) -> StepBuilder {
    StepBuilder::new(if entry.contains('@') { entry.into() } else { format!("{entry}@1") })
}

/// A key is spelled as its flag is, without the dashes.
fn without_flags(error: Error) -> String {
    error.to_string().replace("--", "").replace("ALGORITHMS", "algorithms")
}

/// Errors give the line and its key, but never the line's text: the file might be a private key.
fn from_toml<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    toml::from_str(text).map_err(|error| {
        let cause = error.message().replace("field `", "key `");
        let Some(before) =
            error.span().filter(|span| span.end > 0).and_then(|span| text.get(..span.start))
        else {
            return cause;
        };
        let number = before.matches('\n').count() + 1;
        match before.rsplit('\n').next().and_then(|line| line.split_once('=')) {
            Some((key, _)) => format!("line {number}, {}: {cause}", key.trim()),
            None => format!("line {number}: {cause}"),
        }
    })
}
