//! A job that the parties agree on, as a file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use oblige_enclave::agreement::{Agreement, Platform};
use oblige_enclave::algorithms::Programs;
use oblige_enclave::job::JobBuilder;

use crate::context::Context;
use crate::error::Error;
use crate::event::Warning;
use crate::wording::Message;
use crate::{consent, job_file, key_files};
use oblige_tables::write;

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
        let agreement = oblige_server::files::load_job(path.as_ref(), programs)
            .map_err(|error| Error::File(Message::new(error)))?;
        crate::time::Clock::new(&agreement.job)
            .map_err(|error| Error::file(path.as_ref(), error.to_string().replace("--", "")))?;
        Ok(JobFile::new(agreement, Some(path.as_ref().into()), context))
    }

    pub(super) fn new(agreement: Agreement, path: Option<PathBuf>, context: &Context) -> JobFile {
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
        self.agreement.job.clone().into()
    }

    /// A hash of the job's meaning, in hexadecimal. Parties compare it to know that they agree.
    pub fn fingerprint(&self) -> String {
        hex::encode(self.agreement.fingerprint())
    }

    /// The fingerprint, and who learns what, in plain words.
    pub fn summary(&self) -> String {
        consent::summary(&self.agreement)
    }

    /// The job as TOML, with comments for those who must approve it.
    pub fn to_toml(&self) -> String {
        job_file::Toml(&self.agreement).to_string()
    }

    /// Writes [`JobFile::to_toml`] to a file, whole or not at all. It replaces a file that is there.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        write::check_replaceable(path.as_ref(), &[])?;
        Ok(key_files::write_for(write::Readers::Usual, path.as_ref(), &self.to_toml())?)
    }
}
