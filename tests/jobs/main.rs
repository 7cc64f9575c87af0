//! Whole jobs through the library, against a plain reference.

#![cfg(feature = "party")]

mod buckets;
mod investigation;
mod keywords;
mod money;
mod numbers;
mod properties;
mod real_graphs;
mod reference;
mod route;
mod rules;
mod shapes;
mod source;
mod steps;
mod verbs;

use std::collections::HashMap;

use oblige::{Engine, Graph, Iterations, Job, Om, Outcome, Value};

const ENGINES: [Engine; 3] = [Engine::Grid, Engine::Stream, Engine::Route];
const SMALLEST_OM: Om = Om::Bytes(4096);

/// One party's input, with numbers for IDs.
#[derive(Clone, Debug, Default)]
struct Part {
    vertices: Vec<u32>,
    sources: Vec<u32>,
    rows: Vec<(u32, u32, f64)>,
}

impl Part {
    fn of(edges: impl IntoIterator<Item = (u32, u32)>) -> Self {
        Self { rows: edges.into_iter().map(|(a, b)| (a, b, 1.0)).collect(), ..Self::default() }
    }

    /// In order of first appearance.
    fn ids(&self) -> Vec<u32> {
        let ends = self.rows.iter().flat_map(|row| [row.0, row.1]);
        let mut seen = std::collections::HashSet::new();
        let all = self.vertices.iter().chain(&self.sources).copied().chain(ends);
        all.filter(|id| seen.insert(*id)).collect()
    }
}

fn job(algorithms: &str, engine: Engine) -> Job {
    let mut job = Job::new(algorithms).unwrap();
    (job.engine, job.om) = (engine, Om::Bytes(1 << 20));
    job
}

fn graphs(parts: &[Part]) -> Vec<Graph> {
    let graph = |(number, part): (usize, &Part)| {
        let mut graph = Graph::new(number.to_string());
        part.vertices.iter().for_each(|id| graph.add_vertex(&id.to_string()).unwrap());
        part.sources.iter().for_each(|id| graph.add_source(&id.to_string()).unwrap());
        for (from, to, weight) in &part.rows {
            graph.add_weighted_edge(&from.to_string(), &to.to_string(), *weight).unwrap();
        }
        graph
    };
    parts.iter().enumerate().map(graph).collect()
}

fn run(job: &Job, parts: &[Part]) -> Outcome {
    let outcome = oblige::run(job, graphs(parts)).unwrap();
    for (results, part) in outcome.parties().iter().zip(parts) {
        let ids = results.vertices().map(|id| id.parse::<u32>().unwrap());
        assert!(ids.eq(part.ids()), "a party gets its own vertices, in its own order");
    }
    outcome
}

/// An algorithm's value for every vertex. Parties that share a vertex must have the same.
fn joint(outcome: &Outcome, algorithm: &str) -> HashMap<u32, Value> {
    let mut values = HashMap::new();
    for results in outcome.parties() {
        for (id, value) in results.vertices().zip(results.values(algorithm).unwrap()) {
            assert_eq!(*values.entry(id.parse().unwrap()).or_insert(value), value);
        }
    }
    values
}

/// Runs the job's `algorithms`, and compares every value with the reference's.
fn check(algorithms: &str, job: &Job, parts: &[Part]) -> Outcome {
    let outcome = run(job, parts);
    let union = reference::Union::new(job, parts);
    let fixed = match job.iterations {
        Iterations::Fixed(count) => Some(count),
        _ => None,
    };
    for algorithm in algorithms.split(',') {
        let values = joint(&outcome, algorithm);
        assert_eq!(values.len(), union.ids.len());
        assert!(fixed.is_some() || outcome.parties()[0].converged(algorithm).unwrap());
        let values = union.ids.iter().map(|id| values[id]);
        let expected = match algorithm {
            "pagerank" | "ppr" => union.ranks(algorithm == "ppr", fixed),
            "bfs" | "sssp" => union.distances(algorithm == "sssp"),
            _ => {
                assert_same_partition(values.zip(union.components()));
                continue;
            }
        };
        for ((value, expected), id) in values.zip(expected).zip(&union.ids) {
            let agrees = match value {
                Value::Score(rank) => (rank - expected).abs() <= 1e-5 * expected + 1e-13,
                Value::Count(hops) => f64::from(hops) == expected,
                Value::Distance(distance) => distance == expected,
                other => other == Value::NotReached && expected.is_infinite(),
            };
            assert!(agrees, "{algorithm} of {id} is {value:?}, not {expected}, in {job:?}");
        }
    }
    outcome
}

fn assert_same_partition(pairs: impl Iterator<Item = (Value, usize)>) {
    let (mut by_label, mut by_component) = (HashMap::new(), HashMap::new());
    for (value, component) in pairs {
        let Value::Label(label) = value else { panic!("{value:?} is no label") };
        assert_eq!(*by_label.entry(label).or_insert(component), component);
        assert_eq!(*by_component.entry(component).or_insert(label), label);
    }
}
