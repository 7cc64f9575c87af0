//! `triangles` and `lcc` from files to files.

use serde_json::Value;

use crate::sandbox::{BINARY, Ran, Sandbox};

fn clique(count: usize) -> String {
    let edges = (0..count).flat_map(|to| (0..to).map(move |from| format!("{from},{to}\n")));
    edges.collect()
}

#[test]
fn hubs_have_empty_cells_in_every_format() {
    let sandbox = Sandbox::with("from,to\nhub,a\nhub,b\nhub,c\nhub,d\na,b\nb,c\nc,a\n");
    let job = "triangles,lcc a.csv --max-degree 3 --sort lcc";
    let rows = "a,a,1,0.5\na,b,1,0.5\na,c,1,0.5\na,d,0,0.0\na,hub,,\n";
    assert_eq!(sandbox.run(job).clean().stdout, format!("party,vertex,triangles,lcc\n{rows}"));
    let json = sandbox.run(&format!("{job} --format jsonl")).clean().stdout;
    assert!(json.ends_with("\"vertex\":\"hub\",\"triangles\":null,\"lcc\":null}\n"), "{json}");
}

#[test]
fn the_report_has_the_number_of_pairs_that_the_host_sees() {
    // A clique of n has n·(n − 1)·(n − 2)/6 pairs: 1, 969, 1140 and 4060.
    for (count, options, pairs) in [
        (3, "", 1024),
        (19, "", 1024),
        (20, "", 2048),
        (30, "", 4096),
        (30, "--max-pairs 4090", 4090),
        (3, "--pad-pairs 5000", 5000),
        (30, "--pad-pairs 5000 --max-pairs 7", 5000),
    ] {
        let sandbox = Sandbox::with(clique(count));
        sandbox.run(&format!("triangles a.csv --report report.json {options}")).clean();
        let report: Value = sandbox.read("report.json").parse().unwrap();
        assert_eq!(report["engine"], "route");
        assert_eq!(report["algorithms"]["triangles"]["pairs"], pairs, "{count} {options}");
    }
}

#[test]
fn too_many_pairs_are_refused_before_they_take_memory() {
    // These 166 million pairs would take over 6 GiB.
    let sandbox = Sandbox::with(clique(1000));
    let script = format!("ulimit -v 2000000; exec {BINARY} run lcc a.csv --threads 2");
    let mut shell = std::process::Command::new("sh");
    let ran = shell.args(["-c", &script]).current_dir(sandbox.path("")).output().unwrap();
    Ran::from(ran).fails(1, &["pairs of neighbours", "--max-degree", "is sure to fit"]);
}
