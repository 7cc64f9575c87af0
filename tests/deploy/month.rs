//! Jobs that cannot finish, and jobs that finish without everyone.

use serde_json::json;

use crate::proxy::{Cut, Proxy};
use crate::saving::job_of;
use crate::site::Site;

const THREE: [&str; 3] = ["ann", "bob", "cid"];

#[test]
fn everyone_hears_at_once_that_a_job_is_over_its_limits() {
    for (limit, om) in
        [("vertices", "none"), ("slots", "none"), ("vertices", "1MiB"), ("slots", "1MiB")]
    {
        // Each party fits alone, and no two do.
        let site = Site::new(
            &THREE,
            3000,
            &format!("pagerank --iterations 1 --om {om} --max-{limit} 4000"),
        );
        let (mut server, address) = site.serve();
        let why = format!("limit on {limit}");
        let mut early = vec![site.join("ann", &address, ""), site.join("bob", &address, "")];
        // The grid's slots are known only once all three have sent their vertices.
        let needs_all = (limit, om) == ("slots", "1MiB");
        early.extend(needs_all.then(|| site.join("cid", &address, "")));
        for party in early {
            party.exits(1).said(&why).said("ended for every party").said("job renew");
        }
        if !needs_all {
            assert!(server.says("to tell cid").contains(&why));
            site.join("cid", &address, "").exits(1).said(&why);
        }
        // The deadline is a day away.
        server.exits(1).said(&why);
    }
}

#[test]
fn the_server_stays_for_latecomers_only_as_long_as_it_is_told_to() {
    let site = Site::new(&THREE, 3000, "pagerank --iterations 1 --max-vertices 4000");
    let mut server = site.start("serve job.toml --listen 127.0.0.1:0 --linger 1s");
    let address = server.says("listening on ");
    let _early = ["ann", "bob"].map(|party| site.join(party, &address, ""));
    server.exits(1).said("staying up to 1s to tell").said("cid that the parties have more");
}

#[test]
fn a_party_that_has_just_left_does_not_count_as_told() {
    let site = Site::new(&["ann", "bob"], 3000, "wcc --iterations 1 --om none --max-slots 4000");
    let (mut server, address) = site.serve();
    site.join("ann", &address, "--detach").exits(0);
    site.join("bob", &address, "--detach").exits(1).said("limit on slots");
    server.says("to tell ann");
    site.join("ann", &address, "").exits(1).said("limit on slots");
    server.exits(1);
}

#[test]
fn a_party_that_is_over_a_limit_by_itself_can_still_bring_less() {
    for limit in ["vertices", "slots"] {
        let options = format!("pagerank --iterations 1 --om none --max-{limit} 1000");
        let site = Site::new(&["ann", "bob"], 300, &options);
        let (server, address) = site.serve();
        let rows = site.read("ann.csv");
        let more: String = (0..1000).map(|leaf| format!("v0,w{leaf},1\n")).collect();
        site.write("ann.csv", &format!("{rows}{more}"));
        site.join("ann", &address, "").exits(1).said("bring fewer").said(&format!("--max-{limit}"));
        site.write("ann.csv", &rows);
        site.finish(server, &address, &["ann", "bob"]);
    }
}

#[test]
fn everyone_hears_that_the_server_has_too_few_descriptors() {
    let site = Site::new(&THREE, 30, "pagerank --iterations 1");
    let serve = |job: &str| {
        let mut server = site.start_under("-n 12", &format!("serve {job} --listen 127.0.0.1:0"));
        (server.says("listening on "), server)
    };
    let why = "may open 12 files, and needs 19";
    let (address, server) = serve("job.toml");
    for party in THREE {
        site.join(party, &address, "").exits(1).said(why);
    }
    server.exits(1).said(why);
    let (address, _server) = serve("");
    site.start(&format!("provision job.toml --server {address}")).exits(1).said(why);
}

/// The deadline leaves time for two small uploads on a busy machine.
fn with_quorum() -> Site {
    Site::new(&THREE, 3000, "pagerank,wcc --iterations auto --quorum 2 --deadline 10s")
}

#[test]
fn a_quorum_runs_without_a_party_that_is_killed_half_way_through_its_upload() {
    // The party in the middle is left out, so that the others' places change.
    let mut site = with_quorum();
    let (server, address) = site.serve();
    let proxy = Proxy::new(&address, Cut::Never);
    site.join("bob", &proxy.address, "--detach").exits(0);
    server.kill();

    let (mut server, address) = site.serve();
    let proxy = Proxy::new(&address, Cut::Up(proxy.traffic().up / 2));
    let bob = site.join("bob", &proxy.address, "--restart");
    let ann = site.join("ann", &address, "--report ann.json");
    site.join("cid", &address, "--detach").exits(0);
    let _stalled = proxy.stall();
    bob.kill();

    let told = "ann and cid took part; the job ran without bob";
    ann.exits(0).said(told);
    // The deadline is over, and there is still time to fetch results.
    site.join("cid", &address, "").exits(0).said(told);
    server.says("to tell bob");
    site.join("bob", &address, "").exits(1).said("missed the run");
    server.exits(0).said("runs without bob");

    assert!(!site.path("bob.out.csv").exists());
    for job in [job_of(&site, "ann.json"), job_of(&site, "server.json")] {
        assert_eq!([&job["parties"], &job["absent"]], [&json!(["ann", "cid"]), &json!(["bob"])]);
    }
    site.parties.retain(|party| party != "bob");
    site.compare_with_run("");
}

#[test]
fn a_party_whose_upload_ends_after_the_deadline_has_missed_the_run() {
    let mut site = with_quorum();
    let (server, address) = site.serve();
    let proxy = Proxy::new(&address, Cut::Up(20_000));
    let cid = site.join("cid", &proxy.address, "");
    let stalled = proxy.stall();
    for party in [site.join("ann", &address, ""), site.join("bob", &address, "")] {
        party.exits(0).said("without cid");
    }
    drop(stalled);
    cid.exits(1).said("missed the run");
    site.parties.pop();
    site.finish(server, &address, &[]);
}

#[test]
fn a_quorum_does_not_delay_a_full_house_and_too_few_do_not_run() {
    let site = Site::new(&THREE, 300, "pagerank --iterations 3 --quorum 2");
    let (server, address) = site.serve();
    for party in THREE.map(|party| site.join(party, &address, "")) {
        party.exits(0).said("every party took part");
    }
    site.finish(server, &address, &[]);

    site.init("job.toml", "pagerank --iterations 3 --quorum 2 --deadline 4s");
    let (server, address) = site.serve();
    for process in [site.join("ann", &address, ""), server] {
        process.exits(1).said("deadline of 4s passed while waiting for bob and cid");
    }
}

#[test]
fn a_quorum_is_checked_and_explained() {
    let site = Site::new(&THREE, 3, "pagerank --iterations 3 --quorum 2");
    let shown = site.start("job show job.toml --full").exits(0).stdout;
    let shown = on_one_line(&shown);
    assert!(
        shown.contains("at least 2 of the 3") && shown.contains("can keep a party out"),
        "{shown}"
    );
    for (flags, named) in [
        ("--quorum 0", "give 2 or more"),
        ("--quorum 4", "give 1 to 3"),
        ("--without ann,bob", "give 1 to 1"),
        ("--quorum most", "whole number"),
        ("--engine grid", "route"),
    ] {
        site.start(&format!("job renew job.toml {flags}")).exits(2).said(named);
    }
    site.start("job renew job.toml --results own")
        .exits(0)
        .said("Now: Claim the accounts of a party that is late");
    site.start("job renew job.toml --quorum none").exits(0).said("No longer: A host that keeps");
}

fn on_one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn limits(job: &str) -> [u64; 2] {
    ["\nvertices = ", "\nslots = "]
        .map(|key| job.split(key).nth(1).unwrap().lines().next().unwrap().parse().unwrap())
}

#[test]
fn a_job_that_fills_the_limits_for_a_size_of_memory_stays_within_it() {
    for (options, threads) in [
        ("pagerank,wcc --om none", 64),
        ("pagerank,sssp --weighted --om none", 2),
        ("pagerank --weighted --edges confirmed", 32),
        ("pagerank --om 1MiB", 2),
    ] {
        let site = Site::new(
            &["ann", "bob"],
            1,
            &format!("{options} --iterations 1 --server-memory 128MiB"),
        );
        let shown = site.start("job show job.toml --full").exits(0).stdout;
        assert!(on_one_line(&shown).contains("about 128 MiB of memory"));
        // The grid needs some of its slots for padding.
        let tenths = if options.contains("--om 1MiB") { 4 } else { 5 };
        let [vertices, slots] = limits(&site.read("job.toml")).map(|limit| limit * tenths / 10);
        for (first, party) in [(0, "ann"), (vertices / 2, "bob")] {
            let row = |n: u64| {
                let (from, turn) = (n % vertices, n / vertices);
                format!("{},{},1\n", first + from, first + (from * 7919 + turn) % vertices)
            };
            let rows: String = (0..slots).map(row).collect();
            site.write(&format!("{party}.csv"), &format!("source,target,weight\n{rows}"));
        }
        let (mut server, address) =
            site.serve_with("127.0.0.1:0", &["--threads", &threads.to_string()]);
        // Nobody confirms ann's results, so the server stays to be measured.
        let source = if options.contains("sssp") { "--source 0" } else { "" };
        site.write("ann-own.csv", "0\n");
        site.write("bob-own.csv", &format!("{vertices}\n"));
        let own = |party| match options.contains("confirmed") {
            true => format!("--own {party}-own.csv"),
            false => String::new(),
        };
        let ann =
            site.join("ann", &address, &format!("--report /dev/full {source} {}", own("ann")));
        let bob = site.join("bob", &address, &own("bob"));
        server.says("the results are ready");
        // One iteration cuts `wcc` and `sssp` short.
        bob.exits(if options.starts_with("pagerank,") { 3 } else { 0 });
        ann.exits(1);
        let mebibytes = server.memory("VmHWM") >> 20;
        println!("{options}: {mebibytes} MiB");
        assert!((32..=128).contains(&mebibytes), "{options}: {mebibytes} MiB");
    }
}

#[test]
fn a_limit_that_is_given_stays_and_the_other_takes_the_rest_of_the_memory() {
    let site = Site::pair();
    let renew = |flags: &str| site.start(&format!("job renew job.toml --server-memory {flags}"));
    let renewed = renew("16GiB").exits(0);
    assert!(on_one_line(&renewed.stderr).contains("about 16 GiB"), "{}", renewed.stderr);
    let [vertices, slots] = limits(&renewed.stdout);
    let [few, more] = limits(&renew("16g --max-vertices 1000").exits(0).stdout);
    assert!(few == 1000 && more > slots && slots / vertices == 8);
    let [more, few] = limits(&renew("16g --max-slots 1000").exits(0).stdout);
    assert!(few == 1000 && more > vertices);
    for (flags, named) in [
        ("16", "with its unit"),
        ("lots", "such as 16GiB"),
        ("1GiB --max-slots 1000000000", "do not fit"),
        ("1GiB --max-vertices 1000 --max-slots 1000000000", "do not fit"),
    ] {
        renew(flags).exits(2).said(named);
    }
}
