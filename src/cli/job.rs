//! `oblige job init` and `oblige job show`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Subcommand, ValueHint};
use oblige_enclave::agreement::{Agreement, Member, Platform, Policy, Risk, parse_duration};
use oblige_enclave::job::{Engine, Limits, Om};
use oblige_enclave::programs::Programs;
use oblige_enclave::text::Hex;
use oblige_party::key_files;
use oblige_server::evidence::SIMULATED_WARNING;

use super::args::Agreed;
use super::terminal::Terminal;
use super::{Failure, print};

/// Write the job file that parties agree on, or explain one
#[derive(Args)]
pub(super) struct Job {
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
#[command(
    mut_arg("iterations", |option| option.required(true).help(
        "A fixed number of iterations, or `auto` to stop at convergence, which the host then sees"
    )),
    mut_arg("om", |option| option.help(
        "Oblivious memory for each core, from 4KiB up; `none` means `--engine route` [default: \
         1MiB if simulated, else none]"
    )),
    after_help = "\
Examples:
  oblige job init pagerank,wcc --name 'Trial' --iterations 20 --platform simulated \\
      --party north.pub --party south.pub > job.toml
  oblige job init ppr --name 'Fraud, March' --iterations auto --platform sev-snp \\
      --measurement $(cat measurement.txt) --min-tcb snp=24 --allow smt \\
      --party north.pub --party south.pub > job.toml"
)]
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

impl Job {
    pub(super) fn run(self, programs: &Programs) -> Result<ExitCode, Failure> {
        match self.action {
            Action::Init(init) => {
                let agreement = init.agreement(programs)?;
                warn_if_simulated(&agreement);
                print(oblige_party::job_file::Toml(&agreement).to_string())?;
            }
            Action::Show { job } => print(oblige_party::consent::summary(&load(&job, programs)?))?,
        }
        Ok(ExitCode::SUCCESS)
    }
}

impl Init {
    fn agreement(self, programs: &Programs) -> Result<Agreement, Failure> {
        let policy = self.hardware.policy()?;
        let mut job = self.agreed.job(&self.algorithms, programs)?;
        let is_simulated = policy.platform == Platform::Simulated;
        if self.agreed.om.is_none()
            && !is_simulated
            && matches!(job.engine, Engine::Grid | Engine::Stream)
        {
            return Err(Failure::usage(format!(
                "--engine {} needs an OM, which real hardware lacks; to assume one, give --om a size",
                job.engine
            )));
        }
        job.om = self.agreed.om.unwrap_or(if is_simulated { Om::Bytes(1 << 20) } else { Om::None });
        (job.limits.vertices, job.limits.slots) = (self.max_vertices, self.max_slots);
        job.check()?;
        let member = |path: &PathBuf| {
            let file = path.file_name().unwrap_or_default().to_string_lossy();
            let name = file.strip_suffix(".pub").unwrap_or(&file).into();
            key_files::read_public(path).map(|key| Member { name, key })
        };
        let parties = self.party.iter().map(member).collect::<Result<_, _>>()?;
        Agreement { name: self.name, deadline: self.deadline, job, policy, parties }
            .checked()
            .map_err(Failure::usage)
    }
}

impl Hardware {
    fn policy(self) -> Result<Policy, Failure> {
        let first = self.platform.registers().0.first().unwrap_or(&"launch");
        Ok(Policy {
            platform: self.platform,
            measurement: pairs("--measurement", &self.measurement, Some(first))?,
            min_tcb: pairs("--min-tcb", &self.min_tcb, None)?,
            allow: self.allow.into_iter().collect(),
            machines: self.machine.into_iter().collect(),
        })
    }
}

/// Reads `NAME=VALUE`s. A bare value is for `bare`.
fn pairs<T>(
    option: &str,
    texts: &[String],
    bare: Option<&str>,
) -> Result<BTreeMap<String, T>, Failure>
where
    T: std::str::FromStr<Err: std::fmt::Display>,
{
    let mut pairs = BTreeMap::new();
    for text in texts {
        let wrong =
            |cause: &dyn std::fmt::Display| Failure::usage(format!("{option} {text}: {cause}"));
        let pair = text.split_once('=').or(bare.map(|name| (name, &**text)));
        let (name, value) = pair.ok_or_else(|| wrong(&"expected PART=N"))?;
        if pairs.insert(name.to_lowercase(), value.parse().map_err(|e| wrong(&e))?).is_some() {
            return Err(wrong(&format!("{name} is given twice")));
        }
    }
    Ok(pairs)
}

/// Reads a job file, and warns if the job protects nothing.
pub(super) fn load(path: &Path, programs: &Programs) -> Result<Agreement, Failure> {
    Ok(oblige_server::files::load_job(path, programs).inspect(warn_if_simulated)?)
}

fn warn_if_simulated(agreement: &Agreement) {
    if agreement.policy.platform == Platform::Simulated {
        Terminal::default().warn(SIMULATED_WARNING);
    }
}
