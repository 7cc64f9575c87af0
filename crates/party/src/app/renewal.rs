//! The next job, made from the last one.

use std::path::PathBuf;
use std::time::Duration;

use oblige_enclave::algorithms::Programs;
use oblige_jobfile::draft::Proposal;
use oblige_jobfile::hardware::Hardware;
use oblige_jobfile::{consent, renewal};
use oblige_tables::{message, quoted};

use super::JobFile;
use super::draft::member;
use crate::context::Context;
use crate::error::Error;

/// What is to change in the next job. A field that is `None` or empty keeps what the last one had.
/// Those that [`Draft`](super::Draft) has too are spelled as there.
///
/// ```
/// use oblige::app::{Context, Draft, Renewal, generate_key};
///
/// # let folder = tempfile::tempdir()?;
/// let (context, programs) = (Context::default(), oblige::programs::Programs::builtin());
/// let key = generate_key(folder.path().join("north"))?.public_file;
/// let march = Draft::new("March", "simulated", [key]).finish(&oblige::Job::new("wcc")?, &context)?;
///
/// let mut renewal = Renewal::default();
/// renewal.name = Some("April".into());
/// let april = renewal.finish(&march, &programs, &context)?;
/// assert!(april.changes_since(&march).contains("Nothing has changed"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Renewal {
    /// What people call the job.
    pub name: Option<String>,
    /// A comma list of algorithms. The steps of those that the last job had stay as they are, and
    /// its other steps go. A new step's rule is no looser than its default, or than any old step's.
    pub algorithms: Option<String>,
    /// Options of the computation, each as its key and its value.
    pub set: Vec<(String, String)>,
    /// Files `NAME.pub`, each of a party that joins or that has a new key.
    pub party: Vec<PathBuf>,
    /// The names of parties that leave.
    pub without: Vec<String>,
    /// How long the server waits for the parties.
    pub deadline: Option<Duration>,
    /// The most vertices that all parties may bring.
    pub max_vertices: Option<u64>,
    /// The most slots that all parties may bring.
    pub max_slots: Option<u64>,
    /// The server's memory, from which the limits that are not given here are worked out anew.
    pub server_memory: Option<String>,
    /// The server's hardware. With another, no rule for attestation carries over.
    pub platform: Option<String>,
    /// The values of each register that is named here, in place of its old ones.
    pub measurement: Vec<String>,
    /// The whole list of processors, or `any`.
    pub processor: Vec<String>,
    /// The floors that change.
    pub min_tcb: Vec<String>,
    /// The masks that change.
    pub mitigations: Vec<String>,
    /// The whole list of weaknesses to accept, or `none`.
    pub allow: Vec<String>,
    /// The whole list of machines, or `any`.
    pub machine: Vec<String>,
}

impl Renewal {
    /// The job `old` with these changes and a new random ID, in the latest format. It keeps
    /// every rule that it is not asked to change.
    pub fn finish(
        &self,
        old: &JobFile,
        programs: &Programs,
        context: &Context,
    ) -> Result<JobFile, Error> {
        let old = &*old.agreement;
        let hardware = Hardware {
            platform: self.platform.as_deref(),
            measurement: &self.measurement,
            processor: &self.processor,
            min_tcb: &self.min_tcb,
            mitigations: &self.mitigations,
            allow: &self.allow,
            machine: &self.machine,
        };
        let mut parties = old.parties.clone();
        for name in &self.without {
            let Some(place) = parties.iter().position(|party| party.name == *name) else {
                let (name, all) =
                    (quoted(name), old.names(&Vec::from_iter(0..old.parties.len()), 8));
                return Err(Error::Usage(message!(
                    [without],
                    "{without} {name}: the parties are {all}"
                )));
            };
            parties.remove(place);
        }
        let joining = self.party.iter().map(|path| member(path)).collect::<Result<Vec<_>, _>>()?;
        parties.retain(|party| joining.iter().all(|other| other.name != party.name));
        parties.extend(joining);

        let is_kept = |key| self.set.iter().all(|(given, _)| given != key);
        let missing = old.job.until.iter().filter(|_| is_kept("until")).map(|time| {
            message!(
                [until],
                "{until}: the last job left out the rows after {time}; give a new time, the same \
                 again, or none"
            )
        });
        if let (Some(since), true) = (&old.job.since, is_kept("since")) {
            context.note(format!("as before, the job leaves out the rows from before {since}"));
        }
        let (algorithms, set) = (self.algorithms.as_deref(), &self.set);
        let proposal = Proposal {
            name: self.name.as_ref().unwrap_or(&old.name).clone(),
            deadline: self.deadline.unwrap_or(old.deadline),
            spelled: renewal::computation(&old.job, algorithms, set, &self.without, programs)?,
            policy: hardware.applied_to(&old.policy)?,
            parties,
            limits: [self.max_vertices, self.max_slots],
            memory: self.server_memory.as_deref(),
            missing: missing.collect(),
        };
        JobFile::conclude(proposal, programs, context)
    }
}

impl JobFile {
    /// What differs from the job `old` in who takes part and who learns what, in plain words.
    pub fn changes_since(&self, old: &JobFile) -> String {
        consent::changes(&old.agreement, &self.agreement)
    }
}
