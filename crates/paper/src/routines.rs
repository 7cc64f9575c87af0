//! The oblivious routines (Algorithm 1). Those that `route` uses too are in the trusted crates.

use std::ops::Range;

/// O-Filter.
pub use oblige_oblivious::Compaction;
/// O-Merge, of lists that are sorted already.
pub use oblige_oblivious::Merge;
/// O-Sort. It can record its swaps, so that O-Split is only their undoing.
pub use oblige_oblivious::Sort;
use oblige_oblivious::crossbar::Combination;
use oblige_oblivious::{
    Bits, LANES, Machine, Planes, Secret, Simd, Whole, copy_along_runs, mark_starts,
};

/// O-Trans, over runs of equal keys. It goes between one value for each run, at the front of a column, and one
/// for each of its places.
pub struct Runs {
    len: usize,
    starts: Compaction,
}

impl Runs {
    /// The lanes past `len` count as part of the last run.
    pub fn new(len: usize, machine: Machine) -> Self {
        Self { len, starts: Compaction::new(len.div_ceil(LANES), machine) }
    }

    /// The compaction of the first place of each run.
    pub fn starts(&self) -> &Compaction {
        &self.starts
    }

    pub fn tape_len(&self) -> usize {
        self.starts.tape_len()
    }

    /// Finds the runs of the sorted `keys`, and counts them.
    pub fn record<const WORDS: usize>(
        &self,
        keys: [&[Whole]; WORDS],
        tape: &mut [Bits],
        scratch: &mut [Whole],
    ) -> Secret<u32> {
        mark_starts(keys, &mut tape[..self.starts.rows()], self.starts.machine());
        if !self.len.is_multiple_of(LANES) {
            let last = &mut tape[self.len / LANES];
            *last = *last & Secret::new((1 << (self.len % LANES)) - 1);
        }
        self.starts.record_marks(tape, scratch)
    }

    /// Gives each place the value of its run.
    pub fn spread(&self, plane: &mut [Whole], tape: &[Bits]) {
        self.starts.expand(plane, tape);
        copy_along_runs(plane, &tape[..self.starts.rows()], self.simd());
    }

    /// Gives each run the total of the messages in its places.
    pub fn collect(&self, combination: Combination, planes: &mut Planes, tape: &[Bits]) {
        (combination.in_tile)(planes, &tape[..self.starts.rows()], self.simd());
        for plane in &mut planes[..combination.total_planes] {
            self.starts.compact(plane, tape);
        }
    }

    fn simd(&self) -> Simd {
        self.starts.machine().simd
    }
}

/// Cuts `range` wherever it crosses a multiple of `len`: each piece's number, and its part of that.
pub(crate) fn segments(
    range: Range<usize>,
    len: usize,
) -> impl Iterator<Item = (usize, Range<usize>)> {
    let pieces = if range.is_empty() { 0..0 } else { range.start / len..range.end.div_ceil(len) };
    pieces.map(move |piece| {
        (piece, range.start.saturating_sub(piece * len)..len.min(range.end - piece * len))
    })
}
