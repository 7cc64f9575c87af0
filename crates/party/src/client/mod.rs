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
use oblige_protocol::text::{Hex, printable, show_duration};
use oblige_protocol::wire::Round;
use oblige_server::channel::{Channel, invalid};
use oblige_server::conversation::{
    self, HEARD, Join, MAX_HELLO, Notice, PIECE, REPLY, SAVED, Status, Stop, Task,
};
use oblige_server::keys::PrivateKey;
use oblige_server::receipt::{Opening, Statement};
use oblige_tables::message;

use self::connect::{Connection, Connector, TryError};
pub use self::trusted_server::TrustedServer;
use crate::context::Context;
use crate::error::Error;
use crate::event::{Progress, Warning};
use crate::messages::reply_len;
use crate::receipt::Receipt;
use crate::store::Store;
use crate::upload::Party;

/// The first and the longest pause between two tries.
const PAUSES: [Duration; 2] = [Duration::from_millis(50), Duration::from_secs(2)];
/// Once the results are safe, a server that is gone has most likely just finished.
const WAIT_TO_CONFIRM: Duration = Duration::from_secs(10);
const TO_ACKNOWLEDGE: Duration = Duration::from_secs(5);

pub struct Options {
    pub server: String,
    /// How long to keep trying a server that does not answer.
    pub wait: Duration,
    /// Where to save the evidence.
    pub evidence: Option<PathBuf>,
    pub trusted: TrustedServer,
    pub store: Store,
}

pub struct Client {
    connector: Connector,
    key: PrivateKey,
    connection: Option<Connection>,
    join: Join,
    opening: Opening,
    /// When an earlier process saved the results, until the server is found to be there still.
    finished: Option<String>,
    /// The run whose results came last, and whether the server still waits to hear that they are saved.
    delivered: (u64, bool),
    /// What the server said last of the job.
    pub status: Status,
    /// Whether that is newer than the last results.
    is_up_to_date: bool,
    /// Whom the user was last told that it waits for, and whose uploads were refused.
    awaited: (Round, Vec<usize>, Vec<usize>),
    /// When the last upload ended.
    pub uploaded: Instant,
}

/// The reply of a round. That of a run has a receipt.
pub struct Reply {
    pub bytes: WipedBytes,
    pub receipt: Option<Receipt>,
}

impl Reply {
    pub fn of_run(self) -> Result<(WipedBytes, Receipt), Error> {
        let unsigned = || oblige_jobfile::Error::Protocol("results came without a receipt".into());
        Ok((self.bytes, self.receipt.ok_or_else(unsigned)?))
    }
}

/// What the server has said, unless it is a reason to stop.
enum Heard {
    Status,
    Upload,
    Reply(Box<Reply>),
    Ran(u64),
}

/// Is called before an upload is sent, so that the party can keep what it will need.
pub type BeforeUpload<'a> = &'a dyn Fn() -> Result<(), Error>;

impl Client {
    /// `input` names the upload or the ask, and `opening` hides the commitment to it.
    pub fn new(
        agreement: Arc<Agreement>,
        key: PrivateKey,
        (task, input, opening): (Task, [u8; 32], Opening),
        options: Options,
    ) -> Result<Self, Error> {
        let mut process = [0; 16];
        getrandom::fill(&mut process).map_err(Error::no_randomness)?;
        Ok(Self {
            finished: options.trusted.finished(),
            connector: Connector::new(agreement, &key, options),
            key,
            connection: None,
            join: Join { task, input, process, replies: 0, saved: 0 },
            opening,
            delivered: (0, false),
            status: Status::default(),
            is_up_to_date: false,
            awaited: (Round::Graph, Vec::new(), Vec::new()),
            uploaded: Instant::now(),
        })
    }

    /// Uploads what the server still lacks for `round`, and returns its reply.
    pub fn exchange(
        &mut self,
        round: Round,
        (party, before): (&Party, BeforeUpload),
        context: &Context,
    ) -> Result<Reply, Error> {
        let reply =
            self.listen(party.expects(round), context, |client, channel, heard| match heard {
                Heard::Upload => {
                    client.send_upload(channel, round, (party, before), context).map(|()| None)
                }
                Heard::Reply(reply) => Ok(Some(*reply)),
                _ => Ok(client.tell_status(round, context)),
            })?;
        self.join.replies += usize::from(reply.receipt.is_none());
        Ok(reply)
    }

    /// Uploads under `route`, unless the server has the upload already, and waits for nobody.
    pub fn upload(
        &mut self,
        party: (&Party, BeforeUpload),
        context: &Context,
    ) -> Result<(), Error> {
        self.listen(0, context, |client, channel, heard| match heard {
            Heard::Upload => {
                client.send_upload(channel, Round::Graph, party, context).map(|()| None)
            }
            _ => Ok(Some(())),
        })
    }

    /// Sends the ask that `make` gives for the upload that stands, and waits for its run's number.
    pub fn ask(
        &mut self,
        mut make: impl FnMut(&Status) -> Result<WipedBytes, Error>,
        context: &Context,
    ) -> Result<u64, Error> {
        let mut is_sent = false;
        self.listen(0, context, |client, channel, heard| match heard {
            Heard::Upload => {
                let message = make(&client.status)?;
                is_sent = true;
                context.progress(Progress::Sending);
                client.send(channel, PIECE, &message).map(|()| None)
            }
            Heard::Ran(run) => Ok(Some(run)),
            _ if is_sent => Ok(client.tell_status(Round::Graph, context)),
            _ => Ok(None),
        })
    }

    /// The next results that the party has not saved. With each status, `stays` says whether to wait.
    pub fn results(
        &mut self,
        mut stays: impl FnMut(&Status) -> bool,
        context: &Context,
    ) -> Result<Option<Reply>, Error> {
        if self.is_up_to_date && !stays(&self.status) {
            return Ok(None);
        }
        let most = reply_len(Round::Graph, &self.connector.agreement.job, 1 << 30);
        self.listen(most, context, |client, _, heard| match heard {
            Heard::Reply(reply) => Ok(Some(Some(*reply))),
            _ if stays(&client.status) => Ok(client.tell_status(Round::Graph, context)),
            _ => Ok(Some(None)),
        })
    }

    /// Tells the server that the last results are saved, so that it may forget them.
    pub fn confirm(&mut self, context: &Context) -> Result<(), Error> {
        // A new connection says so when it joins.
        self.join.saved = self.delivered.0;
        if !self.connector.agreement.job.is_standing() {
            self.connector.options.trusted.finish();
        }
        self.retry(self.connector.options.wait.min(WAIT_TO_CONFIRM), context, |client, channel| {
            if std::mem::take(&mut client.delivered.1) {
                client.send(channel, SAVED, &[])?;
            }
            client.hear(channel, 0).map(drop)
        })
    }

    /// Hands `answer` all that the server says, until it has a value. No reply has over `most` bytes.
    fn listen<T>(
        &mut self,
        most: usize,
        context: &Context,
        mut answer: impl FnMut(&mut Self, &mut Channel, Heard) -> Result<Option<T>, TryError>,
    ) -> Result<T, Error> {
        self.retry(self.connector.options.wait, context, |client, channel| {
            loop {
                let heard = client.hear(channel, most)?;
                if let Some(value) = answer(client, channel, heard)? {
                    return Ok(value);
                }
            }
        })
    }

    fn hear(&mut self, channel: &mut Channel, most: usize) -> Result<Heard, TryError> {
        let mut signed: Option<(Statement, Hex)> = None;
        loop {
            let header = channel.header()?;
            if header.kind == REPLY {
                let mut bytes = WipedBytes::default();
                channel.body(header, most, &mut bytes)?;
                let receipt =
                    signed.zip(self.connector.evidence.clone()).map(|(signed, evidence)| {
                        (self.delivered, self.is_up_to_date) = ((signed.0.run.number, true), false);
                        Receipt::new(signed.0, signed.1, evidence, &self.key)
                    });
                return Ok(Heard::Reply(Box::new(Reply { bytes, receipt })));
            }
            match channel.hear(header, MAX_HELLO)? {
                Notice::Signed(statement, signature) => signed = Some((statement, signature)),
                Notice::Upload => return Ok(Heard::Upload),
                Notice::Ran(run) => return Ok(Heard::Ran(run)),
                Notice::Status(status) => {
                    let Options { store, trusted, .. } = &self.connector.options;
                    if (status.upload, &status.unsaved, status.is_closed)
                        != (self.status.upload, &self.status.unsaved, self.status.is_closed)
                    {
                        store.prune(&status);
                    }
                    let is_over = status.is_closed && status.unsaved.is_empty();
                    if is_over
                        && self.connector.agreement.job.is_standing()
                        && trusted.finished().is_none()
                    {
                        trusted.finish();
                    }
                    (self.status, self.is_up_to_date) = (status, true);
                    return Ok(Heard::Status);
                }
                other => return Err(unexpected(other, &self.connector.agreement)),
            }
        }
    }

    /// Says whom the party waits for. It has no value, so that whoever listens goes on.
    fn tell_status<T>(&mut self, round: Round, context: &Context) -> Option<T> {
        let Status { missing, refused, is_working, .. } = &self.status;
        let (agreement, awaited) =
            (&self.connector.agreement, (round, missing.clone(), refused.clone()));
        if !is_working && !missing.is_empty() && self.awaited != awaited {
            let names = agreement.names(missing, 8);
            context.note(format!("waiting for {names} to {}", conversation::step(round)));
            if !refused.is_empty() && *refused != self.awaited.2 {
                context.warn(Warning::Input(message!(
                    "the server's memory had no room for the upload of {}; unless a smaller one comes, \
                     the job needs a larger server",
                    agreement.names(refused, 8)
                )));
            }
            self.awaited = awaited;
        }
        context.progress(if *is_working {
            Progress::ServerWorking
        } else {
            Progress::WaitingForParties
        });
        None
    }

    /// Does `task` on a verified connection, and again on a new one whenever that breaks.
    fn retry<T>(
        &mut self,
        wait: Duration,
        context: &Context,
        mut task: impl FnMut(&mut Self, &mut Channel) -> Result<T, TryError>,
    ) -> Result<T, Error> {
        let (mut absent_since, mut pause) = (None, PAUSES[0]);
        loop {
            context.check_cancelled()?;
            let tried = Instant::now();
            let left =
                wait.saturating_sub(absent_since.map_or(Duration::ZERO, |since| tried - since));
            let open = self.connection.take();
            self.delivered.1 &= open.is_some();
            let join = (&self.join, &self.opening);
            let connected = open.map_or_else(|| self.connector.connect(join, left, context), Ok);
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

    fn send_upload(
        &mut self,
        channel: &mut Channel,
        round: Round,
        (party, before): (&Party, BeforeUpload),
        context: &Context,
    ) -> Result<(), TryError> {
        before()?;
        context.progress(Progress::Sending);
        for piece in party.upload(round) {
            // The server interrupts an upload only to say that it is of no use.
            if channel.has_news()? {
                break;
            }
            self.send(channel, PIECE, &piece)?;
        }
        self.uploaded = Instant::now();
        Ok(())
    }

    /// A server that has hung up may have said why first.
    fn send(&self, channel: &mut Channel, kind: u8, body: &[u8]) -> Result<(), TryError> {
        channel.send(kind, body).map_err(|broken: io::Error| {
            channel.finish_by(Instant::now() + Duration::from_millis(200));
            match channel.header().and_then(|header| channel.hear(header, MAX_HELLO)) {
                Ok(stop @ Notice::Stop(_)) => unexpected(stop, &self.connector.agreement),
                _ => TryError::Connection(broken),
            }
        })
    }
}

/// The server stays until each party that gets no results has said that it knows.
fn acknowledge(channel: &mut Channel, error: &TryError) {
    if let TryError::Final(Error::Stopped { .. } | Error::Missed) = error {
        channel.finish_by(Instant::now() + TO_ACKNOWLEDGE);
        let _ = channel.send(HEARD, &[]);
    }
}

fn unexpected(notice: Notice, agreement: &Agreement) -> TryError {
    let Notice::Stop(stop) = notice else {
        return TryError::Connection(invalid("a message out of turn"));
    };
    let job = &agreement.job;
    TryError::Final(match stop {
        Stop::Replaced => Error::Replaced,
        Stop::ChangedInput => Error::ChangedInput,
        Stop::Missed => Error::Missed,
        Stop::Started => Error::Started,
        Stop::Expired => Error::Expired { time: job.expires.clone().unwrap_or_default() },
        Stop::Spent => Error::Spent { runs: job.runs.unwrap_or(0) },
        Stop::NoUpload => Error::NoUpload,
        Stop::Refused(cause) => Error::Refused { cause: printable(&cause) },
        Stop::Failed(cause) => Error::Stopped { cause: printable(&cause) },
    })
}
