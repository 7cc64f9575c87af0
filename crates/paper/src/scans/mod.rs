//! The two scans over the merged grid, and how they share work among threads.

mod grid;

mod stream;

use std::ops::Range;

use oblige_enclave::verbs::edges::{Along, Edges, Orientation};
use oblige_oblivious::combine::Combine;
use oblige_oblivious::{Column, LANES, Machine, Secret, even_share};
use oblige_protocol::job::{ByWeights, EngineName, Job};

use super::grid::Grid;
use crate::offset::Offset;
use crate::om::{Offsets, Om};
use crate::plan::om_bytes_per_place;
use crate::routines::segments;
use crate::{Chunking, Plan};

/// Readies a united grid for its plan's scan.
pub(super) fn prepare<O: Offset>(grid: Grid<O>, job: &Job, machine: Machine) -> Box<dyn Edges> {
    match grid.plan.engine {
        EngineName::Stream => Box::new(stream::StreamScan::new(grid, job, machine)),
        _ => Box::new(grid::GridScan::new(grid, job, machine)),
    }
}

/// The grid as the scans with an OM read it.
struct IndexedGrid<O> {
    plan: Plan,
    ends: [Offsets<O>; 2],
    weights: ByWeights<Column<u64>>,
    machine: Machine,
}

impl<O: Offset> IndexedGrid<O> {
    /// Also makes each thread's OM: as much of the job's size as a chunk can use.
    fn new(Grid { plan, ends, weights }: Grid<O>, job: &Job, machine: Machine) -> (Self, Vec<Om>) {
        let places = plan.chunking.places();
        let machine = machine.for_values(plan.stored_slots() + plan.chunking.vertices);
        let ends = ends.map(|column| Offsets::new(column, places, machine));
        let oms = (0..machine.threads).map(|_| Om::new(places * om_bytes_per_place(job)));
        (Self { plan, ends, weights, machine }, oms.collect())
    }

    /// The offsets of the senders, and of the receivers.
    fn ends(&self, direction: Orientation) -> [&Offsets<O>; 2] {
        direction.orient(self.ends.each_ref())
    }

    /// The slots in some rows of the block between two chunks.
    fn slots(
        &self,
        direction: Orientation,
        chunks: [usize; 2],
        rows: Range<usize>,
    ) -> Range<usize> {
        let start = block(&self.plan.chunking, direction, chunks) * self.plan.stride();
        start + rows.start * LANES..start + rows.end * LANES
    }
}

/// The number of the block that carries messages from one chunk to another.
fn block(chunking: &Chunking, direction: Orientation, sender_and_receiver: [usize; 2]) -> usize {
    let [source, destination] = direction.orient(sender_and_receiver);
    source * chunking.chunks + destination
}

/// The column of weights that a scan reads; empty if none.
fn weights_for(along: Along, weights: &ByWeights<Column<u64>>) -> &[Secret<u64>] {
    along.weights.map_or(&[], |column| &weights[column as usize])
}

/// The outer loop of Algorithm 2, on a static schedule: finds the totals of each receiving chunk.
///
/// Each chunk has `units` of work, and each worker gets an even share of them all, however few the
/// chunks. `receive(worker, chunk, some_units, totals)` sets `totals` to what those units deliver.
fn for_each_receiver<C: Combine, Worker: Send>(
    chunking: &Chunking,
    units: usize,
    (machine, workers): (Machine, &mut [Worker]),
    totals: &mut [Secret<C::Word>],
    receive: impl Fn(&mut Worker, usize, Range<usize>, &mut [Secret<C::Word>]) + Sync,
) {
    let count = workers.len();
    let mut unowned = totals.chunks_mut(chunking.chunk_len);
    let shares = workers.iter_mut().enumerate().map(|(number, worker)| {
        // A chunk's totals belong to the worker that has its first unit.
        let share = even_share(chunking.chunks * units, number, count);
        let owned = share.end.div_ceil(units) - share.start.div_ceil(units);
        (worker, share, unowned.by_ref().take(owned).collect::<Vec<_>>())
    });
    let leftovers = machine.each(shares, |(worker, share, owned)| {
        let (mut owned, mut leftover) = (owned.into_iter(), None);
        for (chunk, units) in segments(share, units) {
            if units.start > 0 {
                let len = chunking.chunk(chunk).len();
                let mut partial = Column::new(len);
                receive(worker, chunk, units, &mut partial[..len]);
                leftover = Some((chunk, partial));
            } else if let Some(totals) = owned.next() {
                receive(worker, chunk, units, totals);
            }
        }
        leftover
    });
    for (chunk, partial) in leftovers.into_iter().flatten() {
        let own: &mut [C::Word] = bytemuck::cast_slice_mut(&mut totals[chunking.chunk(chunk)]);
        for (total, more) in own.iter_mut().zip(bytemuck::cast_slice(&partial)) {
            *total = C::words(*total, *more);
        }
    }
}
