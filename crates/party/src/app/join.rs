//! One party's part in a deployed job.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use oblige_jobfile::Agreement;
use oblige_oblivious::PageKeeper;
use oblige_protocol::job::{Job, TimeUnit};
use oblige_protocol::report::{AlgorithmReport, Report};
use oblige_protocol::terms::PublicKey;
use oblige_protocol::wire::Round;
use oblige_server::keys::PrivateKey;
use oblige_tables::read::Origin;
use oblige_tables::{Message, message, quoted, write};

use super::destination::{Audience, Destination};
use super::{Check, Finished, JobFile, Output};
use crate::client::{Client, Options, TrustedServer};
use crate::context::Context;
use crate::error::Error;
use crate::event::{Progress, Warning};
use crate::graph::Graph;
use crate::input::{Input, Owners};
use crate::key_files;
use crate::results::Results;
use crate::time::{Form, Time};
use crate::upload::Party;

/// How one party takes part in a job.
///
/// ```no_run
/// use oblige::app::{Context, Input, InputFile, JobFile, Join, Output};
///
/// let context = Context::default();
/// let job = JobFile::open("job.toml", &oblige::programs::Programs::builtin(), &context)?;
/// let mut join = Join::new(Input::new([InputFile::new("payments.csv")]));
/// println!("{}", join.check(&job, &context)?);
///
/// join.key = Some("north.key".into());
/// join.server = Some("example.com:7447".into());
/// join.output = Output::to("ranks.csv");
/// join.run(&job, &context)?;
/// # Ok::<(), oblige::app::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Join {
    /// The party's files.
    pub input: Input,
    /// Where its results go. At first, nowhere: see [`Finished`].
    pub output: Output,
    /// The file of its private key. [`Join::run`] needs it.
    pub key: Option<PathBuf>,
    /// The server, as `HOST:PORT`. [`Join::run`] needs it.
    pub server: Option<String>,
    /// How long to keep trying a server that does not answer. At first, 10 minutes.
    pub wait: Duration,
    /// Where to save the server's evidence, for [`JobFile::verify`].
    pub evidence: Option<PathBuf>,
    /// Whether to trust a new server with a job that the party joined before. Every run discloses
    /// anew.
    pub restart: bool,
    /// The folder in which to remember the job's server. At first, that of the key.
    pub state: Option<PathBuf>,
}

impl Join {
    /// A party with these files, and the defaults for the rest.
    pub fn new(input: Input) -> Join {
        Join {
            input,
            output: Output::default(),
            key: None,
            server: None,
            wait: Duration::from_secs(600),
            evidence: None,
            restart: false,
            state: None,
        }
    }

    /// Reads the party's files, and checks its key and the places to write. It connects to nobody.
    pub fn check(&self, file: &JobFile, context: &Context) -> Result<Check, Error> {
        context.run(|| {
            let identify = |path| identify(path, &file.agreement, context).map(|(name, _)| name);
            let name = self.key.as_deref().map(identify).transpose()?;
            self.prepare(file, context)?;
            // Without a key, the first file says what to call the party.
            let by_file = self.input.parties(&Owners::ByFile).unwrap_or_default();
            let name = name.or(by_file.first().map(String::as_str)).unwrap_or("you");
            let job = &file.agreement.job;
            Check::new(job, self.read(name, job, context)?)
        })
    }

    /// Verifies the server, sends it the party's graph, waits for the results and writes them.
    ///
    /// Nothing is sent before the server has proved what it runs. A connection that breaks is made
    /// again. After any error or a cancellation, the same call takes the job up where it stopped.
    pub fn run(&self, file: &JobFile, context: &Context) -> Result<Finished, Error> {
        context.run(|| self.take_part(file, context))
    }

    /// As [`Join::run`], but returns once the server has the upload. Call [`Join::run`] later, with
    /// the same input, to collect the results. The job must run on the engine `route`.
    pub fn detach(&self, file: &JobFile, context: &Context) -> Result<(), Error> {
        if !file.agreement.job.routes() {
            return Err(Error::usage(message!(
                [detach],
                "{detach} needs a job on the engine route; this one takes three rounds, with every \
                 party there"
            )));
        }
        context.run(|| {
            let Ready { mut client, party, .. } = self.get_ready(file, context)?;
            client.upload(&party, context)
        })
    }

    /// Does all that needs no server.
    fn get_ready<'a>(&'a self, file: &'a JobFile, context: &Context) -> Result<Ready<'a>, Error> {
        let (Some(key_file), Some(server)) = (&self.key, &self.server) else {
            return Err(Error::usage(message!(
                [key, server],
                "to join a job, give {key} and {server}"
            )));
        };
        let address = quoted(server);
        check_address(server)
            .map_err(|why| Error::usage(message!([server], "{server} {address}: {why}")))?;
        let start = Instant::now();
        let (agreement, job) = (&file.agreement, &file.agreement.job);
        let (name, key) = identify(key_file, agreement, context)?;
        let destination = self.prepare(file, context)?;
        let folder = self.state.as_deref().or(key_file.parent()).unwrap_or(Path::new("."));
        let trusted = TrustedServer::open(folder, name, &agreement.fingerprint(), self.restart)?;

        let _keeper = PageKeeper::default();
        let graph = self.read(name, job, context)?;
        let read = start.elapsed();
        context.progress(Progress::PreparingEdges);
        let party = Party::new(job, graph)?;
        let options = Options { server: server.into(), evidence: self.evidence.clone(), trusted };
        let client = Client::new(agreement.clone(), &key, &party, self.wait, options)?;
        Ok(Ready { client, party, destination, read })
    }

    fn take_part(&self, file: &JobFile, context: &Context) -> Result<Finished, Error> {
        let (start, machine) = (Instant::now(), context.machine()?);
        let (agreement, job) = (&file.agreement, &file.agreement.job);
        let Ready { mut client, party, destination, read } = self.get_ready(file, context)?;
        let (mut results, report) = exchange_all(&mut client, party, start + read, context)?;
        let absent = std::mem::take(&mut client.absent);
        let present = agreement.party_names().into_iter().enumerate();
        let present = present.filter(|(place, _)| !absent.contains(place)).map(|(_, name)| name);
        results.name_reporters(&Vec::from_iter(present));
        let server = client.server_key();
        tell_who_took_part(agreement, &absent, server, context);

        let mut finished = Finished {
            job: job.clone(),
            parties: vec![results],
            report,
            audience: Audience::OneParty,
            has_sources: self.has_sources(job),
            inputs: self.inputs(file).chain(self.evidence.clone().map(Origin::File)).collect(),
            encoding: self.input.layout.common_encoding(),
            client: Some(client),
        };
        finished.review(context);
        let report = &mut finished.report;
        (report.simd, report.threads, report.parties) = (
            machine.simd.name(),
            machine.threads,
            agreement.parties.len().saturating_sub(absent.len()),
        );
        report.job = Some(agreement.provenance(agreement.fingerprint(), &absent, Some(server)));
        report.seconds.read = Some(read.as_secs_f64());
        finished.write(&destination, Some(start), context)?;
        Ok(finished)
    }

    /// Checks that the party can take part as it is set up, and every place that will be written to.
    fn prepare<'a>(
        &'a self,
        file: &'a JobFile,
        context: &Context,
    ) -> Result<Destination<'a>, Error> {
        if self.input.party.is_some() {
            return Err(Error::usage(message!(
                [party],
                "{party} is for a rehearsal; a party joins with its own rows"
            )));
        }
        let (job, inputs) = (&file.agreement.job, Vec::from_iter(self.inputs(file)));
        file.current()?;
        self.input.check_owners(job)?;
        if let Some(evidence) = &self.evidence {
            write::check_file(evidence, &inputs)?;
            if self.output.writes_to(evidence) {
                let problem = message!(
                    [evidence, out, report],
                    "{evidence} is also {out} or {report}; choose another file"
                );
                return Err(Error::usage(problem));
            }
        }
        let (has_sources, encoding) = (self.has_sources(job), self.input.layout.common_encoding());
        self.output.prepare(job, Audience::OneParty, has_sources, inputs, encoding, context)
    }

    /// An upload cannot be taken back, so a list that protects none of the party's edges is refused.
    fn read(&self, name: &str, job: &Job, context: &Context) -> Result<Graph, Error> {
        let graph = self.input.read_one(name, job, context)?;
        let is_local = |time: &Time| matches!(time.0.form, Form::Local { .. });
        if job.time_unit == TimeUnit::Second
            && job.time_zone.is_none()
            && graph.details.times.iter().any(is_local)
        {
            context.warn(Warning::Input(message!(
                [zone, time_zone],
                "your times name no zone, and nor does the job, so they count as UTC beside other \
                 parties' times; say {zone}, or agree on a job with {time_zone}"
            )));
        }
        if job.reads_claims() && !graph.edges.is_empty() {
            let own = graph.own_marks();
            if !graph.edges.as_flattened().iter().any(|end| own[*end as usize]) {
                return Err(Error::usage(message!(
                    [own, own_column],
                    "no edge has one of your own accounts at either end, so you would get no \
                     results, and others could claim your customers; check that {own} or \
                     {own_column} lists them, spelled as in the edges"
                )));
            }
        }
        Ok(graph)
    }

    /// Every file that is read, so that none is overwritten.
    fn inputs(&self, file: &JobFile) -> impl Iterator<Item = Origin> {
        let small = [file.path.clone(), self.key.clone()].into_iter().flatten();
        self.input.origins().into_iter().chain(small.map(Origin::File))
    }

    fn has_sources(&self, job: &Job) -> bool {
        self.input.has_sources() || job.needs_sources()
    }
}

/// A party that is about to connect.
struct Ready<'a> {
    client: Client,
    party: Party,
    destination: Destination<'a>,
    /// The time that its files took.
    read: Duration,
}

/// Checks the form `HOST:PORT` alone: a name may only come to exist later.
pub fn check_address(text: &str) -> Result<(), &'static str> {
    let is_plain = |host: &str| {
        !host.is_empty()
            && !host.contains(|c: char| c == '/' || c.is_whitespace() || c.is_control())
    };
    match text.rsplit_once(':') {
        Some((host, port)) if is_plain(host) && port.parse::<u16>().is_ok() => Ok(()),
        _ => Err("give HOST:PORT, such as 127.0.0.1:7447"),
    }
}

/// The name under which the job lists the key in `path`, and the key.
fn identify<'a>(
    path: &Path,
    agreement: &'a Agreement,
    context: &Context,
) -> Result<(&'a str, PrivateKey), Error> {
    let key = key_files::read_private(path)?;
    if key_files::is_exposed(path) {
        context.warn(Warning::ExposedKey { path: path.into() });
    }
    let Some(place) = agreement.place_of(key.public()) else {
        let parties = agreement.names(&Vec::from_iter(0..agreement.parties.len()), 8);
        return Err(Error::File(message!(
            [key],
            "{} is not a party's key in this job, which is for {parties}; check {key}, or have your \
             .pub file put in the job",
            path.display()
        )));
    };
    Ok((&agreement.parties[place].name, key))
}

fn tell_who_took_part(
    agreement: &Agreement,
    absent: &[usize],
    server: PublicKey,
    context: &Context,
) {
    if !absent.is_empty() {
        let present = (0..agreement.parties.len()).filter(|place| !absent.contains(place));
        let [present, absent] =
            [&Vec::from_iter(present), absent].map(|places| agreement.names(places, usize::MAX));
        let text = format!(
            "{present} took part; the job ran without {absent}. Ask whether they saw another \
             server than {server}, which would mean a second run"
        );
        context.warn(Warning::PartiesAbsent(Message::new(text)));
    } else if agreement.job.quorum.is_some() {
        context.note("every party took part");
    }
}

/// All of a job's rounds. A phase's time includes waiting for the others.
fn exchange_all(
    client: &mut Client,
    mut party: Party,
    start: Instant,
    context: &Context,
) -> Result<(Results, Report), Error> {
    let (mut round, mut mapped) = (Round::Graph, start);
    if party.sizes().is_none() {
        let mapping = client.exchange(Round::Vertices, &party, context)?;
        (round, mapped) = (Round::Slots, Instant::now());
        context.progress(Progress::PreparingEdges);
        party.accept_mapping(&mapping)?;
        drop(mapping);
        party.accept_ready(&client.exchange(Round::Shape, &party, context)?)?;
    }
    let reply = client.exchange(round, &party, context)?;
    let reply = party.accept_sizes(&reply)?;
    let (uploaded, answered) = (client.uploaded.max(mapped), Instant::now());

    let mut report = party.report().clone();
    let results = party.into_results(reply)?;
    report.algorithms.extend(results.steps.iter().map(|step| AlgorithmReport {
        pairs: None,
        name: step.name.clone(),
        iterations: step.iterations,
        converged: Some(step.converged),
        seconds: None,
    }));
    let seconds = &mut report.seconds;
    [seconds.mapping, seconds.edges, seconds.compute, seconds.results] =
        [mapped - start, uploaded - mapped, answered - uploaded, answered.elapsed()]
            .map(|time| Some(time.as_secs_f64()));
    Ok((results, report))
}
