//! How a command ends, and the exit status that says so.

use std::fmt::Display;
use std::io;
use std::process::ExitCode;

use super::terminal;

/// Results were written, but `--iterations auto` reached its limit.
pub(crate) const NOT_CONVERGED: u8 = 3;

/// Why a command stopped. `?` makes one of any error.
pub(crate) enum Failure {
    /// Status 1.
    Failed(String),
    /// Status 1, with a message of several lines whose quotations are already escaped.
    Explained(String),
    /// The command line is wrong: status 2.
    Usage(String),
    /// Whoever reads the output has had enough, which is no fault.
    ClosedPipe,
}

impl Failure {
    pub(crate) fn failed(message: impl Display) -> Failure {
        Failure::Failed(message.to_string())
    }

    pub(crate) fn usage(message: impl Display) -> Failure {
        Failure::Usage(message.to_string())
    }

    /// For an error in writing to standard output.
    pub(crate) fn of_stdout(error: io::Error) -> Failure {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
            _ => Failure::failed(format!("standard output cannot be written: {error}")),
        }
    }

    pub(super) fn exit(self) -> ExitCode {
        let (message, status) = match self {
            Failure::Failed(message) => (message, 1),
            Failure::Explained(message) => {
                let mut lines = message.lines();
                terminal::error(lines.next().unwrap_or_default());
                lines.for_each(|line| terminal::Terminal::default().note(line));
                return ExitCode::FAILURE;
            }
            Failure::Usage(message) => (message, 2),
            Failure::ClosedPipe => return ExitCode::SUCCESS,
        };
        terminal::error(&message);
        ExitCode::from(status)
    }
}

impl<E: std::error::Error + 'static> From<E> for Failure {
    fn from(error: E) -> Failure {
        match (&error as &dyn std::error::Error).downcast_ref() {
            Some(oblige_enclave::Error::InvalidOption { .. }) => Failure::usage(error),
            _ if (&error as &dyn std::error::Error).is::<oblige_server::Error>()
                || (&error as &dyn std::error::Error).is::<oblige_party::error::Error>() =>
            {
                Failure::Explained(error.to_string())
            }
            _ => Failure::failed(error),
        }
    }
}
