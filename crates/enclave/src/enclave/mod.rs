//! The server's side of a job: all that touches the merged secrets.
//!
//! [`Enclave`] takes the uploads and unites them, and a [`StepRunner`] then runs the steps, once or for
//! each ask. Neither does any I/O, and a rehearsal, a deployment and the audit all drive these two.
//! They fail on nothing secret but what they reveal. That is three things: who sent an upload that no
//! honest party makes, when `auto` stops, and the rounded number of any pairs of neighbours. The
//! methods that touch secrets are never inlined, so that all three run the same machine code.

mod engine;
mod mapping;
mod release;
mod results;
mod route;
mod runner;
mod submission;

use oblige_oblivious::{Machine, PageKeeper, Sealed};

pub use self::engine::{Advanced, Engine, StartEngine, United};
pub use self::mapping::{Gaps, Mapping, Matching};
pub use self::route::start as start_route;
pub use self::runner::StepRunner;
pub use self::submission::{Submission, TOKEN_WORDS, is_weight};
use crate::Error;
use crate::job::Job;
use crate::report::{Observer, Report};

pub struct Enclave {
    job: Job,
    machine: Machine,
    /// It has the uploads of the open round. There is none once they are united.
    engine: Option<Box<dyn Engine>>,
    report: Report,
    /// It comes last, so that it outlives the columns.
    _keeper: PageKeeper,
}

/// What the uploads of a round come to.
pub enum Worked {
    /// Another round follows these replies.
    Replies(Vec<Sealed>),
    Runner(Box<StepRunner>),
}

impl Enclave {
    /// Parties are numbered from 0, in the order of `names`. A job that does not run on `route` needs
    /// the `paper`'s engines.
    #[inline(never)]
    pub fn new(
        job: &Job,
        names: &[&str],
        machine: Machine,
        paper: Option<StartEngine>,
    ) -> Result<Self, Error> {
        let start = if job.routes() { start_route } else { paper.ok_or(Error::NoEngine)? };
        let names = Vec::from_iter(names.iter().map(ToString::to_string));
        Ok(Self::of(job, start(job, &names, machine)?, names.len(), machine))
    }

    fn of(job: &Job, engine: Box<dyn Engine>, parties: usize, machine: Machine) -> Self {
        let (simd, threads) = (machine.simd.name(), machine.threads);
        let report = Report { simd, threads, parties, ..Report::default() };
        let (job, _keeper) = (job.clone(), PageKeeper::on(machine));
        Self { job, machine, engine: Some(engine), report, _keeper }
    }

    /// The most bytes that the party's next message may have, or `None` if none is due.
    pub fn expects(&self, party: usize) -> Option<usize> {
        self.engine.as_ref()?.expects(party)
    }

    /// Whether the party's upload for the open round is complete.
    pub fn has_uploaded(&self, party: usize) -> bool {
        self.expects(party).is_none()
    }

    /// Takes a party's next message. One that is refused changes nothing.
    #[inline(never)]
    pub fn receive(&mut self, party: usize, message: &[u8]) -> Result<(), Error> {
        let engine = self.engine.as_mut().filter(|engine| engine.expects(party).is_some());
        let not_due = || Error::Protocol("no message is due from this party".into());
        engine.ok_or_else(not_due)?.receive(party, message)
    }

    /// Forgets the party's upload for the open round, unless it is complete.
    pub fn discard(&mut self, party: usize) {
        let unfinished = self.engine.iter_mut().filter(|engine| engine.expects(party).is_some());
        unfinished.for_each(|engine| engine.discard(party));
    }

    /// Under `route`, lets a party upload again. Its earlier upload stands until that one is complete.
    pub fn reopen(&mut self, party: usize) {
        self.engine.iter_mut().for_each(|engine| engine.reopen(party));
    }

    /// An enclave with the uploads that stand of these `parties`, which it numbers anew. It copies
    /// nothing until it works. Only `route` has one, since there no upload depends on another.
    #[inline(never)]
    pub fn fork(&self, parties: &[usize]) -> Option<Self> {
        Some(Self::of(&self.job, self.engine.as_ref()?.fork(parties)?, parties.len(), self.machine))
    }

    /// Does the work of the open round, once every party has uploaded. An error in the work itself
    /// uses the uploads up.
    #[inline(never)]
    pub fn work(&mut self, progress: Observer) -> Result<Worked, Error> {
        let is_complete = (0..self.report.parties).all(|party| self.has_uploaded(party));
        let engine = self.engine.take_if(|_| is_complete);
        let engine = engine.ok_or_else(|| Error::Protocol("no round is complete".into()))?;
        Ok(match engine.advance(&mut self.report, progress)? {
            Advanced::Replied(engine, replies) => {
                self.engine = Some(engine);
                Worked::Replies(replies)
            }
            Advanced::United(united) => {
                let report = self.report.clone();
                Worked::Runner(Box::new(StepRunner::new(&self.job, *united, report, self.machine)))
            }
        })
    }

    /// The public sizes and times so far.
    pub fn report(&self) -> &Report {
        &self.report
    }
}
