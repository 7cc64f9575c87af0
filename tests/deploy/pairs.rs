//! What a job with `triangles` or `lcc` makes public of its pairs of neighbours.

use serde_json::Value;

use crate::site::Site;

/// Two parties that share the edges of a clique of `count`.
fn site(count: usize, options: &str) -> Site {
    let site = Site::new(&["ann", "bob"], 1, &format!("triangles,lcc --om none {options}"));
    for (party, parity) in [("ann", 0), ("bob", 1)] {
        let edges = (0..count).flat_map(|to| (0..to).map(move |from| (from, to)));
        let own = edges.filter(|(from, to)| (from + to) % 2 == parity);
        let rows: String = own.map(|(from, to)| format!("{from},{to}\n")).collect();
        site.write(&format!("{party}.csv"), &format!("source,target\n{rows}"));
    }
    site
}

fn shown(site: &Site) -> String {
    let text = site.start("job show job.toml --full").exits(0).stdout;
    Vec::from_iter(text.split_whitespace()).join(" ")
}

#[test]
fn the_host_learns_the_rounded_number_unless_the_job_fixes_it() {
    for (options, said, pairs) in [
        ("", "How many pairs of neighbours lcc has to look at, rounded up", [1024, 4096]),
        ("--pad-pairs 9000", "Whether lcc has more than 9000 pairs", [9000, 9000]),
    ] {
        for (count, pairs) in [5, 30].into_iter().zip(pairs) {
            let site = site(count, options);
            assert!(shown(&site).contains(said), "{}", shown(&site));
            let (server, address) = site.serve();
            site.finish(server, &address, &["ann", "bob"]);
            let report: Value = site.read("server.json").parse().unwrap();
            assert_eq!(report["algorithms"]["lcc"]["pairs"], pairs);
        }
    }
}

#[test]
fn every_party_hears_of_a_refusal_and_its_remedy() {
    let site = site(30, "--max-pairs 2000");
    let (server, address) = site.serve();
    let parties = ["ann", "bob"].map(|party| site.join(party, &address, ""));
    for process in parties.into_iter().chain([server]) {
        process.exits(1).said("over 2000 pairs of neighbours").said("--max-degree");
    }
    assert!(!site.path("ann.out.csv").exists());
}
