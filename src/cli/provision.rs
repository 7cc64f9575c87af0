//! `oblige provision`: the operator gives a waiting server its job.

mod self_test;
mod trial;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, UNIX_EPOCH};

use clap::{Args, ValueHint};
use oblige_attest::provision;
use oblige_attest::provision::{ExpectedEvents, Installed, Server, Source};
use oblige_enclave::algorithms::Programs;
use oblige_jobfile::Agreement;
use oblige_jobfile::parse::date;
use oblige_jobfile::policy::Policy;
use oblige_party::app::JobFile;
use oblige_party::key_files;
use oblige_protocol::text::{Hex, parse_duration};
use oblige_server::ServerError;
use oblige_server::evidence::{Evidence, MAX_COLLATERAL};
use oblige_server::files::read_at_most;
use oblige_server::keys::PrivateKey;
use oblige_tables::read::Origin;
use oblige_tables::write;

use super::terminal::Terminal;
use super::{Failure, print};

/// Give a job to a server that started without one, or renew its collateral
///
/// This is for the server's operator. It gets a report from the server, fetches the certificates
/// and collateral for that machine from AMD or Intel, checks them as a party will, and hands in
/// both. A server takes one job. Run the same command again to renew the collateral.
#[derive(Args)]
#[command(after_help = "\
Examples:
  oblige provision job.toml --server example.com:7447
  oblige provision job.toml --server example.com:7447 --self-test --events events.txt
  oblige provision job.toml --server example.com:7447 --print-addresses
  oblige provision job.toml --server example.com:7447 --collateral vcek.der chain.pem crl.der")]
pub(super) struct Provision {
    /// The job file
    #[arg(value_hint = ValueHint::FilePath)]
    job: PathBuf,
    /// The server, as HOST:PORT
    #[arg(long, value_name = "ADDR", value_parser = super::serve::address)]
    server: String,
    /// The operator's private key [default: operator.key beside the job, made if it is missing]
    #[arg(long, value_name = "NAME.key", value_hint = ValueHint::FilePath)]
    key: Option<PathBuf>,
    /// Take the collateral from these files, and fetch nothing
    #[arg(long, num_args = 1.., value_name = "FILE", value_hint = ValueHint::FilePath)]
    collateral: Vec<PathBuf>,
    /// Fetch from this cache of AMD's or Intel's service instead
    #[arg(long, value_name = "URL", value_parser = web_address, conflicts_with = "collateral")]
    cache: Option<String>,
    /// Print the addresses of the collateral, and hand in nothing
    #[arg(long, conflicts_with = "collateral")]
    print_addresses: bool,
    /// What `deploy/measure.py --events` printed; if a register of TDX differs, the error then
    /// names the event
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    events: Option<PathBuf>,
    /// In place of the job, run one of made-up data that asks the same of the machine, and write a
    /// report of every check. This uses the server up
    #[arg(long, conflicts_with = "print_addresses")]
    self_test: bool,
    /// Where the self-test's report goes [default: self-test.json]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, requires = "self_test")]
    report: Option<PathBuf>,
    /// How long to keep trying the server, and then AMD or Intel
    #[arg(long, value_name = "TIME", default_value = "10m", value_parser = parse_duration)]
    wait: Duration,
    #[command(flatten)]
    terminal: Terminal,
}

/// The files of `--collateral` and `--events`.
struct Given {
    collateral: Vec<Hex>,
    events: ExpectedEvents,
}

impl Provision {
    pub(super) fn run(self, programs: &Programs) -> Result<ExitCode, Failure> {
        let file = JobFile::open(&self.job, programs, &self.terminal.context())?;
        let (agreement, given) = (file.current()?, self.given()?);
        let notes = |line: &str| self.terminal.note(line);
        let server =
            Server { address: &self.server, key: self.key()?, wait: self.wait, notes: &notes };
        if self.self_test {
            let path = self.report.as_deref().unwrap_or("self-test.json".as_ref());
            let inputs = [self.job.clone(), self.key_file()].into_iter();
            let inputs = inputs.chain(self.events.clone()).chain(self.collateral.clone());
            write::check_file(path, &Vec::from_iter(inputs.map(Origin::File)))?;
            self.self_test(path, (&agreement.policy, programs), &server, &given)?;
            return Ok(ExitCode::SUCCESS);
        }
        let report = server.report(agreement.policy.platform).map_err(explained)?;
        if self.print_addresses {
            let addresses = provision::addresses(&report.evidence, self.cache.as_deref());
            print(
                addresses.map_err(explained)?.iter().map(|a| format!("{a}\n")).collect::<String>(),
            )?;
        } else if let Err(error) = self.hand_in(&server, agreement, &report.evidence, &given) {
            let differences = provision::differences(&agreement.policy, &report, &given.events);
            return Err(Failure::Explained(
                [vec![error.to_string()], differences].concat().join("\n"),
            ));
        }
        Ok(ExitCode::SUCCESS)
    }

    fn given(&self) -> Result<Given, Failure> {
        let collateral = self.collateral.iter().map(|path| read(path).map(Hex));
        let events = self.events.as_deref().map(|path| {
            let events = String::from_utf8_lossy(&read(path)?).parse();
            events.map_err(|cause: String| Failure::from(ServerError::file(path, cause)))
        });
        Ok(Given {
            collateral: collateral.collect::<Result<_, _>>()?,
            events: events.transpose()?.unwrap_or_default(),
        })
    }

    fn collateral(
        &self,
        evidence: &Evidence,
        policy: &Policy,
        server: &Server,
        given: &Given,
    ) -> Result<Vec<Hex>, provision::Error> {
        if !given.collateral.is_empty() {
            return provision::from_files(evidence.platform, given.collateral.clone());
        }
        let source = Source { cache: self.cache.as_deref(), wait: self.wait, notes: server.notes };
        provision::fetch(evidence, policy, &source)
    }

    fn hand_in(
        &self,
        server: &Server,
        agreement: &Agreement,
        evidence: &Evidence,
        given: &Given,
    ) -> Result<(), provision::Error> {
        let collateral = self.collateral(evidence, &agreement.policy, server, given)?;
        let now = now();
        let mut claims = provision::authenticate(agreement, evidence, &collateral, now)?;
        provision::appraise(agreement, &mut claims)?;
        let (address, name) = (&self.server, &agreement.name);
        self.terminal.note(match server.install(agreement.entries(), collateral)? {
            Installed::Started => {
                let fingerprint = hex::encode(agreement.fingerprint());
                format!("{address} runs the job {name:?}, fingerprint {fingerprint}")
            }
            Installed::Renewed => format!("{address} has renewed its collateral for {name:?}"),
        });
        match claims.expires {
            Some(end) if end < now + agreement.deadline.as_secs() => self.terminal.warn(format!(
                "the collateral expires at {}, when the job may still run; run this again before",
                date(end)
            )),
            Some(end) => self.terminal.note(format!("the collateral lasts until {}", date(end))),
            None => {}
        }
        Ok(())
    }

    fn key_file(&self) -> PathBuf {
        self.key.clone().unwrap_or_else(|| self.job.with_file_name("operator.key"))
    }

    fn key(&self) -> Result<PrivateKey, Failure> {
        let path = self.key_file();
        if self.key.is_none() && !path.exists() {
            key_files::create(&path.with_extension(""))?;
            self.terminal.note(format!("wrote {}: keep it, to renew collateral", path.display()));
        }
        Ok(key_files::read_private(&path)?)
    }
}

fn read(path: &Path) -> Result<Vec<u8>, Failure> {
    Ok(read_at_most(path, MAX_COLLATERAL).map_err(|cause| ServerError::file(path, cause))?)
}

fn now() -> u64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}

fn explained(error: provision::Error) -> Failure {
    Failure::Explained(error.to_string())
}

fn web_address(text: &str) -> Result<String, &'static str> {
    match text.split_once("://") {
        Some(("http" | "https", rest)) if !rest.is_empty() => Ok(text.into()),
        _ => Err("give an address such as https://cache.example.com:8081"),
    }
}
