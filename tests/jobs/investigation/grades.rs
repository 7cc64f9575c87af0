//! `risk` and `ppr` with graded sources, against powers of their matrices.

use oblige::{Repeats, Value};
use proptest::prelude::*;

use super::{Ledger, ledgers, run};
use crate::properties::config;
use crate::{ENGINES, job, joint, reference};

type Matrix = Vec<Vec<f64>>;

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let cell = |row: &[f64], at: usize| row.iter().zip(b).map(|(x, other)| x * other[at]).sum();
    a.iter().map(|row| (0..b.len()).map(|at| cell(row, at)).collect()).collect()
}

fn matrix(size: usize, cell: impl Fn(usize, usize) -> f64) -> Matrix {
    (0..size).map(|from| (0..size).map(|to| cell(from, to)).collect()).collect()
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn graded_scores_match_the_reference_on_every_engine(
        ledgers in ledgers(),
        [undirected, add] in any::<[bool; 2]>(),
        hops in 1u32..5,
        blend in 0.0..=1.0,
    ) {
        for engine in ENGINES {
            let mut job = job("risk,ppr", engine);
            (job.undirected, job.weighted) = (undirected, true);
            job.repeats = if add { Repeats::Add } else { Repeats::Merge };
            job.set("hops", hops).unwrap();
            job.set("blend", blend).unwrap();
            check(&job, &ledgers, hops, blend);
        }
    }
}

fn check(job: &oblige::Job, ledgers: &[Ledger], hops: u32, blend: f64) {
    let parts: Vec<_> = ledgers.iter().map(|ledger| ledger.part(|_| true)).collect();
    let (outcome, union) = (run(job, ledgers), reference::Union::new(job, &parts));
    let reports = || ledgers.iter().flat_map(|ledger| &ledger.reports);
    let grade = |id: &u32| reports().filter(|r| r.id == *id).map(|r| r.grade).fold(0.0, f64::max);
    let (grades, size): (Vec<f64>, _) = (union.ids.iter().map(grade).collect(), union.ids.len());
    let paid =
        matrix(size, |from, to| union.out[from].iter().filter(|e| e.0 == to).map(|e| e.1).sum());
    let share = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.0 };

    let round = matrix(size, |from, to| {
        let of_income = share(paid[from][to], paid.iter().map(|row| row[to]).sum());
        blend * of_income + if from == to { 1.0 - blend } else { 0.0 }
    });
    let rounds = (1..hops).fold(round.clone(), |rounds, _| product(&rounds, &round));
    let risks = product(&vec![grades.clone()], &rounds);

    let start: Vec<f64> = grades.iter().map(|grade| share(*grade, grades.iter().sum())).collect();
    let walk = matrix(size, |from, to| match paid[from].iter().sum() {
        0.0 => start[to],
        out => job.damping * paid[from][to] / out + (1.0 - job.damping) * start[to],
    });
    let ranks = product(&vec![start], &(0..9).fold(walk, |walk, _| product(&walk, &walk)));

    for (heading, expected, error) in [("risk", &risks[0], 1e-12), ("ppr", &ranks[0], 2e-5)] {
        let values = joint(&outcome, heading);
        for (id, expected) in union.ids.iter().zip(expected) {
            let Value::Score(score) = values[id] else { panic!("{:?}", values[id]) };
            let agrees = (score - expected).abs() <= error * expected + 1e-13;
            assert!(agrees, "{heading} of {id} is {score}, not {expected}");
        }
    }
}

#[test]
fn the_largest_grades_and_amounts_do_not_overflow() {
    let (mut graph, mut source) = (oblige::Graph::new("only"), oblige::Source::default());
    source.weight = 1e270;
    graph.add_source_with("a", source).unwrap();
    graph.add_weighted_edge("a", "b", 1e270).unwrap();
    let outcome = oblige::run(&oblige::Job::new("risk").unwrap(), vec![graph]).unwrap();
    let Some(Value::Score(risk)) = outcome.parties()[0].value("risk", "b") else { panic!() };
    assert!((risk / 0.375e270 - 1.0).abs() < 1e-12, "{risk}");
}
