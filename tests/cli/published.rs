//! Public graphs, read as their publishers wrote them. The counts were computed by other means.

use std::collections::HashMap;

use crate::sandbox::{Ran, Sandbox};

/// Vertices, components, and the size of the largest.
fn counts(ran: &Ran) -> (usize, usize, usize) {
    let (labels, mut sizes) = (ran.by_vertex("component"), HashMap::new());
    labels.values().for_each(|label| *sizes.entry(label).or_insert(0) += 1);
    (labels.len(), sizes.len(), sizes.into_values().max().unwrap())
}

/// One iteration from ranks of 1 passes on 0.85 for each vertex that is not a sink.
fn sinks(ran: &Ran) -> usize {
    let ranks = ran.by_vertex("pagerank");
    let total: f64 = ranks.values().map(|rank| rank.parse::<f64>().unwrap()).sum();
    ((ranks.len() as f64 - total) / 0.85).round() as usize
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn each_edge_list_has_its_published_counts() {
    for (file, options, rows, expected, expected_sinks) in [
        ("wiki-Vote.txt.gz", "", "103,689", (7115, 24, 7066), 1005),
        ("email-Eu-core.txt.gz", "", "25,571", (1005, 20, 986), 137),
        ("routes.dat.gz", "--from 3 --to 5", "67,663", (3425, 8, 3397), 16),
        ("amlsim-transactions.csv.gz", "", "120,558", (19980, 1, 19980), 0),
        (
            "amlsim-transactions.csv.gz",
            "--vertices amlsim-nodes.csv.gz",
            "120,558",
            (20000, 21, 19980),
            20,
        ),
        ("karate.mtx", "", "78", (34, 1, 34), 0),
        ("follows.parquet", "", "10,066", (1000, 1, 1000), 0),
    ] {
        let sandbox = Sandbox::new().published(file).published("amlsim-nodes.csv.gz");
        let ran = sandbox.run(&format!("wcc {file} {options}")).clean();
        assert!(ran.stderr.contains(&format!("{file}: {rows} rows")), "{}", ran.stderr);
        assert_eq!(counts(&ran), expected, "{file}");
        let once = sandbox.run(&format!("pagerank --iterations 1 {file} {options}"));
        assert_eq!(sinks(&once), expected_sinks, "{file}");
    }
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn airline_routes_as_568_parties_on_each_engine() {
    let sandbox = Sandbox::new().published("routes.dat.gz");
    let whole = sandbox.run("pagerank routes.dat.gz --from 3 --to 5");
    for engine in ["grid", "stream", "route"] {
        let job = "pagerank,wcc routes.dat.gz --party 1 --from 3 --to 5";
        let ran = sandbox.run(&format!("{job} --engine {engine}"));
        assert_eq!((ran.distinct("party"), counts(&ran)), (568, (3425, 8, 3397)), "{engine}");
        assert_eq!(ran.by_vertex("pagerank"), whole.by_vertex("pagerank"), "{engine}");
        assert!(["NAN", "NUL"].iter().all(|airport| ran.column("vertex").contains(airport)));
    }
}

#[test]
#[ignore = "needs OBLIGE_TEST_DATA"]
fn what_is_not_plainly_an_edge_list_is_refused() {
    let sandbox = Sandbox::new().published("routes.dat.gz").published("cnr-2000.graph-txt.gz");
    sandbox.run("wcc routes.dat.gz").fails(1, &["3 \"AER\"", "--from and --to"]);
    sandbox.run("wcc cnr-2000.graph-txt.gz").fails(1, &["line 1"]);
}
