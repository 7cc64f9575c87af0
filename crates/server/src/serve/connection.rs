//! The server's half of one connection.

use std::io;
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use oblige_oblivious::{LANES, WipedBytes};
use oblige_protocol::Excess;
use oblige_protocol::job::Sizes;
use oblige_protocol::text::printable;
use oblige_protocol::wire::{Round, SentVertices};

use super::listener::PendingPlace;
use super::visit::{Ending, Next, PartyVisit};
use super::{Server, log};
use crate::channel::{Channel, invalid};
use crate::conversation::{
    HEARD, HEARTBEAT, Join, MAX_JOIN, Notice, OPENING, PIECE, REPLY, SAVED, Status, Stop,
};
use crate::receipt::{Opening, Statement, Transcript};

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
                let cause = printable(&cause.to_string());
                server.note(format_args!("dropped {peer} before it joined: {cause}{last}"));
            }
            return;
        }
    };
    let name = &server.terms.parties[party].name;
    let mut visit = match PartyVisit::admit(&server.session, party, join, stream) {
        Ok(visit) => visit,
        Err(stop) => return send_away(server, party, channel, stop),
    };
    drop(pending);
    visit.uploads().then(|| server.note(format_args!("{name} joined from {peer}")));
    let ending = match converse(server, &mut visit, &mut channel) {
        Ok(()) => return,
        // Losing its place is how a connection that reads gets woken.
        Err(Ending::Broken(cause)) => match visit.state().map(drop) {
            Err(ending) => ending,
            Ok(()) if visit.uploads() => {
                return server.note(format_args!("{name} left, and may come back: {cause}"));
            }
            Ok(()) => return,
        },
        Err(ending) => ending,
    };
    if let Ending::Stop(stop) = ending {
        send_away(server, party, channel, stop);
    }
}

/// The handshake, the evidence, and the party's first two messages.
fn greet(server: &Server, stream: Arc<TcpStream>) -> io::Result<(Channel, usize, (Join, Opening))> {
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
    let mut opening = Opening::default();
    opening.copy_from_slice(&exactly(&mut channel, OPENING, size_of::<Opening>())?);
    Ok((channel, party, (join, opening)))
}

/// The next frame, which must be of this `kind` and `length`.
fn exactly(channel: &mut Channel, kind: u8, length: usize) -> io::Result<WipedBytes> {
    let (header, mut body) = (channel.header()?, WipedBytes::default());
    header.expect(kind).and_then(|()| channel.body(header, length, &mut body))?;
    if body.len() == length { Ok(body) } else { Err(invalid("a message that is cut short")) }
}

fn converse(server: &Server, visit: &mut PartyVisit, channel: &mut Channel) -> Result<(), Ending> {
    let name = &server.terms.parties[visit.party].name;
    channel.settle(PARTY_SILENCE)?;
    // Each look at who is missing takes time in proportion to the parties.
    let news = NEWS + Duration::from_millis(server.terms.parties.len() as u64);
    let mut told: Option<(Status, Instant)> = None;
    visit.confirm(visit.join.saved);
    loop {
        let (status, next) = visit.next(if told.is_some() { news } else { Duration::ZERO })?;
        // To a party that uploads, a status says that its upload is in.
        let is_known = matches!(next, Some(Next::Receive(_)))
            || told
                .as_ref()
                .is_some_and(|(last, when)| *last == status && when.elapsed() < HEARTBEAT);
        if !is_known {
            channel.say(&Notice::Status(status.clone()))?;
            visit.has_heard(&status);
            told = Some((status.clone(), Instant::now()));
        }
        match next {
            // A party that waits says nothing, so it has hung up.
            None if channel.has_news()? => return Err(invalid("it hung up").into()),
            None => continue,
            Some(Next::Leave) => return Ok(()),
            Some(Next::Ran(run)) => return Ok(channel.say(&Notice::Ran(run))?),
            Some(Next::Receive(limit)) => receive_upload(server, visit, channel, limit)?,
            Some(Next::TakeAsk) => {
                channel.say(&Notice::Upload)?;
                visit.ask(exactly(channel, PIECE, server.terms.job.ask_bytes())?, status.upload)?;
            }
            Some(Next::Reply(reply, results)) => {
                let reply = reply.unseal();
                let Some(results) = results else {
                    channel.send(REPLY, reply)?;
                    (visit.join.replies, told) = (visit.join.replies + 1, None);
                    continue;
                };
                let (run, number) = ((*results.run).clone(), results.run.number);
                let statement = Statement::new(run, name, reply, &results.upload.opening);
                let signature = server.private.sign(&statement.signed_bytes());
                channel.say(&Notice::Signed(statement, signature))?;
                channel.send(REPLY, reply)?;
                channel.header()?.expect(SAVED)?;
                visit.confirm(number);
                server.note(format_args!("{name} has saved its results of run {number}"));
            }
        }
        told = None;
    }
}

/// Takes one piece at a time, so that no upload is held twice.
fn receive_upload(
    server: &Server,
    visit: &PartyVisit,
    channel: &mut Channel,
    limit: usize,
) -> Result<(), Ending> {
    let (job, name) = (&server.terms.job, &server.terms.parties[visit.party].name);
    let (round, mut due) = (Round::all(job)[visit.join.replies], Some(limit));
    channel.say(&Notice::Upload)?;
    let (mut piece, mut sent) = (WipedBytes::default(), Transcript::default());
    while let Some(limit) = due {
        let header = channel.header()?;
        header.expect(PIECE)?;
        if header.length > limit as u64 {
            if round == Round::Vertices {
                let cause = Excess::Limit { what: "vertices", limit: job.limits.vertices };
                return Err(visit.too_large(visit.state()?, &cause.to_string()));
            }
            let cause = format!("a message has {} bytes, where {limit} is the most", header.length);
            return Err(Stop::Refused(cause).into());
        }
        if round == Round::Vertices {
            let row = SentVertices::encoded_len(LANES, job) - SentVertices::encoded_len(0, job);
            visit.make_room(Sizes { vertex_rows: header.length as usize / row, slot_rows: 0 })?;
        }
        let is_first = piece.is_empty();
        channel.body(header, limit, &mut piece)?;
        if round == Round::Graph && is_first {
            let sizes = Sizes::decode(&piece).map_err(|error| Stop::Refused(error.to_string()));
            visit.make_room(sizes?)?;
        }
        due = visit.deliver(&piece, sent.add(&piece))?;
    }
    match round {
        Round::Vertices => server.note(format_args!("{name} sent its vertices")),
        Round::Shape => {}
        Round::Graph => server.note(format_args!("{name} sent its graph")),
        Round::Slots => server.note(format_args!("{name} sent its edges")),
    }
    Ok(())
}

fn send_away(server: &Server, party: usize, mut channel: Channel, stop: Stop) {
    let name = &server.terms.parties[party].name;
    let reason = match &stop {
        Stop::Replaced => "a newer process has its key",
        Stop::ChangedInput => "it brought another input than before",
        Stop::Missed | Stop::Started => "it missed the run",
        Stop::Expired => "the job has expired",
        Stop::Spent => "it has had all its runs",
        Stop::NoUpload => "its ask is for no upload that stands",
        Stop::Refused(cause) | Stop::Failed(cause) => cause,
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
