//! A party's edges, and grouping them without a second copy.

use std::ops::Range;

use oblige_paper::Chunking;
use oblige_paper::party::{Grid, block_of};
use rayon::prelude::*;

/// The rows that are grouped at a time; they and their copy fit the last-level cache.
const SEGMENT_ROWS: usize = 1 << 19;

/// An edge's amount, count and length.
pub type EdgeWeights = oblige_protocol::job::ByWeights<f64>;

#[derive(Default)]
pub struct Edges {
    /// A row whose ends are equal is not an edge: it is a loop or a repeat, and is dealt with.
    pub ends: Vec<[u32; 2]>,
    /// One for each row, or empty if the job carries no weights.
    pub weights: Vec<EdgeWeights>,
    /// Empty unless the job carries times. A row is then a payment, and this has its time's code.
    /// Each payment of an edge has the edge's weights, and comes after the earlier ones.
    pub times: Vec<u32>,
}

/// Where the rows of each group lie. The rows are cut into segments, and each is grouped by itself,
/// so a group is one range of each segment.
pub(super) struct Groups {
    segment_rows: usize,
    /// For each segment, where each group starts in it, and where the last ends.
    starts: Vec<Vec<u32>>,
}

impl Edges {
    /// For the paper's engines. `mapped` has the mapped ID of each of the party's vertices.
    pub fn into_grid(mut self, undirected: bool, mapped: &[u32], chunking: Chunking) -> Grid {
        if undirected {
            let rows = self.ends.len();
            self.ends.reserve_exact(rows);
            self.ends.extend_from_within(..);
            self.ends[rows..].iter_mut().for_each(|ends| ends.reverse());
            self.weights.extend_from_within(..);
        }
        let by_mapped_id = |ends: [u32; 2]| ends.map(|end| mapped[end as usize]);
        let blocks = self.group(chunking.blocks() + 1, by_mapped_id, block_of(chunking));
        let rows = Box::new(move |block| blocks.rows(block).collect());
        Grid::new(chunking, (self.ends, self.weights), rows)
    }

    /// Changes each row's ends by `prepare`, and sorts it into the group that `group_of` then names.
    /// Rows keep their order within a group, whatever the number of threads.
    pub(super) fn group(
        &mut self,
        groups: usize,
        prepare: impl Fn([u32; 2]) -> [u32; 2] + Sync,
        group_of: impl Fn([u32; 2]) -> usize + Sync,
    ) -> Groups {
        // A segment's table of starts must stay small beside the segment.
        let segment_rows = SEGMENT_ROWS.max(8 * groups).min(u32::MAX as usize);
        let mut weights = self.weights.chunks_mut(segment_rows);
        let segments: Vec<_> = (self.ends.chunks_mut(segment_rows))
            .map(|ends| (ends, weights.next().unwrap_or_default()))
            .collect();
        let room = || (Vec::new(), Vec::new());
        let starts =
            segments.into_par_iter().map_init(room, |(old_ends, old_weights), (ends, weights)| {
                old_ends.clear();
                old_ends.extend(ends.iter().map(|ends| prepare(*ends)));
                weights[..].clone_into(old_weights);

                // A counting sort. Each group's cursor ends up at the start of the next.
                let mut cursors = vec![0u32; groups + 2];
                old_ends.iter().for_each(|ends| cursors[group_of(*ends) + 2] += 1);
                (2..cursors.len()).for_each(|group| cursors[group] += cursors[group - 1]);
                for (row, old) in old_ends.iter().enumerate() {
                    let cursor = &mut cursors[group_of(*old) + 1];
                    ends[*cursor as usize] = *old;
                    if let Some(old) = old_weights.get(row) {
                        weights[*cursor as usize] = *old;
                    }
                    *cursor += 1;
                }
                cursors.pop();
                cursors
            });
        Groups { segment_rows, starts: starts.collect() }
    }
}

impl Groups {
    /// The rows of a group, in order.
    pub(super) fn rows(&self, group: usize) -> impl Iterator<Item = Range<usize>> {
        self.starts.iter().enumerate().map(move |(segment, starts)| {
            let first = segment * self.segment_rows;
            first + starts[group] as usize..first + starts[group + 1] as usize
        })
    }

    /// Hands each of the `groups` its parts of a column. They are empty if the column is.
    pub(super) fn deal<'a, T>(
        &self,
        mut column: &'a mut [T],
        groups: usize,
    ) -> Vec<Vec<&'a mut [T]>> {
        let mut parts: Vec<_> =
            (0..groups).map(|_| Vec::with_capacity(self.starts.len())).collect();
        for starts in &self.starts {
            for (parts, bounds) in parts.iter_mut().zip(starts.windows(2)) {
                let len = (bounds[1] - bounds[0]) as usize;
                parts.push(column.split_off_mut(..len).unwrap_or_default());
            }
        }
        parts
    }
}
