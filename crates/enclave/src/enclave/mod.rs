//! The server's side of a job: all that touches the merged secrets.
//!
//! [`Enclave`] is a state machine without I/O. A rehearsal, a deployment and the audit all drive this
//! one. It fails only on public lengths, and on an upload that no honest party makes. It reveals four
//! things: who sent such an upload, when `auto` stops, the rounded number of any pairs of neighbours,
//! and the union's size `n` if the job publishes it.
//! The methods that touch secrets are never inlined, so that all three run the same machine code.

mod grid;
mod mapping;
mod merge;
pub mod premapped;
mod release;
mod results;
mod route;
mod scans;
mod sorted_tokens;
mod submission;

use std::sync::Arc;

use oblige_oblivious::{Cipher, Machine, PageKeeper, Sealed, Secret};

use self::grid::Intake;
use self::mapping::Mapping;
use self::results::Findings;
use self::route::Route;
use self::submission::Submission;
use crate::job::{
    AlgorithmReport, Chunking, Engine, Job, MAX_PARTIES, Observer, Plan, Progress, Report,
};
use crate::verbs::edges::Edges;
use crate::verbs::{Census, Vertices, run_step};
use crate::wire::{Round, replies};
use crate::{Error, wire};

pub struct Enclave {
    job: Job,
    parties: Vec<String>,
    /// Whether to publish `n` even if the job does not.
    publishes_count: bool,
    machine: Machine,
    /// Makes mapped IDs random.
    token_cipher: Cipher,
    /// Makes labels opaque, and breaks ties.
    label_cipher: Cipher,
    stage: Stage,
    /// For each finished round, each party's reply.
    replies: Vec<Vec<Arc<Sealed>>>,
    report: Report,
}

/// The round that is open, with what each party has uploaded in it.
enum Stage {
    Graph(route::Intake),
    Vertices(Vec<Option<Submission>>),
    Shape { mapped: Mapped, chunking: Chunking, block_lens: Vec<Option<usize>> },
    Slots { mapped: Mapped, intake: Box<Intake> },
    Ended,
}

/// What the mapping of vertices leaves for the later rounds.
type Mapped = Box<(Mapping, Vertices)>;

impl Enclave {
    /// An enclave with fresh keys. Parties are numbered from 0, in the order of `names`.
    #[inline(never)]
    pub fn new(job: &Job, names: &[&str], machine: Machine) -> Result<Self, Error> {
        job.check()?;
        let parties = names.len();
        if !(1..=MAX_PARTIES).contains(&parties) {
            return Err(Error::Parties(format!(
                "a job has 1 to {MAX_PARTIES} parties, not {parties}"
            )));
        }
        job.check_parties(names)?;
        let (simd, threads) = (machine.simd.name(), machine.threads);
        Ok(Self {
            job: job.clone(),
            parties: names.iter().map(ToString::to_string).collect(),
            publishes_count: false,
            machine,
            token_cipher: Cipher::random().map_err(Error::no_randomness)?,
            label_cipher: Cipher::random().map_err(Error::no_randomness)?,
            stage: match job.routes() {
                true => Stage::Graph(route::Intake::new(parties)),
                false => Stage::Vertices((0..parties).map(|_| None).collect()),
            },
            replies: Vec::new(),
            report: Report { simd, threads, parties, ..Report::default() },
        })
    }

    /// For a rehearsal, whose caller has every graph anyway: the report will have `n`.
    pub fn publishing_vertex_count(self) -> Self {
        Self { publishes_count: true, ..self }
    }

    /// For a rehearsal: a step is refused if its pairs of neighbours would take more than `bytes`.
    pub fn limit_memory(&mut self, bytes: usize) {
        self.job.limits.memory = Some(bytes.min(self.job.limits.memory.unwrap_or(bytes)));
    }

    /// The round that is open, or `None` once the job has ended.
    pub fn round(&self) -> Option<Round> {
        match self.stage {
            Stage::Graph(_) => Some(Round::Graph),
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
            Stage::Graph(intake) => intake.expects(party, job),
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
            Stage::Graph(intake) if is_due => {
                intake.receive((party, &self.parties[party]), message, job)?
            }
            Stage::Vertices(submissions) if is_due => {
                let vertices = wire::Vertices::decode(message, job)?;
                if vertices.count > vertices_left(job, submissions) {
                    return Err(Error::TooLarge(format!(
                        "the parties have more than {} vertices; raise the job's limit on vertices",
                        job.limits.vertices
                    )));
                }
                submissions[party] = Some(Submission::new(&vertices).encrypted(&self.token_cipher));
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
        match &mut self.stage {
            Stage::Graph(intake) => intake.discard(party, &self.job),
            Stage::Slots { intake, .. } => intake.discard(party),
            _ => {}
        }
    }

    /// Goes on without the parties whose upload is not complete, and numbers the others anew. Only
    /// `route` can, since there no upload depends on another.
    #[inline(never)]
    pub fn leave_out_missing(&mut self) {
        let Stage::Graph(intake) = &mut self.stage else { return };
        let mut stays = intake.keep_complete(&self.job).into_iter();
        self.parties.retain(|_| stays.next() == Some(true));
        self.report.parties = self.parties.len();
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
            Stage::Graph(intake) => self.route(intake, progress)?,
            Stage::Vertices(submissions) => {
                announce(progress, Progress::Mapping)?;
                self.give_mapped_ids(submissions.into_iter().flatten().collect())?
            }
            Stage::Shape { mapped, chunking, block_lens } => {
                announce(progress, Progress::Edges)?;
                self.lay_out_grid(mapped, chunking, block_lens.into_iter().flatten().collect())?
            }
            Stage::Slots { mapped, intake } => {
                let (edges, seconds) =
                    self.machine.timed(|| intake.into_edges(&self.job, self.machine));
                self.report.seconds.edges = Some(seconds);
                self.compute(*mapped, (edges?, Vec::new()), None, progress)?
            }
            Stage::Ended => Vec::new(),
        };
        self.replies.push(replies.into_iter().map(Arc::new).collect());
        Ok(())
    }

    /// The party's reply in a finished round.
    pub fn reply(&self, round: Round, party: usize) -> Option<Arc<Sealed>> {
        self.replies.get(round.index())?.get(party).cloned()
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

    fn map_vertices(&mut self, submissions: Vec<Submission>) -> Result<(Mapping, Vertices), Error> {
        let (mapped, seconds) = self
            .machine
            .timed(|| Mapping::new(submissions, &self.job, self.publishes_count, self.machine));
        let (mapped, report) = (mapped?, &mut self.report);
        (report.submitted_vertices, report.vertices) = (mapped.0.submitted(), mapped.0.count());
        report.seconds.mapping = Some(seconds);
        Ok(mapped)
    }

    /// The whole of a job under `route`.
    fn route(&mut self, intake: route::Intake, progress: Observer) -> Result<Vec<Sealed>, Error> {
        announce(progress, Progress::Mapping)?;
        let keeper = PageKeeper::default();
        let (submissions, wirings) = intake.into_uploads();
        let (mapping, vertices) = self.map_vertices(submissions)?;
        announce(progress, Progress::Edges)?;
        let (route, seconds) = self
            .machine
            .timed(|| Route::new((&self.job, &self.parties), &mapping, wirings, self.machine));
        let ((route, edge_counts), report) = (route?, &mut self.report);
        (report.engine, report.chunks, report.slots) =
            (Engine::Route.to_string(), 1, route.slots());
        (report.seconds.edges, report.seconds.recording) = (Some(seconds), Some(seconds));
        report.recorded_bytes = Some(route.recorded_bytes());
        let published = replies::published(report);
        let results = self.compute(
            (mapping, vertices),
            (Box::new(route), edge_counts),
            Some(keeper),
            progress,
        )?;
        Ok(results.into_iter().map(|results| results.after(&published)).collect())
    }

    fn give_mapped_ids(&mut self, submissions: Vec<Submission>) -> Result<Vec<Sealed>, Error> {
        let mapped = Box::new(self.map_vertices(submissions)?);
        let (mapping, ids) = (&mapped.0, mapped.0.mapped_ids());
        let chunking = Chunking::choose(&self.job, mapping.vertices());
        let sizes = [mapping.submitted(), mapping.vertices(), chunking.chunks];
        let replies: Vec<_> =
            mapping.parties().map(|own| replies::mapping(sizes, &ids[own])).collect();
        self.report.chunks = chunking.chunks;
        self.stage = Stage::Shape { mapped, chunking, block_lens: vec![None; replies.len()] };
        Ok(replies)
    }

    fn lay_out_grid(
        &mut self,
        mapped: Mapped,
        chunking: Chunking,
        block_lens: Vec<usize>,
    ) -> Result<Vec<Sealed>, Error> {
        let plan =
            Plan::new(&self.job, chunking, block_lens.iter().sum(), self.machine.cache_bytes);
        self.report.slots = chunking.slots(plan.block_len, &self.job.limits)?;
        self.report.engine = plan.engine.to_string();
        let intake = Intake::new(&self.job, plan, &block_lens, self.machine)?;
        self.stage = Stage::Slots { mapped, intake: Box::new(intake) };
        Ok(block_lens.iter().map(|_| replies::ready(&plan)).collect())
    }

    fn compute(
        &mut self,
        (mapping, vertices): (Mapping, Vertices),
        (mut edges, edge_counts): (Box<dyn Edges>, Vec<[Secret<u32>; 2]>),
        keeper: Option<PageKeeper>,
        progress: Observer,
    ) -> Result<Vec<Sealed>, Error> {
        let (job, machine, report) = (&self.job, self.machine, &mut self.report);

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
            let census = Census::take(job, &mut *edges, &vertices, machine);
            // The replies are no columns, so they need the pages freed.
            drop((edges, vertices, keeper));
            let findings = Findings { steps: computed, census, edges: edge_counts };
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
