//! The rules on results, in job files and in deployments.

use std::collections::HashSet;

use crate::site::Site;

const STEPS: &str = include_str!("samples/steps-2.toml");
const FORMAT_1: &str = include_str!("samples/simulated-1.toml");
const SAFE: &str = "--results own --edges confirmed --release top:5 --least-sources 2";

/// The sample, with a step of `degrees` and these keys of the job and of that step.
fn with(computation: &str, step: &str) -> String {
    let job = STEPS.replace("[computation]\n", &format!("[computation]\n{computation}\n"));
    format!("{job}\n[[step]]\nalgorithm = 'degrees@1'\n{step}\n")
}

#[test]
fn the_fingerprint_follows_the_rules_and_not_their_spelling() {
    let site = Site::empty();
    let of = |computation, step| site.fingerprint(&with(computation, step));
    assert_eq!(of("results = 'all'\nmost-hits = 'none'", "release = 'values'"), of("", ""));
    assert_eq!(of("", "release = 'BANDS: 3.0, 1e0'"), of("", "release = 'bands:1,3'"));
    let mut seen = HashSet::new();
    for (computation, step) in [
        ("", ""),
        ("results = 'own'", ""),
        ("edges = 'confirmed'", ""),
        ("most-hits = 0", ""),
        ("most-hits = 1", ""),
        ("least-sources = 1", ""),
        ("release = 'top:1'", ""),
        ("", "release = 'top:1'"),
        ("", "release = 'top:2'"),
        ("", "release = 'top:2'\nalso = ['out_degree']"),
        ("", "release = 'bands:2'"),
        ("", "release = 'bands:2,3'"),
    ] {
        assert!(seen.insert(of(computation, step)), "{computation} {step}");
    }
    site.write(
        "old.toml",
        &FORMAT_1.replace("[computation]\n", "[computation]\nresults = 'own'\n"),
    );
    site.start("job show old.toml").exits(1).said("unknown key `results`");
    site.write("bad.toml", &with("", "release = 'top'"));
    site.start("job show bad.toml").exits(1).said("line ").said("values, bands:A,B,... or top:K");
}

#[test]
fn the_consent_text_lists_each_verdict_and_the_limits_that_apply() {
    let site = Site::new(&["ann", "bob"], 10, "bfs --iterations 3");
    let init = |options: &str| {
        let job =
            "job init bfs --iterations 3 --name x --platform simulated --party ann.pub bob.pub";
        site.start(&format!("{job} {options}")).exits(0)
    };
    let (open, safe) =
        (init("--results all --release values"), init(&format!("{SAFE} --most-hits 4")));
    open.said("all values for all IDs");
    assert!(!safe.stderr.contains("all values"), "{}", safe.stderr);
    let (open, safe) = (site.shown(&open.stdout), site.shown(&safe.stdout));
    for said in ["so it can name them", "results = \"own\"", "release = \"top:100\""] {
        assert!(open.contains(said) && !safe.contains(said), "{said}");
    }
    for said in [
        "For at most 5 of its own accounts",
        "another party claims too",
        "more than 4 hits",
        "at least 2 sources have an edge",
        "what share of its edges fell away",
        "learn from what fell away whether it exists",
        "Claim an account that its holder does not claim",
        "with dummy sources",
    ] {
        assert!(safe.contains(said) && !open.contains(said), "{said}");
    }
    for said in ["Whether any party marked a source", "under 1% of its IDs"] {
        assert!(open.contains(said) && !site.shown(FORMAT_1).contains(said), "{said}");
    }
}

#[test]
fn each_party_gets_its_verdict_and_the_server_sees_the_same_under_all() {
    for engine in ["grid", "route"] {
        let options = format!(
            "bfs --iterations 4 --release bands:3 --most-hits 2 --least-sources none --engine {engine}"
        );
        let site = Site::new(&["ann", "bob"], 10, &options);
        site.write("ann.csv", "from,to\na,b\nb,c\nd,e\n");
        site.write("bob.csv", "from,to\nc,f\n");
        let mut logs = HashSet::new();
        for (source, statuses, said) in [
            ("--source d", [0, 0], "wrote"),
            ("--source a", [4, 0], "bfs is withheld"),
            ("", [1, 1], "no party marked a source"),
        ] {
            let (server, address) = site.serve();
            let ann = site.join("ann", &address, &format!("--restart {source}"));
            let bob = site.join("bob", &address, "--restart");
            ann.exits(statuses[0]).said(said);
            bob.exits(statuses[1]);
            // The server ends only once both have confirmed.
            let log = server.exits(0).stderr;
            assert!(!log.contains("source") && !log.contains("hits"), "{log}");
            let mut report: serde_json::Value =
                serde_json::from_str(&site.read("server.json")).unwrap();
            report["job"]["time"].take();
            report["job"]["server_key"].take();
            report["seconds"].take();
            report["algorithms"]["bfs"]["seconds"].take();
            logs.insert(report.to_string());
        }
        assert_eq!(logs.len(), 1, "{logs:?}");
        assert!(site.read("bob.out.csv").ends_with("\nf,,false,bfs:no-sources\n"));
    }
}

#[test]
fn a_check_warns_of_marks_without_edges() {
    let site = Site::new(&["ann", "bob"], 10, &format!("bfs --iterations 3 {SAFE}"));
    site.write("own", "v0\nv1\n0v2\n");
    let check = site.start("join job.toml ann.csv --own own --sources own --check").exits(0);
    check.said("1 own account is in none of its edges").said("1 source is in none of its edges");
    assert!(check.stdout.contains("3 own accounts would be claimed"), "{}", check.stdout);
}
