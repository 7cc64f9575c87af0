//! Next month's job: `job renew` and `job diff`.

use crate::site::Site;

/// Renews `job.toml` as `new.toml`, and returns what `job diff` says, on one line.
fn renew(site: &Site, flags: &str) -> String {
    site.write("new.toml", &site.start(&format!("job renew job.toml {flags}")).exits(0).stdout);
    diff(site)
}

fn diff(site: &Site) -> String {
    let said = site.start("job diff job.toml new.toml").exits(0).stdout;
    said.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn a_renewed_job_differs_in_its_id_alone_and_runs() {
    let site = Site::new(&["ann", "bob"], 300, "pagerank --iterations 3 --undirected");
    assert!(renew(&site, "").contains("Nothing has changed in who takes part"));
    let (old, new) = (site.read("job.toml"), site.read("new.toml"));
    let changed: Vec<_> = old.lines().zip(new.lines()).filter(|(old, new)| old != new).collect();
    assert!(old.len() == new.len() && matches!(changed[..], [(id, _)] if id.starts_with("id = ")));

    site.write("job.toml", &new);
    assert!(diff(&site).contains("These are the same job"));
    let (server, address) = site.serve();
    site.finish(server, &address, &["ann", "bob"]);
}

#[test]
fn each_change_is_told_in_plain_words() {
    let site = Site::new(&["ann", "bob", "cy"], 10, "pagerank --iterations 3 --undirected");
    std::fs::create_dir(site.path("new")).unwrap();
    site.start("keygen new/ann").exits(0);
    site.start("keygen dee").exits(0);
    let sgx = format!("--platform sgx --om none --measurement {} --allow smt", "ab".repeat(32));
    for (flags, told) in [
        ("--party dee.pub", &["dee joins, with the key ed25519:"][..]),
        ("--party new/ann.pub", &["ann has a new key"]),
        ("--without cy", &["cy no longer takes part", "Now: There are only two parties"]),
        ("--iterations auto", &["any party may - Now: How many iterations"]),
        ("--algorithms pagerank,wcc", &["learns - Now: For each of its own IDs, from wcc"]),
        ("--off undirected", &["No longer: Each edge counts both", "Now: Edges have a direction"]),
        ("--damping 0.5", &["damping = 0.5"]),
        ("--deadline 2h --max-slots 77", &["up to 2h", "77 edge slots"]),
        ("--engine stream", &["Now: The engine is stream"]),
        (&sgx, &["No longer: Nothing: the platform", "Now: Allowed by name, `smt`"]),
    ] {
        let said = renew(&site, flags);
        let is_whole = told.iter().all(|text| said.contains(text));
        assert!(is_whole && !said.contains("Nothing has changed"), "{flags}: {said}");
        assert_eq!(said.contains("The parties"), flags.contains("party") || flags.contains("cy"));
    }

    // Two parties that swap keys would get each other's places.
    let swapped = site.read("job.toml").replace("\nann =", "\nx =").replace("\nbob =", "\nann =");
    site.write("new.toml", &swapped.replace("\nx =", "\nbob ="));
    let said = diff(&site);
    assert!(
        said.contains("ann has the key that bob had") && said.contains("the same ID"),
        "{said}"
    );
}

#[test]
fn an_old_format_is_renewed_and_only_the_registers_named_change() {
    let site = Site::empty();
    site.write("job.toml", include_str!("samples/tdx-1.toml"));
    let said = renew(&site, &format!("--measurement rtmr2={} --iterations 7", "12".repeat(48)));
    assert!(said.contains("Now: The job file has format 3") && !said.contains("rtmr1"), "{said}");
    let new = site.read("new.toml");
    for kept in
        ["format = 3", "rtmr1 = \"cc", "rtmr2 = \"12", "evaluation = 17", "\"eeee", "\"smt\", \"c"]
    {
        assert!(new.contains(kept), "{kept} in {new}");
    }
    renew(&site, "--allow none --machine any");
    assert!(
        site.read("new.toml").contains("allow = []\n")
            && !site.read("new.toml").contains("eeeeeeee")
    );
}

#[test]
fn a_change_that_cannot_be_made_prints_no_job() {
    let site = Site::pair();
    let sgx = format!("--platform sgx --measurement {}", "ab".repeat(32));
    site.write("job.toml", &site.read("job.toml").replace("@1\"", "@1\"\ndamping = 0.7"));
    for (flags, named) in [
        ("--without eve", "the parties are ann and bob"),
        ("--without ann,bob", "a job has 1 to"),
        ("--off sideways", "has this option"),
        ("--damping 0.5", "sets damping itself"),
        ("--platform tdx --om none", "--measurement mrtd=HEX"),
        (&sgx, "--om none"),
    ] {
        let ended = site.start(&format!("job renew job.toml {flags}")).exits(2);
        assert_eq!(ended.said(named).stdout, "");
    }
}

/// The keys of the job's steps, one text for each.
pub fn steps(job: &str) -> Vec<String> {
    let steps = job.split("\n[limits]").next().unwrap().split("[[step]]\n").skip(1);
    let keys =
        |step: &str| Vec::from_iter(step.lines().take_while(|line| !line.is_empty())).join(" ");
    steps.map(|step| keys(step).replace('"', "")).collect()
}

fn renewed(site: &Site, flags: &str) -> String {
    site.start(&format!("job renew job.toml {flags}")).exits(0).stdout
}

#[test]
fn every_stored_job_renews_with_the_rules_that_it_had() {
    let site = crate::commands::samples();

    let machine = "--quorum 2 --min-tcb genoa.microcode=84,turin.microcode=81";
    for (file, flags) in
        [("simulated-1", ""), ("tdx-1", ""), ("steps-2", ""), ("machine-2", machine)]
    {
        site.write("job.toml", &site.read(&format!("{file}.toml")));
        let new = renewed(&site, flags);
        for rule in ["format = 3", "results = \"all\"", "edges = \"all\""] {
            assert!(new.contains(rule), "{file}: {new}");
        }
        assert!(steps(&new).iter().all(|step| step.contains("release = values most-hits = none")));
    }
    site.start("job renew job.toml")
        .exits(2)
        .said("--quorum: give 2 or more")
        .said("turin.microcode=N");

    let rules = "[computation]\nresults = 'own'\nmost-hits = 7\nleast-sources = 3\n";
    let ruled = site.read("steps-2.toml").replace("[computation]\n", rules);
    site.write("job.toml", &ruled.replace("iterations = 4", "iterations = 4\nrelease = 'bands:2'"));
    let new = renewed(&site, "");
    assert!(new.contains("results = \"own\"") && new.contains("edges = \"all\""), "{new}");
    let steps = steps(&new);
    assert!(steps[0].ends_with("release = values most-hits = 7 least-sources = 3"), "{steps:?}");
    assert!(steps[2].ends_with("release = bands:2 most-hits = 7 least-sources = 3"), "{steps:?}");
}

#[test]
fn other_algorithms_loosen_no_rule_and_take_no_option_of_another_meaning() {
    let site = Site::pair();
    site.init_with_defaults("job.toml", "risk --release top:7 --least-sources 50");
    site.write("job.toml", &site.read("job.toml").replace("[[step]]", "[[step]]\nname = 'grade'"));
    site.start("job renew job.toml --algorithms bfs").exits(2).said("--iterations");
    let new = renewed(&site, "--algorithms bfs,risk,wcc --iterations 9");
    let rule = "release = top:7 most-hits = 7 least-sources = 50";
    let expected = [
        format!("algorithm = bfs@1 {rule}"),
        format!("name = grade algorithm = risk@1 hops = 3 {rule}"),
        "algorithm = wcc@1 release = values most-hits = none".into(),
    ];
    assert_eq!(steps(&new), expected);
    assert!(site.shown(&new).contains("bfs, for 9 iterations"));

    let rule = |flags| steps(&renewed(&site, flags)).remove(0);
    assert!(rule("--release top:9").ends_with("top:9 most-hits = 9 least-sources = 50"));
    assert!(rule("--release values").ends_with("values most-hits = 7 least-sources = 50"));
    assert!(rule("--least-sources none").ends_with("top:7 most-hits = 7 least-sources = none"));
    assert!(renewed(&site, "--results all").contains("edges = \"confirmed\""));
}

#[test]
fn one_partys_size_leaves_the_others_as_they_were() {
    let options = "degrees --pad-edges 100 --pad-edges bob=200,cy=300 --pad-vertices cy=50";
    let site = Site::new(&["ann", "bob", "cy"], 3, options);
    for (flags, sizes) in [
        ("--pad-edges bob=250", "100,bob=250,cy=300"),
        ("--pad-edges 150", "150,bob=200,cy=300"),
        ("--without cy", "100,bob=200"),
    ] {
        assert!(renewed(&site, flags).contains(&format!("pad-edges = \"{sizes}\"")), "{flags}");
    }
    assert!(!renewed(&site, "--pad-edges none").contains("pad-edges"));
}

#[test]
fn the_last_jobs_end_of_time_is_never_kept_unasked() {
    let site =
        Site::new(&["ann"], 3, "degrees --time-unit day --since 2026-03-01 --until 2026-03-31");
    site.start("job renew job.toml").exits(2).said("--until").said("2026-03-31");
    let april = site.start("job renew job.toml --until 2026-04-30").exits(0);
    assert!(april.said("from before 2026-03-01").stdout.contains("until = \"2026-04-30\""));
    assert!(!renewed(&site, "--until none").contains("until ="));
}
