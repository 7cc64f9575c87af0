//! The stronger insecure peer: PageRank by propagation blocking, after Beamer, Asanović and Patterson.
//!
//! Destinations are cut into *bins* whose totals fit the cache. An iteration first appends each
//! vertex's message once to every bin that it reaches, and then adds up one bin after another. The
//! way of each message is the same every time, so it is worked out once.

use rayon::prelude::*;

/// The vertices of a bin, and of a block of sources. An offset in either takes 15 bits, and the
/// sixteenth says that the next message starts.
const BIN: usize = 1 << 15;
const NEXT: u16 = 1 << 15;

pub struct Binned {
    out_degrees: Vec<u32>,
    /// By block of sources and then by bin.
    cells: Vec<Vec<Cell>>,
}

/// The edges from one block to one bin.
#[derive(Clone, Default)]
struct Cell {
    sources: Vec<u16>,
    messages: Vec<f32>,
    destinations: Vec<u16>,
}

impl Binned {
    /// `edges` are distinct and sorted.
    pub fn new(vertices: usize, edges: &[[u32; 2]]) -> Self {
        let (bins, mut out_degrees) = (vertices.div_ceil(BIN), vec![0; vertices]);
        let block = |(block, degrees): (usize, &mut [u32])| {
            let [first, end] = [block, block + 1]
                .map(|at| edges.partition_point(|[from, _]| (*from as usize) < at * BIN));
            let mut cells = vec![Cell::default(); bins];
            for [from, to] in edges[first..end].iter().map(|ends| ends.map(|end| end as usize)) {
                let (cell, source) = (&mut cells[to / BIN], (from % BIN) as u16);
                degrees[from % BIN] += 1;
                let is_new = cell.sources.last() != Some(&source);
                if is_new {
                    cell.sources.push(source);
                    cell.messages.push(0.0);
                }
                cell.destinations.push((to % BIN) as u16 | (u16::from(is_new) * NEXT));
            }
            cells
        };
        let cells = out_degrees.par_chunks_mut(BIN).enumerate().map(block).collect();
        Self { out_degrees, cells }
    }

    /// As the paper defines it: each rank starts at 1, and that of a sink is lost.
    pub fn page_rank(&mut self, iterations: usize, damping: f32) -> Vec<f32> {
        let mut ranks = vec![1f32; self.out_degrees.len()];
        for _ in 0..iterations {
            let blocks = ranks.par_chunks(BIN).zip(self.out_degrees.par_chunks(BIN));
            blocks.zip(&mut self.cells).for_each(|((ranks, degrees), cells)| {
                let mut shares = [0.0; BIN];
                for (share, (rank, degree)) in shares.iter_mut().zip(ranks.iter().zip(degrees)) {
                    *share = rank / *degree as f32;
                }
                for Cell { sources, messages, .. } in cells {
                    for (message, source) in messages.iter_mut().zip(&*sources) {
                        *message = shares[usize::from(*source) % BIN];
                    }
                }
            });
            ranks.par_chunks_mut(BIN).enumerate().for_each(|(bin, ranks)| {
                let mut totals = [0.0; BIN];
                for Cell { messages, destinations, .. } in self.cells.iter().map(|own| &own[bin]) {
                    let mut taken = 0;
                    for destination in destinations {
                        taken += usize::from(destination / NEXT);
                        totals[usize::from(destination % NEXT)] += messages[taken - 1];
                    }
                }
                for (rank, total) in ranks.iter_mut().zip(totals) {
                    *rank = 1.0 - damping + damping * total;
                }
            });
        }
        ranks
    }
}
