//! Servers and parties on machines that are too small for them, and servers that are told to stop.

use oblige::app::{Context, JobFile};
use oblige::programs::Programs;
use oblige_protocol::job::Sizes;
use rustix::process::{Resource, Rlimit, prlimit};

use crate::estimate::{empty_upload, sizes_message};
use crate::intruders::{changed_client, next_notice, write_frame};
use crate::process::Process;
use crate::site::Site;

const PAIR: [&str; 2] = ["ann", "bob"];
const SERVE: &str = "serve job.toml --listen 127.0.0.1:0 --threads 2";

fn addresses(mebibytes: usize) -> String {
    format!("-v {}", mebibytes << 10)
}

/// Whether it finished. Otherwise it must have said that memory was short.
#[track_caller]
fn finishes(process: Process) -> bool {
    let (status, ended) = process.ends();
    let error = ended.stderr.lines().find(|line| line.starts_with("error: ")).unwrap_or("");
    let is_clear = error.contains("memory") || error.contains("cannot run 2 threads");
    assert!(
        status == 0 || is_clear && status <= 2 && !ended.stderr.contains("panicked"),
        "{status}: {}",
        ended.stderr
    );
    status == 0
}

/// The server and both parties each have this `limit`.
fn job_finishes(site: &Site, limit: &str) -> bool {
    let state = tempfile::tempdir().unwrap();
    let party = |party: &str, command: &str| {
        let flags = format!("--key {party}.key --threads 2 --state {}", state.path().display());
        finishes(site.start_under(limit, &format!("{command} {flags}")))
    };
    let mut server = site.start_under(limit, SERVE);
    let Some(address) = server.may_say("listening on ") else {
        party("ann", "join job.toml ann.csv --check");
        return finishes(server);
    };
    let join = |name| party(name, &format!("join job.toml {name}.csv --detach --server {address}"));
    let collect = |name| party(name, &format!("collect job.toml --out results --server {address}"));
    if PAIR.into_iter().all(join) && PAIR.into_iter().all(collect) {
        return finishes(server);
    }
    // Whatever a party lacked, the server has gone on.
    server.terminate();
    server.exits(1).said("SIGTERM");
    false
}

#[test]
#[ignore = "it takes a minute"]
fn under_twenty_caps_the_server_and_the_parties_finish_or_refuse_clearly() {
    let sites = [
        (2, "pagerank --iterations 1 --pad-vertices 1500000"),
        (2, "triangles --pad-edges 500000 --pad-pairs 4000000"),
        (400_000, "degrees --weighted"),
    ];
    let sites =
        sites.map(|(edges, options)| Site::new(&PAIR, edges, &format!("{options} --om none")));
    let finished = Vec::from_iter((0..20).map(|step| {
        let mebibytes = (100.0 * 20.48f64.powf(f64::from(step) / 19.0)).round() as usize;
        // Every other cap is on data, of which the program is no part.
        let limit =
            if step % 2 == 0 { addresses(mebibytes) } else { format!("-d {}", mebibytes << 10) };
        job_finishes(&sites[step as usize % sites.len()], &limit)
    }));
    // None of these jobs peaks above 300 MiB, and the twelfth cap is 575 MiB.
    assert!(!finished[0] && !finished[11..].contains(&false), "{finished:?}");
}

#[test]
fn an_upload_that_would_not_fit_is_refused_and_the_others_stay() {
    let site = Site::new(&PAIR, 300, "pagerank --iterations 3 --om none");
    let mut server = site.start_under(&addresses(500), SERVE);
    let address = server.says("listening on ");
    let mut ann = site.join("ann", &address, "");
    ann.says("waiting for bob");

    let mut bob = changed_client(&site, "bob", &address, "upload");
    assert_eq!(next_notice(&mut bob), r#""upload""#);
    write_frame(&mut bob, 2, &sizes_message(Sizes { vertex_rows: 1 << 12, slot_rows: 1 << 22 }));
    let refusal = next_notice(&mut bob);
    let numbers = Vec::from_iter(refusal.split(' ').filter_map(|word| word.parse::<usize>().ok()));
    // Its switches alone take 4 bytes for each of 2^26 slots.
    assert!(
        matches!(numbers[..], [256..4000, 300..500]) && refusal.contains("refused"),
        "{refusal}"
    );
    ann.says("no room for the upload of bob");

    site.join("bob", &address, "").exits(0);
    ann.exits(0);
    site.finish(server, &address, &[]);
}

#[test]
fn a_replacement_with_fewer_edges_is_refused_if_its_shorter_tiles_would_not_fit() {
    let site = Site::new(&PAIR, 3, "bfs --iterations 1 --om none --runs 1 --expires 1h");
    let mut server = site.start_under("-d 290000", SERVE);
    let address = server.says("listening on ");
    let file =
        JobFile::open(site.path("job.toml"), &Programs::builtin(), &Context::default()).unwrap();
    let send = |slot_rows, count| {
        let mut ann = changed_client(&site, "ann", &address, "replace");
        assert_eq!(next_notice(&mut ann), r#""upload""#);
        let messages =
            empty_upload(&file.current().unwrap().job, Sizes { vertex_rows: 3 << 15, slot_rows });
        messages.iter().take(count).for_each(|message| write_frame(&mut ann, 2, message));
        ann
    };
    let _first = send(16, usize::MAX);
    assert_eq!(server.says("sent "), "its graph");
    assert!(next_notice(&mut send(15, 1)).contains("with this upload the job needs"));
}

#[test]
fn fixed_sizes_that_cannot_fit_are_refused_at_the_start() {
    let site = Site::new(&PAIR, 3, "pagerank --iterations 1 --om none --pad-edges 300000000");
    let ended = site.start_under(&addresses(2048), SERVE).exits(1);
    ended.said("with its fixed sizes the job needs").said("and the server has 1");
    assert!(!ended.stderr.contains("listening"));
    for how in ["--check", "--server 127.0.0.1:1 --out out.csv"] {
        let join = format!("join job.toml ann.csv --key ann.key --threads 2 {how}");
        site.start_under(&addresses(2048), &join)
            .exits(1)
            .said("to prepare its upload")
            .said("--pad-edges");
    }
}

#[test]
fn results_that_wait_count_against_the_memory_until_they_are_collected() {
    let site =
        Site::new(&PAIR, 3, "degrees --om none --pad-vertices 500000 --runs 40 --expires 1h");
    let mut server = site.start_under("-d 300000", SERVE);
    site.configure(&server.says("listening on "), "");
    PAIR.iter().for_each(|party| drop(site.by(party, "join").exits(0)));
    // Each run leaves 8 MiB.
    let mut asks = (0..40).map(|runs| (runs, site.by("ann", "ask").ends()));
    let (runs, (_, refused)) = asks.find(|(_, (status, _))| *status != 0).unwrap();
    refused.said("with the results that wait (ann and bob)").said("not counted");
    assert!(runs >= 8, "{runs}");
    // Whoever is away keeps nobody from uploading.
    site.by("ann", "join").exits(0);

    site.by("ann", "collect").exits(0);
    assert_eq!(site.files("ann.out", ".csv").len(), runs);
    site.by("ann", "ask").exits(0).said(&format!("asked for {} of your 40 runs", runs + 1));
}

#[test]
fn on_sigterm_the_server_logs_it_and_tells_the_parties() {
    let site = Site::new(&PAIR, 300, "pagerank --iterations 3 --om none");
    let (server, address) = site.serve();
    let mut ann = site.join("ann", &address, "");
    ann.says("waiting for bob");
    server.terminate();
    ann.exits(1).said("the server cannot go on").said("SIGTERM").said("uploads are gone");
    server.exits(1).said("error: the server ends, since it was told to stop (SIGTERM)");

    let mut waiting = site.start("serve --listen 127.0.0.1:0");
    waiting.says("waiting for `oblige provision`");
    waiting.terminate();
    waiting.exits(1).said("SIGTERM");
}

#[test]
fn a_server_whose_memory_is_taken_away_tells_the_parties() {
    let site = Site::new(&PAIR, 300, "triangles --om none --pad-pairs 30000000");
    let (server, address) = site.serve();
    let mut ann = site.join("ann", &address, "");
    ann.says("waiting for bob");
    let limit = Some((server.memory("VmSize") + (40 << 20)) as u64);
    prlimit(Some(server.pid()), Resource::As, Rlimit { current: limit, maximum: limit }).unwrap();
    for process in [site.join("bob", &address, ""), ann, server] {
        process.exits(1).said("its memory ran out");
    }
}

#[test]
fn more_threads_than_the_machine_can_run_are_an_error() {
    let site = Site::pair();
    for command in [
        "serve job.toml --listen 127.0.0.1:0",
        "run --job job.toml ann.csv bob.csv --out out",
        "join job.toml ann.csv --check",
    ] {
        for threads in [1000, 100_000] {
            let (status, ended) = site
                .start_under(&addresses(1000), &format!("{command} --threads {threads}"))
                .ends();
            ended.said("--threads").said(&format!("cannot run {threads} threads"));
            assert!([1, 2].contains(&status) && !ended.stderr.contains("panicked"));
        }
    }
}
