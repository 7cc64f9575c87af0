//! `edges = "confirmed"`, against the plain reference.

use std::collections::BTreeSet;

use oblige::{Engine, Iterations, Repeats, Value, Withheld};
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
        let mut job = confirmed("pagerank,bfs,sssp,wcc");
        (job.undirected, job.weighted) = (undirected, weighted);
        job.repeats = if add { Repeats::Add } else { Repeats::Merge };
        check(&job, &banks);
    }
}

fn confirmed(algorithms: &str) -> oblige::Job {
    with(job(algorithms, Engine::Auto), &[("edges", "confirmed")])
}

#[test]
fn the_share_that_fell_away_is_exact_at_each_bound() {
    for (fell, expected) in [
        (0, None),
        (1, Some([0, 1])),
        (2, Some([1, 10])),
        (19, Some([1, 10])),
        (20, Some([10, 50])),
        (99, Some([10, 50])),
        (100, Some([50, 100])),
        (200, Some([50, 100])),
    ] {
        let edges = Vec::from_iter((1..=200).map(|leaf| (0, leaf)));
        let payees = Vec::from_iter(1..=200);
        let banks = [Bank::new(&edges, &[0], &[]), Bank::new(&edges[fell..], &payees, &[])];
        let outcome = run(&confirmed("wcc"), &banks);
        let told = Vec::from_iter(outcome.parties().iter().map(|bank| bank.unconfirmed_percent()));
        assert_eq!(told, [expected, None], "{fell}");
    }
}

#[test]
fn a_source_whose_edges_fell_away_has_none() {
    let job = with(confirmed("bfs"), &[("least-sources", "2")]);
    let payer = Bank::new(&[(1, 3), (2, 3)], &[1, 2], &[1, 2]);
    for (edges, expected) in
        [(&[(1, 3), (2, 3)][..], None), (&[(1, 3)], Some(Withheld::TooFewSources))]
    {
        let outcome = run(&job, &[payer.clone(), Bank::new(edges, &[3], &[])]);
        assert_eq!(outcome.parties()[0].withheld("bfs"), expected);
    }
}

#[test]
fn a_hub_whose_slots_fill_several_tiles_confirms_them_all() {
    let leaves = 300_000;
    let edges = Vec::from_iter((1..=leaves).map(|leaf| (0, leaf)));
    let seen = Vec::from_iter(edges.iter().copied().filter(|(_, leaf)| leaf % 7 != 0));
    let claimed = Vec::from_iter((1..=leaves).filter(|leaf| leaf % 2 == 0));
    let mut job = confirmed("bfs");
    job.iterations = Iterations::Fixed(1);
    let outcome = run(&job, &[Bank::new(&edges, &[0], &[0]), Bank::new(&seen, &claimed, &[])]);
    let hops = joint(&outcome, "bfs");
    for leaf in 1..=leaves {
        let expected = if leaf % 14 == 0 { Value::NotReached } else { Value::Count(1) };
        assert_eq!(hops[&leaf], expected, "{leaf}");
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
