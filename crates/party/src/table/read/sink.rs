//! Puts parsed rows into parties' graphs.

use std::ops::RangeInclusive;

use oblige_enclave::job::MAX_PARTIES;

use super::Shape;
use super::cells::{Ways, decode};
use super::pipeline::Batch;
use crate::details::Source;
use crate::graph::Graph;
use crate::ids::{ABSENT, Ids, Key};
use crate::table::error::Fault;
use crate::table::grouped;
use crate::table::id_type::IdType;
use crate::time::Time;

/// The two sides of a bipartite graph each count from 1, so their IDs get these prefixes.
const SIDES: [&str; 2] = ["left:", "right:"];

/// The parties that a column names, in order of first appearance.
#[derive(Default)]
pub struct Parties {
    names: Ids,
    pub graphs: Vec<Graph>,
}

/// Where a table's rows go.
pub enum Target<'a> {
    Edges(&'a mut Graph),
    EdgesByParty(&'a mut Parties),
    Vertices(&'a mut Graph),
    Sources(&'a mut Graph),
}

impl Target<'_> {
    /// The same target for a while, so that several tables can go into it.
    pub(super) fn again(&mut self) -> Target<'_> {
        match self {
            Target::Edges(graph) => Target::Edges(graph),
            Target::EdgesByParty(parties) => Target::EdgesByParty(parties),
            Target::Vertices(graph) => Target::Vertices(graph),
            Target::Sources(graph) => Target::Sources(graph),
        }
    }

    /// Notes the type of the IDs that each graph has gained since it had `known` of them.
    pub(super) fn note_id_type(&mut self, id_type: Option<&IdType>, known: &[usize]) {
        for (at, Graph { ids, .. }) in self.graphs_mut().iter_mut().enumerate() {
            match (known.get(at).copied().unwrap_or(0), ids.len(), &mut ids.id_type) {
                (0, _, first) => *first = id_type.cloned(),
                (before, now, Some(first)) if now > before => first.widen(id_type),
                _ => {}
            }
        }
    }

    /// The IDs in each row.
    pub(super) fn ends(&self) -> u64 {
        if matches!(self, Target::Vertices(_) | Target::Sources(_)) { 1 } else { 2 }
    }

    pub(super) fn graphs_mut(&mut self) -> &mut [Graph] {
        match self {
            Target::Edges(graph) | Target::Vertices(graph) | Target::Sources(graph) => {
                std::slice::from_mut(graph)
            }
            Target::EdgesByParty(parties) => &mut parties.graphs,
        }
    }

    pub(super) fn graphs(&self) -> &[Graph] {
        match self {
            Target::Edges(graph) | Target::Vertices(graph) | Target::Sources(graph) => {
                std::slice::from_ref(graph)
            }
            Target::EdgesByParty(parties) => &parties.graphs,
        }
    }
}

pub(super) struct Sink<'a> {
    pub(super) target: Target<'a>,
    pub(super) shape: Shape,
    /// The job counts each edge both ways, so none is mirrored here.
    pub(super) undirected: bool,
    /// The rows are vertices that pass nothing on.
    pub(super) are_stops: bool,
}

impl Sink<'_> {
    /// The IDs among which threads can look up a block's keys ahead of `take`.
    pub(super) fn ids(&self) -> Option<&Ids> {
        match &self.target {
            Target::Edges(graph) | Target::Vertices(graph) | Target::Sources(graph) => {
                Some(&graph.ids).filter(|_| !self.shape.bipartite)
            }
            Target::EdgesByParty(_) => None,
        }
    }

    pub(super) fn take(&mut self, batch: &mut Batch) -> Result<(), Fault> {
        let Batch { text, rows, numbers, absent, .. } = batch;
        let is_sources = matches!(self.target, Target::Sources(_));
        let mirror = |ways: &[Ways], row: usize| match ways.get(row) {
            Some(Ways::Both) if self.undirected => Ways::Forward,
            Some(ways) => *ways,
            None if self.shape.symmetric && !self.undirected => Ways::Both,
            None => Ways::Forward,
        };
        match &mut self.target {
            Target::Edges(graph) if !self.shape.bipartite => {
                number_absent(&mut graph.ids, &rows.ends, text, numbers, absent)?;
                let plain = rows.ways.is_empty() && !self.shape.symmetric;
                let ways = |row| mirror(&rows.ways, row);
                add_edges(
                    graph,
                    numbers.as_chunks().0,
                    (&rows.weights, &rows.times),
                    (!plain).then_some(ways),
                )?;
            }
            Target::Vertices(graph) | Target::Sources(graph) => {
                number_absent(&mut graph.ids, &rows.ends, text, numbers, absent)?;
                graph.sources.resize(graph.ids.len(), false);
                for (row, number) in numbers.iter().enumerate() {
                    let weight = rows.weights.get(row).copied();
                    // Without a column of flags, the grades say which vertices are sources.
                    if rows.flags.get(row).copied().unwrap_or(is_sources || weight.is_some()) {
                        let (time, case) = (rows.times.get(row), rows.cases.get(row));
                        let (time, case) = (time.copied().flatten(), case.copied().flatten());
                        graph.mark_source(
                            *number,
                            Source { weight: weight.unwrap_or(1.0), time, case },
                        );
                    }
                }
                if self.are_stops {
                    graph.details.stops.extend(&*numbers);
                }
            }
            target => {
                for (row, ends) in rows.ends.as_chunks::<2>().0.iter().enumerate() {
                    let graph = match target {
                        Target::EdgesByParty(parties) => parties.graph(rows.parties[row], text)?,
                        Target::Edges(graph) | Target::Vertices(graph) | Target::Sources(graph) => {
                            graph
                        }
                    };
                    let mut end = |at: usize| match self.shape.bipartite {
                        true => on_side(&mut graph.ids, at, ends[at], text),
                        false => number(&mut graph.ids, ends[at], text),
                    };
                    let edge = [end(0)?, end(1)?];
                    let weight = rows.weights.get(row..=row).unwrap_or(&[]);
                    let time = rows.times.get(row..=row).unwrap_or(&[]);
                    add_edges(graph, &[edge], (weight, time), Some(|_| mirror(&rows.ways, row)))?;
                }
            }
        }
        Ok(())
    }

    /// Adds those of a matrix's declared vertices whose index is in `range`.
    pub(super) fn declare(&mut self, range: RangeInclusive<u64>) -> Result<(), Fault> {
        let (Some(declared), Target::Edges(graph)) = (self.shape.declared, &mut self.target) else {
            return Ok(());
        };
        for side in 0..=usize::from(self.shape.bipartite) {
            for key in (*range.start()..=declared.sizes[side].min(*range.end())).map(Key::decimal) {
                match self.shape.bipartite {
                    true => on_side(&mut graph.ids, side, key, &[])?,
                    false => number(&mut graph.ids, key, &[])?,
                };
            }
        }
        graph.sources.resize(graph.ids.len(), false);
        Ok(())
    }
}

impl Parties {
    fn graph(&mut self, name: Key, text: &[u8]) -> Result<&mut Graph, Fault> {
        let at = number(&mut self.names, name, text)? as usize;
        if at == MAX_PARTIES {
            let limit = grouped(MAX_PARTIES as u64);
            let message = format!("the column of --party names more than {limit} parties");
            return Err(Fault::new(
                message + ", which is the limit; check that it is the right one",
            ));
        } else if at == self.graphs.len() {
            self.graphs.push(Graph::new(self.names.spelling(at)));
        }
        Ok(&mut self.graphs[at])
    }
}

/// Without `ways`, each row is an edge as it stands.
fn add_edges(
    graph: &mut Graph,
    edges: &[[u32; 2]],
    (weights, times): (&[f64], &[Option<Time>]),
    ways: Option<impl Fn(usize) -> Ways>,
) -> Result<(), Fault> {
    graph.sources.resize(graph.ids.len(), false);
    let copies = 1 + usize::from(ways.is_some());
    let room = graph.edges.try_reserve(copies * edges.len());
    let room = room.and(graph.details.times.try_reserve(copies * times.len()));
    if room.and(graph.weights.try_reserve(copies * weights.len())).is_err() {
        let rows = grouped(graph.edges.len() as u64);
        return Err(Fault::new(format!(
            "there is no memory for more than {rows} rows; bring fewer, or use a larger machine"
        )));
    }
    let Some(ways) = ways else {
        graph.edges.extend_from_slice(edges);
        graph.weights.extend_from_slice(weights);
        graph.details.times.extend(times.iter().flatten());
        return Ok(());
    };
    for (row, &[from, to]) in edges.iter().enumerate() {
        let count = match ways(row) {
            Ways::Neither => 0,
            Ways::Both if from != to => 2,
            Ways::Both | Ways::Forward => 1,
        };
        for edge in [[from, to], [to, from]].into_iter().take(count) {
            graph.edges.push(edge);
            graph.weights.extend(weights.get(row));
            graph.details.times.extend(times.get(row).copied().flatten());
        }
    }
    Ok(())
}

fn number_absent(
    ids: &mut Ids,
    keys: &[Key],
    text: &[u8],
    numbers: &mut [u32],
    absent: &[u32],
) -> Result<(), Fault> {
    for at in absent.iter().map(|at| *at as usize) {
        numbers[at] = number(ids, keys[at], text)?;
    }
    Ok(())
}

#[inline]
fn number(ids: &mut Ids, key: Key, text: &[u8]) -> Result<u32, Fault> {
    match ids.find_key(key, text) {
        ABSENT => spell(key, text, |id| ids.push(id, key)).map_err(Fault::new),
        number => Ok(number),
    }
}

fn on_side(ids: &mut Ids, side: usize, key: Key, text: &[u8]) -> Result<u32, Fault> {
    spell(key, text, |id| ids.intern(&[SIDES[side], id].concat())).map_err(Fault::new)
}

#[inline]
fn spell<T>(key: Key, text: &[u8], with: impl FnOnce(&str) -> T) -> T {
    match key.unpack() {
        Ok(value) => with(itoa::Buffer::new().format(value)),
        Err(span) => with(&decode(&text[span])),
    }
}
