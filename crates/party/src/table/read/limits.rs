//! How large a file may open. Each limit is a fixed part, which any file may use, and a multiple of
//! the file's own size, so that only a small file that opens very large is refused.

use std::borrow::Cow;

use oblige_enclave::job::{IdMatching, Job};
use rayon::prelude::*;

use super::Meter;
use crate::graph::Graph;
use crate::ids::matched_form;
use crate::table::error::Fault;
use crate::table::grouped;

#[derive(Clone, Copy)]
pub(super) struct Limit {
    /// What is counted, in the plural.
    what: &'static str,
    free: u64,
    per_byte: u64,
    remedy: &'static str,
}

const UNCOMPRESS: &str = "if the file is sound, save it without compression";
const AS_CSV: &str = "if the file is sound, save it as plain CSV";

pub(super) const ROWS: Limit = Limit { what: "rows", free: 1 << 24, per_byte: 16, remedy: AS_CSV };
/// Of JSON Lines and the like, which take many times as long as those of CSV.
pub(super) const SLOW_ROWS: Limit = Limit { free: 1 << 22, per_byte: 2, ..ROWS };
pub(super) const ID_BYTES: Limit =
    Limit { what: "bytes of distinct IDs", free: 128 << 20, per_byte: 64, remedy: AS_CSV };
/// What passes through, and costs only time.
pub(super) const STREAMED: Limit =
    Limit { what: "bytes", free: 4 << 30, per_byte: 2000, remedy: UNCOMPRESS };
pub(super) const STREAMED_SLOWLY: Limit = Limit { free: 256 << 20, ..STREAMED };
/// What must be in memory at once.
pub(super) const HELD: Limit =
    Limit { what: "bytes", free: 128 << 20, per_byte: 64, remedy: AS_CSV };

impl Limit {
    pub(super) fn allows(self, stored: u64) -> u64 {
        self.free.saturating_add(stored.saturating_mul(self.per_byte))
    }

    /// Refuses `subject` if `count` is too much for the `stored` bytes that it came from.
    pub(super) fn check(self, subject: &str, count: u64, stored: u64) -> Result<(), Fault> {
        if count <= self.allows(stored) {
            return Ok(());
        }
        let (Limit { what, remedy, .. }, free) = (self, grouped(self.free));
        Err(Fault::new(format!(
            "{subject} opens to more than the limit of {free} {what} and {} for each byte that is \
             stored; {remedy}",
            grouped(self.per_byte)
        )))
    }
}

/// The bounds of the job that a file is read for.
#[derive(Clone, Copy)]
pub struct JobLimits {
    vertices: u64,
    slots: u64,
    pub(super) ids: IdMatching,
}

impl From<&Job> for JobLimits {
    fn from(job: &Job) -> JobLimits {
        JobLimits { vertices: job.limits.vertices, slots: job.limits.slots, ids: job.ids }
    }
}

/// Checks a table against the limits after each of its blocks.
pub(super) struct Watch {
    pub(super) meter: Meter,
    pub(super) rows: Limit,
    /// A data frame is not stored, so there is no size to measure it by.
    is_file: bool,
    job: Option<JobLimits>,
    /// The sizes of a graph up to which no count is needed.
    counted: (u64, u64),
}

impl Watch {
    pub(super) fn new(meter: &Meter, is_file: bool, job: Option<JobLimits>) -> Watch {
        Watch { meter: meter.clone(), rows: ROWS, is_file, job, counted: (0, 0) }
    }

    pub(super) fn check(&self, limit: Limit, count: u64) -> Result<(), Fault> {
        if self.is_file { limit.check("the file", count, self.meter.of_file()) } else { Ok(()) }
    }

    pub(super) fn check_skipped(skipped: u64, rows: u64) -> Result<(), Fault> {
        const FREE: u64 = 1 << 24;
        if skipped <= FREE + 4 * rows {
            return Ok(());
        }
        Err(Fault::new(format!(
            "it has more empty lines and comments than the limit of {} and 4 for each row; remove \
             them",
            grouped(FREE)
        )))
    }

    /// Spellings and repeated rows merge later, so a graph that looks too large is counted, and
    /// again whenever it has doubled.
    pub(super) fn check_graph(&mut self, graph: &Graph) -> Result<(), Fault> {
        let Some(job) = self.job else { return Ok(()) };
        let (ids, rows) = (graph.ids.len() as u64, graph.edges.len() as u64);
        let too_many = |what: &str, key: &str, limit: u64| {
            Err(Fault::new(format!(
                "the party has more {what} than the job's limit on {key}, {}, allows; bring fewer, \
                 or agree on a job with a higher --max-{key}",
                grouped(limit)
            )))
        };
        if rows > ROWS.allows(job.slots) {
            return too_many("rows", "slots", job.slots);
        } else if ids <= job.vertices.max(self.counted.0) && rows <= job.slots.max(self.counted.1) {
            return Ok(());
        }
        self.counted = (2 * ids, 2 * rows);
        let mut numbers: hashbrown::HashMap<Cow<str>, u32> = hashbrown::HashMap::new();
        let number = |at: usize| {
            let next = numbers.len() as u32;
            *numbers.entry(matched_form(graph.ids.spelling(at), job.ids)).or_insert(next)
        };
        let merged: Vec<u32> = (0..graph.ids.len()).map(number).collect();
        if numbers.len() as u64 > job.vertices {
            return too_many("vertices", "vertices", job.vertices);
        }
        let edges = graph.edges.par_iter().map(|edge| edge.map(|end| merged[end as usize]));
        let mut edges: Vec<[u32; 2]> = edges.filter(|[from, to]| from != to).collect();
        edges.par_sort_unstable();
        edges.dedup();
        match edges.len() as u64 > job.slots {
            true => too_many("edges", "slots", job.slots),
            false => Ok(()),
        }
    }
}
