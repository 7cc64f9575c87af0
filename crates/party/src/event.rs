//! What a task tells its observer.

use std::fmt;
use std::path::PathBuf;

use oblige_protocol::report;
use oblige_server::evidence::SIMULATED_WARNING;
use oblige_tables::{Message, Wording, counted, message, quoted};

/// The most parties that one warning names.
const NAMED: usize = 3;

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
    /// Wiring the party's edges for the engine `route`.
    #[non_exhaustive]
    PreparingUpload {
        /// Roughly how much of that is done.
        percent: u8,
    },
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
    pub(crate) fn of_phase(phase: report::Progress<'_>) -> Progress<'_> {
        match phase {
            report::Progress::Mapping => Progress::MatchingVertices,
            report::Progress::Edges => Progress::PreparingEdges,
            report::Progress::Compute { step, iteration } => {
                Progress::Computing { step, iteration }
            }
            report::Progress::Results => Progress::ReturningResults,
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
            Self::PreparingUpload { percent } => {
                return write!(f, "preparing the upload, {percent}%");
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
    /// The job ran with a quorum, and the results lack some parties' data.
    PartiesAbsent(Message),
    /// Each party gets what it would get alone.
    NoVertexShared,
    /// Other parties have under 1% of these parties' vertices.
    #[non_exhaustive]
    FewShared {
        /// Their names.
        parties: Vec<String>,
        /// Whether they share none at all.
        is_none: bool,
    },
    /// Own accounts were given, and the job does not ask for them.
    UnusedOwn,
    /// The job asks for own accounts, and the party claims none.
    #[non_exhaustive]
    NoOwn {
        /// The party's name.
        party: String,
    },
    /// Some of a party's sources are in none of its edges.
    #[non_exhaustive]
    IdleSources {
        /// The party's name.
        party: String,
        /// How many.
        count: u64,
        /// The first of them.
        first: String,
    },
    /// Some of a party's own accounts are in none of its edges.
    #[non_exhaustive]
    IdleOwn {
        /// The party's name.
        party: String,
        /// How many.
        count: u64,
        /// The first of them.
        first: String,
    },
    /// Some of a party's own accounts get no values, since another party claims them too.
    #[non_exhaustive]
    Contested {
        /// The party's name.
        party: String,
        /// How many.
        count: u64,
        /// The first of them.
        first: String,
    },
    /// Some of a party's edges did not count, since an owner of an end did not submit them.
    #[non_exhaustive]
    Unconfirmed {
        /// The party's name.
        party: String,
        /// The percentages between which their share lies.
        percent: [u32; 2],
    },
    /// A step is withheld from a party that would have had too many hits in it.
    #[non_exhaustive]
    TooManyHits {
        /// The party's name.
        party: String,
        /// The step's name.
        step: String,
        /// The most that the job allows.
        most: u32,
    },
    /// A party gets no rows of `funds`, since a bound of the job was passed.
    BoundPassed(Message),
    /// Under `top`, a party's last place went by lot, and a vertex with the same value got none.
    #[non_exhaustive]
    CutTie {
        /// The party's name.
        party: String,
        /// The step's name.
        step: String,
    },
    /// The job has an OM, and yet runs on `route`, which alone can do what it asks for.
    UnusedOm(Message),
    /// A step is withheld from all parties, for want of sources.
    #[non_exhaustive]
    TooFewSources {
        /// The step's name.
        step: String,
        /// How many must have an edge. `None` if there are no sources at all.
        least: Option<u32>,
    },
    /// The job gives each party every value for every ID that it lists.
    NothingWithheld,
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
        let spelling =
            format!("check that all spell their IDs alike, and see {}", wording.option("ids"));
        match self {
            Self::Input(message)
            | Self::PartiesAbsent(message)
            | Self::BoundPassed(message)
            | Self::UnusedOm(message)
            | Self::NotConfirmed(message)
            | Self::NotSaved(message) => message.worded(wording),
            Self::UnusedWeight => message!(
                [weight, weighted],
                "{weight} only selects a column, and this job reads none; add {weighted}"
            )
            .worded(wording),
            Self::NoSource => {
                "no source was marked, so nothing is reached; check the source files".into()
            }
            Self::Simulated => SIMULATED_WARNING.into(),
            Self::OldFormat => oblige_jobfile::consent::attestation::UNCHECKED_IN_FORMAT_1.into(),
            Self::ExposedKey { path } => {
                format!("other users can read {}; run `chmod 600` on it", path.display())
            }
            Self::NoVertexShared => format!(
                "no vertex is shared between parties, so each gets what it would get alone; \
                 {spelling}"
            ),
            Self::FewShared { parties, is_none } => {
                let named: Vec<_> = parties.iter().take(NAMED).map(|name| quoted(name)).collect();
                let who = match parties.len() {
                    1 => format!("party {} shares", named[0]),
                    ..=NAMED => format!("parties {} each share", named.join(", ")),
                    all => {
                        format!("parties {} and {} more each share", named.join(", "), all - NAMED)
                    }
                };
                let what = if *is_none { "no vertex" } else { "so few vertices, under 1%," };
                format!("{who} {what} with the others; {spelling}")
            }
            Self::UnusedOwn => message!(
                [results],
                "own accounts were given, and this job does not ask for them; \
                                {own} would",
                own = results.to("own")
            )
            .worded(wording),
            Self::NoOwn { party } => message!(
                [own, own_column],
                "party {} claims no account, and this job asks whose each is; list its own with \
                 {own} or {own_column}",
                quoted(party)
            )
            .worded(wording),
            Self::IdleSources { party, count, first } => {
                idle(party, counted(*count, "source is", "sources are"), first)
            }
            Self::IdleOwn { party, count, first } => {
                idle(party, counted(*count, "own account is", "own accounts are"), first)
            }
            Self::Contested { party, count, first } => format!(
                "party {}: {} withheld, such as {}, since another party claims the same; agree \
                 with the others on whose each is",
                quoted(party),
                counted(*count, "own account is", "own accounts are"),
                quoted(first)
            ),
            Self::Unconfirmed { party, percent } => {
                let share = match percent {
                    [0, most] => format!("under {most}%"),
                    [least, 100] => format!("{least}% or more"),
                    [least, most] => format!("{least}% to {most}%"),
                };
                format!(
                    "party {}: {share} of its edges fell away, since a party that claims an end did \
                     not submit them; check that all export the same period and spell IDs alike",
                    quoted(party)
                )
            }
            Self::TooManyHits { party, step, most } => message!(
                [release, most_hits],
                "party {}: {step} is withheld, since it would have more than {}; agree on a job \
                 with a narrower {release}, or a higher {most_hits}",
                quoted(party),
                counted((*most).into(), "hit", "hits")
            )
            .worded(wording),
            Self::CutTie { party, step } => format!(
                "party {}: the places of {step} cut through a tie, so the last of them went by \
                 lot, and accounts that stand out just as much got none; agree on a job with \
                 more places, or with bands",
                quoted(party)
            ),
            Self::TooFewSources { step, least: None } => message!(
                [source, sources, source_column],
                "{step} gives no results, since no party marked a source; one must give {source}, \
                 {sources} or {source_column}"
            )
            .worded(wording),
            Self::TooFewSources { step, least: Some(least) } => message!(
                [least_sources],
                "{step} gives no results, since too few sources have an edge: {least_sources} \
                 asks for {least}; check how the sources are spelled, or mark more"
            )
            .worded(wording),
            Self::NothingWithheld => message!(
                [results, release],
                "this job gives each party all values for all IDs that it \
                                      lists, from which it can work out much of the others' data; \
                                      narrow it with {own} and {release}",
                own = results.to("own")
            )
            .worded(wording),
            Self::Results { party, message } => {
                format!("party {}: {}", quoted(party), message.worded(wording))
            }
            Self::NotConverged { step, iterations, met_limit } => {
                let iterations = counted((*iterations).into(), "iteration", "iterations");
                let remedy = match met_limit {
                    true => message!([max_iterations], "raise {max_iterations}").worded(wording),
                    false => message!([iterations], "raise {iterations}, or set it to auto")
                        .worded(wording),
                };
                format!("{step}: not converged after {iterations}; {remedy}")
            }
            Self::UnknownIds { count, first } => message!(
                [only],
                "{only} lists {} that the results lack, such as {}",
                counted(*count, "ID", "IDs"),
                quoted(first)
            )
            .worded(wording),
            Self::Formulas { count, first } => format!(
                "{} got a leading ' so that no spreadsheet runs it as a formula, such as {}; \
                 {} keep IDs as they are",
                counted(*count, "ID", "IDs"),
                quoted(first),
                wording.choose("--format jsonl and parquet", "the formats jsonl and parquet")
            ),
        }
    }
}

fn idle(party: &str, these_are: String, first: &str) -> String {
    format!(
        "party {}: {these_are} in none of its edges, such as {}; check that its files spell IDs \
         alike",
        quoted(party),
        quoted(first)
    )
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.worded(Wording::Keywords))
    }
}
