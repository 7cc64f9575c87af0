//! `oblige verify`: checks saved evidence again.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueHint};
use oblige_enclave::algorithms::Programs;
use oblige_party::app::JobFile;

use super::terminal::Terminal;
use super::{Failure, print};

/// Check the evidence that `join --evidence` saved against a job, offline
///
/// Certificates and collateral are judged as of the time in the file, which is printed.
#[derive(Args)]
#[command(after_help = "Example:\n  oblige verify job.toml evidence.json")]
pub(super) struct Verify {
    /// The job file
    #[arg(value_hint = ValueHint::FilePath)]
    job: PathBuf,
    /// The saved evidence
    #[arg(value_hint = ValueHint::FilePath)]
    evidence: PathBuf,
}

impl Verify {
    pub(super) fn run(self, programs: &Programs) -> Result<ExitCode, Failure> {
        let file = JobFile::open(self.job, programs, &Terminal::default().context())?;
        print(file.verify(self.evidence)?.to_string())?;
        Ok(ExitCode::SUCCESS)
    }
}
