//! A party's grid, `G_i` (Algorithm 4). Padding is never stored: it is added as pieces are sent.

use oblige_enclave::job::{Chunking, Job, round_block_len};
use oblige_enclave::wire;
use oblige_enclave::wire::PIECE_SLOTS;
use oblige_oblivious::{WipedBytes, segments};

use super::edges::{Edges, Groups};
use super::messages::Encode;

pub(super) struct Grid {
    chunking: Chunking,
    /// `l_i`.
    pub(super) block_len: usize,
    /// By mapped ID.
    edges: Edges,
    blocks: Groups,
}

impl Grid {
    /// `mapped` has the mapped ID of each of the party's vertices.
    pub(super) fn new(
        mut edges: Edges,
        undirected: bool,
        mapped: &[u32],
        chunking: Chunking,
    ) -> Self {
        if undirected {
            let rows = edges.ends.len();
            edges.ends.reserve_exact(rows);
            edges.ends.extend_from_within(..);
            edges.ends[rows..].iter_mut().for_each(|ends| ends.reverse());
            edges.weights.extend_from_within(..);
        }
        // Dividing by multiplying is exact for 32-bit numbers, and much faster.
        let inverse = u128::from(u64::MAX / chunking.chunk_len as u64) + 1;
        let chunk = |id: u32| ((u128::from(id) * inverse) >> 64) as usize;
        let count = chunking.blocks();
        let blocks = edges.group(
            count + 1,
            |ends| ends.map(|end| mapped[end as usize]),
            |[from, to]| if from == to { count } else { chunk(from) * chunking.chunks + chunk(to) },
        );
        let fullest = (0..count).map(|block| blocks.len(block)).max().unwrap_or(0);
        Self { chunking, block_len: round_block_len(fullest), edges, blocks }
    }

    pub(super) fn pieces(&self) -> usize {
        self.slots().div_ceil(PIECE_SLOTS)
    }

    pub(super) fn piece(&self, number: usize, job: &Job) -> WipedBytes {
        let Chunking { chunks, chunk_len, .. } = self.chunking;
        let first = number * PIECE_SLOTS;
        let count = PIECE_SLOTS.min(self.slots() - first);
        let mut offsets = [(); 2].map(|()| Vec::with_capacity(count));
        let (mut weights, columns) =
            (oblige_enclave::job::ByWeights::<Vec<f64>>::default(), job.weight_columns());
        let mut filled = 0;
        for (block, wanted) in segments(first..first + count, self.block_len) {
            let bases = [block / chunks, block % chunks].map(|chunk| (chunk * chunk_len) as u32);
            let mut passed = 0;
            for rows in self.blocks.rows(block) {
                let at = |slot: usize| rows.end.min(rows.start + slot.saturating_sub(passed));
                let taken = at(wanted.start)..at(wanted.end);
                for (end, offsets) in offsets.iter_mut().enumerate() {
                    let ends = self.edges.ends[taken.clone()].iter();
                    offsets.extend(ends.map(|ends| ends[end] - bases[end]));
                }
                for column in columns.clone().map(|column| column as usize) {
                    let rows = self.edges.weights[taken.clone()].iter();
                    weights[column].extend(rows.map(|weights| weights[column]));
                }
                passed += rows.len();
            }
            filled += wanted.len();
            offsets.iter_mut().for_each(|offsets| offsets.resize(filled, chunk_len as u32));
            columns.clone().for_each(|column| weights[column as usize].resize(filled, 0f64));
        }
        let packed = offsets.map(|offsets| pack(&offsets, self.chunking.offset_bits()));
        wire::Slots {
            first,
            count,
            offsets: [&packed[0], &packed[1]],
            weights: weights.each_ref().map(|weights| bytemuck::cast_slice(weights)),
        }
        .encode()
    }

    fn slots(&self) -> usize {
        self.chunking.blocks() * self.block_len
    }
}

/// Joins values of `width` bits, from the lowest bit up.
fn pack(values: &[u32], width: usize) -> Vec<u8> {
    if width == 16 {
        let pairs: Vec<[u8; 2]> =
            values.iter().map(|&value| (value as u16).to_le_bytes()).collect();
        return pairs.into_flattened();
    }
    let len = (values.len() * width).div_ceil(8);
    let mut bytes = vec![0; len + size_of::<u64>()];
    let (mut pending, mut bits, mut written) = (0u64, 0, 0);
    for &value in values {
        pending |= u64::from(value) << bits;
        bits += width;
        bytes[written..][..size_of::<u64>()].copy_from_slice(&pending.to_le_bytes());
        written += bits / 8;
        pending >>= bits / 8 * 8;
        bits %= 8;
    }
    bytes.truncate(len);
    bytes
}
