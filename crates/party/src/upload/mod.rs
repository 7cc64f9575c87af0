//! What a party sends to the enclave, and what it makes of the replies.

mod distinct;
mod edges;
mod grid;
pub mod messages;

mod premapped;

use oblige_enclave::job::{Chunking, Job, Plan, Report, SourceValue, Weights, edge_scale};
use oblige_enclave::verbs::{LOOP_MARK, OWN_MARK, SOURCE_MARK};
use oblige_enclave::wire::{Round, TOKEN_BYTES};
use oblige_enclave::{Error, wire};
use oblige_oblivious::WipedBytes;
use rayon::prelude::*;

use self::distinct::Distinct;
use self::grid::Grid;
use self::messages::{Encode, MappingReply, ResultsReply, decode_ready, reply_len};
use crate::graph::Graph;
use crate::ids::Ids;
use crate::results::{Results, Warning};

/// A grid is worth a warning if it has more slots than this, and this many for each edge.
const LARGE_GRID: usize = 1 << 20;
const WASTEFUL_SLOTS_PER_EDGE: usize = 8;

/// A state machine without I/O. In each [`Round`] it uploads, and then accepts the reply. A round
/// can be gone through again, with the same enclave, after a lost connection.
pub struct Party {
    job: Job,
    name: String,
    ids: Ids,
    sources: Vec<bool>,
    own: Vec<bool>,
    /// Its edges move to the grid once the mapping has come.
    distinct: Distinct,
    grid: Option<Grid>,
    warnings: Vec<Warning>,
    report: Report,
}

impl Party {
    pub fn new(job: &Job, mut graph: Graph) -> Result<Self, Error> {
        job.check()?;
        graph.match_ids(job.ids)?;
        let own = graph.own_marks();
        let Graph { name, ids, sources, own: _, edges, weights } = graph;
        if ids.len() as u64 > job.limits.vertices {
            return Err(Error::TooLarge(format!(
                "{name:?} has {} vertices, and the job's limit on vertices is {}",
                ids.len(),
                job.limits.vertices
            )));
        }
        let distinct = Distinct::new(job, edges, weights);
        let report = Report { edges: Some(distinct.count), ..Report::default() };
        Ok(Self {
            job: job.clone(),
            name,
            ids,
            sources,
            own,
            distinct,
            grid: None,
            warnings: Vec::new(),
            report,
        })
    }

    /// A keyed hash of all that the party will send. Ask for it before accepting any reply.
    pub fn digest(&self, key: &[u8; 32]) -> [u8; 32] {
        debug_assert!(self.grid.is_none(), "the edges have been mapped");
        let mut hasher = blake3::Hasher::new_keyed(key);
        hasher.update(&self.vertices());
        hasher.update(bytemuck::cast_slice(&self.distinct.edges.ends));
        hasher.update(bytemuck::cast_slice(&self.distinct.edges.weights));
        hasher.finalize().into()
    }

    /// How many messages the upload of `round` has. The rounds before it must have been accepted.
    pub fn messages(&self, round: Round) -> usize {
        match round {
            Round::Vertices => 1,
            Round::Shape => self.grid.iter().len(),
            Round::Slots => self.grid.as_ref().map_or(0, Grid::pieces),
        }
    }

    /// The messages of the upload of `round`, made a few at a time and in parallel.
    pub fn upload(&self, round: Round) -> impl Iterator<Item = WipedBytes> + '_ {
        let (count, batch) = (self.messages(round), Self::pieces_at_once());
        let message = move |number| match (round, &self.grid) {
            (Round::Shape, Some(grid)) => wire::Shape { block_len: grid.block_len }.encode(),
            (Round::Slots, Some(grid)) => grid.piece(number, &self.job),
            _ => self.vertices(),
        };
        (0..count).step_by(batch).flat_map(move |first| {
            (first..count.min(first + batch)).into_par_iter().map(message).collect::<Vec<_>>()
        })
    }

    pub fn pieces_at_once() -> usize {
        4 * rayon::current_num_threads()
    }

    /// The length of the reply in `round`.
    pub fn expects(&self, round: Round) -> usize {
        reply_len(round, &self.job, self.ids.len())
    }

    /// Takes the reply to its vertices, and builds its grid: the party's half of Algorithm 4.
    pub fn accept_mapping(&mut self, reply: &[u8]) -> Result<(), Error> {
        let mapping = MappingReply::decode(reply, &self.job, self.ids.len())?;
        if self.grid.is_some() {
            return Ok(());
        }
        let ids: Vec<u32> = bytemuck::pod_collect_to_vec(mapping.ids);
        if ids.iter().any(|id| *id as usize >= mapping.vertices) {
            return Err(Error::Protocol("a mapped ID is out of range".into()));
        }
        let chunking = Chunking::even(mapping.vertices, mapping.chunks);
        chunking.slots(0, &self.job.limits)?;
        let edges = std::mem::take(&mut self.distinct.edges);
        let grid = Grid::new(edges, self.job.undirected, &ids, chunking);

        let (slots, edges) =
            (chunking.slots(grid.block_len, &self.job.limits)?, self.distinct.count);
        if !self.job.routes() && slots > LARGE_GRID.max(WASTEFUL_SLOTS_PER_EDGE * edges) {
            self.warnings.push(Warning::WastefulGrid { slots, edges });
        }
        self.grid = Some(grid);
        let report = &mut self.report;
        (report.submitted_vertices, report.vertices) = (mapping.submitted, mapping.vertices);
        report.chunks = chunking.chunks;
        Ok(())
    }

    /// Takes the reply to its shape.
    pub fn accept_ready(&mut self, reply: &[u8]) -> Result<(), Error> {
        let block_len = decode_ready(reply)?;
        let chunking = Chunking::even(self.report.vertices, self.report.chunks);
        self.report.slots = chunking.slots(block_len, &self.job.limits)?;
        self.report.engine = Plan::new(&self.job, chunking, block_len).engine.to_string();
        Ok(())
    }

    /// Frees the grid, if it will not be uploaded again.
    pub fn forget_grid(&mut self) {
        self.grid = None;
    }

    /// The sizes that the party has learnt so far.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Takes the last reply.
    pub fn into_results(self, reply: &[u8]) -> Result<Results, Error> {
        let Self { job, name, ids, sources, own, warnings, .. } = self;
        let reply = ResultsReply::decode(reply, &job, ids.len())?;
        Ok(crate::results::assemble(&job, reply, (name, ids, sources), &own, warnings))
    }

    fn vertices(&self) -> WipedBytes {
        let (job, count) = (&self.job, self.ids.len());
        let mut tokens = vec![[0; TOKEN_BYTES]; count];
        tokens.par_iter_mut().enumerate().with_min_len(1 << 10).for_each(|(vertex, token)| {
            let hash = blake3::keyed_hash(&job.id, self.ids.matched(vertex));
            token.copy_from_slice(&hash.as_bytes()[..TOKEN_BYTES]);
        });
        let mut marks: Vec<u8> =
            self.sources.iter().map(|&is| u8::from(is) * SOURCE_MARK).collect();
        marks.iter_mut().zip(&self.own).for_each(|(marks, is)| *marks |= u8::from(*is) * OWN_MARK);
        let mut loop_weights = Weights::ALL.map(|_| Vec::new());
        for column in job.loop_columns().map(|column| column as usize) {
            loop_weights[column].resize(count, 0f64);
            let loops = self.distinct.loops.iter();
            loops.for_each(|(vertex, weights)| {
                loop_weights[column][*vertex as usize] = weights[column]
            });
        }
        self.distinct.loops.iter().for_each(|(vertex, _)| marks[*vertex as usize] |= LOOP_MARK);
        let mut source_values = SourceValue::ALL.map(|_| Vec::new());
        for column in job.source_columns() {
            // The enclave takes a source with no value to have the weight 1, and no time.
            source_values[column as usize].resize(count, 0u64);
        }
        wire::Vertices {
            count,
            edge_scale: if job.routes() { edge_scale(self.distinct.count) } else { 0 },
            tokens: tokens.as_flattened(),
            marks: &marks,
            loop_weights: loop_weights.each_ref().map(|weights| bytemuck::cast_slice(weights)),
            source_values: source_values.each_ref().map(|words| bytemuck::cast_slice(words)),
        }
        .encode()
    }
}
