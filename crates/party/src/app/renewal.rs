//! The next job, made from the last one.

use std::path::PathBuf;
use std::time::Duration;

use oblige_enclave::agreement::{Agreement, LEAST_SOURCES, MOST_HITS, fix_rules};
use oblige_enclave::algorithms::{Kind, Programs};
use oblige_enclave::job::{Iterations, Job, RULE_OPTIONS, Release, Step};

use super::JobFile;
use super::attestation::Attestation;
use super::draft::{conclude, member};
use crate::consent;
use crate::context::Context;
use crate::error::Error;
use oblige_tables::quoted;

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
        let stays = |name: &str| new.parties.iter().any(|party| party.name == name);
        new.job.settings.pad_vertices.keep(&old.job.pad_vertices, stays);
        new.job.settings.pad_edges.keep(&old.job.pad_edges, stays);

        let mut missing = Vec::new();
        if let (Some(until), false) = (&old.job.until.0, self.sets("until")) {
            missing.push(format!(
                "--until: the last job left out the rows after {until}; give a new time, the \
                 same again, or none"
            ));
        }
        if let (Some(since), false) = (&old.job.since.0, self.sets("since")) {
            context.note(format!("as before, the job leaves out the rows from before {since}"));
        }
        let limits = ([self.max_vertices, self.max_slots], self.server_memory.as_deref());
        conclude(new, limits, missing, context)
    }

    fn sets(&self, key: &str) -> bool {
        self.set.iter().any(|(given, _)| given == key)
    }

    fn job(&self, old: &Job, programs: &Programs) -> Result<Job, Error> {
        let mut job = old.clone();
        fix_rules(&mut job)?;
        if let Some(algorithms) = &self.algorithms {
            replace_steps(&mut job, Job::with_programs(algorithms, programs)?.steps)?;
        }
        // The release comes first, since it decides which steps the rest of a rule applies to.
        let mut changes = Vec::from_iter(&self.set);
        changes.sort_by_key(|(key, _)| key != "release");
        for (key, value) in changes {
            let is_rule = RULE_OPTIONS.iter().any(|spec| spec.key == key);
            if is_rule {
                (0..job.steps.len()).try_for_each(|at| open_rule(&mut job, at, (key, value)))?;
            } else if let Some(step) = job.steps.iter().find(|step| step.choices.contains_key(key))
            {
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
        Ok(job)
    }
}

/// Lets the step at this place take a new value for this key of its rule from the job.
fn open_rule(job: &mut Job, at: usize, (key, value): (&str, &str)) -> Result<(), Error> {
    let step = &mut job.steps[at];
    if key == "release" {
        if gives_labels(step) {
            return Ok(());
        }
        match (&step.release, value.parse()?) {
            (_, Release::Values) => drop(step.choices.remove("also")),
            // A cap that only repeated the number of places follows that number.
            (Release::Top(old), Release::Top(_)) if step.most_hits == Some(*old) => {
                step.choices.remove("most-hits");
            }
            _ => {}
        }
    }
    step.choices.remove(key);
    Ok(())
}

/// Labels take no release but `values`.
fn gives_labels(step: &Step) -> bool {
    step.declared.columns[0].kind == Kind::Label
}

/// Keeps the steps whose algorithms are `wanted`, and adds the others of those.
fn replace_steps(job: &mut Job, wanted: Vec<Step>) -> Result<(), Error> {
    let (old, mut added) = (std::mem::take(&mut job.steps), Vec::new());
    for step in wanted {
        let before = job.steps.len();
        job.steps
            .extend(old.iter().filter(|old| old.algorithm.name == step.algorithm.name).cloned());
        if job.steps.len() == before {
            added.push(before);
            job.steps.push(step);
        }
    }

    // A key reaches a new step only if an old one had it with the same meaning.
    let default = |step: &Step, key: &str| {
        step.algorithm.options().find(|spec| spec.key == key).map(|spec| spec.default_value())
    };
    let mut withdrawn = Vec::new();
    for (key, value) in job.defaults().clone() {
        let mut new_defaults = added.iter().filter_map(|at| default(&job.steps[*at], &key));
        if new_defaults.any(|new| old.iter().all(|old| default(old, &key) != Some(new))) {
            let kept = job.steps.iter_mut().enumerate().filter(|(at, _)| !added.contains(at));
            for (_, step) in kept.filter(|(_, step)| step.has_option(&key)) {
                step.choices.entry(key.clone()).or_insert(value.clone());
            }
            withdrawn.push(key);
        }
    }
    job.unset(&withdrawn)?;

    let places = old.iter().map(|step| match step.release {
        Release::Top(most) => Some(most),
        _ => None,
    });
    let cap = old.iter().filter_map(|step| step.most_hits).min();
    let places = places.flatten().chain(cap).min();
    let least = old.iter().filter_map(|step| step.least_sources).max();
    for at in added {
        let default = job.steps[at].declared.default_release.map(str::parse).transpose()?;
        match (default, places, cap) {
            (Some(Release::Top(most)), Some(places), _) => {
                job.set_in_step(at, "release", Release::Top(most.min(places)))?;
            }
            (Some(Release::Values), ..) => job.set_in_step(at, "release", Release::Values)?,
            (.., Some(cap)) => job.set_in_step(at, "most-hits", cap.min(MOST_HITS))?,
            _ => {}
        }
        if let Some(least) = least {
            job.set_in_step(at, "least-sources", least.max(LEAST_SOURCES))?;
        }
    }
    Ok(())
}

impl JobFile {
    /// What differs from the job `old` in who takes part and who learns what, in plain words.
    pub fn changes_since(&self, old: &JobFile) -> String {
        consent::changes(&old.agreement, &self.agreement)
    }
}
