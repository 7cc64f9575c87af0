//! `route`: the scan with no OM, and so with no secret address at all.
//!
//! The graph never changes, so each block's networks run once on its offsets and record their swaps.
//! A scan only replays them on the messages: *spread* from vertices to slots, the sort from the
//! order of sources to that of destinations, and *collect* from slots to vertices.

use oblige_oblivious::algebra::{Algebra, Total};
use oblige_oblivious::combine::Combine;
use oblige_oblivious::{
    Bits, Column, Compaction, Isa, LANES, Machine, Offset, Planes, Row, Runs, Secret, Simd, Sort,
    Whole, Word, read_row, rows, vectorized, write_row,
};

use super::{block, for_each_receiver, weights_for};
use crate::Error;
use crate::enclave::grid::{Grid, allocate};
use crate::job::Plan;
use crate::verbs::edges::{Along, Edges, Orientation, Scan};

pub(super) struct RouteScan {
    plan: Plan,
    networks: Networks,
    /// For each block, the tapes of its source end, its sort and its destination end.
    tapes: Column<u16>,
    /// In the order of sources.
    weights: crate::job::ByWeights<Column<u64>>,
    /// How many blocks are worked on at once.
    at_once: Machine,
    workers: Vec<Worker>,
}

/// Room for a block's values, and for a chunk's totals, as planes.
struct Worker {
    values: [Column<u32>; 2],
    totals: [Column<u32>; 2],
}

impl RouteScan {
    /// Records every block. The offsets are then no longer needed.
    pub(super) fn record<O: Offset>(grid: Grid<O>, machine: Machine) -> Result<Self, Error> {
        let Grid { plan, ends, weights } = grid;
        let (blocks, rows) = (plan.chunking.blocks(), plan.block_rows());
        let places = plan.chunking.chunk_len + plan.spare_places();
        let (at_once, team) = machine.for_values(blocks * (plan.stride() + places)).teams(blocks);
        let networks = Networks {
            runs: Runs::new(plan.stride(), team),
            used: Compaction::new(places.div_ceil(LANES), team),
            sort: Sort::new(plan.stride(), team),
            simd: machine.simd,
        };
        let new_worker = |_| Worker {
            values: Column::planes(plan.stride().max(places)),
            totals: Column::planes(places),
        };
        let mut workers: Vec<_> = (0..at_once.threads).map(new_worker).collect();

        let (tape_len, piece) = (networks.tape_len(), at_once.piece(blocks));
        let mut tapes = allocate(blocks * tape_len, &plan)?;
        let shares = tapes[..blocks * tape_len].chunks_mut(piece * tape_len).zip(&mut workers);
        at_once.each(shares.enumerate(), |(share, (tapes, worker))| {
            for (block, tape) in (share * piece..).zip(tapes.chunks_mut(tape_len)) {
                let ends = ends.each_ref().map(|column| &column.rows()[block * rows..][..rows]);
                networks.record(ends, tape, worker.values.each_mut().map(Column::rows_mut));
            }
        });
        Ok(Self { plan, networks, tapes, weights, at_once, workers })
    }

    pub(super) fn recorded_bytes(&self) -> usize {
        size_of_val(&self.tapes[..])
    }
}

impl Edges for RouteScan {}

impl<A: Algebra> Scan<A> for RouteScan {
    fn scan(
        &mut self,
        along: Along,
        messages: &[Secret<A::Message>],
        totals: &mut [Secret<Total<A>>],
    ) {
        let direction = along.orientation;
        let (plan, networks, tapes) = (&self.plan, &self.networks, &self.tapes[..]);
        let (chunking, tape_len) = (&plan.chunking, networks.tape_len());
        let weights = rows(weights_for(along, &self.weights));
        for_each_receiver::<A::Combine, Worker>(
            chunking,
            chunking.chunks,
            (self.at_once, &mut self.workers),
            totals,
            |worker, receiver, senders, totals| {
                let values = &mut worker.values.each_mut().map(Column::rows_mut);
                let sums = &mut worker.totals.each_mut().map(Column::rows_mut);
                networks.load(&[], A::Combine::IDENTITY, sums);
                for sender in senders {
                    let block = block(chunking, direction, [sender, receiver]);
                    let weights = weights.get(block * plan.block_rows()..).unwrap_or_default();
                    networks.load(&messages[chunking.chunk(sender)], A::SILENCE, values);
                    networks.deliver::<A>(
                        direction,
                        &tapes[block * tape_len..],
                        weights,
                        values,
                        sums,
                    );
                }
                networks.store(sums, totals);
            },
        );
    }
}

/// The networks of a block. All blocks have the same sizes, so they differ only in their tapes.
struct Networks {
    /// Among slots sorted by one end's offset, those of each vertex.
    runs: Runs,
    /// Among a chunk's places, those that have a run.
    used: Compaction,
    /// From the order of sources to that of destinations.
    sort: Sort<1>,
    simd: Simd,
}

impl Networks {
    fn end_len(&self) -> usize {
        self.runs.tape_len() + self.used.tape_len()
    }

    fn tape_len(&self) -> usize {
        2 * self.end_len() + self.sort.tape_len()
    }

    fn slot_rows(&self) -> usize {
        self.runs.starts().rows()
    }

    /// Records a block whose slots are sorted by source.
    fn record<O: Offset>(&self, ends: [&[Row<O>]; 2], tape: &mut [Bits], [keys, scratch]: Planes) {
        let (source_tape, rest) = tape.split_at_mut(self.end_len());
        let (sort_tape, destination_tape) = rest.split_at_mut(self.sort.tape_len());
        let widen = |offsets: &[Row<O>], keys: &mut [Whole]| {
            vectorized!(self.simd, {
                for (key, offsets) in keys.iter_mut().zip(offsets) {
                    *key = O::widen(*offsets);
                }
            });
        };
        widen(ends[0], keys);
        self.record_end(keys, source_tape, scratch);
        widen(ends[1], keys);
        self.sort.sort([keys], Some(sort_tape));
        self.record_end(keys, destination_tape, scratch);
    }

    /// Records one end from its sorted `offsets`, which are used up.
    fn record_end(&self, offsets: &mut [Whole], tape: &mut [Bits], scratch: &mut [Whole]) {
        let (runs_tape, used_tape) = tape.split_at_mut(self.runs.tape_len());
        self.runs.record([offsets], runs_tape, scratch);

        // The first offset of each run, compacted, lists the places that are used.
        let (starts, nowhere) = (self.runs.starts(), Whole::from(Compaction::NOWHERE));
        vectorized!(self.simd, |isa| {
            for (offsets, starts) in offsets.iter_mut().zip(starts.marks(runs_tape)) {
                *offsets = isa.select(isa.mask(*starts), *offsets, nowhere);
            }
        });
        offsets[self.slot_rows()..].fill(nowhere);
        starts.compact(offsets, runs_tape);
        self.used.record_places(offsets, used_tape);
    }

    /// Takes a chunk's messages in `values` across a block, and combines them into `totals`.
    fn deliver<A: Algebra>(
        &self,
        direction: Orientation,
        tape: &[Bits],
        weights: &[Row<u64>],
        values: &mut Planes,
        totals: &mut Planes,
    ) {
        let (source_tape, rest) = tape.split_at(self.end_len());
        let (sort_tape, destination_tape) = rest.split_at(self.sort.tape_len());
        let [sender_tape, receiver_tape] = direction.orient([source_tape, destination_tape]);
        let planes = ..A::Message::PLANES;

        values[planes].iter_mut().for_each(|plane| self.spread(plane, sender_tape));
        if direction == Orientation::Forwards {
            self.weigh::<A>(values, weights);
            values[planes].iter_mut().for_each(|plane| self.sort.replay(plane, sort_tape));
        } else {
            values[planes].iter_mut().for_each(|plane| self.sort.undo(plane, sort_tape));
            self.weigh::<A>(values, weights);
        }
        self.collect::<A>(values, receiver_tape, totals);
    }

    /// From one value for each vertex to one for each slot.
    fn spread(&self, plane: &mut [Whole], tape: &[Bits]) {
        let (runs_tape, used_tape) = tape.split_at(self.runs.tape_len());
        self.used.compact(plane, used_tape);
        self.runs.spread(plane, runs_tape);
    }

    fn weigh<A: Algebra>(&self, values: &mut Planes, weights: &[Row<u64>]) {
        if A::WEIGHS {
            vectorized!(self.simd, {
                for (row, weights) in weights[..self.slot_rows()].iter().enumerate() {
                    let messages = A::Message::join(A::Message::load(values, row));
                    A::Message::store(
                        values,
                        row,
                        A::Message::split(A::weigh_row(messages, *weights)),
                    );
                }
            });
        }
    }

    /// From one message for each slot to one total for each vertex, which joins that in `totals`.
    fn collect<A: Algebra>(&self, values: &mut Planes, tape: &[Bits], totals: &mut Planes) {
        let (runs_tape, used_tape) = tape.split_at(self.runs.tape_len());
        self.runs.collect::<A>(values, runs_tape);
        for plane in &mut values[..Total::<A>::PLANES] {
            self.used.expand(plane, used_tape);
        }
        vectorized!(self.simd, |isa| {
            for (row, used) in self.used.marks(used_tape).iter().enumerate() {
                let (old, arrived) = (Total::<A>::load(totals, row), Total::<A>::load(values, row));
                let new = A::Combine::rows_where(isa, isa.mask(*used), old, arrived);
                Total::<A>::store(totals, row, new);
            }
        });
    }

    /// Puts a chunk's values in its places, and `rest` in the others.
    fn load<W: Word>(&self, chunk: &[Secret<W>], rest: W, planes: &mut Planes) {
        vectorized!(self.simd, {
            for row in 0..self.used.rows() {
                W::store(planes, row, W::split(read_row(chunk, row, rest)));
            }
        });
    }

    fn store<W: Word>(&self, planes: &Planes, chunk: &mut [Secret<W>]) {
        vectorized!(self.simd, {
            for row in 0..chunk.len().div_ceil(LANES) {
                write_row(chunk, row, W::join(W::load(planes, row)));
            }
        });
    }
}
