//! What a job file holds: the job's terms, and which server the parties will trust.

use std::collections::BTreeSet;
use std::ops::Deref;
use std::time::Duration;

use oblige_protocol::job::{Om, Settings, Step, TimeUnit};
use oblige_protocol::terms::{FORMAT, Member, Platform, Terms};
use oblige_protocol::text::is_unprintable;
use oblige_tables::{Message, message};

use crate::policy::Policy;
use crate::{Error, parse};

const MAX_NAME: usize = 200;
const MAX_PARTY_NAME: usize = 64;
const MAX_DEADLINE: Duration = Duration::from_secs(366 * 24 * 3600);

/// It dereferences to its [`Terms`].
#[derive(Clone, Debug)]
pub struct Agreement {
    /// The format of its file, which decides what the parties have agreed to.
    pub format: u32,
    pub terms: Terms,
    pub policy: Policy,
}

impl Deref for Agreement {
    type Target = Terms;

    fn deref(&self) -> &Terms {
        &self.terms
    }
}

impl Agreement {
    /// Puts the parties in order, and refuses what cannot be a job.
    pub(crate) fn new(format: u32, mut terms: Terms, policy: Policy) -> Result<Self, Error> {
        terms.parties.sort();
        let Terms { name, deadline, job, parties } = &terms;
        if name.trim().is_empty()
            || name.chars().count() > MAX_NAME
            || name.contains(is_unprintable)
        {
            return Err(Error::option(
                "name",
                format!("give one line of 1 to {MAX_NAME} characters"),
            ));
        }
        if deadline.subsec_nanos() != 0 || deadline.is_zero() || *deadline > MAX_DEADLINE {
            return Err(Error::option("deadline", "give whole seconds, from 1s to a year"));
        }
        for (key, limit) in [("max-vertices", job.limits.vertices), ("max-slots", job.limits.slots)]
        {
            if !(1..=i64::MAX as u64).contains(&limit) {
                return Err(Error::option(key, "each of the limits is at least 1, and below 2^63"));
            }
        }
        parse::check_parties(job, &terms.party_names())?;
        if !(1..=parties.len()).contains(&terms.quorum()) {
            let problem = format!("give 1 to {}, the number of parties, or none", parties.len());
            return Err(Error::option("quorum", problem));
        }
        check_members(parties).map_err(Error::Parties)?;
        policy.check(format)?;
        match unmet(format, (&job.steps, &job.settings), parties.len(), &policy) {
            unmet if unmet.is_empty() => Ok(Self { format, terms, policy }),
            unmet => Err(Error::Missing(unmet)),
        }
    }

    /// Refuses to run a job of an older format, whose parties agreed to another release's ways.
    pub fn check_current(&self) -> Result<(), String> {
        match self.format {
            FORMAT => Ok(()),
            old => Err(format!(
                "it has job format {old}, and only format {FORMAT} runs; `oblige job renew` writes \
                 the job in that, with the rules that it has"
            )),
        }
    }
}

/// All that this format asks of a job and the job lacks, each as an option and the reason.
pub(crate) fn unmet(
    format: u32,
    (steps, settings): (&[Step], &Settings),
    parties: usize,
    policy: &Policy,
) -> Vec<Message> {
    let mut unmet = Vec::new();
    let reads_times = steps.iter().any(|step| step.declared.times) || settings.has_window();
    if reads_times && settings.time_unit == TimeUnit::Auto {
        unmet.push(message!(
            [time_unit],
            "{time_unit}: say what all parties count times in: step, second or day"
        ));
    }
    match (settings.runs, &settings.expires) {
        (Some(_), None) => unmet.push(message!(
            [expires],
            "{expires}: when the standing job ends, such as 2027-03-31 or 90d"
        )),
        (None, Some(_)) => unmet.push(message!(
            [runs, expires],
            "{runs}: how many runs each party may ask for; a job of one run has no {expires}"
        )),
        _ => {}
    }
    unmet.extend(policy.missing(format));
    if format < 3 {
        return unmet;
    }
    if settings.quorum.is_some_and(|least| least as usize <= parties / 2) {
        unmet.push(message!(
            [quorum],
            "{quorum}: give {} or more, or none; unless it is over half of the {parties} parties, \
             two groups could each run the job",
            parties / 2 + 1
        ));
    }
    let why = "on real hardware the paper's engines would show the host the edges";
    match policy.platform {
        Platform::Simulated => {}
        _ if settings.engine.needs_om() => {
            unmet.push(message!(
                [engine, om],
                "{}, with {}: {why}",
                engine.to("route"),
                om.to("none")
            ));
        }
        _ if settings.om != Om::None => unmet.push(message!([om], "{}: {why}", om.to("none"))),
        _ => {}
    }
    unmet
}

fn check_members(parties: &[Member]) -> Result<(), String> {
    let (mut names, mut keys) = (BTreeSet::new(), BTreeSet::new());
    for Member { name, key } in parties {
        check_party_name(name)?;
        if !names.insert(name) {
            return Err(format!("parties: two are named `{name}`; rename one's key file"));
        }
        if !keys.insert(key) {
            return Err(format!("parties: `{name}` has another party's key; each needs its own"));
        }
    }
    Ok(())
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
