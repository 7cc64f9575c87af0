//! Reading format 1 of the job file. Its defaults are part of the format, and never change.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::str::FromStr;

use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer};

use super::{Agreement, Member, parse_duration};
use crate::agreement::{Policy, PublicKey};
use crate::job::{Engine, IdMatching, Iterations, Job, Limits, Om, Repeats};
use crate::programs::{Algorithm, Programs};
use crate::text::{Hex, decode_text};

pub const FORMAT: u32 = 1;

#[derive(Deserialize)]
struct Version {
    format: u32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: u32,
    name: String,
    id: Hex,
    deadline: Option<String>,
    computation: Computation,
    #[serde(default)]
    limits: Bounds,
    attestation: Policy,
    parties: BTreeMap<String, PublicKey>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Computation {
    algorithms: Vec<String>,
    iterations: Word<Iterations>,
    max_iterations: Option<u32>,
    damping: Option<f64>,
    #[serde(default)]
    normalize: bool,
    #[serde(default)]
    undirected: bool,
    #[serde(default)]
    weighted: bool,
    repeats: Option<Word<Repeats>>,
    ids: Option<Word<IdMatching>>,
    om: Word<Om>,
    engine: Option<Word<Engine>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Bounds {
    vertices: Option<u64>,
    slots: Option<u64>,
}

/// A value spelled as on the command line, in a string or as a whole number.
struct Word<T>(T);

impl<'de, T: FromStr<Err = crate::Error>> Deserialize<'de> for Word<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = match toml::Value::deserialize(deserializer)? {
            toml::Value::String(text) => text,
            toml::Value::Integer(number) => number.to_string(),
            other => {
                return Err(D::Error::custom(format!("a {} does not fit here", other.type_str())));
            }
        };
        text.parse().map(Word).map_err(|error| match error {
            crate::Error::InvalidOption { problem, .. } => D::Error::custom(problem),
            other => D::Error::custom(other),
        })
    }
}

impl Agreement {
    pub fn parse(bytes: &[u8], programs: &Programs) -> Result<Self, String> {
        let text = decode_text(bytes).ok_or("it is not UTF-8 text; save the job file as UTF-8")?;
        let Version { format } = from_toml(&text)
            .map_err(|cause| format!("{cause} (is it a job file, as `oblige job init` prints?)"))?;
        if format != FORMAT {
            return Err(format!(
                "it has job format {format}, and this oblige reads {FORMAT}; upgrade it"
            ));
        }
        let File { name, id, deadline, computation, limits, attestation, parties, .. } =
            from_toml(&text)?;
        let id =
            id.0.try_into()
                .map_err(|_| "id: it has 64 hexadecimal digits; `oblige job init` draws one")?;
        let limits = Limits {
            vertices: limits.vertices.unwrap_or(1 << 29),
            slots: limits.slots.unwrap_or(1 << 36),
            ..Limits::DEFAULT
        };
        let agreement = Self {
            name,
            deadline: parse_duration(deadline.as_deref().unwrap_or("24h"))
                .map_err(in_key("deadline"))?,
            job: computation.into_job(id, limits, programs)?,
            policy: attestation,
            parties: parties.into_iter().map(|(name, key)| Member { name, key }).collect(),
        };
        agreement.checked()
    }
}

impl Computation {
    fn into_job(self, id: [u8; 32], limits: Limits, programs: &Programs) -> Result<Job, String> {
        let iterations = match (self.iterations.0, self.max_iterations) {
            (Iterations::UntilConverged(_), limit) => {
                Iterations::UntilConverged(limit.unwrap_or(1000))
            }
            (fixed, None) => fixed,
            (_, Some(_)) => {
                return Err("max-iterations: it needs iterations = \"auto\"; remove it".into());
            }
        };
        let algorithms = self.algorithms.iter().map(|entry| algorithm(entry, programs));
        let job = Job {
            id,
            algorithms: algorithms.collect::<Result<_, _>>().map_err(in_key("algorithms"))?,
            iterations,
            damping: self.damping.unwrap_or(0.85),
            normalize: self.normalize,
            undirected: self.undirected,
            weighted: self.weighted,
            repeats: self.repeats.map_or(Repeats::Merge, |word| word.0),
            ids: self.ids.map_or(IdMatching::Text, |word| word.0),
            om: self.om.0,
            engine: self.engine.map_or(Engine::Auto, |word| word.0),
            limits,
        };
        // A key is spelled as its option is, without the dashes.
        job.check().map_err(|error| {
            error.to_string().replace("--", "").replace("ALGORITHMS", "algorithms")
        })?;
        Ok(job)
    }
}

/// `NAME@VERSION`, or `NAME` for version 1.
fn algorithm(entry: &str, programs: &Programs) -> Result<Algorithm, String> {
    let (name, version) = entry.split_once('@').unwrap_or((entry, "1"));
    match programs.find(name) {
        Some(found) if version.parse() == Ok(found.version()) => Ok(found),
        Some(found) => Err(format!(
            "the job needs version {version} of {name}, and this oblige has {}; use the release that made it",
            found.version()
        )),
        None => {
            let known: Vec<_> = programs.iter().map(|known| known.name()).collect();
            Err(format!("`{name}` is not one of {}", known.join(", ")))
        }
    }
}

fn in_key<E: Display>(key: &str) -> impl Fn(E) -> String {
    move |cause| format!("{key}: {cause}")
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
