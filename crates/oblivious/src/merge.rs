//! Merges sorted lists in a tree of bitonic merges, which can be replayed or undone on other planes.

use std::ops::Range;

use crate::cache::Ahead;
use crate::network::{Network, NetworkStage, Order, Tape};
use crate::{Bits, Column, Machine, PlaneRow, Whole};

/// The recorded merge of lists that lie end to end, each a whole number of rows.
pub struct Merge {
    /// Each comes after those that make its two halves.
    nodes: Vec<Node>,
    tape: Column<u16>,
}

struct Node {
    rows: Range<usize>,
    /// The rows of the first of its two lists. Reversed, it makes one bitonic sequence with the other.
    first_rows: usize,
    network: Network,
    tape: usize,
}

impl Merge {
    /// Merges the lists of `keys`, whose most significant plane comes first. `lens` are in rows.
    /// `None` if the record does not fit in memory.
    pub fn record(lens: &[usize], keys: &mut [&mut [Whole]], machine: Machine) -> Option<Self> {
        let (mut nodes, mut tape_len) = (Vec::new(), 0);
        let lens: Vec<usize> = lens.iter().copied().filter(|len| *len > 0).collect();
        plan(&lens, 0, &mut |rows, first_rows| {
            let stages = NetworkStage::butterfly(rows.len().next_power_of_two().ilog2());
            let network = Network::new(&stages, 0..rows.len(), keys.len(), machine);
            let tape = tape_len;
            tape_len += network.tape_len();
            nodes.push(Node { rows, first_rows, network, tape });
        });
        let mut tape = Column::try_new(tape_len)?;
        for node in &nodes {
            let mut own: Vec<_> =
                keys.iter_mut().map(|plane| &mut plane[node.rows.clone()]).collect();
            own.iter_mut().for_each(|plane| node.reverse_first(plane));
            node.network.compare(&mut own, Tape::Write(&mut tape[node.tape..]));
        }
        Some(Self { nodes, tape })
    }

    /// Moves the values of `plane` as the keys moved.
    pub fn replay<R: PlaneRow>(&self, plane: &mut [R]) {
        for node in &self.nodes {
            let own = &mut plane[node.rows.clone()];
            node.reverse_first(own);
            R::replay(&node.network, Order::Forwards, own, &self.tape[node.tape..], Ahead::NOTHING);
        }
    }

    /// Moves the values of `plane` from the merged order back to their lists.
    pub fn undo<R: PlaneRow>(&self, plane: &mut [R]) {
        for node in self.nodes.iter().rev() {
            let own = &mut plane[node.rows.clone()];
            R::replay(
                &node.network,
                Order::Backwards,
                own,
                &self.tape[node.tape..],
                Ahead::NOTHING,
            );
            node.reverse_first(own);
        }
    }

    pub fn recorded_bytes(&self) -> usize {
        size_of_val::<[Bits]>(&self.tape)
    }
}

impl Node {
    fn reverse_first<R: PlaneRow>(&self, own: &mut [R]) {
        let machine = self.network.machine().for_values(size_of_val(&own[..self.first_rows]) / 4);
        let half = self.first_rows / 2;
        let (front, rest) = own[..self.first_rows].split_at_mut(half);
        let (middle, back) = rest.split_at_mut(rest.len() - half);
        if let [middle] = middle {
            let mut copy = [*middle];
            R::mirror(std::slice::from_mut(middle), &mut copy, machine.simd);
        }
        let piece = machine.piece(half);
        machine.each(front.chunks_mut(piece).zip(back.rchunks_mut(piece)), |(front, back)| {
            R::mirror(front, back, machine.simd);
        });
    }
}

/// Cuts the lists where the halves are most even, so that a long list passes through few merges.
fn plan(lens: &[usize], start: usize, add: &mut dyn FnMut(Range<usize>, usize)) {
    let total: usize = lens.iter().sum();
    let cuts = (1..lens.len()).scan(0, |before, cut| {
        *before += lens[cut - 1];
        Some((cut, *before))
    });
    if let Some((cut, before)) = cuts.min_by_key(|(_, before)| total.abs_diff(2 * before)) {
        plan(&lens[..cut], start, add);
        plan(&lens[cut..], start + before, add);
        add(start..start + total, before);
    }
}
