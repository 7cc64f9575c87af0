//! `oblige job renew`.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueHint};
use oblige_enclave::algorithms::Programs;
use oblige_party::app::{JobFile, Renewal};
use oblige_party::context::Context;
use oblige_protocol::text::parse_duration;

use super::attestation::Hardware;
use crate::cli::Failure;
use crate::cli::args::Agreed;
use crate::cli::terminal::Terminal;

/// Print the next job: an old one with a new ID, and with the changes that you give
///
/// What you do not give stays as it was, whatever default is shown below. --processor, --allow and
/// --machine give the whole new list. What changed is shown on standard error.
#[derive(Args)]
#[command(after_help = "\
Examples:
  oblige job renew march.toml --name 'Fraud, April' > april.toml
  oblige job renew march.toml --party east.pub --without west --iterations 30 > april.toml")]
pub(super) struct Renew {
    /// The last job's file
    #[arg(value_hint = ValueHint::FilePath)]
    old: PathBuf,
    /// What people call the job
    #[arg(long, value_name = "TEXT")]
    name: Option<String>,
    /// A comma list of algorithms; the steps of those that the job has stay as they are
    #[arg(long, value_name = "LIST")]
    algorithms: Option<String>,
    /// The public key of a party that joins, or that has a new key
    #[arg(long, num_args = 1.., value_name = "NAME.pub", value_hint = ValueHint::FilePath)]
    party: Vec<PathBuf>,
    /// A party that leaves
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    without: Vec<String>,
    /// How long the server waits for the parties
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    deadline: Option<Duration>,
    /// The most vertices that all parties may bring
    #[arg(long, value_name = "N")]
    max_vertices: Option<u64>,
    /// The most slots, edges and padding, that all parties may bring
    #[arg(long, value_name = "N")]
    max_slots: Option<u64>,
    /// The memory that the server has for the job, such as 16GiB; the limits that you do not give
    /// are then the largest that fit
    #[arg(long, value_name = "SIZE")]
    server_memory: Option<String>,
    /// Turn off one of the job's switches, such as `undirected`
    #[arg(long, value_name = "SWITCH", value_delimiter = ',')]
    off: Vec<String>,
    #[command(flatten)]
    agreed: Agreed,
    #[command(flatten)]
    hardware: Hardware,
}

impl Renew {
    pub(super) fn run(self, programs: &Programs) -> Result<String, Failure> {
        // The warnings about the old job may not hold for the new one.
        let old = JobFile::open(self.old, programs, &Context::default())?;
        let Hardware { platform, measurement, processor, min_tcb, mitigations, allow, machine } =
            self.hardware;
        let mut renewal = Renewal::default();
        (renewal.name, renewal.algorithms) = (self.name, self.algorithms);
        (renewal.party, renewal.without) = (self.party, self.without);
        (renewal.max_vertices, renewal.max_slots) = (self.max_vertices, self.max_slots);
        renewal.server_memory = self.server_memory;
        (renewal.deadline, renewal.platform) = (self.deadline, platform);
        (renewal.measurement, renewal.processor) = (measurement, processor);
        (renewal.min_tcb, renewal.mitigations) = (min_tcb, mitigations);
        (renewal.allow, renewal.machine) = (allow, machine);
        renewal.set.extend(self.agreed.given().map(|(key, value)| (key.into(), value.into())));
        renewal.set.extend(self.off.into_iter().map(|key| (key, "false".into())));

        let terminal = Terminal::default();
        let new = renewal.finish(&old, programs, &terminal.context())?;
        new.changes_since(&old).lines().for_each(|line| terminal.note(line));
        Ok(new.to_toml())
    }
}
