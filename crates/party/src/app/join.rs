//! One party's part in a deployed job.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use oblige_jobfile::JobFacts;
use oblige_jobfile::parse::date;
use oblige_oblivious::PageKeeper;
use oblige_protocol::job::{Job, TimeUnit};
use oblige_protocol::report::Report;
use oblige_protocol::wire::Round;
use oblige_server::conversation::Task;
use oblige_server::receipt::Commitment;
use oblige_tables::read::Origin;
use oblige_tables::{message, write};
use zeroize::Zeroizing;

use super::destination::{Audience, Destination};
use super::seat::{Access, WAIT, check_expiry, identify, random};
use super::{Check, Finished, JobFile, Output};
use crate::client::Client;
use crate::context::Context;
use crate::error::Error;
use crate::event::{Progress, Warning};
use crate::graph::Graph;
use crate::input::{Input, Owners};
use crate::receipt::Receipt;
use crate::results::Results;
use crate::store::{Note, Store};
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
    /// The folder for the party's state: the job's server, and what it takes to read results and to
    /// prove an upload. At first, that of the key.
    pub state: Option<PathBuf>,
    /// Whether to put this upload in the place of another, until the run starts. In a standing job
    /// every upload does that.
    pub replace: bool,
}

impl Join {
    /// A party with these files, and the defaults for the rest.
    pub fn new(input: Input) -> Join {
        Join {
            input,
            output: Output::default(),
            key: None,
            server: None,
            wait: WAIT,
            evidence: None,
            restart: false,
            state: None,
            replace: false,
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
    /// A standing job takes [`Join::detach`] instead.
    pub fn run(&self, file: &JobFile, context: &Context) -> Result<Finished, Error> {
        if file.is_standing() {
            return Err(Error::usage(message!(
                [detach],
                "an upload to a standing job starts no run; use {detach}, and then ask and collect"
            )));
        }
        context.run(|| self.take_part(file, context))
    }

    /// As [`Join::run`], but returns once the server has the upload. [`Collect`](super::Collect) gets
    /// the results later. The job must run on the engine `route`.
    pub fn detach(&self, file: &JobFile, context: &Context) -> Result<(), Error> {
        file.need_route("detach")?;
        context.run(|| {
            let Ready { mut client, party, kept, .. } = self.get_ready(file, context)?;
            client.upload((&party, &|| kept.save(&party)), context)?;
            let (job, status) = (&file.agreement.job, &client.status);
            let is_needed = !status.is_closed || !status.unsaved.is_empty();
            if let Some(upload) = status.upload.filter(|own| is_needed && !kept.store.has_legend(*own)) {
                // The party has lost its state, or is on another machine.
                kept.store.keep_legend(upload, &party.legend())?;
            }
            context.note(match job.runs.zip(job.expires.as_ref()) {
                Some((runs, expires)) => format!(
                    "the server has your upload, and keeps it until you replace it or until {expires}; \
                     you have asked for {} of your {runs} runs",
                    status.asked
                ),
                None => format!(
                    "the server has your upload, and keeps the results until {} at least; get them \
                     with `oblige collect`",
                    date(status.kept_until)
                ),
            });
            Ok(())
        })
    }

    /// Does all that needs no server.
    fn get_ready<'a>(&'a self, file: &'a JobFile, context: &Context) -> Result<Ready<'a>, Error> {
        let Self { key, server, state, .. } = self;
        let (start, job) = (Instant::now(), &file.agreement.job);
        let access = Access { key, server, wait: self.wait, state, restart: self.restart };
        let mut seat = access.seat(file, context)?;
        seat.options.evidence.clone_from(&self.evidence);
        let destination = self.prepare(file, context)?;
        self.replace.then(|| file.need_route("replace")).transpose()?;
        check_expiry(file)?;

        let _keeper = PageKeeper::default();
        let graph = self.read(&seat.name, job, context)?;
        let read = start.elapsed();
        context.progress(Progress::PreparingEdges);
        let mut party = Party::new(job, graph)?;
        let progress = |done: f64| {
            context.progress(Progress::PreparingUpload { percent: (100.0 * done) as u8 });
            !context.is_cancelled()
        };
        let transcript = job.routes().then(|| party.transcript(&progress)).transpose()?;
        // In a job of one run the same upload has the same salt, so that the server knows it again.
        // Only the party has this key, so nobody can test a guess against either.
        let material = Zeroizing::new([*seat.key.0, job.spelled.id]);
        let key =
            Zeroizing::new(blake3::derive_key("oblige 1 input hash key", material.as_flattened()));
        let salt = match &transcript {
            _ if job.is_standing() => random()?,
            Some(transcript) => transcript.commit(&key).0,
            None => party.digest(&key),
        };
        let note = Note::new(salt, party.books()?, self.input.choices(&seat.name));
        let task = if self.replace || job.is_standing() { Task::Replace } else { Task::Upload };
        let (name, opening) =
            (blake3::derive_key("oblige 1 name of an upload", &salt), note.opening());
        let commitment = transcript.map(|transcript| transcript.commit(&opening));
        let kept = Kept { store: seat.options.store.clone(), commitment, note };
        Ok(Ready {
            client: seat.client(file, (task, name, opening))?,
            party,
            kept,
            destination,
            read,
        })
    }

    fn take_part(&self, file: &JobFile, context: &Context) -> Result<Finished, Error> {
        let (start, job) = (Instant::now(), &file.agreement.job);
        let Ready { mut client, party, kept, destination, read } = self.get_ready(file, context)?;
        let (results, mut report, receipt) =
            exchange_all(&mut client, (party, &kept), start + read, context)?;
        receipt.check(&file.agreement)?;
        report.seconds.read = Some(read.as_secs_f64());
        let mut finished = Finished::of_run(file, (results, report), &receipt, context)?;
        (finished.has_sources, finished.encoding) =
            (self.has_sources(job), self.input.layout.common_encoding());
        finished.inputs =
            self.inputs(file).chain(self.evidence.clone().map(Origin::File)).collect();
        finished.client = Some(client);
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
        if job.is_standing() && self.input.has_question() {
            return Err(Error::usage(message!(
                [cases_file, sources],
                "a standing job takes {cases_file} and {sources} with `oblige ask`, and not with the \
                 upload; leave them out here"
            )));
        }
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

    /// A run cannot be taken back, so a list that protects none of the party's edges is refused.
    fn read(&self, name: &str, job: &Job, context: &Context) -> Result<Graph, Error> {
        let graph = self.input.read_one(name, job, context)?;
        check_units(job, &graph)?;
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
    kept: Kept,
    destination: Destination<'a>,
    /// The time that its files took.
    read: Duration,
}

/// What a party puts in its state.
struct Kept {
    store: Store,
    /// On a grid there is none, since the upload depends on the server's replies.
    commitment: Option<Commitment>,
    note: Note,
}

impl Kept {
    fn save(&self, party: &Party) -> Result<(), Error> {
        let Some(commitment) = self.commitment else { return Ok(()) };
        self.store.keep_note(commitment, &self.note)?;
        self.store.keep_legend(commitment, &party.legend())
    }

    /// The results count for more than their receipt, so a state that cannot be written stops nothing.
    fn save_receipt(&self, receipt: &Receipt, reply: &[u8], context: &Context) {
        let path = self.store.folder.join(receipt.file_stem() + ".receipt.json");
        match self
            .store
            .keep_reply(receipt.statement.results, reply)
            .and_then(|()| receipt.save(&path))
        {
            Ok(()) => context.note(format!("the receipt is {}", path.display())),
            Err(error) => {
                context.warn(Warning::Input(message!("the receipt is not saved: {error}")))
            }
        }
    }
}

/// All of a job's rounds. A phase's time includes waiting for the others.
fn exchange_all(
    client: &mut Client,
    (mut party, kept): (Party, &Kept),
    start: Instant,
    context: &Context,
) -> Result<(Results, Report, Receipt), Error> {
    let (mut round, mut mapped) = (Round::Graph, start);
    let mut exchange =
        |round, party: &Party| client.exchange(round, (party, &|| kept.save(party)), context);
    if party.sizes().is_none() {
        let mapping = exchange(Round::Vertices, &party)?;
        (round, mapped) = (Round::Slots, Instant::now());
        context.progress(Progress::PreparingEdges);
        party.accept_mapping(&mapping.bytes)?;
        drop(mapping);
        party.accept_ready(&exchange(Round::Shape, &party)?.bytes)?;
    }
    let (reply, receipt) = exchange(round, &party)?.of_run()?;
    let (uploaded, answered) = (client.uploaded.max(mapped), Instant::now());
    kept.commitment.iter().for_each(|_| kept.save_receipt(&receipt, &reply, context));

    let reply = party.accept_sizes(&reply)?;
    let mut report = party.report().clone();
    let results = party.into_results(reply)?;
    let seconds = &mut report.seconds;
    [seconds.mapping, seconds.edges, seconds.compute, seconds.results] =
        [mapped - start, uploaded - mapped, answered - uploaded, answered.elapsed()]
            .map(|time| Some(time.as_secs_f64()));
    Ok((results, report, receipt))
}

/// Nobody sees two parties' files. So what a rehearsal would compare, the job must have settled.
fn check_units(job: &Job, graph: &Graph) -> Result<(), Error> {
    let is_unsettled = |time: &&Time| match time.0.form {
        Form::Local { .. } => job.time_unit == TimeUnit::Second,
        Form::Zoned { .. } => job.time_unit == TimeUnit::Day,
        Form::Step | Form::Date => false,
    };
    let mut times =
        graph.details.times.iter().filter(|_| job.reads_times() && job.time_zone.is_none());
    let reads_amounts = job.reads_weights() || job.is_over_payments();
    let currency = graph.bookings.currencies.first().filter(|_| reads_amounts);
    Err(Error::usage(match (times.find(is_unsettled), currency) {
        (Some(time), _) if job.time_unit == TimeUnit::Second => message!(
            [zone, time_zone],
            "your time {time} names no zone, and nor does the job, so it cannot be compared with \
             other parties' times; say {zone}, or agree on a job with {time_zone}"
        ),
        (Some(time), _) => message!(
            [time_zone],
            "your time {time} names a zone, and the job does not say in which its days begin; agree \
             on a job with {time_zone}"
        ),
        (None, Some((code, place))) if job.currency.is_none() => message!(
            [currency],
            "{place} has amounts in {code:.64}, and the job names no currency, so other parties' \
             amounts could be in any; agree on a job with {currency}"
        )
        .printable(),
        _ => return Ok(()),
    }))
}
