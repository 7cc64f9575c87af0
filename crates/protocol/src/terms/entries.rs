//! A job's meaning as one list of keys and values. Its fingerprint hashes that list, and the server
//! is given nothing else. So whatever the server runs, the parties can tell from the fingerprint.

use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Member, Platform, Terms};
use crate::job::{Computation, Invalid, Job, MAX_PARTIES, Signature, SpelledStep};
use crate::text::is_unprintable;

/// The format of the job file that runs.
pub const FORMAT: u32 = 3;

/// The keys, up to any dot, of what the parties ask of the machine. Only they check it.
const FOR_PARTIES: [&str; 6] =
    ["measurement", "min-tcb", "processor", "mitigations", "allow", "machine"];

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Entries(pub Vec<(String, String)>);

impl Entries {
    pub fn add(&mut self, key: impl Into<String>, value: impl ToString) {
        self.0.push((key.into(), value.to_string()));
    }

    /// Their hash, as those of a job file of this format.
    pub fn fingerprint(&self, format: u32) -> [u8; 32] {
        let mut hasher =
            blake3::Hasher::new_derive_key(&format!("oblige {format} job fingerprint"));
        for text in self.0.iter().flat_map(|(key, value)| [key, value]) {
            hasher.update(&(text.len() as u64).to_le_bytes()).update(text.as_bytes());
        }
        hasher.finalize().into()
    }

    /// An entry that it does not know is refused, since it may be a rule. So is what would
    /// harm the server or its log. What makes a job safe, the parties check before they sign.
    pub fn parse(&self, known: &[Signature]) -> Result<(Terms, Platform), Invalid> {
        let mut spelled = Computation { is_agreed: true, ..Computation::default() };
        let (mut names, mut keys) = (Vec::new(), Vec::new());
        for (key, value) in &self.0 {
            let unreadable = || Invalid::Entry(key.clone());
            if value.contains(is_unprintable) {
                return Err(unreadable());
            }
            let (part, option) = key.split_once('.').unwrap_or((key, ""));
            match (part, option, spelled.steps.last_mut()) {
                ("algorithm", "", _) => spelled
                    .steps
                    .push(SpelledStep { algorithm: value.into(), ..Default::default() }),
                ("version", "", Some(step)) => step.algorithm += &format!("@{value}"),
                ("step", "", Some(step)) => step.name = Some(value.into()),
                ("step", "also", Some(step)) => {
                    let listed = step.choices.entry(option.into());
                    listed.and_modify(|list| *list += &format!(",{value}")).or_insert(value.into());
                }
                ("step", _, Some(step)) => drop(step.choices.insert(option.into(), value.into())),
                ("computation", option, _) => spelled.set(option, value),
                ("party", "", _) => names.push(value.clone()),
                ("key", "", _) => keys.push(value.parse().map_err(|_| unreadable())?),
                ("id", "", _) => {
                    hex::decode_to_slice(value, &mut spelled.id).map_err(|_| unreadable())?
                }
                ("name" | "deadline" | "vertices" | "slots" | "platform", "", _) => {}
                _ if FOR_PARTIES.contains(&part) => {}
                _ => return Err(unreadable()),
            }
        }
        if names.len() != keys.len() || !(1..=MAX_PARTIES).contains(&names.len()) {
            return Err(Invalid::Entry("party".into()));
        }
        (spelled.limits.vertices, spelled.limits.slots) =
            (self.one("vertices")?, self.one("slots")?);
        let terms = Terms {
            name: self.one("name")?,
            deadline: Duration::from_secs(self.one::<u32>("deadline")?.into()),
            job: Job::new(spelled, known)?,
            parties: names.into_iter().zip(keys).map(|(name, key)| Member { name, key }).collect(),
        };
        if !(1..=terms.parties.len()).contains(&terms.quorum()) {
            return Err(Invalid::Entry("computation.quorum".into()));
        }
        Ok((terms, self.one("platform")?))
    }

    fn one<T: FromStr>(&self, key: &str) -> Result<T, Invalid> {
        let found = self.0.iter().find(|(other, _)| other == key);
        found.and_then(|(_, value)| value.parse().ok()).ok_or_else(|| Invalid::Entry(key.into()))
    }
}
