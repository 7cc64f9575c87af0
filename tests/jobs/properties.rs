//! Random overlapping parties, with every option.

use oblige::Repeats;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{ENGINES, Part, SMALLEST_OM, check, job};

pub fn part(vertices: u32) -> impl Strategy<Value = Part> {
    // A few popular vertices make repeats and loops, within and across parties.
    let id = move || prop_oneof![0..vertices, 0..vertices.min(6)];
    let weight =
        prop_oneof![1 => Just(0.0), 3 => 0.5..4.0, 4 => (-9.0..12.0).prop_map(|e| 10f64.powf(e))];
    (vec(id(), 0..20), vec(id(), 0..3), vec((id(), id(), weight), 0..2 * vertices as usize))
        .prop_map(|(vertices, sources, rows)| Part { vertices, sources, rows })
}

pub fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        max_shrink_iters: 200,
        failure_persistence: None,
        rng_seed: RngSeed::Fixed(1),
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn every_engine_matches_the_reference(
        parts in prop_oneof![1u32..40, 600u32..1600].prop_flat_map(|vertices| vec(part(vertices), 1..5)),
        [undirected, weighted, add, normalize, with_lengths] in any::<[bool; 5]>(),
        damping in 0.1..0.85,
    ) {
        let algorithms = if with_lengths { "pagerank,bfs,wcc,ppr,sssp" } else { "pagerank,bfs,wcc,ppr" };
        for engine in ENGINES {
            let mut job = job(algorithms, engine);
            (job.om, job.damping, job.normalize) = (SMALLEST_OM, damping, normalize);
            (job.undirected, job.weighted) = (undirected, weighted);
            job.repeats = if add { Repeats::Add } else { Repeats::Merge };
            check(algorithms, &job, &parts);
        }
    }
}
