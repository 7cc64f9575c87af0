//! Under `route` a party uploads once, when it likes, and may come back for its results.

use serde_json::Value;

use crate::site::Site;

const JOB: &str = "pagerank,wcc --iterations auto --om none";

#[test]
fn parties_that_are_never_there_together_upload_and_collect() {
    let site = Site::new(&["ann", "bob"], 600, JOB);
    let (mut server, address) = site.serve();
    site.join("ann", &address, "--detach")
        .exits(0)
        .said("has your upload")
        .said("without --detach");
    // Nothing is sent twice.
    site.join("ann", &address, "--detach").exits(0).said("has your upload");
    site.join("bob", &address, "--detach").exits(0);
    server.says("the results are ready");
    assert!(!site.path("ann.out.csv").exists());
    site.join("bob", &address, "--detach").exits(0);
    for party in ["bob", "ann"] {
        site.join(party, &address, "").exits(0);
    }
    assert_eq!(server.exits(0).stderr.matches("sent its graph").count(), 2);
    site.compare_with_run("");
}

#[test]
fn the_results_are_kept_for_another_deadline() {
    let site = Site::new(&["ann"], 60, &format!("{JOB} --deadline 8s"));
    let (mut server, address) = site.serve();
    std::thread::sleep(std::time::Duration::from_secs(4));
    site.join("ann", &address, "--detach").exits(0);
    server.says("the results are ready");
    std::thread::sleep(std::time::Duration::from_millis(4500));
    site.join("ann", &address, "").exits(0);
    server.exits(0);
}

#[test]
fn a_party_cannot_detach_from_a_job_of_three_rounds() {
    let site = Site::pair();
    site.join("ann", "127.0.0.1:1", "--detach").exits(2).said("route");
}

/// The server's report and ann's, of a job that ran.
fn reports(site: &Site) -> [Value; 2] {
    let (server, address) = site.serve();
    let ann = site.join("ann", &address, "--report ann.json");
    site.join("bob", &address, "").exits(0);
    ann.exits(0);
    server.exits(0);
    ["server.json", "ann.json"].map(|file| site.read(file).parse().unwrap())
}

#[test]
fn only_a_rehearsal_reports_the_size_of_the_union() {
    let site = Site::new(&["ann", "bob"], 1, "wcc --iterations auto --om none");
    site.write("ann.csv", "source,target\na,b\n");
    site.write("bob.csv", "source,target\nb,c\n");
    assert!(!site.shown(&site.read("job.toml")).contains("different IDs there are in all"));
    for report in reports(&site) {
        assert_eq!(report.get("vertices"), None);
    }
    site.start("run --job job.toml ann.csv bob.csv --report run.json").exits(0);
    let rehearsed: Value = site.read("run.json").parse().unwrap();
    assert!(rehearsed["vertices"] == 3 && rehearsed["submitted_vertices"] == 4);
}

#[test]
fn with_fixed_sizes_the_server_reports_the_same_for_any_input() {
    let job = JOB.replace("auto", "40");
    let options = format!("{job} --pad-vertices 2000 --pad-edges 700 --pad-edges bob=3000");
    let [small, large] = [1, 600].map(|edges| {
        let [mut served, _] = reports(&Site::new(&["ann", "bob"], edges, &options));
        // Each site has its own job ID, and so its own fingerprint.
        served["job"].take();
        served["seconds"].take();
        ["pagerank", "wcc"]
            .iter()
            .for_each(|step| drop(served["algorithms"][step]["seconds"].take()));
        served
    });
    assert_eq!(small, large);
    assert_eq!(small["slots"], 704 + 3072);
}

#[test]
fn a_party_past_its_fixed_size_is_told_before_it_connects() {
    let site = Site::new(&["ann", "bob"], 600, &format!("{JOB} --pad-edges 100"));
    site.join("ann", "127.0.0.1:1", "").exits(1).said("fixes its size at 100").said("--pad-edges");
    site.start("join job.toml ann.csv --check").exits(1).said("fixes its size at 100");
}
