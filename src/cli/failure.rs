//! How a command ends, and the exit status that says so.

use std::fmt::Display;
use std::io;
use std::process::ExitCode;

use oblige_party::error::Error;
use oblige_tables::Wording;

use super::terminal;

/// Results were written, but a step ran out of iterations.
pub(crate) const NOT_CONVERGED: u8 = 3;
/// Results were written, but `--most-hits` or a bound of `funds` withheld a step.
pub(crate) const TOO_MANY_HITS: u8 = 4;

/// Why a command stopped. `?` makes one of any error.
pub(crate) enum Failure {
    /// Status 1.
    Failed(String),
    /// Status 1, with a message of several lines whose quotations are already escaped.
    Explained(String),
    /// The command line is wrong: status 2.
    Usage(String),
    /// The same, with a message of several lines.
    Incomplete(String),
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
        Error::Stdout(error).into()
    }

    pub(crate) fn message(&self) -> &str {
        match self {
            Failure::Failed(message)
            | Failure::Explained(message)
            | Failure::Usage(message)
            | Failure::Incomplete(message) => message,
            Failure::ClosedPipe => "",
        }
    }

    pub(super) fn exit(self) -> ExitCode {
        let (lines, status) = match &self {
            Failure::Failed(message) => (vec![&**message], 1),
            Failure::Explained(message) => (message.lines().collect(), 1),
            Failure::Usage(message) => (vec![&**message], 2),
            Failure::Incomplete(message) => (message.lines().collect(), 2),
            Failure::ClosedPipe => return ExitCode::SUCCESS,
        };
        terminal::error(lines.first().unwrap_or(&""));
        lines.iter().skip(1).for_each(|line| terminal::Terminal::default().note(line));
        ExitCode::from(status)
    }
}

impl<E: std::error::Error + 'static> From<E> for Failure {
    fn from(error: E) -> Failure {
        let any: &dyn std::error::Error = &error;
        if let Some(error) = any.downcast_ref::<Error>() {
            let message = error.worded(Wording::Flags);
            return match error {
                Error::Stdout(cause) if cause.kind() == io::ErrorKind::BrokenPipe => {
                    Failure::ClosedPipe
                }
                Error::Untrusted { .. } | Error::OtherJob { .. } => Failure::Explained(message),
                Error::Job(oblige_jobfile::Error::Missing(_)) => Failure::Incomplete(message),
                _ if error.is_usage() => Failure::Usage(message),
                _ => Failure::Failed(message),
            };
        }
        match any.downcast_ref() {
            Some(job) if oblige_jobfile::Error::is_usage(job) => Failure::usage(error),
            _ if any.is::<oblige_server::ServerError>() => Failure::Explained(error.to_string()),
            _ => Failure::failed(error),
        }
    }
}
