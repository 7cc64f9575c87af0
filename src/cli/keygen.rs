//! `oblige keygen`: a party's key.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueHint};
use oblige_party::app::{NewKey, generate_key};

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
        let NewKey { private_file: private, public_file: public, public_key: key, .. } =
            generate_key(&self.name)?;
        self.terminal.note(format!("wrote {}: keep it to yourself", private.display()));
        self.terminal
            .note(format!("wrote {}: give it to whoever writes the job", public.display()));
        self.terminal.note(format!("the job must list your key as {key}"));
        Ok(ExitCode::SUCCESS)
    }
}
