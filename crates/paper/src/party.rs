//! A party's grid, `G_i` (Algorithm 4). Padding is never stored: it is added as pieces are sent.

use std::ops::Range;

use oblige_oblivious::WipedBytes;
use oblige_protocol::job::{ByWeights, Job};

use crate::Chunking;
use crate::plan::round_block_len;
use crate::routines::segments;
use crate::wire::{self, PIECE_SLOTS};

/// The stretches of a party's edges that are in the block with a given number.
pub type BlockRows = Box<dyn Fn(usize) -> Vec<Range<usize>> + Send + Sync>;

pub struct Grid {
    chunking: Chunking,
    /// `l_i`.
    pub block_len: usize,
    /// Each edge's ends, as mapped IDs.
    ends: Vec<[u32; 2]>,
    /// Empty if the job carries none.
    weights: Vec<ByWeights<f64>>,
    blocks: BlockRows,
}

/// The number of the block that an edge between mapped IDs is in. A loop is after the last.
pub fn block_of(chunking: Chunking) -> impl Fn([u32; 2]) -> usize + Sync {
    // Dividing by multiplying is exact for 32-bit numbers, and much faster.
    let inverse = u128::from(u64::MAX / chunking.chunk_len as u64) + 1;
    let chunk = move |id: u32| ((u128::from(id) * inverse) >> 64) as usize;
    move |[from, to]| match from == to {
        true => chunking.blocks(),
        false => chunk(from) * chunking.chunks + chunk(to),
    }
}

impl Grid {
    /// The edges are grouped by [`block_of`]. Every block is padded to the fullest one's length.
    pub fn new(
        chunking: Chunking,
        (ends, weights): (Vec<[u32; 2]>, Vec<ByWeights<f64>>),
        blocks: BlockRows,
    ) -> Self {
        let len = |block| blocks(block).iter().map(Range::len).sum();
        let fullest = (0..chunking.blocks()).map(len).max().unwrap_or(0);
        Self { chunking, block_len: round_block_len(fullest), ends, weights, blocks }
    }

    pub fn pieces(&self) -> usize {
        self.slots().div_ceil(PIECE_SLOTS)
    }

    pub fn piece(&self, number: usize, job: &Job) -> WipedBytes {
        let Chunking { chunks, chunk_len, .. } = self.chunking;
        let first = number * PIECE_SLOTS;
        let count = PIECE_SLOTS.min(self.slots() - first);
        let mut offsets = [(); 2].map(|()| Vec::with_capacity(count));
        let (mut weights, columns) = (ByWeights::<Vec<f64>>::default(), job.weight_columns());
        let mut filled = 0;
        for (block, wanted) in segments(first..first + count, self.block_len) {
            let bases = [block / chunks, block % chunks].map(|chunk| (chunk * chunk_len) as u32);
            let mut passed = 0;
            for rows in (self.blocks)(block) {
                let at = |slot: usize| rows.end.min(rows.start + slot.saturating_sub(passed));
                let taken = at(wanted.start)..at(wanted.end);
                for (end, offsets) in offsets.iter_mut().enumerate() {
                    let ends = self.ends[taken.clone()].iter();
                    offsets.extend(ends.map(|ends| ends[end] - bases[end]));
                }
                for column in columns.clone().map(|column| column as usize) {
                    let rows = self.weights[taken.clone()].iter();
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
