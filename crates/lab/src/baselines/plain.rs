//! `plain`: an insecure engine over compressed sparse rows, with the best known algorithm for each task.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use oblige_oblivious::Column;
use oblige_protocol::job::NOT_REACHED;
use rayon::prelude::*;

use crate::union::Union;

/// The fewest vertices that a thread takes at a time.
const GRAIN: usize = 1 << 10;

pub struct Plain {
    outgoing: Neighbours,
    incoming: Neighbours,
}

struct Neighbours {
    starts: Vec<usize>,
    all: Vec<u32>,
}

impl Neighbours {
    /// The vertices at the other end of the edges that have each vertex at `end`.
    fn new(union: &Union, end: usize) -> Self {
        let edges = || union.edges().chain(union.loops.iter().map(|vertex| [*vertex; 2]));
        // A counting sort. Each vertex's cursor ends up at the start of the next.
        let mut starts = vec![0; union.vertices() + 2];
        edges().for_each(|ends| starts[ends[end] as usize + 2] += 1);
        (2..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut all = vec![0; starts.pop().unwrap_or(0)];
        edges().for_each(|ends| {
            let cursor = &mut starts[ends[end] as usize + 1];
            all[*cursor] = ends[1 - end];
            *cursor += 1;
        });
        Self { starts, all }
    }

    #[inline]
    fn of(&self, vertex: u32) -> &[u32] {
        &self.all[self.starts[vertex as usize]..self.starts[vertex as usize + 1]]
    }
}

impl Plain {
    pub const BYTES_PER_RECORD: usize = 2 * size_of::<u32>();

    pub fn new(union: &Union) -> Self {
        let (outgoing, incoming) =
            rayon::join(|| Neighbours::new(union, 0), || Neighbours::new(union, 1));
        Self { outgoing, incoming }
    }

    /// The paper's PageRank: each vertex pulls `f32` shares, from huge pages as the engines do.
    pub fn ranks(&self, iterations: u32, damping: f64) -> Vec<f32> {
        let (mut ranks, mut shares) = (vec![1f32; self.len()], Column::<f32>::new(self.len()));
        let shares: &mut [f32] = &mut bytemuck::cast_slice_mut(&mut shares)[..self.len()];
        for _ in 0..iterations {
            self.vertices().zip(&mut *shares).zip(&ranks).for_each(|((vertex, share), rank)| {
                *share = rank / self.outgoing.of(vertex).len().max(1) as f32;
            });
            let shares = &*shares;
            self.vertices().zip(&mut ranks).for_each(|(vertex, rank)| {
                let senders = self.incoming.of(vertex).iter();
                let received: f64 = senders.map(|from| f64::from(shares[*from as usize])).sum();
                *rank = (1.0 - damping + damping * received) as f32;
            });
        }
        ranks
    }

    /// Breadth-first search to the end, direction-optimising (Beamer, Asanović and Patterson): a
    /// small frontier visits its neighbours, and for a large one the unreached look for a parent.
    pub fn hops(&self, sources: &[u32]) -> Vec<u32> {
        let hops: Vec<_> = self.vertices().map(|_| AtomicU32::new(NOT_REACHED)).collect();
        sources.iter().for_each(|source| hops[*source as usize].store(0, Relaxed));
        let (mut frontier, mut unexplored) = (sources.to_vec(), self.outgoing.all.len());
        let mut level = 0;
        while !frontier.is_empty() {
            level += 1;
            let members = || frontier.par_iter().with_min_len(GRAIN / 16);
            let edges: usize = members().map(|from| self.outgoing.of(*from).len()).sum();
            let is_new = |vertex: &u32| hops[*vertex as usize].load(Relaxed) == NOT_REACHED;
            frontier = if 15 * edges > unexplored.max(self.len()) {
                let mut bits = vec![0u64; self.len().div_ceil(64)];
                frontier.iter().for_each(|from| bits[*from as usize / 64] |= 1 << (from % 64));
                let is_parent = |from: &u32| bits[*from as usize / 64] >> (from % 64) & 1 == 1;
                (self.vertices())
                    .filter(|to| is_new(to) && self.incoming.of(*to).iter().any(is_parent))
                    .inspect(|to| hops[*to as usize].store(level, Relaxed))
                    .collect()
            } else {
                let claim = |to: &u32| hops[*to as usize].swap(level, Relaxed) == NOT_REACHED;
                let visit = |from: &u32| self.outgoing.of(*from).iter().copied();
                members().flat_map_iter(visit).filter(|to| is_new(to) && claim(to)).collect()
            };
            unexplored -= edges;
        }
        hops.into_iter().map(AtomicU32::into_inner).collect()
    }

    /// Each vertex's component, by its least vertex. Union-find, as Afforest (Sutton, Ben-Nun and
    /// Barak): two edges a vertex bring out the largest component, whose other edges are skipped.
    pub fn components(&self) -> Vec<u32> {
        let forest = Forest(self.vertices().map(AtomicU32::new).collect());
        let roots = || self.vertices().map(|vertex| forest.root(vertex)).collect::<Vec<_>>();
        self.vertices().for_each(|from| {
            self.outgoing.of(from).iter().take(2).for_each(|to| forest.link(from, *to));
        });
        let early = roots();
        let mut sample: Vec<_> = early.iter().step_by(self.len().div_ceil(1 << 10)).collect();
        sample.sort_unstable();
        let largest = sample.chunk_by(PartialEq::eq).max_by_key(|run| run.len()).map(|run| run[0]);
        self.vertices().zip(&early).filter(|(_, root)| Some(*root) != largest).for_each(
            |(at, _)| {
                let others = self.outgoing.of(at).iter().skip(2).chain(self.incoming.of(at));
                others.for_each(|other| forest.link(at, *other));
            },
        );
        roots()
    }

    fn len(&self) -> usize {
        self.outgoing.starts.len() - 1
    }

    fn vertices(&self) -> impl IndexedParallelIterator<Item = u32> {
        (0..self.len() as u32).into_par_iter().with_min_len(GRAIN).with_max_len(64 * GRAIN)
    }
}

/// Each vertex's parent, which is never larger than it. Threads may link at the same time.
struct Forest(Vec<AtomicU32>);

impl Forest {
    #[inline]
    fn root(&self, mut vertex: u32) -> u32 {
        loop {
            let parent = self.0[vertex as usize].load(Relaxed);
            let grandparent = self.0[parent as usize].load(Relaxed);
            if parent == grandparent {
                return parent;
            }
            self.0[vertex as usize].store(grandparent, Relaxed);
            vertex = grandparent;
        }
    }

    #[inline]
    fn link(&self, mut a: u32, mut b: u32) {
        loop {
            (a, b) = (self.root(a), self.root(b));
            let (low, high) = (a.min(b), a.max(b));
            if a == b || self.0[high as usize].compare_exchange(high, low, Relaxed, Relaxed).is_ok()
            {
                return;
            }
        }
    }
}
