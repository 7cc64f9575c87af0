//! `oblige run`: all parties and the server in one process.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueHint};
use oblige_enclave::algorithms::Programs;
use oblige_party::app::{JobFile, rehearse};
use oblige_party::context::Context;
use oblige_party::input::InputFile;

use super::args::{Agreed, Files, OutputArgs, Threads, column};
use super::terminal::{self, Terminal};
use super::{Failure, status};

/// Run a job with all parties and the server in one process, as a rehearsal
///
/// Each file is a party, named by the file's name up to its first dot. NAME=FILE names the party,
/// and repeating a name gives it several files. Each party gets a row for each of its own vertices,
/// computed on the union of all parties' edges.
#[derive(Args)]
#[command(
    override_usage = "oblige run [OPTIONS] <ALGORITHMS> <EDGES>...\n       \
                      oblige run [OPTIONS] --job <JOB> <EDGES>...",
    mut_arg("edges", |edges| edges.required(false)),
    mut_arg("out", |out| out.value_name("DIR").help(
        "Write a file for each party into this folder; a name that ends in .csv, .parquet or \
         .jsonl is one file for all"
    )),
    after_help = "\
Algorithms over payments:
  funds      how much of each reported case came into each account, and is still there
  chains     payments that pass money on: in a chain, on a round trip, or by parallel routes

Algorithms over accounts:
  pagerank   PageRank, from ranks of 1; with --normalize the ranks sum to 1
  ppr        personalised PageRank: how close each vertex is to the sources
  bfs        edges from the nearest source
  trace      payments from a source that follow each other in time, and when money can arrive
  sssp       least total weight from the nearest source
  wcc        weakly connected components
  wcc-size   the vertices, and the sources, in each component
  degrees    edges to and from each vertex; with --weighted their weights too
  risk       the sources' weights, blended along the amounts that were paid
  triangles  the triangles that each vertex is in
  lcc        the clustering coefficient: how many of the possible edges its neighbours have

Examples:
  oblige run funds north.csv south.csv --own north=n.csv --own south=s.csv --cases-file north=reports.csv
  oblige run pagerank,bfs,wcc north.csv south.csv --source mallory
  oblige run ppr north.csv south.csv --sources north=blocklist.csv --undirected --sort ppr
  oblige run trace north.csv south.csv --sources north=theft.csv --source-time time --hops 4
  oblige run pagerank routes.dat.gz --party 1 --from 3 --to 5 --out ranks --format parquet"
)]
pub(super) struct Run {
    /// A comma list of algorithms, which share one pre-processing
    algorithms: OsString,
    /// Take the algorithms and the agreed options from a job file; leave ALGORITHMS out
    #[arg(long, value_name = "JOB", value_hint = ValueHint::FilePath, conflicts_with = "Agreed")]
    job: Option<PathBuf>,
    #[command(flatten)]
    terminal: Terminal,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    agreed: Agreed,
    #[command(flatten)]
    files: Files,
    /// Split the edge files into parties by this column
    #[arg(long, value_name = "COL", value_parser = column, help_heading = "Input")]
    party: Option<String>,
    #[command(flatten)]
    output: OutputArgs,
}

impl Run {
    pub(super) fn run(self, programs: &Programs) -> Result<ExitCode, Failure> {
        terminal::clean_up_on_interrupt();
        let (mut input, output) = (self.files.input(), self.output.output());
        input.party = self.party;
        let finished = if let Some(path) = self.job {
            // The first argument is then an edge file like the rest.
            input.edges.insert(0, InputFile::parse(&self.algorithms));
            // A rehearsal has no server, so a warning about the job's server would mislead.
            let file = JobFile::open(path, programs, &Context::default())?;
            file.rehearse(&input, &output, &self.threads.context(self.terminal)?)?
        } else if input.edges.is_empty() {
            return Err(Failure::usage(
                "give ALGORITHMS and then EDGES, as in `oblige run pagerank edges.csv`",
            ));
        } else {
            let job = crate::Job::of(
                self.agreed.computation(&self.algorithms.to_string_lossy()),
                programs,
            )?;
            rehearse(&job, &input, &output, &self.threads.context(self.terminal)?)?
        };
        Ok(status(&finished))
    }
}
