//! `oblige job`: `init`, `show`, `renew`, `diff` and `export`.

mod attestation;
mod renew;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Args, Subcommand, ValueHint};
use oblige_enclave::algorithms::Programs;
use oblige_party::app::{Draft, JobFile};
use oblige_party::context::Context;
use oblige_protocol::job::Limits;
use oblige_protocol::text::parse_duration;

use self::attestation::Hardware;
use super::args::Agreed;
use super::terminal::Terminal;
use super::{Failure, print};

/// Write the job file that parties agree on, explain one, or make the next
#[derive(Args)]
pub(super) struct JobCommand {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    Init(Box<Init>),
    /// Print the page to sign: why a job runs, what is sent, who learns what, and its fingerprint
    #[command(after_help = "Example:\n  oblige job show job.toml")]
    Show {
        /// The job file
        #[arg(value_hint = ValueHint::FilePath)]
        job: PathBuf,
        /// Print every rule and risk
        #[arg(long)]
        full: bool,
    },
    Renew(Box<renew::Renew>),
    /// Say what changed between two jobs in who learns what, in plain words
    #[command(after_help = "Example:\n  oblige job diff march.toml april.toml")]
    Diff {
        /// The job that was approved
        #[arg(value_hint = ValueHint::FilePath)]
        old: PathBuf,
        /// The job to approve
        #[arg(value_hint = ValueHint::FilePath)]
        new: PathBuf,
    },
    /// Print a job as the list of keys and values that `oblige-server` reads in place of its file
    #[command(after_help = "Example:\n  oblige job export job.toml > job.json")]
    Export {
        /// The job file
        #[arg(value_hint = ValueHint::FilePath)]
        job: PathBuf,
    },
}

/// Print a new job file, with a random ID
#[derive(Args)]
#[command(after_help = "\
A job needs --name, --party and --platform, and --iterations if an algorithm repeats. Its rules are
safe unless you change them: `--results own`, `--edges confirmed`, and for each step its algorithm's
default release, with a cap on hits and a guard on sources. `--results all --release values` gives
every party all values.

Examples:
  oblige job init pagerank,wcc --name 'Trial' --iterations 20 --platform simulated \\
      --party north.pub --party south.pub > job.toml
  oblige job init funds --name 'Scams' --runs 500 --expires 90d --platform simulated \\
      --purpose 'Freezing the proceeds of reported scams' --party north.pub south.pub > job.toml
  oblige job init ppr --name 'Fraud, March' --iterations auto --platform sev-snp \\
      --measurement $(cat measurement.txt) --processor turin --min-tcb snp=4,microcode=81 \\
      --allow smt --party north.pub --party south.pub > job.toml")]
struct Init {
    /// A comma list of algorithms; `oblige run --help` describes them
    algorithms: String,
    /// What people call the job
    #[arg(long, value_name = "TEXT")]
    name: Option<String>,
    /// A party's public key, whose file names the party; give one for each
    #[arg(long, num_args = 1.., value_name = "NAME.pub", value_hint = ValueHint::FilePath)]
    party: Vec<PathBuf>,
    /// How long the server waits for the parties, and then keeps results
    #[arg(long, value_name = "TIME", default_value = "24h", value_parser = parse_duration)]
    deadline: Duration,
    /// The most vertices that all parties may bring
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.vertices)]
    max_vertices: u64,
    /// The most slots, edges and padding, that all parties may bring
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.slots)]
    max_slots: u64,
    /// The memory that the server has for the job, such as 16GiB; the limits that you do not give
    /// are then the largest that fit
    #[arg(long, value_name = "SIZE")]
    server_memory: Option<String>,
    #[command(flatten)]
    agreed: Agreed,
    #[command(flatten)]
    hardware: Hardware,
}

impl JobCommand {
    pub(super) fn run(self, programs: &Programs) -> Result<ExitCode, Failure> {
        let context = Terminal::default().context();
        print(match self.action {
            Action::Init(init) => {
                let computation = init.agreed.computation(&init.algorithms);
                init.draft().complete(computation, programs, &context)?.to_toml()
            }
            Action::Show { job, full: false } => JobFile::open(job, programs, &context)?.summary(),
            Action::Show { job, .. } => JobFile::open(job, programs, &context)?.full_summary(),
            Action::Renew(renew) => renew.run(programs)?,
            Action::Export { job } => {
                let entries = JobFile::open(job, programs, &context)?.current()?.entries();
                serde_json::to_string(&entries)? + "\n"
            }
            Action::Diff { old, new } => {
                let old = JobFile::open(old, programs, &Context::default())?;
                JobFile::open(new, programs, &context)?.changes_since(&old)
            }
        })?;
        Ok(ExitCode::SUCCESS)
    }
}

impl Init {
    fn draft(self) -> Draft {
        let Hardware { platform, measurement, processor, min_tcb, mitigations, allow, machine } =
            self.hardware;
        let mut draft =
            Draft::new(self.name.unwrap_or_default(), platform.unwrap_or_default(), self.party);
        (draft.deadline, draft.server_memory) = (self.deadline, self.server_memory);
        (draft.max_vertices, draft.max_slots) = (self.max_vertices, self.max_slots);
        (draft.measurement, draft.min_tcb) = (measurement, min_tcb);
        (draft.processor, draft.mitigations) = (processor, mitigations);
        (draft.allow, draft.machine) = (allow, machine);
        draft
    }
}
