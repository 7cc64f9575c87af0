//! Ten PageRank iterations as a deployment: the server and each party as a process, over loopback.
//!
//! Each has a machine of its own in a real one, so here they take turns.

use std::error::Error;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::files::{Files, ITERATIONS, parties, watch};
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
    let mut init = format!(
        "job init pagerank --name=peers --iterations={ITERATIONS} --platform=simulated {rules}"
    );
    for party in parties() {
        if !fs::exists(files.folder().join(format!("{party}.key")))? {
            files.finish(files.command(program, &format!("keygen {party}"))?)?;
        }
        init += &format!(" --party={party}.pub");
    }
    let mut init = files.command(program, &init)?;
    init.stdout(File::create(files.folder().join("job.toml"))?);
    files.finish(init)?;

    let threads = threads();
    let serve =
        format!("serve job.toml --listen=127.0.0.1:0 --threads={threads} --report=server.json");
    let mut server = files.command(program, &serve)?.stderr(Stdio::piped()).spawn()?;
    let log = BufReader::new(server.stderr.take().ok_or("the server has no log")?);
    let mut lines = log.lines().map_while(Result::ok);
    let address = lines.find_map(|line| line.strip_prefix("listening on ").map(String::from));
    let address = address.ok_or("the server did not start")?;
    let peak = std::thread::spawn(move || watch(&mut server).ok().flatten());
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
    let (ready, server) = timed(|| lines.find(|line| line == "the results are ready"));
    ready.ok_or("the server failed")?;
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
