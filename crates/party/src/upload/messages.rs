//! A party's half of the messages: it writes uploads and reads replies.

use oblige_enclave::Error;
use oblige_enclave::job::{Engine, Job, Limits, Recipients, Report, Sizes};
use oblige_enclave::wire::{
    self, Fields, HEADER_BYTES, Kind, NUMBER_BYTES, Round, Sharing, StepVerdict, Unconfirmed,
    VERDICT_BYTES, number, value_bytes,
};
use oblige_oblivious::WipedBytes;

/// An upload, which the enclave's `decode` reads back.
pub trait Encode {
    fn encode(&self) -> WipedBytes;
}

/// Joins `fields` in one allocation, so that no copy is left behind.
fn message(kind: Kind, fields: &[&[u8]]) -> WipedBytes {
    [&[&kind.header()[..]], fields].concat().concat().into()
}

impl Encode for wire::Vertices<'_> {
    fn encode(&self) -> WipedBytes {
        let Self { count, tokens, marks, loop_weights, source_values } = self;
        let fields = [&number(*count)[..], tokens, marks];
        message(Kind::Vertices, &[&fields[..], loop_weights, source_values].concat())
    }
}

impl Encode for wire::Shape {
    fn encode(&self) -> WipedBytes {
        message(Kind::Shape, &[&number(self.block_len)])
    }
}

impl Encode for wire::Slots<'_> {
    fn encode(&self) -> WipedBytes {
        let Self { first, count, offsets, weights } = self;
        let numbers = [number(*first), number(*count)];
        message(Kind::Slots, &[&[numbers.as_flattened()][..], offsets, weights].concat())
    }
}

impl Encode for Sizes {
    fn encode(&self) -> WipedBytes {
        message(Kind::Sizes, &[&number(self.vertex_rows), &number(self.slot_rows)])
    }
}

impl Encode for wire::Piece<'_> {
    fn encode(&self) -> WipedBytes {
        message(Kind::Piece, &[&number(self.first), &number(self.bytes.len()), self.bytes])
    }
}

const PUBLISHED_LEN: usize = HEADER_BYTES + 3 * NUMBER_BYTES;

/// Puts the public sizes that start a reply of `route` into `report`, and gives the rest.
pub fn decode_published<'a>(reply: &'a [u8], report: &mut Report) -> Result<&'a [u8], Error> {
    let (sizes, results) = reply.split_at(reply.len().min(PUBLISHED_LEN));
    Fields::decode(Kind::Published, sizes, |fields| {
        report.submitted_vertices = fields.number("the number submitted", u64::MAX)?;
        report.slots = fields.number("the number of slots", u64::MAX)?;
        report.vertices = fields.number("the number of vertices", u64::MAX)?.checked_sub(1);
        Ok(results)
    })
}

/// A party's mapped IDs, `M_i`.
pub struct MappingReply<'a> {
    /// `N`.
    pub submitted: usize,
    /// `n`.
    pub vertices: usize,
    /// `b`.
    pub chunks: usize,
    /// One `u32` each.
    pub ids: &'a [u8],
}

impl<'a> MappingReply<'a> {
    /// `count` is the number of the party's vertices.
    pub fn decode(message: &'a [u8], job: &Job, count: usize) -> Result<Self, Error> {
        Fields::decode(Kind::Mapping, message, |fields| {
            let submitted = fields.number("the number submitted", job.limits.vertices)?;
            let vertices = fields.number("the number of vertices", submitted as u64)?;
            let chunks = fields.number("the number of chunks", vertices.max(1) as u64)?;
            Ok(Self { submitted, vertices, chunks, ids: fields.items(count, size_of::<u32>())? })
        })
    }
}

/// `l` and the engine, from the reply that says that the merged grid is laid out.
pub fn decode_ready(message: &[u8]) -> Result<(usize, Engine), Error> {
    Fields::decode(Kind::Ready, message, |fields| {
        let block_len = fields.number("a block's length", Limits::LONGEST_COLUMN)?;
        Ok((block_len, [Engine::Grid, Engine::Stream][fields.number("an engine", 1)?]))
    })
}

/// A party's results, `R_i`.
pub struct ResultsReply<'a> {
    pub sharing: Sharing,
    pub unconfirmed: Unconfirmed,
    /// Under `results = "own"`, a `u32` for each vertex, which is 1 if another party claims it too.
    pub contested: &'a [u8],
    pub steps: Vec<StepEnding>,
    /// For each column, `value_bytes` for each vertex.
    pub columns: Vec<&'a [u8]>,
}

/// What a reply says of a step, besides its columns.
pub struct StepEnding {
    pub iterations: u32,
    pub converged: bool,
    pub verdict: StepVerdict,
    pub cuts_tie: bool,
}

impl<'a> ResultsReply<'a> {
    pub fn decode(message: &'a [u8], job: &Job, count: usize) -> Result<Self, Error> {
        Fields::decode(Kind::Results, message, |fields| {
            let mut reply = Self {
                sharing: verdict(fields, Sharing::ALL)?,
                unconfirmed: verdict(fields, Unconfirmed::ALL)?,
                contested: fields.items(count, contested_bytes(job))?,
                steps: Vec::new(),
                columns: Vec::new(),
            };
            for step in &job.steps {
                reply.steps.push(StepEnding {
                    iterations: fields.number("the iteration count", u32::MAX.into())? as u32,
                    converged: fields.array()? == [1],
                    verdict: verdict(fields, StepVerdict::ALL)?,
                    cuts_tie: verdict(fields, &[false, true])?,
                });
                for (_, kind) in step.columns() {
                    reply.columns.push(fields.items(count, value_bytes(kind))?);
                }
            }
            Ok(reply)
        })
    }
}

fn verdict<T: Copy>(fields: &mut Fields, all: &[T]) -> Result<T, Error> {
    let number = u32::from_le_bytes(fields.array()?);
    all.get(number as usize).copied().ok_or_else(|| fields.error(format!("{number} is no verdict")))
}

fn contested_bytes(job: &Job) -> usize {
    if job.results == Recipients::Own { size_of::<u32>() } else { 0 }
}

/// The length of the results for a party that submitted `count` vertices.
fn results_len(job: &Job, count: usize) -> usize {
    let row: usize = job.columns().map(|(_, kind)| value_bytes(kind)).sum();
    let steps = job.steps.len() * (NUMBER_BYTES + 1 + 2 * VERDICT_BYTES);
    2 * VERDICT_BYTES + steps + count * (contested_bytes(job) + row)
}

/// The length of a round's reply to a party that submitted `count` vertices.
pub fn reply_len(round: Round, job: &Job, count: usize) -> usize {
    HEADER_BYTES
        + match round {
            Round::Vertices => 3 * NUMBER_BYTES + count * size_of::<u32>(),
            Round::Shape => 2 * NUMBER_BYTES,
            Round::Slots => results_len(job, count),
            Round::Graph => PUBLISHED_LEN + results_len(job, count),
        }
}
