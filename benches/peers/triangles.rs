//! Triangles in published graphs, beside the `graph` crate and NetworkX. It needs the folder that
//! `OBLIGE_TEST_DATA` names, and a `python3` that has NetworkX.

use std::collections::BTreeMap;
use std::error::Error;
use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use graph::prelude::*;
use serde_json::Value;

use crate::files::{Files, OBLIGE, Run};
use crate::{median, threads, timed};

const ROUNDS: usize = 3;
const BANKS: usize = 3;
const GRAPHS: [(&str, &str); 3] = [
    ("AMLSim", "amlsim-transactions.csv.gz"),
    ("wiki-Vote", "wiki-Vote.txt.gz"),
    ("cnr-2000", "cnr-2000.graph-txt.gz"),
];

/// The seconds of the count alone, and with reading.
type Seconds = [f64; 2];

pub fn compare() -> Result<(), Box<dyn Error>> {
    let data = std::env::var("OBLIGE_TEST_DATA").map_err(|_| "set OBLIGE_TEST_DATA")?;
    println!("Triangles, {BANKS} parties, {} threads, median of {ROUNDS}", threads());
    for (name, file) in GRAPHS {
        let files = Files::empty()?;
        write_edges(&read_edges(&Path::new(&data).join("graphs").join(file))?, files.folder())?;
        let (mut ours, mut networkx, mut of_crate) = (Vec::new(), Vec::new(), Vec::new());
        let mut total = 0;
        for _ in 0..ROUNDS {
            let (run, counts) = run_oblige(&files)?;
            let (seconds, expected) = run_networkx(files.folder())?;
            assert!(counts == expected, "some vertex of {name} has another count in NetworkX");
            let (crate_seconds, all) = run_crate(files.folder())?;
            assert_eq!(counts.values().sum::<u64>(), 3 * all, "{name}");
            ours.push(run);
            networkx.push(seconds);
            of_crate.push(crate_seconds);
            total = all;
        }
        let pairs = ours[0].number("/algorithms/triangles/pairs");
        let peak = median(ours.iter().map(|run| run.peak_gib));
        println!("\n{name}: {total} triangles, {pairs} pairs with padding, peak {peak:.2} GiB");
        let ours = ours.iter().map(|run| [run.number("/algorithms/triangles/seconds"), run.whole]);
        print_table([
            ("oblige", ours.collect()),
            ("NetworkX (insecure)", networkx),
            ("graph crate (insecure)", of_crate),
        ]);
    }
    println!();
    Ok(())
}

fn print_table(rows: [(&str, Vec<Seconds>); 3]) {
    let medians = |rounds: &[Seconds]| [0, 1].map(|at| median(rounds.iter().map(|both| both[at])));
    let ours = medians(&rows[0].1);
    println!(
        "{:<24}{:>10}{:>16}{:>10}{:>16}",
        "", "count s", "oblige ÷ this", "files s", "oblige ÷ this"
    );
    for (name, rounds) in rows {
        let [count, whole] = medians(&rounds);
        println!(
            "{name:<24}{count:>10.3}{:>16.2}{whole:>10.3}{:>16.2}",
            ours[0] / count,
            ours[1] / whole
        );
    }
}

/// An edge list's first two columns; or, from a `graph-txt` file, each vertex with its successors.
fn read_edges(path: &Path) -> Result<Vec<(u32, u32)>, Box<dyn Error>> {
    let text = std::io::read_to_string(flate2::read::MultiGzDecoder::new(File::open(path)?))?;
    let numbers = |line: &str| -> Vec<u32> {
        line.split([',', '\t', ' ']).map_while(|field| field.parse().ok()).collect()
    };
    let lines = text.lines().map(numbers);
    if path.to_string_lossy().contains("graph-txt") {
        let lists = (0..).zip(lines.skip(1));
        return Ok(lists
            .flat_map(|(from, all)| all.into_iter().map(move |to| (from, to)))
            .collect());
    }
    Ok(lines.filter_map(|fields| Some((*fields.first()?, *fields.get(1)?))).collect())
}

/// The peers get one file. For oblige, an edge is with the bank of its source.
fn write_edges(edges: &[(u32, u32)], folder: &Path) -> std::io::Result<()> {
    let text = |is_wanted: &dyn Fn(u32) -> bool| -> String {
        let wanted = edges.iter().filter(|(from, _)| is_wanted(*from));
        wanted.map(|(from, to)| format!("{from} {to}\n")).collect()
    };
    fs::write(folder.join("all.el"), text(&|_| true))?;
    (0..BANKS).try_for_each(|bank| {
        fs::write(folder.join(format!("{bank}.el")), text(&|from| from as usize % BANKS == bank))
    })
}

fn run_oblige(files: &Files) -> Result<(Run, BTreeMap<u32, u64>), Box<dyn Error>> {
    let banks: String = (0..BANKS).map(|bank| format!(" {bank}.el")).collect();
    let options = format!("--threads={} --out=all.csv --report=report.json", threads());
    let run = files.measure(files.command(OBLIGE, &format!("run triangles{banks} {options}"))?)?;
    let results = files.folder().join("all.csv");
    let mut counts = BTreeMap::new();
    for line in fs::read_to_string(&results)?.lines().skip(1) {
        let fields: Vec<&str> = line.split(',').collect();
        counts.insert(fields[1].parse()?, fields[2].parse()?);
    }
    fs::remove_file(results)?;
    Ok((run, counts))
}

/// Python's start and its imports are not counted.
fn run_networkx(folder: &Path) -> Result<(Seconds, BTreeMap<u32, u64>), Box<dyn Error>> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers/networkx_triangles.py");
    let output = Command::new("python3").arg(script).arg(folder.join("all.el")).output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    let mut found: Value = serde_json::from_slice(&output.stdout)?;
    let seconds = ["count", "whole"].map(|key| found[key].as_f64().unwrap_or(f64::NAN));
    Ok((seconds, serde_json::from_value(found["triangles"].take())?))
}

/// It finds only the total, and needs its vertices in the order of their degrees for that.
fn run_crate(folder: &Path) -> Result<(Seconds, u64), Box<dyn Error>> {
    let builder = GraphBuilder::new().csr_layout(CsrLayout::Deduplicated);
    let builder = builder.file_format(EdgeListInput::default());
    let (graph, load) = timed(|| builder.path(folder.join("all.el")).build());
    let mut graph: UndirectedCsrGraph<u32> = graph?;
    let (total, count) = timed(|| {
        graph.make_degree_ordered();
        global_triangle_count(&graph)
    });
    Ok(([count, load + count], total))
}
