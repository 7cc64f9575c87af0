//! Under `route` a party uploads once, when it likes, and may come back for its results.

use serde_json::Value;

use crate::proxy::{Cut, Proxy};
use crate::site::Site;

const JOB: &str = "pagerank,wcc --iterations auto --om none";

#[test]
fn parties_that_are_never_there_together_upload_and_collect() {
    let site = Site::new(&["ann", "bob"], 600, JOB);
    let (mut server, address) = site.serve();
    site.join("ann", &address, "--detach").exits(0).said("has your upload").said("oblige collect");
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

fn reversed(rows: &str) -> String {
    let mut lines = Vec::from_iter(rows.lines());
    lines[1..].reverse();
    lines.join("\n") + "\n"
}

#[test]
fn results_are_collected_with_the_rows_in_another_order_or_with_no_file() {
    let site = Site::new(&["ann", "bob"], 600, &format!("{JOB} --weighted"));
    let (server, address) = site.serve();
    site.configure(&address, "detach = true");
    site.by("ann", "join").exits(0);
    site.by("ann", "collect").exits(0).said("no upload of bob");
    site.by("bob", "join").exits(0);

    let [ann, bob] = ["ann.csv", "bob.csv"].map(|file| site.read(file));
    site.write("ann.csv", &reversed(&ann));
    site.join("ann", &address, "").exits(0).said("the receipt is");
    std::fs::remove_file(site.path("bob.csv")).unwrap();
    site.by("bob", "collect").exits(0).said("the age of each upload: ann ");
    assert_eq!(server.exits(0).stderr.matches("sent its graph").count(), 2);
    site.by("bob", "collect").exits(0).said("the job is over");

    site.write("bob.out.csv", &site.read(&site.files("bob.out", "000001.csv")[0]));
    site.write("bob.csv", &bob);
    site.compare_with_run("");
    // A copy of the books does not outlast its use.
    assert!(site.files(".", ".state").iter().all(|state| site.files(state, ".legend").is_empty()));
}

#[test]
fn a_wrong_or_a_half_sent_upload_is_replaced_until_the_run_starts() {
    let site = Site::new(&["ann", "bob"], 3000, JOB);
    let (mut server, address) = site.serve();
    let right = site.read("ann.csv");
    let half_send = |rows: &str, flags: &str| {
        site.write("ann.csv", rows);
        let proxy = Proxy::new(&address, Cut::Up(20_000));
        let ann = site.join("ann", &proxy.address, flags);
        (proxy.stall(), ann)
    };
    let (stalled, killed) = half_send(&right.replace("v1", "x1"), "");
    killed.kill();
    drop(stalled);
    site.write("ann.csv", &right.replace("v2", "x2"));
    site.join("ann", &address, "--detach").exits(0);
    site.write("ann.csv", &right);
    site.join("ann", &address, "--detach").exits(1).said("another input").said("--replace");
    site.join("ann", &address, "--detach --replace").exits(0);

    // One that is still on its way holds up nobody, and does not count.
    let (stalled, late) = half_send(&right.replace("v3", "x3"), "--replace");
    site.join("bob", &address, "").exits(0);
    server.says("the results are ready");
    drop(stalled);
    late.exits(1).said("can no longer be replaced");
    site.write("ann.csv", &right);
    site.finish(server, &address, &["ann"]);
}

#[test]
fn early_results_are_kept_until_a_deadline_after_the_deadline_and_a_party_is_told() {
    let site = Site::new(&["ann"], 60, &format!("{JOB} --deadline 1h"));
    let in_two_hours =
        || oblige_jobfile::parse::date(std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() + 7200);
    let (earliest, (mut server, address)) = (in_two_hours(), site.serve());
    let latest = in_two_hours();
    let told = |ended: crate::process::Ended| {
        ended.stderr.split_once(" until ").unwrap().1[..20].to_owned()
    };
    let before = told(site.join("ann", &address, "--detach").exits(0));
    server.says("the results are ready");
    assert!((earliest..=latest).contains(&before), "{before}");
    let unsaved = format!("join job.toml ann.csv --key ann.key --server {address} --out /dev/null");
    assert_eq!(told(site.start(&unsaved).exits(0)), before);
}
