//! What can go wrong in the server.

use std::fmt::Display;
use std::io;
use std::path::Path;

use oblige_protocol::job::Invalid;
use oblige_protocol::terms::Platform;
use oblige_protocol::text::printable;

#[derive(Debug, thiserror::Error)]
pub enum ServerError {
    #[error("{path}: {cause}")]
    File { path: String, cause: String },
    #[error("cannot {action}: {cause}")]
    System { action: String, cause: io::Error },
    #[error(transparent)]
    Job(#[from] oblige_protocol::Error),
    #[error(
        "this server cannot run the job, for its {:?}; is it of the same release, with the same \
         algorithms?",
        .0.key()
    )]
    Invalid(Box<Invalid>),
    #[error("the job needs {platform}, and this machine gave no evidence of it: {cause}")]
    NoEvidence { platform: Platform, cause: String },
    #[error(
        "parties cannot verify {0} evidence without its certificates; give them with --collateral FILE, \
         or start the server without a job and run `oblige provision`"
    )]
    NoCollateral(Platform),
    #[error("--operator is for a server that starts without a job")]
    OperatorWithJob,
    #[error("collateral comes with the job; give it to `oblige provision`")]
    CollateralWithoutJob,
    #[error("the collateral is over {0} bytes long")]
    LongCollateral(usize),
    #[error("it already runs the job {}, and takes no other; start a new server", hex::encode(.0))]
    OtherJob([u8; 32]),
    /// What a connection found, and told its party.
    #[error("{0}")]
    Failed(String),
    #[error(
        "the server may open {limit} files, and needs {needed} for this job's parties; its \
         operator must raise that limit (`ulimit -n`) and start it again"
    )]
    TooFewDescriptors { limit: u64, needed: u64 },
    #[error(
        "with its fixed sizes the job {0}; use a larger server, or lower any --pad-vertices, \
         --pad-edges, --pad-pairs or --most-traced"
    )]
    NoRoom(String),
    #[error("the job's deadline of {deadline} passed while waiting for {missing} to {step}")]
    Deadline { deadline: String, missing: String, step: &'static str },
}

impl ServerError {
    pub fn file(path: &Path, cause: impl Display) -> Self {
        Self::File { path: printable(&path.to_string_lossy()), cause: cause.to_string() }
    }
}

impl From<getrandom::Error> for ServerError {
    fn from(cause: getrandom::Error) -> Self {
        Self::Job(cause.into())
    }
}
