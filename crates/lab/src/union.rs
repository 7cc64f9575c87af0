//! The parties' graphs as one, in the clear: what every method of an experiment is built from.

use hashbrown::HashSet;
use oblige_enclave::verbs::edges::{Along, Edges, Scan};
use oblige_enclave::verbs::{LOOP_MARK, SOURCE_MARK, Vertices};
use oblige_jobfile::Error;
use oblige_oblivious::algebra::{Algebra, Total};
use oblige_oblivious::combine::Combine;
use oblige_oblivious::{Column, Machine, Secret};
use oblige_party::graph::{Graph, Parts, into_parts};
use oblige_party::ids::Ids;
use oblige_protocol::job::IdMatching;
use rayon::prelude::*;

/// What every edge weighs, as the bits of an `f64`. The paper's experiments have no weights.
pub(crate) const UNIT_WEIGHT: u64 = 1f64.to_bits();

/// Vertices have the numbers that they came with, which keep whatever locality the input had.
pub struct Union {
    /// Each vertex's mapped ID: a random order, as the enclave would draw.
    pub(crate) mapped: Vec<u32>,
    pub(crate) parties: Vec<Holding>,
    pub(crate) loops: Vec<u32>,
    pub(crate) sources: Vec<u32>,
}

/// A party's distinct edges, loops aside.
pub(crate) struct Holding {
    pub(crate) edges: Vec<[u32; 2]>,
    /// No earlier party has the edges before this one.
    first_shared: usize,
}

impl Union {
    /// Without `sources`, the source is a vertex with the most out-edges in any one party.
    pub(crate) fn new(vertices: usize, mut rows: Vec<Vec<[u32; 2]>>, sources: Vec<u32>) -> Self {
        let mut mapped: Vec<u32> = (0..vertices as u32).collect();
        let ((), loops) = rayon::join(
            || fastrand::Rng::with_seed(1).shuffle(&mut mapped),
            || rows.par_iter_mut().flat_map_iter(collapse).collect::<Vec<_>>(),
        );
        let (mut holders, mut hub) = (vec![0u8; vertices], (0, 0));
        for edges in rows.iter().flat_map(|edges| edges.chunk_by(|a, b| a[0] == b[0])) {
            let holders = &mut holders[edges[0][0] as usize];
            *holders = holders.saturating_add(1);
            hub = hub.max((edges.len(), edges[0][0]));
        }
        let mut seen = HashSet::<_, foldhash::fast::RandomState>::default();
        let holding = |mut edges: Vec<[u32; 2]>| {
            let is_shared =
                |edge: &mut [u32; 2]| holders[edge[0] as usize] > 1 && !seen.insert(*edge);
            let shared: Vec<_> = edges.extract_if(.., is_shared).collect();
            let first_shared = edges.len();
            edges.extend(shared);
            edges.shrink_to_fit();
            Holding { edges, first_shared }
        };
        let parties = rows.into_iter().map(holding).collect();
        let sources = if sources.is_empty() { vec![hub.1] } else { sources };
        Self { mapped, parties, loops: distinct(loops), sources: distinct(sources) }
    }

    /// The union of `graphs`, whose IDs are matched as text.
    pub fn of_graphs(graphs: Vec<Graph>, undirected: bool) -> Result<Self, Error> {
        let (mut ids, mut rows, mut sources) = (Ids::default(), Vec::new(), Vec::new());
        for graph in graphs {
            let Parts { ids: own, sources: marks, mut edges } =
                into_parts(graph, IdMatching::Text)?;
            let number = |vertex| ids.intern(&String::from_utf8_lossy(own.matched(vertex)));
            let numbers = (0..own.len()).map(number).collect::<Result<Vec<_>, _>>()?;
            edges.par_iter_mut().for_each(|ends| *ends = ends.map(|end| numbers[end as usize]));
            if undirected {
                let len = edges.len();
                edges.extend_from_within(..);
                edges[len..].iter_mut().for_each(|ends| ends.reverse());
            }
            sources.extend(numbers.iter().zip(marks).filter_map(|(at, is)| is.then_some(*at)));
            rows.push(edges);
        }
        if rows.iter().flatten().all(|[from, to]| from == to) {
            let problem = "no party has an edge between two vertices, so there is nothing to time";
            return Err(Error::Parties(format!("{problem}; check the files")));
        }
        Ok(Self::new(ids.len(), rows, sources))
    }

    /// The same graph, among `parties` that each hold the out-edges of as many vertices.
    pub(crate) fn dealt_among(&self, parties: usize) -> Self {
        let mut rows = vec![Vec::new(); parties];
        self.edges().for_each(|ends| rows[ends[0] as usize % parties].push(ends));
        Self { loops: self.loops.clone(), ..Self::new(self.vertices(), rows, self.sources.clone()) }
    }

    /// One edge in `every`, wrapped around onto `vertices` vertices.
    pub(crate) fn sample(&self, vertices: usize, every: usize) -> Self {
        let sample = |party: &Holding| {
            let edges = party.edges.iter().step_by(every);
            edges.map(|ends| ends.map(|end| end % vertices as u32)).collect()
        };
        Self::new(vertices, self.parties.iter().map(sample).collect(), Vec::new())
    }

    /// `n`.
    pub(crate) fn vertices(&self) -> usize {
        self.mapped.len()
    }

    /// `m`: the distinct edges, loops aside.
    pub(crate) fn edge_count(&self) -> usize {
        self.parties.iter().map(|party| party.first_shared).sum()
    }

    /// The sum of the parties' `m_i`.
    pub(crate) fn held_edges(&self) -> usize {
        self.parties.iter().map(|party| party.edges.len()).sum()
    }

    /// Each edge once, loops aside.
    pub(crate) fn edges(&self) -> impl Iterator<Item = [u32; 2]> {
        self.parties.iter().flat_map(|party| &party.edges[..party.first_shared]).copied()
    }

    /// The same, by mapped ID.
    pub(crate) fn mapped_edges(&self) -> impl Iterator<Item = [u32; 2]> {
        self.edges().map(|ends| ends.map(|end| self.mapped[end as usize]))
    }

    /// By mapped ID, each vertex's marks.
    pub(crate) fn marks(&self) -> Vec<u8> {
        let mut marks = vec![0; self.vertices()];
        for (vertices, mark) in [(&self.sources, SOURCE_MARK), (&self.loops, LOOP_MARK)] {
            vertices
                .iter()
                .for_each(|vertex| marks[self.mapped[*vertex as usize] as usize] |= mark);
        }
        marks
    }

    /// The vertices as programs take them, with out-degrees found by a scan of `edges`.
    pub(crate) fn attributes(&self, edges: &mut dyn Edges, machine: Machine) -> Vertices {
        let mut marks = Column::<u32>::new(self.vertices());
        marks
            .iter_mut()
            .zip(self.marks())
            .for_each(|(word, marks)| *word = Secret::new(marks.into()));
        let vertices = Vertices::new(self.vertices(), marks.rows(), Default::default(), machine);
        oblige_enclave::verbs::count_degrees(edges, &vertices, machine);
        vertices
    }
}

impl Edges for &Union {}

/// A scan that hides nothing, for set-up that is not timed.
impl<A: Algebra> Scan<A> for &Union {
    fn scan(
        &mut self,
        along: Along,
        messages: &[Secret<A::Message>],
        totals: &mut [Secret<Total<A>>],
    ) {
        let messages: &[A::Message] = bytemuck::cast_slice(messages);
        let totals: &mut [Total<A>] = bytemuck::cast_slice_mut(totals);
        totals.fill(A::Combine::IDENTITY);
        self.mapped_edges().for_each(|ends| {
            let [from, to] = along.orientation.orient(ends).map(|end| end as usize);
            let message = A::widen(A::weigh(messages[from], UNIT_WEIGHT));
            totals[to] = A::Combine::words(totals[to], message);
        });
    }
}

/// Sorts a party's rows, drops the repeats and takes the loops out.
fn collapse(rows: &mut Vec<[u32; 2]>) -> Vec<u32> {
    rows.par_sort_unstable_by_key(|[from, to]| u64::from(*from) << 32 | u64::from(*to));
    rows.dedup();
    rows.extract_if(.., |[from, to]| from == to).map(|[vertex, _]| vertex).collect()
}

fn distinct(mut vertices: Vec<u32>) -> Vec<u32> {
    vertices.sort_unstable();
    vertices.dedup();
    vertices
}
