//! `oblige collect`: the results that wait at the server.

use std::process::ExitCode;

use clap::{Args, ValueHint};
use oblige_enclave::algorithms::Programs;

use super::args::{OutputArgs, Settings, Threads, open_job};
use super::terminal::{self, Terminal};
use super::{Failure, status};

/// Save the results of each run that you have not saved yet
///
/// It needs no input file, only the state that `oblige join` left. Each run gives its results, a
/// report that says who asked and how old each upload was, and a signed receipt.
#[derive(Args)]
#[command(
    mut_arg("out", |out| out.help("The folder for each run's files").value_name("DIR").value_hint(ValueHint::DirPath)),
    mut_arg("format", |format| format.help("The format of the results [default: csv]")),
    mut_arg("report", |report| report.hide(true)),
    after_help = "\
Examples:
  oblige collect job.toml --out results --key north.key --server example.com:7447
  oblige collect --config north.toml --follow"
)]
pub(super) struct CollectCommand {
    #[command(flatten)]
    settings: Settings,
    /// Stay until the job is over, and save each run's results as they come
    #[arg(long)]
    follow: bool,
    #[command(flatten)]
    terminal: Terminal,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    output: OutputArgs,
}

impl CollectCommand {
    pub(super) fn run(self, programs: &Programs) -> Result<ExitCode, Failure> {
        terminal::clean_up_on_interrupt();
        let config = self.settings.config()?;
        let context = self.threads.context_with(self.terminal, &config)?;
        let file = open_job(self.settings.job, &config, programs, &context)?;
        let mut collect = config.collect();
        collect.output.report = None;
        (collect.output, collect.follow) =
            (self.output.over(collect.output), self.follow || config.follow);
        if collect.output.report.is_some() {
            return Err(Failure::usage(
                "each run gets a report in the folder of --out; leave out --report",
            ));
        }
        let (mut runs, mut first_fault) = (collect.start(&file, &context)?, None);
        while let Some(finished) = runs.next(&context)? {
            first_fault =
                first_fault.or(Some(status(&finished)).filter(|own| *own != ExitCode::SUCCESS));
        }
        // A service that has followed a job to its end has not failed, whatever one run lacked.
        Ok(first_fault.filter(|_| !collect.follow).unwrap_or(ExitCode::SUCCESS))
    }
}
