//! The merged grid.
//!
//! Each party has its own stretch of every block, so O-Merge is just where its slots are written.

use std::ops::Range;

use oblige_oblivious::{Column, Secret};
use oblige_protocol::job::{ByWeights, Job, Weights};

use crate::offset::Offset;
use crate::routines::segments;
use crate::{Plan, wire};

/// `b²` blocks of `plan.stride()` slots, by source chunk and then by destination chunk.
pub(super) struct Grid<O> {
    pub(super) plan: Plan,
    /// The offsets of the sources, and of the destinations, within their chunks.
    pub(super) ends: [Column<O>; 2],
    /// For each of `Weights::ALL`, the bits of an `f64` a slot; empty if the job does not carry it.
    pub(super) weights: ByWeights<Column<u64>>,
}

impl<O: Offset> Grid<O> {
    pub(super) fn new(job: &Job, plan: Plan) -> Self {
        let slots = plan.stored_slots();
        let mut weights = Weights::ALL.map(|_| Column::new(0));
        for column in job.weight_columns() {
            weights[column as usize] = Column::new(slots);
        }
        Self { plan, ends: [Column::new(slots), Column::new(slots)], weights }
    }

    /// Writes a piece of the grid of the party that has `own` of every block.
    pub(super) fn write(&mut self, own: &Range<usize>, piece: &wire::Slots) {
        let width = self.plan.chunking.offset_bits();
        let mut read = 0;
        for (block, part) in segments(piece.first..piece.first + piece.count, own.len()) {
            let start = block * self.plan.stride() + own.start + part.start;
            for (column, packed) in self.ends.iter_mut().zip(piece.offsets) {
                O::unpack(packed, width, read, &mut column[start..][..part.len()]);
            }
            for (column, bytes) in self.weights.iter_mut().zip(piece.weights) {
                if !column.is_empty() {
                    let weights = &mut column[start..][..part.len()];
                    Secret::decode(
                        &bytes[read * size_of::<u64>()..][..size_of_val(weights)],
                        weights,
                    );
                }
            }
            read += part.len();
        }
    }
}
