//! A job that the parties agree on, as a file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use oblige_enclave::algorithms::Programs;
use oblige_jobfile::draft::{Proposal, unused_om};
use oblige_jobfile::{Agreement, JobBuilder, MAX_JOB_FILE, consent};
use oblige_protocol::terms::Platform;
use oblige_protocol::text::printable;
use oblige_server::files::read_at_most;
use oblige_tables::{Message, Wording, write};

use crate::context::Context;
use crate::error::Error;
use crate::event::Warning;
use crate::key_files;
use crate::time::Clock;

/// What the parties agree on: what to compute, who takes part, and which server they trust.
///
/// [`Draft`](super::Draft) makes a new one.
#[derive(Clone, Debug)]
pub struct JobFile {
    pub(super) agreement: Arc<Agreement>,
    /// The file that it was read from, which no task overwrites.
    pub(super) path: Option<PathBuf>,
}

impl JobFile {
    /// Reads and checks a job file, whose algorithms must be among `programs`. The observer is
    /// warned if the job's server need not prove anything.
    pub fn open(
        path: impl AsRef<Path>,
        programs: &Programs,
        context: &Context,
    ) -> Result<JobFile, Error> {
        let path = path.as_ref();
        let bytes = read_at_most(path, MAX_JOB_FILE).map_err(|cause| Error::file(path, cause))?;
        let agreement = Agreement::parse(&bytes, programs)
            .map_err(|cause| Error::file(path, printable(&cause)))?;
        Clock::new(&agreement.job)
            .map_err(|error| Error::file(path, error.worded(Wording::Keys)))?;
        Ok(JobFile::new(agreement, Some(path.into()), context))
    }

    /// Completes a job that is being written.
    pub(super) fn conclude(
        proposal: Proposal,
        programs: &Programs,
        context: &Context,
    ) -> Result<JobFile, Error> {
        let agreement = proposal.conclude(programs)?;
        Clock::new(&agreement.job)?;
        unused_om(&agreement).into_iter().for_each(|why| context.warn(Warning::UnusedOm(why)));
        Ok(JobFile::new(agreement, None, context))
    }

    /// The job, unless it has a format that no longer runs.
    #[doc(hidden)]
    pub fn current(&self) -> Result<&Agreement, Error> {
        let path = self.path.as_deref().unwrap_or(Path::new("the job"));
        self.agreement.check_current().map_err(|cause| Error::file(path, cause))?;
        assert!(self.agreement.survives_export(), "the server would read another job");
        Ok(&self.agreement)
    }

    fn new(agreement: Agreement, path: Option<PathBuf>, context: &Context) -> JobFile {
        if agreement.policy.platform == Platform::Simulated {
            context.warn(Warning::Simulated);
        }
        if consent::gives_everything(&agreement.job) {
            context.warn(Warning::NothingWithheld);
        }
        if consent::attestation::lacks_checks(&agreement) {
            context.warn(Warning::OldFormat);
        }
        JobFile { agreement: Arc::new(agreement), path }
    }

    /// What people call the job.
    pub fn name(&self) -> &str {
        &self.agreement.name
    }

    /// The parties' names.
    pub fn parties(&self) -> impl ExactSizeIterator<Item = &str> {
        self.agreement.parties.iter().map(|party| party.name.as_str())
    }

    /// What is computed.
    pub fn job(&self) -> JobBuilder {
        let job = &self.agreement.job;
        JobBuilder::of(job.spelled.clone(), &Programs::of(job)).expect("it is a job")
    }

    /// A hash of the job's meaning, in hexadecimal. Parties compare it to know that they agree.
    pub fn fingerprint(&self) -> String {
        hex::encode(self.agreement.fingerprint())
    }

    /// Whether the server keeps the uploads, and each party may [`Ask`](super::Ask) for runs.
    pub fn is_standing(&self) -> bool {
        self.agreement.job.is_standing()
    }

    /// The page to sign: the fingerprint, why the job runs, what is sent, and who learns what.
    pub fn summary(&self) -> String {
        consent::page(&self.agreement)
    }

    /// As [`JobFile::summary`], with every rule and risk.
    pub fn full_summary(&self) -> String {
        consent::full(&self.agreement)
    }

    /// Refuses the option with this `key` in a job on a grid.
    pub(super) fn need_route(&self, key: &str) -> Result<(), Error> {
        let why =
            " needs a job on the engine route; this one takes three rounds, with every party there";
        let what = if key == "collect" { key.into() } else { Message::option(key) };
        if self.agreement.job.routes() { Ok(()) } else { Err(Error::usage(what.and(why))) }
    }

    /// The job as TOML, with comments for those who must approve it.
    pub fn to_toml(&self) -> String {
        self.agreement.to_toml()
    }

    /// Writes [`JobFile::to_toml`] to a file, whole or not at all. It replaces a file that is there.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        write::check_replaceable(path.as_ref(), &[])?;
        Ok(key_files::write_for(write::Readers::Usual, path.as_ref(), &self.to_toml())?)
    }
}
