//! A connection's half of what is done with the job's state.

use std::io;
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, MutexGuard, Weak};
use std::time::Duration;

use oblige_oblivious::{Sealed, WipedBytes};
use oblige_protocol::Error;
use oblige_protocol::job::Sizes;

use super::session::{Session, UNPOISONED};
use super::state::{Ask, Outcome, Parcel, State, Uploaded};
use crate::conversation::{Join, Status, Stop, Task};
use crate::receipt::{Commitment, Opening, Stamp, Transcript};

/// How many of a party's replaced processes, and of its asks, are remembered.
const REMEMBERED: usize = 64;
/// One more connection of a party pushes out its oldest, so it cannot pile up threads.
const MOST_CONNECTIONS: usize = 16;

/// Why a connection no longer speaks for its party.
pub(super) enum Ending {
    Stop(Stop),
    /// Its own process has connected again, and needs no telling.
    Reconnected,
    Broken(io::Error),
}

impl From<io::Error> for Ending {
    fn from(error: io::Error) -> Self {
        Self::Broken(error)
    }
}

impl From<Stop> for Ending {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

/// What a connection does next.
pub(super) enum Next {
    /// Take an upload whose first piece has at most this many bytes.
    Receive(usize),
    TakeAsk,
    /// Send the reply of a round, or the results of a run.
    Reply(Arc<Sealed>, Option<Arc<Parcel>>),
    Ran(u64),
    Leave,
}

pub(super) struct PartyVisit<'a> {
    session: &'a Session,
    pub party: usize,
    pub join: Join,
    opening: Opening,
    stream: Arc<TcpStream>,
}

impl<'a> PartyVisit<'a> {
    /// A party may ask and collect on several connections at once. Only its newest may upload.
    pub fn admit(
        session: &'a Session,
        party: usize,
        (join, opening): (Join, Opening),
        stream: Arc<TcpStream>,
    ) -> Result<Self, Stop> {
        let state = &mut *session.lock();
        let uploads = matches!(join.task, Task::Upload | Task::Replace);
        let (known, job) = (&state.parties[party], &state.terms.job);
        state.check_open_to(party)?;
        if join.replies > state.replies.len() || join.saved > state.runs {
            return Err(Stop::Failed("the party claims replies that were never sent".into()));
        }
        let is_other = known.upload.as_ref().map(|upload| upload.name != join.input);
        match join.task {
            Task::Ask if !job.is_standing() => return Err(Stop::Spent),
            _ if uploads && known.replaced.contains(&join.process) => return Err(Stop::Replaced),
            Task::Replace if job.routes() => {}
            _ if uploads && is_other == Some(true) => return Err(Stop::ChangedInput),
            _ => {}
        }
        let known = &mut state.parties[party];
        if uploads {
            let older = known.process.replace(join.process).filter(|older| *older != join.process);
            older.into_iter().for_each(|older| known.replaced.push_front(older));
            known.replaced.truncate(REMEMBERED);
            known.arriving = None;
            // Wakes the older connection's thread, whether that reads or waits.
            let older = std::mem::replace(&mut known.uploading, Arc::downgrade(&stream)).upgrade();
            older.into_iter().for_each(|older| drop(older.shutdown(Shutdown::Read)));
            if let Some(enclave) = &mut state.enclave {
                enclave.discard(party);
                (is_other != Some(false)).then(|| enclave.reopen(party));
            }
        }
        known.streams.push_back(stream.clone());
        if known.streams.len() > MOST_CONNECTIONS {
            let _ = known.streams.pop_front().map(|oldest| oldest.shutdown(Shutdown::Both));
        }
        state.connections += 1;
        session.job_moved.notify_all();
        Ok(Self { session, party, join, opening, stream })
    }

    pub fn uploads(&self) -> bool {
        matches!(self.join.task, Task::Upload | Task::Replace)
    }

    fn is_newest(&self, state: &State) -> bool {
        Weak::as_ptr(&state.parties[self.party].uploading) == Arc::as_ptr(&self.stream)
    }

    /// The state, as long as the connection may go on.
    pub fn state(&self) -> Result<MutexGuard<'a, State>, Ending> {
        let state = self.session.lock();
        state.check_open_to(self.party)?;
        let own = &state.parties[self.party];
        let has_come = own.upload.as_ref().is_some_and(|upload| upload.name == self.join.input);
        match (self.uploads(), self.is_newest(&state)) {
            (false, _) => Ok(state),
            (_, false) if own.process == Some(self.join.process) => Err(Ending::Reconnected),
            (_, false) => Err(Stop::Replaced.into()),
            _ if state.is_standing() && state.is_late() => Err(Stop::Expired.into()),
            _ if state.enclave.is_none() && !has_come => Err(Stop::Started.into()),
            _ => Ok(state),
        }
    }

    /// If the party can only wait, this waits up to `patience` for that to change.
    pub fn next(&self, patience: Duration) -> Result<(Status, Option<Next>), Ending> {
        let mut state = self.state()?;
        if self.action(&state)?.is_none() {
            drop(self.session.job_moved.wait_timeout(state, patience).expect(UNPOISONED));
            state = self.state()?;
        }
        Ok((state.status(self.party), self.action(&state)?))
    }

    fn action(&self, state: &State) -> Result<Option<Next>, Stop> {
        let own = &state.parties[self.party];
        if self.join.task == Task::Ask {
            return match self.outcome(state) {
                Some(outcome) => outcome.get().cloned().transpose().map(|run| run.map(Next::Ran)),
                None => self.check_ask(state).map(|()| Some(Next::TakeAsk)),
            };
        }
        if self.uploads() {
            let reply = state.replies.get(self.join.replies).map(|all| all[self.party].clone());
            let due = || state.enclave.as_ref()?.expects(self.party).map(Next::Receive);
            let next = reply.map(|reply| Next::Reply(reply, None)).or_else(due);
            if next.is_some() || state.is_standing() {
                return Ok(next.or(Some(Next::Leave)));
            }
        }
        // Whoever joins a job of one run again gets its results again.
        let saved = self.join.saved.max(if self.uploads() { 0 } else { own.saved });
        let results = own.results.iter().find(|results| results.run.number > saved);
        let reply =
            results.map(|results| Next::Reply(results.reply.clone(), Some(results.clone())));
        Ok(reply.or((state.enclave.is_none() && state.working.is_empty()).then_some(Next::Leave)))
    }

    fn outcome<'s>(&self, state: &'s State) -> Option<&'s Outcome> {
        let mut all = state.parties[self.party].outcomes.iter();
        all.find(|(name, _)| *name == self.join.input).map(|(_, outcome)| outcome)
    }

    fn check_ask(&self, state: &State) -> Result<(), Stop> {
        let own = &state.parties[self.party];
        match own.outcomes.get(REMEMBERED - 1) {
            _ if state.is_late() => Err(Stop::Expired),
            _ if Some(own.asked) >= state.terms.job.runs => Err(Stop::Spent),
            _ if own.upload.is_none() => Err(Stop::NoUpload),
            Some((_, oldest)) if oldest.get().is_none() => {
                Err(Stop::Refused(format!("{REMEMBERED} asks of this party still wait for a run")))
            }
            _ => state.check_room_for_ask(),
        }
    }

    fn stamp(&self, state: &State, sent: &Transcript) -> Stamp {
        let party = state.terms.parties[self.party].name.clone();
        Stamp { party, commitment: sent.commit(&self.opening), time: state.now().as_secs() }
    }

    /// Counts an ask that names rows of this `upload`, and puts it in line.
    pub fn ask(&self, message: WipedBytes, upload: Option<Commitment>) -> Result<(), Ending> {
        let (mut sent, party, outcome) = (Transcript::default(), self.party, Outcome::default());
        sent.add(&message);
        let state = &mut *self.state()?;
        if self.outcome(state).is_none() {
            self.check_ask(state)?;
            let (stamp, own) = (self.stamp(state, &sent), &mut state.parties[party]);
            own.asked += 1;
            own.outcomes.push_front((self.join.input, outcome.clone()));
            own.outcomes.truncate(REMEMBERED);
            state.asks.push_back(Arc::new(Ask { party, upload, stamp, message, outcome }));
            self.session.party_moved.notify_one();
        }
        Ok(())
    }

    /// Keeps room for an upload of these sizes, before any of it is taken.
    pub fn make_room(&self, sizes: Sizes) -> Result<(), Ending> {
        Ok(self.state()?.make_room(self.party, sizes)?)
    }

    /// Hands the enclave the last `piece` of what was `sent`. Gives the most bytes of the next, if one
    /// is due.
    pub fn deliver(&self, piece: &[u8], sent: &Transcript) -> Result<Option<usize>, Ending> {
        let mut state = self.state()?;
        let enclave = state.enclave.as_mut().ok_or(Stop::Started)?;
        let next = match enclave.receive(self.party, piece) {
            Ok(()) => enclave.expects(self.party),
            Err(Error::TooLarge(cause)) => return Err(self.too_large(state, &cause.to_string())),
            Err(error) => return Err(Stop::Refused(error.to_string()).into()),
        };
        if let Some(sizes) = state.parties[self.party].arriving.take_if(|_| next.is_none()) {
            let (name, opening) = (self.join.input, self.opening.clone());
            let upload = Uploaded { name, opening, sizes, stamp: self.stamp(&state, sent) };
            state.parties[self.party].upload = Some(Arc::new(upload));
        }
        next.is_none().then(|| self.session.party_moved.notify_one());
        Ok(next)
    }

    /// Ends a job of one run for everyone, unless it can run with the party's earlier upload.
    pub fn too_large(&self, state: MutexGuard<State>, cause: &str) -> Ending {
        let has_earlier = state.replies.is_empty() && state.parties[self.party].upload.is_some();
        if state.is_standing() || has_earlier {
            return Stop::Refused(cause.into()).into();
        }
        drop(state);
        let cause = format!(
            "{cause}. This run has ended for every party; one of them can write a job that fits \
             with `oblige job renew`, whose --max-vertices, --max-slots and --server-memory set \
             the limits"
        );
        self.session.fail(cause.clone());
        Stop::Failed(cause).into()
    }

    /// Notes that the party has saved the results of this `run`, and so of all before it.
    pub fn confirm(&mut self, run: u64) {
        let mut state = self.session.lock();
        let (is_standing, own) = (state.is_standing(), &mut state.parties[self.party]);
        (self.join.saved, own.saved) = (run, own.saved.max(run));
        own.results.retain(|results| !is_standing || results.run.number > run);
        self.session.party_moved.notify_one();
    }

    /// Notes that the party has been told this `status`.
    pub fn has_heard(&self, status: &Status) {
        let own = &mut self.session.lock().parties[self.party];
        own.told |= status.is_closed && status.unsaved.is_empty();
        if self.join.task == Task::Collect {
            own.lost = own.lost.saturating_sub(status.lost);
        }
    }
}

impl Drop for PartyVisit<'_> {
    fn drop(&mut self) {
        let state = &mut *self.session.lock();
        if self.is_newest(state) {
            state.enclave.iter_mut().for_each(|enclave| enclave.discard(self.party));
            state.parties[self.party].arriving = None;
        }
        state.parties[self.party].streams.retain(|other| !Arc::ptr_eq(other, &self.stream));
        state.connections -= 1;
        self.session.party_moved.notify_one();
    }
}
