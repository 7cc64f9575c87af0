//! `oblige join`: one party of a deployment.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::{Args, ValueHint};
use oblige_enclave::agreement::{Agreement, parse_duration};
use oblige_enclave::job::{AlgorithmReport, Report};
use oblige_enclave::programs::Programs;
use oblige_enclave::wire::Round;
use oblige_party::client::{Client, Event, Memory, Options};
use oblige_party::graph::Graph;
use oblige_party::key_files;
use oblige_party::results::Results;
use oblige_party::table::read::Origin;
use oblige_party::table::{counted, quoted, write};
use oblige_party::upload::Party;
use oblige_server::keys::PrivateKey;

use super::args::{Audience, Destination, Files, Output, Owners, Threads};
use super::terminal::Terminal;
use super::{Failure, print};

/// How many IDs `--check` shows.
const EXAMPLE_IDS: usize = 5;

/// Take part in a job: verify its server, send it your graph, and get your results
///
/// Nothing is sent before the server has proved what it runs. If the connection breaks, join tries
/// again. If join itself is stopped, run the same command again: the server keeps your place, and
/// keeps your results until you have saved them.
#[derive(Args)]
#[command(after_help = "\
Examples:
  oblige join job.toml payments.csv --check
  oblige join job.toml payments.csv --key north.key --server example.com:7447 --out ranks.csv")]
pub(super) struct Join {
    /// The job file
    #[arg(value_hint = ValueHint::FilePath)]
    job: PathBuf,
    /// Your private key, from `oblige keygen`
    #[arg(long, value_name = "NAME.key", value_hint = ValueHint::FilePath, required_unless_present = "check")]
    key: Option<PathBuf>,
    /// The server, as HOST:PORT
    #[arg(long, value_name = "ADDR", value_parser = super::serve::address, required_unless_present = "check")]
    server: Option<String>,
    /// Read your files, say how, and connect to nobody
    #[arg(long)]
    check: bool,
    /// How long to keep trying a server that does not answer
    #[arg(long, value_name = "TIME", default_value = "10m", value_parser = parse_duration)]
    wait: Duration,
    /// Save the server's evidence, for `oblige verify`
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    evidence: Option<PathBuf>,
    /// Trust a new server with a job that you joined before. Every run discloses anew
    #[arg(long)]
    restart: bool,
    /// The folder in which to remember the job's server [default: the key's]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    state: Option<PathBuf>,
    #[command(flatten)]
    terminal: Terminal,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    output: Output,
}

impl Join {
    pub(super) fn run(self, programs: &Programs) -> Result<ExitCode, Failure> {
        let (start, terminal) = (Instant::now(), &self.terminal);
        let agreement = super::job::load(&self.job, programs)?;
        let (job, machine) = (&agreement.job, self.threads.start()?);
        let identity =
            self.key.as_deref().map(|path| self.identify(path, &agreement)).transpose()?;
        let destination = self.prepare(&agreement)?;
        let (Some((name, key)), Some(server), false) = (&identity, &self.server, self.check) else {
            return self.check(&agreement, identity.map(|(name, _)| name));
        };
        let folder = self
            .state
            .as_deref()
            .or(self.key.as_deref().and_then(Path::parent))
            .unwrap_or(Path::new("."));
        let memory = Memory::open(folder, name, &agreement.fingerprint(), self.restart)?;

        let graph = self.files.read_one(name, job, terminal)?;
        let read = start.elapsed();
        terminal.step("preparing edges");
        let party = Party::new(job, graph)?;
        let events = |event: Event| match event {
            Event::Doing(text) => terminal.step(text),
            Event::Note(text) => terminal.note(text),
        };
        let options = Options {
            server,
            wait: self.wait,
            evidence: self.evidence.as_deref(),
            memory,
            events: &events,
        };
        let mut client = Client::new(&agreement, key, &party, options)?;
        let (results, mut report) = take_part(&mut client, party, start + read, terminal)?;

        let results = [results];
        let status = super::review(job, &results, terminal);
        let writing = Instant::now();
        save(&destination, &results, client, terminal)?;
        (report.simd, report.threads, report.parties) =
            (machine.simd.name(), machine.threads, agreement.parties.len());
        report.seconds.read = Some(read.as_secs_f64());
        report.seconds.write = Some(writing.elapsed().as_secs_f64());
        report.seconds.total = Some(start.elapsed().as_secs_f64());
        destination.write_report(&report)?;
        Ok(status)
    }

    /// The key, and the name under which the job lists it.
    fn identify<'a>(
        &self,
        path: &Path,
        agreement: &'a Agreement,
    ) -> Result<(&'a str, PrivateKey), Failure> {
        let (key, shown) = (key_files::read_private(path)?, path.display());
        if key_files::is_exposed(path) {
            self.terminal.warn(format!("other users can read {shown}; run `chmod 600` on it"));
        }
        let Some(place) = agreement.place_of(key.public()) else {
            let parties = agreement.names(&Vec::from_iter(0..agreement.parties.len()), 8);
            return Err(Failure::failed(format!(
                "{shown} is not a party's key in this job, which is for {parties}; check --key, or have your .pub file put in the job"
            )));
        };
        Ok((&agreement.parties[place].name, key))
    }

    /// Checks every place that will be written to.
    fn prepare<'a>(&'a self, agreement: &'a Agreement) -> Result<Destination<'a>, Failure> {
        let job = &agreement.job;
        let mut inputs = self.files.origins();
        inputs.extend([&self.job].into_iter().chain(&self.key).cloned().map(Origin::File));
        if let Some(evidence) = &self.evidence {
            write::check_file(evidence, &inputs)?;
            if self.output.writes_to(evidence) {
                return Err(Failure::usage(
                    "--evidence is also --out or --report; choose another file",
                ));
            }
        }
        let sources =
            self.files.has_sources() || job.algorithms.iter().any(|each| each.needs_sources());
        self.output.prepare(job, Audience::OneParty, sources, inputs, &self.terminal)
    }

    fn check(&self, agreement: &Agreement, name: Option<&str>) -> Result<ExitCode, Failure> {
        // Without a key, the first file says what to call the party.
        let by_file =
            self.files.parties(Owners::ByFile).ok().and_then(|names| names.into_iter().next());
        let name = name.or(by_file.as_deref()).unwrap_or("you");
        let graph = self.files.read_one(name, &agreement.job, &self.terminal)?;
        let mut lines = describe(&graph, agreement);
        let distinct = Party::new(&agreement.job, graph)?.report().edges.unwrap_or(0);
        lines.insert(
            1,
            format!(
                "{}, loops aside, would be sent",
                counted(distinct as u64, "distinct edge", "distinct edges")
            ),
        );
        print(lines.join("\n") + "\nnothing was sent\n")?;
        Ok(ExitCode::SUCCESS)
    }
}

/// What a party should look at before it joins, since nobody will see both sides of a mismatch.
fn describe(graph: &Graph, agreement: &Agreement) -> Vec<String> {
    let (job, ids) = (&agreement.job, &graph.ids);
    let sources = graph.sources.iter().filter(|&&is| is).count();
    let mut lines = vec![format!(
        "{}, {} and {} were read",
        counted(ids.len() as u64, "vertex", "vertices"),
        counted(graph.edges.len() as u64, "edge", "edges"),
        counted(sources as u64, "source", "sources")
    )];
    if sources == 0 && job.algorithms.iter().any(|each| each.needs_sources()) {
        lines
            .push("the job starts from sources, so it relies on other parties to mark some".into());
    }
    let examples = (0..ids.len().min(EXAMPLE_IDS))
        .map(|vertex| quoted(&String::from_utf8_lossy(ids.matched(vertex))).to_string());
    let examples = examples.collect::<Vec<_>>().join(", ");
    lines.extend((!examples.is_empty()).then(|| {
        format!(
            "other parties' IDs must match yours in this form (ids = \"{}\"): {examples}",
            job.ids
        )
    }));
    lines
}

/// The three rounds. A phase's time includes waiting for the others.
fn take_part(
    client: &mut Client,
    mut party: Party,
    start: Instant,
    terminal: &Terminal,
) -> Result<(Results, Report), Failure> {
    let mapping = client.exchange(Round::Vertices, &party)?;
    let mapped = Instant::now();
    terminal.step("preparing edges");
    party.accept_mapping(&mapping)?;
    drop(mapping);
    party.accept_ready(&client.exchange(Round::Shape, &party)?)?;
    let reply = client.exchange(Round::Slots, &party)?;
    let (uploaded, answered) = (client.uploaded.max(mapped), Instant::now());

    let mut report = party.report().clone();
    let results = party.into_results(&reply)?;
    report.algorithms.extend(results.columns.iter().map(|column| AlgorithmReport {
        name: column.algorithm.name(),
        iterations: column.iterations,
        converged: Some(column.converged),
        seconds: None,
    }));
    let seconds = &mut report.seconds;
    [seconds.mapping, seconds.edges, seconds.compute, seconds.results] =
        [mapped - start, uploaded - mapped, answered - uploaded, answered.elapsed()]
            .map(|time| Some(time.as_secs_f64()));
    Ok((results, report))
}

/// The server forgets the results once it is told that they are saved, so they must be.
fn save(
    destination: &Destination,
    results: &[Results],
    client: Client,
    terminal: &Terminal,
) -> Result<(), Failure> {
    const KEPT: &str =
        "the server keeps your results until the job's deadline, so join again with --out";
    match destination.write(results, terminal).and_then(|()| destination.keep()) {
        Ok(true) => {
            if let Err(error) = client.confirm() {
                terminal.warn(format!(
                    "your results are saved, but the server may not have heard so: {error}"
                ));
            }
        }
        Ok(false) => terminal.warn(format!("a table on the screen saves nothing; {KEPT}")),
        Err(Failure::ClosedPipe) => terminal.warn(format!("not all results were read; {KEPT}")),
        Err(failure) => {
            terminal.warn(KEPT);
            return Err(failure);
        }
    }
    Ok(())
}
