//! `oblige audit`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueHint};
use oblige_audit::Audit;
use oblige_audit::report::{Check, Report, Unreached};
use oblige_enclave::algorithms::Programs;
use oblige_oblivious::Machine;

use super::terminal::Terminal;
use super::{Failure, print};

/// Nothing failed, but a check could not run.
const SKIPPED: u8 = 3;

/// Check that a binary's machine code is oblivious
///
/// Three checks drive the real enclave. `trace` compares the instructions and addresses of runs on
/// different secrets. `taint` has Valgrind look for any branch or address that depends on a secret.
/// `view` tests what one party is sent. Each must also catch leaks that were planted for it.
#[derive(Args)]
#[command(after_help = "\
Examples:
  oblige audit
  oblige audit --thorough --binary oblige-server --json > audit.json

Exit status: 0 all passed; 1 a check failed; 2 wrong usage; 3 a check could not run.")]
pub(super) struct AuditCommand {
    /// Run and audit this build of oblige, such as a server-only one [default: this program]
    #[arg(long, value_name = "PATH", value_hint = ValueHint::ExecutablePath)]
    pub(super) binary: Option<PathBuf>,
    /// Audit every back end, and every program and option at several sizes
    #[arg(long)]
    thorough: bool,
    /// Trace and taint one algorithm alone, which is quicker while you write it
    #[arg(long, value_name = "ALGORITHM")]
    only: Option<String>,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

impl AuditCommand {
    pub(super) fn run(self, programs: &Programs) -> Result<ExitCode, Failure> {
        let best = Machine::detect(None)
            .map_err(|error| oblige_jobfile::Error::from(oblige_protocol::Error::from(error)))?
            .simd;
        let names = Vec::from_iter(programs.signatures().iter().map(|program| program.name));
        if let Some(only) = self.only.as_deref().filter(|only| !names.contains(only)) {
            let names = names.join(", ");
            return Err(Failure::usage(format!("--only {only:?}: give one of {names}")));
        }
        let audit = Audit::new(self.binary.as_deref(), programs, best, self.thorough)?;
        let audit = audit.only(self.only.clone());
        let terminal = Terminal::default();
        let report =
            audit.run(&|done, all| terminal.step(format!("Auditing: {done} of {all} done")));
        let text = match self.json {
            true => serde_json::to_string_pretty(&report)? + "\n",
            false => self.text(&report),
        };
        // The verdict stands even if nobody reads to the end.
        if let Err(failure @ Failure::Failed(_)) = print(text) {
            return Err(failure);
        }
        Ok(if report.checks.iter().any(Check::failed) {
            ExitCode::FAILURE
        } else if report.checks.iter().any(|check| check.skipped) {
            ExitCode::from(SKIPPED)
        } else {
            ExitCode::SUCCESS
        })
    }

    fn text(&self, report: &Report) -> String {
        let (controls, checks): (Vec<&Check>, _) = report.checks.iter().partition(|c| c.control);
        let mut lines = vec!["Checks".to_owned()];
        lines.extend(checks.iter().flat_map(|check| describe(check)));
        lines.extend([String::new(), "Planted leaks".to_owned()]);
        lines.extend(controls.iter().flat_map(|check| describe(check)));
        lines.push(String::new());
        lines.extend(report.unreached.iter().flat_map(|unreached| self.coverage(unreached)));
        lines.extend(report.notes.iter().cloned());
        let count = |is: fn(&Check) -> bool| report.checks.iter().filter(|check| is(check)).count();
        let (passed, skipped) = (count(|check| check.passed), count(|check| check.skipped));
        lines.push(format!(
            "\n{passed} passed, {} failed, {skipped} skipped\n",
            count(Check::failed)
        ));
        lines.join("\n")
    }

    fn coverage(&self, unreached: &[Unreached]) -> Vec<String> {
        let count: usize = unreached.iter().map(|function| function.unreached_copies).sum();
        if count == 0 {
            return vec!["The traces reached every function of the enclave.".to_owned()];
        } else if !self.thorough {
            return vec![format!(
                "No trace reached {count} of the enclave's functions, those of other back ends \
                 among them. --json lists them, and --thorough reaches more."
            )];
        }
        let line = |Unreached { function, unreached_copies, copies }: &Unreached| match copies {
            1 => format!("  {}", plain(function)),
            _ => format!("  {} ({unreached_copies} of {copies} copies)", plain(function)),
        };
        let heading = "Functions of the enclave that no trace reached".to_owned();
        [heading].into_iter().chain(unreached.iter().map(line)).chain([String::new()]).collect()
    }
}

/// One line, and the evidence below it if something is wrong.
fn describe(check: &Check) -> Vec<String> {
    let status = match (check.passed, check.skipped) {
        (true, _) => "ok",
        (false, true) => "SKIPPED",
        (false, false) => "FAILED",
    };
    let Check { engine, simd, .. } = check;
    let place = if check.control { format!("{simd:6}") } else { format!("{engine:6} {simd:6}") };
    let mut detail = check.detail.lines().map(plain);
    let summary = detail.next().unwrap_or_default();
    let first = format!("  {status:7} {:5} {place}  {summary}", check.check.name());
    let evidence = detail.filter(|_| !check.passed).map(|line| format!("            {line}"));
    [first].into_iter().chain(evidence).collect()
}

/// Names and errors come from another binary, and must not steer the terminal.
fn plain(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}
