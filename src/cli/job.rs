//! `oblige job init` and `oblige job show`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Subcommand, ValueHint};
use oblige_enclave::agreement::{Platform, Risk, parse_duration};
use oblige_enclave::algorithms::Programs;
use oblige_enclave::job::Limits;
use oblige_enclave::text::Hex;
use oblige_party::app::{Draft, JobFile};

use super::args::Agreed;
use super::terminal::Terminal;
use super::{Failure, print};

/// Write the job file that parties agree on, or explain one
#[derive(Args)]
pub(super) struct JobCommand {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    Init(Box<Init>),
    /// Print a job's fingerprint, and who learns what, in plain words
    #[command(after_help = "Example:\n  oblige job show job.toml")]
    Show {
        /// The job file
        #[arg(value_hint = ValueHint::FilePath)]
        job: PathBuf,
    },
}

/// Print a new job file, with a random ID
#[derive(Args)]
#[command(after_help = "\
--iterations is required. Unless it is given, --om is 1MiB if simulated, and otherwise none.

Examples:
  oblige job init pagerank,wcc --name 'Trial' --iterations 20 --platform simulated \\
      --party north.pub --party south.pub > job.toml
  oblige job init ppr --name 'Fraud, March' --iterations auto --platform sev-snp \\
      --measurement $(cat measurement.txt) --min-tcb snp=24 --allow smt \\
      --party north.pub --party south.pub > job.toml")]
struct Init {
    /// A comma list of algorithms; `oblige run --help` describes them
    algorithms: String,
    /// What people call the job
    #[arg(long, value_name = "TEXT")]
    name: String,
    /// A party's public key, whose file names the party; give one for each
    #[arg(long, required = true, num_args = 1.., value_name = "NAME.pub", value_hint = ValueHint::FilePath)]
    party: Vec<PathBuf>,
    /// How long the server waits for the parties
    #[arg(long, value_name = "TIME", default_value = "24h", value_parser = parse_duration)]
    deadline: Duration,
    /// The most vertices that all parties may bring
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.vertices)]
    max_vertices: u64,
    /// The most slots, edges and padding, that all parties may bring
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.slots)]
    max_slots: u64,
    #[command(flatten)]
    agreed: Agreed,
    #[command(flatten)]
    hardware: Hardware,
}

#[derive(Args)]
#[command(next_help_heading = "Attestation")]
struct Hardware {
    /// The server's hardware; `simulated` works anywhere, and protects nothing from the host
    #[arg(long, value_parser = PossibleValuesParser::new(["simulated", "sev-snp", "tdx", "sgx"]).try_map(|word| word.parse::<Platform>()))]
    platform: Platform,
    /// The server's expected measurement; `tdx` needs one each for mrtd, rtmr0, rtmr1 and rtmr2
    #[arg(long, value_name = "[REGISTER=]HEX")]
    measurement: Vec<String>,
    /// The oldest firmware to accept: bootloader, tee, snp, microcode or fmc on AMD; evaluation on
    /// Intel
    #[arg(long, value_name = "PART=N", value_delimiter = ',')]
    min_tcb: Vec<String>,
    /// A weakness to accept in the machine: smt; on AMD, visible-ciphertext; on Intel,
    /// dynamic-platform, cached-keys, sw-hardening-needed, configuration-needed or out-of-date
    #[arg(long, value_name = "RISK", value_delimiter = ',')]
    allow: Vec<Risk>,
    /// Accept only these machines, by the ID that `oblige verify` prints
    #[arg(long, value_name = "HEX", value_delimiter = ',')]
    machine: Vec<Hex>,
}

impl JobCommand {
    pub(super) fn run(self, programs: &Programs) -> Result<ExitCode, Failure> {
        let context = Terminal::default().context();
        print(match self.action {
            Action::Init(init) => {
                let job = init.agreed.job(&init.algorithms, programs)?;
                if !init.agreed.has("iterations") && repeats(&job)? {
                    return Err(Failure::usage(
                        "--iterations is required: give a number, or `auto` to stop at convergence, which the host then sees",
                    ));
                }
                let om = init.agreed.has("om").then_some(job.om);
                init.draft(om).finish(&job, &context)?.to_toml()
            }
            Action::Show { job } => JobFile::open(job, programs, &context)?.summary(),
        })?;
        Ok(ExitCode::SUCCESS)
    }
}

impl Init {
    fn draft(self, om: Option<crate::Om>) -> Draft {
        let Hardware { platform, measurement, min_tcb, allow, machine } = self.hardware;
        let mut draft = Draft::new(self.name, platform.to_string(), self.party);
        (draft.deadline, draft.om) = (self.deadline, om);
        (draft.max_vertices, draft.max_slots) = (self.max_vertices, self.max_slots);
        (draft.measurement, draft.min_tcb) = (measurement, min_tcb);
        draft.allow = allow.iter().map(Risk::to_string).collect();
        draft.machine = machine.iter().map(Hex::to_string).collect();
        draft
    }
}

/// Whether any step has iterations.
fn repeats(job: &crate::Job) -> Result<bool, crate::Error> {
    Ok(oblige_enclave::job::Job::try_from(job)?
        .steps
        .iter()
        .any(|step| step.iterations().is_some()))
}
