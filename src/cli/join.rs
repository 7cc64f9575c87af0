//! `oblige join`: one party of a deployment.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueHint};
use oblige_enclave::algorithms::Programs;
use oblige_party::input::InputFile;

use super::args::{Files, OutputArgs, Settings, Threads, open_job};
use super::terminal::{self, Terminal};
use super::{Failure, print, status};

/// Take part in a job: verify its server, send it your graph, and get your results
///
/// Nothing is sent before the server has proved what it runs. If the connection breaks, join tries
/// again. If join itself is stopped, run the same command again: the server keeps a finished upload,
/// and keeps your results until you have saved them.
///
/// In a standing job, join replaces your earlier upload and leaves. See `oblige ask` and `oblige collect`.
#[derive(Args)]
#[command(
    mut_arg("edges", |edges| edges.required(false).required_unless_present("config")),
    after_help = "\
Examples:
  oblige join job.toml payments.csv --check
  oblige join job.toml payments.csv --key north.key --server example.com:7447 --out ranks.csv
  oblige join --config north.toml"
)]
pub(super) struct JoinCommand {
    #[command(flatten)]
    settings: Settings,
    /// Read your files, say how, and connect to nobody
    #[arg(long)]
    check: bool,
    /// Leave once the server has your upload; `oblige collect` gets the results
    #[arg(long, conflicts_with = "check")]
    detach: bool,
    /// Put this upload in the place of your earlier one, unless the run has begun
    #[arg(long)]
    replace: bool,
    /// Save the server's evidence, for `oblige verify`
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    evidence: Option<PathBuf>,
    /// Trust a new server with a job that you joined before. Every run discloses anew
    #[arg(long)]
    restart: bool,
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
        let (mut config, mut input, mut job) =
            (self.settings.config()?, self.files.input(), self.settings.job);
        // If the settings name the job, the arguments may be today's files alone.
        let is_table = |path: &mut PathBuf| {
            config.job.is_some() && path.extension().is_none_or(|it| it != "toml")
        };
        input
            .edges
            .splice(..0, job.take_if(is_table).map(|path| InputFile::parse(path.as_os_str())));
        let context = self.threads.context_with(self.terminal, &config)?;
        let file = open_job(job, &config, programs, &context)?;

        config.detach |= self.detach || file.is_standing();
        let mut join = config.join(&file);
        (join.input, join.output) = (input.or(join.input), self.output.over(join.output));
        (join.evidence, join.restart) = (self.evidence.or(join.evidence), self.restart);
        join.replace |= self.replace;
        if !config.detach {
            join.output.out.get_or_insert("-".into());
        }
        if self.check {
            print(join.check(&file, &context)?.to_string())?;
        } else if config.detach {
            join.detach(&file, &context)?;
        } else {
            return Ok(status(&join.run(&file, &context)?));
        }
        Ok(ExitCode::SUCCESS)
    }
}
