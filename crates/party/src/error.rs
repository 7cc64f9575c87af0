//! What can go wrong when a party takes part in a job.

use std::fmt::Display;
use std::io;
use std::path::Path;

use oblige_enclave::text::printable;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{path}: {cause}")]
    File { path: String, cause: String },
    #[error("the system gave no random numbers: {0}")]
    Random(getrandom::Error),
    #[error(transparent)]
    Job(#[from] oblige_enclave::Error),
    #[error(transparent)]
    Unwritable(#[from] crate::table::FileError),
    #[error("{0}, with --state DIR, in which to remember the job's server")]
    CannotRemember(crate::table::FileError),
    #[error("the server's evidence is refused\n{0}")]
    Untrusted(Box<crate::evidence::Refusal>),
    #[error(
        "the server runs another job, so nothing was sent; compare the files with `oblige job show`\n  \
         your fingerprint: {ours}\n  the server's:     {theirs}"
    )]
    OtherJob { ours: String, theirs: String },
    #[error(
        "the server does not know this key, so it runs another job and nothing was sent; \
         compare the files with `oblige job show`, and check --server"
    )]
    Stranger,
    #[error(
        "this is not the server that was trusted with this job before, so it was sent nothing. \
         Every run discloses anew: if the parties have agreed to run the job again, join with --restart"
    )]
    NewServer,
    #[error("another process has joined with this key and takes over; this one stops")]
    Replaced,
    #[error(
        "this party joined before with another input, and the server takes no second one; \
         join with the same files and options, or have the job started again"
    )]
    ChangedInput,
    #[error("the server cannot go on: {0}")]
    Stopped(String),
    #[error(
        "{server} does not speak this version of oblige's protocol ({cause}); check --server, and that both run the same release"
    )]
    Protocol { server: String, cause: String },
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
