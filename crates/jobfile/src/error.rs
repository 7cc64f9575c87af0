//! Why a job could not be made or run.

use std::fmt;

use oblige_tables::ids::MAX_ID_BYTES;
use oblige_tables::{Message, Wording, message};

/// Why a job could not be made or run. `Display` names options as flags.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// An option has a value that it cannot take, alone or with the others.
    #[non_exhaustive]
    InvalidOption {
        /// The option's key, which is its flag without the dashes.
        option: String,
        /// What is wrong, and what to do.
        problem: Message,
    },
    /// A new job lacks these, each an option and the reason for it.
    Missing(Vec<Message>),
    /// What the job asks of the server's hardware makes no sense.
    Attestation(Message),
    /// The job is larger than its limits, or than the machine's memory.
    TooLarge(Message),
    /// The parties are too few or too many, or two have one name.
    Parties(String),
    /// A message breaks the protocol.
    Protocol(String),
    /// The operating system refused something that every job needs.
    System(String),
    /// An algorithm does not keep to its declaration.
    Algorithm(String),
    /// The upload of the party with this name is not as oblige makes them.
    BadUpload(String),
    /// The caller stopped the job.
    Cancelled,
    /// A party's graph is not valid for this job.
    Graph(GraphError),
}

impl Error {
    #[doc(hidden)]
    pub fn option(key: &str, problem: impl Into<Message>) -> Self {
        Self::InvalidOption { option: key.into(), problem: problem.into() }
    }

    /// Whether the options are at fault, as opposed to a graph or the machine.
    pub fn is_usage(&self) -> bool {
        matches!(
            self,
            Self::InvalidOption { .. } | Self::Missing(_) | Self::Attestation(_) | Self::Parties(_)
        )
    }

    /// The cause and the remedy, with options named in this way.
    pub fn worded(&self, wording: Wording) -> String {
        use oblige_protocol::Error as Run;
        match self {
            Self::InvalidOption { option, problem } => {
                format!("{}: {}", wording.option(option), problem.worded(wording))
            }
            Self::Missing(all) => {
                let lines = all.iter().map(|missing| format!("\n  {}", missing.worded(wording)));
                format!("the job still needs:{}", String::from_iter(lines))
            }
            Self::TooLarge(why) => format!("the job is too large: {}", why.worded(wording)),
            Self::Attestation(why) => why.worded(wording),
            Self::Parties(why) => why.clone(),
            Self::Protocol(why) => Run::Protocol(why.clone()).to_string(),
            Self::System(what) => format!("the operating system refused {what}"),
            Self::Algorithm(why) => Run::Algorithm(why.clone()).to_string(),
            Self::BadUpload(party) => Run::BadUpload(party.clone()).to_string(),
            Self::Cancelled => Run::Cancelled.to_string(),
            Self::Graph(error) => error.message().worded(wording),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.worded(Wording::Flags))
    }
}

impl std::error::Error for Error {}

#[doc(hidden)]
impl From<oblige_protocol::Error> for Error {
    fn from(error: oblige_protocol::Error) -> Self {
        use oblige_protocol::Error as Run;
        match error {
            Run::TooLarge(excess) => Self::TooLarge(Message::by_wording(|wording| {
                excess.worded(&|key| wording.option(key).to_string())
            })),
            Run::Protocol(why) => Self::Protocol(why),
            Run::NoRandomness(cause) => cause.into(),
            Run::UnknownSimd(name) => Self::option(
                "OBLIGE_SIMD",
                format!("{name:?} is not known; use portable, avx2 or avx512"),
            ),
            Run::Threads(count) => Self::option(
                "threads",
                format!("this machine cannot run {count} threads; give fewer"),
            ),
            Run::Algorithm(why) => Self::Algorithm(why),
            Run::BadUpload(party) => Self::BadUpload(party),
            Run::NoEngine => Self::option("engine", error.to_string()),
            Run::Cancelled => Self::Cancelled,
        }
    }
}

#[doc(hidden)]
impl From<getrandom::Error> for Error {
    fn from(cause: getrandom::Error) -> Self {
        Self::System(format!("random bytes: {cause}"))
    }
}

impl From<GraphError> for Error {
    fn from(error: GraphError) -> Self {
        Self::Graph(error)
    }
}

/// Why something could not be added to a party's graph. `Display` names options as flags.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum GraphError {
    /// An ID is empty, or only spaces.
    EmptyId,
    /// An ID has this many bytes, which is over the limit.
    LongId(usize),
    /// The job matches IDs by their letters and digits, and this one has none.
    NothingToMatch(String),
    /// A weight is negative, not finite, or out of range.
    Weight(f64),
    /// A time cannot be read, or is missing, or does not suit the job.
    Time(Message),
    /// The party has more vertices than a job can hold.
    TooManyVertices,
}

impl GraphError {
    /// The cause and the remedy.
    pub fn message(&self) -> Message {
        match self {
            Self::EmptyId => "an ID is empty".into(),
            Self::LongId(bytes) => format!("an ID has {bytes} bytes, and the limit is {MAX_ID_BYTES}").into(),
            Self::NothingToMatch(id) => message!([ids], "the ID {id:?} has no letter or digit to be matched by; use {} instead",
                ids.to("casefold")
            ),
            Self::Weight(weight) if weight.is_finite() && *weight > 0.0 => format!(
                "{weight:?} is not valid, as a weight other than 0 is from 1e-270 to 1e270; rescale \
                 the weights"
            )
            .into(),
            Self::Weight(weight) => {
                format!("{weight:?} is not valid, as a weight is finite and not negative").into()
            }
            Self::Time(message) => message.clone(),
            Self::TooManyVertices => "a party can have at most 2^31 vertices".into(),
        }
    }
}

impl fmt::Display for GraphError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message().worded(Wording::Flags))
    }
}

impl std::error::Error for GraphError {}
