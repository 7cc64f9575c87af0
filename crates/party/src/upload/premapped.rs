//! A party's edge pre-processing by itself, for experiments that time the scans.

use oblige_jobfile::Error;
use oblige_oblivious::WipedBytes;
use oblige_paper::Chunking;
use oblige_protocol::job::{Job, Sizes};
use oblige_protocol::wire;
use oblige_protocol::wire::{DEAD_TOKEN, TOKEN_BYTES};

use super::Party;
use super::edges::Edges;
use super::route::{self, VertexList};
use crate::graph::Graph;
use crate::messages::Encode;

impl Party {
    /// A party that is ready to upload its slots, and its `l_i`. It has no IDs: `ends` are distinct
    /// edges between the numbers that index `mapped`.
    pub fn premapped(
        job: &Job,
        ends: Vec<[u32; 2]>,
        mapped: &[u32],
        chunking: Chunking,
    ) -> Result<(Self, usize), Error> {
        let grid = Edges { ends, ..Edges::default() }.into_grid(false, mapped, chunking);
        let block_len = grid.block_len;
        Ok((Self { grid: Some(grid), ..Self::new(job, Graph::new(""))? }, block_len))
    }
}

/// The upload to `route` of a party without IDs. Its vertices have these `numbers`, which are drawn
/// at random from those below `count`, and these `marks`. `ends` are distinct edges between places in `numbers`.
pub fn routed(
    job: &Job,
    (numbers, count): (&[u32], usize),
    marks: &[u8],
    ends: Vec<[u32; 2]>,
) -> impl Iterator<Item = WipedBytes> + use<> {
    // Tokens must be spread as hashes are. These also keep the order of their numbers.
    let token = |number: &u32| ((u128::from(*number) << u32::BITS) / count as u128).to_le_bytes();
    let tokens: Vec<[u8; TOKEN_BYTES]> = numbers.iter().map(token).collect();
    let sizes = Sizes::new(job, "", tokens.len(), ends.len() * if job.undirected { 2 } else { 1 });
    let list = VertexList::new(job, sizes, &tokens, &ends);
    let parts = list.wire(job, &Edges { ends, ..Edges::default() }, &|_| true).unwrap_or_default();
    let (tokens, marks) = (list.by_row(&tokens, DEAD_TOKEN), list.by_row(marks, 0));
    let (loop_weights, source_values) = Default::default();
    let vertices = wire::SentVertices {
        count: tokens.len(),
        tokens: tokens.as_flattened(),
        marks: &marks,
        loop_weights,
        source_values,
    };
    route::messages(sizes, vertices.encode(), parts)
}
