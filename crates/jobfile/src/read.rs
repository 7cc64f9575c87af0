//! Reading the job file. Format 2 is format 1 with steps in place of `computation.algorithms`. In
//! format 3 a rule that is left out is the safe one, and a step may have its own cap and guard. The
//! defaults of a format are part of it, and never change.

use std::collections::BTreeMap;

use oblige_enclave::algorithms::Programs;
use oblige_protocol::job::{Computation, Limits, Settings, SpelledStep};
use oblige_protocol::terms::{FORMAT, Member, PublicKey, Terms};
use oblige_protocol::text::{Hex, parse_duration};
use oblige_tables::Wording;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::{Spanned, Value};

use crate::policy::Policy;
use crate::{Agreement, Error, parse, rules};

pub const MAX_JOB_FILE: usize = 1 << 20;

/// All that `[computation]` may hold in format 1, besides `algorithms`.
pub(crate) const FORMAT_1_KEYS: [&str; 10] = [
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

/// Text as editors and shells save it: UTF-8, or UTF-16 with a byte order mark.
pub fn decode_text(bytes: &[u8]) -> Option<String> {
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(bytes);
    (!is_malformed).then(|| text.into())
}

impl Agreement {
    /// The error names keys as the file does.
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
        let mut spelled =
            Reader { text: &text, format, programs }.computation(computation, step)?;
        spelled.id = (id.0.try_into())
            .map_err(|_| "id: it has 64 hexadecimal digits; `oblige job init` draws one")?;
        spelled.limits.vertices = limits.vertices.unwrap_or(Limits::DEFAULT.vertices);
        spelled.limits.slots = limits.slots.unwrap_or(Limits::DEFAULT.slots);
        if format >= 3 {
            parse::assume_om(&mut spelled, parse::USUAL_OM).map_err(by_keys)?;
            if let Some(step) = rules::spell_out(&mut spelled, programs).map_err(by_keys)?.first() {
                return Err(format!(
                    "step: {} has no default rule; give it a `release`",
                    step.name()
                ));
            }
        }
        let job = parse::job(spelled, programs).map_err(by_keys)?;
        let deadline = parse_duration(deadline.as_deref().unwrap_or("24h"))
            .map_err(|cause| format!("deadline: {cause}"))?;
        let parties = parties.into_iter().map(|(name, key)| Member { name, key }).collect();
        Self::new(format, Terms { name, deadline, job, parties }, attestation).map_err(by_keys)
    }
}

/// Reads `[computation]` and the steps, and names the line of each fault.
struct Reader<'a> {
    text: &'a str,
    format: u32,
    programs: &'a Programs,
}

impl Reader<'_> {
    fn computation(
        &self,
        mut table: Table,
        steps: Vec<Spanned<Table>>,
    ) -> Result<Computation, String> {
        let steps = match (self.format, table.remove("algorithms"), steps.is_empty()) {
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
        let mut spelled = Computation { steps, is_agreed: true, ..Computation::default() };
        for (key, value) in &table {
            if self.format == 1 && !FORMAT_1_KEYS.contains(&key.as_str()) {
                let known = FORMAT_1_KEYS.join(", ");
                return Err(self.at(value, format!("unknown key `{key}`; format 1 has {known}")));
            }
            let text = self.spelled(key, value)?;
            // It would mean another time, and so another job, whenever the file is read.
            if key == "expires" && parse_duration(&text).is_ok() {
                return Err(self.at(value, "expires: in a file, give a date or a time".into()));
            }
            spelled.set(key, text);
            self.check(&spelled, value)?;
        }
        let (steps, _) = parse::read(&mut spelled, self.programs).map_err(by_keys)?;
        let lacks = |key, is_needed: bool| (is_needed && !table.contains_key(key)).then_some(key);
        let needs_iterations = self.format == 1 || parse::lacks_iterations(&steps, &spelled);
        match lacks("om", self.format < 3).or(lacks("iterations", needs_iterations)) {
            Some(key) => Err(format!("computation: missing key `{key}`")),
            None => Ok(spelled),
        }
    }

    fn algorithms(&self, list: &Spanned<Value>) -> Result<Vec<SpelledStep>, String> {
        let wrong = || self.at(list, "algorithms: give a list such as [\"pagerank@1\"]".into());
        let step = |entry: &Value| entry.as_str().map(versioned).ok_or_else(wrong);
        let steps = list.get_ref().as_array().ok_or_else(wrong)?.iter().map(step);
        let spelled = Computation { steps: steps.collect::<Result<_, _>>()?, ..Default::default() };
        self.check(&spelled, list).map(|()| spelled.steps)
    }

    fn step(&self, table: &Spanned<Table>) -> Result<SpelledStep, String> {
        let algorithm = table.get_ref().get("algorithm");
        let algorithm =
            algorithm.ok_or_else(|| self.at(table, "step: missing key `algorithm`".into()))?;
        let steps = vec![versioned(&self.spelled("algorithm", algorithm)?)];
        let mut alone = Computation { steps, ..Computation::default() };
        self.check(&alone, algorithm)?;
        for (key, value) in table.get_ref().iter().filter(|(key, _)| *key != "algorithm") {
            let is_guard = ["most-hits", "least-sources"].contains(&key.as_str());
            if Settings::SPECS.iter().any(|spec| spec.key == key) || is_guard && self.format < 3 {
                let problem = format!("{key}: it is for the whole job; move it to [computation]");
                return Err(self.at(value, problem));
            }
            let (step, text) = (&mut alone.steps[0], self.spelled(key, value)?);
            match key.as_str() {
                "name" => step.name = Some(text),
                _ => drop(step.choices.insert(key.clone(), text)),
            }
            self.check(&alone, value)?;
        }
        Ok(alone.steps.remove(0))
    }

    /// It is called after each key, so that a fault is found on its own line.
    fn check(&self, spelled: &Computation, last: &Spanned<Value>) -> Result<(), String> {
        let read = spelled.read(self.programs.signatures());
        read.map(drop).map_err(|invalid| self.at(last, by_keys(invalid.into())))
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

/// In a file, a bare name means version 1, whatever later releases have.
fn versioned(entry: &str) -> SpelledStep {
    let algorithm = if entry.contains('@') { entry.into() } else { format!("{entry}@1") };
    SpelledStep { algorithm, ..SpelledStep::default() }
}

/// On one line.
fn by_keys(error: Error) -> String {
    Vec::from_iter(error.worded(Wording::Keys).split("\n  ")).join(" ")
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
