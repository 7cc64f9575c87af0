//! The server's half of one connection.

use std::io;
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use oblige_oblivious::WipedBytes;
use oblige_protocol::text::printable;
use oblige_protocol::wire::Round;

use super::listener::PendingPlace;
use super::session::{Connection, Dismissed, Next};
use super::{Server, log};
use crate::channel::{Channel, invalid};
use crate::conversation::{HEARD, HEARTBEAT, Join, MAX_JOIN, Notice, PIECE, REPLY, SAVED, Stop};

/// From connecting to joining, not counting the server's own time to attest.
const TO_JOIN: Duration = Duration::from_secs(10);
/// For a party that is sent away to finish the piece that it is sending, and to answer.
const TO_LEAVE: Duration = Duration::from_secs(10);
/// A party may be busy with its edges or its files. If it takes longer, it connects again.
const PARTY_SILENCE: Duration = Duration::from_secs(600);
/// How often a party that waits hears who else has come.
const NEWS: Duration = Duration::from_millis(200);
/// Strangers must not be able to fill the log.
const LOGGED_STRANGERS: usize = 20;

enum Ending {
    Broken(io::Error),
    Dismissed(Dismissed),
}

impl From<io::Error> for Ending {
    fn from(error: io::Error) -> Self {
        Self::Broken(error)
    }
}

impl From<Dismissed> for Ending {
    fn from(reason: Dismissed) -> Self {
        Self::Dismissed(reason)
    }
}

pub(super) fn handle(server: &Server, stream: Arc<TcpStream>, pending: PendingPlace) {
    let peer =
        stream.peer_addr().map_or("an unknown address".into(), |address| address.to_string());
    let (mut channel, party, join) = match greet(server, stream.clone()) {
        Ok(greeted) => greeted,
        Err(cause) => {
            static STRANGERS: AtomicUsize = AtomicUsize::new(0);
            let count = STRANGERS.fetch_add(1, Ordering::Relaxed) + 1;
            let last = if count == LOGGED_STRANGERS { "; no more of these are logged" } else { "" };
            if count <= LOGGED_STRANGERS {
                server.note(format_args!(
                    "dropped {peer} before it joined: {}{last}",
                    printable(&cause.to_string())
                ));
            }
            return;
        }
    };
    let name = &server.terms.parties[party].name;
    let connection = match server.session.admit(party, &join, stream) {
        Ok(connection) => connection,
        Err(stop) => return send_away(server, party, channel, stop),
    };
    drop(pending);
    server.note(format_args!("{name} joined from {peer}"));
    match converse(server, &connection, &mut channel, join.replies) {
        Ok(()) => {}
        // Losing its place is how a connection that reads gets woken.
        Err(Ending::Broken(cause)) => match connection.check() {
            Ok(()) if server.terms.job.routes() && connection.has_uploaded() => {
                server.note(format_args!("{name} left, and may come back for its results"));
            }
            Ok(()) => server.note(format_args!("{name} dropped out, and may join again: {cause}")),
            Err(Dismissed::Stop(stop)) => send_away(server, party, channel, stop),
            Err(Dismissed::Reconnected) => {}
        },
        Err(Ending::Dismissed(Dismissed::Stop(stop))) => send_away(server, party, channel, stop),
        Err(Ending::Dismissed(Dismissed::Reconnected)) => {}
    }
}

/// The handshake, the evidence, and the party's first message.
fn greet(server: &Server, stream: Arc<TcpStream>) -> io::Result<(Channel, usize, Join)> {
    let tls = rustls::ServerConnection::new(server.tls.clone()).map_err(invalid)?;
    let mut channel = Channel::open(tls.into(), stream, Instant::now() + TO_JOIN)?;
    let party = server
        .terms
        .place_of(channel.peer()?)
        .ok_or_else(|| invalid("its key is not in the job"))?;
    let binding = channel.binding(server.key, server.fingerprint)?;
    let evidence = server.attester.evidence(&binding).map_err(|error| {
        log(format_args!("warning: {error}"));
        io::Error::other("there is no evidence to give it")
    })?;
    channel.finish_by(Instant::now() + TO_JOIN);
    channel.say(&Notice::Hello { job: server.fingerprint, evidence })?;
    let header = channel.header()?;
    let join = channel.hear(header, MAX_JOIN)?;
    Ok((channel, party, join))
}

fn converse(
    server: &Server,
    connection: &Connection,
    channel: &mut Channel,
    replies: usize,
) -> Result<(), Ending> {
    let name = &server.terms.parties[connection.party].name;
    channel.settle(PARTY_SILENCE)?;
    // Each look at who is missing takes time in proportion to the parties.
    let news = NEWS + Duration::from_millis(server.terms.parties.len() as u64);
    for round in Round::all(&server.terms.job).iter().copied().skip(replies) {
        let mut told: Option<(Notice, Instant)> = None;
        let reply = loop {
            match connection.next(round, if told.is_some() { news } else { Duration::ZERO })? {
                Next::Reply(reply) => break reply,
                Next::Receive(limit) => {
                    receive_upload(server, connection, channel, round, limit)?;
                    match round {
                        Round::Vertices => server.note(format_args!("{name} sent its vertices")),
                        Round::Shape => {}
                        Round::Graph => server.note(format_args!("{name} sent its graph")),
                        Round::Slots => server.note(format_args!("{name} sent its edges")),
                    }
                }
                Next::Tell(notice)
                    if told.as_ref().is_some_and(|(last, when)| {
                        *last == notice && when.elapsed() < HEARTBEAT
                    }) => {}
                Next::Tell(notice) => {
                    channel.say(&notice)?;
                    told = Some((notice, Instant::now()));
                }
            }
        };
        if server.terms.job.quorum.is_some() {
            channel.say(&Notice::Absent(server.session.absent()))?;
        }
        channel.send(REPLY, reply.unseal())?;
    }
    channel.header()?.expect(SAVED)?;
    connection.confirm();
    server.note(format_args!("{name} has saved its results"));
    Ok(channel.say(&Notice::Done)?)
}

/// Takes one piece at a time, so that no upload is held twice.
fn receive_upload(
    server: &Server,
    connection: &Connection,
    channel: &mut Channel,
    round: Round,
    mut limit: usize,
) -> Result<(), Ending> {
    channel.say(&Notice::Upload)?;
    let mut piece = WipedBytes::default();
    loop {
        let header = channel.header()?;
        header.expect(PIECE)?;
        if header.length > limit as u64 {
            if round == Round::Vertices {
                let cause = format!(
                    "the parties have more than {} vertices; raise the job's limit on vertices",
                    server.terms.job.limits.vertices
                );
                return Err(connection.too_large(&cause).into());
            }
            let cause = format!("a message has {} bytes, where {limit} is the most", header.length);
            return Err(Dismissed::Stop(Stop::Failed(cause)).into());
        }
        channel.body(header, limit, &mut piece)?;
        if connection.deliver(&piece)? {
            return Ok(());
        }
        if let Next::Receive(next) = connection.next(round, Duration::ZERO)? {
            limit = next;
        }
    }
}

fn send_away(server: &Server, party: usize, mut channel: Channel, stop: Stop) {
    let name = &server.terms.parties[party].name;
    let reason = match &stop {
        Stop::Replaced => "a newer process has its key",
        Stop::ChangedInput => "it brought another input than before",
        Stop::Missed => "it missed the run",
        Stop::Failed(cause) => cause,
    };
    server.note(format_args!("sent {name} away: {reason}"));
    channel.finish_by(Instant::now() + TO_LEAVE);
    if channel.say(&Notice::Stop(stop.clone())).is_ok() {
        // Writing also succeeds if the party has just gone, so only its answer counts.
        match channel.skip_to(HEARD) {
            Ok(()) => server.session.has_told(party, &stop),
            Err(_) => channel.drain(),
        }
    }
}
