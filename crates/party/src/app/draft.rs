//! Making a new job file.

use std::path::{Path, PathBuf};
use std::time::Duration;

use oblige_enclave::algorithms::Programs;
use oblige_jobfile::JobBuilder;
use oblige_jobfile::draft::Proposal;
use oblige_jobfile::hardware::Hardware;
use oblige_jobfile::policy::Policy;
use oblige_protocol::job::{Computation, Limits, Om};
use oblige_protocol::terms::{Member, Platform};
use oblige_tables::message;

use super::JobFile;
use crate::context::Context;
use crate::error::Error;
use crate::key_files;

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
        self.complete(job.spelled(), &job.programs, context)
    }

    /// As [`Draft::finish`], for a job that knows which options were left out.
    #[doc(hidden)]
    pub fn complete(
        &self,
        mut spelled: Computation,
        programs: &Programs,
        context: &Context,
    ) -> Result<JobFile, Error> {
        let missing = [
            (self.name.is_empty(), message!([name], "{name}: what people call the job")),
            (self.party.is_empty(), message!([party], "{party}: each party's NAME.pub")),
            (
                self.platform.is_empty(),
                message!([platform], "{platform}: sev-snp, tdx, sgx, or simulated for a trial"),
            ),
        ];
        self.om.iter().for_each(|om| spelled.set("om", om));
        spelled.limits = Limits::DEFAULT;
        let hardware = Hardware {
            platform: Some(&*self.platform).filter(|platform| !platform.is_empty()),
            measurement: &self.measurement,
            processor: &self.processor,
            min_tcb: &self.min_tcb,
            mitigations: &self.mitigations,
            allow: &self.allow,
            machine: &self.machine,
        };
        let proposal = Proposal {
            name: self.name.clone(),
            deadline: self.deadline,
            spelled,
            policy: hardware.applied_to(&Policy::of(Platform::Simulated))?,
            parties: self.party.iter().map(|path| member(path)).collect::<Result<_, _>>()?,
            limits: [
                Some(self.max_vertices).filter(|most| *most != Limits::DEFAULT.vertices),
                Some(self.max_slots).filter(|most| *most != Limits::DEFAULT.slots),
            ],
            memory: self.server_memory.as_deref(),
            missing: missing
                .into_iter()
                .filter_map(|(lacks, what)| lacks.then_some(what))
                .collect(),
        };
        JobFile::conclude(proposal, programs, context)
    }
}

/// The party that a file `NAME.pub` names.
pub(super) fn member(path: &Path) -> Result<Member, Error> {
    let file = path.file_name().unwrap_or_default().to_string_lossy();
    let name = file.strip_suffix(".pub").unwrap_or(&file).into();
    key_files::read_public(path).map(|key| Member { name, key })
}
