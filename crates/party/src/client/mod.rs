//! A party's end of a deployment: it verifies the server, and sees the job through whatever
//! happens to the connection.

mod link;
mod memory;
mod tls;

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use oblige_enclave::agreement::{Agreement, show_duration};
use oblige_enclave::wire::Round;
use oblige_server::channel::{Body, Channel, invalid};
use oblige_server::keys::PrivateKey;
use oblige_server::protocol;
use oblige_server::protocol::{Join, MAX_HELLO, Notice, PIECE, REPLY, SAVED, Stop};
use zeroize::Zeroizing;

use self::link::{Dialer, Fault};
pub use self::memory::Memory;
use crate::error::Error;
use crate::upload::Party;

/// The first and the longest pause between two tries.
const PAUSES: [Duration; 2] = [Duration::from_millis(50), Duration::from_secs(2)];
/// Once the results are safe, a server that is gone has most likely just finished.
const WAIT_TO_CONFIRM: Duration = Duration::from_secs(10);

/// What the user may want to know.
pub enum Event<'a> {
    /// Something that lasts.
    Doing(&'a str),
    Note(&'a str),
}

pub struct Options<'a> {
    pub server: &'a str,
    /// How long to keep trying a server that does not answer.
    pub wait: Duration,
    /// Where to save the evidence.
    pub evidence: Option<&'a Path>,
    pub memory: Memory,
    pub events: &'a dyn Fn(Event),
}

pub struct Client<'a> {
    agreement: &'a Agreement,
    dialer: Dialer<'a>,
    channel: Option<Channel>,
    join: Join,
    wait: Duration,
    events: &'a dyn Fn(Event),
    /// When the last upload ended.
    pub uploaded: Instant,
}

impl<'a> Client<'a> {
    pub fn new(
        agreement: &'a Agreement,
        key: &PrivateKey,
        party: &Party,
        options: Options<'a>,
    ) -> Result<Self, Error> {
        let mut process = [0; 16];
        getrandom::fill(&mut process)?;
        Ok(Self {
            agreement,
            channel: None,
            join: Join {
                input: party.digest(&input_key(key, &agreement.job.id)),
                process,
                replies: 0,
            },
            wait: options.wait,
            events: options.events,
            dialer: Dialer::new(agreement, key, options),
            uploaded: Instant::now(),
        })
    }

    /// Uploads what the server still lacks for `round`, and returns its reply.
    pub fn exchange(&mut self, round: Round, party: &Party) -> Result<Body, Error> {
        let reply =
            self.persist(self.wait, |client, channel| client.talk(channel, round, party))?;
        self.join.replies += 1;
        Ok(reply)
    }

    /// Tells the server that the results are saved, so that it may forget them.
    pub fn confirm(mut self) -> Result<(), Error> {
        self.persist(self.wait.min(WAIT_TO_CONFIRM), |_, channel| {
            send(channel, SAVED, &[])?;
            let header = channel.header()?;
            match channel.hear(header, MAX_HELLO)? {
                Notice::Done => Ok(()),
                other => Err(unexpected(other)),
            }
        })
    }

    /// Does `task` on a verified connection, and again on a new one whenever that breaks.
    fn persist<T>(
        &mut self,
        wait: Duration,
        task: impl Fn(&mut Self, &mut Channel) -> Result<T, Fault>,
    ) -> Result<T, Error> {
        let (mut absent_since, mut pause) = (None, PAUSES[0]);
        loop {
            let tried = Instant::now();
            let left =
                wait.saturating_sub(absent_since.map_or(Duration::ZERO, |since| tried - since));
            let connected =
                self.channel.take().map_or_else(|| self.dialer.connect(&self.join, left), Ok);
            let was_connected = connected.is_ok();
            let cause =
                match connected.and_then(|mut channel| Ok((task(self, &mut channel)?, channel))) {
                    Ok((value, channel)) => {
                        self.channel = Some(channel);
                        return Ok(value);
                    }
                    Err(Fault::Final(error)) => return Err(error),
                    Err(Fault::Link(cause)) => self.dialer.passing(cause)?,
                };
            let (server, stated) = (self.dialer.server, show_duration(wait));
            if was_connected || absent_since.is_none() {
                absent_since = Some(if was_connected { Instant::now() } else { tried });
                let what = if was_connected { "lost" } else { "no answer from" };
                (self.events)(Event::Note(&format!(
                    "{what} {server} ({cause}); trying again for up to {stated}"
                )));
                (self.events)(Event::Doing("waiting for the server"));
            }
            let left =
                wait.saturating_sub(absent_since.map_or(Duration::ZERO, |since| since.elapsed()));
            if left.is_zero() {
                return Err(Error::Unreachable { server: server.into(), wait: stated, cause });
            }
            std::thread::sleep(pause.min(left));
            pause = PAUSES[1].min(pause * 3 / 2);
        }
    }

    fn talk(&mut self, channel: &mut Channel, round: Round, party: &Party) -> Result<Body, Fault> {
        let mut last = None;
        loop {
            let header = channel.header()?;
            if header.kind == REPLY {
                let mut reply = Body::default();
                channel.body(header, party.expects(round), &mut reply)?;
                return Ok(reply);
            }
            let notice: Notice = channel.hear(header, MAX_HELLO)?;
            match &notice {
                Notice::Upload => {
                    (self.events)(Event::Doing("sending"));
                    party.upload(round).try_for_each(|piece| send(channel, PIECE, &piece))?;
                    self.uploaded = Instant::now();
                }
                _ if last.as_ref() == Some(&notice) => {}
                Notice::Waiting(missing) => {
                    let line = format!(
                        "waiting for {} to {}",
                        self.agreement.names(missing, 8),
                        protocol::step(round)
                    );
                    (self.events)(Event::Note(&line));
                    (self.events)(Event::Doing("waiting"));
                }
                Notice::Working => (self.events)(Event::Doing("the server is working")),
                _ => return Err(unexpected(notice)),
            }
            last = Some(notice);
        }
    }
}

/// A server that has hung up may have said why first.
fn send(channel: &mut Channel, kind: u8, body: &[u8]) -> Result<(), Fault> {
    channel.send(kind, body).map_err(|broken: io::Error| {
        channel.finish_by(Instant::now() + Duration::from_millis(200));
        match channel.header().and_then(|header| channel.hear(header, MAX_HELLO)) {
            Ok(stop @ Notice::Stop(_)) => unexpected(stop),
            _ => Fault::Link(broken),
        }
    })
}

fn unexpected(notice: Notice) -> Fault {
    match notice {
        Notice::Stop(Stop::Replaced) => Fault::Final(Error::Replaced),
        Notice::Stop(Stop::ChangedInput) => Fault::Final(Error::ChangedInput),
        Notice::Stop(Stop::Failed(cause)) => {
            Fault::Final(Error::Stopped(oblige_enclave::text::printable(&cause)))
        }
        _ => Fault::Link(invalid("a message out of turn")),
    }
}

/// The key of the hash by which a server knows this party's input again. Only the party can
/// compute it, so the server cannot test guesses against the hash.
fn input_key(key: &PrivateKey, job_id: &[u8; 32]) -> Zeroizing<[u8; 32]> {
    let material = Zeroizing::new([*key.0, *job_id]);
    Zeroizing::new(blake3::derive_key("oblige 1 input hash key", material.as_flattened()))
}
