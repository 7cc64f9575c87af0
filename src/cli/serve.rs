//! `oblige serve`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::{Args, ValueHint};
use oblige_enclave::algorithms::Programs;
use oblige_jobfile::Agreement;
use oblige_party::app::JobFile;
use oblige_party::context::Context;
use oblige_party::error::Error;
use oblige_party::provenance::{Provenance, report_fields};
use oblige_protocol::text::parse_duration;
use oblige_server::ServerError;
use oblige_server::serve::{LastRun, ServerOptions, serve};
use oblige_tables::read::Origin;
use oblige_tables::write::{self, Staged};

use super::Failure;
use super::terminal::Terminal;

/// Be the server of one job, then exit
///
/// It exits with 0 once every party has confirmed that its results are saved, and with 1 if the job
/// cannot finish, as at its deadline. It first stays a while to tell the parties that have not heard.
/// It logs public values only. The server of a standing job stays until that expires.
#[derive(Args)]
#[command(after_help = "\
Examples:
  oblige serve job.toml --listen 0.0.0.0:7447
  oblige serve --listen 0.0.0.0:7447 --operator operator.pub
  oblige serve job.toml --listen 0.0.0.0:7447 --collateral vcek.der --collateral cert_chain.pem")]
pub(super) struct Serve {
    /// The job file; without one, the server waits for `oblige provision`
    #[arg(value_hint = ValueHint::FilePath)]
    job: Option<PathBuf>,
    /// Where parties connect, as HOST:PORT
    #[arg(long, value_name = "ADDR", value_parser = address)]
    listen: String,
    /// Certificates or collateral to pass on to the parties; repeat it for several
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, requires = "job")]
    collateral: Vec<PathBuf>,
    /// Take a job only from the holder of this key [default: from whoever comes first]
    #[arg(long, value_name = "NAME.pub", value_hint = ValueHint::FilePath, conflicts_with = "job")]
    operator: Option<PathBuf>,
    /// Use at most this many threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Write the last run's public sizes and times to this file, as JSON
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    report: Option<PathBuf>,
    /// How long to stay to tell parties that get no results why [default: 1h, or the job's
    /// deadline if that is shorter]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    linger: Option<Duration>,
    #[command(flatten)]
    terminal: Terminal,
}

impl Serve {
    pub(super) fn run(self, programs: &Programs) -> Result<ExitCode, Failure> {
        let Self {
            job,
            operator,
            listen,
            collateral,
            threads,
            report,
            linger,
            terminal: Terminal { quiet },
        } = self;
        // The server gives the one warning that concerns its operator.
        let file = job
            .as_ref()
            .map(|path| JobFile::open(path, programs, &Context::default()))
            .transpose()?;
        let entries = file.as_ref().map(JobFile::current).transpose()?.map(Agreement::entries);
        if let Some(path) = &report {
            let inputs = job.iter().chain(&operator).chain(&collateral).cloned().map(Origin::File);
            write::check_file(path, &Vec::from_iter(inputs)).map_err(Error::from)?;
        }
        serve(
            ServerOptions {
                job,
                entries,
                paper: Some(oblige_paper::start),
                linger,
                operator,
                listen,
                collateral,
                threads: threads.map(usize::from),
                quiet,
            },
            programs,
            |last| report.map_or(Ok(()), |path| write_report(&path, &last)),
        )?;
        Ok(ExitCode::SUCCESS)
    }
}

/// It holds public values alone.
fn write_report(path: &Path, last: &LastRun) -> Result<(), ServerError> {
    let provenance = Provenance::of_run(last.terms, &last.run, last.server);
    let json =
        format!("{:#}\n", serde_json::Value::from(report_fields(&last.report, Some(&provenance))));
    let staged = Staged::write(path, |file| file.write_all(json.as_bytes()));
    staged
        .and_then(|file| Staged::finish(vec![file]))
        .map_err(|error| ServerError::Failed(error.to_string()))
}

pub(super) fn address(text: &str) -> Result<String, &'static str> {
    oblige_party::app::check_address(text).map(|()| text.into())
}
