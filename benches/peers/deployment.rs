//! Ten PageRank iterations as a deployment: the server and each party as a process, over loopback.
//!
//! Each has a machine of its own in a real one, so here they take turns.

use std::error::Error;
use std::fs;

use crate::files::{Files, ITERATIONS, Server, parties, watch};
use crate::{threads, timed};

pub struct Deployed {
    /// The most seconds that a party takes to read, wire and upload its edges, and to write results.
    pub slowest_party: f64,
    /// From the last upload until the results are ready, and the iterations among that.
    pub server: f64,
    pub iterations: f64,
    /// The most bytes that the server held.
    pub server_peak: f64,
    /// The sum of the parties' distinct edges.
    pub edges: f64,
}

pub fn deploy(files: &Files, program: &str, rules: &str) -> Result<Deployed, Box<dyn Error>> {
    let (options, threads) = (format!("pagerank --iterations={ITERATIONS} {rules}"), threads());
    let Server { mut process, address, mut log } =
        files.serve(program, &Vec::from_iter(parties()), &options, "--report=server.json")?;
    let peak = std::thread::spawn(move || watch(&mut process).ok().flatten());
    let join = |party: &str, how: &str| {
        let list = if rules.contains("own") { "own" } else { "vertices" };
        let arguments = format!(
            "join job.toml {party}.edges.csv --{list}={party}.vertices.csv --key={party}.key \
             --server={address} --state=. --threads={threads} {how}"
        );
        files.command(program, &arguments)
    };

    let uploads = parties().map(|party| files.seconds(join(&party, "--detach")?));
    let uploads = uploads.collect::<Result<Vec<f64>, Box<dyn Error>>>()?;
    let (ready, server) = timed(|| log.hear("the results are ready"));
    ready?;
    let (mut slowest_party, mut edges) = (0f64, 0.0);
    for (party, upload) in parties().zip(uploads) {
        let run = files.measure(join(&party, "--out=joined.csv --report=report.json")?)?;
        slowest_party = slowest_party.max(upload + run.number("/seconds/write"));
        edges += run.number("/edges");
    }
    let server_peak = peak.join().ok().flatten().ok_or("the server failed")?;
    let report: serde_json::Value =
        serde_json::from_slice(&fs::read(files.folder().join("server.json"))?)?;
    let iterations = report["algorithms"]["pagerank"]["seconds"].as_f64().unwrap_or(f64::NAN);
    Ok(Deployed { slowest_party, server, iterations, server_peak, edges })
}
