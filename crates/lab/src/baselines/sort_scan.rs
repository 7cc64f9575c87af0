//! `sort-scan`: GraphSC's method. Vertices and edges share one array, which every scan sorts twice.
//!
//! Sorted by sender, each vertex follows its edges and hands them its message. Sorted by receiver,
//! the messages for a vertex form a run, which is combined. A record is just a key and one value,
//! since each scan starts again from the list of edges: 8 bytes is the least that could be sorted.

use bytemuck::Pod;
use oblige_enclave::verbs::edges::{Along, Edges, Orientation, Scan};
use oblige_oblivious::algebra::{Algebra, Plain, Total};
use oblige_oblivious::combine::Or32;
use oblige_oblivious::crossbar::Combination;
use oblige_oblivious::prelude::*;
use oblige_oblivious::{
    Column, Flag, LANES, Machine, Row, Secret, Sort, Split, Whole, Word, combine_along_runs,
    mark_starts, read_row, vectorized,
};
use oblige_paper::routines::Runs;
use oblige_protocol::job::Om;
use rayon::prelude::*;

use crate::union::{UNIT_WEIGHT, Union};

pub struct SortScan {
    /// The sources, and the destinations. The last row is filled up with a vertex past the last.
    ends: [Column<u32>; 2],
    /// The array: a key, the low and high halves of a value, and scratch.
    planes: [Column<u32>; 4],
    /// Which records are vertices, while they are sorted by sender.
    is_vertex: Column<u16>,
    runs: Runs,
    tape: Column<u16>,
    narrow: Sorter<2>,
    /// For 64-bit messages; planned when first needed.
    wide: Option<Sorter<4>>,
    om: Om,
    machine: Machine,
}

impl SortScan {
    /// The memory that it takes for each vertex and edge, with 32-bit messages.
    pub const BYTES_PER_RECORD: usize = 25;

    pub fn new(union: &Union, om: Om, machine: Machine) -> Self {
        let mut ends = Column::<u32>::planes::<2>(union.edge_count());
        let [sources, destinations] = ends.each_mut().map(|column| &mut column[..]);
        let mut places = sources.iter_mut().zip(destinations);
        for ([from, to], place) in union.mapped_edges().zip(&mut places) {
            (*place.0, *place.1) = (Secret::new(from), Secret::new(to));
        }
        let nobody = Secret::new(union.vertices() as u32);
        places.for_each(|place| (*place.0, *place.1) = (nobody, nobody));

        let len = ends[0].len() + union.vertices().next_multiple_of(LANES);
        let runs = Runs::new(len, machine);
        let (mut planes, mut tape) = (Column::planes(len), Column::new(runs.tape_len()));
        planes[2] = Column::new(0);
        // The first scan may be the only one that is timed, so it must not pay for the pages.
        planes.par_iter_mut().for_each(|plane| plane.fill(nobody));
        tape.fill(Secret::new(1));
        let (is_vertex, narrow) = (Column::new(len / LANES), Sorter::new(len, om, machine));
        Self { ends, planes, is_vertex, runs, tape, narrow, wide: None, om, machine }
    }

    /// Lays the array out, given the planes of each row of vertices' messages. A vertex's key is odd,
    /// so that it sorts after its edges.
    fn load(&mut self, direction: Orientation, is_wide: bool, messages: &dyn Fn(usize) -> Split) {
        if is_wide && self.wide.is_none() {
            let len = self.planes[0].len();
            self.planes[2] = Column::new(len);
            self.wide = Some(Sorter::new(len, self.om, self.machine));
        }
        let [senders, receivers] = direction.orient(self.ends.each_ref().map(Column::rows));
        let [keys, low, high, _] = self.planes.each_mut().map(Column::rows_mut);
        rayon::join(
            || keys.iter_mut().zip(senders).for_each(|(key, from)| *key = from.shifted_left(1)),
            || low[..receivers.len()].copy_from_slice(receivers),
        );
        for (vertices, row) in (senders.len()..keys.len()).enumerate() {
            keys[row] = Whole::counting_from(vertices * LANES).shifted_left(1) | 1;
            let message = messages(vertices);
            low[row] = message[0];
            if is_wide {
                high[row] = message[1];
            }
        }
    }

    fn sort(&mut self, is_wide: bool) {
        let [keys, low, high, scratch] = self.planes.each_mut().map(Column::rows_mut);
        match &self.wide {
            Some(wide) if is_wide => wide.sort::<u128>([keys, low, high, scratch]),
            _ => self.narrow.sort::<u64>([keys, low]),
        }
    }

    /// Gives each edge its sender's message and its receiver as the key. A vertex keeps its own
    /// number and falls silent, so that every vertex has a run.
    fn hand_on(&mut self, is_wide: bool, silence: Split) {
        let (simd, rows) = (self.machine.simd, self.planes[0].rows().len());
        let (is_vertex, starts) = (&mut self.is_vertex[..rows], &mut self.tape[..rows]);
        let [keys, low, high, receivers] = self.planes.each_mut().map(Column::rows_mut);
        vectorized!(simd, {
            for row in 0..rows {
                let flags = (keys[row] & 1).equals(1);
                (keys[row], is_vertex[row]) = (keys[row].shifted_right(1), flags.to_bits());
                receivers[row] = flags.select(keys[row], low[row]);
            }
        });
        mark_starts([keys], starts, self.machine);
        for (plane, silence) in [low, high].into_iter().zip(silence).take(1 + usize::from(is_wide))
        {
            vectorized!(simd, {
                for (values, is_vertex) in plane.iter_mut().zip(&*is_vertex) {
                    *values = Flag::from_bits(*is_vertex).select(*values, 0);
                }
            });
            combine_along_runs::<Plain<Or32>>(&mut [&mut *plane, &mut []], starts, simd);
            vectorized!(simd, {
                for (values, is_vertex) in plane.iter_mut().zip(&*is_vertex) {
                    *values = Flag::from_bits(*is_vertex).select(silence, *values);
                }
            });
        }
        self.planes.swap(0, 3);
    }
}

impl Edges for SortScan {}

impl<A: Algebra> Scan<A> for SortScan {
    fn scan(
        &mut self,
        along: Along,
        messages: &[Secret<A::Message>],
        totals: &mut [Secret<Total<A>>],
    ) {
        let direction = along.orientation;
        let is_wide = A::Message::PLANES == 2;
        self.load(direction, is_wide, &|row| {
            A::Message::split(A::weigh_row(read_row(messages, row, A::SILENCE), UNIT_WEIGHT.into()))
        });
        self.sort(is_wide);
        self.hand_on(is_wide, A::Message::split(Row::from(A::SILENCE)));
        self.sort(is_wide);

        let [keys, low, high, scratch] = self.planes.each_mut().map(Column::rows_mut);
        self.runs.record([keys], &mut self.tape, scratch);
        let values = &mut [low, if is_wide { high } else { scratch }];
        self.runs.collect(Combination::of::<A>(), values, &self.tape);
        for row in 0..totals.len().div_ceil(LANES) {
            let joined = [Total::<A>::join(Total::<A>::load(values, row))];
            let lanes: &[Secret<Total<A>>] = bytemuck::cast_slice(&joined);
            totals.iter_mut().skip(row * LANES).zip(lanes).for_each(|(total, lane)| *total = *lane);
        }
    }
}

/// The paper's O-Sort: a plain sort of as many records as fit the OM, and the network from there up.
struct Sorter<const WORDS: usize> {
    /// The logarithm of the records that fit the OM; 0 without one.
    run_span: u32,
    network: Sort<WORDS>,
}

impl<const WORDS: usize> Sorter<WORDS> {
    fn new(len: usize, om: Om, machine: Machine) -> Self {
        let run_span = match om {
            Om::Bytes(bytes) => (bytes / size_of::<[u32; WORDS]>() as u64).min(len as u64).ilog2(),
            _ => 0,
        };
        Self { run_span, network: Sort::after_runs(len, run_span, machine) }
    }

    /// `Record` is the integer of `WORDS` words.
    fn sort<Record: Pod + Ord + Send>(&self, mut planes: [&mut [Whole]; WORDS]) {
        if self.run_span > 0 {
            let count = planes[0].len().div_ceil(1 << self.run_span);
            let mut blocks = planes.each_mut().map(|plane| plane.chunks_mut(1 << self.run_span));
            let next = |_| blocks.each_mut().map(|blocks| blocks.next().unwrap_or_default());
            let blocks: Vec<_> = (0..count).map(next).collect();
            blocks.into_par_iter().for_each_init(Vec::new, sort_lanes::<Record, WORDS>);
        }
        self.network.sort(planes, None);
    }
}

/// Puts each lane of `block` in order. Only the plain sorts index by a secret, each within its run.
fn sort_lanes<Record: Pod + Ord + Send, const WORDS: usize>(
    runs: &mut Vec<Record>,
    block: [&mut [Whole]; WORDS],
) {
    let rows = block[0].len();
    let mut planes = block.map(bytemuck::cast_slice_mut::<Whole, u32>);
    planes.reverse();
    runs.clear();
    let words = |at| -> [u32; WORDS] { std::array::from_fn(|word| planes[word][at]) };
    runs.extend((0..rows * LANES).map(|at| bytemuck::cast::<_, Record>(words(at))));
    runs.par_chunks_mut(rows).for_each(<[Record]>::sort_unstable);
    // A cache line of each run at a time, since the runs lie in the same cache sets.
    for first in (0..rows).step_by(LANES) {
        for (lane, run) in runs.chunks(rows).enumerate() {
            for (row, record) in (first..).zip(&run[first..rows.min(first + LANES)]) {
                let words: [u32; WORDS] = bytemuck::cast(*record);
                (0..WORDS).for_each(|word| planes[word][row * LANES + lane] = words[word]);
            }
        }
    }
}
