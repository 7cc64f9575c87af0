//! A party's upload to `route`: its vertices in the order of their tokens, and the wiring of its
//! edges over that list.

mod benes;
mod components;
mod slots;
mod small;
mod tape;
mod walks;

use std::borrow::Borrow;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use oblige_jobfile::Error;
use oblige_oblivious::crossbar::Benes;
use oblige_oblivious::{BLOCK_BYTES, LANES, Simd, WipedBytes};
use oblige_protocol::job::{Job, Sizes};
use oblige_protocol::wire::{PIECE_BYTES, Part, Piece, TOKEN_BYTES};
use oblige_tables::{Message, message};
use rayon::prelude::*;

use self::benes::set_switches;
use self::slots::each_slot;
use super::edges::Edges;
use crate::messages::Encode;
use crate::words::Words;

/// In a list of rows, one that holds no vertex.
pub const PADDING: u32 = u32::MAX;

/// Which vertex each submitted row holds. A party needs this to read its results too.
pub struct VertexList {
    pub sizes: Sizes,
    /// A vertex or [`PADDING`]. A vertex comes again for each further tile that its slots reach.
    pub rows: Vec<u32>,
    /// For each vertex, its first row.
    pub first_rows: Vec<u32>,
    /// The vertices in the order of their tokens.
    order: Vec<u32>,
    /// In the same order, how many slots each has at each end.
    degrees: Vec<[u32; 2]>,
    /// Whether the wiring must not depend on the order of the edges. That takes a little longer.
    pub is_repeatable: bool,
}

/// The sizes of a party with so many vertices and slots, or why the job does not take it.
pub(super) fn sizes(job: &Job, party: &str, vertices: usize, slots: usize) -> Result<Sizes, Error> {
    let edges = if job.undirected { slots / 2 } else { slots };
    for (option, what, count, fixed) in [
        ("pad-vertices", "vertices", vertices, job.pad_vertices.of(party)),
        (
            "pad-edges",
            if job.follows_payments() { "payments" } else { "distinct edges" },
            edges,
            job.pad_edges.of(party),
        ),
    ] {
        if let Some(fixed) = fixed.filter(|fixed| count > *fixed) {
            return Err(Error::TooLarge(Message::by_wording(|wording| {
                format!(
                    "{party:?} has {count} {what}, and the job fixes its size at {fixed}; bring \
                     fewer, or agree on a job with a larger {}",
                    wording.option(option)
                )
            })));
        }
    }
    let limit = job.limits.slots.min(oblige_protocol::job::Limits::LONGEST_COLUMN);
    if slots as u64 > limit {
        return Err(Error::TooLarge(message!(
            [max_slots],
            "{party:?} needs {slots} slots, and the job's limit on slots is {limit}; bring fewer \
             edges, or agree on a job with a larger {max_slots}"
        )));
    }
    let sizes = Sizes::new(job, party, vertices, slots);
    super::memory::check(job, party, sizes, slots).map(|()| sizes)
}

impl VertexList {
    /// `edges` are distinct edges or payments, and `sizes` hold them and the vertices.
    pub fn new(job: &Job, sizes: Sizes, tokens: &[[u8; TOKEN_BYTES]], edges: &[[u32; 2]]) -> Self {
        let order = || {
            // The enclave compares tokens as four words, the first of them the most significant.
            let words = |vertex: u32| bytemuck::cast::<_, [u32; 4]>(tokens[vertex as usize]);
            let key = |vertex: u32| u64::from(words(vertex)[0]) << 32 | u64::from(vertex);
            let mut keys: Vec<u64> = (0..tokens.len() as u32).into_par_iter().map(key).collect();
            keys.par_sort_unstable();
            for ties in keys.chunk_by_mut(|a, b| a >> 32 == b >> 32).filter(|ties| ties.len() > 1) {
                ties.sort_unstable_by_key(|key| words(*key as u32));
            }
            keys.into_iter().map(|key| key as u32).collect::<Vec<u32>>()
        };
        let degrees = || {
            let mut degrees = Words::new(2 * tokens.len());
            let pairs = degrees.as_chunks_mut::<2>().0;
            let counters = [Some(pairs.as_ptr()); 2];
            each_slot(edges, job.undirected, counters, |_, [from, to]| {
                pairs[from][0] += 1;
                pairs[to][1] += 1;
            });
            degrees
        };
        let (order, degrees) = rayon::join(order, degrees);
        let by_vertex = degrees.as_chunks::<2>().0;
        let degrees = Vec::from_iter(order.iter().map(|vertex| by_vertex[*vertex as usize]));
        let (mut rows, mut first_rows) =
            (Vec::with_capacity(sizes.vertex_rows * LANES), vec![0; tokens.len()]);
        let (tile_len, mut filled) = (job.tiling(sizes.slot_rows).tile_len(), [0; 2]);
        for (vertex, degrees) in order.iter().zip(&degrees) {
            let runs = [0, 1].map(|end| {
                let slots = filled[end]..filled[end] + degrees[end] as usize;
                filled[end] = slots.end;
                run_starts(slots, tile_len).count()
            });
            first_rows[*vertex as usize] = rows.len() as u32;
            rows.extend(std::iter::repeat_n(*vertex, runs[0].max(runs[1]).max(1)));
        }
        rows.resize(sizes.vertex_rows * LANES, PADDING);
        Self { sizes, rows, first_rows, order, degrees, is_repeatable: false }
    }

    /// A list of so many `vertices` that can only read replies, from its `rows`.
    pub fn of_rows(rows: Vec<u32>, vertices: usize) -> Self {
        let mut first_rows = vec![0; vertices];
        for (row, vertex) in rows.iter().enumerate().rev() {
            first_rows.get_mut(*vertex as usize).into_iter().for_each(|first| *first = row as u32);
        }
        let sizes = Sizes { vertex_rows: rows.len() / LANES, slot_rows: 0 };
        Self {
            sizes,
            rows,
            first_rows,
            order: Vec::new(),
            degrees: Vec::new(),
            is_repeatable: false,
        }
    }

    /// Frees what only [`VertexList::wire`] needs.
    pub fn forget_slots(&mut self) {
        (self.order, self.degrees) = Default::default();
    }

    /// Puts a value for each vertex into the order of the rows.
    pub fn by_row<T: Copy + Send + Sync>(&self, values: &[T], padding: T) -> Vec<T> {
        self.rows
            .par_iter()
            .with_min_len(1 << 12)
            .map(|vertex| values.get(*vertex as usize).copied().unwrap_or(padding))
            .collect()
    }

    /// Puts a column of a reply, which has the same number of bytes for each row, into the order of
    /// the vertices.
    pub fn by_vertex(&self, column: &[u8]) -> Vec<u8> {
        match column.len() / self.rows.len() {
            0 => Vec::new(),
            4 => self.values_by_vertex::<4>(column),
            8 => self.values_by_vertex::<8>(column),
            BLOCK_BYTES => self.values_by_vertex::<BLOCK_BYTES>(column),
            32 => self.values_by_vertex::<32>(column),
            each => unreachable!("no value has {each} bytes"),
        }
    }

    fn values_by_vertex<const BYTES: usize>(&self, column: &[u8]) -> Vec<u8> {
        let (values, rows) =
            (column.as_chunks::<BYTES>().0, self.first_rows.par_iter().with_min_len(1 << 12));
        rows.map(|row| values[*row as usize]).collect::<Vec<_>>().into_flattened()
    }

    /// Every part of the wiring, in the order in which they are sent. `progress` is told the share of
    /// the work that is done, and can end it by returning false.
    pub fn wire(
        &self,
        job: &Job,
        edges: &Edges,
        progress: &(dyn Fn(f64) -> bool + Sync),
    ) -> Option<Vec<WipedBytes>> {
        let (sources, rows) = self.sort_slots(
            &edges.ends,
            job.undirected,
            !edges.weights.is_empty() || !edges.times.is_empty(),
        );
        // The sort and the outer levels are about half of the work.
        let lanes_done = AtomicUsize::new(0);
        let lane_done = || {
            progress(
                0.5 + (lanes_done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / (2 * LANES) as f64,
            )
        };
        let network = |rows| Benes::new(job.tiling(rows), Simd::best());
        let mut switches = set_switches(
            &network(self.sizes.slot_rows),
            progress(0.25).then_some(sources)?,
            &lane_done,
        )?;
        let (mut component_starts, mut component_switches) = Default::default();
        if job.carries_components() {
            let sources;
            (sources, component_starts) = components::group(self, &edges.ends);
            component_switches =
                set_switches(&network(self.sizes.vertex_rows), sources, &|| progress(1.0))?;
        }
        let ends = [0, 1].map(|end| self.marks(job, end));
        let bytes = |words: &[u16]| bytemuck::cast_slice(words).to_vec();
        let part = |(part, len): (Part, usize)| match part {
            Part::Used(end) => bytes(&ends[end][0]),
            Part::Starts(end) => bytes(&ends[end][1]),
            Part::Switches(end) => std::mem::take(&mut switches[end]),
            Part::Weights(column) => {
                by_slot(&rows, len, |row| edges.weights[row][column as usize].to_le_bytes())
            }
            Part::Times => by_slot(&rows, len, |row| edges.times[row].to_le_bytes()),
            Part::Listed(_) | Part::Reports => Vec::new(),
            Part::ComponentStarts => bytes(&component_starts),
            Part::ComponentSwitches(side) => std::mem::take(&mut component_switches[side]),
        };
        Some(Part::all(job, self.sizes).into_iter().map(part).map(WipedBytes::from).collect())
    }

    /// Which rows have a run at `end`, and which slots start one.
    fn marks(&self, job: &Job, end: usize) -> [Vec<u16>; 2] {
        let Sizes { vertex_rows, slot_rows } = self.sizes;
        let (tile_len, mut filled) = (job.tiling(slot_rows).tile_len(), 0);
        let (mut used, mut starts) = (vec![0; vertex_rows], vec![0; slot_rows]);
        let mut next_row = 0;
        let vertices = self.degrees.iter().map(|degrees| {
            let (first_row, vertex) = (next_row, self.rows[next_row]);
            next_row += self.rows[first_row..].iter().take_while(|other| **other == vertex).count();
            (first_row, degrees[end] as usize)
        });
        let padding = (self.rows.partition_point(|vertex| *vertex != PADDING), slot_rows * LANES);
        for (first_row, degree) in vertices.chain([padding]) {
            let slots = filled..(filled + degree).min(slot_rows * LANES);
            filled = slots.end;
            for (row, slot) in (first_row..).zip(run_starts(slots, tile_len)) {
                set_bit(&mut used, row);
                set_bit(&mut starts, slot);
            }
        }
        [used, starts]
    }
}

/// `len` bytes: the value of each slot's row, and then zeros.
fn by_slot<const BYTES: usize>(
    rows: &[usize],
    len: usize,
    value: impl Fn(usize) -> [u8; BYTES] + Sync,
) -> Vec<u8> {
    let mut bytes = vec![0; len];
    let slots = bytes.as_chunks_mut().0.par_iter_mut().zip(rows).with_min_len(1 << 12);
    slots.for_each(|(bytes, row)| *bytes = value(*row));
    bytes
}

/// The first of `slots`, and each later one that starts a tile.
fn run_starts(slots: Range<usize>, tile_len: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(slots.start), move |slot| Some((slot | (tile_len - 1)) + 1))
        .take_while(move |slot| *slot < slots.end)
}

fn set_bit(marks: &mut [u16], place: usize) {
    marks[place / LANES] |= 1 << (place % LANES);
}

/// The messages of a whole upload, given that of the vertices and what [`VertexList::wire`] made.
pub fn messages(
    sizes: Sizes,
    vertices: WipedBytes,
    parts: impl IntoIterator<Item = impl Borrow<WipedBytes>>,
) -> impl Iterator<Item = WipedBytes> {
    let mut sent = 0;
    let pieces = parts.into_iter().flat_map(move |part| {
        let (first, len) = (sent, part.borrow().len());
        sent += len;
        (0..len).step_by(PIECE_BYTES).map(move |at| {
            Piece { first: first + at, bytes: &part.borrow()[at..len.min(at + PIECE_BYTES)] }
                .encode()
        })
    });
    [sizes.encode(), vertices].into_iter().chain(pieces)
}
