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
    assert!(said.contains("Now: The job file has format 2") && !said.contains("rtmr1"), "{said}");
    let new = site.read("new.toml");
    for kept in
        ["format = 2", "rtmr1 = \"cc", "rtmr2 = \"12", "evaluation = 17", "\"eeee", "\"smt\", \"c"]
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
