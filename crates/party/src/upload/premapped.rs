//! A party's edge pre-processing by itself, for experiments that time the scans.

use oblige_enclave::Error;
use oblige_enclave::job::{Chunking, Job};

use super::Party;
use super::edges::Edges;
use super::grid::Grid;
use crate::graph::Graph;

impl Party {
    /// A party that is ready to upload its slots, and its `l_i`. It has no IDs: `ends` are distinct
    /// edges between the numbers that index `mapped`.
    pub fn premapped(
        job: &Job,
        ends: Vec<[u32; 2]>,
        mapped: &[u32],
        chunking: Chunking,
    ) -> Result<(Self, usize), Error> {
        let grid = Grid::new(Edges { ends, weights: Vec::new() }, false, mapped, chunking);
        let block_len = grid.block_len;
        Ok((Self { grid: Some(grid), ..Self::new(job, Graph::new(""))? }, block_len))
    }
}
