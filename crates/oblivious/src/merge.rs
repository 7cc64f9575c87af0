//! Merges sorted lists in a tree of bitonic merges, which can be replayed or undone on other planes.

use std::ops::Range;

use crate::cache::Ahead;
use crate::network::{Network, NetworkStage, Order};
use crate::{Bits, Buckets, Column, LANES, Machine, PlaneRow, Whole};

/// What is done to a bucket while it is in the cache, given its rows among all, and its threads.
type Visit<'a, R> = dyn Fn(Range<usize>, &mut [&mut [R]], Machine) + Sync + 'a;

/// The recorded merge of lists that lie end to end, each a whole number of rows. If they are cut into
/// [`Buckets`], each of those is merged by itself.
pub struct Merge {
    tree: Tree,
    /// That of each bucket.
    tape: Column<u16>,
}

struct Tree {
    /// Each comes after those that make its two halves.
    nodes: Vec<Node>,
    buckets: usize,
    bucket_rows: usize,
    tape_len: usize,
    /// The threads that take different buckets, and those that share one.
    outer: Machine,
    inner: Machine,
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
    pub fn record(lens: &[usize], keys: &mut [&mut [Whole]], machine: Machine) -> Self {
        Self::record_in(&Buckets { count: 1, rooms: lens.into() }, keys, machine)
    }

    /// As [`Merge::record`], in each of the `buckets`.
    pub fn record_in(buckets: &Buckets, keys: &mut [&mut [Whole]], machine: Machine) -> Self {
        let tree = Tree::new(buckets, keys.len(), machine);
        let mut tape = Column::new(tree.buckets * tree.tape_len);
        tree.each_bucket(keys, tape.chunks_mut(tree.tape_len), &|_, keys, tape, _| {
            for node in &tree.nodes {
                let mut own =
                    Vec::from_iter(keys.iter_mut().map(|plane| &mut plane[node.rows.clone()]));
                own.iter_mut().for_each(|plane| node.reverse_first(plane));
                node.network.compare(&mut own, Some(&mut tape[node.tape..]));
            }
        });
        Self { tree, tape }
    }

    /// Moves the values of `plane` as the keys moved.
    pub fn replay<R: PlaneRow>(&self, plane: &mut [R]) {
        self.replay_then(&mut [plane], &|_, _, _| {});
    }

    /// Moves the values of `plane` from the merged order back to their lists.
    pub fn undo<R: PlaneRow>(&self, plane: &mut [R]) {
        self.undo_after(plane, &|_, _, _| {});
    }

    /// As [`Merge::replay`] on each of `planes`, with a visit to each bucket once it is merged.
    pub fn replay_then<R: PlaneRow>(&self, planes: &mut [&mut [R]], visit: &Visit<R>) {
        let Self { tree, tape } = self;
        tree.each_bucket(planes, tape.chunks(tree.tape_len), &|rows, planes, tape, mut next| {
            for at in 0..planes.len() {
                let ahead = planes.get(at + 1).map(|plane| Ahead::new(plane, 0, 1));
                let mut ahead = ahead.unwrap_or_else(|| next.share(1));
                for (left, node) in (1..=tree.nodes.len()).rev().zip(&tree.nodes) {
                    let (own, ahead) = (&mut planes[at][node.rows.clone()], ahead.share(left));
                    node.reverse_first(own);
                    R::replay(&node.network, Order::Forwards, own, &tape[node.tape..], ahead);
                }
            }
            visit(rows, planes, tree.inner);
        });
    }

    /// As [`Merge::undo`], with a visit to each bucket while it is still merged.
    pub fn undo_after<R: PlaneRow>(&self, plane: &mut [R], visit: &Visit<R>) {
        let Self { tree, tape } = self;
        let tapes = tape.chunks(tree.tape_len);
        tree.each_bucket(&mut [plane], tapes, &|rows, planes, tape, mut next| {
            visit(rows, planes, tree.inner);
            for (before, node) in tree.nodes.iter().enumerate().rev() {
                let (own, ahead) = (&mut planes[0][node.rows.clone()], next.share(before + 1));
                R::replay(&node.network, Order::Backwards, own, &tape[node.tape..], ahead);
                node.reverse_first(own);
            }
        });
    }

    pub fn recorded_bytes(&self) -> usize {
        size_of_val::<[Bits]>(&self.tape)
    }
}

/// As [`Visit`], with a bucket's tape, and where the next of the first plane lies.
type Work<'a, R, T> = dyn Fn(Range<usize>, &mut [&mut [R]], T, Ahead) + Sync + 'a;

impl Tree {
    fn new(buckets: &Buckets, planes: usize, machine: Machine) -> Self {
        let machine = machine.for_values(buckets.rows() * LANES);
        let outer = machine.with_threads(machine.threads.min(buckets.count));
        let inner = machine.with_threads(machine.threads / outer.threads);
        let (mut nodes, mut tape_len) = (Vec::new(), 0);
        let lens = Vec::from_iter(buckets.rooms.iter().copied().filter(|len| *len > 0));
        plan(&lens, 0, &mut |rows, first_rows| {
            let stages = NetworkStage::butterfly(rows.len().next_power_of_two().ilog2());
            let network = Network::new(&stages, 0..rows.len(), planes, inner);
            let tape = tape_len;
            tape_len += network.tape_len();
            nodes.push(Node { rows, first_rows, network, tape });
        });
        let (bucket_rows, tape_len) = (buckets.bucket_rows(), tape_len.max(1));
        Self { nodes, buckets: buckets.count, bucket_rows, tape_len, outer, inner }
    }

    fn each_bucket<R: Send, T: Send>(
        &self,
        planes: &mut [&mut [R]],
        tapes: impl Iterator<Item = T>,
        work: &Work<R, T>,
    ) {
        let len = self.bucket_rows;
        let mut planes = Vec::from_iter(planes.iter_mut().map(|plane| &mut **plane));
        let mut buckets = (0..self.buckets).zip(tapes).map(|(bucket, tape)| {
            let own = planes.iter_mut().flat_map(|plane| plane.split_off_mut(..len));
            (bucket * len..(bucket + 1) * len, Vec::from_iter(own), tape)
        });
        let shares = (0..self.outer.threads).map(|thread| {
            let own = crate::even_share(self.buckets, thread, self.outer.threads);
            Vec::from_iter(buckets.by_ref().take(own.len()))
        });
        self.outer.each(shares, |share| {
            let mut share = share.into_iter().peekable();
            while let Some((rows, mut planes, tape)) = share.next() {
                let next = share.peek().map(|(_, planes, _)| Ahead::new(planes[0], 0, 1));
                work(rows, &mut planes, tape, next.unwrap_or(Ahead::NOTHING));
            }
        });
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
