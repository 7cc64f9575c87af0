//! `oblige ask`: one run of a standing job.

use std::process::ExitCode;

use clap::Args;
use oblige_enclave::algorithms::Programs;

use super::args::{QuestionFiles, Settings, Threads, open_job};
use super::terminal::{self, Terminal};
use super::{Failure, print};

/// Ask a standing job for a run, on the uploads that stand
///
/// It sends only your reports or sources, at a fixed size, and waits until all parties or a quorum
/// have an upload. It prints the run's number once every party's results are ready for `oblige collect`.
#[derive(Args)]
#[command(after_help = "\
Examples:
  oblige ask job.toml --cases-file reports.csv --key north.key --server example.com:7447
  oblige ask --config north.toml --sources watchlist.csv")]
pub(super) struct AskCommand {
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    terminal: Terminal,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    files: QuestionFiles,
}

impl AskCommand {
    pub(super) fn run(self, programs: &Programs) -> Result<ExitCode, Failure> {
        terminal::clean_up_on_interrupt();
        let config = self.settings.config()?;
        let context = self.threads.context_with(self.terminal, &config)?;
        let file = open_job(self.settings.job, &config, programs, &context)?;
        let mut ask = config.ask();
        ask.input = self.files.input().or(ask.input);
        print(format!("{}\n", ask.run(&file, &context)?))?;
        Ok(ExitCode::SUCCESS)
    }
}
