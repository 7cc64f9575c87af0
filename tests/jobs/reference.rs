//! The textbook algorithms in `f64`, on the union of the parties' rows. Nothing here is shared with
//! the engines, and distances and components are found by other methods than theirs.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap};

use oblige::{Job, Repeats};

use crate::Part;

pub struct Union {
    pub ids: Vec<u32>,
    sources: BTreeSet<usize>,
    /// For each vertex, its edges: the other end, the weight for ranks, and the length.
    pub out: Vec<Vec<(usize, f64, f64)>>,
    damping: f64,
    normalize: bool,
}

impl Union {
    pub fn new(job: &Job, parts: &[Part]) -> Self {
        Self::confirmed(job, parts, &[])
    }

    /// With only the edges that are held by each party that `claims` either end.
    pub fn confirmed(job: &Job, parts: &[Part], claims: &[&[u32]]) -> Self {
        let ids: Vec<u32> =
            parts.iter().flat_map(Part::ids).collect::<BTreeSet<_>>().into_iter().collect();
        let index = |id: u32| ids.binary_search(&id).unwrap();
        let mut edges: BTreeMap<(u32, u32), (f64, f64)> = BTreeMap::new();
        let mut held = Vec::new();
        for part in parts {
            let mut own: HashMap<(u32, u32), (f64, f64)> = HashMap::new();
            for &(from, to, weight) in &part.rows {
                let back = (job.undirected && from != to).then_some((to, from));
                for edge in [(from, to)].into_iter().chain(back) {
                    let (total, least) = own.entry(edge).or_insert((0.0, f64::INFINITY));
                    *total += if job.weighted { weight } else { 1.0 };
                    *least = least.min(weight);
                }
            }
            for (&edge, &(total, least)) in &own {
                let joint = edges.entry(edge).or_insert((0.0, f64::INFINITY));
                joint.0 = match job.repeats {
                    Repeats::Add => joint.0 + total,
                    _ if job.weighted => joint.0.max(total),
                    _ => 1.0,
                };
                joint.1 = joint.1.min(least);
            }
            held.push(own);
        }
        edges.retain(|edge, joint| {
            let is_owner = |own: &[u32]| own.contains(&edge.0) || own.contains(&edge.1);
            let owners = held.iter().zip(claims).filter(|(_, own)| is_owner(own));
            let given: Option<Vec<_>> = owners.map(|(held, _)| held.get(edge).copied()).collect();
            let Some(given) = given else { return false };
            if let Some(least) = given.into_iter().reduce(|a, b| (a.0.min(b.0), a.1.min(b.1))) {
                let is_weighed = job.weighted || job.repeats == Repeats::Add;
                *joint = (if is_weighed { least.0 } else { 1.0 }, least.1);
            }
            true
        });
        let mut out = vec![Vec::new(); ids.len()];
        for ((from, to), (weight, length)) in edges {
            out[index(from)].push((index(to), weight, length));
        }
        let sources = parts.iter().flat_map(|part| &part.sources).map(|id| index(*id)).collect();
        Self { sources, out, damping: job.damping, normalize: job.normalize, ids }
    }

    /// After `iterations`, or else at the limit.
    pub fn ranks(&self, personal: bool, iterations: Option<u32>) -> Vec<f64> {
        let count = self.ids.len();
        let start: Vec<f64> = (0..count)
            .map(|vertex| match (personal, self.sources.contains(&vertex)) {
                (true, true) => 1.0 / self.sources.len() as f64,
                (true, false) => 0.0,
                _ if self.normalize => 1.0 / count as f64,
                _ => 1.0,
            })
            .collect();
        let mut ranks = start.clone();
        for _ in 0..iterations.unwrap_or((1e-15f64.ln() / self.damping.ln()) as u32 + 1) {
            let (mut next, mut sunk) = (vec![0.0; count], 0.0);
            for (edges, rank) in self.out.iter().zip(&ranks) {
                let total: f64 = edges.iter().map(|edge| edge.1).sum();
                if total > 0.0 {
                    edges.iter().for_each(|(to, weight, _)| next[*to] += rank * (weight / total));
                } else if personal || self.normalize {
                    sunk += rank;
                }
            }
            let restart = 1.0 - self.damping + self.damping * sunk;
            ranks = next
                .iter()
                .zip(&start)
                .map(|(got, start)| self.damping * got + restart * start)
                .collect();
        }
        ranks
    }

    /// By Dijkstra's algorithm; infinite if not reached.
    pub fn distances(&self, weighted: bool) -> Vec<f64> {
        let mut distances = vec![f64::INFINITY; self.ids.len()];
        let mut queue: BinaryHeap<_> =
            self.sources.iter().map(|&source| Reverse((0, source))).collect();
        while let Some(Reverse((bits, vertex))) = queue.pop() {
            if distances[vertex].is_infinite() {
                distances[vertex] = f64::from_bits(bits);
                for &(to, _, length) in &self.out[vertex] {
                    let distance = distances[vertex] + if weighted { length } else { 1.0 };
                    queue.push(Reverse((distance.to_bits(), to)));
                }
            }
        }
        distances
    }

    /// By union and find.
    pub fn components(&self) -> Vec<usize> {
        fn root(parents: &mut [usize], mut vertex: usize) -> usize {
            while parents[vertex] != vertex {
                parents[vertex] = parents[parents[vertex]];
                vertex = parents[vertex];
            }
            vertex
        }
        let mut parents: Vec<usize> = (0..self.ids.len()).collect();
        for (from, edges) in self.out.iter().enumerate() {
            for (to, ..) in edges {
                let (a, b) = (root(&mut parents, from), root(&mut parents, *to));
                parents[a] = b;
            }
        }
        (0..self.ids.len()).map(|vertex| root(&mut parents, vertex)).collect()
    }
}
