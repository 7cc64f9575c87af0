//! Jobs of several steps, and algorithms from outside that are written on the verbs.

use std::collections::HashMap;

use oblige::algorithms::{
    Algorithm, Any, BoundedSum, Declaration, Direction, MinPlus, Minimum, Options, Output, Real,
    RealSum, Union, Whole, WholeSum,
};
use oblige::programs::Programs;
use oblige::{Error, Graph, Job, Repeats, Step, Value};

use crate::{ENGINES, Part, SMALLEST_OM, check, job, joint, run};

/// Two parties that share edges, with repeats, loops and sinks. No edge has an opposite.
fn parts() -> Vec<Part> {
    let mut random = fastrand::Rng::with_seed(7);
    let mut part = |source| {
        let rows = (0..900).map(|_| {
            let (a, b) = (random.u32(..400), random.u32(..20));
            let ends = if (a + b) % 2 == 0 { [a.min(b), a.max(b)] } else { [a.max(b), a.min(b)] };
            (ends[0], ends[1], f64::from(random.u32(1..50)))
        });
        Part { rows: rows.collect(), sources: vec![source], ..Part::default() }
    };
    vec![part(3), part(8)]
}

fn reversed(parts: &[Part]) -> Vec<Part> {
    let reverse = |part: &Part| Part {
        rows: part.rows.iter().map(|&(from, to, weight)| (to, from, weight)).collect(),
        ..part.clone()
    };
    parts.iter().map(reverse).collect()
}

#[track_caller]
fn assert_near(ours: HashMap<u32, Value>, expected: HashMap<u32, Value>) {
    assert_eq!(ours.len(), expected.len());
    for (id, value) in ours {
        match (value, expected[&id]) {
            (Value::Score(a), Value::Score(b)) => {
                assert!((a - b).abs() <= 1e-5 * b + 1e-13, "{a} {b}")
            }
            (a, b) => assert_eq!(a, b),
        }
    }
}

#[test]
fn one_job_runs_ppr_forwards_backwards_and_weighted() {
    let parts = parts();
    for (engine, repeats) in
        ENGINES.into_iter().flat_map(|e| [(e, Repeats::Merge), (e, Repeats::Add)])
    {
        let steps = [
            Step::new("ppr"),
            Step::new("ppr@1").named("upstream").with("direction", "backwards"),
            Step::new("ppr").named("by-amount").with("weighted", true).with("damping", 0.5),
        ];
        let mut all = Job::from_steps(steps, &Programs::builtin()).unwrap();
        (all.engine, all.om, all.repeats, all.damping) = (engine, SMALLEST_OM, repeats, 0.7);
        let outcome = run(&all, &parts);
        assert!(outcome.parties()[0].headings().eq(["ppr", "upstream", "by-amount"]));

        // `check` compares each of these with the reference.
        let mut alone = job("ppr", engine);
        (alone.repeats, alone.damping) = (repeats, 0.7);
        assert_near(joint(&outcome, "ppr"), joint(&check("ppr", &alone, &parts), "ppr"));
        assert_near(
            joint(&outcome, "upstream"),
            joint(&check("ppr", &alone, &reversed(&parts)), "ppr"),
        );
        (alone.weighted, alone.damping) = (true, 0.5);
        assert_near(joint(&outcome, "by-amount"), joint(&check("ppr", &alone, &parts), "ppr"));
    }
}

#[test]
fn a_direction_applies_to_every_step_that_has_one() {
    const ALL: &str = "pagerank,bfs,wcc,ppr,sssp";
    let parts = parts();
    for engine in ENGINES {
        let (plain, mut undirected) = (job(ALL, engine), job(ALL, engine));
        undirected.undirected = true;
        let expected = [
            ("backwards", check(ALL, &plain, &reversed(&parts))),
            ("both", check(ALL, &undirected, &parts)),
        ];
        for (direction, expected) in expected {
            let mut job = plain.clone();
            job.set("direction", direction).unwrap();
            let outcome = run(&job, &parts);
            for algorithm in ["pagerank", "bfs", "ppr", "sssp"] {
                assert_near(joint(&outcome, algorithm), joint(&expected, algorithm));
            }
        }
    }
}

#[test]
fn bad_steps_are_refused_with_what_is_allowed() {
    let refusal = |steps: &[Step]| {
        Job::from_steps(steps.to_vec(), &Programs::builtin()).unwrap_err().to_string()
    };
    let ppr = || Step::new("ppr");
    for (steps, said) in [
        (&[ppr(), ppr()][..], "its own name"),
        (&[ppr().named("Hops"), Step::new("bfs")], "headed `Hops`"),
        (&[ppr().named("vertex")], "headed `vertex`"),
        (&[ppr().named("=1+1")], "letters, digits"),
        (&[ppr().with("direction", "up")], "forwards, backwards, both"),
        (&[ppr().with("normalize", true)], "which has iterations, max-iterations, direction"),
        (&[Step::new("ppr@2")], "version 2"),
        (&[], "at least one"),
    ] {
        assert!(refusal(steps).contains(said), "{}", refusal(steps));
    }
    let unused = Job::new("wcc").unwrap().set("direction", "both");
    assert!(matches!(unused, Err(Error::InvalidOption { option, .. }) if option == "direction"));
}

/// Groups the vertices by their number of payers, and combines their numbers of payees.
struct ByPayers;

impl Algorithm for ByPayers {
    const NAME: &str = "by-payers";

    fn declare(_: &Options) -> Declaration {
        let counts = Declaration::new()
            .gives_count("sum", "")
            .gives_hops("least", "")
            .gives_count("any", "");
        counts.gives_score("real", "").gives_score("bounded", "").gives_score("count", "")
    }

    fn run(graph: &mut Union, _: &Options) -> Vec<Output> {
        let payers = graph.scan(Direction::Forwards, WholeSum, Whole::from(1));
        let payees = graph.scan(Direction::Backwards, WholeSum, Whole::from(1));
        let halves = graph.scan(Direction::Backwards, RealSum, Real::from(0.5));
        let labels = graph.map(payers, |payers| payers);
        let any = graph.total_by(Any, &labels, graph.sources());
        vec![
            graph.total_by(WholeSum, &labels, &payees).into(),
            graph.total_by(Minimum, &labels, &payees).into(),
            graph.map(any, |any| any.select::<u32>(1, 0)).into(),
            graph.total_by(RealSum, &labels, &halves).into(),
            graph
                .total_by(BoundedSum::up_to(graph.total(RealSum, &halves)), &labels, &halves)
                .into(),
            graph.map(graph.count(), |count| count).into(),
        ]
    }
}

#[test]
fn totals_by_label_equal_those_worked_out_plainly() {
    let parts = parts();
    let edges = parts.iter().flat_map(|part| &part.rows).map(|row| [row.0, row.1]);
    let edges: std::collections::HashSet<[u32; 2]> = edges.collect();
    let degree = |end: usize, id: u32| edges.iter().filter(|edge| edge[end] == id).count() as u32;
    for engine in ENGINES {
        let programs = Programs::builtin().with_algorithm::<ByPayers>();
        let mut job = Job::from_steps([Step::new("by-payers").named("x")], &programs).unwrap();
        (job.engine, job.om) = (engine, SMALLEST_OM);
        let outcome = run(&job, &parts);
        let columns = ["x", "x_least", "x_any", "x_real", "x_bounded", "x_count"]
            .map(|name| joint(&outcome, name));
        let all: Vec<_> = columns[0].keys().map(|&id| (id, degree(1, id), degree(0, id))).collect();
        for (id, payers, _) in &all {
            let group = all.iter().filter(|other| other.1 == *payers);
            let sum: u32 = group.clone().map(|other| other.2).sum();
            let expected = [
                Value::Count(sum),
                Value::Count(group.clone().map(|other| other.2).min().unwrap()),
                Value::Count(group.clone().any(|other| [3, 8].contains(&other.0)).into()),
                Value::Score(f64::from(sum) / 2.0),
                Value::Score(f64::from(sum) / 2.0),
                Value::Score(all.len() as f64),
            ];
            assert_eq!(columns.each_ref().map(|column| column[id]), expected, "{engine}");
        }
    }
}

struct Misdeclared<const FAULT: u8>;

impl<const FAULT: u8> Algorithm for Misdeclared<FAULT> {
    const NAME: &str = "faulty";

    fn declare(_: &Options) -> Declaration {
        Declaration::new().gives_count("faulty", "")
    }

    fn run(graph: &mut Union, _: &Options) -> Vec<Output> {
        match FAULT {
            0 => graph.repeat((), |graph, (), _| ((), graph.sources())),
            1 => drop(graph.scan(Direction::Forwards, MinPlus, Real::from(0.0))),
            _ => return vec![graph.out_weights(Direction::Forwards).into()],
        }
        vec![graph.numbers().into()]
    }
}

#[test]
fn an_algorithm_that_does_not_keep_to_its_declaration_fails_the_job() {
    let builtin = Programs::builtin;
    for (programs, said) in [
        (builtin().with_algorithm::<Misdeclared<0>>(), "iterations"),
        (builtin().with_algorithm::<Misdeclared<1>>(), "lengths"),
        (builtin().with_algorithm::<Misdeclared<2>>(), "columns"),
    ] {
        let job = Job::with_programs("faulty", &programs).unwrap();
        let error = oblige::run(&job, vec![Graph::new("a")]).unwrap_err();
        assert!(matches!(&error, Error::Algorithm(text) if text.contains(said)), "{error}");
    }
}
