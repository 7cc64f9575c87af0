//! A server that starts without a job, and `oblige provision`.

use std::io::Read;
use std::net::TcpListener;
use std::sync::Arc;
use std::time::Instant;

use oblige_protocol::terms::Platform;
use oblige_protocol::text::Hex;
use oblige_server::channel::Channel;
use oblige_server::evidence::Evidence;
use oblige_server::keys::PrivateKey;
use oblige_server::provisioning::{Answer, MAX_REQUEST, PREAMBLE, Request};
use ring::digest::{SHA384, digest};
use serde_json::Value;

use crate::process::{PATIENCE, Process};
use crate::site::{OBLIGE, Site, free_address};

fn waiting(site: &Site, more: &[&str]) -> (Process, String) {
    let program = std::env::var_os("OBLIGE_TEST_SERVER").unwrap_or(OBLIGE.into());
    let mut command = std::process::Command::new(program);
    command.args(["serve", "--listen", "127.0.0.1:0"]).args(more).current_dir(site.path(""));
    let mut server = Process::start(&mut command);
    let address = server.says("listening on ");
    (server, address)
}

fn provision(site: &Site, job: &str, address: &str, more: &str) -> Process {
    site.start(&format!("provision {job} --server {address} {more}"))
}

/// Writes `tdx.toml`, in which each register is all `ab`.
fn write_job_for_tdx(site: &Site) {
    let registers = ["mrtd", "rtmr0", "rtmr1", "rtmr2"]
        .map(|register| format!("--measurement {register}={}", "ab".repeat(48)));
    let init = "job init wcc --name Hush --iterations 3 --party ann.pub --platform tdx";
    site.write("tdx.toml", &site.start(&format!("{init} {}", registers.join(" "))).exits(0).stdout);
}

#[test]
fn a_party_that_comes_before_the_job_waits_for_it() {
    let site = Site::pair();
    let (server, address) = waiting(&site, &[]);
    let mut early = site.join("ann", &address, "");
    early.says("trying again");
    provision(&site, "job.toml", &address, "").exits(0).said("operator.key").said("runs the job");
    site.join("bob", &address, "").exits(0);
    early.exits(0);
    server.exits(0);
    site.compare_with_run("");
}

#[test]
fn nobody_can_replace_a_job_and_only_its_operator_can_renew() {
    let site = Site::pair();
    site.init("other.toml", "wcc --iterations 3");
    let (mut server, address) = waiting(&site, &[]);
    provision(&site, "job.toml", &address, "").exits(0);
    provision(&site, "other.toml", &address, "").exits(1).said("takes no other");
    for job in ["job.toml", "other.toml"] {
        provision(&site, job, &address, "--key ann.key").exits(1).said("another operator");
    }
    provision(&site, "job.toml", &address, "").exits(0).said("renewed");
    server.says("renewed the collateral");
    // The operator's key does not make it a party.
    site.write("operator.csv", &site.read("ann.csv"));
    site.join("operator", &address, "").exits(1);
    site.finish(server, &address, &["ann", "bob"]);
}

#[test]
fn a_server_with_a_named_operator_takes_a_job_from_nobody_else() {
    let site = Site::pair();
    site.start("keygen host").exits(0);
    site.start("serve --listen 127.0.0.1:0 --operator host.key").exits(1).said("not a public key");
    let (server, address) = waiting(&site, &["--operator", "host.pub"]);
    provision(&site, "job.toml", &address, "").exits(1).said("another operator");
    provision(&site, "job.toml", &address, "--key host.key").exits(0);
    site.finish(server, &address, &["ann", "bob"]);
}

#[test]
fn what_fails_leaves_the_server_waiting() {
    let site = Site::pair();
    write_job_for_tdx(&site);
    let (server, address) = waiting(&site, &[]);
    // With files given, nothing would be fetched even on a machine that has TDX.
    provision(&site, "tdx.toml", &address, "--collateral ann.csv").exits(1).said("tdx");
    provision(&site, "job.toml", &address, "--collateral ann.csv").exits(1).said("no use");
    provision(&site, "job.toml", &address, "--collateral none.der").exits(1).said("none.der");
    provision(&site, "ann.csv", &address, "").exits(1).said("is it a job file");
    assert_eq!(provision(&site, "job.toml", &address, "--print-addresses").exits(0).stdout, "");
    provision(&site, "job.toml", &address, "--key bob.key").exits(0).said("runs the job");
    site.finish(server, &address, &["ann", "bob"]);
}

#[test]
fn a_server_that_has_a_job_from_its_start_or_is_absent_is_named() {
    let site = Site::pair();
    provision(&site, "job.toml", &free_address(), "--wait 0").exits(1).said("raise --wait");
    let (server, address) = site.serve();
    provision(&site, "job.toml", &address, "").exits(1).said("was started with a job");
    site.finish(server, &address, &["ann", "bob"]);
}

/// A self-test's report, and the first letter of each check's outcome. It must name none of the
/// site's keys, and not the server.
fn report(site: &Site, file: &str, address: &str) -> (Value, String) {
    let text = site.read(file);
    for key in [".key", ".pub"].iter().flat_map(|ending| site.files(".", ending)) {
        assert!(!text.contains(site.read(&key).trim().rsplit([' ', ':']).next().unwrap()), "{key}");
    }
    assert!(!text.contains(address) && !text.contains("Hush"), "{text}");
    let report: Value = serde_json::from_str(&text).unwrap();
    let checks = report["checks"].as_array().unwrap().iter();
    let outcomes = checks.map(|check| &check["outcome"].as_str().unwrap()[..1]).collect();
    (report, outcomes)
}

#[test]
fn a_self_test_runs_a_job_of_its_own_and_reports_every_check() {
    let site = Site::pair();
    let (server, address) = waiting(&site, &[]);
    let self_test =
        |more: &str| provision(&site, "job.toml", &address, &format!("--self-test {more}"));
    // These are refused before the server is used up.
    self_test("--report job.toml").exits(1).said("never overwritten");
    self_test("--report operator.key").exits(1).said("never overwritten");
    self_test("--report none/report.json").exits(1).said("none");
    self_test("--events ann.csv").exits(1).said("ann.csv").said("line 1 is not");

    self_test("").exits(0).said("passed: their results are right").said("wrote self-test.json");
    server.exits(0).said("Self-test");
    let (report, outcomes) = report(&site, "self-test.json", &address);
    assert_eq!((&report["passed"], &*outcomes), (&Value::Bool(true), "pppppppp"));
    assert_eq!(report["demands"]["platform"], "simulated");
}

#[test]
fn a_self_test_that_fails_has_a_report_too_and_harms_no_job() {
    let (site, absent) = (Site::pair(), free_address());
    provision(&site, "job.toml", &absent, "--self-test --wait 0").exits(1).said("self-test.json");
    let (unreached, outcomes) = report(&site, "self-test.json", &absent);
    assert_eq!((&unreached["passed"], &*outcomes), (&Value::Bool(false), "fnnnnnnn"));
    assert!(unreached["error"].as_str().unwrap().starts_with("no answer from SERVER"));

    let (server, address) = waiting(&site, &[]);
    provision(&site, "job.toml", &address, "").exits(0);
    provision(&site, "job.toml", &address, "--self-test --report busy.json").exits(1);
    assert_eq!(report(&site, "busy.json", &address).1, "ppppfnnn");
    site.finish(server, &address, &["ann", "bob"]);
}

/// The address of a stand-in that gives every operator this answer.
fn answering(answer: Answer) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, key) = (listener.local_addr().unwrap(), PrivateKey::generate().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            stream.read_exact(&mut [0; PREAMBLE.len()]).unwrap();
            let settings = oblige_server::tls::server(&key, None);
            let tls = rustls::ServerConnection::new(settings).unwrap().into();
            let mut channel =
                Channel::open(tls, Arc::new(stream), Instant::now() + PATIENCE).unwrap();
            let header = channel.header().unwrap();
            channel.hear::<Request>(header, MAX_REQUEST).unwrap();
            channel.say(&answer).unwrap();
        }
    });
    address.to_string()
}

#[test]
fn a_refusal_names_the_event_that_differs() {
    // A quote with no signature, whose `rtmr2` is not the job's, and a log of one event for that.
    let mut quote = vec![0; 1226];
    quote[..8].copy_from_slice(&[4, 0, 2, 0, 0x81, 0, 0, 0]);
    quote[184..472].fill(0xab);
    quote[472..520].copy_from_slice(digest(&SHA384, &[[0; 48], [0x11; 48]].concat()).as_ref());
    quote[632..634].copy_from_slice(&590_u16.to_le_bytes());
    quote[764..768].copy_from_slice(&[6, 0, 200, 1]);
    let (found, expected) = ("11".repeat(48), "22".repeat(48));
    let header = hex::encode(b"Spec ID Event03\0") + "0000000000020002010000000c00300000";
    let event = format!("0300000006000000010000000c00{found}00000000");
    let log = format!("0100000003000000{:040}21000000{header}{event}", 0);
    let evidence = Evidence { platform: Platform::Tdx, quote: Hex(quote), collateral: Vec::new() };
    let address = answering(Answer::Report(evidence, format!("{log}ffffffff").parse().unwrap()));

    let site = Site::pair();
    write_job_for_tdx(&site);
    site.write("events.txt", &format!("rtmr2 {expected} the initrd\n"));
    let line = format!("  event 1, the initrd, is {found}, and not {expected}");
    for more in ["", "--self-test"] {
        let more = format!("--collateral ann.csv --events events.txt {more}");
        let ended = provision(&site, "tdx.toml", &address, &more).exits(1);
        assert!(!ended.said("rtmr2 is not the job's").said(&line).stderr.contains("rtmr1"));
    }
    let (report, outcomes) = report(&site, "self-test.json", &address);
    assert_eq!((&*outcomes, &report["differences"][1]), ("ppfnnnnn", &line.into()));
    assert_eq!(report["event_log"], log);
}

#[test]
fn a_report_has_no_password_of_a_cache() {
    let (site, cache) = (Site::pair(), free_address());
    let flags = format!(
        "--platform sev-snp --processor turin --min-tcb snp=4,microcode=81 --measurement {}",
        "ab".repeat(48)
    );
    site.write(
        "amd.toml",
        &site.start(&format!("job renew job.toml --om none {flags}")).exits(0).stdout,
    );
    let quote = Hex(include_bytes!("samples/snp/good.bin").into());
    let evidence = Evidence { platform: Platform::SevSnp, quote, collateral: Vec::new() };
    let address = answering(Answer::Report(evidence, Hex::default()));
    let more = format!("--self-test --wait 0 --cache http://ann:Hush@{cache}/amd");
    provision(&site, "amd.toml", &address, &more).exits(1);
    let (report, outcomes) = report(&site, "self-test.json", &cache);
    assert_eq!(outcomes, "pfnnnnnn");
    assert!(report["error"].as_str().unwrap().starts_with("cannot fetch CACHE/vcek"));
    assert_eq!(report["demands"]["processors"]["turin"]["min-tcb"]["snp"], 4);
}
