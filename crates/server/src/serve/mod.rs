//! The server: it runs one job for the parties in it, once or for each ask, and exits.
//!
//! Each connection has a thread, and the main thread does the enclave's work. This code moves the
//! enclave's messages without looking into them: it acts on lengths and on who has spoken alone.

mod connection;
mod listener;
mod operator;
mod process;
mod room;
mod session;
mod state;
mod visit;

use std::fmt;
use std::io::Write;
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use oblige_enclave::algorithms::Programs;
use oblige_enclave::enclave::{Enclave, StartEngine, StepRunner, Worked};
use oblige_oblivious::{PageKeeper, Pages};
use oblige_protocol::Error;
use oblige_protocol::memory::Estimate;
use oblige_protocol::report::{Progress, Report};
use oblige_protocol::terms::{Entries, FORMAT, Platform, PublicKey, Terms};
use oblige_protocol::text::show_duration;
use oblige_protocol::wire::Round;

use self::room::Capacity;
use self::session::{Halt, Session, Turn};
use crate::conversation::step;
use crate::evidence::{Attester, Collateral, SIMULATED_WARNING};
use crate::files::read_entries;
use crate::keys::PrivateKey;
use crate::receipt::{Commitment, RunRecord};
use crate::{ServerError, memory, tls};

/// How many connections may be on their way in, besides one for each party. They must not take the
/// memory that the job needs.
static SPARE_CONNECTIONS: LazyLock<usize> =
    LazyLock::new(|| (memory::free(0).unwrap_or(usize::MAX) / 32 / listener::STACK).clamp(8, 128));

/// How long the server stays for latecomers, unless the job's deadline is shorter.
const LINGER: Duration = Duration::from_secs(3600);
/// The parties that are connected have heard within this time.
const TO_TELL: Duration = Duration::from_millis(500);

/// How a server is started. None of it can weaken a job, whose fingerprint the parties check.
#[derive(Clone, Default)]
pub struct ServerOptions {
    /// Without one, the server waits for `oblige provision`.
    pub job: Option<PathBuf>,
    /// Those of the file `job`, from a caller that reads TOML. Otherwise that file is a list of them.
    pub entries: Option<Entries>,
    /// The paper's engines, which the server that is measured lacks.
    pub paper: Option<StartEngine>,
    /// The public key that alone may provision.
    pub operator: Option<PathBuf>,
    pub listen: String,
    pub collateral: Vec<PathBuf>,
    pub threads: Option<usize>,
    /// How long to stay for parties that have yet to hear that they get no results.
    pub linger: Option<Duration>,
    pub quiet: bool,
}

/// What all threads share.
struct Server {
    terms: Terms,
    fingerprint: [u8; 32],
    private: PrivateKey,
    key: PublicKey,
    tls: Arc<rustls::ServerConfig>,
    attester: Attester,
    session: Session,
    quiet: bool,
}

/// The last run of a job, with its public sizes and times.
pub struct LastRun<'a> {
    pub terms: &'a Terms,
    pub server: PublicKey,
    pub run: Arc<RunRecord>,
    pub report: Report,
}

/// The uploads that were united last, and their runner.
type Kept = Option<(Vec<Option<Commitment>>, Box<StepRunner>)>;

/// Returns once every party has confirmed that its results are saved, or has had time to hear why
/// it gets none. If all are saved, `on_saved` is called at once.
pub fn serve(
    options: ServerOptions,
    programs: &Programs,
    on_saved: impl FnOnce(LastRun) -> Result<(), ServerError>,
) -> Result<(), ServerError> {
    let ending = process::watch()?;
    let server = match &options.job {
        Some(_) if options.operator.is_some() => return Err(ServerError::OperatorWithJob),
        Some(path) => {
            let entries = options.entries.clone().map_or_else(|| read_entries(path), Ok)?;
            let collateral = Collateral::Files(options.collateral.clone());
            let server = Arc::new(Server::new(&entries, collateral, &options, programs)?);
            server.listen(&options.listen)?;
            server
        }
        None if options.collateral.is_empty() => operator::await_job(&options, programs)?,
        None => return Err(ServerError::CollateralWithoutJob),
    };

    let _ = ending.set(server.clone());
    let outcome = server.run().inspect_err(|error| server.session.fail(error.to_string()));
    let outcome = outcome.and_then(|last| last.map_or(Ok(()), on_saved));
    server.linger(options.linger, outcome.as_ref().err());
    server.session.close();
    outcome
}

impl Server {
    fn new(
        entries: &Entries,
        collateral: Collateral,
        options: &ServerOptions,
        programs: &Programs,
    ) -> Result<Self, ServerError> {
        let (terms, platform) =
            entries.parse(programs.signatures()).map_err(|e| ServerError::Invalid(e.into()))?;
        if platform == Platform::Simulated {
            log(format_args!("warning: {SIMULATED_WARNING}"));
        }
        process::harden(platform)?;
        let private = PrivateKey::generate()?;
        let (key, fingerprint) = (private.public(), entries.fingerprint(FORMAT));
        let machine = memory::machine(options.threads).map_err(Error::from)?;
        let stacks = (*SPARE_CONNECTIONS + process::connections(&terms)) * listener::STACK
            + machine.threads * memory::STACK;
        let bytes = memory::free(stacks).unwrap_or(usize::MAX);
        let capacity = Capacity { bytes, threads: machine.threads };
        let least = Estimate::of(&terms.job).peak(&terms.least_sizes(), machine.threads);
        let job = terms.job.with_free_memory(capacity.beside(least).map_err(ServerError::NoRoom)?);
        Pages::limit_to(capacity.bytes);
        let enclave = Enclave::new(&job, &terms.party_names(), machine, options.paper)?;
        Ok(Self {
            tls: tls::server(&private, Some(terms.parties.iter().map(|party| party.key).collect())),
            attester: Attester::new(platform, collateral)?,
            session: Session::new(enclave, &terms, capacity),
            quiet: options.quiet,
            terms,
            fingerprint,
            private,
            key,
        })
    }

    fn announce(&self) {
        let fingerprint = hex::encode(self.fingerprint);
        self.note(format_args!("job {:?}, fingerprint {fingerprint}", self.terms.name));
        self.note(format_args!("the server's key is {}", self.key));
        let bytes = self.session.lock().capacity.bytes;
        if bytes < usize::MAX {
            self.note(format_args!("the job has {} MiB of memory", bytes >> 20));
        }
    }

    fn listen(self: &Arc<Self>, address: &str) -> Result<(), ServerError> {
        let failed = cannot_listen(address);
        let listener = TcpListener::bind(address).map_err(&failed)?;
        self.announce();
        self.note(format_args!("listening on {}", listener.local_addr().map_err(&failed)?));
        let (server, room) = (self.clone(), *SPARE_CONNECTIONS + self.terms.parties.len());
        let handle = move |stream, pending| connection::handle(&server, stream, pending);
        let accept = move || listener::accept_all(&listener, || room, handle);
        std::thread::Builder::new().spawn(accept).map(drop).map_err(failed)
    }

    fn run(&self) -> Result<Option<LastRun<'_>>, ServerError> {
        let (start, terms) = (Instant::now(), &self.terms);
        process::check_descriptors(terms)?;
        let explain = |halt| match halt {
            Halt::Failed(cause) => ServerError::Failed(cause),
            Halt::Late(missing, rounds) => ServerError::Deadline {
                deadline: show_duration(terms.deadline),
                missing: terms.names(&missing, usize::MAX),
                step: Round::all(&terms.job).get(rounds).map_or("save results", |at| step(*at)),
            },
        };
        let (mut kept, mut last) = (None, None);
        while let Some(turn) = self.session.await_turn().map_err(explain)? {
            match (turn.ask.clone(), self.work(turn, &mut kept)) {
                (_, Ok(run)) => last = run,
                (None, Err(error)) => return Err(error.into()),
                (Some(ask), Err(error)) => {
                    log(format_args!("warning: a run failed: {error}"));
                    kept = None;
                    self.session.give_up(ask, &error);
                }
            }
        }
        drop(kept);
        self.session.await_saved().map_err(explain)?;
        self.note(format_args!("every party has saved its results"));
        last.iter_mut()
            .for_each(|last| last.report.seconds.total = Some(start.elapsed().as_secs_f64()));
        Ok(last)
    }

    /// Does a round or a run, and publishes its replies. The same uploads are never united twice.
    fn work(&self, mut turn: Turn, kept: &mut Kept) -> Result<Option<LastRun<'_>>, Error> {
        let (began, progress) = (Instant::now(), &|progress: Progress| self.show(progress));
        let uploads =
            Vec::from_iter(turn.uploads.iter().map(|own| Some(own.as_ref()?.stamp.commitment)));
        let absent = Vec::from_iter((0..uploads.len()).filter(|party| uploads[*party].is_none()));
        if !absent.is_empty() {
            let names = self.terms.names(&absent, usize::MAX);
            self.note(format_args!("the job runs without {names}"));
        }
        kept.take_if(|(united, _)| *united != uploads);
        let (_, runner) = match kept {
            Some(kept) => kept,
            None => match turn.enclave.work(progress)? {
                Worked::Runner(runner) => kept.insert((uploads, runner)),
                Worked::Replies(replies) => {
                    self.session.put_back(turn.enclave, replies, began.elapsed());
                    return Ok(None);
                }
            },
        };
        // The enclave numbers the parties that take part.
        let number = |party| party - absent.partition_point(|other| *other < party);
        let ask = turn.ask.as_ref().map(|ask| (number(ask.party), &ask.message[..]));
        runner.lend(turn.free);
        let replies = runner.run(ask, progress);
        // What was lent for pairs counts as free again.
        (turn.free > 0).then(PageKeeper::free);
        let run = self.session.publish(&turn, replies?, self.fingerprint);
        let seconds = began.elapsed().as_secs_f64();
        match &run.ask {
            None => self.note(format_args!("the results are ready")),
            Some(ask) => {
                self.note(format_args!("run {} for {} took {seconds:.3} s", run.number, ask.party))
            }
        }
        let report = runner.report.clone();
        Ok(Some(LastRun { terms: &self.terms, server: self.key, run, report }))
    }

    /// Stays for the parties that have yet to hear that they get no more results, and why.
    fn linger(&self, limit: Option<Duration>, failure: Option<&ServerError>) {
        let limit = limit.unwrap_or(LINGER.min(self.terms.deadline));
        let untold = self.session.await_told(TO_TELL.min(limit));
        if untold.is_empty() || limit.is_zero() {
            return;
        }
        let (names, time) = (self.terms.names(&untold, 8), show_duration(limit));
        match failure {
            Some(error) => {
                log(format_args!("warning: staying up to {time} to tell {names} that {error}"))
            }
            None => {
                self.note(format_args!("staying up to {time} to tell {names} of the job's end"))
            }
        }
        self.session.await_told(limit);
    }

    fn show(&self, progress: Progress) -> std::ops::ControlFlow<()> {
        match progress {
            Progress::Mapping => self.note(format_args!("matching vertices")),
            Progress::Compute { step, iteration: 1 } => self.note(format_args!("running {step}")),
            _ => {}
        }
        std::ops::ControlFlow::Continue(())
    }

    fn note(&self, line: fmt::Arguments) {
        if !self.quiet {
            log(line);
        }
    }
}

fn cannot_listen(address: &str) -> impl Fn(std::io::Error) -> ServerError {
    move |cause| ServerError::System {
        action: format!("listen on {address:?} (--listen HOST:PORT)"),
        cause,
    }
}

/// The host reads this, so only public values belong here. A closed log stops nothing.
pub fn log(line: fmt::Arguments) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}
