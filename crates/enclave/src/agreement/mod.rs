//! A job file: what to compute, who takes part, and which server they will trust.

mod defaults;
mod file;
mod fingerprint;
mod key;
mod policy;
mod provenance;

use std::collections::BTreeSet;
use std::time::Duration;

pub use self::defaults::{LEAST_SOURCES, MOST_HITS, fix_rules, spell_out_rules};
pub use self::file::FORMAT_1_KEYS;
pub use self::key::PublicKey;
pub use self::policy::{Accepted, Floors, Platform, Policy, Processor, Risk};
pub use self::provenance::{Provenance, date};
use crate::job::{FORMAT, Job, MAX_PARTIES, Om, TimeUnit};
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
        self.policy.check(self.job.format)?;
        if let unmet @ [_, ..] = &self.unmet()[..] {
            return Err(unmet.join("; ").replace("--", ""));
        }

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

    /// All that the job's format asks for and the job lacks, each as a flag and the reason.
    pub fn unmet(&self) -> Vec<String> {
        let (job, parties, mut unmet) = (&self.job, self.parties.len(), Vec::new());
        if job.reads_times() && job.time_unit == TimeUnit::Auto {
            let units = "step, second or day";
            unmet.push(format!("--time-unit: say what all parties count times in: {units}"));
        }
        if job.format < 3 {
            return unmet;
        }
        unmet.extend(self.policy.missing());
        if parties > 0 && self.quorum() <= parties / 2 {
            unmet.push(format!(
                "--quorum: give {} or more, or none; unless it is over half of the {parties} \
                 parties, two groups could each run the job",
                parties / 2 + 1
            ));
        }
        let is_real = self.policy.platform != Platform::Simulated;
        let why = "on real hardware the paper's engines would show the host the edges";
        if is_real && job.engine.needs_om() {
            unmet.push(format!("`--engine route`, with `--om none`: {why}"));
        } else if is_real && job.om != Om::None {
            unmet.push(format!("`--om none`: {why}"));
        }
        unmet
    }

    /// Refuses to run a job of an older format, whose parties agreed to another release's ways.
    pub fn check_current(&self) -> Result<(), String> {
        match self.job.format {
            FORMAT => Ok(()),
            old => Err(format!(
                "it has job format {old}, and only format {FORMAT} runs; `oblige job renew` writes \
                 the job in that, with the rules that it has"
            )),
        }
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
