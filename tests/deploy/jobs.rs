//! Jobs in which nothing goes wrong.

use serde_json::Value;

use crate::site::{Site, free_address};

#[test]
fn three_parties_get_what_run_gives_on_each_engine() {
    for engine in ["grid --om 4KiB", "stream --om 4KiB", "route"] {
        let options = format!("pagerank,bfs,wcc,ppr,sssp --iterations auto --engine {engine}");
        let site = Site::new(&["ann", "bob", "cid"], 600, &options);
        let (server, address) = site.serve();
        // The first ID of each party's file.
        let sources = [("ann", "v0"), ("bob", "v300"), ("cid", "v600")];
        let joined = sources.map(|(party, source)| {
            site.write(&format!("{party}.txt"), source);
            site.join(party, &address, &format!("--sources {party}.txt --report {party}.json"))
        });
        for party in joined {
            party.exits(0).said("protects nothing");
        }
        server.exits(0).said("protects nothing");
        site.compare_with_run("--sources ann=ann.txt --sources bob=bob.txt --sources cid=cid.txt");

        let [served, joined] =
            ["server.json", "ann.json"].map(|file| site.read(file).parse::<Value>().unwrap());
        assert!(engine.starts_with(served["engine"].as_str().unwrap()));
        assert_eq!(joined["algorithms"]["wcc"]["converged"], true);
        assert_eq!(served["algorithms"]["wcc"].get("converged"), None);
        // In format 2, `route` keeps the size of the union secret.
        assert_eq!(served["vertices"].is_u64(), engine != "route");
        assert_eq!(served["vertices"], joined["vertices"]);
        assert!(joined["seconds"]["read"].is_f64() && served["seconds"]["compute"].is_f64());
    }
}

#[test]
fn ranks_are_those_worked_out_by_hand() {
    let site = Site::new(&["ann", "bob"], 1, "pagerank --iterations 1 --damping 0.5");
    site.write("ann.csv", "source,target\na,b\n");
    site.write("bob.csv", "source,target\na,c\nc,b\n");
    let (server, address) = site.serve();
    let bob = site.join("bob", &address, "");
    let ann =
        site.start(&format!("join job.toml ann.csv --key ann.key --server {address}")).exits(0);
    let rank = |line: &str| {
        line.split_once(',').map(|(id, rank)| (id.to_owned(), rank.parse::<f64>().unwrap()))
    };
    // b gets half of a's rank and all of c's: 0.5 + 0.5 × 1.5.
    let ranks: Vec<_> = ann.stdout.lines().skip(1).filter_map(rank).collect();
    assert_eq!(ranks, [("a".into(), 0.5), ("b".into(), 1.25)]);
    bob.exits(0);
    server.exits(0);
}

#[test]
fn parties_may_come_before_the_server_and_see_whom_they_wait_for() {
    let site = Site::new(&["ann", "bob", "cid"], 300, "wcc --iterations auto");
    let address = free_address();
    let mut cid = site.join("cid", &address, "");
    cid.says("trying again for up to 10m");
    let (server, _) = site.serve_at(&address);
    cid.says("waiting for ann and bob to");
    let ann = site.join("ann", &address, "");
    cid.says("waiting for bob to");
    let bob = site.join("bob", &address, "");
    [ann, bob, cid].into_iter().for_each(|party| drop(party.exits(0)));
    site.finish(server, &address, &[]);
}

#[test]
fn a_job_of_100_parties_completes() {
    let names: Vec<String> = (0..100).map(|number| format!("p{number}")).collect();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let site = Site::new(&names, 20, "pagerank,wcc --iterations auto");
    let (server, address) = site.serve();
    site.finish(server, &address, &names);
}

#[test]
fn a_job_that_does_not_converge_exits_3_with_its_results() {
    let site = Site::new(&["ann"], 300, "pagerank --iterations auto --max-iterations 2");
    let (server, address) = site.serve();
    site.join("ann", &address, "").exits(3).said("converge");
    server.exits(0);
    assert!(site.read("ann.out.csv").starts_with("vertex,pagerank\nv0,"));
}

#[test]
#[cfg(target_os = "linux")]
fn the_server_leaves_no_core_dump() {
    let site = Site::pair();
    let (server, _) = site.serve();
    let limits = std::fs::read_to_string(format!("/proc/{}/limits", server.id())).unwrap();
    let core = limits.lines().find_map(|line| line.strip_prefix("Max core file size")).unwrap();
    assert_eq!(core.split_whitespace().collect::<Vec<_>>(), ["0", "0", "bytes"]);
}
