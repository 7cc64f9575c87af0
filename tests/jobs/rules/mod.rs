//! The rules on what a party may learn.

mod confirmed;
mod guards;
mod probes;
mod properties;
mod replies;

use oblige::{Graph, Job, Outcome};

use crate::Part;

/// A party's input, and the accounts that it claims.
#[derive(Clone, Debug, Default)]
struct Bank {
    part: Part,
    own: Vec<u32>,
}

impl Bank {
    fn new(edges: &[(u32, u32)], own: &[u32], sources: &[u32]) -> Self {
        let part = Part { sources: sources.into(), ..Part::of(edges.iter().copied()) };
        Self { part: Part { vertices: own.into(), ..part }, own: own.into() }
    }

    fn graph(&self, number: usize) -> Graph {
        let mut graph = Graph::new(number.to_string());
        self.part.vertices.iter().for_each(|id| graph.add_vertex(&id.to_string()).unwrap());
        self.part.sources.iter().for_each(|id| graph.add_source(&id.to_string()).unwrap());
        for (from, to, weight) in &self.part.rows {
            graph.add_weighted_edge(&from.to_string(), &to.to_string(), *weight).unwrap();
        }
        self.own.iter().for_each(|id| graph.add_own(&id.to_string()).unwrap());
        graph
    }
}

fn run(job: &Job, banks: &[Bank]) -> Outcome {
    let graphs = banks.iter().enumerate().map(|(number, bank)| bank.graph(number));
    oblige::run(job, graphs.collect()).unwrap()
}

fn with(mut job: Job, options: &[(&str, &str)]) -> Job {
    options.iter().for_each(|(key, value)| job.set(key, value).unwrap());
    job
}
