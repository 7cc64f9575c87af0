//! Format 2 of the job file: a job of steps.

use crate::site::Site;

const SAMPLE: &str = include_str!("samples/steps-2.toml");

#[test]
fn a_file_of_format_2_keeps_its_fingerprint_and_is_described_step_by_step() {
    let site = Site::empty();
    assert_eq!(
        site.fingerprint(SAMPLE),
        "14a288bb477530ce9c9abcca43f808dbd9b6868feabf1977e3845c064c35b4c1"
    );
    let text = site.shown(SAMPLE);
    for said in
        ["ppr, as `upstream`", "direction = backwards", "weighted = true", "bfs, for 4 iterations"]
    {
        assert!(text.contains(said), "{said}: {text}");
    }
}

#[test]
fn the_fingerprint_follows_each_steps_meaning() {
    let site = Site::empty();
    let of = |old: &str, new: &str| {
        assert!(SAMPLE.contains(old), "{old}");
        site.fingerprint(&SAMPLE.replace(old, new))
    };
    let original = site.fingerprint(SAMPLE);
    assert_eq!(of("\"ppr@1\"", "'ppr'\ndamping = 8.5e-1"), original);
    assert_eq!(of("iterations = 4", "iterations = 4\ndirection = 'forwards'"), original);
    let mut seen = std::collections::HashSet::from([original]);
    for (old, new) in [
        ("upstream", "downstream"),
        ("\"backwards\"", "\"both\""),
        ("weighted = true", ""),
        ("weighted = false", "weighted = true"),
        ("iterations = 4", "iterations = 5"),
        ("iterations = 4", ""),
        ("max-iterations = 1000", "max-iterations = 999"),
        ("damping = 0.85", "damping = 0.5"),
        ("undirected = false", "undirected = true"),
        ("repeats = \"merge\"", "repeats = \"add\""),
        ("ids = \"text\"", "ids = \"casefold\""),
        ("om = \"1MiB\"", "om = \"none\""),
        ("engine = \"auto\"", "engine = \"grid\""),
    ] {
        assert!(seen.insert(of(old, new)), "{new}");
    }
}

#[test]
fn a_fault_in_a_step_names_its_line_and_the_remedy() {
    let site = Site::empty();
    for (old, new, said) in [
        ("direction = \"backwards\"", "direction = \"up\"", "forwards, backwards, both"),
        ("direction = \"backwards\"", "directon = \"both\"", "no option of a step of ppr"),
        ("direction = \"backwards\"", "undirected = true", "move it to [computation]"),
        ("direction = \"backwards\"", "most-hits = 5", "move it to [computation]"),
        ("algorithm = \"bfs@1\"", "algorithm = \"bfs@7\"", "version 7"),
        ("normalize = false", "normalise = false", "check its spelling"),
        ("normalize = false", "algorithms = [\"bfs\"]", "write a [[step]]"),
    ] {
        site.write("bad.toml", &SAMPLE.replace(old, new));
        let line = SAMPLE.lines().position(|line| line == old).unwrap() + 1;
        site.start("job show bad.toml").exits(1).said(said).said(&format!("line {line},"));
    }
    for (old, new, said) in [
        ("format = 2", "format = 1", "format = 2"),
        ("name = \"upstream\"", "", "its own name"),
        ("iterations = \"auto\"\n", "", "missing key `iterations`"),
        ("iterations = 4", "iterations = 4\nmax-iterations = 9", "leave one of them out"),
    ] {
        site.write("bad.toml", &SAMPLE.replace(old, new));
        site.start("job show bad.toml").exits(1).said(said);
    }
}

#[test]
fn steps_that_are_added_to_a_new_job_run_on_one_upload() {
    let site = Site::new(&["ann", "bob"], 1, "bfs --iterations auto --direction backwards");
    let job = site.read("job.toml");
    assert!(job.contains("format = 3") && job.contains("[[step]]\nalgorithm = \"bfs@1\""));
    site.write(
        "job.toml",
        &(job + "\n[[step]]\nname = 'onwards'\nalgorithm = 'bfs'\ndirection = 'forwards'\nrelease = 'values'\n"),
    );
    site.write("ann.csv", "source,target\na,b\nc,d\n");
    site.write("bob.csv", "source,target\nb,c\n");
    let (server, address) = site.serve();
    let bob = site.join("bob", &address, "--source b");
    site.join("ann", &address, "").exits(0);
    bob.exits(0);
    server.exits(0);
    let rows = "vertex,hops,onwards,source\na,1,,false\nb,0,0,false\nc,,1,false\nd,,2,false\n";
    assert_eq!(site.read("ann.out.csv"), rows);
}
