//! The job's state, under one lock: the enclave, its replies, and a place for each party.

use std::collections::VecDeque;
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, Weak};
use std::time::{Duration, Instant};

use oblige_enclave::enclave::Enclave;
use oblige_oblivious::Sealed;
use oblige_protocol::wire::Round;

use crate::conversation::{Join, Notice, Stop};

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
    /// For each finished round, each party's reply. One that is absent has none.
    replies: Vec<Vec<Option<Arc<Sealed>>>>,
    /// The parties that the job's quorum let it run without.
    absent: Vec<usize>,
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
    /// Whether it has heard that it will get no results.
    told: bool,
}

/// Why the job goes no further.
pub(super) enum Halt {
    /// The deadline passed while these parties were awaited.
    Late(Vec<usize>),
    Failed(String),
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
            absent: Vec::new(),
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
        state.check_open_to(party)?;
        if join.replies > state.replies.len() {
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

    /// Waits until nobody is `missing`, the job fails, or the deadline passes.
    fn await_all(
        &self,
        deadline: Instant,
        missing: fn(&State) -> Vec<usize>,
    ) -> Result<(MutexGuard<'_, State>, Vec<usize>), Halt> {
        let left = deadline.saturating_duration_since(Instant::now());
        let must_wait = |state: &mut State| state.failure.is_none() && !missing(state).is_empty();
        let state =
            self.party_moved.wait_timeout_while(self.lock(), left, must_wait).expect(UNPOISONED).0;
        match (&state.failure, missing(&state)) {
            (Some(failure), _) => Err(Halt::Failed(failure.clone())),
            (None, missing) => Ok((state, missing)),
        }
    }

    /// Waits for every party's upload. At the deadline, those of `quorum` parties will do.
    pub fn take_when_uploaded(&self, deadline: Instant, quorum: usize) -> Result<Enclave, Halt> {
        let (mut state, missing) = self.await_all(deadline, State::yet_to_upload)?;
        if state.parties.len() - missing.len() < quorum {
            return Err(Halt::Late(missing));
        }
        let mut enclave = state.enclave.take().expect("it was put back");
        if !missing.is_empty() {
            enclave.leave_out_missing();
            state.absent = missing;
        }
        Ok(enclave)
    }

    pub fn absent(&self) -> Vec<usize> {
        self.lock().absent.clone()
    }

    /// Publishes the replies of `round`. After the last, the enclave and its keys are dropped.
    pub fn put_back(&self, enclave: Enclave, round: Round) {
        let mut state = self.lock();
        // The enclave numbers the parties that take part.
        let mut replies =
            (0..).map(|number| enclave.reply(round, number).expect("the round is over"));
        let reply = |party| if state.absent.contains(&party) { None } else { replies.next() };
        let replies = (0..state.parties.len()).map(reply).collect();
        state.replies.push(replies);
        state.enclave = enclave.round().map(|_| enclave);
        self.job_moved.notify_all();
    }

    pub fn await_saved(&self, deadline: Instant) -> Result<(), Halt> {
        match self.await_all(deadline, State::yet_to_save)?.1 {
            missing if missing.is_empty() => Ok(()),
            missing => Err(Halt::Late(missing)),
        }
    }

    /// Ends the job, and wipes all that it holds. Each party is told the first cause.
    pub fn fail(&self, cause: String) {
        let mut state = self.lock();
        state.failure.get_or_insert(cause);
        state.enclave = None;
        state.replies.clear();
        self.job_moved.notify_all();
        self.party_moved.notify_one();
    }

    /// Notes that a party has heard a [`Stop`], which counts if it was the last word.
    pub fn has_told(&self, party: usize, stop: &Stop) {
        let mut state = self.lock();
        if state.check_open_to(party).as_ref() == Err(stop) {
            state.parties[party].told = true;
            self.party_moved.notify_one();
        }
    }

    /// Waits up to `patience` for each party that gets no results to hear why. Returns who has not.
    pub fn await_told(&self, patience: Duration) -> Vec<usize> {
        let must_wait = |state: &mut State| !state.yet_to_hear().is_empty();
        let waited = self.party_moved.wait_timeout_while(self.lock(), patience, must_wait);
        waited.expect(UNPOISONED).0.yet_to_hear()
    }

    /// Lets the last messages go out, and wipes what is left.
    pub fn close(&self) {
        let state = self.lock();
        // Wakes the connections that read, so that their parties hear why they get nothing.
        for party in state.yet_to_hear() {
            state.parties[party]
                .stream
                .iter()
                .for_each(|stream| drop(stream.shutdown(Shutdown::Read)));
        }
        drop(self.party_moved.wait_timeout_while(state, PARTING, |state| state.connections > 0));
        self.fail("the job is over".into());
    }
}

impl State {
    fn check_open_to(&self, party: usize) -> Result<(), Stop> {
        match &self.failure {
            _ if self.absent.contains(&party) => Err(Stop::Missed),
            Some(failure) => Err(Stop::Failed(failure.clone())),
            None => Ok(()),
        }
    }

    fn places(&self, is_chosen: impl Fn(&PartyState) -> bool) -> Vec<usize> {
        (0..self.parties.len()).filter(|&party| is_chosen(&self.parties[party])).collect()
    }

    fn yet_to_save(&self) -> Vec<usize> {
        let unsaved = self.places(|party| !party.saved);
        unsaved.into_iter().filter(|party| !self.absent.contains(party)).collect()
    }

    fn yet_to_hear(&self) -> Vec<usize> {
        self.places(|party| !party.saved && !party.told)
    }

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
        state.check_open_to(self.party).map_err(Dismissed::Stop)?;
        if self.is_newest(&state) {
            Ok(state)
        } else if state.parties[self.party].process == Some(self.process) {
            Err(Dismissed::Reconnected)
        } else {
            Err(Dismissed::Stop(Stop::Replaced))
        }
    }

    pub fn check(&self) -> Result<(), Dismissed> {
        self.while_current(self.session.lock()).map(drop)
    }

    /// If the party can only wait, this waits up to `patience` for that to change. The rounds
    /// before `round` must be over.
    pub fn next(&self, round: Round, patience: Duration) -> Result<Next, Dismissed> {
        let action = |state: &State| match state.replies.get(round.index()) {
            Some(replies) => replies[self.party].clone().map(Next::Reply),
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

    /// Ends the job for everyone. No party can mend this, since none may bring a second input.
    pub fn too_large(&self, cause: &str) -> Dismissed {
        let cause = format!(
            "{cause}. This run has ended for every party; one of them can write a job that fits \
             with `oblige job renew`, whose --max-vertices, --max-slots and --server-memory set \
             the limits"
        );
        self.session.fail(cause.clone());
        Dismissed::Stop(Stop::Failed(cause))
    }

    /// Hands the enclave a piece. Returns whether that completes the upload.
    pub fn deliver(&self, piece: &[u8]) -> Result<bool, Dismissed> {
        let mut state = self.while_current(self.session.lock())?;
        let enclave =
            state.enclave.as_mut().expect("it stays while a connected party owes a piece");
        match enclave.receive(self.party, piece) {
            Ok(()) => {}
            Err(oblige_protocol::Error::TooLarge(cause)) => {
                drop(state);
                return Err(self.too_large(&cause.to_string()));
            }
            Err(error) => return Err(Dismissed::Stop(Stop::Failed(error.to_string()))),
        }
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
