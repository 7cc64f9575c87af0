//! One party's input.

use std::fmt;

pub use oblige_jobfile::GraphError;
use oblige_protocol::job::{IdMatching, MAX_WEIGHT, MIN_WEIGHT};
use rayon::prelude::*;

use crate::details::Details;
use crate::ids;
use crate::ids::Ids;

/// The part of the graph that one party holds.
///
/// IDs are text, so `007` is not `7`; spaces around an ID are dropped. The job says which other
/// spellings are one vertex, and what repeated edges mean. A call that fails adds nothing.
///
/// ```
/// let mut bank = oblige::Graph::new("north");
/// bank.add_edge("alice", "bob")?;
/// bank.add_weighted_edge("bob", "carol", 12.5)?;
/// bank.add_source("alice")?;
/// assert_eq!(bank.name(), "north");
/// assert!(bank.add_edge("dave", "").is_err());
/// # Ok::<(), oblige::GraphError>(())
/// ```
#[derive(Clone)]
pub struct Graph {
    pub(crate) name: String,
    pub(crate) ids: Ids,
    /// One for each vertex.
    pub(crate) sources: Vec<bool>,
    /// The vertices that it claims as its own accounts. One may be listed twice.
    pub(crate) own: Vec<u32>,
    /// The rows as read, repeats and loops included.
    pub(crate) edges: Vec<[u32; 2]>,
    /// One for each row, or empty if every weight is 1.
    pub(crate) weights: Vec<f64>,
    pub(crate) details: Details,
    #[cfg(feature = "files")]
    pub(crate) bookings: crate::bookings::Bookings,
}

impl Graph {
    /// An empty graph for the party called `name`.
    pub fn new(name: impl Into<String>) -> Graph {
        let (sources, own, edges, weights, details) = Default::default();
        Graph {
            name: name.into(),
            ids: Ids::default(),
            sources,
            own,
            edges,
            weights,
            details,
            #[cfg(feature = "files")]
            bookings: Default::default(),
        }
    }

    /// The party's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Adds an edge of weight 1, and its ends as vertices.
    pub fn add_edge(&mut self, from: &str, to: &str) -> Result<(), GraphError> {
        self.add_weighted_edge(from, to, 1.0)
    }

    /// Adds an edge, and its ends as vertices. The weight is finite and not negative.
    pub fn add_weighted_edge(
        &mut self,
        from: &str,
        to: &str,
        weight: f64,
    ) -> Result<(), GraphError> {
        let weight = checked_weight(weight)?;
        ids::check(to)?;
        let edge = [self.number(from)?, self.number(to)?];
        if weight != 1.0 || !self.weights.is_empty() {
            self.weights.resize(self.edges.len(), 1.0);
            self.weights.push(weight);
        }
        self.edges.push(edge);
        Ok(())
    }

    /// Adds a vertex, which needs no edges.
    pub fn add_vertex(&mut self, id: &str) -> Result<(), GraphError> {
        self.number(id).map(drop)
    }

    /// Adds a vertex if it is new, and marks it as a source.
    pub fn add_source(&mut self, id: &str) -> Result<(), GraphError> {
        let number = self.number(id)?;
        self.sources[number as usize] = true;
        Ok(())
    }

    /// Adds a vertex if it is new, and claims it as one of the party's own accounts. That matters
    /// to a job with `results = "own"` or `edges = "confirmed"`.
    pub fn add_own(&mut self, id: &str) -> Result<(), GraphError> {
        let number = self.number(id)?;
        self.own.push(number);
        Ok(())
    }

    /// Whether the party claims each vertex.
    pub(crate) fn own_marks(&self) -> Vec<bool> {
        let mut marks = vec![false; self.ids.len()];
        self.own.iter().for_each(|vertex| marks[*vertex as usize] = true);
        marks
    }

    pub(crate) fn number(&mut self, id: &str) -> Result<u32, GraphError> {
        let number = self.ids.intern(id)?;
        self.sources.resize(self.ids.len(), false);
        Ok(number)
    }

    /// Merges the vertices that are one under the job's `rule`, and readies `ids.matched`.
    /// It is cheap if no ID changes, and free the second time.
    pub(crate) fn match_ids(&mut self, rule: IdMatching) -> Result<(), GraphError> {
        let Some(numbers) = self.ids.apply(rule)? else { return Ok(()) };
        self.edges.par_iter_mut().for_each(|edge| *edge = edge.map(|end| numbers[end as usize]));
        self.own.iter_mut().for_each(|vertex| *vertex = numbers[*vertex as usize]);
        self.details.renumber(&numbers);
        let marks = std::mem::replace(&mut self.sources, vec![false; self.ids.len()]);
        for (number, marked) in numbers.into_iter().zip(marks) {
            self.sources[number as usize] |= marked;
        }
        Ok(())
    }
}

/// The IDs, the marks of sources and the edges of `graph`, once its IDs are matched by `rule`.
///
/// It is not a method, because every public method of [`Graph`] is a part of the released API.
pub fn into_parts(mut graph: Graph, rule: IdMatching) -> Result<Parts, GraphError> {
    graph.match_ids(rule)?;
    Ok(Parts { ids: graph.ids, sources: graph.sources, edges: graph.edges })
}

/// What [`into_parts`] gives.
pub struct Parts {
    pub ids: Ids,
    pub sources: Vec<bool>,
    pub edges: Vec<[u32; 2]>,
}

/// `weight` if a job accepts it, with -0 as 0, since weights are compared by their bits.
#[inline]
pub fn checked_weight(weight: f64) -> Result<f64, GraphError> {
    if weight == 0.0 || (MIN_WEIGHT..=MAX_WEIGHT).contains(&weight) {
        Ok(weight + 0.0)
    } else {
        Err(GraphError::Weight(weight))
    }
}

/// Shows sizes only: the contents are the party's secret.
impl fmt::Debug for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Graph")
            .field("name", &self.name)
            .field("vertices", &self.ids.len())
            .field("rows", &self.edges.len())
            .finish()
    }
}
