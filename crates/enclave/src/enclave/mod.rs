//! The server's side of a job: all that touches the merged secrets.
//!
//! [`Enclave`] is a state machine without I/O. A rehearsal, a deployment and the audit all drive this
//! one. It fails on nothing secret but what it reveals. That is three things: who sent an upload
//! that no honest party makes, when `auto` stops, and the rounded number of any pairs of
//! neighbours. The methods that touch secrets are never inlined, so that all three run the same
//! machine code.

mod engine;
mod mapping;
mod release;
mod results;
mod route;
mod submission;

use std::sync::Arc;

use oblige_oblivious::{Cipher, Machine, Sealed, Secret};

pub use self::engine::{Advanced, Engine, StartEngine, United};
pub use self::mapping::{Gaps, Mapping, Matching, Totals};
use self::results::Findings;
pub use self::route::start as start_route;
pub use self::submission::{Submission, TOKEN_WORDS, is_weight};
use crate::Error;
use crate::job::Job;
use crate::report::{AlgorithmReport, Observer, Progress, Report, announce};
use crate::verbs::{Census, run_step};
use crate::wire::{Round, replies};

pub struct Enclave {
    job: Job,
    machine: Machine,
    /// Makes labels opaque, and breaks ties.
    label_cipher: Cipher,
    /// It has the uploads of the open round. There is none once the job has ended.
    engine: Option<Box<dyn Engine>>,
    /// For each finished round, each party's reply.
    replies: Vec<Vec<Arc<Sealed>>>,
    vertex_count: Secret<u32>,
    report: Report,
}

impl Enclave {
    /// An enclave with fresh keys. Parties are numbered from 0, in the order of `names`. A job that
    /// does not run on `route` needs the `paper`'s engines.
    #[inline(never)]
    pub fn new(
        job: &Job,
        names: &[&str],
        machine: Machine,
        paper: Option<StartEngine>,
    ) -> Result<Self, Error> {
        let start = if job.routes() { start_route } else { paper.ok_or(Error::NoEngine)? };
        let names = Vec::from_iter(names.iter().map(ToString::to_string));
        let (simd, threads, parties) = (machine.simd.name(), machine.threads, names.len());
        Ok(Self {
            job: job.clone(),
            machine,
            label_cipher: Cipher::random()?,
            engine: Some(start(job, &names, machine)?),
            replies: Vec::new(),
            vertex_count: Secret::new(0),
            report: Report { simd, threads, parties, ..Report::default() },
        })
    }

    /// The round that is open, or `None` once the job has ended.
    pub fn round(&self) -> Option<Round> {
        self.engine.as_ref().map(|engine| engine.round())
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

    /// Goes on without the parties whose upload is not complete, and numbers the others anew. Only
    /// `route` can, since there no upload depends on another.
    #[inline(never)]
    pub fn leave_out_missing(&mut self) {
        let staying = self.engine.as_mut().and_then(|engine| engine.leave_out_missing());
        self.report.parties = staying.unwrap_or(self.report.parties);
    }

    /// Does the work of the open round, once every party has uploaded. An error in the work itself
    /// ends the job.
    #[inline(never)]
    pub fn advance(&mut self, progress: Observer) -> Result<(), Error> {
        let is_complete = (0..self.report.parties).all(|party| self.has_uploaded(party));
        let engine = self.engine.take_if(|_| is_complete);
        let engine = engine.ok_or_else(|| Error::Protocol("no round is complete".into()))?;
        let replies = match engine.advance(&mut self.report, progress)? {
            Advanced::Replied(engine, replies) => {
                self.engine = Some(engine);
                replies
            }
            Advanced::United(united) => self.compute(*united, progress)?,
        };
        self.replies.push(replies.into_iter().map(Arc::new).collect());
        Ok(())
    }

    /// The party's reply in a finished round.
    pub fn reply(&self, round: Round, party: usize) -> Option<Arc<Sealed>> {
        self.replies.get(round.index())?.get(party).cloned()
    }

    /// The public sizes and times so far.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The size of the union, once the job has run. Only a rehearsal looks at it.
    pub fn vertex_count(&self) -> Secret<u32> {
        self.vertex_count
    }

    fn compute(&mut self, united: United, progress: Observer) -> Result<Vec<Sealed>, Error> {
        let United { mapping, mut vertices, mut edges, edge_counts, ledgers, preface, keeper } =
            united;
        let (job, machine, report) = (&self.job, self.machine, &mut self.report);
        self.vertex_count = mapping.matching.count();
        let (mapping, mut verdicts) = (Arc::new(mapping), Vec::new());
        if job.is_over_payments() {
            let found;
            (found, verdicts) = release::ledgers(job, &mapping, ledgers, machine);
            vertices.ledgers = Some(found);
        }

        let (computed, seconds) = machine.timed(|| {
            let each = job.steps.iter().map(|step| {
                let name = step.name();
                let progress = |iteration| progress(Progress::Compute { step: name, iteration });
                let computed = run_step((job, step), &mut *edges, &vertices, machine, &progress)?;
                let (iterations, seconds) = (computed.iterations, Some(computed.seconds));
                report.algorithms.push(AlgorithmReport {
                    name: name.into(),
                    iterations,
                    pairs: computed.pairs,
                    converged: None,
                    seconds,
                });
                Ok(computed)
            });
            each.collect::<Result<Vec<_>, Error>>()
        });
        let computed = computed?;
        report.seconds.compute = Some(seconds);

        announce(progress, Progress::Results)?;
        let (replies, seconds) = machine.timed(|| {
            if job.is_over_payments() {
                let told = computed[0].columns.iter().zip(&verdicts);
                return told.map(|(told, own)| replies::table(&preface, own, &told[0])).collect();
            }
            let census = Census::take(job, &mut *edges, &vertices, machine);
            drop((edges, vertices));
            let findings = Findings { steps: computed, census, edges: edge_counts };
            results::replies(job, (&preface, findings), &mapping, &self.label_cipher, machine)
        });
        report.seconds.results = Some(seconds);
        drop((mapping, keeper));
        Ok(replies)
    }
}
