//! The binary under audit.

use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use oblige_enclave::algorithms::Programs;
use oblige_server::audit::protocol;
use oblige_server::audit::protocol::{Hello, Tag};

use super::symbols::Symbols;

pub(crate) struct Target {
    pub path: PathBuf,
    pub hello: Hello,
    /// With the audit's own, if it is a full build.
    pub programs: Programs,
    /// `None` if it is no 64-bit ELF file.
    pub symbols: Option<Symbols>,
}

/// Why an audit cannot start.
#[derive(Debug, thiserror::Error)]
pub enum TargetError {
    #[error("cannot find this program's own executable: {0}")]
    NoOwnPath(io::Error),
    #[error("cannot run {path:?}: {source}; give the path of an oblige executable")]
    CannotRun { path: PathBuf, source: io::Error },
    #[error("{0:?} does not answer as a build of oblige does; give the path of one")]
    NotOblige(PathBuf),
    #[error(
        "{path:?} is oblige {release}, whose messages this audit does not speak; \
         audit it with a full build of that release"
    )]
    OtherRelease { path: PathBuf, release: String },
    #[error(
        "{path:?} does not have the same programs as this build (only one has {program:?}); \
         audit it with a full build of the same source"
    )]
    OtherPrograms { path: PathBuf, program: String },
}

impl Target {
    /// It must have the `programs` of this build.
    pub fn open(path: &Path, programs: &Programs) -> Result<Target, TargetError> {
        let cannot_run = |source| TargetError::CannotRun { path: path.to_owned(), source };
        // Absolute, so that a bare name is this folder's file and not one on the PATH.
        let path = std::fs::canonicalize(path).map_err(cannot_run)?;
        let output = command(&path).stdin(Stdio::null()).output().map_err(cannot_run)?;
        let Some(hello) = greeting(&output.stdout) else {
            return Err(TargetError::NotOblige(path));
        };
        let programs = if hello.has_paper { crate::audited(programs) } else { programs.clone() };
        let own = Hello::of_this_build(&programs, true);
        if (hello.protocol, &hello.release) != (own.protocol, &own.release) {
            return Err(TargetError::OtherRelease { path, release: hello.release });
        }
        let shared = |program| hello.programs.contains(program) && own.programs.contains(program);
        if let Some((name, version)) =
            hello.programs.iter().chain(&own.programs).find(|p| !shared(p))
        {
            return Err(TargetError::OtherPrograms { path, program: format!("{name} {version}") });
        }
        Ok(Target { symbols: Symbols::read(&path).ok(), path, hello, programs })
    }

    /// Starts its hidden entry.
    pub fn command(&self) -> Command {
        command(&self.path)
    }

    /// Whether its functions have names.
    pub fn is_named(&self) -> bool {
        self.symbols.as_ref().is_some_and(|symbols| !symbols.functions.is_empty())
    }
}

/// What the entry said first, given all that it wrote.
fn greeting(mut output: &[u8]) -> Option<Hello> {
    serde_json::from_slice(&crate::frames::expect(&mut output, Tag::Hello).ok()?).ok()
}

fn command(path: &Path) -> Command {
    let mut command = Command::new(path);
    command.arg(protocol::ARGUMENT);
    command
}
