//! The job's state, under one lock: the enclave, its replies, and a place for each party.

use std::collections::VecDeque;
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, Weak};
use std::time::{Duration, Instant};

use oblige_enclave::enclave::Enclave;
use oblige_enclave::wire::Round;
use oblige_oblivious::Sealed;

use crate::protocol::{Join, Notice, Stop};

/// How many of a party's replaced processes are remembered.
const REMEMBERED: usize = 64;
/// How long the last messages to the parties may take.
const PARTING: Duration = Duration::from_secs(3);
const UNPOISONED: &str = "a panic ends the process";

pub(super) struct Session {
    state: Mutex<State>,
    /// Wakes the main thread.
    party_moved: Condvar,
    /// Wakes the connections that wait.
    job_moved: Condvar,
}

struct State {
    /// The main thread takes it away to work, so that parties can come and go meanwhile.
    enclave: Option<Enclave>,
    /// For each finished round, each party's reply.
    replies: Vec<Vec<Arc<Sealed>>>,
    parties: Vec<PartyState>,
    /// Connections that hold a [`Connection`].
    connections: usize,
    failure: Option<String>,
}

#[derive(Default)]
struct PartyState {
    /// What the party first joined with. This type compares in constant time.
    input: Option<blake3::Hash>,
    process: Option<[u8; 16]>,
    replaced: VecDeque<[u8; 16]>,
    /// The newest connection.
    stream: Option<Arc<TcpStream>>,
    /// The one before it, while it is being told so.
    leaving: Weak<TcpStream>,
    saved: bool,
}

/// Why a connection no longer speaks for its party.
pub(super) enum Dismissed {
    Stop(Stop),
    /// Its own process has connected again, and needs no telling.
    Reconnected,
}

/// What a connection does next in a round.
pub(super) enum Next {
    /// Take a piece of at most this many bytes.
    Receive(usize),
    Tell(Notice),
    Reply(Arc<Sealed>),
}

impl Session {
    pub fn new(enclave: Enclave, parties: usize) -> Self {
        let parties = (0..parties).map(|_| PartyState::default()).collect();
        let state = State {
            enclave: Some(enclave),
            replies: Vec::new(),
            parties,
            connections: 0,
            failure: None,
        };
        Self { state: Mutex::new(state), party_moved: Condvar::new(), job_moved: Condvar::new() }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect(UNPOISONED)
    }

    /// Gives a party's place to its newest connection, unless that brings another input.
    pub fn admit(
        &self,
        party: usize,
        join: &Join,
        stream: Arc<TcpStream>,
    ) -> Result<Connection<'_>, Stop> {
        let mut state = self.lock();
        if join.replies > state.replies.len() && state.failure.is_none() {
            return Err(Stop::Failed("the party claims replies that were never sent".into()));
        }
        let known = &mut state.parties[party];
        if known.replaced.contains(&join.process) {
            return Err(Stop::Replaced);
        }
        let input = blake3::Hash::from(join.input);
        if *known.input.get_or_insert(input) != input {
            return Err(Stop::ChangedInput);
        }
        if let Some(older) =
            known.process.replace(join.process).filter(|older| *older != join.process)
        {
            known.replaced.push_front(older);
            known.replaced.truncate(REMEMBERED);
        }
        if let Some(older) = known.stream.replace(stream.clone()) {
            // Wakes its thread, whether that reads or waits.
            let _ = older.shutdown(Shutdown::Read);
            self.job_moved.notify_all();
            // A party that stops reading cannot pile up threads that are stuck writing to it.
            if let Some(oldest) =
                std::mem::replace(&mut known.leaving, Arc::downgrade(&older)).upgrade()
            {
                let _ = oldest.shutdown(Shutdown::Both);
            }
        }
        if let Some(enclave) = &mut state.enclave {
            enclave.discard(party);
        }
        state.connections += 1;
        Ok(Connection { session: self, party, process: join.process, stream })
    }

    /// Waits until nobody is `missing`, or returns who is at the deadline.
    fn await_all(
        &self,
        deadline: Instant,
        missing: fn(&State) -> Vec<usize>,
    ) -> Result<MutexGuard<'_, State>, Vec<usize>> {
        let left = deadline.saturating_duration_since(Instant::now());
        let waited = self
            .party_moved
            .wait_timeout_while(self.lock(), left, |state| !missing(state).is_empty());
        let (state, timeout) = waited.expect(UNPOISONED);
        if timeout.timed_out() { Err(missing(&state)) } else { Ok(state) }
    }

    pub fn take_when_uploaded(&self, deadline: Instant) -> Result<Enclave, Vec<usize>> {
        Ok(self.await_all(deadline, State::yet_to_upload)?.enclave.take().expect("it was put back"))
    }

    /// Publishes the replies of `round`. After the last, the enclave and its keys are dropped.
    pub fn put_back(&self, enclave: Enclave, round: Round) {
        let mut state = self.lock();
        let replies = (0..state.parties.len())
            .map(|party| enclave.reply(round, party).expect("the round is over"));
        state.replies.push(replies.collect());
        state.enclave = enclave.round().map(|_| enclave);
        self.job_moved.notify_all();
    }

    pub fn await_saved(&self, deadline: Instant) -> Result<(), Vec<usize>> {
        let unsaved = |state: &State| {
            (0..state.parties.len()).filter(|&party| !state.parties[party].saved).collect()
        };
        self.await_all(deadline, unsaved).map(drop)
    }

    /// Tells the parties of a failure, lets the last messages go out, and wipes what is left.
    pub fn close(&self, failure: Option<String>) {
        let mut state = self.lock();
        if failure.is_some() {
            let streams = state.parties.iter().filter_map(|known| known.stream.as_ref());
            streams.for_each(|stream| drop(stream.shutdown(Shutdown::Read)));
            state.failure = failure;
            self.job_moved.notify_all();
        }
        let waited =
            self.party_moved.wait_timeout_while(state, PARTING, |state| state.connections > 0);
        let mut state = waited.expect(UNPOISONED).0;
        state.failure.get_or_insert("the job is over".into());
        state.enclave = None;
        state.replies.clear();
    }
}

impl State {
    fn yet_to_upload(&self) -> Vec<usize> {
        let lacks = |party: &usize| {
            self.enclave.as_ref().is_some_and(|enclave| !enclave.has_uploaded(*party))
        };
        (0..self.parties.len()).filter(lacks).collect()
    }
}

/// A connection's hold on a place, which lasts until a newer one comes.
pub(super) struct Connection<'a> {
    session: &'a Session,
    pub party: usize,
    process: [u8; 16],
    stream: Arc<TcpStream>,
}

impl Connection<'_> {
    fn is_newest(&self, state: &State) -> bool {
        state.parties[self.party]
            .stream
            .as_ref()
            .is_some_and(|newest| Arc::ptr_eq(newest, &self.stream))
    }

    fn while_current<'s>(
        &self,
        state: MutexGuard<'s, State>,
    ) -> Result<MutexGuard<'s, State>, Dismissed> {
        match &state.failure {
            Some(failure) => Err(Dismissed::Stop(Stop::Failed(failure.clone()))),
            None if self.is_newest(&state) => Ok(state),
            None if state.parties[self.party].process == Some(self.process) => {
                Err(Dismissed::Reconnected)
            }
            None => Err(Dismissed::Stop(Stop::Replaced)),
        }
    }

    pub fn check(&self) -> Result<(), Dismissed> {
        self.while_current(self.session.lock()).map(drop)
    }

    /// If the party can only wait, this waits up to `patience` for that to change. The rounds
    /// before `round` must be over.
    pub fn next(&self, round: Round, patience: Duration) -> Result<Next, Dismissed> {
        let action = |state: &State| match state.replies.get(round.index()) {
            Some(replies) => Some(Next::Reply(replies[self.party].clone())),
            None => state.enclave.as_ref()?.expects(self.party).map(Next::Receive),
        };
        let mut state = self.while_current(self.session.lock())?;
        if action(&state).is_none() {
            state = self.while_current(
                self.session.job_moved.wait_timeout(state, patience).expect(UNPOISONED).0,
            )?;
        }
        Ok(action(&state).unwrap_or_else(|| match state.yet_to_upload() {
            missing if missing.is_empty() => Next::Tell(Notice::Working),
            missing => Next::Tell(Notice::Waiting(missing)),
        }))
    }

    /// Hands the enclave a piece. Returns whether that completes the upload.
    pub fn deliver(&self, piece: &[u8]) -> Result<bool, Dismissed> {
        let mut state = self.while_current(self.session.lock())?;
        let enclave =
            state.enclave.as_mut().expect("it stays while a connected party owes a piece");
        enclave
            .receive(self.party, piece)
            .map_err(|error| Dismissed::Stop(Stop::Failed(error.to_string())))?;
        let complete = enclave.has_uploaded(self.party);
        if complete {
            self.session.party_moved.notify_one();
        }
        Ok(complete)
    }

    /// Whether the party owes nothing in the open round.
    pub fn has_uploaded(&self) -> bool {
        !self.session.lock().yet_to_upload().contains(&self.party)
    }

    pub fn confirm(&self) {
        self.session.lock().parties[self.party].saved = true;
    }
}

impl Drop for Connection<'_> {
    fn drop(&mut self) {
        let mut state = self.session.lock();
        if self.is_newest(&state) {
            state.parties[self.party].stream = None;
        }
        state.connections -= 1;
        self.session.party_moved.notify_one();
    }
}
