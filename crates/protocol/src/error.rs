//! Why a valid job could not run. No error depends on a secret of another party.

use std::fmt;

use oblige_oblivious::Unavailable;

use crate::job::PairLimit;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The job is larger than its limits, or than the machine's memory.
    #[error("the job is too large: {0}")]
    TooLarge(Excess),
    #[error("a message breaks the protocol: {0}; do both sides run the same release?")]
    Protocol(String),
    #[error("the operating system refused random bytes: {0}")]
    NoRandomness(#[from] getrandom::Error),
    #[error("OBLIGE_SIMD: {0:?} is not known; use portable, avx2 or avx512")]
    UnknownSimd(String),
    #[error("--threads: this machine cannot run {0} threads; give fewer")]
    Threads(usize),
    /// An algorithm does not keep to its declaration.
    #[error("{0}; its author must mend it")]
    Algorithm(String),
    /// The upload of the party with this name is not as oblige makes them.
    #[error(
        "the upload of {0:?} is not well formed, so the job cannot run; that party must join with \
         an unchanged oblige of this release, or if it did, renew the job"
    )]
    BadUpload(String),
    #[error("the job needs the paper's engines, which this build lacks; renew it for `route`")]
    NoEngine,
    #[error("the job was cancelled")]
    Cancelled,
}

impl From<Unavailable> for Error {
    fn from(what: Unavailable) -> Self {
        match what {
            Unavailable::Simd(name) => Self::UnknownSimd(name),
            Unavailable::Threads(count) => Self::Threads(count),
        }
    }
}

/// What is too large. A `step` is given by its name.
#[derive(Clone, Debug)]
pub enum Excess {
    /// The job's limit on vertices or on slots.
    Limit { what: &'static str, limit: u64 },
    /// The paper's grid, for what `than` says.
    Grid { chunks: usize, block_len: usize, than: String },
    /// A table that is to be joined, for the width of its positions.
    Entries { step: String },
    /// There are over `most` pairs, and no more fit because of `option`, or else of memory. With
    /// a `max-degree` of `degree` they are sure to fit.
    Pairs {
        step: String,
        most: usize,
        option: &'static str,
        mebibytes: Option<usize>,
        degree: usize,
    },
}

impl Excess {
    /// The cause and the remedy. `named` spells an option, given its key.
    pub fn worded(&self, named: &dyn Fn(&str) -> String) -> String {
        let hubs = format!("leave hubs out with {}", named("max-degree"));
        match self {
            Self::Limit { what, limit } => {
                format!(
                    "the parties have more than {limit} {what}; raise the job's limit on {what}"
                )
            }
            Self::Grid { chunks, block_len, than } => format!(
                "a grid of {chunks} × {chunks} blocks of {block_len} slots is more than {than}; {} \
                 route or a larger {} pads less",
                named("engine"),
                named("om")
            ),
            Self::Entries { step } => {
                format!("{step} joins at most {} entries; leave out some edges", PairLimit::MOST)
            }
            Self::Pairs { step, most, option, mebibytes, degree } => {
                let option = named(option);
                let (cause, remedy) = match mebibytes {
                    Some(more) => (
                        format!("and more need {more} MiB of memory, which is not free"),
                        "use a larger machine".into(),
                    ),
                    None => {
                        (format!("which is all that {option} allows"), format!("raise {option}"))
                    }
                };
                format!(
                    "{step} has over {most} pairs of neighbours, {cause}; {hubs} ({degree} is sure to \
                     fit, and more may), or {remedy}"
                )
            }
        }
    }
}

impl fmt::Display for Excess {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.worded(&|key| format!("--{key}")))
    }
}
