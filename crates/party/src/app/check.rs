//! What a party should look at before it joins, since nobody will see both sides of a mismatch.

use std::fmt;

use oblige_protocol::job::{IdMatching, Job};
use oblige_tables::{counted, quoted};

use crate::error::Error;
use crate::graph::Graph;
use crate::upload::Party;

const EXAMPLE_IDS: usize = 5;

/// What a party would bring to a job. `Display` gives it in a few lines, for people.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// The vertices that were read.
    pub vertices: u64,
    /// The edges that were read, with repeats and loops.
    pub edges: u64,
    /// The vertices that are marked as sources.
    pub sources: u64,
    /// The vertices that are claimed as own accounts. `None` if the job does not ask for them.
    pub own: Option<u64>,
    /// The distinct edges that would be sent, loops aside. For a job with `trace`, the payments.
    pub distinct_edges: u64,
    /// The first few IDs, in the form in which they are matched with other parties' IDs.
    pub example_ids: Vec<String>,
    matching: IdMatching,
    needs_sources: bool,
    sends_payments: bool,
}

impl Check {
    pub(super) fn new(job: &Job, graph: Graph) -> Result<Check, Error> {
        let example = |vertex| String::from_utf8_lossy(graph.ids.matched(vertex)).into_owned();
        Ok(Check {
            vertices: graph.ids.len() as u64,
            edges: graph.edges.len() as u64,
            sources: graph.sources.iter().filter(|&&is| is).count() as u64,
            own: (job.reads_claims())
                .then(|| graph.own_marks().into_iter().filter(|&is| is).count() as u64),
            example_ids: (0..graph.ids.len().min(EXAMPLE_IDS)).map(example).collect(),
            distinct_edges: Party::new(job, graph)?.report().edges.unwrap_or(0) as u64,
            matching: job.ids,
            needs_sources: job.needs_sources(),
            sends_payments: job.follows_payments(),
        })
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{}, {} and {} were read\n{}, loops aside, would be sent",
            counted(self.vertices, "vertex", "vertices"),
            counted(self.edges, "edge", "edges"),
            counted(self.sources, "source", "sources"),
            match self.sends_payments {
                true => counted(self.distinct_edges, "distinct payment", "distinct payments"),
                false => counted(self.distinct_edges, "distinct edge", "distinct edges"),
            }
        )?;
        if let Some(own) = self.own {
            writeln!(f, "{} would be claimed", counted(own, "own account", "own accounts"))?;
        }
        if self.sources == 0 && self.needs_sources {
            writeln!(f, "the job starts from sources, so it relies on other parties to mark some")?;
        }
        if !self.example_ids.is_empty() {
            let examples: Vec<String> = self.example_ids.iter().map(|id| quoted(id)).collect();
            writeln!(
                f,
                "other parties' IDs must match yours in this form (ids = \"{}\"): {}",
                self.matching,
                examples.join(", ")
            )?;
        }
        writeln!(f, "nothing was sent")
    }
}
