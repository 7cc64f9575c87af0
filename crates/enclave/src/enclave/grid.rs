//! The merged grid, and the server's half of edge pre-processing (Algorithm 4).
//!
//! Each party has its own stretch of every block, so O-Merge is just where its slots are written.

use std::ops::Range;

use oblige_oblivious::{Column, Machine, Offset, Secret, segments, stretches};

use super::{merge, scans};
use crate::job::{ByWeights, Job, Plan, Weights};
use crate::verbs::edges::Edges;
use crate::{Error, wire};

/// `b²` blocks of `plan.stride()` slots, by source chunk and then by destination chunk.
pub(super) struct Grid<O> {
    pub(super) plan: Plan,
    /// The offsets of the sources, and of the destinations, within their chunks.
    pub(super) ends: [Column<O>; 2],
    /// For each of `Weights::ALL`, the bits of an `f64` a slot; empty if the job does not carry it.
    pub(super) weights: ByWeights<Column<u64>>,
}

impl<O: Offset> Grid<O> {
    fn new(job: &Job, plan: Plan) -> Result<Self, Error> {
        let slots = plan.stored_slots();
        let mut weights = Weights::ALL.map(|_| Column::new(0));
        for column in job.weight_columns() {
            weights[column as usize] = allocate(slots, &plan)?;
        }
        Ok(Self { plan, ends: [allocate(slots, &plan)?, allocate(slots, &plan)?], weights })
    }

    /// Writes a piece of the grid of the party that has `own` of every block.
    fn write(&mut self, own: &Range<usize>, piece: &wire::Slots) {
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

/// A column whose size grows with the grid's, and so may not fit.
pub(super) fn allocate<T: oblige_oblivious::Pod>(
    len: usize,
    plan: &Plan,
) -> Result<Column<T>, Error> {
    Column::try_new(len).ok_or_else(|| plan.chunking.too_large(plan.block_len, "fits in memory"))
}

/// The grid while the parties upload.
pub(super) struct Intake {
    grid: AnyGrid,
    uploads: Vec<Upload>,
}

enum AnyGrid {
    Narrow(Grid<u16>),
    Wide(Grid<u32>),
}

struct Upload {
    /// The party's slots within each block.
    own: Range<usize>,
    received: usize,
}

impl Intake {
    pub(super) fn new(
        job: &Job,
        plan: Plan,
        block_lens: &[usize],
        machine: Machine,
    ) -> Result<Self, Error> {
        let grid = match plan.chunking.is_narrow() && !machine.always_wide {
            true => AnyGrid::Narrow(Grid::new(job, plan)?),
            false => AnyGrid::Wide(Grid::new(job, plan)?),
        };
        let uploads = stretches(block_lens.iter().copied()).map(|own| Upload { own, received: 0 });
        Ok(Self { grid, uploads: uploads.collect() })
    }

    pub(super) fn plan(&self) -> &Plan {
        match &self.grid {
            AnyGrid::Narrow(grid) => &grid.plan,
            AnyGrid::Wide(grid) => &grid.plan,
        }
    }

    /// How many slots the party has yet to send.
    pub(super) fn missing(&self, party: usize) -> Option<usize> {
        let upload = self.uploads.get(party)?;
        Some(self.plan().chunking.blocks() * upload.own.len() - upload.received)
    }

    pub(super) fn receive(&mut self, party: usize, piece: &wire::Slots) -> Result<(), Error> {
        let missing = self.missing(party).unwrap_or(0);
        let Upload { own, received } = &mut self.uploads[party];
        if piece.first != *received || !(1..=missing).contains(&piece.count) {
            return Err(Error::Protocol(format!(
                "{} slots came from slot {}, and up to {missing} are due from slot {received}",
                piece.count, piece.first
            )));
        }
        match &mut self.grid {
            AnyGrid::Narrow(grid) => grid.write(own, piece),
            AnyGrid::Wide(grid) => grid.write(own, piece),
        }
        *received += piece.count;
        Ok(())
    }

    /// Lets an unfinished upload start again. All that it wrote will be overwritten.
    pub(super) fn discard(&mut self, party: usize) {
        if self.missing(party).is_some_and(|missing| missing > 0) {
            self.uploads[party].received = 0;
        }
    }

    /// Makes the parties' edges one graph, ready for the plan's scan.
    pub(super) fn into_edges(self, job: &Job, machine: Machine) -> Result<Box<dyn Edges>, Error> {
        match self.grid {
            AnyGrid::Narrow(mut grid) => {
                merge::unite::<u16, 1>(&mut grid, job.repeats, machine);
                scans::prepare(grid, job, machine)
            }
            AnyGrid::Wide(mut grid) => {
                merge::unite::<u32, 2>(&mut grid, job.repeats, machine);
                scans::prepare(grid, job, machine)
            }
        }
    }
}
