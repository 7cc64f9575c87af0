//! The server's side of a job: all that touches the merged secrets.
//!
//! [`Enclave`] is a state machine without I/O. A rehearsal, a deployment and the audit all drive this
//! one. It fails only on public lengths, and calls `reveal` only for `n` and for when `auto` stops.
//! The methods that touch secrets are never inlined, so that all three run the same machine code.

mod grid;
mod mapping;
mod merge;
pub mod premapped;
mod release;
mod results;
mod scans;
mod submission;

use std::sync::Arc;

use oblige_oblivious::{Cipher, Machine, Sealed};

use self::grid::Intake;
use self::mapping::Mapping;
use self::results::Findings;
use self::submission::Submission;
use crate::job::{AlgorithmReport, Chunking, Job, MAX_PARTIES, Observer, Plan, Progress, Report};
use crate::verbs::{Census, Vertices, run_step};
use crate::wire::{Round, replies};
use crate::{Error, wire};

pub struct Enclave {
    job: Job,
    machine: Machine,
    /// Makes mapped IDs random.
    token_cipher: Cipher,
    /// Makes labels opaque.
    label_cipher: Cipher,
    stage: Stage,
    /// For each finished round, each party's reply.
    replies: Vec<Vec<Arc<Sealed>>>,
    report: Report,
}

/// The round that is open, with what each party has uploaded in it.
enum Stage {
    Vertices(Vec<Option<Submission>>),
    Shape { mapping: Mapping, chunking: Chunking, block_lens: Vec<Option<usize>> },
    Slots { mapping: Mapping, intake: Intake },
    Ended,
}

impl Enclave {
    /// An enclave with fresh keys. Parties are numbered from 0.
    #[inline(never)]
    pub fn new(job: &Job, parties: usize, machine: Machine) -> Result<Self, Error> {
        job.check()?;
        if !(1..=MAX_PARTIES).contains(&parties) {
            return Err(Error::Parties(format!(
                "a job has 1 to {MAX_PARTIES} parties, not {parties}"
            )));
        }
        let (simd, threads) = (machine.simd.name(), machine.threads);
        Ok(Self {
            job: job.clone(),
            machine,
            token_cipher: Cipher::random().map_err(Error::no_randomness)?,
            label_cipher: Cipher::random().map_err(Error::no_randomness)?,
            stage: Stage::Vertices((0..parties).map(|_| None).collect()),
            replies: Vec::new(),
            report: Report { simd, threads, parties, ..Report::default() },
        })
    }

    /// The round that is open, or `None` once the job has ended.
    pub fn round(&self) -> Option<Round> {
        match self.stage {
            Stage::Vertices(_) => Some(Round::Vertices),
            Stage::Shape { .. } => Some(Round::Shape),
            Stage::Slots { .. } => Some(Round::Slots),
            Stage::Ended => None,
        }
    }

    /// The most bytes that the party's next message may have, or `None` if none is due.
    pub fn expects(&self, party: usize) -> Option<usize> {
        let job = &self.job;
        match &self.stage {
            Stage::Vertices(submissions) => submissions
                .get(party)?
                .is_none()
                .then(|| wire::Vertices::encoded_len(vertices_left(job, submissions), job)),
            Stage::Shape { block_lens, .. } => {
                block_lens.get(party)?.is_none().then_some(wire::Shape::ENCODED_LEN)
            }
            Stage::Slots { intake, .. } => match intake.missing(party)?.min(wire::PIECE_SLOTS) {
                0 => None,
                count => Some(wire::Slots::encoded_len(count, job, &intake.plan().chunking)),
            },
            Stage::Ended => None,
        }
    }

    /// Whether the party's upload for the open round is complete.
    pub fn has_uploaded(&self, party: usize) -> bool {
        self.expects(party).is_none()
    }

    /// Takes a party's next message. One that is refused changes nothing.
    #[inline(never)]
    pub fn receive(&mut self, party: usize, message: &[u8]) -> Result<(), Error> {
        let (job, is_due) = (&self.job, !self.has_uploaded(party));
        match &mut self.stage {
            Stage::Vertices(submissions) if is_due => {
                let vertices = wire::Vertices::decode(message, job)?;
                if vertices.count > vertices_left(job, submissions) {
                    return Err(Error::TooLarge(format!(
                        "the parties have more than {} vertices; raise the job's limit on vertices",
                        job.limits.vertices
                    )));
                }
                submissions[party] = Some(Submission::new(&vertices, &self.token_cipher));
            }
            Stage::Shape { chunking, block_lens, .. } if is_due => {
                let block_len = wire::Shape::decode(message)?.block_len;
                chunking
                    .slots(block_len + block_lens.iter().flatten().sum::<usize>(), &job.limits)?;
                block_lens[party] = Some(block_len);
            }
            Stage::Slots { intake, .. } if is_due => {
                intake
                    .receive(party, &wire::Slots::decode(message, job, &intake.plan().chunking)?)?;
            }
            _ => return Err(Error::Protocol("no message is due from this party".into())),
        }
        Ok(())
    }

    /// Forgets the party's upload for the open round, unless it is complete.
    pub fn discard(&mut self, party: usize) {
        if let Stage::Slots { intake, .. } = &mut self.stage {
            intake.discard(party);
        }
    }

    /// Does the work of the open round, once every party has uploaded. An error in the work itself
    /// ends the job.
    #[inline(never)]
    pub fn advance(&mut self, progress: Observer) -> Result<(), Error> {
        if self.round().is_none() || !(0..self.report.parties).all(|party| self.has_uploaded(party))
        {
            return Err(Error::Protocol("no round is complete".into()));
        }
        let replies = match std::mem::replace(&mut self.stage, Stage::Ended) {
            Stage::Vertices(submissions) => {
                announce(progress, Progress::Mapping)?;
                self.map_vertices(submissions.into_iter().flatten().collect())
            }
            Stage::Shape { mapping, chunking, block_lens } => {
                announce(progress, Progress::Edges)?;
                self.lay_out_grid(mapping, chunking, block_lens.into_iter().flatten().collect())?
            }
            Stage::Slots { mapping, intake } => self.compute(mapping, intake, progress)?,
            Stage::Ended => Vec::new(),
        };
        self.replies.push(replies.into_iter().map(Arc::new).collect());
        Ok(())
    }

    /// The party's reply in a finished round.
    pub fn reply(&self, round: Round, party: usize) -> Option<Arc<Sealed>> {
        self.replies.get(round as usize)?.get(party).cloned()
    }

    /// The merged grid's sizes, while its slots are awaited.
    pub fn plan(&self) -> Option<&Plan> {
        match &self.stage {
            Stage::Slots { intake, .. } => Some(intake.plan()),
            _ => None,
        }
    }

    /// The public sizes and times so far.
    pub fn report(&self) -> &Report {
        &self.report
    }

    fn map_vertices(&mut self, submissions: Vec<Submission>) -> Vec<Sealed> {
        let edge_scales: Vec<_> = submissions.iter().map(|party| party.edge_scale).collect();
        let ((mapping, ids), seconds) = self.machine.timed(|| {
            let mapping = Mapping::new(submissions, &self.job, self.machine);
            let ids = mapping.mapped_ids();
            (mapping, ids)
        });
        let (submitted, vertices) = (mapping.submitted(), mapping.vertices());
        let chunking = Chunking::choose(&self.job, vertices, &edge_scales);
        let chunks = chunking.chunks;
        let replies: Vec<_> = (mapping.parties())
            .map(|own| replies::mapping([submitted, vertices, chunks], &ids[own]))
            .collect();
        let report = &mut self.report;
        (report.submitted_vertices, report.vertices, report.chunks) = (submitted, vertices, chunks);
        report.seconds.mapping = Some(seconds);
        self.stage = Stage::Shape { mapping, chunking, block_lens: vec![None; replies.len()] };
        replies
    }

    fn lay_out_grid(
        &mut self,
        mapping: Mapping,
        chunking: Chunking,
        block_lens: Vec<usize>,
    ) -> Result<Vec<Sealed>, Error> {
        let plan = Plan::new(&self.job, chunking, block_lens.iter().sum());
        self.report.slots = chunking.slots(plan.block_len, &self.job.limits)?;
        self.report.engine = plan.engine.to_string();
        let intake = Intake::new(&self.job, plan, &block_lens, self.machine)?;
        self.stage = Stage::Slots { mapping, intake };
        Ok(block_lens.iter().map(|_| replies::ready(plan.block_len)).collect())
    }

    fn compute(
        &mut self,
        mut mapping: Mapping,
        intake: Intake,
        progress: Observer,
    ) -> Result<Vec<Sealed>, Error> {
        let (job, machine, report) = (&self.job, self.machine, &mut self.report);
        let (prepared, seconds) = machine.timed(|| {
            let edges = intake.into_edges(job, machine, report)?;
            let (marks, loop_weights) = mapping.take_attributes();
            let vertices = Vertices::new(mapping.vertices(), marks.rows(), loop_weights, machine)
                .with_source_values(std::mem::take(&mut mapping.source_values));
            Ok::<_, Error>((edges, vertices))
        });
        let (mut edges, vertices) = prepared?;
        report.seconds.edges = Some(seconds);

        let (computed, seconds) = machine.timed(|| {
            let each = job.steps.iter().map(|step| {
                let name = step.name();
                let progress = |iteration| progress(Progress::Compute { step: name, iteration });
                let computed = run_step((job, step), &mut *edges, &vertices, machine, &progress)?;
                let (iterations, seconds) = (computed.iterations, Some(computed.seconds));
                report.algorithms.push(AlgorithmReport {
                    name: name.into(),
                    iterations,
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
            let census = Census::take(job, &mut *edges, &vertices, machine);
            drop((edges, vertices));
            let findings = Findings { steps: computed, census, edges: Vec::new() };
            results::replies(job, findings, &mapping, &self.label_cipher, machine)
        });
        report.seconds.results = Some(seconds);
        Ok(replies)
    }
}

/// How many more vertices the job's limit allows.
fn vertices_left(job: &Job, submissions: &[Option<Submission>]) -> usize {
    job.limits.vertices as usize
        - submissions.iter().flatten().map(|party| party.len).sum::<usize>()
}

/// Tells `observer` of a phase, and fails if it cancels the job.
pub fn announce(observer: Observer, phase: Progress) -> Result<(), Error> {
    observer(phase).continue_value().ok_or(Error::Cancelled)
}
