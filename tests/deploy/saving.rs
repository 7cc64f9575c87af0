//! What a party's files say of their job, and when the server hears that they are saved.

use std::collections::BTreeMap;
use std::process::Command;

use parquet::file::reader::{FileReader, SerializedFileReader};
use serde_json::{Value, json};

use crate::process::Process;
use crate::site::{OBLIGE, Site};

pub fn job_of(site: &Site, report: &str) -> Value {
    serde_json::from_str::<Value>(&site.read(report)).unwrap()["job"].clone()
}

fn metadata(site: &Site, file: &str) -> BTreeMap<String, String> {
    let reader = SerializedFileReader::new(std::fs::File::open(site.path(file)).unwrap()).unwrap();
    let pairs = reader.metadata().file_metadata().key_value_metadata().cloned();
    pairs.into_iter().flatten().map(|pair| (pair.key, pair.value.unwrap())).collect()
}

fn now() -> String {
    let output = Command::new("date").args(["-u", "+%FT%TZ"]).output().unwrap();
    String::from_utf8(output.stdout).unwrap().trim().into()
}

#[test]
fn reports_and_parquet_files_say_where_the_results_came_from() {
    let site = Site::pair();
    let shown = site.start("job show job.toml").exits(0).stdout;
    let fingerprint = shown.split_whitespace().nth(3).unwrap();
    let (before, (server, address)) = (now(), site.serve());
    let bob = site.join("bob", &address, "");
    let ann = "join job.toml ann.csv --key ann.key --out ann.parquet --report ann.json --server";
    for process in [site.start(&format!("{ann} {address}")), bob, server] {
        process.exits(0);
    }
    let during = before..=now();
    for mut job in [job_of(&site, "ann.json"), job_of(&site, "server.json")] {
        let time = job.as_object_mut().unwrap().remove("time").unwrap();
        assert!(during.contains(&time.as_str().unwrap().to_owned()), "{time}");
        assert!(job["server_key"].take().is_string());
        let expected = json!({"name": "trial", "server_key": null, "fingerprint": fingerprint,
            "parties": ["ann", "bob"], "absent": [], "rehearsal": false});
        assert_eq!(job, expected);
    }
    let found = metadata(&site, "ann.parquet");
    assert_eq!(found["oblige.job.time"], job_of(&site, "ann.json")["time"]);
    for (key, value) in
        [("name", "trial"), ("fingerprint", fingerprint), ("parties", r#"["ann","bob"]"#)]
    {
        assert_eq!(found[&format!("oblige.job.{key}")], value);
    }

    // A rehearsal must not pass for the job itself.
    site.start("run --job job.toml bob.csv --out run.parquet").exits(0);
    let found = metadata(&site, "run.parquet");
    assert_eq!(
        [&found["oblige.job.rehearsal"], &found["oblige.job.parties"]],
        ["true", r#"["bob"]"#]
    );
}

#[test]
fn a_report_onto_a_full_disk_leaves_the_results_with_the_server() {
    let site = Site::pair();
    let (server, address) = site.serve();
    let ann = site.join("ann", &address, "--report /dev/full");
    site.join("bob", &address, "").exits(0);
    ann.exits(1).said("/dev/full").said("join again");
    site.join("ann", &address, "--report ann.json").exits(0);
    assert_eq!(server.exits(0).stderr.matches("ann has saved").count(), 1);
    assert_eq!(job_of(&site, "ann.json")["name"], "trial");
    site.compare_with_run("");
}

#[test]
fn a_party_remembers_a_finished_job() {
    let site = Site::pair();
    let (server, address) = site.serve();
    let bob = site
        .start(&format!("join job.toml bob.csv --key bob.key --server {address} --out /dev/full"));
    site.join("ann", &address, "").exits(0);
    bob.exits(1);
    // While the server is there, it still gives the results.
    site.join("ann", &address, "").exits(0).said("wrote");
    site.finish(server, &address, &["bob"]);

    let again = site.join("ann", &address, "").exits(1);
    assert!(!again.said("saved the results of this job at 2").stderr.contains("trying again"));
    site.join("ann", &address, "--restart --wait 1s").exits(1).said("raise --wait");

    // A run that was begun anew is not finished.
    let (server, address) = site.serve();
    let mut ann = site.join("ann", &address, "--restart --wait 0");
    ann.says("waiting for bob");
    server.kill();
    ann.exits(1);
    site.join("ann", &address, "--wait 0").exits(1).said("raise --wait");
}

#[test]
fn the_first_format_of_a_finished_job_is_read() {
    let site = crate::commands::samples();
    crate::commands::renew_with_notes(&site);
    let ended = site.join("ann", &crate::site::free_address(), "").exits(1);
    ended.said("saved the results of this job at 2026-12-25T08:00:00Z");
}

#[test]
fn results_that_go_to_a_device_are_not_saved() {
    let site = Site::new(&["ann"], 60, "pagerank --iterations 1");
    let (server, address) = site.serve();
    let join = |to: &str| {
        let script = format!("\"$0\" join job.toml ann.csv --key ann.key --server {address} {to}");
        Process::start(Command::new("sh").args(["-c", &script, OBLIGE]).current_dir(site.path("")))
    };
    for to in ["> /dev/null", "--out /dev/null", "--out /dev/stdout > /dev/null", ">&-"] {
        join(to).exits(0).said("saves nothing").said("keeps your results until 2");
    }
    join("> ann.out.csv").exits(0);
    assert_eq!(server.exits(0).stderr.matches("ann has saved").count(), 1);
    site.compare_with_run("");
}
