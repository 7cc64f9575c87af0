//! `oblige verify`: checks saved evidence again.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueHint};
use oblige_enclave::agreement::Platform;
use oblige_enclave::programs::Programs;
use oblige_party::evidence::{Claims, Record, date};

use super::{Failure, print};

/// Check the evidence that `join --evidence` saved against a job, offline
///
/// Certificates and collateral are judged as of the time in the file, which is printed.
#[derive(Args)]
#[command(after_help = "Example:\n  oblige verify job.toml evidence.json")]
pub(super) struct Verify {
    /// The job file
    #[arg(value_hint = ValueHint::FilePath)]
    job: PathBuf,
    /// The saved evidence
    #[arg(value_hint = ValueHint::FilePath)]
    evidence: PathBuf,
}

impl Verify {
    pub(super) fn run(self, programs: &Programs) -> Result<ExitCode, Failure> {
        let agreement = super::job::load(&self.job, programs)?;
        let record = Record::load(&self.evidence)?;
        let time = date(record.time);
        let Claims { registers, machine, tcb, risks, .. } = record
            .verify(&agreement)
            .map_err(|refusal| Failure::Explained(format!("{refusal}\n  as of:    {time}")))?;

        let platform = agreement.policy.platform;
        let mut rows = vec![
            ("as of".to_owned(), format!("{time}, by the clock of the party that saved it")),
            ("fingerprint".into(), hex::encode(record.binding.job)),
            ("server key".into(), record.binding.server_key.to_string()),
            ("platform".into(), platform.to_string()),
        ];
        rows.extend(
            (platform != Platform::Simulated).then(|| ("machine".into(), machine.to_string())),
        );
        rows.extend(registers.iter().map(|(name, value)| (name.to_string(), value.to_string())));
        rows.extend(tcb.iter().map(|(part, version)| (format!("TCB {part}"), version.to_string())));
        rows.extend(risks.iter().map(|found| {
            ("allowed".into(), format!("{}: {} is {}", found.risk, found.field, found.found))
        }));
        let rows: String = rows
            .iter()
            .map(|(label, value)| format!("  {:16}{value}\n", format!("{label}:")))
            .collect();
        print(format!("The evidence is accepted for the job {:?}.\n{rows}", agreement.name))?;
        Ok(ExitCode::SUCCESS)
    }
}
