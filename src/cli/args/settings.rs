//! The options of every command that talks to a job's server, and the file that can hold them all.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueHint};
use oblige_enclave::algorithms::Programs;
use oblige_party::app::{Config, JobFile};
use oblige_party::context::Context;
use oblige_protocol::text::parse_duration;

use crate::cli::Failure;

#[derive(Args)]
pub(crate) struct Settings {
    /// The job file
    #[arg(value_hint = ValueHint::FilePath, required_unless_present = "config")]
    pub job: Option<PathBuf>,
    /// Your settings, as TOML whose keys are these flags, `job` and `edges`. A flag comes first
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    config: Option<PathBuf>,
    /// Your private key, from `oblige keygen`
    #[arg(long, value_name = "NAME.key", value_hint = ValueHint::FilePath)]
    key: Option<PathBuf>,
    /// The server, as HOST:PORT
    #[arg(long, value_name = "ADDR", value_parser = crate::cli::serve::address)]
    server: Option<String>,
    /// How long to keep trying a server that does not answer [default: 10m]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    wait: Option<Duration>,
    /// The folder in which to remember the job's server and your uploads [default: the key's]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    state: Option<PathBuf>,
}

impl Settings {
    /// The settings in the file, with the flags in their place. It keeps its own `job`.
    pub(crate) fn config(&self) -> Result<Config, Failure> {
        let mut config = self.config.as_ref().map(Config::open).transpose()?.unwrap_or_default();
        (config.key, config.server) =
            (self.key.clone().or(config.key), self.server.clone().or(config.server));
        (config.wait, config.state) =
            (self.wait.or(config.wait), self.state.clone().or(config.state));
        Ok(config)
    }
}

/// The job that is `given`, or else that of the settings.
pub(crate) fn open_job(
    given: Option<PathBuf>,
    config: &Config,
    programs: &Programs,
    context: &Context,
) -> Result<JobFile, Failure> {
    let missing = || Failure::usage("give the job file, or set `job` in the file of --config");
    Ok(JobFile::open(given.or(config.job.clone()).ok_or_else(missing)?, programs, context)?)
}
