//! What only `route` does: shortcuts, fixed sizes, and sizes that take many tiles.

use oblige::algorithms::{Algorithm, Declaration, Options, Output, Union};
use oblige::programs::Programs;
use oblige::{Engine, Error, Graph, Iterations, Job, Value};

use crate::{Part, check, job, joint, run};

#[test]
fn components_converge_on_a_long_path_that_alternates_between_parties() {
    let parts = [0, 1, 2].map(|party| Part::of((party..299_999).step_by(3).map(|v| (v, v + 1))));
    let mut job = job("wcc", Engine::Route);
    job.iterations = Iterations::UntilConverged(100);
    check("wcc", &job, &parts);
}

#[test]
fn components_with_shortcuts_stay_apart() {
    // Paths of many lengths, the longest far past the iterations without shortcuts.
    let edges =
        |party| (party..20_000).step_by(2).filter(|v: &u32| (v + 1).isqrt().pow(2) != v + 1);
    let parts = [0, 1].map(|party| Part::of(edges(party).map(|v| (v, v + 1))));
    let outcome = check("wcc", &job("wcc", Engine::Route), &parts);
    assert!((17..40).contains(&outcome.parties()[0].iterations("wcc").unwrap()));
}

#[test]
fn one_iteration_crosses_all_of_a_partys_own_component() {
    let outcome =
        check("wcc", &job("wcc", Engine::Route), &[Part::of((0..5000).map(|v| (v, v + 1)))]);
    assert_eq!(outcome.parties()[0].iterations("wcc"), Some(2));
}

#[test]
fn many_small_parties_that_share_edges_get_what_the_grid_gives() {
    let mut random = fastrand::Rng::with_seed(568);
    let part = |party: u32| {
        let edges = Vec::from_iter(
            (0..party % 41 * (party % 7)).map(|_| (random.u32(..300), random.u32(..60))),
        );
        Part { sources: Vec::from_iter((party == 9).then_some(0)), ..Part::of(edges) }
    };
    let parts: Vec<Part> = (0..568).map(part).collect();
    const ALL: &str = "pagerank,bfs,wcc,ppr";
    let [grid, route] =
        [Engine::Grid, Engine::Route].map(|engine| check(ALL, &job(ALL, engine), &parts));
    for algorithm in ["pagerank", "bfs", "ppr"] {
        assert_eq!(joint(&route, algorithm), joint(&grid, algorithm));
    }
}

#[test]
fn hubs_whose_slots_fill_several_tiles_get_what_the_grid_gives() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut part = |edges: u32| {
        let hubs = (0..edges / 2).map(|leaf| if leaf % 2 == 0 { (leaf, 1) } else { (2, leaf) });
        let others =
            Vec::from_iter((0..edges / 2).map(|_| (random.u32(..9000), random.u32(..9000))));
        Part { sources: vec![3], ..Part::of(hubs.chain(others)) }
    };
    let parts = [part(560_000), part(70_000)];
    let [grid, route] = [Engine::Grid, Engine::Route].map(|engine| {
        let mut job = job("pagerank,bfs", engine);
        job.iterations = Iterations::Fixed(3);
        run(&job, &parts)
    });
    for algorithm in ["pagerank", "bfs"] {
        assert!(joint(&route, algorithm) == joint(&grid, algorithm), "{algorithm}");
    }
}

fn padded(vertices: &str, edges: &str) -> Job {
    let mut job = job("pagerank,bfs,wcc", Engine::Auto);
    job.set("pad-vertices", vertices).unwrap();
    job.set("pad-edges", edges).unwrap();
    job
}

#[test]
fn fixed_sizes_change_no_result() {
    let parts = [
        Part { sources: vec![0], ..Part::of((0..99).map(|v| (v, v / 2 + 1))) },
        Part::of([(7, 200)]),
        Part::default(),
    ];
    for (vertices, edges) in [("99", "97"), ("5000,1=2,2=0", "0=20000,1")] {
        check("pagerank,bfs,wcc", &padded(vertices, edges), &parts);
    }
    let mut undirected = padded("99", "97");
    undirected.undirected = true;
    check("pagerank,bfs,wcc", &undirected, &parts);
}

#[test]
fn a_party_with_more_than_its_fixed_size_is_told_its_own_size() {
    let refusal = |job: Job| {
        let mut graph = Graph::new("ann");
        ["b", "c", "d"].iter().for_each(|id| graph.add_edge("a", id).unwrap());
        oblige::run(&job, vec![graph]).unwrap_err()
    };
    for (job, said) in
        [(padded("3", "3"), "4 vertices"), (padded("4", "9,ann=2"), "3 distinct edges")]
    {
        let error = refusal(job);
        assert!(matches!(error, Error::TooLarge(_)) && error.to_string().contains(said), "{error}");
    }
    assert!(refusal(padded("bob=4", "3")).to_string().contains("no party is named \"bob\""));
    let mut on_a_grid = padded("4", "3");
    on_a_grid.engine = Engine::Grid;
    assert!(refusal(on_a_grid).to_string().contains("needs route"));
    for wrong in ["1,000", "-1", "1e6", "ann=", "ann=1,ann=2"] {
        let set = Job::new("wcc").unwrap().set("pad-edges", wrong);
        assert!(
            matches!(set, Err(Error::InvalidOption { option, .. }) if option == "pad-edges"),
            "{wrong}"
        );
    }
}

/// Shows what it is told of each vertex.
struct Numbers;

impl Algorithm for Numbers {
    const NAME: &str = "numbers";

    fn declare(_: &Options) -> Declaration {
        Declaration::new().gives_score("numbers", "")
    }

    fn run(graph: &mut Union, _: &Options) -> Vec<Output> {
        let told = (graph.numbers(), graph.count());
        vec![graph.map(told, |(number, count)| number.to_real() + count * 1000.0).into()]
    }
}

#[test]
fn an_algorithm_gets_the_count_and_fresh_numbers_below_it() {
    let programs = Programs::builtin().with_algorithm::<Numbers>();
    let mut job = Job::with_programs("numbers", &programs).unwrap();
    job.engine = Engine::Route;
    let parts = [Part::of((0..30).map(|v| (v, v + 1))), Part::of((20..49).map(|v| (v, v + 1)))];
    let [first, second] = [(); 2].map(|()| joint(&run(&job, &parts), "numbers"));
    assert!(
        (50_000..50_050)
            .all(|number| first.values().any(|value| *value == Value::Score(number.into())))
    );
    assert_ne!(first, second);
}
