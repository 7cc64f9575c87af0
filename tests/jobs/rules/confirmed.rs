//! `edges = "confirmed"`, against the plain reference.

use std::collections::BTreeSet;

use oblige::{Engine, Repeats, Value};
use proptest::collection::vec;
use proptest::prelude::*;

use super::{Bank, run, with};
use crate::properties::{config, part};
use crate::{Part, assert_same_partition, job, joint, reference};

/// Banks that each have most of the same payments, some with other amounts.
fn banks(vertices: u32) -> impl Strategy<Value = Vec<Bank>> {
    let view =
        (any::<u64>(), prop_oneof![Just(1.0), 0.5..1.0], vec(0..vertices, 0..vertices as usize));
    (part(vertices), vec(view, 1..5)).prop_map(|(all, views)| {
        let bank = |(seed, share, own): (u64, f64, Vec<u32>)| {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut rows = all.rows.clone();
            rows.retain(|_| random.f64() < share);
            for row in rows.iter_mut().filter(|_| random.u8(..4) == 0) {
                row.2 = row.2 / 2.0 + 1.0;
            }
            Bank { part: Part { rows, vertices: own.clone(), sources: all.sources.clone() }, own }
        };
        views.into_iter().map(bank).collect()
    })
}

proptest! {
    #![proptest_config(config(48))]

    #[test]
    fn confirmed_edges_match_the_reference(
        banks in prop_oneof![1u32..30, 200u32..600].prop_flat_map(banks),
        [undirected, weighted, add] in any::<[bool; 3]>(),
    ) {
        let mut job = with(job("pagerank,bfs,sssp,wcc", Engine::Auto), &[("edges", "confirmed")]);
        (job.undirected, job.weighted) = (undirected, weighted);
        job.repeats = if add { Repeats::Add } else { Repeats::Merge };
        check(&job, &banks);
    }
}

fn check(job: &oblige::Job, banks: &[Bank]) {
    let parts: Vec<Part> = banks.iter().map(|bank| bank.part.clone()).collect();
    let claims: Vec<&[u32]> = banks.iter().map(|bank| &bank.own[..]).collect();
    let (outcome, union) = (run(job, banks), reference::Union::confirmed(job, &parts, &claims));
    for (algorithm, expected) in [
        ("pagerank", union.ranks(false, None)),
        ("bfs", union.distances(false)),
        ("sssp", union.distances(true)),
    ] {
        let values = joint(&outcome, algorithm);
        for (id, expected) in union.ids.iter().zip(expected) {
            let agrees = match values[id] {
                Value::Score(rank) => (rank - expected).abs() <= 1e-5 * expected,
                Value::Count(hops) => f64::from(hops) == expected,
                Value::Distance(distance) => distance == expected,
                other => other == Value::NotReached && expected.is_infinite(),
            };
            assert!(agrees, "{algorithm} of {id} is {:?}, not {expected}", values[id]);
        }
    }
    let labels = joint(&outcome, "wcc");
    assert_same_partition(union.ids.iter().map(|id| labels[id]).zip(union.components()));

    let place = |id: u32| union.ids.binary_search(&id).unwrap();
    for (part, results) in parts.iter().zip(outcome.parties()) {
        let ends = part.rows.iter().filter(|row| row.0 != row.1).map(|row| (row.0, row.1));
        let edges: BTreeSet<_> =
            ends.map(|(a, b)| if job.undirected { (a.min(b), a.max(b)) } else { (a, b) }).collect();
        let is_kept = |(from, to)| union.out[place(from)].iter().any(|edge| edge.0 == place(to));
        let fell = edges.iter().filter(|edge| !is_kept(**edge)).count();
        let expected = (fell > 0).then(|| match 100 * fell / edges.len() {
            0 => [0, 1],
            1..10 => [1, 10],
            10..50 => [10, 50],
            _ => [50, 100],
        });
        assert_eq!(results.unconfirmed_percent(), expected, "{fell} of {}", edges.len());
    }
}
