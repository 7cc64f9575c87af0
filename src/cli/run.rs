//! `oblige run`: all parties and the server in one process.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::{Args, ValueHint};
use oblige_enclave::job::Job;
use oblige_enclave::programs::Programs;
use oblige_party::rehearsal;
use oblige_party::table::read::Column;

use super::Failure;
use super::args::{Agreed, Audience, Files, Output, Owners, Threads};
use super::terminal::Terminal;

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
Algorithms:
  pagerank  PageRank, from ranks of 1; with --normalize the ranks sum to 1
  ppr       personalised PageRank: how close each vertex is to the sources
  bfs       edges from the nearest source
  sssp      least total weight from the nearest source
  wcc       weakly connected components

Examples:
  oblige run pagerank,bfs,wcc north.csv south.csv --source mallory
  oblige run ppr north.csv south.csv --sources north=blocklist.csv --undirected --sort ppr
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
    #[arg(long, value_name = "COL", help_heading = "Input")]
    party: Option<Column>,
    #[command(flatten)]
    output: Output,
}

impl Run {
    /// With `--job`, the first argument is an edge file like the rest.
    fn job(&mut self, programs: &Programs) -> Result<Job, Failure> {
        let Some(path) = &self.job else {
            if !self.files.has_edges() {
                return Err(Failure::usage(
                    "give ALGORITHMS and then EDGES, as in `oblige run pagerank edges.csv`",
                ));
            }
            return self.agreed.job(&self.algorithms.to_string_lossy(), programs);
        };
        self.files.prepend(&self.algorithms);
        Ok(oblige_server::files::load_job(path, programs)?.job)
    }

    pub(super) fn run(mut self, programs: &Programs) -> Result<ExitCode, Failure> {
        let start = Instant::now();
        let job = self.job(programs)?;
        let Run { terminal, files, .. } = &self;
        let machine = self.threads.start()?;
        let needs_sources = job.algorithms.iter().find(|algorithm| algorithm.needs_sources());
        if let (Some(algorithm), false) = (needs_sources, files.has_sources()) {
            let name = algorithm.name();
            let remedy = "give --source, --sources or --source-column";
            return Err(Failure::usage(format!("{name} starts from sources; {remedy}")));
        }
        let owners = self.party.as_ref().map_or(Owners::ByFile, Owners::ByColumn);
        let (audience, sources) = (Audience::AllParties, files.has_sources());
        let inputs = files.origins().into_iter().chain(self.job.clone().map(Into::into)).collect();
        let destination = self.output.prepare(&job, audience, sources, inputs, terminal)?;
        destination.check_parties(files.parties(owners)?.iter().map(String::as_str))?;

        let graphs = files.read(owners, &job, terminal)?;
        destination.check_parties(graphs.iter().map(|graph| graph.name()))?;
        if sources && !graphs.iter().any(|graph| graph.sources.contains(&true)) {
            terminal.warn("no source was marked, so nothing is reached; check the source files");
        }
        let read = start.elapsed();

        let outcome = rehearsal::run_on(&job, graphs, machine, &|phase| terminal.phase(phase))?;
        let status = super::review(&job, &outcome.parties, terminal);

        let computed = start.elapsed();
        // Whoever closes the pipe early still gets the report.
        let written = destination.write(&outcome.parties, terminal);
        if matches!(written, Ok(()) | Err(Failure::ClosedPipe)) {
            let mut report = outcome.report;
            report.seconds.read = Some(read.as_secs_f64());
            report.seconds.write = Some((start.elapsed() - computed).as_secs_f64());
            report.seconds.total = Some(start.elapsed().as_secs_f64());
            destination.write_report(&report)?;
        }
        written.map(|()| status)
    }
}
