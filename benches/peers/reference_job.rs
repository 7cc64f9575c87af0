//! The reference job: ten PageRank iterations on a Kronecker graph of 2^22 vertices and 2^26 edges,
//! from the text files of four parties to their result files.

use std::error::Error;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use graph::prelude::*;
use serde_json::Value;

use crate::{THREADS, median, timed};

const PARTIES: usize = 4;
const ITERATIONS: usize = 10;
const ROUNDS: usize = 3;

/// A name, the options, and the value of `OBLIGE_SIMD`.
const VARIANTS: [(&str, &str, &str); 4] = [
    ("auto", "--om=1MiB", "avx512"),
    ("stream", "--om=1MiB --engine=stream", "avx512"),
    ("route", "--om=none", "avx512"),
    ("route", "--om=none", "avx2"),
];

struct PeerRound {
    iterations: f64,
    whole: f64,
}

struct OurRound {
    report: Value,
    whole: f64,
    peak_bytes: f64,
}

pub fn compare() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let folder = folder.path();
    assert!(oblige(folder).args(["generate", "kronecker", "--out=."]).status()?.success());
    join_for_peer(folder)?;
    rayon::ThreadPoolBuilder::new().num_threads(THREADS).build_global()?;

    // The rounds take turns, so that a slow spell of the machine falls on all.
    let (mut peer, mut ours) = (Vec::new(), VARIANTS.map(|_| Vec::new()));
    for _ in 0..ROUNDS {
        peer.push(run_peer(folder)?);
        for ((_, options, simd), rounds) in VARIANTS.iter().zip(&mut ours) {
            rounds.push(run_ours(folder, options, simd)?);
        }
    }
    print_table(&peer, &ours);
    Ok(())
}

fn print_table(peer: &[PeerRound], ours: &[Vec<OurRound>]) {
    let peer_iterations = median(peer.iter().map(|round| round.iterations));
    let peer_whole = median(peer.iter().map(|round| round.whole));
    println!("The reference job, {THREADS} threads, median of {ROUNDS}");
    let headings = ["iterations s", "÷ peer", "files s", "÷ peer", "peak GiB", "filled"];
    println!("{:<24}{}", "", headings.map(|heading| format!("{heading:>13}")).concat());
    let row = |name: &str, cells: &[f64]| {
        println!(
            "{name:<24}{}",
            cells.iter().map(|cell| format!("{cell:>13.2}")).collect::<String>()
        );
    };
    row("graph crate (insecure)", &[peer_iterations, 1.0, peer_whole, 1.0]);
    let mut notes = String::new();
    for ((name, ..), rounds) in VARIANTS.iter().zip(ours) {
        let report = &rounds[0].report;
        let field = |path: &str| {
            median(
                rounds
                    .iter()
                    .map(|round| round.report.pointer(path).and_then(Value::as_f64).unwrap_or(0.0)),
            )
        };
        let [engine, simd] = ["engine", "simd"].map(|key| report[key].as_str().unwrap_or_default());
        let name = if *name == engine {
            format!("{engine}, {simd}")
        } else {
            format!("{name}: {engine}, {simd}")
        };
        let iterations = field("/algorithms/pagerank/seconds");
        let whole = median(rounds.iter().map(|round| round.whole));
        let peak = median(rounds.iter().map(|round| round.peak_bytes)) / f64::from(1 << 30);
        let filled = field("/edges") / field("/slots");
        row(
            &name,
            &[iterations, iterations / peer_iterations, whole, whole / peer_whole, peak, filled],
        );

        let phases = ["read", "mapping", "edges", "compute", "results", "write"];
        let phases =
            phases.map(|phase| format!("{phase} {:.2}", field(&format!("/seconds/{phase}"))));
        notes += &format!("{name}: b = {}; seconds: {}\n", report["chunks"], phases.join(", "));
        if engine == "route" {
            let recording = field("/seconds/recording");
            notes += &format!(
                "  recording {recording:.2} s, or {:.1} iterations; {:.1} recorded bytes an edge\n",
                recording / iterations * ITERATIONS as f64,
                field("/recorded_bytes") / field("/edges"),
            );
        }
    }
    print!("\n{notes}");
}

fn oblige(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_oblige"));
    command.current_dir(folder);
    command
}

/// The peer reads one file, with spaces and no header.
fn join_for_peer(folder: &Path) -> std::io::Result<()> {
    let mut joined = File::create(folder.join("all.el"))?;
    for party in 1..=PARTIES {
        let path = folder.join(format!("party-{party}.edges.csv"));
        let mut text = fs::read(&path)?;
        text.iter_mut().for_each(|byte| *byte = if *byte == b',' { b' ' } else { *byte });
        joined.write_all(&text["source,target\n".len()..])?;
        File::open(path)?.sync_all()?;
    }
    joined.sync_all()
}

/// The peer gets its better layout for each figure: one loads faster, and one iterates faster.
fn run_peer(folder: &Path) -> Result<PeerRound, Box<dyn Error>> {
    let mut best = PeerRound { iterations: f64::INFINITY, whole: f64::INFINITY };
    for layout in [CsrLayout::Unsorted, CsrLayout::Deduplicated] {
        let builder = GraphBuilder::new().csr_layout(layout).file_format(EdgeListInput::default());
        let (graph, load) = timed(|| builder.path(folder.join("all.el")).build());
        let graph: DirectedCsrGraph<u32> = graph?;
        let ((_, ran, _), iterations) =
            timed(|| page_rank(&graph, PageRankConfig::new(ITERATIONS, 0.0, 0.85)));
        assert_eq!(ran, ITERATIONS);
        best.iterations = best.iterations.min(iterations);
        best.whole = best.whole.min(load + iterations);
    }
    Ok(best)
}

fn run_ours(folder: &Path, options: &str, simd: &str) -> Result<OurRound, Box<dyn Error>> {
    let mut command = oblige(folder);
    command.env("OBLIGE_SIMD", simd).args(["run", "pagerank", "--quiet"]).args(options.split(' '));
    command.args([format!("--iterations={ITERATIONS}"), format!("--threads={THREADS}")]);
    command
        .args(["--out=results", "--report=report.json"])
        .stderr(File::create(folder.join("log"))?);
    for party in (1..=PARTIES).map(|party| format!("party-{party}")) {
        command.args([
            format!("{party}.edges.csv"),
            format!("--vertices={party}={party}.vertices.csv"),
        ]);
    }
    let (peak_bytes, whole) = timed(|| run_for_peak(command));
    let peak_bytes = peak_bytes.map_err(|error| {
        format!("{error}: {}", fs::read_to_string(folder.join("log")).unwrap_or_default())
    })?;
    fs::remove_dir_all(folder.join("results"))?;
    let report = serde_json::from_slice(&fs::read(folder.join("report.json"))?)?;
    Ok(OurRound { report, whole, peak_bytes })
}

/// Runs a command, and gives the most memory that it held, by Linux's own high-water mark.
fn run_for_peak(mut command: Command) -> Result<f64, Box<dyn Error>> {
    let (mut child, mut peak) = (command.spawn()?, f64::NAN);
    loop {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        if let Some(line) = status.lines().find_map(|line| line.strip_prefix("VmHWM:")) {
            peak = 1024.0 * line.trim_end_matches("kB").trim().parse::<f64>()?;
        }
        match child.try_wait()? {
            Some(status) if status.success() => return Ok(peak),
            Some(status) => return Err(format!("oblige ended with {status}").into()),
            None => std::thread::sleep(Duration::from_millis(10)),
        }
    }
}
