//! `degrees`, `wcc-size`, and the limit of `bfs`.

use oblige::{Iterations, Repeats, Value};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::properties::{config, part};
use crate::{ENGINES, Part, SMALLEST_OM, job, joint, reference, run};

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn counts_match_the_reference_on_every_engine(
        parts in prop_oneof![1u32..40, 400u32..800].prop_flat_map(|vertices| vec(part(vertices), 1..4)),
        [undirected, add] in any::<[bool; 2]>(),
        hops in 1u32..4,
    ) {
        for engine in ENGINES {
            let mut job = job("degrees,wcc-size,bfs", engine);
            (job.om, job.undirected, job.weighted) = (SMALLEST_OM, undirected, true);
            job.repeats = if add { Repeats::Add } else { Repeats::Merge };
            job.set("hops", hops).unwrap();
            job.set("count-sources", true).unwrap();
            check_counts(&job, &parts, hops);
        }
    }
}

fn check_counts(job: &oblige::Job, parts: &[Part], hops: u32) {
    let (outcome, union) = (run(job, parts), reference::Union::new(job, parts));
    let check = |heading: &str, expected: &dyn Fn(usize) -> f64| {
        let values = joint(&outcome, heading);
        for (vertex, id) in union.ids.iter().enumerate() {
            let expected = expected(vertex);
            let agrees = match values[id] {
                Value::Count(count) => f64::from(count) == expected,
                Value::Score(total) => (total - expected).abs() <= 1e-12 * expected,
                other => other == Value::NotReached && expected > f64::from(hops),
            };
            assert!(agrees, "{heading} of {id} is {:?}, not {expected}", values[id]);
        }
    };
    let incoming = |to: usize| union.out.iter().flatten().filter(move |edge| edge.0 == to);
    check("in_degree", &|to| incoming(to).count() as f64);
    check("in_weight", &|to| incoming(to).map(|edge| edge.1).sum());
    check("out_degree", &|from| union.out[from].len() as f64);
    check("out_weight", &|from| union.out[from].iter().map(|edge| edge.1).sum());

    let (roots, distances) = (&union.components(), union.distances(false));
    let with = |vertex: usize| (0..roots.len()).filter(move |other| roots[*other] == roots[vertex]);
    check("component_size", &|vertex| with(vertex).count() as f64);
    check("component_sources", &|vertex| {
        with(vertex).filter(|v| distances[*v] == 0.0).count() as f64
    });
    let within = |distance: f64| if distance > f64::from(hops) { f64::INFINITY } else { distance };
    check("hops", &|vertex| within(distances[vertex]));
    assert_eq!(outcome.parties()[0].converged("bfs"), Some(true));
}

#[test]
fn to_reach_the_limit_on_hops_is_to_converge() {
    let path = [Part { sources: vec![0], ..Part::of((0..9).map(|v| (v, v + 1))) }];
    for (iterations, ran, converged) in [
        (Iterations::UntilConverged(1000), 4, true),
        (Iterations::UntilConverged(3), 3, false),
        (Iterations::Fixed(7), 4, true),
        (Iterations::Fixed(2), 2, false),
    ] {
        let mut job = job("bfs,risk", ENGINES[0]);
        job.iterations = iterations;
        job.set("hops", 4).unwrap();
        let outcome = run(&job, &path);
        let ended =
            |step| (outcome.parties()[0].iterations(step), outcome.parties()[0].converged(step));
        assert_eq!(ended("bfs"), (Some(ran), Some(converged)));
        assert_eq!(ended("risk"), (Some(4), Some(true)));
        // Halves of halves along a path are the binomial coefficients.
        let risks = joint(&outcome, "risk");
        let expected = [1.0, 4.0, 6.0, 4.0, 1.0, 0.0].map(|ways| Value::Score(ways / 16.0));
        assert_eq!([0, 1, 2, 3, 4, 5].map(|id| risks[&id]), expected);
    }
}
