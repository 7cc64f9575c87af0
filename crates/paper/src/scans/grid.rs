//! `grid`: the paper's full-graph scan (Algorithm 2). It costs `b·n + b²l`.

use oblige_enclave::verbs::edges::{Along, Edges, Scan};
use oblige_oblivious::algebra::{Algebra, Total};
use oblige_oblivious::{Machine, Secret};
use oblige_protocol::job::Job;

use super::{IndexedGrid, for_each_receiver, weights_for};
use crate::grid::Grid;
use crate::offset::Offset;
use crate::om::Om;
use crate::routines::segments;

pub(super) struct GridScan<O> {
    grid: IndexedGrid<O>,
    oms: Vec<Om>,
}

impl<O: Offset> GridScan<O> {
    pub(super) fn new(grid: Grid<O>, job: &Job, machine: Machine) -> Self {
        let (grid, oms) = IndexedGrid::new(grid, job, machine);
        Self { grid, oms }
    }
}

impl<O: Offset> Edges for GridScan<O> {}

impl<A: Algebra, O: Offset> Scan<A> for GridScan<O> {
    fn scan(
        &mut self,
        along: Along,
        messages: &[Secret<A::Message>],
        totals: &mut [Secret<Total<A>>],
    ) {
        let direction = along.orientation;
        let grid = &self.grid;
        let (chunking, block_rows) = (&grid.plan.chunking, grid.plan.block_rows());
        let (ends, weights) = (grid.ends(direction), weights_for(along, &grid.weights));
        for_each_receiver::<A::Combine, Om>(
            chunking,
            chunking.chunks * block_rows,
            (grid.machine, &mut self.oms),
            totals,
            |om, receiver, rows, totals| {
                let mut om = om.chunks::<A>(chunking.places());
                om.clear_totals();
                for (sender, rows) in segments(rows, block_rows) {
                    om.load_messages(&messages[chunking.chunk(sender)]);
                    let slots = grid.slots(direction, [sender, receiver], rows);
                    om.transfer(ends, weights, slots, &messages[chunking.chunk(sender + 1)]);
                }
                om.store_totals(totals);
            },
        );
    }
}
