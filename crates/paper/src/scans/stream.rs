//! `stream`: two passes that load each chunk once. It costs `n + b²l`, so it wins on sparse graphs.
//!
//! The first pass writes one message for every slot, sender by sender. The second reads them back,
//! receiver by receiver, and combines them in the OM.

use std::ops::Range;

use oblige_enclave::verbs::edges::{Along, Edges, Orientation, Scan};
use oblige_oblivious::algebra::{Algebra, Total};
use oblige_oblivious::{Column, LANES, Machine, Secret};
use oblige_protocol::job::Job;

use super::{IndexedGrid, for_each_receiver, weights_for};
use crate::grid::Grid;
use crate::offset::Offset;
use crate::om::{Om, prefetch_start};
use crate::plan::message_bytes;
use crate::routines::segments;

pub(super) struct StreamScan<O> {
    grid: IndexedGrid<O>,
    oms: Vec<Om>,
    /// Room for the job's widest message in every slot.
    in_transit: Column<u32>,
}

impl<O: Offset> StreamScan<O> {
    pub(super) fn new(grid: Grid<O>, job: &Job, machine: Machine) -> Self {
        let words = message_bytes(job) / size_of::<u32>();
        let in_transit = Column::new(grid.plan.stored_slots() * words);
        let (grid, oms) = IndexedGrid::new(grid, job, machine);
        Self { grid, oms, in_transit }
    }
}

impl<O: Offset> Edges for StreamScan<O> {}

impl<A: Algebra, O: Offset> Scan<A> for StreamScan<O> {
    fn scan(
        &mut self,
        along: Along,
        messages: &[Secret<A::Message>],
        totals: &mut [Secret<Total<A>>],
    ) {
        let direction = along.orientation;
        let grid = &self.grid;
        let (chunking, block_rows) = (&grid.plan.chunking, grid.plan.block_rows());
        let chunk_rows = chunking.chunks * block_rows;
        let ([from, to], weights) = (grid.ends(direction), weights_for(along, &grid.weights));
        let in_transit: &mut [Secret<A::Message>] = self.in_transit.view_mut();
        let in_transit = &mut in_transit[..grid.plan.stored_slots()];

        let piece = grid.machine.piece(chunking.chunks * chunk_rows);
        let shares = in_transit.chunks_mut(piece * LANES).zip(&mut self.oms).enumerate();
        grid.machine.each(shares, |(share, (mut out, om))| {
            let mut om = om.chunks::<A>(chunking.places());
            let own = share * piece..share * piece + out.len() / LANES;
            for (sender, rows) in segments(own, chunk_rows) {
                om.load_messages(&messages[chunking.chunk(sender)]);
                for (receiver, rows) in segments(rows, block_rows) {
                    let slots = grid.slots(direction, [sender, receiver], rows);
                    let out = out.split_off_mut(..slots.len()).unwrap_or_default();
                    om.gather(from, weights, slots, out);
                }
            }
        });

        let in_transit = &*in_transit;
        for_each_receiver::<A::Combine, Om>(
            chunking,
            chunk_rows,
            (grid.machine, &mut self.oms),
            totals,
            |om, receiver, rows, totals| {
                let mut om = om.chunks::<A>(chunking.places());
                om.clear_totals();
                for (sender, rows) in segments(rows, block_rows) {
                    // Messages were written by sender, whatever the direction.
                    let places = |sender, rows: Range<usize>| {
                        let slots =
                            |direction| grid.slots(direction, [sender, receiver], rows.clone());
                        (&in_transit[slots(Orientation::Forwards)], slots(direction))
                    };
                    if sender + 1 < chunking.chunks {
                        let (messages, slots) = places(sender + 1, 0..block_rows);
                        prefetch_start(messages);
                        to.prefetch(slots);
                    }
                    let (messages, slots) = places(sender, rows);
                    om.scatter(messages, to, slots);
                }
                om.store_totals(totals);
            },
        );
    }
}
