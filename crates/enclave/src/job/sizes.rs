//! The sizes of a party's upload to `route`. They are public, and its true sizes are not.

use std::collections::BTreeMap;
use std::fmt;

use oblige_oblivious::LANES;
use oblige_oblivious::crossbar::{TILE_ROWS, Tiling, rounded_rows};

use super::settings::Setting;
use super::{Form, Job, Limits};
use crate::Error;

/// A size that a job fixes for all parties, or for some by name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FixedSizes {
    common: Option<usize>,
    named: BTreeMap<String, usize>,
}

impl FixedSizes {
    /// Leaves room to round up, and to count each edge both ways.
    const LARGEST: usize = Limits::LONGEST_COLUMN as usize / 2;

    pub fn of(&self, party: &str) -> Option<usize> {
        self.named.get(party).copied().or(self.common)
    }

    pub fn is_empty(&self) -> bool {
        self.common.is_none() && self.named.is_empty()
    }

    /// Keeps each `old` size that these do not replace, unless they are none at all.
    pub fn keep(&mut self, old: &Self, stays: impl Fn(&str) -> bool) {
        if !self.is_empty() {
            self.common = self.common.or(old.common);
            self.named = old.named.clone().into_iter().chain(self.named.clone()).collect();
        }
        self.named.retain(|name, _| stays(name) || !old.named.contains_key(name));
    }
}

impl Setting for FixedSizes {
    const FORM: Form = Form::List("[NAME=]N");

    fn parse(key: &str, text: &str) -> Result<Self, Error> {
        let mut sizes = Self::default();
        let is_none = text.is_empty() || text.trim().eq_ignore_ascii_case("none");
        for entry in text.split(',').filter(|_| !is_none) {
            let (name, size) =
                entry.rsplit_once('=').map_or((None, entry), |(name, size)| (Some(name), size));
            let size = size.trim().parse().ok().filter(|size| *size <= Self::LARGEST).ok_or_else(
                || {
                    let allowed =
                        format!("give N or NAME=N, with a whole number up to {}", Self::LARGEST);
                    Error::in_key(key, format!("{allowed} and no separators, not {entry:?}"))
                },
            )?;
            let earlier = match name {
                Some(name) => sizes.named.insert(name.trim().into(), size),
                None => sizes.common.replace(size),
            };
            if earlier.is_some() {
                let whom = name.map_or("all parties".into(), |name| format!("{name:?}"));
                let remedy = "give one, and write numbers without separators";
                return Err(Error::in_key(
                    key,
                    format!("there are two sizes for {whom}; {remedy}"),
                ));
            }
        }
        Ok(sizes)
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

    /// About the most memory that the server takes for a party of these sizes.
    pub fn peak_bytes(self, job: &Job) -> usize {
        let weights = job.weight_columns().count() * size_of::<f64>();
        let times = if job.carries_times() { 20 } else { 0 };
        LANES
            * (self.slot_rows * (24 + weights + times)
                + self.vertex_rows * (96 + weights + 24 * job.columns().count()))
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
        Tiling::new(
            rows,
            self.limits
                .chunk
                .map_or(TILE_ROWS, |places| (1 << (places / 8).ilog2()).min(TILE_ROWS)),
        )
    }

    /// Refuses fixed sizes that name no party, or that are past the job's limits together.
    pub fn check_parties(&self, parties: &[&str]) -> Result<(), Error> {
        let directions = if self.undirected { 2 } else { 1 };
        for (option, sizes, each, limit) in [
            ("--pad-vertices", &self.pad_vertices, 1, self.limits.vertices),
            ("--pad-edges", &self.pad_edges, directions, self.limits.slots),
        ] {
            if let Some(name) = sizes.named.keys().find(|name| !parties.contains(&name.as_str())) {
                let known = parties[..parties.len().min(20)].join(", ");
                return Err(Error::option(
                    option,
                    format!("no party is named {name:?}; use {known}"),
                ));
            }
            let total: u64 = parties
                .iter()
                .filter_map(|party| sizes.of(party))
                .map(|size| size as u64 * each)
                .sum();
            if total > limit {
                let problem = format!("the sizes come to {total}, and the job's limit is {limit}");
                return Err(Error::option(option, problem + "; lower them, or raise the limit"));
            }
        }
        Ok(())
    }
}
