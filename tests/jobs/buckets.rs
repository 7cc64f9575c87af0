//! Lists that are long enough to be cut into buckets, and more threads than there are cores.

use std::ops::ControlFlow;

use oblige::{Error, Graph, Outcome, Value};
use oblige_jobfile::parse::builtin;
use oblige_oblivious::{Buckets, Machine, Simd};
use oblige_party::rehearsal::{LocalEnclave, run_on};
use oblige_party::upload::premapped;

use crate::{Part, assert_same_partition, check, graphs, job, joint};

const VERTICES: u32 = 60_000;

fn machine(threads: usize, simd: Simd) -> Machine {
    Machine { bucket_rows: 1 << 10, grain: 1 << 10, ..Machine::new(threads, simd) }
}

/// Three banks of unequal size. Each has the edges at its own vertices, and the first has a hub.
fn banks() -> [Part; 3] {
    let mut random = fastrand::Rng::with_seed(22);
    let mut edges =
        Vec::from_iter((0..2 * VERTICES).map(|_| (random.u32(..VERTICES), random.u32(..VERTICES))));
    edges.extend((0..VERTICES).step_by(3).map(|leaf| (leaf, 0)));
    [0..32_000, 32_000..59_990, 59_990..VERTICES].map(|own| {
        let held = edges.iter().filter(|(from, to)| own.contains(from) || own.contains(to));
        let part = Part::of(held.copied());
        Part { sources: vec![own.start + 1], vertices: own.collect(), ..part }
    })
}

#[test]
fn buckets_threads_and_back_ends_change_no_result() {
    const ALL: &str = "pagerank,bfs,sssp,wcc";
    let parts = banks();
    let rows = parts.each_ref().map(|part| [part.ids().len() / 16, 0]);
    assert!(Buckets::new(&rows, machine(2, Simd::best())).count > 2);
    assert_eq!(Buckets::new(&rows, Machine::new(2, Simd::best())).count, 1);
    let expected = check(ALL, &job(ALL, oblige::Engine::Route), &parts);

    let backs = Vec::from_iter(Simd::available()).into_iter().rev().cycle();
    for ((threads, edges), simd) in
        [(64, "all"), (32, "confirmed"), (3, "all"), (1, "confirmed")].into_iter().zip(backs)
    {
        let mut graphs: Vec<Graph> = graphs(&parts);
        for (graph, part) in graphs.iter_mut().zip(&parts).filter(|_| edges == "confirmed") {
            part.vertices.iter().for_each(|id| graph.add_own(&id.to_string()).unwrap());
        }
        let job = builtin(ALL, &[("edges", edges)]).unwrap();
        let found: Outcome =
            run_on(&job, graphs, machine(threads, simd), &|_| ControlFlow::Continue(())).unwrap();
        for algorithm in ["pagerank", "bfs", "sssp"] {
            assert!(
                joint(&found, algorithm) == joint(&expected, algorithm),
                "{algorithm} on {threads}"
            );
        }
        let (labels, mut numbers) = (joint(&expected, "wcc"), std::collections::HashMap::new());
        assert_same_partition(joint(&found, "wcc").into_iter().map(|(id, label)| {
            let (Value::Label(expected), next) = (labels[&id], numbers.len()) else { panic!() };
            (label, *numbers.entry(expected).or_insert(next))
        }));
    }
}

#[test]
fn only_the_party_whose_tokens_crowd_one_bucket_is_named() {
    let (job, count) = (builtin("bfs", &[("iterations", "1")]).unwrap(), VERTICES as usize);
    let numbers = Vec::from_iter(0..VERTICES);
    for crowding in [None, Some(0), Some(1)] {
        let mut enclave = LocalEnclave::new(&job, &["0", "1"], machine(2, Simd::best())).unwrap();
        for party in 0..2 {
            let spread = if crowding == Some(party) { 2 * count } else { count };
            for message in
                premapped::routed(&job, (&numbers, spread), &vec![0; count], vec![[0, 1]])
            {
                enclave.receive(party, &message).unwrap();
            }
        }
        let named = match enclave.advance(&|_| ControlFlow::Continue(())).map_err(Error::from) {
            Err(Error::BadUpload(party)) => party.parse().ok(),
            other => other.map(|()| None).unwrap(),
        };
        assert_eq!(named, crowding);
    }
}
