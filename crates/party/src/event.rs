//! What a task tells its observer.

use std::fmt;
use std::path::PathBuf;

use oblige_enclave::job;
use oblige_server::evidence::SIMULATED_WARNING;

use crate::table::{counted, quoted};
use crate::wording::{Message, Wording};

/// Something that the user may want to know. Its text may quote IDs and names from users' files, so
/// escape control characters before it goes to a terminal.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// What goes on from now until the next progress.
    Progress(Progress<'a>),
    /// One line on what was done, such as how a file was read.
    Note(&'a str),
    /// Something may be wrong, though the task goes on.
    Warning(&'a Warning),
}

/// What a task is doing. `Display` gives a few words for a progress line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// Reading the parties' files.
    #[non_exhaustive]
    Reading {
        /// How much of them has been read.
        bytes: u64,
    },
    /// Finding which vertices the parties share.
    MatchingVertices,
    /// Putting the edges into the form in which they are scanned.
    PreparingEdges,
    /// Running an algorithm in a rehearsal.
    #[non_exhaustive]
    Computing {
        /// The name of the job's step.
        step: &'a str,
        /// Counted from 1.
        iteration: u32,
    },
    /// Giving each party of a rehearsal its results.
    ReturningResults,
    /// Trying a server that does not answer.
    WaitingForServer,
    /// Uploading to the server.
    Sending,
    /// The server is waiting for other parties.
    WaitingForParties,
    /// The server has all that it needs for now.
    ServerWorking,
    /// Saving results.
    Writing,
    /// The progress line can go, as results are about to be shown or have been saved.
    Done,
}

impl Progress<'_> {
    pub(crate) fn of_phase(phase: job::Progress<'_>) -> Progress<'_> {
        match phase {
            job::Progress::Mapping => Progress::MatchingVertices,
            job::Progress::Edges => Progress::PreparingEdges,
            job::Progress::Compute { step, iteration } => Progress::Computing { step, iteration },
            job::Progress::Results => Progress::ReturningResults,
        }
    }
}

impl fmt::Display for Progress<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Reading { .. } => "reading",
            Self::MatchingVertices => "matching vertices",
            Self::PreparingEdges => "preparing edges",
            Self::Computing { step, iteration } => {
                return write!(f, "{step}, iteration {iteration}");
            }
            Self::ReturningResults => "returning results",
            Self::WaitingForServer => "waiting for the server",
            Self::Sending => "sending",
            Self::WaitingForParties => "waiting",
            Self::ServerWorking => "the server is working",
            Self::Writing => "writing results",
            Self::Done => "done",
        })
    }
}

/// Something that may be wrong. `Display` gives the cause and the remedy, and names no flag.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// A file may have been read in another way than was meant, or its IDs may not match.
    Input(Message),
    /// A column of weights was chosen, and the job reads no weights.
    UnusedWeight,
    /// Sources were given, and none was marked.
    NoSource,
    /// The job's server proves nothing about itself.
    Simulated,
    /// The job is for SEV-SNP and has format 1, in which less of the machine is checked.
    OldFormat,
    /// Other users of this machine can read the private key.
    #[non_exhaustive]
    ExposedKey {
        /// The key's file.
        path: PathBuf,
    },
    /// Each party gets what it would get alone.
    NoVertexShared,
    /// The job ran, and the party may want to run it in another way.
    #[non_exhaustive]
    Results {
        /// The party's name.
        party: String,
        /// What was seen, and what to do.
        message: Message,
    },
    /// Values still moved in a step's last iteration.
    #[non_exhaustive]
    NotConverged {
        /// The step's name.
        step: String,
        /// How many iterations it ran.
        iterations: u32,
        /// Whether it was to run until it converged, and met its limit.
        met_limit: bool,
    },
    /// The list of IDs to write has some that the results lack.
    #[non_exhaustive]
    UnknownIds {
        /// How many.
        count: u64,
        /// The first of them.
        first: String,
    },
    /// In a CSV file, IDs that a spreadsheet would run as formulas got a leading `'`.
    #[non_exhaustive]
    Formulas {
        /// How many.
        count: u64,
        /// The first of them.
        first: String,
    },
    /// The results are saved, and the server may keep them until the job's deadline.
    NotConfirmed(Message),
    /// The results are not saved. The server keeps them until the job's deadline.
    NotSaved(Message),
}

impl Warning {
    /// The cause and the remedy, with options named in this way.
    pub fn worded(&self, wording: Wording) -> String {
        let text = match self {
            Self::Input(message) | Self::NotConfirmed(message) | Self::NotSaved(message) => {
                return message.worded(wording);
            }
            Self::UnusedWeight => {
                "--weight only selects a column, and this job reads none; add --weighted".into()
            }
            Self::NoSource => {
                "no source was marked, so nothing is reached; check the source files".into()
            }
            Self::Simulated => SIMULATED_WARNING.into(),
            Self::OldFormat => crate::consent::attestation::UNCHECKED_IN_FORMAT_1.into(),
            Self::ExposedKey { path } => {
                return format!("other users can read {}; run `chmod 600` on it", path.display());
            }
            Self::NoVertexShared => crate::results::Warning::NoVertexShared.to_string(),
            Self::Results { party, message } => {
                return format!("party {}: {}", quoted(party), message.worded(wording));
            }
            Self::NotConverged { step, iterations, met_limit } => {
                let iterations = counted((*iterations).into(), "iteration", "iterations");
                let remedy = match met_limit {
                    true => "raise --max-iterations",
                    false => "raise --iterations, or set it to auto",
                };
                format!("{step}: not converged after {iterations}; {remedy}")
            }
            Self::UnknownIds { count, first } => format!(
                "--only lists {} that the results lack, such as {}",
                counted(*count, "ID", "IDs"),
                quoted(first)
            ),
            Self::Formulas { count, first } => format!(
                "{} got a leading ' so that no spreadsheet runs it as a formula, such as {}; \
                 {} keep IDs as they are",
                counted(*count, "ID", "IDs"),
                quoted(first),
                wording.choose("--format jsonl and parquet", "the formats jsonl and parquet")
            ),
        };
        Message::new(text).worded(wording)
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.worded(Wording::Keywords))
    }
}
