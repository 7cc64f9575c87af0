//! A job file: what to compute, who takes part, and which server they will trust.

mod file;
mod fingerprint;
mod key;
mod policy;
mod provenance;

use std::collections::BTreeSet;
use std::time::Duration;

pub use self::file::FORMAT_1_KEYS;
pub use self::key::PublicKey;
pub use self::policy::{Accepted, Floors, Platform, Policy, Processor, Risk};
pub use self::provenance::{Provenance, date};
use crate::job::{Job, MAX_PARTIES};
use crate::text::is_unprintable;

const MAX_NAME: usize = 200;
const MAX_PARTY_NAME: usize = 64;
const MAX_DEADLINE: Duration = Duration::from_secs(366 * 24 * 3600);

#[derive(Clone, Debug)]
pub struct Agreement {
    pub name: String,
    /// How long the server waits for the parties, in whole seconds.
    pub deadline: Duration,
    pub job: Job,
    pub policy: Policy,
    /// In the order of their names, which is how the enclave numbers them.
    pub parties: Vec<Member>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Member {
    pub name: String,
    pub key: PublicKey,
}

impl Agreement {
    /// Puts the parties in order, and refuses what cannot be a job. The computation is checked apart.
    pub fn checked(mut self) -> Result<Self, String> {
        let length = self.name.chars().count();
        if self.name.trim().is_empty() || length > MAX_NAME || self.name.contains(is_unprintable) {
            return Err(format!("name: give one line of 1 to {MAX_NAME} characters"));
        }
        let whole = self.deadline.subsec_nanos() == 0;
        if !whole || self.deadline.is_zero() || self.deadline > MAX_DEADLINE {
            return Err("deadline: give whole seconds, from 1s to a year".into());
        }
        if self.job.limits.vertices == 0 || !(1..=i64::MAX as u64).contains(&self.job.limits.slots)
        {
            return Err("limits: each is at least 1, and below 2^63".into());
        }
        if self.job.reads_times() && self.job.time_unit == crate::job::TimeUnit::Auto {
            return Err("time-unit: the job reads times, so say what all parties count them in: \
                        step, second or day"
                .into());
        }
        self.policy.check(self.job.format)?;

        if !(1..=MAX_PARTIES).contains(&self.parties.len()) {
            return Err(format!(
                "parties: a job has 1 to {MAX_PARTIES}, not {}",
                self.parties.len()
            ));
        }
        if !(1..=self.parties.len()).contains(&self.quorum()) {
            let most = self.parties.len();
            return Err(format!("quorum: give 1 to {most}, the number of parties, or none"));
        }
        self.parties.sort();
        self.job.check_parties(&self.party_names()).map_err(|error| error.to_string())?;
        let (mut names, mut keys) = (BTreeSet::new(), BTreeSet::new());
        for Member { name, key } in &self.parties {
            check_party_name(name)?;
            if !names.insert(name) {
                return Err(format!("parties: two are named `{name}`; rename one's key file"));
            }
            if !keys.insert(key) {
                return Err(format!(
                    "parties: `{name}` has another party's key; each needs its own"
                ));
            }
        }
        Ok(self)
    }

    pub fn party_names(&self) -> Vec<&str> {
        self.parties.iter().map(|party| party.name.as_str()).collect()
    }

    /// The fewest parties that the job runs with.
    pub fn quorum(&self) -> usize {
        self.job.quorum.0.map_or(self.parties.len(), |least| least as usize)
    }

    pub fn place_of(&self, key: PublicKey) -> Option<usize> {
        self.parties.iter().position(|party| party.key == key)
    }

    /// The parties at these places as a phrase, which is cut short after `most` of them.
    pub fn names(&self, places: &[usize], most: usize) -> String {
        let parties = places.iter().take(most).filter_map(|&place| self.parties.get(place));
        let mut names: Vec<_> = parties.map(|party| party.name.clone()).collect();
        names.extend((places.len() > most).then(|| format!("{} more", places.len() - most)));
        match names.pop() {
            Some(last) if !names.is_empty() => format!("{} and {last}", names.join(", ")),
            last => last.unwrap_or_default(),
        }
    }
}

/// A party's name is shown to the others, and is part of file names.
pub fn check_party_name(name: &str) -> Result<(), String> {
    let plain = name.chars().all(|c| c.is_alphanumeric() || " ._-".contains(c));
    if plain
        && name.starts_with(char::is_alphanumeric)
        && !name.ends_with(' ')
        && name.len() <= MAX_PARTY_NAME
    {
        return Ok(());
    }
    Err(format!(
        "`{name}` cannot name a party: use up to {MAX_PARTY_NAME} bytes of letters, digits, spaces, \
         `.`, `_` and `-`, and start with a letter or digit"
    ))
}

/// A time such as `24h` or `1h 30m`. A bare number has no obvious unit, so only 0 may be one.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    // To the parser, a capital M is a month.
    let parsed = humantime::parse_duration(&text.trim().to_ascii_lowercase());
    parsed.map_err(|_| "give a time with its unit, such as 90s, 10m, 24h or 7d".into())
}

/// In the largest unit, up to hours, that is exact.
pub fn show_duration(time: Duration) -> String {
    let units = [(3_600_000, "h"), (60_000, "m"), (1000, "s")];
    let exact = units
        .into_iter()
        .find(|(unit, _)| !time.is_zero() && time.as_millis().is_multiple_of(*unit));
    let (unit, name) = exact.unwrap_or((1, "ms"));
    format!("{}{name}", time.as_millis() / unit)
}
