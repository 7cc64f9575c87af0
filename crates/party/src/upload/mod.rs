//! What a party sends to the enclave, and what it makes of the replies.

mod distinct;
pub mod edges;
#[cfg(feature = "files")]
pub(crate) mod legend;
pub(crate) mod memory;
pub mod route;

pub mod premapped;

use std::sync::OnceLock;

use oblige_enclave::verbs::{LOOP_MARK, OWN_MARK, SOURCE_MARK, STOP_MARK};
use oblige_jobfile::Error;
use oblige_oblivious::{PageKeeper, WipedBytes};
use oblige_paper::party::Grid;
use oblige_paper::wire::{MappingReply, Shape, decode_ready};
use oblige_paper::{Chunking, Plan};
use oblige_protocol::job::{BySourceValue, EngineName, Job, Weights};
use oblige_protocol::report::Report;
use oblige_protocol::wire;
use oblige_protocol::wire::{Round, TOKEN_BYTES};
use oblige_tables::message;
use rayon::prelude::*;

use self::distinct::Distinct;
use self::edges::Edges;
use self::route::VertexList;
use crate::graph::Graph;
use crate::ids::Ids;
use crate::messages::{Encode, ResultsReply, decode_published, reply_len};
use crate::money::{Edge, Ledger, Money};
use crate::results::{OwnTimes, Results, Warning};
use crate::time::Clock;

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
    source_values: BySourceValue<Vec<u64>>,
    stops: Vec<u32>,
    own_times: OwnTimes,
    /// Its edges move to the grid once the mapping has come.
    distinct: Distinct,
    grid: Option<Grid>,
    plan: Option<Plan>,
    routed: Option<Routed>,
    /// In a job over payments. It has the vertices, so `ids` is then empty.
    ledger: Option<Ledger>,
    warnings: Vec<Warning>,
    report: Report,
}

/// What a party keeps under `route`.
struct Routed {
    tokens: Vec<[u8; TOKEN_BYTES]>,
    list: VertexList,
    /// Made when it is first needed.
    wiring: OnceLock<Vec<WipedBytes>>,
}

impl Party {
    pub fn new(job: &Job, mut graph: Graph) -> Result<Self, Error> {
        graph.match_ids(job.ids)?;
        if job.is_over_payments() {
            let (name, accounts) = (graph.name.clone(), tokens(job, &graph.ids));
            return Self::of_ledger(job, name, Ledger::new(job, graph, &accounts)?);
        }
        let own = graph.own_marks();
        let (clock, model) = (Clock::new(job)?, graph.details.model());
        let timing = graph.select_rows(job, &clock)?;
        let source_values = graph.source_values(job, &clock)?;
        let Graph { name, ids, sources, edges, weights, details, .. } = graph;
        check_vertices(job, &name, ids.len())?;
        let distinct = Distinct::new(job, edges, weights, timing);
        let mut report = Report { edges: Some(distinct.count), ..Report::default() };
        let mut routed = None;
        if job.routes() {
            let (sizes, tokens) =
                (route::sizes(job, &name, ids.len(), distinct.count)?, tokens(job, &ids));
            let list = VertexList::new(job, sizes, &tokens, &distinct.edges.ends);
            routed = Some(Routed { tokens, list, wiring: OnceLock::new() });
            (report.engine, report.chunks) = (EngineName::Route.to_string(), 1);
        }
        Ok(Self {
            job: job.clone(),
            name,
            ids,
            sources,
            own,
            source_values,
            stops: details.stops,
            own_times: OwnTimes { clock, model, format: details.time_format },
            distinct,
            grid: None,
            plan: None,
            routed,
            ledger: None,
            warnings: Vec::new(),
            report,
        })
    }

    /// A party to a job over payments, from what [`Ledger::new`] gives.
    pub(crate) fn of_ledger(
        job: &Job,
        name: String,
        (ledger, tokens, pieces): (Ledger, Vec<[u8; TOKEN_BYTES]>, Vec<Edge>),
    ) -> Result<Self, Error> {
        check_vertices(job, &name, tokens.len())?;
        let (count, small) = (pieces.len(), ledger.small_reports());
        let weighed = &pieces[..if job.carries(Weights::Amounts) { count } else { 0 }];
        let edges = Edges {
            ends: pieces.par_iter().map(|(ends, _)| *ends).collect(),
            weights: weighed.par_iter().map(|(_, amount)| [*amount as f64; 3]).collect(),
            times: Vec::new(),
        };
        let sizes = route::sizes(job, &name, tokens.len(), count)?;
        let list = VertexList::new(job, sizes, &tokens, &edges.ends);
        let engine = EngineName::Route.to_string();
        Ok(Self {
            job: job.clone(),
            name,
            ids: Ids::default(),
            sources: Vec::new(),
            own: Vec::new(),
            source_values: Default::default(),
            stops: Vec::new(),
            own_times: OwnTimes { clock: Clock::new(job)?, model: None, format: None },
            distinct: Distinct { edges, loops: Vec::new(), count },
            grid: None,
            plan: None,
            routed: Some(Routed { tokens, list, wiring: OnceLock::new() }),
            warnings: Vec::from_iter((small > 0).then_some(Warning::SmallReports(small))),
            ledger: Some(ledger),
            report: Report { edges: Some(count), engine, chunks: 1, ..Report::default() },
        })
    }

    /// The parts that are `Part::of_ledgers`, if the job has them.
    fn ledger_parts(&self) -> Vec<WipedBytes> {
        let both = self.ledger.as_ref().zip(self.routed.as_ref());
        both.map_or(Vec::new(), |(ledger, routed)| {
            ledger.parts(&self.job, &routed.list.rows, &routed.list.first_rows)
        })
    }

    /// On a grid, a keyed hash of all that the party will send. Ask for it before accepting any reply.
    pub fn digest(&self, key: &[u8; 32]) -> [u8; 32] {
        debug_assert!(self.grid.is_none(), "the edges have been mapped");
        let mut hasher = blake3::Hasher::new_keyed(key);
        hasher.update(&self.vertices());
        hasher.update(bytemuck::cast_slice(&self.distinct.edges.ends));
        hasher.update(bytemuck::cast_slice(&self.distinct.edges.weights));
        hasher.update(bytemuck::cast_slice(&self.distinct.edges.times));
        hasher.finalize().into()
    }

    /// Under `route`, wires the party's edges unless that is done. `progress` is told the share of
    /// the work that is done, and can cancel it by returning false.
    pub fn prepare(&self, progress: &(dyn Fn(f64) -> bool + Sync)) -> Result<(), Error> {
        if let Some(routed) = self.routed.as_ref().filter(|routed| routed.wiring.get().is_none()) {
            let _keeper = PageKeeper::default();
            let mut parts = routed
                .list
                .wire(&self.job, &self.distinct.edges, progress)
                .ok_or(Error::Cancelled)?;
            let own = self.ledger_parts();
            parts.splice(parts.len() - own.len().., own);
            routed.wiring.get_or_init(|| parts);
        }
        Ok(())
    }

    /// The messages of the upload of `round`. The rounds before it must have been accepted.
    pub fn upload(&self, round: Round) -> Box<dyn Iterator<Item = WipedBytes> + Send + '_> {
        match (round, &self.grid, &self.routed) {
            (Round::Vertices, ..) => Box::new(std::iter::once(self.vertices())),
            (Round::Shape, Some(grid), _) => {
                Box::new(std::iter::once(Shape { block_len: grid.block_len }.encode()))
            }
            (Round::Slots, Some(grid), _) => {
                // They are made a few at a time, and in parallel.
                let (count, batch) = (grid.pieces(), Self::pieces_at_once());
                Box::new((0..count).step_by(batch).flat_map(move |first| {
                    let numbers = (first..count.min(first + batch)).into_par_iter();
                    numbers.map(|number| grid.piece(number, &self.job)).collect::<Vec<_>>()
                }))
            }
            (Round::Graph, _, Some(routed)) if self.prepare(&|_| true).is_ok() => {
                Box::new(route::messages(
                    routed.list.sizes,
                    self.vertices(),
                    routed.wiring.get().into_iter().flatten(),
                ))
            }
            _ => Box::new(std::iter::empty()),
        }
    }

    pub fn pieces_at_once() -> usize {
        4 * rayon::current_num_threads()
    }

    /// The length of the reply in `round`.
    pub fn expects(&self, round: Round) -> usize {
        reply_len(round, &self.job, self.row_count())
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
        let grid = edges.into_grid(self.job.undirected, &ids, chunking);

        let (slots, edges) =
            (chunking.slots(grid.block_len, &self.job.limits)?, self.distinct.count);
        if slots > LARGE_GRID.max(WASTEFUL_SLOTS_PER_EDGE * edges) {
            self.warnings.push(Warning::WastefulGrid { slots, edges });
        }
        self.grid = Some(grid);
        let report = &mut self.report;
        (report.submitted_vertices, report.vertices) = (mapping.submitted, Some(mapping.vertices));
        report.chunks = chunking.chunks;
        Ok(())
    }

    /// Takes the reply to its shape.
    pub fn accept_ready(&mut self, reply: &[u8]) -> Result<(), Error> {
        let (block_len, engine) = decode_ready(reply)?;
        let chunking = Chunking::even(self.report.vertices.unwrap_or(0), self.report.chunks);
        self.report.slots = chunking.slots(block_len, &self.job.limits)?;
        self.report.engine = engine.to_string();
        self.plan = Some(Plan { chunking, block_len, engine });
        Ok(())
    }

    /// The merged grid's sizes, once the party has been told them.
    pub fn plan(&self) -> Option<&Plan> {
        self.plan.as_ref()
    }

    /// As [`Party::prepare`], and frees the edges. The party then has no [`Party::digest`].
    pub fn keep_only_wiring(&mut self) -> Result<(), Error> {
        self.prepare(&|_| true)?;
        self.distinct.edges = Default::default();
        Ok(())
    }

    /// Frees the edges, if they will not be uploaded again.
    pub fn forget_edges(&mut self) {
        (self.grid, self.distinct.edges) = Default::default();
        if let Some(routed) = &mut self.routed {
            (routed.tokens, routed.wiring) = Default::default();
            routed.list.forget_slots();
        }
    }

    /// The sizes that the party has learnt so far.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Takes any public sizes from the last reply. Gives the rest, which has the results.
    pub fn accept_sizes<'a>(&mut self, reply: &'a [u8]) -> Result<&'a [u8], Error> {
        if self.routed.is_some() {
            Ok(decode_published(reply, &mut self.report)?)
        } else {
            Ok(reply)
        }
    }

    /// `None` on a grid.
    pub fn sizes(&self) -> Option<oblige_protocol::job::Sizes> {
        self.routed.as_ref().map(|routed| routed.list.sizes)
    }

    pub fn vertex_count(&self) -> usize {
        self.ledger.as_ref().map_or(self.ids.len(), |ledger| ledger.marks().len())
    }

    /// The vertex in each row that it submits, or [`route::PADDING`].
    pub fn rows(&self) -> Vec<u32> {
        self.routed
            .as_ref()
            .map_or_else(|| (0..self.ids.len() as u32).collect(), |routed| routed.list.rows.clone())
    }

    fn row_count(&self) -> usize {
        self.routed.as_ref().map_or(self.ids.len(), |routed| routed.list.rows.len())
    }

    /// Takes the results.
    pub fn into_results(self, reply: &[u8]) -> Result<Results, Error> {
        if let Some((ledger, routed)) = self.ledger.as_ref().zip(self.routed.as_ref()) {
            let payments = ledger.payments(&routed.list.rows);
            let money = Money::read(&self.job, &ledger.graph, reply, &payments)?;
            return Ok(crate::results::of_payments(&self.job, self.name, money, self.warnings));
        }
        let Self { job, name, ids, sources, own, warnings, routed, own_times, .. } = self;
        let list = routed.map(|routed| routed.list);
        of_accounts(&job, (reply, list.as_ref()), (name, ids, sources), &own, warnings, &own_times)
    }

    fn vertices(&self) -> WipedBytes {
        let (job, count) = (&self.job, self.ids.len());
        let mut marks: Vec<u8> =
            self.sources.iter().map(|&is| u8::from(is) * SOURCE_MARK).collect();
        marks.iter_mut().zip(&self.own).for_each(|(marks, is)| *marks |= u8::from(*is) * OWN_MARK);
        marks.extend(self.ledger.iter().flat_map(Ledger::marks));
        let mut loop_weights = Weights::ALL.map(|_| Vec::new());
        for column in job.loop_columns().map(|column| column as usize) {
            loop_weights[column].resize(count, 0f64);
            let loops = self.distinct.loops.iter();
            loops.for_each(|(vertex, weights)| {
                loop_weights[column][*vertex as usize] = weights[column]
            });
        }
        self.distinct.loops.iter().for_each(|(vertex, _)| marks[*vertex as usize] |= LOOP_MARK);
        self.stops.iter().for_each(|vertex| marks[*vertex as usize] |= STOP_MARK);
        let mut source_values = self.source_values.clone();
        let tokens = match &self.routed {
            None => tokens(job, &self.ids),
            Some(Routed { tokens, list, .. }) => {
                marks = list.by_row(&marks, 0);
                for column in job.loop_columns() {
                    loop_weights[column as usize] =
                        list.by_row(&loop_weights[column as usize], 0.0);
                }
                for column in job.source_columns() {
                    source_values[column as usize] =
                        list.by_row(&source_values[column as usize], 0);
                }
                list.by_row(tokens, wire::DEAD_TOKEN)
            }
        };
        wire::SentVertices {
            count: tokens.len(),

            tokens: tokens.as_flattened(),
            marks: &marks,
            loop_weights: loop_weights.each_ref().map(|weights| bytemuck::cast_slice(weights)),
            source_values: source_values.each_ref().map(|words| bytemuck::cast_slice(words)),
        }
        .encode()
    }
}

/// The results in a `reply`, whose rows are those of `list` under `route`.
fn of_accounts(
    job: &Job,
    (reply, list): (&[u8], Option<&VertexList>),
    party: (String, Ids, Vec<bool>),
    own: &[bool],
    warnings: Vec<Warning>,
    own_times: &OwnTimes,
) -> Result<Results, Error> {
    let mut reply =
        ResultsReply::decode(reply, job, list.map_or(own.len(), |list| list.rows.len()))?;
    let (contested, columns): (Vec<u8>, Vec<Vec<u8>>);
    if let Some(list) = list {
        contested = list.by_vertex(reply.contested);
        columns = reply.columns.iter().map(|column| list.by_vertex(column)).collect();
        (reply.contested, reply.columns) =
            (&contested, columns.iter().map(Vec::as_slice).collect());
    }
    Ok(crate::results::assemble(job, reply, party, own, warnings, own_times))
}

fn check_vertices(job: &Job, name: &str, count: usize) -> Result<(), Error> {
    if count as u64 <= job.limits.vertices {
        return Ok(());
    }
    Err(Error::TooLarge(message!(
        [max_vertices],
        "{name:?} has {count} vertices, and the job's limit on vertices is {}; bring fewer, or agree \
         on a job with a larger {max_vertices}",
        job.limits.vertices
    )))
}

/// The keyed hash of each ID, by which the enclave matches it with other parties' IDs.
pub(crate) fn tokens(job: &Job, ids: &Ids) -> Vec<[u8; TOKEN_BYTES]> {
    let mut tokens = vec![[0; TOKEN_BYTES]; ids.len()];
    tokens.par_iter_mut().enumerate().with_min_len(1 << 10).for_each(|(vertex, token)| {
        let hash = blake3::keyed_hash(&job.spelled.id, ids.matched(vertex));
        token.copy_from_slice(&hash.as_bytes()[..TOKEN_BYTES]);
    });
    tokens
}
