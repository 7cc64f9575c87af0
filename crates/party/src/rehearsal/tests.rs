//! What only the crate can vary: threads, back ends and the size of a chunk.

use oblige_jobfile::JobFacts;
use oblige_jobfile::parse::builtin;
use oblige_oblivious::Simd;
use oblige_protocol::job::{EngineName, Om};

use oblige_paper::Plan;

use super::*;
use crate::results::Value;

/// Deals the edges among `parties`; with several, every third edge goes to two.
fn dealt(edges: impl Iterator<Item = (u32, u32)>, parties: usize) -> Vec<Graph> {
    let mut graphs: Vec<_> = (0..parties).map(|party| Graph::new(party.to_string())).collect();
    graphs[0].add_source("0").unwrap();
    for (number, (from, to)) in edges.enumerate() {
        for party in [number, number + usize::from(number % 3 == 0)] {
            graphs[party % parties].add_edge(&from.to_string(), &to.to_string()).unwrap();
        }
    }
    graphs
}

fn skewed_edges(vertices: u32, edges: u32) -> impl Iterator<Item = (u32, u32)> {
    let draw = move |seed: u32| {
        let hash = blake3::hash(&seed.to_le_bytes());
        bytemuck::cast::<_, [u32; 8]>(*hash.as_bytes())[0] % vertices
    };
    (0..edges).map(move |edge| (draw(edge) * draw(!edge) / vertices, draw(edge ^ 0x5555_5555)))
}

#[test]
fn results_are_identical_for_every_scan_chunk_thread_count_back_end_and_split() {
    let job = builtin("pagerank,ppr,bfs", &[("iterations", "6"), ("normalize", "true")]).unwrap();
    let mut expected = None;
    let settings = [
        (1, 1, 1 << 20, None),
        (2, 3, 4096, None),
        (5, 2, 1 << 20, Some(400)),
        (3, 7, 8192, Some(90)),
        (4, 2, 1 << 20, None),
    ];
    for (threads, parties, om, chunk) in settings {
        for (simd, engine) in
            Simd::available().flat_map(|simd| ["grid", "stream", "route"].map(|scan| (simd, scan)))
        {
            let job = job.changed(|spelled| {
                spelled.set("engine", engine);
                spelled.set("om", Om::Bytes(om));
                spelled.limits.chunk = chunk;
            });
            let job = job.unwrap();
            let machine = Machine { grain: 16, cached_rows: 8, ..Machine::new(threads, simd) };
            let outcome = run_on(&job, dealt(skewed_edges(700, 3000), parties), machine, &|_| {
                ControlFlow::Continue(())
            })
            .unwrap();
            let value = |algorithm, id: u32| {
                outcome.parties.iter().find_map(|party| party.value(algorithm, &id.to_string()))
            };
            let values: Vec<Option<Value>> = (0..700)
                .flat_map(|id| ["pagerank", "ppr", "bfs"].map(|algorithm| value(algorithm, id)))
                .collect();
            assert!(values.iter().flatten().count() > 2000);
            assert!(
                values == *expected.get_or_insert_with(|| values.clone()),
                "{job:?} {machine:?}"
            );
        }
    }
}

fn report(engine: EngineName, graphs: Vec<Graph>) -> (Report, Vec<Results>) {
    let options = [("engine", &*engine.to_string()), ("om", "1MiB"), ("iterations", "1")];
    let job = builtin("pagerank", &options).unwrap();
    let outcome = run_job(&job, graphs).unwrap();
    (outcome.report, outcome.parties)
}

#[test]
fn route_pads_many_small_parties_little() {
    let (report, _) = report(EngineName::Route, dealt(skewed_edges(3400, 50_000), 568));
    assert!(report.slots <= 2 * report.edges.unwrap(), "{report:?}");
}

#[test]
fn route_pads_a_star_little_and_the_other_scans_name_it() {
    const LEAVES: u32 = 1 << 20;
    let star = || dealt((1..=LEAVES).map(|leaf| (leaf, 0)), 1);
    let (route, results) = report(EngineName::Route, star());
    assert!(route.slots <= 4 * LEAVES as usize, "{route:?}");
    assert_eq!(results[0].warnings, []);

    let (grid, results) = report(EngineName::Grid, star());
    assert!(grid.slots >= 16 * LEAVES as usize, "{grid:?}");
    assert!(
        results[0].warnings[0]
            .message()
            .worded(oblige_tables::Wording::Flags)
            .contains("--engine route")
    );
}

#[test]
fn a_grid_that_would_not_fit_in_memory_is_refused_before_it_is_filled() {
    let job = builtin("pagerank", &[("engine", "grid"), ("om", "1MiB")]).unwrap();
    // 2^28 slots, of 4 bytes each.
    let plan = Plan::new(&job, oblige_paper::Chunking::even(1 << 20, 256), 4096, 1 << 20);

    let check = |free| plan.check_room(&job.with_free_memory(free), 2, [0, 0].into_iter());
    assert!(check(1100 << 20).is_ok());
    let refusal = check(1000 << 20).unwrap_err().to_string();
    assert!(refusal.contains("1000 MiB") && refusal.contains("--engine route"), "{refusal}");
}

#[test]
fn auto_streams_a_dense_grid_whose_chunks_are_far_beyond_the_cache() {
    let (job, chunking) =
        (builtin("pagerank", &[("om", "1MiB")]).unwrap(), oblige_paper::Chunking::even(1 << 20, 8));
    // A chunk's messages and totals take 1.5 MiB.
    let engine = |cache_bytes| Plan::new(&job, chunking, 1 << 20, cache_bytes).engine;
    assert_eq!([engine(512 << 10), engine(1 << 20)], [EngineName::Stream, EngineName::Grid]);
}
