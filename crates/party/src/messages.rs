//! A party's half of the messages: it writes uploads and reads replies.

use oblige_jobfile::JobFacts;
use oblige_oblivious::{LANES, WipedBytes};
use oblige_protocol::job::money::{CASE_WORDS, Followed, MOST_ROWS};
use oblige_protocol::job::{Job, Recipients, Sizes};
use oblige_protocol::report::Report;
use oblige_protocol::wire::{
    Fields, HEADER_BYTES, MessageKind, NUMBER_BYTES, Round, Sharing, StepVerdict, Unconfirmed,
    VERDICT_BYTES, number, value_bytes,
};
use oblige_protocol::{Error, wire};

/// An upload, which the enclave's `decode` reads back.
pub trait Encode {
    fn encode(&self) -> WipedBytes;
}

impl Encode for wire::SentVertices<'_> {
    fn encode(&self) -> WipedBytes {
        let Self { count, tokens, marks, loop_weights, source_values } = self;
        let fields = [&number(*count)[..], tokens, marks];
        MessageKind::Vertices.message(&[&fields[..], loop_weights, source_values].concat())
    }
}

impl Encode for Sizes {
    fn encode(&self) -> WipedBytes {
        MessageKind::Sizes.message(&[&number(self.vertex_rows), &number(self.slot_rows)])
    }
}

impl Encode for wire::Piece<'_> {
    fn encode(&self) -> WipedBytes {
        MessageKind::Piece.message(&[&number(self.first), &number(self.bytes.len()), self.bytes])
    }
}

const PUBLISHED_LEN: usize = HEADER_BYTES + 2 * NUMBER_BYTES;

/// Puts the public sizes that start a reply of `route` into `report`, and gives the rest.
pub fn decode_published<'a>(reply: &'a [u8], report: &mut Report) -> Result<&'a [u8], Error> {
    let (sizes, results) = reply.split_at(reply.len().min(PUBLISHED_LEN));
    Fields::decode(MessageKind::Published, sizes, |fields| {
        report.submitted_vertices = fields.number("the number submitted", u64::MAX)?;
        report.slots = fields.number("the number of slots", u64::MAX)?;
        Ok(results)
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
        Fields::decode(MessageKind::Results, message, |fields| {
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

pub(crate) fn verdict<T: Copy>(fields: &mut Fields, all: &[T]) -> Result<T, Error> {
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

/// In a job over payments, the columns of a party's table and the length of each. A row of `funds`
/// has a listing, the two words of an amount, and its case's party and name.
pub(crate) fn table_shape(job: &Job, count: usize) -> (usize, usize) {
    let most = job.steps[0].options.whole(MOST_ROWS) as usize;
    match job.followed() {
        Some(Followed::Funds) => (4 + CASE_WORDS, most.next_multiple_of(LANES)),
        _ => (1, count),
    }
}

/// Three verdicts, a row for the bound, and the table.
fn table_len(job: &Job, count: usize) -> usize {
    let (columns, len) = table_shape(job, count);
    (3 + LANES + columns * len) * size_of::<u32>()
}

/// The length of a round's reply to a party that submitted `count` vertices.
pub fn reply_len(round: Round, job: &Job, count: usize) -> usize {
    HEADER_BYTES
        + match round {
            Round::Vertices => 3 * NUMBER_BYTES + count * size_of::<u32>(),
            Round::Shape => 2 * NUMBER_BYTES,
            Round::Slots => results_len(job, count),
            Round::Graph if job.is_over_payments() => PUBLISHED_LEN + table_len(job, count),
            Round::Graph => PUBLISHED_LEN + results_len(job, count),
        }
}
