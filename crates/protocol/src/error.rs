//! Why a valid job could not run. No error depends on a secret of another party.

use oblige_oblivious::UnknownSimd;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The job is larger than its limits, or than the machine's memory.
    #[error("the job is too large: {0}")]
    TooLarge(String),
    #[error("a message breaks the protocol: {0}; do both sides run the same release?")]
    Protocol(String),
    #[error("the operating system refused random bytes: {0}")]
    NoRandomness(#[from] getrandom::Error),
    #[error("OBLIGE_SIMD: {0:?} is not known; use portable, avx2 or avx512")]
    UnknownSimd(String),
    /// An algorithm does not keep to its declaration.
    #[error("{0}; its author must mend it")]
    Algorithm(String),
    /// The upload of the party with this name is not as oblige makes them.
    #[error(
        "the upload of {0:?} is not well formed, so the job cannot run; that party must join with \
         an unchanged oblige of this release"
    )]
    BadUpload(String),
    #[error("the job needs the paper's engines, which this build lacks; renew it for `route`")]
    NoEngine,
    #[error("the job was cancelled")]
    Cancelled,
}

impl From<UnknownSimd> for Error {
    fn from(UnknownSimd(name): UnknownSimd) -> Self {
        Self::UnknownSimd(name)
    }
}
