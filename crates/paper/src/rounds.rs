//! A job's three rounds: the vertices are mapped, the merged grid is laid out, and then it is filled.

use oblige_enclave::enclave::{Advanced, Engine, Mapping, Submission, United};
use oblige_enclave::verbs::Vertices;
use oblige_oblivious::prelude::WholeOps;
use oblige_oblivious::{Cipher, LANES, Machine, Sealed, Whole};
use oblige_protocol::job::Job;
use oblige_protocol::report::{Observer, Progress, Report, announce};
use oblige_protocol::wire::SentVertices;
use oblige_protocol::{Error, Excess};

use crate::intake::Intake;
use crate::sorted_tokens::SortedTokens;
use crate::wire::{self, PIECE_SLOTS, Shape, Slots};
use crate::{Chunking, Plan};

/// The paper's engines, for [`Enclave::new`](oblige_enclave::enclave::Enclave::new).
pub fn start(job: &Job, names: &[String], machine: Machine) -> Result<Box<dyn Engine>, Error> {
    let submissions = names.iter().map(|_| None).collect();
    let stage = Stage::Vertices { cipher: Box::new(Cipher::random()?), submissions };
    Ok(Box::new(Rounds { job: job.clone(), machine, stage }))
}

struct Rounds {
    job: Job,
    machine: Machine,
    stage: Stage,
}

/// The round that is open, with what each party has uploaded in it.
enum Stage {
    /// The cipher makes mapped IDs random.
    Vertices {
        cipher: Box<Cipher>,
        submissions: Vec<Option<Submission>>,
    },
    Shape {
        mapped: Mapped,
        chunking: Chunking,
        block_lens: Vec<Option<usize>>,
    },
    Slots {
        mapped: Mapped,
        intake: Box<Intake>,
    },
}

/// What the mapping of vertices leaves for the later rounds.
type Mapped = Box<(Mapping, Vertices)>;

impl Engine for Rounds {
    fn expects(&self, party: usize) -> Option<usize> {
        let job = &self.job;
        match &self.stage {
            Stage::Vertices { submissions, .. } => (submissions.get(party)?.is_none())
                .then(|| SentVertices::encoded_len(vertices_left(job, submissions), job)),
            Stage::Shape { block_lens, .. } => {
                block_lens.get(party)?.is_none().then_some(Shape::ENCODED_LEN)
            }
            Stage::Slots { intake, .. } => match intake.missing(party)?.min(PIECE_SLOTS) {
                0 => None,
                count => Some(Slots::encoded_len(count, job, &intake.plan().chunking)),
            },
        }
    }

    fn receive(&mut self, party: usize, message: &[u8]) -> Result<(), Error> {
        let job = &self.job;
        match &mut self.stage {
            Stage::Vertices { cipher, submissions } => {
                let vertices = SentVertices::decode(message, job)?;
                if vertices.count > vertices_left(job, submissions) {
                    return Err(Error::TooLarge(Excess::Limit {
                        what: "vertices",
                        limit: job.limits.vertices,
                    }));
                }
                // Encrypted, the tokens' order tells a party nothing about any ID.
                let mut submission = Submission::new(&vertices);
                cipher.encrypt(submission.tokens_mut());
                submissions[party] = Some(submission);
            }
            Stage::Shape { chunking, block_lens, .. } => {
                let block_len = Shape::decode(message)?.block_len;
                let together = block_len + block_lens.iter().flatten().sum::<usize>();
                chunking.slots(together, &job.limits)?;
                block_lens[party] = Some(block_len);
            }
            Stage::Slots { intake, .. } => intake.receive(party, message, job)?,
        }
        Ok(())
    }

    fn discard(&mut self, party: usize) {
        if let Stage::Slots { intake, .. } = &mut self.stage {
            intake.discard(party);
        }
    }

    fn advance(
        self: Box<Self>,
        report: &mut Report,
        progress: Observer,
    ) -> Result<Advanced, Error> {
        let Self { job, machine, stage } = *self;
        let (stage, replies) = match stage {
            Stage::Vertices { submissions, .. } => {
                announce(progress, Progress::Mapping)?;
                give_mapped_ids(submissions.into_iter().flatten().collect(), &job, machine, report)?
            }
            Stage::Shape { mapped, chunking, block_lens } => {
                announce(progress, Progress::Edges)?;
                let block_lens = Vec::from_iter(block_lens.into_iter().flatten());
                let plan =
                    Plan::new(&job, chunking, block_lens.iter().sum(), crate::cache_bytes(machine));
                report.slots = chunking.slots(plan.block_len, &job.limits)?;
                report.engine = plan.engine.to_string();
                plan.check_room(&job, machine.threads, mapped.0.parties().map(|own| own.len()))?;
                let intake = Box::new(Intake::new(&job, plan, &block_lens, machine));
                (
                    Stage::Slots { mapped, intake },
                    block_lens.iter().map(|_| wire::ready(&plan)).collect(),
                )
            }
            Stage::Slots { mapped, intake } => {
                let (edges, seconds) = machine.timed(|| intake.into_edges(&job, machine));
                report.seconds.edges = Some(seconds);
                let (mapping, vertices) = *mapped;
                let (edge_counts, preface) = Default::default();
                let united =
                    United { mapping, vertices, edges, edge_counts, ledgers: Vec::new(), preface };
                return Ok(Advanced::United(Box::new(united)));
            }
        };
        Ok(Advanced::Replied(Box::new(Self { job, machine, stage }), replies))
    }
}

/// Vertex mapping (Algorithm 3): each party gets a random number for each of its vertices.
fn give_mapped_ids(
    submissions: Vec<Submission>,
    job: &Job,
    machine: Machine,
    report: &mut Report,
) -> Result<(Stage, Vec<Sealed>), Error> {
    let (mapped, seconds) = machine.timed(|| {
        let submissions = submissions.into_iter().map(std::sync::Arc::new).collect();
        Mapping::new(submissions, job, machine, |tokens, lens, machine| {
            SortedTokens::record(tokens, lens.iter().sum(), machine)
        })
    });
    let (mapping, vertices, _) = mapped?;
    let (submitted, count) = (mapping.submitted(), mapping.places());
    let chunking = Chunking::choose(job, count);
    (report.submitted_vertices, report.vertices) = (submitted, Some(count));
    (report.chunks, report.seconds.mapping) = (chunking.chunks, Some(seconds));

    let ids = Vec::from_iter((0..count).step_by(LANES).map(Whole::counting_from));
    let ids = mapping.matching.distribute(&ids);
    let reply = |own| wire::mapping([submitted, count, chunking.chunks], &ids[own]);
    let replies = Vec::from_iter(mapping.parties().map(|own: std::ops::Range<usize>| reply(own)));
    let (mapped, block_lens) = (Box::new((mapping, vertices)), vec![None; replies.len()]);
    Ok((Stage::Shape { mapped, chunking, block_lens }, replies))
}

/// How many more vertices the job's limit allows.
fn vertices_left(job: &Job, submissions: &[Option<Submission>]) -> usize {
    job.limits.vertices as usize
        - submissions.iter().flatten().map(|party| party.len).sum::<usize>()
}
