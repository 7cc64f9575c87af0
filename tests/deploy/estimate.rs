//! The estimate of memory, beside the peak that the kernel saw of a real server.
//!
//! What the server takes depends on sizes alone, so the uploads here are all padding. They need no wiring.

use std::io::{Read, Write};

use fastrand::Rng;
use oblige::app::{Context, JobFile};
use oblige::programs::Programs;
use oblige_oblivious::LANES;
use oblige_protocol::job::{Job, Sizes};
use oblige_protocol::memory::Estimate;
use oblige_protocol::wire::{MessageKind, PIECE_BYTES, Part, SentVertices, TOKEN_BYTES};

use crate::intruders::{changed_client, next_notice, write_frame};
use crate::site::Site;

/// From this estimate on, what every job takes counts for little.
const LARGE: usize = 200 << 20;
const ALGORITHMS: [&str; 13] = [
    "pagerank",
    "bfs",
    "wcc",
    "ppr",
    "sssp",
    "trace",
    "risk",
    "degrees",
    "wcc-size",
    "triangles",
    "lcc",
    "funds",
    "chains",
];

pub fn sizes_message(Sizes { vertex_rows, slot_rows }: Sizes) -> Vec<u8> {
    MessageKind::Sizes.message(&[&number(vertex_rows), &number(slot_rows)]).to_vec()
}

fn number(value: usize) -> [u8; 8] {
    (value as u64).to_le_bytes()
}

/// The messages of a party that has nothing: each tile of slots is one run, of a vertex that is padding.
pub fn empty_upload(job: &Job, sizes: Sizes) -> Vec<Vec<u8>> {
    let count = sizes.vertex_rows * LANES;
    let rest = SentVertices::encoded_len(count, job)
        - SentVertices::encoded_len(0, job)
        - count * TOKEN_BYTES;
    let vertices = [&number(count)[..], &vec![0xff; count * TOKEN_BYTES], &vec![0; rest]];
    let (mut messages, mut first) =
        (vec![sizes_message(sizes), MessageKind::Vertices.message(&vertices).to_vec()], 0);
    for (part, len) in Part::all(job, sizes) {
        let mut bytes = vec![0u8; len];
        if let Part::Used(_) = part {
            (0..job.tiling(sizes.slot_rows).tiles)
                .for_each(|tile| bytes[tile / 8] |= 1 << (tile % 8));
        }
        for piece in bytes.chunks(PIECE_BYTES) {
            messages.push(
                MessageKind::Piece.message(&[&number(first), &number(piece.len()), piece]).to_vec(),
            );
            first += piece.len();
        }
    }
    messages
}

/// All parties upload at once.
fn upload(
    site: &Site,
    address: &str,
    job: &Job,
    sizes: &[Sizes],
) -> Vec<impl Read + Write + use<>> {
    let start = |(party, sizes): (&String, &Sizes)| {
        let mut client = changed_client(site, party, address, "replace");
        assert_eq!(next_notice(&mut client), r#""upload""#);
        let mut messages = empty_upload(job, *sizes);
        let last = messages.pop().unwrap();
        messages.iter().for_each(|message| write_frame(&mut client, 2, message));
        (client, last)
    };
    let started = Vec::from_iter(site.parties.iter().zip(sizes).map(start));
    let finish = |(mut client, last): (_, Vec<u8>)| {
        write_frame(&mut client, 2, &last);
        client
    };
    started.into_iter().map(finish).collect()
}

/// Runs `job.toml` for parties with so many vertices and edges, unless it fixes those. Describes a miss.
#[must_use]
fn compare(site: &Site, counts: &[[usize; 2]], threads: usize, label: &str) -> Option<String> {
    let file =
        JobFile::open(site.path("job.toml"), &Programs::builtin(), &Context::default()).unwrap();
    let agreement = file.current().unwrap();
    let sizes = site.parties.iter().zip(counts);
    let job = &agreement.job;
    let sizes = Vec::from_iter(
        sizes.map(|(party, [vertices, edges])| Sizes::new(job, party, *vertices, *edges)),
    );
    let (mut server, address) =
        site.serve_with("127.0.0.1:0", &["--threads", &threads.to_string()]);
    let mut clients = upload(site, &address, job, &sizes);
    let mut estimate = Estimate::of(job).peak(&sizes, threads);
    if job.is_standing() {
        site.parties.iter().for_each(|_| drop(server.says("sent its graph")));
        for run in 1..=2 {
            let mut asker = changed_client(site, &site.parties[0], &address, "ask");
            assert_eq!(next_notice(&mut asker), r#""upload""#);
            write_frame(&mut asker, 2, &vec![0; job.ask_bytes()]);
            assert_eq!(next_notice(&mut asker), format!(r#"{{"ran":{run}}}"#), "{label}");
        }
        upload(site, &address, job, &sizes[..1]);
        server.says("sent its graph");
        // The results of the first run have waited during the second.
        estimate += sizes.iter().map(|own| Estimate::of(job).reply(*own)).sum::<usize>();
    } else {
        clients
            .iter_mut()
            .for_each(|client| assert!(next_notice(client).contains("signed"), "{label}"));
    }
    let peak = server.peak();
    let said = format!(
        "{} of {} MiB: {label}, {threads} threads, {:?}",
        peak >> 20,
        estimate >> 20,
        &counts[..2.min(counts.len())]
    );
    println!("{:.2}, {said}", peak as f64 / estimate as f64);
    assert!(estimate <= oblige_jobfile::memory::needed(agreement)[1], "{said}");
    (peak > estimate || estimate >= LARGE && 2 * peak <= estimate).then_some(said)
}

fn pick(random: &mut Rng, choices: &[&str]) -> String {
    format!(" {}", choices[random.usize(..choices.len())])
}

/// The options of a job that has `first` as a step, and about so many vertices and edges in all.
fn options(random: &mut Rng, first: &str, parties: usize, [vertices, edges]: [usize; 2]) -> String {
    let mut steps = vec![first];
    let is_money = ["funds", "chains"].contains(&first);
    steps.extend(
        ALGORITHMS[..11]
            .iter()
            .filter(|other| **other != first && !is_money && random.usize(..12) == 0),
    );
    let has = |names: &str| names.split(' ').any(|name| steps.contains(&name));
    let mut options = steps.join(",") + " --om none";
    if has("pagerank bfs wcc ppr sssp trace wcc-size") {
        // Components take shortcuts from the seventeenth on.
        options += &pick(
            random,
            if has("wcc wcc-size") {
                &["--iterations 3", "--iterations 18"]
            } else {
                &["--iterations 3"]
            },
        );
    }
    let mut maybe = |applies: bool, choices: &[&str]| {
        options += &pick(random, if applies { choices } else { &[""] })
    };
    maybe(has("pagerank ppr degrees"), &["", "--weighted"]);
    maybe(has("pagerank bfs ppr sssp risk") && !has("trace"), &["", "--direction both"]);
    maybe(has("trace"), &["--time-unit step --cases true", "--time-unit day --cases false"]);
    maybe(
        !is_money,
        &[
            "--edges all",
            "--edges all --repeats add",
            "--edges confirmed",
            "--edges confirmed --repeats add",
        ],
    );
    maybe(!is_money, &["--results all", "--results own"]);
    maybe(
        !is_money,
        if has("wcc") {
            &["--release values"]
        } else {
            &["--release values", "--release top:100", "--release bands:1,2 --most-hits 9"]
        },
    );
    maybe(has("triangles lcc"), &["", &format!("--pad-pairs {}", 2 * (vertices + edges))]);
    maybe(
        first == "funds",
        &[
            "--hops 3",
            &format!("--hops 2 --most-traced {}", edges / 3 + 1),
            &format!(
                "--hops 3 --most-rows {0} --most-cases {0}",
                (vertices / 8 / parties).clamp(1, 1 << 19)
            ),
        ],
    );
    maybe(first == "chains", &["--hops 3"]);
    maybe(true, &["", "", "--runs 2 --expires 1h"]);
    maybe(
        true,
        &[
            "",
            "",
            &format!("--pad-vertices {} --pad-edges {}", vertices / parties, edges / parties),
        ],
    );
    options
}

/// Seeded jobs of about so many `entries`. `OBLIGE_TEST_ROUNDS` asks for more of them.
fn compare_all(entries: usize, seed: u64) {
    let rounds = std::env::var("OBLIGE_TEST_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    let (mut random, names) =
        (Rng::with_seed(seed), ["ann", "bob", "cid", "dee", "eve", "fay", "gus"]);
    let mut site = Site::new(&names, 1, "pagerank --iterations 1");
    let mut misses = Vec::new();
    for first in ALGORITHMS.repeat(rounds) {
        let parties = random.usize(3..=names.len());
        site.parties = Vec::from_iter(names[..parties].iter().map(ToString::to_string));
        let totals = [[entries, entries / 10], [entries / 2, entries], [entries / 20, 3 * entries]]
            [random.usize(..3)];
        // A party may have nearly all, or next to nothing.
        let shares = Vec::from_iter((0..parties).map(|_| 1 << random.usize(..7)));
        let counts =
            shares.iter().map(|share| totals.map(|all| all * share / shares.iter().sum::<usize>()));
        let options = options(&mut random, first, parties, totals);
        site.init_with_defaults("job.toml", &options);
        misses.extend(compare(
            &site,
            &Vec::from_iter(counts),
            [1, 2, 2, 8][random.usize(..4)],
            &options,
        ));
    }
    assert!(misses.is_empty(), "{misses:#?}");
}

#[test]
fn the_estimate_holds_for_small_jobs_of_every_algorithm() {
    compare_all(40_000, 1);
}

#[test]
#[ignore = "it takes two minutes"]
fn the_estimate_holds_for_large_jobs_of_every_algorithm_and_is_less_than_twice_the_peak() {
    compare_all(2_000_000, 2);
}

#[test]
#[ignore = "it takes a minute"]
fn the_estimate_holds_for_256_steps_and_for_300_parties() {
    let names = Vec::from_iter((0..300).map(|party| format!("p{party:03}")));
    let mut site =
        Site::new(&Vec::from_iter(names.iter().map(String::as_str)), 1, "pagerank --iterations 1");
    for (parties, steps, algorithm, counts) in [
        (300, 1, "pagerank --release top:5", [3000, 20_000]),
        (300, 256, "bfs --release values", [50, 50]),
        (3, 256, "ppr --release values", [22_000, 3000]),
    ] {
        site.parties = names[..parties].into();
        site.init("job.toml", &format!("{algorithm} --iterations 1 --om none"));
        let job = site.read("job.toml");
        let (before, rest) = job.split_once("[[step]]\n").unwrap();
        let (step, after) = rest.split_once("[limits]").unwrap();
        let all: String =
            (0..steps).map(|at| format!("[[step]]\nname = \"s{at}\"\n{step}")).collect();
        site.write("job.toml", &format!("{before}{all}[limits]{after}"));
        let label = format!("{steps} of {algorithm}, {parties} parties");
        assert_eq!(compare(&site, &vec![counts; parties], 2, &label), None);
    }
}

#[test]
fn job_show_and_the_limits_for_a_memory_count_fixed_sizes_and_pairs() {
    let site = Site::new(&["ann", "bob"], 1, "triangles --om none --server-memory 512MiB");
    let job = site.read("job.toml");
    assert!(
        site.shown(&job).contains("about 512 MiB of memory") && job.contains("max-pairs = 4194304"),
        "{job}"
    );

    let renew = |flags: &str| site.start(&format!("job renew job.toml {flags}"));
    renew("--server-memory 512MiB --pad-pairs 16000000").exits(2).said("the server alone takes");
    renew("--server-memory 512MiB --pad-edges 8000000").exits(2).said("the server alone takes");
    let huge = job
        .lines()
        .map(|line| if line.starts_with("slots =") { "slots = 9223372036854775807" } else { line });
    assert!(site.shown(&Vec::from_iter(huge).join("\n")).contains(" GiB of memory"));
    let fixed =
        renew("--pad-vertices 500000 --pad-edges 1500000 --pad-pairs 9 --max-vertices 1000000 --max-slots 3000000")
            .exits(0)
            .stdout;
    let shown = site.shown(&fixed);
    let mebibytes = |before| {
        shown.split_once(before).unwrap().1.split(' ').next().unwrap().parse::<usize>().unwrap()
    };
    site.write("job.toml", &fixed);
    let (mut server, address) = site.serve_with("127.0.0.1:0", &["--threads", "2"]);
    let _parties = ["ann", "bob"].map(|party| site.join(party, &address, "--detach").exits(0));
    server.says("the results are ready");
    let (peak, least, most) =
        (server.peak() >> 20, mebibytes("It starts with "), mebibytes("up to about "));
    assert!(peak <= least && least <= most && most < 2 * peak, "{peak} MiB; {shown}");
}
