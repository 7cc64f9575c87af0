//! Making a new job file.

use std::path::{Path, PathBuf};
use std::time::Duration;

use oblige_enclave::agreement::{Agreement, Member, Platform, Policy, spell_out_rules};
use oblige_enclave::job::{Job, JobBuilder, Limits, Om, Step, unchecked};

use super::JobFile;
use super::attestation::Attestation;
use crate::context::Context;
use crate::error::Error;
use crate::event::Warning;
use crate::wording::Message;
use crate::{consent, key_files, server_memory};
use oblige_tables::quoted;

/// All that a new job file needs besides what is computed.
///
/// ```
/// use oblige::app::{Context, Draft, generate_key};
///
/// # let folder = tempfile::tempdir()?;
/// # let (north, south) = (folder.path().join("north"), folder.path().join("south"));
/// let keys = [generate_key(north)?.public_file, generate_key(south)?.public_file];
/// let mut job = oblige::Job::new("pagerank")?;
/// job.iterations = oblige::Iterations::Fixed(20);
///
/// let file = Draft::new("Trial", "simulated", keys).finish(&job, &Context::default())?;
/// assert_eq!(file.parties().collect::<Vec<_>>(), ["north", "south"]);
/// assert!(file.summary().contains(&file.fingerprint()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Draft {
    /// What people call the job.
    pub name: String,
    /// Each party's public key, as a file `NAME.pub` that names the party.
    pub party: Vec<PathBuf>,
    /// How long the server waits for the parties. At first, 24 hours.
    pub deadline: Duration,
    /// The most vertices that all parties may bring.
    pub max_vertices: u64,
    /// The most slots, which are edges and padding, that all parties may bring.
    pub max_slots: u64,
    /// The memory that the server has for the job, such as `16GiB`. Each limit that is left at its
    /// default is then worked out to fit.
    pub server_memory: Option<String>,
    /// The server's oblivious memory for each core, in place of the job's own. A size gives the
    /// paper's engines, which only a simulated server may have.
    pub om: Option<Om>,
    /// The server's hardware: `sev-snp`, `tdx`, `sgx`, or `simulated`, which protects nothing.
    pub platform: String,
    /// The server's expected measurements, each as `HEX` or `REGISTER=HEX`. A register may have
    /// several.
    pub measurement: Vec<String>,
    /// On AMD, the only processors that may serve, such as `turin`. If empty, any may.
    pub processor: Vec<String>,
    /// The oldest firmware to accept, each as `PART=N` or `PROCESSOR.PART=N`.
    pub min_tcb: Vec<String>,
    /// On AMD, the bits that the mitigation vectors must have, as `0x3f` or `PROCESSOR=0x3f`.
    pub mitigations: Vec<String>,
    /// Weaknesses to accept in the machine, such as `smt`.
    pub allow: Vec<String>,
    /// The IDs of the only machines that may serve, in hexadecimal. If empty, any may.
    pub machine: Vec<String>,
}

impl Draft {
    /// A draft with these fields, and the defaults for the rest.
    pub fn new(
        name: impl Into<String>,
        platform: impl Into<String>,
        party: impl IntoIterator<Item = impl Into<PathBuf>>,
    ) -> Draft {
        Draft {
            name: name.into(),
            party: party.into_iter().map(Into::into).collect(),
            deadline: Duration::from_secs(24 * 3600),
            max_vertices: Limits::DEFAULT.vertices,
            max_slots: Limits::DEFAULT.slots,
            server_memory: None,
            om: None,
            platform: platform.into(),
            measurement: Vec::new(),
            processor: Vec::new(),
            min_tcb: Vec::new(),
            mitigations: Vec::new(),
            allow: Vec::new(),
            machine: Vec::new(),
        }
    }

    /// Checks the draft, and makes a job file that computes `job`, with a new random ID.
    ///
    /// A rule that `job` does not set is the safe one: results for own accounts, confirmed edges,
    /// and each algorithm's default release. If the job's iterations stop at convergence, as they do at first, the server's host learns
    /// how many ran.
    pub fn finish(&self, job: &JobBuilder, context: &Context) -> Result<JobFile, Error> {
        self.complete(unchecked(job)?, context)
    }

    pub(super) fn complete(&self, mut job: Job, context: &Context) -> Result<JobFile, Error> {
        let missing = [
            (self.name.is_empty(), "--name: what people call the job"),
            (self.party.is_empty(), "--party: each party's NAME.pub"),
            (self.platform.is_empty(), "--platform: sev-snp, tdx, sgx, or simulated for a trial"),
        ];
        let missing = missing.into_iter().filter(|(is_missing, _)| *is_missing);
        let missing = missing.map(|(_, what)| what.into()).collect();
        self.om.map_or(Ok(()), |om| job.set("om", om))?;
        job.assume_om(1 << 20);
        job.limits = Limits::DEFAULT;
        let limits = [
            Some(self.max_vertices).filter(|most| *most != Limits::DEFAULT.vertices),
            Some(self.max_slots).filter(|most| *most != Limits::DEFAULT.slots),
        ];
        let parties = self.party.iter().map(|path| member(path)).collect::<Result<_, _>>()?;
        let (name, deadline, policy) = (self.name.clone(), self.deadline, self.policy()?);
        let agreement = Agreement { name, deadline, job, policy, parties };
        conclude(agreement, (limits, self.server_memory.as_deref()), missing, context)
    }

    fn policy(&self) -> Result<Policy, Error> {
        let attestation = Attestation {
            platform: Some(&*self.platform).filter(|platform| !platform.is_empty()),
            measurement: &self.measurement,
            processor: &self.processor,
            min_tcb: &self.min_tcb,
            mitigations: &self.mitigations,
            allow: &self.allow,
            machine: &self.machine,
        };
        attestation.applied_to(&Policy::of(Platform::Simulated))
    }
}

/// Gives a new job its ID, its limits and the rules that it leaves out. If anything is `missing`
/// from it, the error names all of that.
pub(super) fn conclude(
    mut new: Agreement,
    (limits, memory): ([Option<u64>; 2], Option<&str>),
    mut missing: Vec<String>,
    context: &Context,
) -> Result<JobFile, Error> {
    let job = &mut new.job;
    // The ID keys the hashes of vertices, so two job files must never share one.
    getrandom::fill(&mut job.id).map_err(Error::no_randomness)?;
    let leaves_iterations =
        |step: &Step| step.has_option("iterations") && !step.choices.contains_key("iterations");
    if job.steps.iter().any(leaves_iterations) && !job.defaults().contains_key("iterations") {
        let choices = "a number, or `auto` to stop at convergence, which the host then sees";
        missing.push(format!("--iterations: {choices}"));
    }
    for at in spell_out_rules(job)? {
        missing.push(consent::choice_of_release(job, &job.steps[at]));
    }
    missing.extend(new.unmet());
    if !missing.is_empty() {
        return Err(Error::Missing(missing.into_iter().map(Message::new).collect()));
    }
    set_limits(&mut new.job, new.parties.len(), limits, memory)?;
    new.job.check()?;
    let new = new.checked().map_err(Error::usage)?;
    crate::time::Clock::new(&new.job)?;
    if let (Om::Bytes(_), Some(what)) = (new.job.om, new.job.needs_route()) {
        let text = format!("--om has no effect, since {what} needs the engine route");
        context.warn(Warning::UnusedOm(Message::new(text)));
    }
    Ok(JobFile::new(new, None, context))
}

/// Sets the limits on vertices and slots that are `given`, and with `memory`, the others too.
fn set_limits(
    job: &mut Job,
    parties: usize,
    given: [Option<u64>; 2],
    memory: Option<&str>,
) -> Result<(), Error> {
    [job.limits.vertices, job.limits.slots] = match memory {
        None => [given[0].unwrap_or(job.limits.vertices), given[1].unwrap_or(job.limits.slots)],
        Some(memory) => server_memory::limits(job, parties, memory, given)
            .map_err(|why| Error::usage(format!("--server-memory {}: {why}", quoted(memory))))?,
    };
    Ok(())
}

/// The party that a file `NAME.pub` names.
pub(super) fn member(path: &Path) -> Result<Member, Error> {
    let file = path.file_name().unwrap_or_default().to_string_lossy();
    let name = file.strip_suffix(".pub").unwrap_or(&file).into();
    key_files::read_public(path).map(|key| Member { name, key })
}
