//! Why a job could not run. No error depends on a secret of another party.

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
    /// A party's graph is not valid for this job.
    #[cfg(feature = "party")]
    #[error(transparent)]
    Graph(#[from] crate::GraphError),
}

impl Error {
    pub(crate) fn option(option: &'static str, problem: impl Into<String>) -> Self {
        Self::InvalidOption { option, problem: problem.into() }
    }

    pub(crate) fn no_randomness(error: getrandom::Error) -> Self {
        Self::System(format!("random bytes: {error}"))
    }
}
