//! Graphs of awkward shapes and sizes, on every engine.

use oblige::{Engine, Error, Graph, Iterations, Job, Om, Repeats, Value};

use crate::{ENGINES, Part, SMALLEST_OM, check, job, joint, run};

const UNWEIGHTED: &str = "pagerank,bfs,wcc,ppr";

fn check_everywhere(parts: &[Part]) {
    let ranks = ENGINES.map(|engine| {
        let mut job = job(UNWEIGHTED, engine);
        job.om = SMALLEST_OM;
        let outcome = check(UNWEIGHTED, &job, parts);
        (joint(&outcome, "pagerank"), joint(&outcome, "ppr"))
    });
    assert!(ranks.iter().all(|other| *other == ranks[0]), "ranks are equal to the last bit");
}

fn from_zero(edges: impl IntoIterator<Item = (u32, u32)>) -> Part {
    Part { sources: vec![0], ..Part::of(edges) }
}

#[test]
fn degenerate_graphs() {
    check_everywhere(&[Part::default()]);
    check_everywhere(&[from_zero([])]);
    check_everywhere(&[from_zero([(0, 1)]), Part::default()]);
    check_everywhere(&[from_zero([(0, 1)]), Part { vertices: vec![1, 2], ..Part::default() }]);
    check_everywhere(&[from_zero((0..700).map(|v| (v, v))), Part::of([(3, 3), (3, 3)])]);
    check_everywhere(&[Part::of([(0, 1), (1, 2)])]);
}

#[test]
fn a_path_and_stars() {
    check_everywhere(&[from_zero((0..400).map(|v| (v, v + 1)))]);
    check_everywhere(&[from_zero((1..2000).map(|v| (v, 0)))]);
    check_everywhere(&[from_zero((1..2000).map(|v| (0, v)))]);
}

#[test]
fn sizes_around_the_end_of_a_row_and_of_a_chunk() {
    // The smallest OM holds 341 places, of which 8 are spare.
    for n in [15, 16, 17, 332, 333, 334, 665, 666, 667] {
        check_everywhere(&[from_zero((0..n).flat_map(|v| [(v, v / 2), (v / 3, v)]))]);
    }
}

#[test]
fn sizes_around_the_last_narrow_offset() {
    for n in [65_527, 65_528, 65_529, 65_536] {
        for engine in ENGINES {
            let mut job = job("pagerank", engine);
            job.iterations = Iterations::Fixed(3);
            check("pagerank", &job, &[Part::of((0..n).map(|v| (v, v / 2)))]);
        }
    }
}

#[test]
fn the_hub_of_a_million_leaves_gets_an_exact_sum() {
    let star = [Part::of((1..=1_000_000).map(|leaf| (leaf, 0)))];
    for engine in ENGINES {
        let hub = run(&job("pagerank", engine), &star).parties()[0].value("pagerank", "0");
        let Some(Value::Score(rank)) = hub else { panic!("{hub:?}") };
        assert!((rank / 127_500.15 - 1.0).abs() < 1e-5, "{rank} on {engine}");
    }
}

#[test]
fn weights_of_any_allowed_size() {
    let rows = vec![
        (0, 1, 1e270),
        (0, 1, 1e270),
        (0, 2, 1e269),
        (1, 2, 1e-270),
        (1, 1, 3e-270),
        (2, 0, 0.0),
    ];
    let parts = [Part { rows, ..from_zero([]) }, Part::of([(3, 0), (0, 0)])];
    for engine in ENGINES {
        let mut job = job("pagerank,ppr,sssp", engine);
        (job.weighted, job.repeats) = (true, Repeats::Add);
        check("pagerank,ppr,sssp", &job, &parts);
    }
}

#[test]
fn results_say_whether_they_converged() {
    let path = [from_zero((0..5).map(|v| (v, v + 1)))];
    for (iterations, ran, converged) in [
        (Iterations::Fixed(5), 5, false),
        (Iterations::Fixed(9), 9, true),
        (Iterations::UntilConverged(4), 4, false),
        (Iterations::UntilConverged(9), 6, true),
    ] {
        let mut job = job("bfs", Engine::Auto);
        job.iterations = iterations;
        let outcome = run(&job, &path);
        let results = &outcome.parties()[0];
        assert_eq!(
            (results.iterations("bfs"), results.converged("bfs")),
            (Some(ran), Some(converged))
        );
    }
}

#[test]
fn labels_are_new_in_every_run_of_one_job() {
    let job = job("wcc", Engine::Auto);
    let [first, second] = [(); 2].map(|()| joint(&run(&job, &[Part::of([(0, 1)])]), "wcc"));
    assert_ne!(first[&0], second[&0]);
}

#[test]
fn bad_jobs_are_refused_by_name() {
    let refusal = |change: fn(&mut Job)| {
        let mut job = job("pagerank", Engine::Grid);
        change(&mut job);
        match oblige::run(&job, vec![Graph::new("a")]) {
            Err(Error::InvalidOption { option, .. }) => option,
            other => panic!("{other:?}"),
        }
    };
    assert_eq!(refusal(|job| job.damping = 1.0), "damping");
    assert_eq!(refusal(|job| job.damping = f64::NAN), "damping");
    assert_eq!(refusal(|job| job.om = Om::Bytes(4095)), "om");
    assert_eq!(refusal(|job| job.set("om", Om::None).unwrap()), "engine");
    assert_eq!(refusal(|job| job.iterations = Iterations::Fixed(0)), "iterations");
    for algorithms in ["", "rank", "bfs,bfs"] {
        assert!(matches!(Job::new(algorithms), Err(Error::InvalidOption { .. })));
    }
    for graphs in [vec![], vec![Graph::new("a"), Graph::new("a")]] {
        assert!(matches!(oblige::run(&job("wcc", Engine::Auto), graphs), Err(Error::Parties(_))));
    }
}
