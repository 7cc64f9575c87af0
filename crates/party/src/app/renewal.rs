//! The next job, made from the last one.

use std::path::PathBuf;
use std::time::Duration;

use oblige_enclave::agreement::{Agreement, Platform};
use oblige_enclave::algorithms::Programs;
use oblige_enclave::job::{FORMAT, Iterations, Job};

use super::JobFile;
use super::attestation::Attestation;
use super::draft::{member, set_limits};
use crate::consent;
use crate::context::Context;
use crate::error::Error;
use crate::table::quoted;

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
    /// A comma list of algorithms, in place of all the steps.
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
    /// The job `old` with these changes and a new random ID, in the latest format.
    pub fn finish(
        &self,
        old: &JobFile,
        programs: &Programs,
        context: &Context,
    ) -> Result<JobFile, Error> {
        let old = &*old.agreement;
        let attestation = Attestation {
            platform: self.platform.as_deref(),
            measurement: &self.measurement,
            processor: &self.processor,
            min_tcb: &self.min_tcb,
            mitigations: &self.mitigations,
            allow: &self.allow,
            machine: &self.machine,
        };
        let mut new = Agreement {
            name: self.name.as_ref().unwrap_or(&old.name).clone(),
            deadline: self.deadline.unwrap_or(old.deadline),
            job: self.job(&old.job, programs)?,
            policy: attestation.applied_to(&old.policy)?,
            parties: old.parties.clone(),
        };
        let [was_trial, is_trial] =
            [&old.policy, &new.policy].map(|policy| policy.platform == Platform::Simulated);
        if was_trial && !is_trial && !new.job.routes() && !self.sets("om") {
            return Err(Error::usage(
                "the old job assumes an OM, which real hardware lacks; give `--om none`, or a size \
                 to go on assuming one",
            ));
        }
        for name in &self.without {
            let Some(place) = new.parties.iter().position(|party| party.name == *name) else {
                let all = old.names(&Vec::from_iter(0..old.parties.len()), 8);
                return Err(Error::usage(format!(
                    "--without {}: the parties are {all}",
                    quoted(name)
                )));
            };
            new.parties.remove(place);
        }
        let joining = self.party.iter().map(|path| member(path)).collect::<Result<Vec<_>, _>>()?;
        new.parties.retain(|party| joining.iter().all(|other| other.name != party.name));
        new.parties.extend(joining);
        let (limits, memory) = ([self.max_vertices, self.max_slots], self.server_memory.as_deref());
        set_limits(&mut new.job, new.parties.len(), limits, memory)?;
        new.job.check()?;
        Ok(JobFile::new(new.checked().map_err(Error::usage)?, None, context))
    }

    fn sets(&self, key: &str) -> bool {
        self.set.iter().any(|(given, _)| given == key)
    }

    fn job(&self, old: &Job, programs: &Programs) -> Result<Job, Error> {
        let mut job = old.clone();
        if let Some(algorithms) = &self.algorithms {
            job = Job::with_programs(algorithms, programs)?;
            (job.settings, job.limits) = (old.settings.clone(), old.limits);
            let known = job.step_options();
            for (key, value) in old.defaults() {
                if known.iter().any(|spec| spec.key == key) {
                    job.set(key, value)?;
                }
            }
        }
        for (key, value) in &self.set {
            if let Some(step) = job.steps.iter().find(|step| step.choices.contains_key(key)) {
                return Err(Error::usage(format!(
                    "the step {} sets {key} itself; change it in the new job's file",
                    step.name()
                )));
            }
            job.set(key, value)?;
        }
        // The old limit has no meaning beside a fixed number.
        if let (fixed @ Iterations::Fixed(_), false) =
            (job.iterations(), self.sets("max-iterations"))
        {
            job.set_iterations(fixed)?;
        }
        (job.format, job.is_agreed) = (FORMAT, true);
        getrandom::fill(&mut job.id).map_err(Error::no_randomness)?;
        Ok(job)
    }
}

impl JobFile {
    /// What differs from the job `old` in who takes part and who learns what, in plain words.
    pub fn changes_since(&self, old: &JobFile) -> String {
        consent::changes(&old.agreement, &self.agreement)
    }
}
