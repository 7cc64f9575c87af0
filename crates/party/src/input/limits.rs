//! Refuses a graph that is past its job's limits while its files are still being read.

use std::borrow::Cow;

use oblige_protocol::job::{IdMatching, Job};
use oblige_tables::{Fault, Message, grouped, message};
use rayon::prelude::*;

use crate::graph::Graph;
use crate::ids::matched_form;

/// A party may have this many rows, and more for each slot, since repeated rows share a slot.
const FREE_ROWS: u64 = 1 << 24;
const ROWS_A_SLOT: u64 = 16;

/// The bounds of the job that a file is read for.
#[derive(Clone, Copy)]
pub(super) struct JobLimits {
    vertices: u64,
    slots: u64,
    ids: IdMatching,
    /// The sizes of a graph up to which no count is needed.
    counted: (u64, u64),
}

impl JobLimits {
    pub(super) fn of(job: &Job) -> JobLimits {
        let (vertices, slots) = (job.limits.vertices, job.limits.slots);
        JobLimits { vertices, slots, ids: job.ids, counted: (0, 0) }
    }

    /// Spellings and repeated rows merge later, so a graph that looks too large is counted, and
    /// again whenever it has doubled.
    pub(super) fn check(&mut self, graph: &Graph) -> Result<(), Fault> {
        let (ids, rows) = (graph.ids.len() as u64, graph.edges.len() as u64);
        let too_many = |what: &str, option: &'static str, limit: u64| {
            let (key, limit) = (option.trim_start_matches("max-"), grouped(limit));
            Err(Fault::new(message!("the party has more {what} than the job's limit on {key}, {limit}, allows; bring \
                 fewer, or agree on a job with a higher ").and(Message::option(option))))
        };
        if rows > FREE_ROWS.saturating_add(self.slots.saturating_mul(ROWS_A_SLOT)) {
            return too_many("rows", "max-slots", self.slots);
        } else if ids <= self.vertices.max(self.counted.0) && rows <= self.slots.max(self.counted.1)
        {
            return Ok(());
        }
        self.counted = (2 * ids, 2 * rows);
        let mut numbers: hashbrown::HashMap<Cow<str>, u32> = hashbrown::HashMap::new();
        let number = |at: usize| {
            let next = numbers.len() as u32;
            *numbers.entry(matched_form(graph.ids.spelling(at), self.ids)).or_insert(next)
        };
        let merged: Vec<u32> = (0..graph.ids.len()).map(number).collect();
        if numbers.len() as u64 > self.vertices {
            return too_many("vertices", "max-vertices", self.vertices);
        }
        let edges = graph.edges.par_iter().map(|edge| edge.map(|end| merged[end as usize]));
        let mut edges: Vec<[u32; 2]> = edges.filter(|[from, to]| from != to).collect();
        edges.par_sort_unstable();
        edges.dedup();
        match edges.len() as u64 > self.slots {
            true => too_many("edges", "max-slots", self.slots),
            false => Ok(()),
        }
    }
}
