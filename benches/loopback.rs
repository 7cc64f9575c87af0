//! The reference job as a deployment on loopback, against `oblige run` on the same files.
//!
//! `cargo bench --bench loopback [-- ENGINE...]`. It also measures the server's peak memory, on
//! Linux. The files, about 1 GB, are kept in Cargo's temporary folder for the next time.

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use serde_json::Value;

struct Bench {
    folder: PathBuf,
    parties: Vec<String>,
}

fn main() {
    let mut engines: Vec<_> = env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if engines.is_empty() {
        engines = vec!["grid".into(), "stream".into()];
    }
    let bench = Bench::new(&Path::new(env!("CARGO_TARGET_TMPDIR")).join("loopback"));
    println!("| engine | `run` | loopback | ratio | server's peak | 9 B a slot + 128 B a vertex |");
    println!("| --- | --- | --- | --- | --- | --- |");
    for engine in engines {
        bench.write_job(&engine);
        let run = seconds(|| bench.rehearse());
        let mut peak = 0;
        let loopback = seconds(|| peak = bench.deploy());
        for party in &bench.parties {
            let [ran, joined] =
                ["ran", "joined"].map(|folder| bench.read(&format!("{folder}/{party}.csv")));
            assert!(ran == joined, "the results of {party} differ");
        }
        let report: Value = serde_json::from_slice(&bench.read("server.json")).unwrap();
        let budget = 9 * report["slots"].as_u64().unwrap()
            + 128 * report["submitted_vertices"].as_u64().unwrap();
        let (ratio, peak, budget) = (loopback / run, peak >> 20, budget >> 20);
        println!(
            "| `{engine}` | {run:.1} s | {loopback:.1} s | {ratio:.2} | {peak} MiB | {budget} MiB |"
        );
    }
}

impl Bench {
    fn new(folder: &Path) -> Self {
        fs::create_dir_all(folder.join("joined")).unwrap();
        let mut bench = Self { folder: folder.into(), parties: Vec::new() };
        if !folder.join("data").exists() {
            finish(bench.start("generate kronecker --out data"));
        }
        let files =
            fs::read_dir(folder.join("data")).unwrap().map(|file| file.unwrap().file_name());
        bench.parties = files
            .filter_map(|name| Some(name.to_str()?.strip_suffix(".edges.csv")?.into()))
            .collect();
        bench.parties.sort();
        for party in
            bench.parties.iter().filter(|party| !folder.join(format!("{party}.key")).exists())
        {
            finish(bench.start(&format!("keygen {party}")));
        }
        // So that neither side pays for the first reading from disk.
        for party in &bench.parties {
            bench.read(&format!("data/{party}.edges.csv"));
        }
        bench
    }

    fn read(&self, file: &str) -> Vec<u8> {
        fs::read(self.folder.join(file)).unwrap()
    }

    fn start(&self, arguments: &str) -> Child {
        let mut command = Command::new(env!("CARGO_BIN_EXE_oblige"));
        command.args(arguments.split_whitespace()).current_dir(&self.folder);
        command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    fn for_each_party(&self, words: impl Fn(&str) -> String) -> String {
        self.parties.iter().map(|party| words(party) + " ").collect()
    }

    fn write_job(&self, engine: &str) {
        let keys = self.for_each_party(|party| format!("--party {party}.pub"));
        let init = format!(
            "job init pagerank --name reference --iterations 10 --engine {engine} --platform simulated {keys}"
        );
        fs::write(self.folder.join("job.toml"), finish(self.start(&init))).unwrap();
    }

    fn rehearse(&self) {
        let files = self.for_each_party(|party| {
            format!("data/{party}.edges.csv --vertices {party}=data/{party}.vertices.csv")
        });
        finish(self.start(&format!("run --job job.toml --out ran {files}")));
    }

    /// Returns the most memory that the server held, in bytes.
    fn deploy(&self) -> u64 {
        let mut server = self.start("serve job.toml --listen 127.0.0.1:0 --report server.json");
        let mut log = BufReader::new(server.stderr.take().unwrap());
        let mut lines = log.by_ref().lines().map(Result::unwrap);
        let address =
            lines.find_map(|line| line.strip_prefix("listening on ").map(String::from)).unwrap();
        let join = |party| {
            self.start(&format!(
                "join job.toml data/{party}.edges.csv --vertices data/{party}.vertices.csv \
                 --key {party}.key --server {address} --out joined/{party}.csv"
            ))
        };
        let parties: Vec<_> = self.parties.iter().map(join).collect();
        let status = format!("/proc/{}/status", server.id());
        let watcher = thread::spawn(move || {
            let readings = std::iter::from_fn(|| {
                thread::sleep(Duration::from_millis(20));
                peak_bytes(&fs::read_to_string(&status).ok()?)
            });
            readings.max().unwrap_or(0)
        });
        parties.into_iter().for_each(|party| drop(finish(party)));
        finish(server);
        watcher.join().unwrap()
    }
}

fn peak_bytes(status: &str) -> Option<u64> {
    let kibibytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? << 10)
}

fn finish(child: Child) -> Vec<u8> {
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}
