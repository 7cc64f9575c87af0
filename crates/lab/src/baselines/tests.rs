//! Every method gives the results of a whole job, which has tests of its own against a reference.

use std::collections::HashMap;
use std::hash::Hash;

use oblige_enclave::verbs::edges::Edges;
use oblige_enclave::verbs::{Vertices, run_step};
use oblige_jobfile::JobFacts;
use oblige_jobfile::parse::builtin;
use oblige_oblivious::{Machine, Secret, Simd};
use oblige_party::graph::Graph;
use oblige_party::rehearsal::Outcome;
use oblige_party::results::Value;
use oblige_protocol::job::{EngineName, Job, Kind, Om};

use super::{Oram, Plain, SortScan};
use crate::bench::engine;
use crate::union::Union;

/// Three parties that share edges, with loops, sinks, a hub and many components. The first has all
/// vertices, in order.
fn graphs(vertices: u32, rows: u32) -> Vec<Graph> {
    let mut graphs = ["a", "b", "c"].map(Graph::new);
    (0..vertices).for_each(|vertex| graphs[0].add_vertex(&vertex.to_string()).unwrap());
    let mut random = fastrand::Rng::with_seed(rows.into());
    for row in 0..rows {
        let [from, to] = [(); 2].map(|()| random.u32(..vertices).to_string());
        let (from, to) = match row % 10 {
            0 => ("1", &to[..]),
            1 => (&from[..], &from[..]),
            _ => (&from[..], &to[..]),
        };
        (0..2).for_each(|_| graphs[random.usize(..3)].add_edge(from, to).unwrap());
    }
    graphs[1].add_source("1").unwrap();
    graphs[2].add_source("0").unwrap();
    graphs.into()
}

/// The union of the graphs, and the first party's results of a whole job on them.
fn case(job: &Job, vertices: u32, rows: u32) -> (Union, Outcome) {
    let graphs = graphs(vertices, rows);
    let expected = oblige_party::rehearsal::run_job(job, graphs.clone()).unwrap();
    (Union::of_graphs(graphs, job.undirected).unwrap(), expected)
}

enum Values {
    Counts(Vec<u32>),
    Labels(Vec<oblige_party::results::Label>),
    Reals(Vec<f64>),
}

/// The first party's results of a step, as the enclave had them.
fn values(outcome: &Outcome, step: &str) -> Values {
    let (mut counts, mut labels, mut reals) = (Vec::new(), Vec::new(), Vec::new());
    for value in outcome.parties()[0].values(step).unwrap() {
        match value {
            Value::Count(count) => counts.push(count),
            Value::Label(label) => labels.push(label),
            Value::Score(real) | Value::Distance(real) => reals.push(real),
            _ if step == "bfs" => counts.push(u32::MAX),
            _ => reals.push(f64::INFINITY),
        }
    }
    match step {
        "bfs" => Values::Counts(counts),
        "wcc" => Values::Labels(labels),
        _ => Values::Reals(reals),
    }
}

/// For each label, where it first occurs.
fn partition<T: Hash + Eq>(labels: &[T]) -> Vec<usize> {
    let mut firsts = HashMap::new();
    labels.iter().enumerate().map(|(at, label)| *firsts.entry(label).or_insert(at)).collect()
}

fn assert_same(job: &Job, case: &(Union, Outcome), edges: &mut dyn Edges, machine: Machine) {
    // A word of zero is a source that was given no weight.
    let no_values = std::array::from_fn(|_| Some(oblige_oblivious::Column::new(case.0.vertices())));
    let vertices = case.0.attributes(edges, machine).with_source_values(no_values);
    assert_same_at(job, case, (edges, vertices), &Vec::from_iter(0..case.0.vertices()), machine);
}

/// `places` has the place of each mapped ID.
fn assert_same_at(
    job: &Job,
    (union, expected): &(Union, Outcome),
    (edges, vertices): (&mut dyn Edges, Vertices),
    places: &[usize],
    machine: Machine,
) {
    for step in &job.steps {
        let (algorithm, progress) = (step.algorithm, |_| std::ops::ControlFlow::Continue(()));
        let planes =
            run_step((job, step), edges, &vertices, machine, &progress).unwrap().columns.remove(0);
        let words = |plane: usize| -> Vec<u32> {
            union
                .mapped
                .iter()
                .map(|id| Secret::reveal(planes[plane][places[*id as usize]]))
                .collect()
        };
        let is_equal = match &values(expected, step.name()) {
            Values::Counts(counts) => words(0) == *counts,
            Values::Labels(labels) => partition(&words(0)) == partition(labels),
            Values::Reals(reals) => {
                let halves = words(0).into_iter().zip(words(1));
                halves.map(|(low, high)| bytemuck::cast::<_, f64>([low, high])).eq(reals.clone())
            }
        };
        assert!(is_equal, "{algorithm:?} differs with {} vertices", union.vertices());
        assert!(
            step.declared.columns[0].kind != Kind::Label
                || expected.parties()[0].converged(step.name()).unwrap()
        );
    }
}

fn converging(algorithms: &str, (key, value): (&str, &str)) -> Job {
    builtin(algorithms, &[("iterations", "auto"), ("max-iterations", "30"), (key, value)]).unwrap()
}

fn all_programs(undirected: &str) -> Job {
    converging("pagerank,bfs,wcc,ppr,sssp", ("undirected", undirected))
}

#[test]
fn sort_scan_equals_a_job_with_any_om_and_back_end() {
    let job = all_programs("false");
    for (vertices, rows) in [(2, 5), (16, 16), (333, 500), (700, 9000)] {
        let case = case(&job, vertices, rows);
        let machines = Simd::available().map(|simd| Machine { simd, ..Machine::tiny() });
        let oms = [Om::Bytes(1 << 20), Om::None, Om::Bytes(4 << 10), Om::Bytes(64)];
        for (machine, om) in machines.collect::<Vec<_>>().into_iter().cycle().zip(oms) {
            assert_same(&job, &case, &mut SortScan::new(&case.0, om, machine), machine);
        }
    }
}

#[test]
fn oram_equals_a_job_over_several_groups() {
    let job = all_programs("true");
    let case = case(&job, Oram::GROUP as u32 + 500, 9000);
    assert_same(&job, &case, &mut Oram::new(&case.0).unwrap(), Machine::tiny());
}

#[test]
fn the_engines_equal_a_job_without_its_mapping() {
    let mut job = converging("pagerank,bfs,wcc", ("om", "4KiB"));
    let (mut case, machine) = (case(&job, 1000, 5000), Machine::tiny());
    assert_same(&job, &case, &mut &case.0, machine);
    for engine in [EngineName::Grid, EngineName::Stream] {
        job = job.changed(|spelled| spelled.set("engine", engine)).unwrap();
        let (mut edges, _) = engine::prepare(&job, &case.0, machine, &|_| Ok(())).unwrap();
        assert_same(&job, &case, &mut *edges, machine);
        case.0 = case.0.dealt_among(7);
    }
    job = job.changed(|spelled| spelled.set("engine", "route")).unwrap();
    let mut routed = engine::prepare_route(&job, &case.0, machine, &|_| Ok(())).unwrap();
    let exists = |place: &usize| routed.exists[place / 16].reveal() >> (place % 16) & 1 == 1;
    let places = Vec::from_iter((0..routed.exists.len() * 16).filter(exists));
    assert_same_at(&job, &case, (&mut *routed.edges, routed.vertices), &places, machine);
}

#[test]
fn plain_equals_a_job_at_convergence() {
    let job = builtin("pagerank,bfs,wcc", &[]).unwrap();
    for (vertices, rows) in [(2, 5), (5000, 4000), (5000, 40_000)] {
        let (union, expected) = case(&job, vertices, rows);
        let plain = Plain::new(&union);
        for step in &job.steps {
            assert!(expected.parties()[0].converged(step.name()).unwrap());
            match &values(&expected, step.name()) {
                Values::Counts(hops) => assert_eq!(plain.hops(&union.sources), *hops),
                Values::Labels(all) => assert_eq!(partition(&plain.components()), partition(all)),
                Values::Reals(ranks) => {
                    let ours =
                        plain.ranks(expected.parties()[0].iterations(step.name()).unwrap(), 0.85);
                    let is_near = |(a, b): (&f32, &f64)| (f64::from(*a) / b - 1.0).abs() < 1e-5;
                    assert!(ours.len() == ranks.len() && ours.iter().zip(ranks).all(is_near));
                }
            }
        }
    }
}
