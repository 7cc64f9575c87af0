//! All that the server knows of a job while it runs. Times are counted from 1970.

use std::collections::VecDeque;
use std::net::TcpStream;
use std::sync::{Arc, OnceLock, Weak};
use std::time::{Duration, Instant};

use oblige_enclave::enclave::Enclave;
use oblige_oblivious::{Sealed, WipedBytes};
use oblige_protocol::job::Sizes;
use oblige_protocol::terms::Terms;

use super::room::Capacity;
use crate::conversation::{Status, Stop};
use crate::receipt::{Commitment, Opening, RunRecord, Stamp};

pub(super) struct State {
    pub terms: Terms,
    pub capacity: Capacity,
    /// The bytes that the run under way may take for its pairs.
    pub lent: usize,
    /// When the server started, by both clocks. Only the one that cannot be set is read again.
    pub started: (Duration, Instant),
    /// The deadline for uploads, or when a standing job expires.
    pub closes: Duration,
    /// It takes the uploads. There is none once no more can come, or while a grid works on a round.
    pub enclave: Option<Enclave>,
    /// For each finished round but the last, each party's reply.
    pub replies: Vec<Vec<Arc<Sealed>>>,
    pub parties: Vec<PartyState>,
    /// Those that have had no run yet, in the order in which they came.
    pub asks: VecDeque<Arc<Ask>>,
    /// While the main thread works, each party's upload that it works on. Otherwise empty.
    pub working: Vec<Option<Arc<Uploaded>>>,
    pub runs: u64,
    pub connections: usize,
    pub failure: Option<String>,
}

#[derive(Default)]
pub(super) struct PartyState {
    /// Its latest complete upload.
    pub upload: Option<Arc<Uploaded>>,
    /// The sizes of the upload that is on its way, and of the one that was worked on last.
    pub arriving: Option<Sizes>,
    pub united: Option<Sizes>,
    /// Whether its last upload found no room.
    pub is_refused: bool,
    /// The process that may upload, and some that it has replaced.
    pub process: Option<[u8; 16]>,
    pub replaced: VecDeque<[u8; 16]>,
    /// That process's newest connection.
    pub uploading: Weak<TcpStream>,
    /// All its connections, with the oldest first.
    pub streams: VecDeque<Arc<TcpStream>>,
    /// How many runs it has asked for, and what became of its last asks, with their names.
    pub asked: u32,
    pub outcomes: VecDeque<([u8; 32], Outcome)>,
    /// With the oldest first. A standing job keeps none that is saved.
    pub results: VecDeque<Arc<Parcel>>,
    /// The last run whose results it has saved.
    pub saved: u64,
    pub lost: u32,
    /// Whether the only run began without it.
    pub is_absent: bool,
    /// Whether it has heard that it will get no more results.
    pub told: bool,
}

/// An upload, besides its content.
pub(super) struct Uploaded {
    pub name: [u8; 32],
    pub opening: Opening,
    pub sizes: Sizes,
    pub stamp: Stamp,
}

/// The number of an ask's run, or why it has none.
pub(super) type Outcome = Arc<OnceLock<Result<u64, Stop>>>;

pub(super) struct Ask {
    pub party: usize,
    /// The upload whose rows it names.
    pub upload: Option<Commitment>,
    pub stamp: Stamp,
    pub message: WipedBytes,
    pub outcome: Outcome,
}

/// One party's results of one run.
pub(super) struct Parcel {
    pub run: Arc<RunRecord>,
    pub upload: Arc<Uploaded>,
    pub reply: Arc<Sealed>,
    pub kept_until: Duration,
}

impl PartyState {
    pub fn commitment(&self) -> Option<Commitment> {
        self.upload.as_ref().map(|upload| upload.stamp.commitment)
    }

    pub fn unsaved(&self) -> impl Iterator<Item = &Arc<Parcel>> {
        self.results.iter().filter(|results| results.run.number > self.saved)
    }
}

impl State {
    pub fn now(&self) -> Duration {
        self.started.0 + self.started.1.elapsed()
    }

    pub fn is_standing(&self) -> bool {
        self.terms.job.is_standing()
    }

    pub fn is_late(&self) -> bool {
        self.now() >= self.closes
    }

    pub fn places(&self, is_chosen: impl Fn(&PartyState) -> bool) -> Vec<usize> {
        (0..self.parties.len()).filter(|&party| is_chosen(&self.parties[party])).collect()
    }

    pub fn yet_to_upload(&self) -> Vec<usize> {
        match &self.enclave {
            None => Vec::new(),
            Some(_) if self.replies.is_empty() => self.places(|party| party.upload.is_none()),
            Some(enclave) => {
                (0..self.parties.len()).filter(|at| !enclave.has_uploaded(*at)).collect()
            }
        }
    }

    /// A standing job needs an ask and a quorum. Any other waits for everyone, until its deadline.
    pub fn can_start(&self) -> bool {
        let missing = self.yet_to_upload().len();
        let is_due = match self.is_standing() {
            true => !self.asks.is_empty() && !self.is_late(),
            false => missing == 0 || self.is_late(),
        };
        self.enclave.is_some() && is_due && self.parties.len() - missing >= self.terms.quorum()
    }

    /// Until when the results of a run that ended at this `time` are kept.
    pub fn kept_until(&self, time: Duration) -> Duration {
        self.terms.deadline + if self.is_standing() { time } else { time.max(self.closes) }
    }

    pub fn check_open_to(&self, party: usize) -> Result<(), Stop> {
        match &self.failure {
            _ if self.parties[party].is_absent => Err(Stop::Missed),
            Some(failure) => Err(Stop::Failed(failure.clone())),
            None => Ok(()),
        }
    }

    pub fn status(&self, party: usize) -> Status {
        let (own, is_working) = (&self.parties[party], !self.working.is_empty());
        let uploads = own.unsaved().map(|results| &results.upload);
        let uploads = uploads.chain(self.working.get(party).into_iter().flatten());
        let mut unsaved = Vec::from_iter(uploads.map(|upload| upload.stamp.commitment));
        unsaved.dedup();
        let kept_until = own.unsaved().next().map(|results| results.kept_until);
        Status {
            missing: self.yet_to_upload(),
            refused: self.places(|party| party.is_refused && party.upload.is_none()),
            is_working: is_working || self.can_start(),
            is_closed: !is_working && self.enclave.is_none(),
            upload: own.commitment(),
            unsaved,
            kept_until: kept_until.unwrap_or(self.kept_until(self.started.0)).as_secs(),
            lost: own.lost,
            asked: own.asked,
        }
    }

    /// Drops the results that have waited for too long, and the asks that can have no run.
    pub fn tidy(&mut self) {
        let (now, is_late) = (self.now(), self.is_late());
        for party in &mut self.parties {
            while let Some(late) = party.results.pop_front_if(|results| results.kept_until <= now) {
                party.lost += u32::from(late.run.number > party.saved);
            }
        }
        self.asks.retain(|ask| {
            let asker = &mut self.parties[ask.party];
            if is_late || ask.upload != asker.commitment() {
                asker.asked -= 1;
                let _ = ask.outcome.set(Err(if is_late { Stop::Expired } else { Stop::NoUpload }));
            }
            ask.outcome.get().is_none()
        });
    }
}
