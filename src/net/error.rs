//! What can go wrong in a deployment.

use std::fmt::Display;
use std::io;
use std::path::Path;

use super::attest::Platform;
use super::bytes::printable;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("{path}: {cause}")]
    File { path: String, cause: String },
    #[error("cannot {action}: {cause}")]
    System { action: String, cause: io::Error },
    #[error("the system gave no random numbers: {0}")]
    Random(getrandom::Error),
    #[error(transparent)]
    Job(#[from] crate::Error),

    #[error("the job needs {platform}, and this machine gave no evidence of it: {cause}")]
    NoEvidence { platform: Platform, cause: String },
    #[error(
        "parties cannot verify {0} evidence without its certificates; give them with --collateral FILE"
    )]
    NoCollateral(Platform),
    #[error("the job's deadline of {deadline} passed while waiting for {missing} to {step}")]
    Deadline { deadline: String, missing: String, step: &'static str },

    #[cfg(feature = "cli")]
    #[error(transparent)]
    Unwritable(#[from] crate::table::FileError),
    #[cfg(feature = "cli")]
    #[error("{0}, with --state DIR, in which to remember the job's server")]
    CannotRemember(crate::table::FileError),
    #[cfg(feature = "cli")]
    #[error("the server's evidence is refused\n{0}")]
    Untrusted(Box<super::attest::Refusal>),
    #[cfg(feature = "cli")]
    #[error(
        "the server runs another job, so nothing was sent; compare the files with `oblige job show`\n  \
         your fingerprint: {ours}\n  the server's:     {theirs}"
    )]
    OtherJob { ours: String, theirs: String },
    #[cfg(feature = "cli")]
    #[error(
        "the server does not know this key, so it runs another job and nothing was sent; \
         compare the files with `oblige job show`, and check --server"
    )]
    Stranger,
    #[cfg(feature = "cli")]
    #[error(
        "this is not the server that was trusted with this job before, so it was sent nothing. \
         Every run discloses anew: if the parties have agreed to run the job again, join with --restart"
    )]
    NewServer,
    #[cfg(feature = "cli")]
    #[error("another process has joined with this key and takes over; this one stops")]
    Replaced,
    #[cfg(feature = "cli")]
    #[error(
        "this party joined before with another input, and the server takes no second one; \
         join with the same files and options, or have the job started again"
    )]
    ChangedInput,
    #[cfg(feature = "cli")]
    #[error("the server cannot go on: {0}")]
    Stopped(String),
    #[cfg(feature = "cli")]
    #[error(
        "{server} does not speak this version of oblige's protocol ({cause}); check --server, and that both run the same release"
    )]
    Protocol { server: String, cause: String },
    #[cfg(feature = "cli")]
    #[error("no answer from {server} for {wait} ({cause}); check --server, or raise --wait")]
    Unreachable { server: String, wait: String, cause: io::Error },
}

impl Error {
    pub fn file(path: &Path, cause: impl Display) -> Self {
        Self::File { path: printable(&path.to_string_lossy()), cause: cause.to_string() }
    }
}

impl From<getrandom::Error> for Error {
    fn from(cause: getrandom::Error) -> Self {
        Self::Random(cause)
    }
}
