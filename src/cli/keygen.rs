//! `oblige keygen`: a party's key.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueHint};
use oblige_enclave::agreement::check_party_name;
use oblige_party::key_files;

use super::Failure;
use super::terminal::Terminal;

/// Make a party's key: NAME.key, which it keeps, and NAME.pub, which goes into jobs
///
/// NAME becomes the party's name. No file is ever replaced.
#[derive(Args)]
#[command(after_help = "Example:\n  oblige keygen north")]
pub(super) struct Keygen {
    /// The party's name, with a folder before it if you wish
    #[arg(value_hint = ValueHint::AnyPath)]
    name: PathBuf,
    #[command(flatten)]
    terminal: Terminal,
}

impl Keygen {
    pub(super) fn run(self) -> Result<ExitCode, Failure> {
        let typed = self.name.to_string_lossy();
        check_party_name(typed.rsplit('/').next().unwrap_or_default()).map_err(Failure::usage)?;
        let (key, [private, public]) = key_files::create(&self.name)?;
        self.terminal.note(format!("wrote {}: keep it to yourself", private.display()));
        self.terminal
            .note(format!("wrote {}: give it to whoever writes the job", public.display()));
        self.terminal.note(format!("the job must list your key as {key}"));
        Ok(ExitCode::SUCCESS)
    }
}
