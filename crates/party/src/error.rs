//! What can go wrong when a party reads its files, takes part in a job or saves the results.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;
use std::time::Duration;

use oblige_attest::evidence::Refusal;
use oblige_protocol::text::{printable, show_duration};
use oblige_tables::{FileError, Message, Wording, message};

/// Why a task stopped. `Display` gives the cause and the remedy, and names no flag.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// An option is wrong, alone or with the others.
    Usage(Message),
    /// A file cannot be read or written, or does not hold what it should.
    File(Message),
    /// The job is not valid, or cannot run on these graphs or this machine.
    Job(oblige_jobfile::Error),
    /// Results could not be written to standard output.
    Stdout(io::Error),
    /// [`Context::cancel`](crate::context::Context::cancel) was called.
    Cancelled,
    /// The server's evidence does not meet the job's rules for attestation.
    #[non_exhaustive]
    Untrusted {
        /// The part of the evidence that is refused.
        field: String,
        /// What the job asks for.
        expected: String,
        /// What the evidence has.
        found: String,
        /// The key of the job file that governs the field, and what to do.
        setting: String,
        /// For saved evidence, the time as of which it was judged.
        as_of: Option<String>,
    },
    /// The server runs another job.
    #[non_exhaustive]
    OtherJob {
        /// The fingerprint of the party's job.
        ours: String,
        /// The fingerprint of the server's job.
        theirs: String,
    },
    /// The server does not know the party's key.
    UnknownKey,
    /// Another server was trusted with this job before.
    NewServer,
    /// The party has saved the results of this job before, and its server does not answer.
    #[non_exhaustive]
    AlreadyFinished {
        /// When it saved them, in UTC.
        time: String,
    },
    /// Another process has joined with the same key.
    Replaced,
    /// The party joined before with another input.
    ChangedInput,
    /// The job ran at its deadline with a quorum of the other parties.
    Missed,
    /// The job's only run began before the party's new upload was complete.
    Started,
    /// The standing job has expired, by the party's clock or by the server's.
    #[non_exhaustive]
    Expired {
        /// When, in UTC.
        time: String,
    },
    /// The party has asked for all the runs that the job allows it.
    #[non_exhaustive]
    Spent {
        /// How many those are.
        runs: u32,
    },
    /// The party asked, and has no upload at the server, or replaced it before the run began.
    NoUpload,
    /// The server has refused an upload or a run, and goes on.
    #[non_exhaustive]
    Refused {
        /// What the server said.
        cause: String,
    },
    /// A receipt is not genuine, or is not of these files.
    Disproved(Message),
    /// The server has given up the job.
    #[non_exhaustive]
    Stopped {
        /// What the server said.
        cause: String,
    },
    /// What answers is not a server of this release.
    #[non_exhaustive]
    Protocol {
        /// Its address.
        server: String,
        /// What was wrong with its answer.
        cause: String,
    },
    /// The server did not answer in time.
    #[non_exhaustive]
    Unreachable {
        /// Its address.
        server: String,
        /// For how long it was tried.
        wait: Duration,
        /// Why the last try failed.
        cause: io::Error,
    },
}

impl Error {
    pub(crate) fn usage(message: impl Into<Message>) -> Self {
        Self::Usage(message.into())
    }

    pub(crate) fn file(path: &Path, cause: impl Display) -> Self {
        Self::in_file(path, Message::new(cause))
    }

    /// As [`Error::file`], for a cause that names options.
    pub(crate) fn in_file(path: &Path, cause: Message) -> Self {
        Self::File(message!("{}: ", printable(&path.to_string_lossy())).and(cause))
    }

    /// The operating system refused `what`.
    pub(crate) fn system(what: impl Display) -> Self {
        Self::Job(oblige_jobfile::Error::System(what.to_string()))
    }

    pub(crate) fn no_randomness(cause: getrandom::Error) -> Self {
        Self::system(format!("random bytes: {cause}"))
    }

    pub(crate) fn untrusted(refusal: Refusal) -> Self {
        let Refusal { field, expected, found, setting } = refusal;
        Self::Untrusted { field, expected, found, setting, as_of: None }
    }

    /// Whether the reader of standard output has had enough, which is no fault.
    pub(crate) fn is_closed_pipe(&self) -> bool {
        matches!(self, Self::Stdout(cause) if cause.kind() == io::ErrorKind::BrokenPipe)
    }

    /// Whether the options are at fault, as opposed to a file, the server or the machine.
    pub fn is_usage(&self) -> bool {
        matches!(self, Self::Usage(_)) || matches!(self, Self::Job(error) if error.is_usage())
    }

    /// The cause and the remedy, with options named in this way.
    pub fn worded(&self, wording: Wording) -> String {
        let compare = wording.choose("the files with `oblige job show`", "the job files");
        match self {
            Self::Usage(message) | Self::File(message) | Self::Disproved(message) => {
                message.worded(wording)
            }
            Self::Job(error) => error.worded(wording),
            Self::Stdout(cause) => format!("standard output cannot be written: {cause}"),
            Self::Cancelled => "cancelled".into(),
            // Its remedies are for the job file and for the server's operator, so none is respelled.
            Self::Untrusted { field, expected, found, setting, as_of } => {
                let refusal = Refusal::new(field, expected, found, setting);
                let as_of = as_of.as_ref().map(|time| format!("\n  as of:    {time}"));
                let as_of = as_of.unwrap_or_default();
                format!("the server's evidence is refused\n{refusal}{as_of}")
            }
            Self::OtherJob { ours, theirs } => format!(
                "the server runs another job, so nothing was sent; compare {compare}\n  \
                 your fingerprint: {ours}\n  the server's:     {theirs}"
            ),
            Self::UnknownKey => message!(
                [server],
                "the server does not know this key, so it runs another job and nothing was sent; \
                 compare {compare}, and check {server}"
            )
            .worded(wording),
            Self::NewServer => message!(
                [restart],
                "this is not the server that was trusted with this job before, so \
                                it was sent nothing. Every run discloses anew: if the parties have \
                                agreed to run the job again, join with {restart}. A new server has \
                                no uploads and no results, and counts runs from 0"
            )
            .worded(wording),
            Self::AlreadyFinished { time } => message!(
                [restart],
                "this party saved the results of this job at {time}, and its server has gone. For \
                 another run, make a new job with `oblige job renew`; if the parties have agreed \
                 to run this one again, join with {restart}"
            )
            .worded(wording),
            Self::Replaced => {
                "another process has joined with this key and takes over; this one stops".into()
            }
            Self::ChangedInput => message!(
                [replace],
                "this party has uploaded another input, and that stands; join with the same files \
                 and options, or get its results with `oblige collect`. Until the run starts, \
                 {replace} puts this one in its place"
            )
            .worded(wording),
            Self::Started => "the run has begun with this party's earlier upload, so that can no \
                              longer be replaced; `oblige collect` gets its results"
                .into(),
            Self::Expired { time } => format!(
                "the job expired at {time}, and takes no upload and no ask; `oblige job renew` \
                 writes the next"
            ),
            Self::Spent { runs } => format!(
                "this party has asked for all the runs that the job allows it, which is {runs}; \
                 `oblige job renew` writes the next job"
            ),
            Self::NoUpload => {
                "the server has no upload of this party, or it was replaced while the \
                               ask waited. The ask is not counted; join if need be, and ask again"
                    .into()
            }
            Self::Refused { cause } => format!("the server has refused it, and goes on: {cause}"),
            Self::Missed => "this party missed the run: its upload was not complete at the \
                             deadline, so the job ran with a quorum of the others. None of its \
                             data was used, and it has no results; it can join the next job"
                .into(),
            Self::Stopped { cause } => format!("the server cannot go on: {cause}"),
            Self::Protocol { server: address, cause } => message!(
                [server],
                "{address} does not speak this version of oblige's protocol ({cause}); check \
                 {server}, and that both run the same release"
            )
            .worded(wording),
            Self::Unreachable { server: address, wait: tried, cause } => message!(
                [server, wait],
                "no answer from {address} for {} ({cause}); check {server}, or raise {wait}",
                show_duration(*tried)
            )
            .worded(wording),
        }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.worded(Wording::Keywords))
    }
}

impl std::error::Error for Error {}

impl From<oblige_jobfile::Error> for Error {
    fn from(error: oblige_jobfile::Error) -> Self {
        Self::Job(error)
    }
}

#[doc(hidden)]
impl From<FileError> for Error {
    fn from(error: FileError) -> Self {
        Self::File(error.0)
    }
}

#[doc(hidden)]
impl From<oblige_protocol::Error> for Error {
    fn from(error: oblige_protocol::Error) -> Self {
        Self::Job(error.into())
    }
}
