//! One party's graph among very different graphs of two others.
//!
//! In every world the public sizes are the same, and so are the results of the built-in programs
//! for that party, the *viewer*, but for [`COUNTING`]. Whatever else differs in its view is a leak.

use oblige_jobfile::GraphError;
use oblige_party::graph::Graph;
use oblige_party::time::Time;

/// The viewer's vertices, as submitted: in the order of nothing that it gets back.
pub(super) const ROWS: [&str; 12] =
    ["a3", "b1", "a0", "c1", "a5", "d0", "a1", "b2", "a4", "c0", "a2", "b0"];
pub(super) const PARTIES: u8 = 3;
/// Each other party has this many vertices of its own, and three of the viewer's.
const PRIVATE: usize = 5;
/// `n`.
pub(super) const VERTICES: usize = ROWS.len() + 2 * PRIVATE;
/// Enough for a label to cross any component.
pub(super) const ITERATIONS: u32 = 5;

/// The programs whose purpose is to count what the others add, so that their results differ.
pub(super) const COUNTING: &[&str] = &["degrees", "wcc-size", "triangles", "lcc"];

pub(super) struct World {
    pub name: &'static str,
    /// The viewer's vertices that each other party has too.
    shared: [[&'static str; 3]; 2],
    /// Whether there is an edge between two of a party's own vertices.
    joins: fn(usize, usize) -> bool,
    /// A sink of the viewer's, out of reach of its source, from which edges lead to all of those.
    hub: Option<&'static str>,
}

pub(super) const WORLDS: [World; 3] = [
    World {
        name: "the others have no edges",
        shared: [["a0", "a1", "a2"], ["a3", "a4", "a5"]],
        joins: |_, _| false,
        hub: None,
    },
    World {
        name: "the others enlarge a component",
        shared: [["b2", "c0", "d0"], ["b2", "c0", "d0"]],
        joins: |from, to| from + 1 == to,
        hub: Some("b2"),
    },
    World {
        name: "the others have cliques",
        shared: [["a5", "b0", "c1"], ["a0", "b1", "c1"]],
        joins: |_, _| true,
        hub: None,
    },
];

/// The viewer's components are paths: a vertex is named by its path and its place on it.
pub(super) fn place(row: usize) -> (u8, u32) {
    let name = ROWS[row].as_bytes();
    (name[0], u32::from(name[1] - b'0'))
}

/// The hops to a row from the only source, `a0`.
pub(super) fn hops(row: usize) -> Option<u32> {
    let (path, place) = place(row);
    (path == b'a').then_some(place)
}

impl World {
    pub fn shares(&self, row: usize) -> bool {
        self.shared.as_flattened().contains(&ROWS[row])
    }

    /// The viewer's comes first.
    pub fn graphs(&self) -> Result<Vec<Graph>, GraphError> {
        let mut viewer = Graph::new("viewer");
        ROWS.iter().try_for_each(|id| viewer.add_vertex(id))?;
        viewer.add_source("a0")?;
        for (from, to) in pairs(ROWS.len()) {
            if place(to) == (place(from).0, place(from).1 + 1) {
                viewer.add_payment(ROWS[from], ROWS[to], 1.0, Time::step(place(to).1))?;
            }
        }
        Ok(vec![viewer, self.other("x", self.shared[0])?, self.other("y", self.shared[1])?])
    }

    fn other(&self, name: &str, shared: [&str; 3]) -> Result<Graph, GraphError> {
        let own: Vec<String> = (0..PRIVATE).map(|number| format!("{name}{number}")).collect();
        let mut graph = Graph::new(name);
        own.iter().map(String::as_str).chain(shared).try_for_each(|id| graph.add_vertex(id))?;
        for (from, to) in pairs(PRIVATE).filter(|&(from, to)| (self.joins)(from, to)) {
            graph.add_payment(&own[from], &own[to], 1.0, Time::step(to as u32))?;
        }
        if let Some(hub) = self.hub {
            own.iter().try_for_each(|id| graph.add_payment(hub, id, 1.0, Time::step(0)))?;
        }
        Ok(graph)
    }
}

/// All ordered pairs of numbers below `count`.
pub(super) fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(move |first| (0..count).map(move |second| (first, second)))
}
