//! A party's end of a deployment: it verifies the server, and sees the job through whatever
//! happens to the connection.

mod connect;
mod interrupt;
mod trusted_server;

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use oblige_jobfile::Agreement;
use oblige_oblivious::WipedBytes;
use oblige_protocol::terms::PublicKey;
use oblige_protocol::text::show_duration;
use oblige_protocol::wire::Round;
use oblige_server::channel::{Channel, invalid};
use oblige_server::conversation;
use oblige_server::conversation::{HEARD, Join, MAX_HELLO, Notice, PIECE, REPLY, SAVED, Stop};
use oblige_server::keys::PrivateKey;
use zeroize::Zeroizing;

use self::connect::{Connection, Connector, TryError};
pub use self::trusted_server::TrustedServer;
use crate::context::Context;
use crate::error::Error;
use crate::event::Progress;
use crate::upload::Party;

/// The first and the longest pause between two tries.
const PAUSES: [Duration; 2] = [Duration::from_millis(50), Duration::from_secs(2)];
/// Once the results are safe, a server that is gone has most likely just finished.
const WAIT_TO_CONFIRM: Duration = Duration::from_secs(10);
const TO_ACKNOWLEDGE: Duration = Duration::from_secs(5);

pub struct Options {
    pub server: String,
    /// Where to save the evidence.
    pub evidence: Option<PathBuf>,
    pub trusted: TrustedServer,
}

pub struct Client {
    connector: Connector,
    connection: Option<Connection>,
    join: Join,
    /// How long to keep trying a server that does not answer.
    wait: Duration,
    /// When an earlier process saved the results, until the server is found to be there still.
    finished: Option<String>,
    /// The places of the parties that the job ran without.
    pub absent: Vec<usize>,
    /// When the last upload ended.
    pub uploaded: Instant,
}

impl Client {
    pub fn new(
        agreement: Arc<Agreement>,
        key: &PrivateKey,
        party: &Party,
        wait: Duration,
        options: Options,
    ) -> Result<Self, Error> {
        let mut process = [0; 16];
        getrandom::fill(&mut process).map_err(Error::no_randomness)?;
        let input = party.digest(&input_key(key, &agreement.job.spelled.id));
        Ok(Self {
            finished: options.trusted.finished(),
            connector: Connector::new(agreement, key, options),
            connection: None,
            join: Join { input, process, replies: 0 },
            wait,
            absent: Vec::new(),
            uploaded: Instant::now(),
        })
    }

    /// Uploads what the server still lacks for `round`, and returns its reply.
    pub fn exchange(
        &mut self,
        round: Round,
        party: &Party,
        context: &Context,
    ) -> Result<WipedBytes, Error> {
        let reply = self.retry(self.wait, context, |client, channel| {
            client.upload_and_wait(channel, round, party, false, context)
        })?;
        self.join.replies += 1;
        Ok(reply)
    }

    /// Uploads under `route`, unless the server has the upload already, and waits for nobody.
    pub fn upload(&mut self, party: &Party, context: &Context) -> Result<(), Error> {
        let upload = |client: &mut Self, channel: &mut Channel| {
            client.upload_and_wait(channel, Round::Graph, party, true, context)
        };
        self.retry(self.wait, context, upload).map(drop)
    }

    /// The key of the server that it trusted. Ask only once that has answered.
    pub fn server_key(&self) -> PublicKey {
        self.connector.options.trusted.key().expect("only a trusted server is listened to")
    }

    /// Tells the server that the results are saved, so that it may forget them.
    pub fn confirm(&mut self, context: &Context) -> Result<(), Error> {
        self.connector.options.trusted.finish();
        self.retry(self.wait.min(WAIT_TO_CONFIRM), context, |_, channel| {
            send(channel, SAVED, &[])?;
            let header = channel.header()?;
            match channel.hear(header, MAX_HELLO)? {
                Notice::Done => Ok(()),
                other => Err(unexpected(other)),
            }
        })
    }

    /// Does `task` on a verified connection, and again on a new one whenever that breaks.
    fn retry<T>(
        &mut self,
        wait: Duration,
        context: &Context,
        task: impl Fn(&mut Self, &mut Channel) -> Result<T, TryError>,
    ) -> Result<T, Error> {
        let (mut absent_since, mut pause) = (None, PAUSES[0]);
        loop {
            context.check_cancelled()?;
            let tried = Instant::now();
            let left =
                wait.saturating_sub(absent_since.map_or(Duration::ZERO, |since| tried - since));
            let open = self.connection.take();
            let connected =
                open.map_or_else(|| self.connector.connect(&self.join, left, context), Ok);
            let was_connected = connected.is_ok();
            let outcome = connected.and_then(|mut connection| {
                let Connection { stream, channel } = &mut connection;
                let value = interrupt::using(stream, context, || {
                    task(self, channel).inspect_err(|error| acknowledge(channel, error))
                })?;
                self.connection = Some(connection);
                Ok(value)
            });
            let cause = match outcome {
                Ok(value) => {
                    self.finished = None;
                    return Ok(value);
                }
                Err(_) if context.is_cancelled() => return Err(Error::Cancelled),
                Err(TryError::Final(error)) => return Err(error),
                Err(TryError::Connection(cause)) => self.connector.retryable(cause)?,
            };
            // The server of a job that was finished before this process began has most likely ended.
            if let (Some(time), false) = (self.finished.take(), was_connected) {
                return Err(Error::AlreadyFinished { time });
            }
            let (server, stated) = (&self.connector.options.server, show_duration(wait));
            if was_connected || absent_since.is_none() {
                absent_since = Some(if was_connected { Instant::now() } else { tried });
                let what = if was_connected { "lost" } else { "no answer from" };
                context.note(format!("{what} {server} ({cause}); trying again for up to {stated}"));
                context.progress(Progress::WaitingForServer);
            }
            let left =
                wait.saturating_sub(absent_since.map_or(Duration::ZERO, |since| since.elapsed()));
            if left.is_zero() {
                return Err(Error::Unreachable { server: server.into(), wait, cause });
            }
            interrupt::sleep(pause.min(left), context);
            pause = PAUSES[1].min(pause * 3 / 2);
        }
    }

    /// With `detach`, the reply is empty: it returns once the server asks for nothing more.
    fn upload_and_wait(
        &mut self,
        channel: &mut Channel,
        round: Round,
        party: &Party,
        detach: bool,
        context: &Context,
    ) -> Result<WipedBytes, TryError> {
        let mut last = None;
        loop {
            let header = channel.header()?;
            if header.kind == REPLY {
                let mut reply = WipedBytes::default();
                if !detach {
                    channel.body(header, party.expects(round), &mut reply)?;
                }
                return Ok(reply);
            }
            let notice: Notice = channel.hear(header, MAX_HELLO)?;
            match &notice {
                Notice::Upload => {
                    let progress = |done: f64| {
                        context
                            .progress(Progress::PreparingUpload { percent: (100.0 * done) as u8 });
                        !context.is_cancelled()
                    };
                    if round == Round::Graph
                        && (!progress(0.0) || party.prepare(&progress).is_err())
                    {
                        return Err(TryError::Final(Error::Cancelled));
                    }
                    context.progress(Progress::Sending);
                    for piece in party.upload(round) {
                        // The server interrupts an upload only to say that it is of no use.
                        if channel.has_news()? {
                            break;
                        }
                        send(channel, PIECE, &piece)?;
                    }
                    self.uploaded = Instant::now();
                }
                Notice::Absent(absent) => self.absent.clone_from(absent),
                Notice::Waiting(_) | Notice::Working if detach => return Ok(WipedBytes::default()),
                _ if last.as_ref() == Some(&notice) => {}
                Notice::Waiting(missing) => {
                    let line = format!(
                        "waiting for {} to {}",
                        self.connector.agreement.names(missing, 8),
                        conversation::step(round)
                    );
                    context.note(line);
                    context.progress(Progress::WaitingForParties);
                }
                Notice::Working => context.progress(Progress::ServerWorking),
                _ => return Err(unexpected(notice)),
            }
            last = Some(notice);
        }
    }
}

/// A server that has hung up may have said why first.
fn send(channel: &mut Channel, kind: u8, body: &[u8]) -> Result<(), TryError> {
    channel.send(kind, body).map_err(|broken: io::Error| {
        channel.finish_by(Instant::now() + Duration::from_millis(200));
        match channel.header().and_then(|header| channel.hear(header, MAX_HELLO)) {
            Ok(stop @ Notice::Stop(_)) => unexpected(stop),
            _ => TryError::Connection(broken),
        }
    })
}

/// The server stays until each party that gets no results has said that it knows.
fn acknowledge(channel: &mut Channel, error: &TryError) {
    if let TryError::Final(Error::Stopped { .. } | Error::Missed) = error {
        channel.finish_by(Instant::now() + TO_ACKNOWLEDGE);
        let _ = channel.send(HEARD, &[]);
    }
}

fn unexpected(notice: Notice) -> TryError {
    match notice {
        Notice::Stop(Stop::Replaced) => TryError::Final(Error::Replaced),
        Notice::Stop(Stop::ChangedInput) => TryError::Final(Error::ChangedInput),
        Notice::Stop(Stop::Missed) => TryError::Final(Error::Missed),
        Notice::Stop(Stop::Failed(cause)) => {
            TryError::Final(Error::Stopped { cause: oblige_protocol::text::printable(&cause) })
        }
        _ => TryError::Connection(invalid("a message out of turn")),
    }
}

/// The key of the hash by which a server knows this party's input again. Only the party can
/// compute it, so the server cannot test guesses against the hash.
fn input_key(key: &PrivateKey, job_id: &[u8; 32]) -> Zeroizing<[u8; 32]> {
    let material = Zeroizing::new([*key.0, *job_id]);
    Zeroizing::new(blake3::derive_key("oblige 1 input hash key", material.as_flattened()))
}
