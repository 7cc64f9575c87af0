//! `oblige verify`: checks saved evidence or a receipt, and a party's books against that.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueHint};
use oblige_enclave::algorithms::Programs;
use oblige_party::app::{Config, JobFile};

use super::args::{Files, Threads};
use super::terminal::{self, Terminal};
use super::{Failure, print};

/// Check saved evidence or a run's receipt against a job, offline
///
/// With --party and that party's files and state, it also says whether the party uploaded exactly
/// those for the run, and prints the filters that it used. The order of rows and the format do not
/// matter. Certificates and collateral are judged as of the time in the file, which is printed.
#[derive(Args)]
#[command(
    mut_arg("edges", |edges| edges.required(false).requires("party")),
    after_help = "\
Examples:
  oblige verify job.toml evidence.json
  oblige verify job.toml south-1cd81b8d-000007.receipt.json --party north payments.csv --own accounts.csv"
)]
pub(super) struct Verify {
    /// The job file
    #[arg(value_hint = ValueHint::FilePath)]
    job: PathBuf,
    /// The evidence that `join --evidence` saved, or any party's receipt
    #[arg(value_name = "EVIDENCE|RECEIPT", value_hint = ValueHint::FilePath)]
    evidence: PathBuf,
    /// The party whose files these are
    #[arg(long, value_name = "NAME")]
    party: Option<String>,
    /// The folder of that party's state [default: the current one]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, requires = "party")]
    state: Option<PathBuf>,
    /// That party's settings, for the files and the state that are not given here
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, requires = "party")]
    config: Option<PathBuf>,
    /// With that party's own receipt, write the results that the server signed to this file
    #[arg(long, short, value_name = "FILE", value_hint = ValueHint::FilePath, requires = "party")]
    out: Option<PathBuf>,
    #[command(flatten)]
    terminal: Terminal,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    files: Files,
}

impl Verify {
    pub(super) fn run(self, programs: &Programs) -> Result<ExitCode, Failure> {
        terminal::clean_up_on_interrupt();
        let config = self.config.map(Config::open).transpose()?.unwrap_or_default();
        let context = self.threads.context_with(self.terminal, &config)?;
        let file = JobFile::open(self.job, programs, &context)?;
        let verified = match self.party {
            None => file.verify(self.evidence)?,
            Some(party) => {
                let mut books = config.books(party, &file);
                books.input = self.files.input().or(books.input);
                (books.state, books.output.out) = (self.state.or(books.state), self.out);
                books.verify(&file, self.evidence, &context)?
            }
        };
        print(verified.to_string())?;
        Ok(ExitCode::SUCCESS)
    }
}
