//! The commands that need no server, and the files that earlier releases wrote.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::site::Site;

/// A site with a file of every stored format, as the first release wrote it.
pub fn samples() -> Site {
    let mut site = Site::empty();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/deploy/samples");
    for file in folder.read_dir().unwrap().flatten().filter(|file| file.path().is_file()) {
        std::fs::copy(file.path(), site.path(file.file_name().to_str().unwrap())).unwrap();
    }
    site.write("job.toml", &site.read("simulated-1.toml"));
    site.write("ann.csv", "from,to\na,b\nb,c\n");
    site.parties = vec!["ann".into()];
    site
}

/// Renews the job, and makes the stored notes those of the new one. Gives the note of its server.
pub fn renew_with_notes(site: &Site) -> String {
    let job = site.start("job renew job.toml").exits(0).stdout;
    site.write("job.toml", &job);
    let stem = format!("ann.{}", &site.fingerprint(&job)[..16]);
    for kind in ["server", "finished"] {
        site.write(&format!("{stem}.{kind}"), &site.read(&format!("ann.e6d9e74482f18ebf.{kind}")));
    }
    stem + ".server"
}

#[test]
fn files_of_format_1_keep_their_meaning() {
    let site = samples();
    assert_eq!(
        site.fingerprint(&site.read("tdx-1.toml")),
        "253f832b160953911751134cbcbb77603602de600a603642e27eb60d32b66bed"
    );
    let verified = site.start("verify job.toml evidence-1.json").exits(0);
    assert!(verified.said("protects nothing").stdout.contains("2026-12-25T00:09:46Z"));

    let told = "`oblige job renew` writes";
    site.start("serve job.toml --listen 127.0.0.1:0").exits(1).said("job format 1").said(told);
    site.join("ann", &crate::site::free_address(), "").exits(1).said("job format 1").said(told);
    assert!(site.shown(&site.read("tdx-1.toml")).contains("different IDs there are in all"));

    // The stored note names a server that is long gone.
    renew_with_notes(&site);
    let (server, address) = site.serve();
    site.join("ann", &address, "").exits(1).said("not the server that was trusted");
    site.join("ann", &address, "--restart").exits(0);
    site.finish(server, &address, &[]);
    site.init("new.toml", "wcc --iterations 1");
    assert!(site.read("new.toml").contains(site.read("job.toml").lines().last().unwrap()));
}

#[test]
fn files_of_a_later_format_are_refused_by_name() {
    let site = samples();
    for (file, old, new, command) in [
        ("job.toml", "format = 1", "format = 4\nnovelty = true", "job show later"),
        (
            "evidence-1.json",
            "\"format\": 1",
            "\"format\": 2, \"novelty\": 1",
            "verify job.toml later",
        ),
        ("ann.key", " 1 ", " 2 ", "join job.toml ann.csv --key later --check"),
    ] {
        site.write("later", &site.read(file).replace(old, new));
        site.start(command)
            .exits(1)
            .said(if file == "job.toml" { "format 4" } else { "format 2" })
            .said("upgrade");
    }
    let memory = &renew_with_notes(&site);
    site.write(memory, &site.read(memory).replace(" 1 ", " 2 "));
    site.join("ann", &crate::site::free_address(), "").exits(1).said(memory).said("newer oblige");
}

#[test]
fn keygen_writes_a_private_file_and_replaces_nothing() {
    let site = Site::empty();
    site.start("keygen ann").exits(0);
    assert_eq!(site.path("ann.key").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let key = site.read("ann.key");
    site.start("keygen ann").exits(1).said("exists");
    assert_eq!(site.read("ann.key"), key);

    site.write("bob.pub", "someone's");
    site.start("keygen bob").exits(1).said("exists");
    assert!(!site.path("bob.key").exists());
    site.start("keygen a$b").exits(2).said("cannot name a party");
}

#[test]
fn a_private_key_in_the_wrong_place_is_never_shown() {
    let site = samples();
    renew_with_notes(&site);
    let key = site.read("ann.key");
    let init = "job init wcc --name x --iterations 1 --platform simulated --party ann.key";
    for command in
        [init, "job show ann.key", "verify job.toml ann.key", "serve ann.key --listen 127.0.0.1:0"]
    {
        let ended = site.start(command).exits(1);
        assert!(!ended.said("ann.key").stderr.contains(&key[key.len() - 20..key.len() - 1]));
    }
    site.start("join job.toml ann.csv --key ann.pub --check").exits(1).said("it is a public key");
    for option in ["--out ann.key", "--evidence ann.key", "--report job.toml"] {
        site.start(&format!("join job.toml ann.csv --key ann.key --check {option}"))
            .exits(1)
            .said("never overwritten");
    }
}

#[test]
fn the_fingerprint_follows_the_meaning_and_not_the_bytes() {
    let site = samples();
    let job = site.read("tdx-1.toml");
    let original = site.fingerprint(&job);
    let mut lines: Vec<_> = job.lines().filter(|line| !line.starts_with('#')).collect();
    let last = lines.len() - 1;
    lines.swap(last, last - 1);
    let respelled = lines
        .join("\r\n")
        .replace("\"24h\"", "'1day'")
        .replace("0.85", "8.5e-1")
        .replace("aaaa", "AAAA");
    assert_eq!(
        site.fingerprint(&format!("\u{feff}{}", respelled.replace("engine = \"auto\"", ""))),
        original
    );

    let mut seen = vec![original];
    for (old, new) in [
        ("Sample", "sample"),
        ("24h", "25h"),
        ("\"pagerank@1\", \"bfs@1\"", "\"bfs@1\", \"pagerank@1\""),
        ("max-iterations = 1000", "max-iterations = 999"),
        ("\"auto\"\nmax-iterations = 1000", "1000"),
        ("0.85", "0.8"),
        ("normalize = false", "normalize = true"),
        ("undirected = false", "undirected = true"),
        ("weighted = false", "weighted = true"),
        ("= \"merge\"", "= \"add\""),
        ("= \"text\"", "= \"casefold\""),
        ("= \"none\"", "= \"1MiB\""),
        ("engine = \"auto\"", "engine = \"route\""),
        ("vertices = 5", "vertices = 4"),
        ("slots = 6", "slots = 5"),
        ("\"aaaa", "\"baaa"),
        ("evaluation = 17", "evaluation = 18"),
        ("allow = [", "allow = ['out-of-date', "),
        ("\"eeee", "\"feee"),
        ("\nann =", "\namy ="),
    ] {
        let changed = site.fingerprint(&job.replace(old, new));
        assert!(!seen.contains(&changed), "{new}");
        seen.push(changed);
    }
}

#[test]
fn a_mistake_in_a_job_file_is_named() {
    let site = samples();
    for (old, new, named) in [
        ("damping =", "dampening =", "unknown key `dampening`"),
        ("[limits]", "[limit]", "unknown key `limit`"),
        ("allow =", "alow =", "unknown key `alow`"),
        ("min-tcb.evaluation", "min-tcb.snp", "`snp` does not apply to tdx"),
        ("measurement.rtmr1", "#", "needs: attestation.measurement.rtmr1"),
        ("\"aaaa", "\"", "has 92 digits"),
        ("0.85", "1.5", "damping: 1.5 is not"),
        ("0.85", "\"high\"", "line 17, damping"),
        ("pagerank@1", "pagerank@2", "version 2 of pagerank"),
        ("pagerank@1", "rank", "`rank` is not one of"),
        ("\"24h\"", "\"24\"", "deadline"),
        ("\nann =", "\n\"../ann\\u001b\" =", "`../ann\\u{1b}` cannot name a party"),
        ("om =", "#", "missing key `om`"),
    ] {
        site.write("wrong.toml", &site.read("tdx-1.toml").replace(old, new));
        site.start("job show wrong.toml").exits(1).said("wrong.toml").said(named);
    }
}

#[test]
fn a_job_on_real_hardware_is_strict_until_it_says_otherwise() {
    let site = samples();
    let init = |more: &str| {
        site.start(&format!(
            "job init ppr --name x --iterations auto --party ann.pub --platform sev-snp {more}"
        ))
    };
    init("").exits(2).said("--measurement");
    let machine = "--processor genoa --min-tcb snp=24,microcode=84";
    let measurement = format!("{machine} --measurement {}", "ab".repeat(48));
    init(&format!("{measurement} --engine grid")).exits(2).said("--om");
    init(&format!("{measurement} --allow cached-keys")).exits(2).said("does not apply");
    init(&format!("{measurement} --party ann.pub")).exits(2).said("two are named");

    let show = |more: &str| {
        site.write("job.toml", &init(&format!("{measurement} {more}")).exits(0).stdout);
        site.start("job show job.toml --full")
            .exits(0)
            .stdout
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
    };
    let (lax, strict) = (show("--allow visible-ciphertext"), show(""));
    assert!(lax.contains("`visible-ciphertext`") && !strict.contains("`visible-ciphertext`"));
    assert!(strict.contains("marked as a source") && strict.contains("How many iterations"));
    assert!(site.read("job.toml").contains("om = \"none\""));
}

#[test]
fn saved_evidence_is_refused_once_anything_differs() {
    let site = samples();
    site.start("verify tdx-1.toml evidence-1.json").exits(1).said("field:    job fingerprint");

    let saved: serde_json::Value = site.read("evidence-1.json").parse().unwrap();
    let verify = |job: &str, field: &str, value: String| {
        let mut changed = saved.clone();
        changed["binding"][field] = value.into();
        site.write("changed.json", &changed.to_string());
        site.start(&format!("verify {job} changed.json")).exits(1)
    };
    verify("job.toml", "connection", "00".repeat(32)).said("field:    report data");
    verify("job.toml", "server_key", format!("ed25519:{}", "00".repeat(32)))
        .said("field:    report data");
    let real = site.fingerprint(&site.read("tdx-1.toml"));
    verify("tdx-1.toml", "job", real).said("expected: tdx").said("found:    simulated");
}

#[test]
fn check_says_how_files_are_read_and_needs_no_key_or_server() {
    let site = samples();
    renew_with_notes(&site);
    site.write("ann.csv", "from,to\n a ,b\na,b\nb,b\n");
    let ended = site.start("join job.toml ann.csv --check").exits(0);
    for line in ["2 vertices, 3 edges and 0 sources", "1 distinct edge", "nothing was sent"] {
        assert!(ended.said("ann.csv").stdout.contains(line), "{}", ended.stdout);
    }
}

#[test]
fn run_takes_a_jobs_options_and_no_others() {
    let site = samples();
    let by_job = site.start("run --job job.toml ann.csv").exits(0).stdout;
    assert_eq!(
        by_job,
        site.start("run pagerank ann.csv --iterations 3 --damping 0.5").exits(0).stdout
    );
    site.start("run --job job.toml ann.csv --damping 0.6").exits(2).said("--damping");
    site.start("run ann.csv").exits(2).said("EDGES");
}
