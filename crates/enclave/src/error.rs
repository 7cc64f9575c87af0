//! Why a job could not run. No error depends on a secret of another party.

use oblige_oblivious::UnknownSimd;

use crate::job::{self, MAX_ID_BYTES};
/// Why a job could not run.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option has a value that it cannot take, alone or with the others.
    #[error("{option}: {problem}")]
    #[non_exhaustive]
    InvalidOption {
        /// The option, as the command line spells it.
        option: &'static str,
        /// What is wrong, and what to do.
        problem: String,
    },
    /// The job is larger than its limits, or than the machine's memory.
    #[error("the job is too large: {0}")]
    TooLarge(String),
    /// The parties are too few or too many, or two have one name.
    #[error("{0}")]
    Parties(String),
    /// A message breaks the protocol.
    #[error("a message breaks the protocol: {0}; do both sides run the same release?")]
    Protocol(String),
    /// The operating system refused something that every job needs.
    #[error("the operating system refused {0}")]
    System(String),
    /// An algorithm does not keep to its declaration.
    #[error("{0}; its author must mend it")]
    Algorithm(String),
    /// The upload of the party with this name is not as oblige makes them.
    #[error(
        "the upload of {0:?} is not well formed, so the job cannot run; that party must join with an unchanged oblige of this release"
    )]
    BadUpload(String),
    /// The caller stopped the job.
    #[error("the job was cancelled")]
    Cancelled,
    /// A party's graph is not valid for this job.
    #[error(transparent)]
    Graph(#[from] GraphError),
}

impl Error {
    pub(crate) fn option(option: &'static str, problem: impl Into<String>) -> Self {
        Self::InvalidOption { option, problem: problem.into() }
    }

    /// For an option that is known by its key. The released field is `&'static`, so the flag's few
    /// bytes are never freed.
    pub(crate) fn in_key(key: &str, problem: impl Into<String>) -> Self {
        Self::option(format!("--{key}").leak(), problem)
    }

    pub(crate) fn no_randomness(error: getrandom::Error) -> Self {
        Self::System(format!("random bytes: {error}"))
    }
}

/// Why something could not be added to a party's graph.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum GraphError {
    /// An ID is empty, or only spaces.
    #[error("an ID is empty")]
    EmptyId,
    /// An ID has this many bytes, which is over the limit.
    #[error("an ID has {0} bytes, and the limit is {MAX_ID_BYTES}")]
    LongId(usize),
    /// The job matches IDs by their letters and digits, and this one has none.
    #[error("the ID {0:?} has no letter or digit to be matched by; use `--ids casefold` instead")]
    NothingToMatch(String),
    /// A weight is negative, not finite, or out of range.
    #[error("{:?} is not valid, as {}", .0, job::check_weight(*.0).err().unwrap_or_default())]
    Weight(f64),
    /// A time cannot be read, or is missing, or does not suit the job.
    #[error("{0}")]
    Time(String),
    /// A case number is too large.
    #[error("a case number is at most 4294967294")]
    Case,
    /// The party has more vertices than a job can hold.
    #[error("a party can have at most 2^31 vertices")]
    TooManyVertices,
}

impl From<UnknownSimd> for Error {
    fn from(UnknownSimd(name): UnknownSimd) -> Self {
        Self::option("OBLIGE_SIMD", format!("{name:?} is not known; use portable, avx2 or avx512"))
    }
}
