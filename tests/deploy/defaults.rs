//! A job is safe with no flag.

use std::os::unix::fs::PermissionsExt;

use crate::renewal::steps;
use crate::site::{Site, free_address};

const SAMPLE: &str = include_str!("samples/rules-3.toml");

fn job(site: &Site, options: &str) -> String {
    site.init_with_defaults("job.toml", options);
    site.read("job.toml")
}

#[test]
fn a_new_job_spells_out_safe_rules_and_two_flags_give_the_papers() {
    let site = Site::pair();
    let safe = job(&site, "bfs,pagerank,wcc --iterations 3");
    for key in ["format = 3", "results = \"own\"", "edges = \"confirmed\"", "om = \"none\""] {
        assert!(safe.contains(key), "{key} in {safe}");
    }
    let expected = [
        "algorithm = bfs@1 release = top:100 most-hits = 100 least-sources = 20",
        "algorithm = pagerank@1 release = top:100 most-hits = 100",
        "algorithm = wcc@1 release = values most-hits = none",
    ];
    assert_eq!(steps(&safe), expected);
    let bands = job(&site, "trace --iterations 3 --time-unit day --release bands:2 --also arrival");
    let rule = "release = bands:2 also = arrival most-hits = 100 least-sources = 20";
    assert!(steps(&bands)[0].ends_with(rule), "{bands}");

    let papers = job(&site, "bfs --iterations 3 --results all --release values");
    assert!(papers.contains("edges = \"all\""));
    assert!(steps(&papers)[0].ends_with("values most-hits = none least-sources = none"));
    for reader in ["job show job.toml", "join job.toml ann.csv --check"] {
        site.start(reader).exits(0).said("all values for all IDs");
    }
}

#[test]
fn a_file_of_format_3_keeps_its_fingerprint_and_a_rule_that_is_cut_out_is_the_safe_one() {
    let site = Site::empty();
    let original = site.fingerprint(SAMPLE);
    assert_eq!(original, "c355856e96806b390161004f789c2e492278b5c9e001f9be368c55b2381c83ef");
    let safe = ["results =", "edges =", "release = \"top", "most-hits = 100", "least-sources = 20"];
    let kept = SAMPLE.lines().filter(|line| !safe.iter().any(|key| line.starts_with(key)));
    assert_eq!(site.fingerprint(&Vec::from_iter(kept).join("\n")), original);

    let mut seen = std::collections::HashSet::from([original]);
    for (old, new) in [
        ("results = \"own\"", "results = \"all\""),
        ("edges = \"confirmed\"", "edges = \"all\""),
        ("top:100", "top:99"),
        ("most-hits = 100", "most-hits = 'none'"),
        ("most-hits = 30", "most-hits = 31"),
        ("least-sources = 20", "least-sources = 19"),
        ("also = \"arrival\"", "also = []"),
    ] {
        assert!(seen.insert(site.fingerprint(&SAMPLE.replace(old, new))), "{new}");
    }
    site.write("bad.toml", &format!("{SAMPLE}\n[[step]]\nalgorithm = 'wcc-size'\n"));
    site.start("job show bad.toml").exits(1).said("wcc-size has no default rule");
}

#[test]
fn one_message_names_all_that_is_missing_and_nothing_that_is_not_used() {
    let site = Site::pair();
    let bare = site.start("job init trace,wcc-size").exits(2);
    for missing in ["--name", "--party", "--platform", "--iterations", "--time-unit", "--release"] {
        bare.said(&format!("\n  {missing}: "));
    }
    bare.said("wcc-size has no default rule").said("`values` tells a party exact counts");
    assert_eq!(bare.said("`top:K` tells").stderr.matches("error").count(), 1);

    let real = site.start("job init bfs --name x --party ann.pub --platform sev-snp").exits(2);
    real.said("--iterations").said("--measurement").said("--processor");
    assert!(!job(&site, "risk,degrees,triangles,lcc").contains("iterations"));
}

#[test]
fn no_renewal_and_no_edit_puts_real_hardware_on_the_papers_engines() {
    let site = Site::new(&["ann", "bob", "cy"], 3, "pagerank --iterations 3 --quorum 2 --om 1MiB");
    let sgx = format!("--platform sgx --measurement {}", "ab".repeat(32));
    site.start(&format!("job renew job.toml {sgx}")).exits(2).said("--om none");
    let real = site.start(&format!("job renew job.toml {sgx} --om none --quorum none")).exits(0);
    site.write("real.toml", &real.stdout);
    for flags in ["--om 1MiB", "--engine grid --om 1MiB", "--engine stream --om 1MiB"] {
        site.start(&format!("job renew real.toml {flags}"))
            .exits(2)
            .said("show the host the edges");
    }
    site.write("edited.toml", &real.stdout.replace("om = \"none\"", "om = \"1MiB\""));
    for command in ["job show edited.toml", "serve edited.toml --listen 127.0.0.1:0"] {
        site.start(command).exits(1).said("show the host the edges");
    }

    // An older file that did so still opens, and its renewal must give that up.
    let old = include_str!("samples/tdx-1.toml").replace("om = \"none\"", "om = \"1MiB\"");
    assert!(site.shown(&old).contains("page faults"));
    site.start("job renew shown.toml").exits(2).said("--om none");
}

#[test]
fn route_is_the_default_and_the_papers_engines_are_there_for_the_asking() {
    let site = Site::pair();
    let engine = |command: &str| {
        site.start(&format!("run {command} ann.csv bob.csv --report run.json")).exits(0);
        site.read("run.json").parse::<serde_json::Value>().unwrap()["engine"].clone()
    };
    for (flags, expected) in [("", "route"), ("--om 1MiB", "grid"), ("--engine stream", "stream")] {
        assert_eq!(engine(&format!("degrees {flags}")), expected);
        job(&site, &format!("degrees --results all {flags}"));
        assert_eq!(engine("--job job.toml"), expected);
    }
}

#[test]
fn a_quorum_is_over_half_and_every_party_is_shown_the_servers_key() {
    let site = Site::new(&["ann", "bob", "cy", "dee"], 30, "degrees --quorum 3");
    site.start("job renew job.toml --quorum 2").exits(2).said("--quorum: give 3 or more");
    site.write("edited.toml", &site.read("job.toml").replace("quorum = 3", "quorum = 2"));
    site.start("job show edited.toml").exits(1).said("over half");
    assert!(site.shown(&site.read("job.toml")).contains("run the job on two servers"));

    let (server, address) = site.serve();
    let join = |party: &String| site.join(party, &address, &format!("--report {party}.json"));
    let joined = Vec::from_iter(site.parties.iter().map(join));
    let ended = Vec::from_iter(joined.into_iter().map(|party| party.exits(0)));
    let log = server.exits(0).stderr;
    let key = log.lines().find_map(|line| line.strip_prefix("the server's key is ")).unwrap();
    for (party, ended) in site.parties.iter().zip(ended) {
        ended.said(key);
        let report: serde_json::Value = site.read(&format!("{party}.json")).parse().unwrap();
        assert_eq!(report["job"]["server_key"], key);
    }
}

#[test]
fn a_party_that_would_claim_none_of_its_edges_connects_to_nobody() {
    let site = Site::pair();
    job(&site, "degrees");
    site.write("misspelled", "V0\nV1\n");
    for how in ["", "--detach", "--check"] {
        site.join("ann", &free_address(), how).exits(2).said("give --own");
        let misspelled = site.join("ann", &free_address(), &format!("{how} --own misspelled"));
        misspelled.exits(2).said("others could claim your customers");
    }
}

#[test]
fn only_their_owner_can_read_results_reports_and_state() {
    let site = Site::new(&["ann"], 30, "degrees");
    // A file that is replaced may have been readable by all.
    site.write("ann.out.csv", "");
    std::fs::set_permissions(site.path("ann.out.csv"), PermissionsExt::from_mode(0o644)).unwrap();
    std::fs::create_dir(site.path("state")).unwrap();
    let (server, address) = site.serve();
    site.join("ann", &address, "--report ann.json --evidence seen.json --state state").exits(0);
    site.finish(server, &address, &[]);
    let state = Vec::from_iter(site.path("state").read_dir().unwrap().map(|at| at.unwrap().path()));
    assert_eq!(state.len(), 2);
    let files = ["ann.out.csv", "ann.json", "seen.json", "server.json", "run/ann.csv"];
    for path in files.map(|file| site.path(file)).iter().chain(&state) {
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600, "{path:?}");
    }
}

#[test]
fn the_consent_text_tells_a_curious_party_from_one_that_lies() {
    let site = Site::pair();
    let shown = site.shown(&job(&site, "sssp --iterations 3"));
    let (curious, lying) = shown.split_once("What a party that lies can do besides").unwrap();
    assert!(curious.contains("This holds for a curious party") && !shown.contains("no number"));
    for said in ["Read exact numbers from places", "by leaving edges out", "pose as the server"] {
        assert!(lying.contains(said), "{said}: {lying}");
    }
}
