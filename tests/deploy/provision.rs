//! A server that starts without a job, and `oblige provision`.

use crate::process::Process;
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
    let registers = ["mrtd", "rtmr0", "rtmr1", "rtmr2"]
        .map(|register| format!("--measurement {register}={}", "ab".repeat(48)));
    let init = "job init wcc --name real --iterations 3 --party ann.pub --platform tdx";
    site.write("tdx.toml", &site.start(&format!("{init} {}", registers.join(" "))).exits(0).stdout);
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
