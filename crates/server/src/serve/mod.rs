//! The server: it runs one job for the parties in it, and exits.
//!
//! Each connection has a thread, and the main thread does the enclave's work. This code moves the
//! enclave's messages without looking into them: it acts on lengths and on who has spoken alone.

mod connection;
mod listener;
mod operator;
mod process;
mod report;
mod session;

use std::fmt;
use std::io::Write;
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use oblige_enclave::algorithms::Programs;
use oblige_enclave::enclave::{Enclave, StartEngine};
use oblige_oblivious::Machine;
use oblige_protocol::report::{Progress, Report};
use oblige_protocol::terms::{Entries, FORMAT, Platform, PublicKey, Terms};
use oblige_protocol::text::show_duration;
use oblige_protocol::wire::Round;

use self::report::ReportFile;
use self::session::{Halt, Session};
use crate::evidence::{Attester, Collateral, SIMULATED_WARNING};
use crate::files::read_entries;
use crate::keys::PrivateKey;
use crate::{ServerError, conversation, tls};

/// How many connections may be on their way in, besides one for each party.
const SPARE_CONNECTIONS: usize = 128;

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
    pub report: Option<PathBuf>,
    /// How long to stay for parties that have yet to hear that they get no results.
    pub linger: Option<Duration>,
    pub quiet: bool,
}

/// What all threads share.
struct Server {
    terms: Terms,
    fingerprint: [u8; 32],
    key: PublicKey,
    tls: Arc<rustls::ServerConfig>,
    attester: Attester,
    session: Session,
    quiet: bool,
}

/// Returns once every party has confirmed that its results are saved, or has had time to hear why
/// it gets none.
pub fn serve(options: ServerOptions, programs: &Programs) -> Result<(), ServerError> {
    let report_file =
        options.report.as_deref().map(|path| ReportFile::check(path, &options)).transpose()?;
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

    let start = Instant::now();
    let outcome = server.run(start).inspect_err(|error| server.session.fail(error.to_string()));
    let outcome = outcome.and_then(|mut report| {
        report.job = Some(server.terms.provenance(
            server.fingerprint,
            &server.session.absent(),
            Some(server.key),
        ));
        report.seconds.total = Some(start.elapsed().as_secs_f64());
        server.note(format_args!("every party has saved its results"));
        report_file.map_or(Ok(()), |file| file.write(&report))
    });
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
        let machine = Machine::detect(options.threads).map_err(oblige_protocol::Error::from)?;
        let parties = terms.parties.len();
        Ok(Self {
            tls: tls::server(&private, terms.parties.iter().map(|party| party.key).collect()),
            attester: Attester::new(platform, collateral)?,
            session: Session::new(
                Enclave::new(&terms.job, &terms.party_names(), machine, options.paper)?,
                parties,
            ),
            quiet: options.quiet,
            terms,
            fingerprint,
            key,
        })
    }

    fn announce(&self) {
        let fingerprint = hex::encode(self.fingerprint);
        self.note(format_args!("job {:?}, fingerprint {fingerprint}", self.terms.name));
        self.note(format_args!("the server's key is {}", self.key));
    }

    fn listen(self: &Arc<Self>, address: &str) -> Result<(), ServerError> {
        let failed = cannot_listen(address);
        let listener = TcpListener::bind(address).map_err(&failed)?;
        self.announce();
        self.note(format_args!("listening on {}", listener.local_addr().map_err(&failed)?));
        let (server, room) = (self.clone(), SPARE_CONNECTIONS + self.terms.parties.len());
        let accept = move || {
            listener::accept_all(
                &listener,
                || room,
                move |stream, pending| connection::handle(&server, stream, pending),
            )
        };
        std::thread::Builder::new().spawn(accept).map(drop).map_err(failed)
    }

    fn run(&self, start: Instant) -> Result<Report, ServerError> {
        process::check_descriptors(self.terms.parties.len())?;
        let mut deadline = start + self.terms.deadline;
        let explain = |halt, step| match halt {
            Halt::Failed(cause) => ServerError::Failed(cause),
            Halt::Late(missing) => ServerError::Deadline {
                deadline: show_duration(self.terms.deadline),
                missing: self.terms.names(&missing, usize::MAX),
                step,
            },
        };
        let mut report = Report::default();
        for round in Round::all(&self.terms.job).iter().copied() {
            let mut enclave = self
                .session
                .take_when_uploaded(deadline, self.terms.quorum())
                .map_err(|halt| explain(halt, conversation::step(round)))?;
            if let absent @ [_, ..] = &self.session.absent()[..] {
                let names = self.terms.names(absent, usize::MAX);
                self.note(format_args!("the deadline has passed, so the job runs without {names}"));
            }
            let began = Instant::now();
            enclave.advance(&|progress| self.show(progress))?;
            // The deadline is for the parties; the server's own work does not count against them.
            deadline += began.elapsed();
            report = enclave.report().clone();
            self.session.put_back(enclave, round);
        }
        self.note(format_args!("the results are ready"));
        if self.terms.job.routes() {
            // A party may have left after its upload, and needs time to come back.
            deadline = Instant::now() + self.terms.deadline;
        }
        self.session.await_saved(deadline).map_err(|halt| explain(halt, "save results"))?;
        Ok(report)
    }

    /// Stays for the parties that get no results, so that each hears why.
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
            None => self.note(format_args!("staying up to {time} to tell {names} of the run")),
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
