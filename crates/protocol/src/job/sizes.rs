//! The sizes of a party's upload to `route`. They are public, and its true sizes are not.

use std::collections::BTreeMap;
use std::fmt;

use oblige_oblivious::LANES;
use oblige_oblivious::crossbar::{TILE_ROWS, Tiling, rounded_rows};

use super::{Job, Limits};

/// A size that a job fixes for all parties, or for some by name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FixedSizes {
    pub common: Option<usize>,
    pub named: BTreeMap<String, usize>,
}

impl FixedSizes {
    /// Leaves room to round up, and to count each edge both ways.
    pub const LARGEST: usize = Limits::LONGEST_COLUMN as usize / 2;

    pub fn of(&self, party: &str) -> Option<usize> {
        self.named.get(party).copied().or(self.common)
    }

    pub fn is_empty(&self) -> bool {
        self.common.is_none() && self.named.is_empty()
    }

    /// A comma list of `N` and `NAME=N`, with one size at most for anyone.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let mut sizes = Self::default();
        for entry in text.split(',') {
            let (name, size) = entry.rsplit_once('=').unzip();
            let size = size.unwrap_or(entry).trim().parse().ok().filter(|n| *n <= Self::LARGEST)?;
            let earlier = match name {
                Some(name) => sizes.named.insert(name.trim().into(), size),
                None => sizes.common.replace(size),
            };
            earlier.is_none().then_some(())?;
        }
        Some(sizes)
    }
}

impl fmt::Display for FixedSizes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = self.named.iter().map(|(name, size)| format!("{name}={size}"));
        let all: Vec<String> = self.common.iter().map(usize::to_string).chain(named).collect();
        formatter.write_str(&all.join(","))
    }
}

/// The lengths of a party's two lists, in rows. Each has at most four leading bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    pub vertex_rows: usize,
    pub slot_rows: usize,
}

impl Sizes {
    /// The sizes of a party that has so many vertices and slots, or those that the job fixes.
    pub fn new(job: &Job, party: &str, vertices: usize, slots: usize) -> Self {
        let directions = if job.undirected { 2 } else { 1 };
        let slot_rows =
            rounded_rows(job.pad_edges.of(party).map_or(slots, |edges| directions * edges));
        let vertices = job.pad_vertices.of(party).unwrap_or(vertices);
        Self { vertex_rows: rounded_rows(vertices + spare_vertices(job, slot_rows)), slot_rows }
    }

    /// The most rows of its list that repeat a vertex, or that hold the runs of padding.
    pub fn spare_vertices(self, job: &Job) -> usize {
        spare_vertices(job, self.slot_rows)
    }

    /// The fewest vertices and slots that a party of these sizes can have. A job's limits are on
    /// those, so that rounding up never takes a party past them.
    pub fn least(self, job: &Job) -> [usize; 2] {
        let least =
            |rows: usize| (rows - (1 << (rows - 1).max(1).ilog2().saturating_sub(3))) * LANES;
        [
            least(self.vertex_rows).saturating_sub(spare_vertices(job, self.slot_rows)),
            least(self.slot_rows),
        ]
    }
}

/// A run of slots must start anew in each tile, so a party lists a vertex again for each edge of a
/// tile that its runs cross, at either end. Padding slots need a vertex too.
fn spare_vertices(job: &Job, slot_rows: usize) -> usize {
    2 * job.tiling(slot_rows).tiles
}

impl Job {
    /// How `route` cuts a list of `rows` into tiles.
    pub fn tiling(&self, rows: usize) -> Tiling {
        let chunk = self.limits.chunk.map(|places| 1 << (places / 8).max(1).ilog2());
        Tiling::new(rows, chunk.unwrap_or(TILE_ROWS).min(TILE_ROWS))
    }
}
