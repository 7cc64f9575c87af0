//! `triangles` and `lcc`. The reference tries every two neighbours of every vertex, and knows nothing
//! of ranks, pairs or sorts.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ops::ControlFlow;

use oblige::{Engine, Error, Graph, Job, Outcome, Repeats, Value, Withheld};
use oblige_jobfile::JobFacts;
use oblige_oblivious::{Machine, Simd};
use oblige_protocol::job::Limits;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::properties::{config, part};
use crate::{Part, job, joint, run};

const BOTH: &str = "triangles,lcc";

/// Each vertex's triangles and coefficient, or `None` for a hub.
pub type Expected = BTreeMap<u32, Option<(u32, f64)>>;

pub fn reference(parts: &[Part], undirected: bool, max_degree: Option<usize>) -> Expected {
    let rows = parts.iter().flat_map(|part| &part.rows).filter(|row| row.0 != row.1);
    let mut edges: HashSet<_> = rows.map(|row| (row.0, row.1)).collect();
    if undirected {
        edges.extend(edges.clone().into_iter().map(|(from, to)| (to, from)));
    }
    let ids = parts.iter().flat_map(Part::ids);
    let mut neighbours: BTreeMap<_, _> = ids.map(|id| (id, BTreeSet::new())).collect();
    for (a, b) in edges.iter().flat_map(|&(from, to)| [(from, to), (to, from)]) {
        neighbours.get_mut(&a).unwrap().insert(b);
    }
    let is_kept = |id: &u32| max_degree.is_none_or(|most| neighbours[id].len() <= most);
    let values = |id: &u32| {
        let around: Vec<u32> = neighbours[id].iter().copied().filter(is_kept).collect();
        let (mut triangles, mut among) = (0, 0);
        for (at, &a) in around.iter().enumerate() {
            for &b in &around[..at] {
                let ways = u32::from(edges.contains(&(a, b))) + u32::from(edges.contains(&(b, a)));
                (triangles, among) = (triangles + ways.min(1), among + ways);
            }
        }
        let possible = around.len() * around.len().saturating_sub(1);
        (triangles, if possible == 0 { 0.0 } else { f64::from(among) / possible as f64 })
    };
    neighbours.keys().map(|id| (*id, is_kept(id).then(|| values(id)))).collect()
}

pub fn assert_matches(outcome: &Outcome, expected: &Expected) {
    let found = ["triangles", "lcc"].map(|algorithm| joint(outcome, algorithm));
    assert_eq!(found[0].len(), expected.len());
    for (id, expected) in expected {
        let values = |(count, share)| [Value::Count(count), Value::Score(share)];
        let expected = expected.map_or([Value::NotReached; 2], values);
        assert_eq!([found[0][id], found[1][id]], expected, "vertex {id}");
    }
}

fn with(algorithms: &str, options: &[(&str, &str)]) -> Job {
    super::with(job(algorithms, Engine::Auto), options)
}

fn graphs(parts: &[Part], own: &[Vec<u32>]) -> Vec<Graph> {
    let graph = |(number, part): (usize, &Part)| {
        let mut graph = Graph::new(number.to_string());
        part.ids().iter().for_each(|id| graph.add_vertex(&id.to_string()).unwrap());
        for (from, to, _) in &part.rows {
            graph.add_edge(&from.to_string(), &to.to_string()).unwrap();
        }
        let own = own.get(number).into_iter().flatten();
        own.for_each(|id| graph.add_own(&id.to_string()).unwrap());
        graph
    };
    parts.iter().enumerate().map(graph).collect()
}

/// Each two of `count` vertices have one edge, and three parties share them.
fn clique(count: u32) -> [Part; 3] {
    let edges = || (0..count).flat_map(|to| (0..to).map(move |from| (from, to)));
    [0, 1, 2].map(|party| Part::of(edges().filter(|(from, to)| (from + to) % 3 == party)))
}

/// Sparse parties with a few popular vertices, or dense ones that overlap much.
fn parties() -> impl Strategy<Value = Vec<Part>> {
    let dense = |vertices| vec((0..vertices, 0..vertices), 0..600).prop_map(Part::of);
    prop_oneof![
        prop_oneof![1u32..40, 200u32..900].prop_flat_map(|vertices| vec(part(vertices), 1..5)),
        (2u32..70).prop_flat_map(move |vertices| vec(dense(vertices), 1..4)),
    ]
}

proptest! {
    #![proptest_config(config(64))]

    #[test]
    fn both_match_the_reference(
        parts in parties(),
        [undirected, add] in any::<[bool; 2]>(),
        max_degree in prop::option::of(0usize..40),
        // Keys have 32 bits at these numbers of places, or just too many for one word.
        places in prop_oneof![5 => Just(0), 1 => Just(30_000), 1 => Just(60_000), 1 => Just(70_000)],
        is_padded in any::<bool>(),
    ) {
        let mut job = job(BOTH, Engine::Auto);
        (job.undirected, job.repeats) = (undirected, if add { Repeats::Add } else { Repeats::Merge });
        max_degree.into_iter().for_each(|most| job.set("max-degree", most).unwrap());
        if places > 0 {
            job.set("pad-vertices", places / parts.len()).unwrap();
        }
        if is_padded {
            job.set("pad-edges", 2500).unwrap();
            job.set("pad-pairs", 50_001).unwrap();
        }
        assert_matches(&run(&job, &parts), &reference(&parts, undirected, max_degree));
    }

    #[test]
    fn the_slots_of_a_trace_are_payments_and_still_make_one_edge(ledgers in super::ledgers()) {
        let job = with("trace,triangles,lcc", &[("time-unit", "step")]);
        let parts = Vec::from_iter(ledgers.iter().map(|ledger| ledger.part(|_| true)));
        assert_matches(&super::run(&job, &ledgers), &reference(&parts, false, None));
    }

    #[test]
    fn only_confirmed_edges_close_a_triangle(
        mut parts in vec(vec((0u32..14, 0u32..14), 0..200).prop_map(Part::of), 1..4),
        own in vec(vec(0u32..14, 0..5), 3),
    ) {
        parts.iter_mut().zip(&own).for_each(|(part, own)| part.vertices.clone_from(own));
        let job = with(BOTH, &[("edges", "confirmed")]);
        let outcome = oblige::run(&job, graphs(&parts, &own)).unwrap();
        let is_confirmed = |row: &(u32, u32, f64)| {
            let claims = |own: &[u32]| own.contains(&row.0) || own.contains(&row.1);
            parts.iter().zip(&own).all(|(part, own)| !claims(own) || part.rows.contains(row))
        };
        let confirmed = parts.iter().map(|part| Part {
            rows: part.rows.iter().copied().filter(is_confirmed).collect(),
            vertices: part.ids(),
            sources: Vec::new(),
        });
        assert_matches(&outcome, &reference(&Vec::from_iter(confirmed), false, None));
    }

    #[test]
    fn every_release_rule_holds_and_hubs_are_no_hits(
        mut parts in parties(),
        max_degree in 2usize..30,
        rule in prop::sample::select(vec!["values", "bands:0,0.3,2", "top:7"]),
        most_hits in prop::option::of(0usize..60),
        is_for_owners in any::<bool>(),
    ) {
        parts.iter_mut().for_each(|part| part.sources.clear());
        let is_of = |party: usize, id: &u32| *id as usize % parts.len() == party;
        let own = |(party, part): (usize, &Part)| Vec::from_iter(part.ids().into_iter().filter(|id| is_of(party, id)));
        let own: Vec<_> = parts.iter().enumerate().map(own).collect();
        let mut job = with(BOTH, &[("release", rule), ("max-degree", &max_degree.to_string())]);
        job.set("results", if is_for_owners { "own" } else { "all" }).unwrap();
        most_hits.into_iter().for_each(|most| job.set("most-hits", most).unwrap());
        let outcome = oblige::run(&job, graphs(&parts, &own)).unwrap();
        let expected = reference(&parts, false, Some(max_degree));
        for (party, results) in outcome.parties().iter().enumerate() {
            for algorithm in ["triangles", "lcc"] {
                let mut rows = Vec::new();
                for (id, value) in results.vertices().zip(results.values(algorithm).unwrap()) {
                    let id: u32 = id.parse().unwrap();
                    if is_for_owners && !is_of(party, &id) {
                        assert_eq!(value, Value::Withheld(Withheld::NotOwn));
                        continue;
                    }
                    let number = |(count, share): (u32, f64)| if algorithm == "lcc" { share } else { count.into() };
                    rows.push((expected[&id].map(number), value));
                }
                check_rule(rule, most_hits, &rows);
            }
        }
    }
}

/// `rows` has what the reference gives, and what the party got.
fn check_rule(rule: &str, most_hits: Option<usize>, rows: &[(Option<f64>, Value)]) {
    let mut ranked: Vec<f64> = rows.iter().filter_map(|row| row.0).collect();
    ranked.sort_by(|a, b| b.total_cmp(a));
    ranked.truncate(if rule == "top:7" { 7 } else { usize::MAX });
    if most_hits.is_some_and(|most| ranked.len() > most) {
        return assert!(rows.iter().all(|row| row.1 == Value::Withheld(Withheld::TooManyHits)));
    }
    let mut places = BTreeSet::new();
    for &(expected, value) in rows {
        let agrees = match (rule, value) {
            ("values", Value::Count(count)) => expected == Some(count.into()),
            ("values", Value::Score(share)) => expected == Some(share),
            ("values", _) => value == Value::NotReached && expected.is_none(),
            ("top:7", Value::Place(place)) => {
                places.insert(place) && expected == Some(ranked[place as usize - 1])
            }
            ("top:7", _) => value == Value::NoHit,
            _ => {
                let met = [0.0, 0.3, 2.0].into_iter().filter(|least| expected >= Some(*least));
                value == Value::Band(met.count() as u32)
            }
        };
        assert!(agrees, "under {rule}, {expected:?} became {value:?}");
    }
    assert!(rule != "top:7" || places.len() == ranked.len());
}

#[test]
fn a_triangle_that_no_party_sees_counts_once() {
    let parts = [
        Part::of([(1, 2), (1, 2), (1, 1)]),
        Part::of([(2, 3), (2, 1), (3, 4)]),
        Part::of([(3, 1), (2, 3)]),
        Part::default(),
    ];
    let expected = [(1, (1, 0.5)), (2, (1, 0.5)), (3, (1, 2.0 / 6.0)), (4, (0, 0.0))];
    let expected = expected.map(|(id, values)| (id, Some(values))).into();
    assert_matches(&run(&with(BOTH, &[]), &parts), &expected);
}

#[test]
fn keys_of_each_width_keep_the_ranks_apart() {
    // The key of `join` just fills a word for `lcc`, just fills it for `triangles`, and takes two.
    for count in [30_000, 62_000, 70_000] {
        let band = (0..count).flat_map(|v| [(v, (v + 1) % count), ((v + 2) % count, v)]);
        let parts = [Part::of(band.chain((0..count).step_by(7).map(|v| (v + 1, v))))];
        assert_matches(&run(&with(BOTH, &[]), &parts), &reference(&parts, false, None));
    }
}

#[test]
fn in_a_clique_every_pair_is_a_triangle() {
    let expected = (0..150).map(|id| (id, Some((149 * 148 / 2, 0.5)))).collect();
    assert_matches(&run(&with(BOTH, &[]), &clique(150)), &expected);
}

#[test]
fn a_hub_owns_no_pairs() {
    let wheel = [Part::of((1..=5000).flat_map(|v| [(0, v), (v, v % 5000 + 1)]))];
    let outcome = run(&with("triangles", &[("max-pairs", "10000")]), &wheel);
    assert_eq!(joint(&outcome, "triangles")[&0], Value::Count(5000));
}

#[test]
fn one_pair_too_many_is_refused_with_advice_that_works() {
    // A clique of 21 has 21·20·19/6 pairs, however ties are broken.
    let attempt =
        |options: &[(&str, &str)]| oblige::run(&with(BOTH, options), graphs(&clique(21), &[]));
    for option in ["max-pairs", "pad-pairs"] {
        assert_matches(
            &attempt(&[(option, "1330")]).unwrap(),
            &reference(&clique(21), false, None),
        );
        let Err(error @ Error::TooLarge(_)) = attempt(&[(option, "1329")]) else {
            panic!("{option}")
        };
        let text = error.to_string();
        assert!(
            text.contains("triangles has over 1329 pairs")
                && text.contains(&format!("raise --{option}"))
        );
        let advised = text.split("--max-degree (").nth(1).unwrap().split(' ').next().unwrap();
        attempt(&[(option, "1329"), ("max-degree", advised)]).unwrap();
    }
    let path = [Part::of([(1, 2)])];
    assert_matches(&run(&with(BOTH, &[("pad-pairs", "0")]), &path), &reference(&path, false, None));
}

#[test]
fn another_engine_is_refused() {
    for (algorithm, engine) in [("triangles", Engine::Grid), ("lcc", Engine::Stream)] {
        let error = oblige::run(&job(algorithm, engine), graphs(&clique(3), &[])).unwrap_err();
        let said = format!("--engine: {algorithm} needs route, not {engine}; use route or auto");
        assert_eq!(error.to_string(), said);
    }
}

/// Runs what only the inner crates can vary.
fn run_on(machine: Machine, limits: Limits, parts: &[Part]) -> Result<Outcome, Error> {
    let job = oblige_jobfile::parse::builtin(BOTH, &[]).unwrap();
    let job = job.changed(|spelled| spelled.limits = limits).unwrap();
    oblige_party::rehearsal::run_on(&job, graphs(parts, &[]), machine, &|_| {
        ControlFlow::Continue(())
    })
}

#[test]
fn every_back_end_thread_count_and_size_of_tile_gives_the_same() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut edge = |_| (random.u32(..150) * random.u32(..150) / 150, random.u32(..150));
    let parts = [900, 2000].map(|edges| Part::of((0..edges).map(&mut edge)));
    let expected = reference(&parts, false, None);
    for (threads, chunk, always_wide) in
        [(1, None, true), (3, Some(64), false), (7, Some(256), true)]
    {
        for simd in Simd::available() {
            let machine =
                Machine { grain: 16, cached_rows: 8, always_wide, ..Machine::new(threads, simd) };
            let outcome = run_on(machine, Limits { chunk, ..Limits::DEFAULT }, &parts);
            assert_matches(&outcome.unwrap(), &expected);
        }
    }
}

#[test]
fn pairs_that_do_not_fit_the_free_memory_are_refused() {
    // For 32768 pairs, the three planes and the record of the sort alone take over 600 KiB.
    for (bytes, said) in [(600 << 10, "has over 16384 pairs"), (0, "has over 1024 pairs")] {
        let limits = Limits { memory: Some(bytes), ..Limits::DEFAULT };
        let error = run_on(Machine::tiny(), limits, &clique(60)).unwrap_err().to_string();
        assert!(error.contains(said) && error.contains("use a larger machine"), "{error}");
    }
}
