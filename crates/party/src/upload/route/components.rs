//! A party's own components, which let `wcc` cross all its edges in one iteration.

use oblige_oblivious::LANES;

use super::{VertexList, set_bit};
use crate::words::Words;

/// The rows in an order in which each component lies together, and the places at which one starts.
/// A row that is padding, or that repeats a vertex, is a component by itself.
pub(super) fn group(list: &VertexList, edges: &[[u32; 2]]) -> (Words, Vec<u16>) {
    let mut parents: Vec<u32> = (0..list.first_rows.len() as u32).collect();
    for ends in edges {
        let [a, b] = ends.map(|end| root(&mut parents, end));
        parents[a.max(b) as usize] = a.min(b);
    }
    let mut leaders: Vec<u32> = (0..list.rows.len() as u32).collect();
    // A component's first row leads it, whatever the order of the edges.
    let mut firsts = vec![u32::MAX; parents.len()];
    for &vertex in &list.order {
        let (row, first) =
            (list.first_rows[vertex as usize], &mut firsts[root(&mut parents, vertex) as usize]);
        *first = row.min(*first);
        leaders[row as usize] = *first;
    }
    // A counting sort by leader.
    let (mut next, mut starts, mut filled) =
        (vec![0; leaders.len()], vec![0; leaders.len() / LANES], 0);
    leaders.iter().for_each(|leader| next[*leader as usize] += 1);
    for next in next.iter_mut().filter(|size| **size > 0) {
        set_bit(&mut starts, filled as usize);
        filled += std::mem::replace(next, filled);
    }
    let mut rows = Words::new(leaders.len());
    let mut writer = rows.writer();
    for (row, leader) in (0..).zip(leaders) {
        let next = &mut next[leader as usize];
        writer.put(std::mem::replace(next, *next + 1), row);
    }
    drop(writer);
    (rows, starts)
}

fn root(parents: &mut [u32], mut vertex: u32) -> u32 {
    while parents[vertex as usize] != vertex {
        let grandparent = parents[parents[vertex as usize] as usize];
        parents[vertex as usize] = grandparent;
        vertex = grandparent;
    }
    vertex
}
