//! `oblige join`: one party of a deployment.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Args, ValueHint};
use oblige_enclave::algorithms::Programs;
use oblige_party::app::{JobFile, Join};
use oblige_protocol::text::parse_duration;

use super::args::{Files, OutputArgs, Threads};
use super::terminal::{self, Terminal};
use super::{Failure, print, status};

/// Take part in a job: verify its server, send it your graph, and get your results
///
/// Nothing is sent before the server has proved what it runs. If the connection breaks, join tries
/// again. If join itself is stopped, run the same command again: the server keeps your place, and
/// keeps your results until you have saved them.
#[derive(Args)]
#[command(after_help = "\
Examples:
  oblige join job.toml payments.csv --check
  oblige join job.toml payments.csv --key north.key --server example.com:7447 --out ranks.csv")]
pub(super) struct JoinCommand {
    /// The job file
    #[arg(value_hint = ValueHint::FilePath)]
    job: PathBuf,
    /// Your private key, from `oblige keygen`
    #[arg(long, value_name = "NAME.key", value_hint = ValueHint::FilePath, required_unless_present = "check")]
    key: Option<PathBuf>,
    /// The server, as HOST:PORT
    #[arg(long, value_name = "ADDR", value_parser = super::serve::address, required_unless_present = "check")]
    server: Option<String>,
    /// Read your files, say how, and connect to nobody
    #[arg(long)]
    check: bool,
    /// Leave once the server has your upload; the same command without this collects the results
    #[arg(long, conflicts_with = "check")]
    detach: bool,
    /// How long to keep trying a server that does not answer
    #[arg(long, value_name = "TIME", default_value = "10m", value_parser = parse_duration)]
    wait: Duration,
    /// Save the server's evidence, for `oblige verify`
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    evidence: Option<PathBuf>,
    /// Trust a new server with a job that you joined before. Every run discloses anew
    #[arg(long)]
    restart: bool,
    /// The folder in which to remember the job's server [default: the key's]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    state: Option<PathBuf>,
    #[command(flatten)]
    terminal: Terminal,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    output: OutputArgs,
}

impl JoinCommand {
    pub(super) fn run(self, programs: &Programs) -> Result<ExitCode, Failure> {
        terminal::clean_up_on_interrupt();
        let file = JobFile::open(self.job, programs, &self.terminal.context())?;
        let context = self.threads.context(self.terminal)?;
        let mut join = Join::new(self.files.input());
        join.output = self.output.output();
        (join.key, join.server, join.wait) = (self.key, self.server, self.wait);
        (join.evidence, join.restart, join.state) = (self.evidence, self.restart, self.state);
        if self.check {
            print(join.check(&file, &context)?.to_string())?;
            return Ok(ExitCode::SUCCESS);
        }
        if self.detach {
            join.detach(&file, &context)?;
            self.terminal.note("the server has your upload; to collect your results, run the same command without --detach");
            return Ok(ExitCode::SUCCESS);
        }
        Ok(status(&join.run(&file, &context)?))
    }
}
