//! Making a new job file.

use std::path::{Path, PathBuf};
use std::time::Duration;

use oblige_enclave::agreement::{Agreement, Member, Platform, Policy};
use oblige_enclave::job::{Engine, FORMAT, Job, JobBuilder, Limits, Om};

use super::JobFile;
use super::attestation::Attestation;
use crate::context::Context;
use crate::error::Error;
use crate::event::Warning;
use crate::table::quoted;
use crate::{key_files, server_memory};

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
    /// The server's oblivious memory for each core. At first, 1 MiB if it is simulated, else none.
    /// It takes the place of the job's own, whose default describes this machine.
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
    /// If the job's iterations stop at convergence, as they do at first, the server's host learns
    /// how many ran.
    pub fn finish(&self, job: &JobBuilder, context: &Context) -> Result<JobFile, Error> {
        let (policy, mut job) = (self.policy()?, Job::try_from(job)?);
        (job.format, job.is_agreed) = (FORMAT, true);
        let is_simulated = policy.platform == Platform::Simulated;
        if self.om.is_none() && !is_simulated && matches!(job.engine, Engine::Grid | Engine::Stream)
        {
            return Err(Error::usage(format!(
                "--engine {} needs an OM, which real hardware lacks; to assume one, give --om a size",
                job.engine
            )));
        }
        // The ID keys the hashes of vertices, so two job files must never share one.
        getrandom::fill(&mut job.id).map_err(Error::no_randomness)?;
        job.om = self.om.unwrap_or(if is_simulated { Om::Bytes(1 << 20) } else { Om::None });
        let given = [
            Some(self.max_vertices).filter(|most| *most != Limits::DEFAULT.vertices),
            Some(self.max_slots).filter(|most| *most != Limits::DEFAULT.slots),
        ];
        job.limits = Limits::DEFAULT;
        set_limits(&mut job, self.party.len(), given, self.server_memory.as_deref())?;
        job.check()?;
        let parties = self.party.iter().map(|path| member(path)).collect::<Result<_, _>>()?;
        let (name, deadline) = (self.name.clone(), self.deadline);
        let agreement = Agreement { name, deadline, job, policy, parties };
        let agreement = agreement.checked().map_err(Error::usage)?;
        crate::time::Clock::new(&agreement.job)?;
        if crate::consent::gives_everything(&agreement.job) {
            context.warn(Warning::NothingWithheld);
        }
        Ok(JobFile::new(agreement, None, context))
    }

    fn policy(&self) -> Result<Policy, Error> {
        let attestation = Attestation {
            platform: Some(&self.platform),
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

/// Sets the limits on vertices and slots that are `given`, and with `memory`, the others too.
pub(super) fn set_limits(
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
