//! Scores depend on the graph alone, keep the digits that were given, and are 0 only if not reached.

use oblige::algorithms::{Algorithm, Declaration, Direction, Options, Output, RealSum, Union};
use oblige::programs::Programs;
use oblige::{Engine, Graph, Job, Outcome, Repeats, Source, Value};

use crate::{ENGINES, Part, SMALLEST_OM, job, joint, run};

/// Sums of both signs, by every verb that adds.
struct Signed;

impl Algorithm for Signed {
    const NAME: &str = "signed";

    fn declare(_: &Options) -> Declaration {
        let declaration = Declaration::new().weighs_sums(true).gives_score("signed", "");
        declaration.gives_score("grouped", "").gives_score("all", "")
    }

    fn run(graph: &mut Union, _: &Options) -> Vec<Output> {
        let ways = [Direction::Forwards, Direction::Backwards].map(|way| graph.out_weights(way));
        let net = graph.map((&ways[0], &ways[1]), |(paid, received)| received - paid);
        let near = graph.scan(Direction::Both, RealSum, &net);
        let signs = graph.map(&net, |net| net.less(0.0).select(0, 1));
        let (grouped, all) = (graph.total_by(RealSum, &signs, &near), graph.total(RealSum, &near));
        vec![graph.map(near, |sum| sum).into(), grouped.into(), graph.map(all, |all| all).into()]
    }
}

#[test]
fn no_score_depends_on_the_engine_the_order_of_ids_or_unrelated_ones() {
    let mut random = fastrand::Rng::with_seed(20);
    let mut part = |source| {
        let rows = (0..3000).map(|_| {
            let [from, to] = [(); 2].map(|()| [random.u32(..8), random.u32(..300)]);
            (from[random.usize(..2)], to[random.usize(..2)], 10f64.powf(random.f64() * 9.0 - 3.0))
        });
        Part { rows: rows.collect(), sources: vec![source], ..Part::default() }
    };
    let parts = Vec::from_iter((0..5).map(&mut part));
    let programs = Programs::builtin().with_algorithm::<Signed>();
    for weighted in [false, true] {
        let scores = |engine, unrelated: u32| {
            // Each job has a key of its own, and so another order of IDs.
            let mut job =
                Job::with_programs("pagerank,ppr,risk,degrees,signed", &programs).unwrap();
            (job.engine, job.om, job.weighted) = (engine, SMALLEST_OM, weighted);
            job.repeats = if weighted { Repeats::Add } else { Repeats::Merge };
            job.set("iterations", 6).unwrap();
            let stranger = Part { vertices: (1000..1000 + unrelated).collect(), ..Part::default() };
            let outcome = run(&job, &[&parts[..], &[stranger]].concat());
            let first = &outcome.parties()[0];
            let column = |heading| Vec::from_iter(first.values(heading).unwrap());
            Vec::from_iter(first.headings().map(|heading| (heading.to_owned(), column(heading))))
        };
        let expected = scores(Engine::Route, 0);
        let others = ENGINES.map(|engine| (engine, 700));
        for (engine, unrelated) in others.into_iter().chain([(Engine::Route, 140_000)]) {
            for (ours, expected) in scores(engine, unrelated).iter().zip(&expected) {
                assert!(ours == expected, "{} differs on {engine}, beside {unrelated}", ours.0);
            }
        }
    }
}

fn graded(job: &Job, grades: &[(&str, f64)], payments: &[(&str, &str, f64)]) -> Outcome {
    let mut graph = Graph::new("only");
    for (id, grade) in grades {
        let mut source = Source::default();
        source.weight = *grade;
        graph.add_source_with(id, source).unwrap();
    }
    for (payer, payee, amount) in payments {
        graph.add_weighted_edge(payer, payee, *amount).unwrap();
    }
    oblige::run(job, vec![graph]).unwrap()
}

fn score(outcome: &Outcome, heading: &str, id: &str) -> f64 {
    match outcome.parties()[0].value(heading, id) {
        Some(Value::Score(score)) => score,
        other => panic!("{heading} of {id} is {other:?}"),
    }
}

#[test]
fn a_grade_comes_back_as_it_was_given() {
    let mut job = job("risk", Engine::Route);
    job.set("blend", 0).unwrap();
    for grades in [[29.0, 100.0], [0.3, 7.0], [1e-270, 1e270]] {
        let outcome = graded(&job, &[("a", grades[0]), ("b", grades[1])], &[]);
        assert_eq!(["a", "b"].map(|id| score(&outcome, "risk", id)), grades);
    }
}

#[test]
fn an_average_of_equal_grades_is_that_grade() {
    let (mut random, mut job) = (fastrand::Rng::with_seed(29), job("risk", Engine::Route));
    job.set("blend", 0.3).unwrap();
    let ids = Vec::from_iter((0..40).map(|id| id.to_string()));
    for grade in [29.0, 0.3, 0.007, 99.9] {
        let grades = ids.iter().map(|id| (id.as_str(), grade));
        let grades = Vec::from_iter(grades.chain([("apart", 100.0)]));
        let payments = (0..400).map(|row| {
            (
                grades[random.usize(..40)].0,
                grades[row % 40].0,
                f64::from(random.u32(1..9999)) / 100.0,
            )
        });
        let outcome = graded(&job, &grades, &Vec::from_iter(payments));
        ids.iter().for_each(|id| assert_eq!(score(&outcome, "risk", id), grade));
    }
}

#[test]
fn total_weights_are_those_of_decimal_arithmetic_at_every_size() {
    let payments = [
        ("a", "x", 0.7),
        ("b", "x", 0.1),
        ("a", "y", 1e-270),
        ("b", "y", 1e-270),
        ("c", "z", 1e270),
        ("d", "z", 1e-270),
        ("c", "w", 9_007_199_254_740_990.0),
        ("d", "w", 1.0),
    ];
    for engine in ENGINES {
        let mut job = job("degrees", engine);
        job.weighted = true;
        let outcome = graded(&job, &[], &payments);
        let totals = ["x", "y", "z", "w"].map(|id| score(&outcome, "in_weight", id));
        assert_eq!(totals, [0.8, 2e-270, 1e270, 9_007_199_254_740_991.0]);
    }
}

#[test]
fn risk_keeps_its_precision_at_the_ends_of_the_range() {
    let grades = [("small", 1e-270), ("large", 1e270)];
    let outcome = graded(
        &job("risk", Engine::Route),
        &grades,
        &[("small", "a", 1e-270), ("large", "b", 1e270)],
    );
    for (id, expected) in [("a", 0.375e-270), ("b", 0.375e270)] {
        assert!((score(&outcome, "risk", id) / expected - 1.0).abs() < 1e-12, "{id}");
    }
}

/// Each account of `0..len` pays 1 to the next, and `aside` to one of its own from 10,000 on. Nothing
/// reaches 20,000, whose edge weighs nothing, nor 20,001.
fn chain(len: u32, aside: f64) -> [Part; 1] {
    let rows = (0..len).flat_map(|id| [(id, id + 1, 1.0), (id, 10_000 + id, aside)]);
    let rows = rows.chain([(0, 20_000, 0.0), (20_001, 0, 1.0)]).collect();
    [Part { rows, sources: vec![0], ..Part::default() }]
}

#[test]
fn ppr_falls_by_the_same_factor_at_each_link_of_a_chain() {
    for engine in ENGINES {
        for (weighted, len, factor) in [(true, 40, 0.85 / 1_000_001.0), (false, 120, 0.85 / 2.0)] {
            let mut job = job("ppr", engine);
            job.weighted = weighted;
            let outcome = run(&job, &chain(len, 1e6));
            let ppr = |id: u32| score(&outcome, "ppr", &id.to_string());
            for id in 1..len {
                let ratio = ppr(id + 1) / ppr(id);
                assert!((ratio / factor - 1.0).abs() < 1e-4, "{ratio} at {id} on {engine}");
            }
            assert!(outcome.parties()[0].converged("ppr").unwrap());
            assert_eq!((ppr(20_000) == 0.0, ppr(20_001)), (weighted, 0.0));
        }
    }
}

#[test]
fn what_is_reached_is_positive_even_below_the_range_of_reals() {
    for (engine, aside) in ENGINES.into_iter().zip([1e6, 1e100, 1e270]) {
        let mut job = job("ppr,risk", engine);
        job.weighted = true;
        job.set("hops", 200).unwrap();
        job.set("blend", 1e-6).unwrap();
        let outcome = run(&job, &chain(150, aside));
        for heading in ["ppr", "risk"] {
            for (id, value) in joint(&outcome, heading) {
                let Value::Score(score) = value else { panic!("{value:?}") };
                assert_eq!(score > 0.0, id < 20_000, "{heading} of {id} is {score}");
            }
        }
        let ppr = |id: u32| score(&outcome, "ppr", &id.to_string());
        assert!((0..150).all(|id| ppr(id + 1) <= ppr(id) && ppr(10_000 + id) <= ppr(id)));
    }
}

#[test]
fn a_distance_of_a_tenth_and_two_tenths_meets_a_band_at_three_tenths() {
    let mut graph = Graph::new("north");
    graph.add_source("a").unwrap();
    for (from, to, length) in [("a", "b", 0.1), ("b", "c", 0.2), ("c", "d", 1e-14)] {
        graph.add_weighted_edge(from, to, length).unwrap();
    }
    let mut job = Job::new("sssp").unwrap();
    job.set("release", "bands:0.3").unwrap();
    let outcome = oblige::run(&job, vec![graph]).unwrap();
    let bands = ["c", "d"].map(|id| outcome.parties()[0].value("sssp", id));
    assert_eq!(bands, [1, 0].map(|band| Some(Value::Band(band))));
}
