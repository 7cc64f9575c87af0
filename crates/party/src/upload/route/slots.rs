//! Puts a party's slots in the order of their sources, and in that of their destinations.

use oblige_oblivious::cache::prefetch;
use rayon::prelude::*;

use super::VertexList;
use crate::words::Words;

/// How many rows or slots ahead a vertex's counter is fetched.
const LEAD: usize = 32;

/// The row of `edges` that each slot is, and its ends. A row whose ends are equal is no edge. `counters`
/// are the arrays in which `visit` looks up a source and a destination, if it does.
pub(super) fn each_slot<T>(
    edges: &[[u32; 2]],
    undirected: bool,
    counters: [Option<*const T>; 2],
    mut visit: impl FnMut(usize, [usize; 2]),
) {
    for (row, [from, to]) in edges.iter().map(|ends| ends.map(|end| end as usize)).enumerate() {
        for (end, counters) in edges.get(row + LEAD).unwrap_or(&[0; 2]).iter().zip(counters) {
            counters
                .into_iter()
                .for_each(|counters| prefetch(counters.wrapping_add(*end as usize)));
        }
        if from != to {
            visit(row, [from, to]);
            if undirected {
                visit(row, [to, from]);
            }
        }
    }
}

impl VertexList {
    /// Two counting sorts, by destination and then by source. So a source's slots are in the order of
    /// their destinations, and equal ones in that of their rows. Padding comes last at both ends.
    ///
    /// For each slot in the second order it gives its place in the first. If `with_rows`, it also gives
    /// the row of each in the first order.
    pub(super) fn sort_slots(
        &self,
        edges: &[[u32; 2]],
        undirected: bool,
        with_rows: bool,
    ) -> (Words, Vec<usize>) {
        let len = self.sizes.slot_rows * oblige_oblivious::LANES;
        let filled: usize = self.degrees.iter().map(|degrees| degrees[0] as usize).sum();
        let mut sources = Words::new(len);
        let mut rows = [(); 2].map(|()| vec![0; if with_rows { filled } else { 0 }]);

        // Until the second sort, `sources` has vertices in place of slots.
        let (mut next, mut vertices) = (self.first_slots(1), sources.writer());
        let next = &mut next[..];
        each_slot(
            edges,
            undirected,
            [undirected.then_some(next.as_ptr()), Some(next.as_ptr())],
            |row, [from, to]| {
                let goal = next[to] as usize;
                next[to] += 1;
                vertices.put(goal as u32, from as u32);
                rows[1].get_mut(goal).into_iter().for_each(|own| *own = row);
            },
        );
        drop(vertices);
        let mut next = self.first_slots(0);
        let (next, vertices) = (&mut next[..], &mut sources[..filled]);
        for goal in 0..filled {
            prefetch(next.as_ptr().wrapping_add(*vertices.get(goal + LEAD).unwrap_or(&0) as usize));
            let next = &mut next[vertices[goal] as usize];
            vertices[goal] = std::mem::replace(next, *next + 1);
        }
        (filled..len).for_each(|slot| sources[slot] = slot as u32);

        let [mut by_source, by_destination] = rows;
        sources.iter().zip(by_destination).for_each(|(slot, row)| by_source[*slot as usize] = row);
        if self.is_repeatable {
            self.order_runs(&mut sources[..filled]);
        }
        (sources, by_source)
    }

    /// Puts each destination's slots in the order of their sources.
    fn order_runs(&self, mut slots: &mut [u32]) {
        let shares = self.degrees.chunks(1 << 12).map(|degrees| {
            let len = degrees.iter().map(|degrees| degrees[1] as usize).sum();
            (degrees, slots.split_off_mut(..len).unwrap_or_default())
        });
        Vec::from_iter(shares).into_par_iter().for_each(|(degrees, mut slots)| {
            for [_, len] in degrees {
                slots.split_off_mut(..*len as usize).unwrap_or_default().sort_unstable();
            }
        });
    }

    /// For each vertex, the first slot of its run at `end`.
    fn first_slots(&self, end: usize) -> Words {
        let (mut firsts, mut filled) = (Words::new(self.order.len()), 0);
        let by_vertex = &mut firsts[..];
        for (vertex, degrees) in self.order.iter().zip(&self.degrees) {
            by_vertex[*vertex as usize] = filled;
            filled += degrees[end];
        }
        firsts
    }
}
