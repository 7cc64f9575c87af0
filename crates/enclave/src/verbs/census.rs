//! The counts of vertices by which a job's guards judge it.

use oblige_oblivious::prelude::*;

use super::edges::Edges;
use super::{Any, Direction, Union, Vertices, WholeSum, computed};
use crate::job::Job;

/// Each count is a secret, and the same in every lane.
pub(crate) struct Census {
    pub sources: Whole,
    /// Zero unless the job asks for some, since it takes a scan.
    pub sources_with_edges: Whole,
}

impl Census {
    pub(crate) fn take(
        job: &Job,
        edges: &mut dyn Edges,
        vertices: &Vertices,
        machine: Machine,
    ) -> Self {
        let mut graph = Union::new(edges, vertices, machine);
        let sources_with_edges = if job.steps.iter().any(|step| step.least_sources > Some(0)) {
            let direction = if job.undirected { Direction::Forwards } else { Direction::Both };
            let has_edge = graph.lasting("has-edge", |graph| {
                let received = graph.scan(direction, Any, &vertices.exists);
                graph.map(received, |has_edge| has_edge)
            });
            let counted =
                inlined!(computed((has_edge, &vertices.sources), |(has_edge, is_source)| {
                    (has_edge & is_source).select(1, 0)
                }));
            graph.total(WholeSum, counted)
        } else {
            0.into()
        };
        Self {
            sources: graph.total(WholeSum, computed(&vertices.sources, |is| is.select(1, 0))),
            sources_with_edges,
        }
    }
}
