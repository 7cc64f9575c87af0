//! The job's state under one lock, and the main thread's half of what is done with it.

use std::net::Shutdown;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::{Duration, Instant, UNIX_EPOCH};

use oblige_enclave::enclave::Enclave;
use oblige_oblivious::Sealed;
use oblige_protocol::Error;
use oblige_protocol::terms::Terms;

use super::room::Capacity;
use super::state::{Ask, Parcel, PartyState, State, Uploaded};
use crate::conversation::Stop;
use crate::receipt::RunRecord;

/// How often the main thread looks at the clock.
const TICK: Duration = Duration::from_millis(100);
/// How long the last messages to the parties may take.
const PARTING: Duration = Duration::from_secs(3);
pub(super) const UNPOISONED: &str = "a panic ends the process";

pub(super) struct Session {
    state: Mutex<State>,
    /// Wakes the main thread.
    pub party_moved: Condvar,
    /// Wakes the connections that wait.
    pub job_moved: Condvar,
}

/// Why the job goes no further.
pub(super) enum Halt {
    /// The deadline passed while these parties were awaited, after so many rounds.
    Late(Vec<usize>, usize),
    Failed(String),
}

/// A round or a run. The main thread does it without the lock, so parties can come and go meanwhile.
pub(super) struct Turn {
    pub enclave: Enclave,
    pub uploads: Vec<Option<Arc<Uploaded>>>,
    pub ask: Option<Arc<Ask>>,
    /// The bytes that are free for pairs.
    pub free: usize,
}

impl Session {
    pub fn new(enclave: Enclave, terms: &Terms, capacity: Capacity) -> Self {
        let (now, job) = (UNIX_EPOCH.elapsed().unwrap_or_default(), &terms.job);
        let state = State {
            terms: terms.clone(),
            capacity,
            lent: 0,
            started: (now, Instant::now()),
            closes: if job.is_standing() { job.expiry() } else { now + terms.deadline },
            enclave: Some(enclave),
            replies: Vec::new(),
            parties: terms.parties.iter().map(|_| PartyState::default()).collect(),
            asks: Default::default(),
            working: Vec::new(),
            runs: 0,
            connections: 0,
            failure: None,
        };
        Self { state: Mutex::new(state), party_moved: Condvar::new(), job_moved: Condvar::new() }
    }

    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect(UNPOISONED)
    }

    /// Waits until the job fails, or `is_ready`.
    fn await_that(&self, is_ready: fn(&State) -> bool) -> Result<MutexGuard<'_, State>, Halt> {
        let mut state = self.lock();
        loop {
            state.failure.clone().map_or(Ok(()), |failure| Err(Halt::Failed(failure)))?;
            state.tidy();
            if is_ready(&state) {
                return Ok(state);
            }
            state = self.party_moved.wait_timeout(state, TICK).expect(UNPOISONED).0;
        }
    }

    /// Waits for the next work. After the last it gives `None`, and has wiped the uploads.
    pub fn await_turn(&self) -> Result<Option<Turn>, Halt> {
        let mut state = self
            .await_that(|state| state.enclave.is_none() || state.can_start() || state.is_late())?;
        if !state.can_start() {
            if state.enclave.is_some() && !state.is_standing() {
                return Err(Halt::Late(state.yet_to_upload(), state.replies.len()));
            }
            state.enclave = None;
            self.job_moved.notify_all();
            return Ok(None);
        }
        let present = state.places(|party| party.upload.is_some());
        let mut enclave = state.enclave.as_ref().and_then(|enclave| enclave.fork(&present));
        if !state.is_standing() {
            enclave = enclave.or(state.enclave.take());
            state.parties.iter_mut().for_each(|party| party.is_absent = party.upload.is_none());
        }
        let (ask, free) = (state.asks.pop_front(), state.lend());
        state.working = state.parties.iter().map(|party| party.upload.clone()).collect();
        let uploads = state.working.clone();
        for party in &mut state.parties {
            party.united = party.upload.as_ref().map(|upload| upload.sizes);
        }
        Ok(enclave.map(|enclave| Turn { enclave, uploads, ask, free }))
    }

    /// Publishes the `replies` of a round before the last. The time that it `took` does not count
    /// against the parties.
    pub fn put_back(&self, enclave: Enclave, replies: Vec<Sealed>, took: Duration) {
        let mut state = self.lock();
        state.replies.push(replies.into_iter().map(Arc::new).collect());
        (state.enclave, state.working, state.closes) =
            (Some(enclave), Vec::new(), state.closes + took);
        self.job_moved.notify_all();
    }

    /// Publishes the `replies` of a run of the job with this `fingerprint`.
    pub fn publish(
        &self,
        turn: &Turn,
        replies: Vec<Sealed>,
        fingerprint: [u8; 32],
    ) -> Arc<RunRecord> {
        let state = &mut *self.lock();
        let (now, number) = (state.now(), state.runs + 1);
        let run = Arc::new(RunRecord {
            job: fingerprint,
            number,
            time: now.as_secs(),
            ask: turn.ask.as_ref().map(|ask| ask.stamp.clone()),
            uploads: turn.uploads.iter().flatten().map(|upload| upload.stamp.clone()).collect(),
        });
        let (kept_until, all) =
            (state.kept_until(now), state.parties.iter_mut().zip(&turn.uploads));
        let present = all.filter_map(|(party, upload)| Some((party, upload.clone()?)));
        for ((party, upload), reply) in present.zip(replies.into_iter().map(Arc::new)) {
            let parcel = Parcel { run: run.clone(), upload, reply, kept_until };
            party.results.push_back(Arc::new(parcel));
        }
        turn.ask.iter().for_each(|ask| drop(ask.outcome.set(Ok(number))));
        (state.runs, state.working) = (number, Vec::new());
        self.job_moved.notify_all();
        run
    }

    /// A standing job goes on after a run that failed. The run counts, since its failure is public.
    /// But an upload that is not well formed just falls away, and the ask waits for the next run.
    pub fn give_up(&self, ask: Arc<Ask>, error: &Error) {
        let state = &mut *self.lock();
        let uploads = std::mem::take(&mut state.working);
        if let Error::BadUpload(name) = error {
            let bad = uploads.iter().flatten().find(|upload| upload.stamp.party == *name);
            for party in &mut state.parties {
                party.upload.take_if(|upload| bad.is_some_and(|bad| Arc::ptr_eq(bad, upload)));
            }
            state.asks.push_front(ask);
        } else {
            let _ = ask.outcome.set(Err(Stop::Refused(error.to_string())));
        }
        self.job_moved.notify_all();
    }

    /// Waits until no results wait, and fails if some party has yet to hear that it lost any.
    pub fn await_saved(&self) -> Result<(), Halt> {
        let state =
            self.await_that(|state| state.parties.iter().all(|own| own.unsaved().count() == 0))?;
        let late = state.places(|party| party.lost > 0);
        if late.is_empty() { Ok(()) } else { Err(Halt::Late(late, usize::MAX)) }
    }

    /// Ends the job, and wipes all that it holds. Each party is told the first cause.
    pub fn fail(&self, cause: String) {
        let mut state = self.lock();
        state.failure.get_or_insert(cause);
        (state.enclave, state.replies, state.asks) = Default::default();
        state
            .parties
            .iter_mut()
            .for_each(|party| (party.upload, party.results) = Default::default());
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

    /// Waits up to `patience` for each party to hear that it gets no more. Returns who has not.
    pub fn await_told(&self, patience: Duration) -> Vec<usize> {
        let must_wait = |state: &mut State| state.parties.iter().any(|party| !party.told);
        let waited = self.party_moved.wait_timeout_while(self.lock(), patience, must_wait);
        waited.expect(UNPOISONED).0.places(|party| !party.told)
    }

    /// Lets the last messages go out, and wipes what is left.
    pub fn close(&self) {
        let state = self.lock();
        // Wakes the connections that read, so that their parties hear why they get nothing.
        let streams =
            state.parties.iter().filter(|party| !party.told).flat_map(|party| &party.streams);
        streams.for_each(|stream| drop(stream.shutdown(Shutdown::Read)));
        drop(self.party_moved.wait_timeout_while(state, PARTING, |state| state.connections > 0));
        self.fail("the job is over".into());
    }
}
