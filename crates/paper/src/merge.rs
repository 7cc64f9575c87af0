//! Makes the merged grid a true union: an edge that several parties hold counts once.
//!
//! Each block is sorted by source and destination, which brings repeats together. A repeat keeps its
//! source and gets a spare place as its destination, so the block stays sorted by source. A slot
//! that is out of range becomes padding; that is never an error, since the host would see it.

use oblige_enclave::enclave::is_weight;
use oblige_oblivious::combine::{Max64, MinReal};
use oblige_oblivious::digits::{AddTallies, sum_reals};
use oblige_oblivious::prelude::*;
use oblige_oblivious::{
    Bits, Column, Flag, LANES, Machine, Planes, Row, Simd, Sort, Whole, join_on, mark_starts,
    split_on, total_along_runs, vectorized,
};
use oblige_protocol::job::{ByWeights, Repeats, Weights};

use super::grid::Grid;
use crate::offset::Offset;
use crate::{Plan, SPARE_PLACES};

/// A slot's key is `WORDS` words: one that holds both offsets, or one for each.
pub(super) fn unite<O: Offset, const WORDS: usize>(
    grid: &mut Grid<O>,
    repeats: Repeats,
    machine: Machine,
) {
    let plan = grid.plan;
    let (blocks, rows) = (plan.chunking.blocks(), plan.block_rows());
    let machine = machine.for_values(plan.stored_slots());
    let at_once = machine.with_threads(machine.threads.min(blocks));
    let team = machine.with_threads(machine.threads / at_once.threads);
    let sort = Sort::<WORDS>::new(plan.stride(), team);
    let weighed = grid.weights.iter().any(|column| !column.is_empty());

    let piece = at_once.piece(blocks);
    let mut rest = Slots {
        ends: grid.ends.each_mut().map(Column::rows_mut),
        weights: grid.weights.each_mut().map(Column::rows_mut),
    };
    let shares = (0..blocks).step_by(piece).map(|first| (first, rest.take(piece * rows)));
    at_once.each(shares, |(first, mut share)| {
        let mut merger = Merger {
            plan,
            repeats,
            simd: machine.simd,
            sort: &sort,
            keys: Column::planes(plan.stride()),
            starts: Column::new(rows),
            tape: weighed.then(|| Column::new(sort.tape_len())),
            weights: Column::planes(if weighed { plan.stride() } else { 0 }),
        };
        for block in first..blocks.min(first + piece) {
            merger.unite(block, share.take(rows));
        }
    });
}

/// Rows of the grid's columns.
struct Slots<'a, O> {
    ends: [&'a mut [Row<O>]; 2],
    weights: ByWeights<&'a mut [Row<u64>]>,
}

impl<'a, O> Slots<'a, O> {
    /// Splits off the first `rows`, or as many as there are.
    fn take(&mut self, rows: usize) -> Self {
        fn take<'a, T>(column: &mut &'a mut [T], rows: usize) -> &'a mut [T] {
            column.split_off_mut(..rows.min(column.len())).unwrap_or_default()
        }
        Self {
            ends: self.ends.each_mut().map(|column| take(column, rows)),
            weights: self.weights.each_mut().map(|column| take(column, rows)),
        }
    }
}

/// One thread's room for a block.
struct Merger<'a, const WORDS: usize> {
    plan: Plan,
    repeats: Repeats,
    simd: Simd,
    sort: &'a Sort<WORDS>,
    keys: [Column<u32>; WORDS],
    starts: Column<u16>,
    /// Kept only if there are weights to move.
    tape: Option<Column<u16>>,
    weights: [Column<u32>; 2],
}

impl<const WORDS: usize> Merger<'_, WORDS> {
    fn unite<O: Offset>(&mut self, block: usize, mut slots: Slots<O>) {
        self.read_keys(block, &slots);
        self.sort.sort(self.keys.each_mut().map(Column::rows_mut), self.tape.as_deref_mut());
        let starts = &mut self.starts[..self.plan.block_rows()];
        mark_starts(self.keys.each_ref().map(Column::rows), starts, Machine::new(1, self.simd));

        for (column, weights) in Weights::ALL.into_iter().zip(&mut slots.weights) {
            match (column, self.repeats) {
                _ if weights.is_empty() => {}
                (Weights::Lengths, _) => self.combine(weights, total_along_runs::<MinReal>),
                (_, Repeats::Merge) => self.combine(weights, total_along_runs::<Max64>),
                (_, Repeats::Add) => self.combine(weights, |planes, starts, machine| {
                    sum_reals(planes, machine, |tallies| {
                        total_along_runs::<AddTallies>(tallies, starts, machine)
                    });
                }),
            }
        }
        self.write_slots(slots);
    }

    /// Gives every slot that is not an edge of this block the largest key, `(k, k)`.
    fn read_keys<O: Offset>(&mut self, block: usize, slots: &Slots<O>) {
        let Plan { chunking, block_len, .. } = self.plan;
        let chunks = [block / chunking.chunks, block % chunking.chunks];
        let [sources, destinations] = chunks.map(|chunk| chunking.chunk(chunk).len() as u32);
        let padding = chunking.chunk_len as u32;
        let keys = self.keys.each_mut().map(Column::rows_mut);
        vectorized!(self.simd, {
            for (row, (from, to)) in slots.ends[0].iter().zip(&*slots.ends[1]).enumerate() {
                let (from, to) = (O::widen(*from), O::widen(*to));
                let mut valid = from.less(sources) & to.less(destinations);
                if (row + 1) * LANES > block_len {
                    valid = valid & Whole::counting_from(row * LANES).less(block_len as u32);
                }
                if chunks[0] == chunks[1] {
                    valid = valid & !from.equals(to);
                }
                for weights in &slots.weights {
                    if let Some(weights) = weights.get(row) {
                        valid = valid & is_weight(*weights);
                    }
                }
                let (from, to): (Whole, Whole) =
                    (valid.select(from, padding), valid.select(to, padding));
                keys[0][row] = from;
                keys[WORDS - 1][row] = if WORDS == 1 { from.shifted_left(16) | to } else { to };
            }
        });
    }

    /// Sorts the weights as the keys were, and gives the first slot of each edge the weight of all.
    fn combine(&mut self, weights: &mut [Row<u64>], total: fn(&mut Planes, &[Bits], Machine)) {
        let planes = &mut self.weights.each_mut().map(Column::rows_mut);
        let alone = Machine::new(1, self.simd);
        split_on(alone, weights, planes);
        for plane in &mut *planes {
            self.sort.replay(plane, self.tape.as_deref().unwrap_or_default());
        }
        total(planes, &self.starts[..weights.len()], alone);
        join_on(alone, planes, weights);
    }

    fn write_slots<O: Offset>(&self, mut slots: Slots<O>) {
        let padding = self.plan.chunking.chunk_len as u32;
        let spare = (Whole::counting_from(0) & (SPARE_PLACES as u32 - 1)) + padding;
        let (keys, starts) = (self.keys.each_ref().map(Column::rows), &self.starts[..]);
        vectorized!(self.simd, {
            for row in 0..slots.ends[0].len() {
                let (from, to) = match WORDS {
                    1 => (keys[0][row].shifted_right(16), keys[0][row] & 0xffff),
                    _ => (keys[0][row], keys[WORDS - 1][row]),
                };
                let is_edge = from.less(padding);
                let counts = is_edge & Flag::from_bits(starts[row]);
                slots.ends[0][row] = O::narrow(is_edge.select(from, spare));
                slots.ends[1][row] = O::narrow(counts.select(to, spare));
                for weights in &mut slots.weights {
                    if let Some(weights) = weights.get_mut(row) {
                        *weights = counts.select(*weights, 0);
                    }
                }
            }
        });
    }
}
