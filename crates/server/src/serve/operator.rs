//! A server that starts without a job: it takes one, once, from `oblige provision`.
//!
//! Whoever hands in the job is the operator from then on, and can only renew its collateral. Parties
//! trust none of this, since they check the job's fingerprint and the vendor's signatures.

use std::io::{self, Read};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use oblige_enclave::algorithms::Programs;
use oblige_protocol::terms::{Entries, FORMAT, PublicKey};
use oblige_protocol::text::Hex;

use super::listener::PendingPlace;
use super::{SPARE_CONNECTIONS, Server, ServerOptions, connection, listener, log};
use crate::channel::{Channel, invalid};
use crate::evidence::{self, Collateral, MAX_COLLATERAL};
use crate::files::read_at_most;
use crate::keys::PrivateKey;
use crate::provisioning::{Answer, MAX_REQUEST, PREAMBLE, Request};
use crate::{ServerError, tls};

/// For the first byte, and then for the handshake.
const TO_GREET: Duration = Duration::from_secs(10);
/// For the request, and then for the answer.
const TO_SEND: Duration = Duration::from_secs(60);
const EVENT_LOG: &str = "/sys/firmware/acpi/tables/data/CCEL";

/// What the threads of the connections share.
struct Reception {
    options: ServerOptions,
    programs: Programs,
    key: PrivateKey,
    /// The only key that may hand in a job. If there is none, the first to come may.
    pinned: Option<PublicKey>,
    /// Held from reading a job to starting it, so that only one can start.
    turn: Mutex<()>,
    /// Wakes the main thread.
    started: Sender<Arc<Server>>,
    running: OnceLock<(Arc<Server>, PublicKey)>,
}

/// Listens, and returns once a job has been handed in. Its parties are then served.
pub(super) fn await_job(
    options: &ServerOptions,
    programs: &Programs,
) -> Result<Arc<Server>, ServerError> {
    let pinned = options.operator.as_deref().map(read_key).transpose()?;
    let (sender, started) = channel();
    let reception = Arc::new(Reception {
        options: options.clone(),
        programs: programs.clone(),
        key: PrivateKey::generate()?,
        pinned,
        turn: Mutex::new(()),
        started: sender,
        running: OnceLock::new(),
    });
    let failed = super::cannot_listen(&options.listen);
    let socket = TcpListener::bind(&options.listen).map_err(&failed)?;
    if !options.quiet {
        log(format_args!("listening on {}", socket.local_addr().map_err(&failed)?));
        let whom = pinned.map_or("whoever comes first".into(), |key| key.to_string());
        log(format_args!("waiting for `oblige provision` to bring a job, from {whom}"));
    }
    let accept = move || {
        let parties =
            || reception.running.get().map_or(0, |(server, _)| server.terms.parties.len());
        let shared = reception.clone();
        let handle = move |stream, pending| shared.handle(stream, pending);
        listener::accept_all(&socket, || *SPARE_CONNECTIONS + parties(), handle)
    };
    std::thread::Builder::new().spawn(accept).map_err(&failed)?;
    Ok(started.recv().expect("the listener never ends"))
}

fn read_key(path: &Path) -> Result<PublicKey, ServerError> {
    let bytes = read_at_most(path, 4096).map_err(|e| ServerError::file(path, e))?;
    let text = String::from_utf8_lossy(&bytes);
    match text.trim_start_matches('\u{feff}').split_whitespace().collect::<Vec<_>>()[..] {
        ["oblige-public-key", "1", key] => key.parse().map_err(|e| ServerError::file(path, e)),
        _ => Err(ServerError::file(
            path,
            "it is not a public key in UTF-8; give the .pub file of `oblige keygen`",
        )),
    }
}

impl Reception {
    fn handle(&self, stream: Arc<TcpStream>, pending: PendingPlace) {
        let mut first = [0];
        let peeked = stream.set_read_timeout(Some(TO_GREET)).and_then(|()| stream.peek(&mut first));
        match (peeked, self.running.get()) {
            // `provision` reports its own failure, and a stranger is not worth a line of the log.
            (Ok(1), _) if first[0] == PREAMBLE[0] => drop(self.converse(stream)),
            (Ok(1), Some((server, _))) => connection::handle(server, stream, pending),
            // A party that comes before the job tries again.
            _ => {}
        }
    }

    fn converse(&self, stream: Arc<TcpStream>) -> io::Result<()> {
        let mut preamble = [0; PREAMBLE.len()];
        (&*stream).read_exact(&mut preamble)?;
        if preamble != PREAMBLE {
            return Err(invalid("another version"));
        }
        let operator = self.running.get().map(|(_, key)| *key).or(self.pinned);
        let tls =
            rustls::ServerConnection::new(tls::server(&self.key, operator.map(|key| vec![key])));
        let deadline = Instant::now() + TO_GREET;
        let mut channel = Channel::open(tls.map_err(invalid)?.into(), stream, deadline)?;
        channel.finish_by(Instant::now() + TO_SEND);
        let header = channel.header()?;
        let (peer, request) = (channel.peer()?, channel.hear(header, MAX_REQUEST)?);

        let answer = match request {
            Request::Report(platform) => {
                let log = read_at_most(EVENT_LOG.as_ref(), MAX_COLLATERAL).unwrap_or_default();
                evidence::quote_now(platform, &evidence::operator_report_data())
                    .map(|evidence| Answer::Report(evidence, Hex(log)))
            }
            Request::Install { job, collateral } => self.install(peer, &job, collateral),
        };
        channel.finish_by(Instant::now() + TO_SEND);
        channel.say(&answer.unwrap_or_else(|error| Answer::Refused(error.to_string())))
    }

    fn install(
        &self,
        peer: PublicKey,
        job: &Entries,
        collateral: Vec<Hex>,
    ) -> Result<Answer, ServerError> {
        let _turn = self.turn.lock();
        let collateral = Collateral::given(collateral)?;
        match self.running.get() {
            None => {
                let server = Arc::new(Server::new(job, collateral, &self.options, &self.programs)?);
                super::process::check_descriptors(&server.terms)?;
                server.announce();
                let _ = self.running.set((server.clone(), peer));
                let _ = self.started.send(server);
                Ok(Answer::Started)
            }
            // A second key may have shaken hands before the first one's job came.
            Some((server, operator))
                if *operator != peer || server.fingerprint != job.fingerprint(FORMAT) =>
            {
                Err(ServerError::OtherJob(server.fingerprint))
            }
            Some((server, _)) => {
                server.attester.renew(collateral)?;
                server.note(format_args!("the operator renewed the collateral"));
                Ok(Answer::Renewed)
            }
        }
    }
}
