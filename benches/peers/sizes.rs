//! oblige beside itself, on graphs of other sizes and shapes than the reference job's.

use std::error::Error;

use crate::files::{Files, ITERATIONS, Run};
use crate::median;

const ROUNDS: usize = 3;

pub fn compare() -> Result<(), Box<dyn Error>> {
    let sparse = Files::generate("uniform --scale=25 --edges=33554432")?;
    let grid = sparse.run("--om=1MiB --engine=grid", "avx512")?.iterations();
    let stream = sparse.run("--om=1MiB --engine=stream", "avx512")?.iterations();
    println!("Uniform, 2^25 vertices and edges: grid {grid:.2} s, stream {stream:.2} s");
    println!("stream ÷ grid = 1/{:.1}\n", grid / stream);

    let graphs =
        [Files::generate("kronecker --scale=20")?, Files::generate("kronecker --scale=23")?];
    let mut runs = [Vec::new(), Vec::new()];
    for _ in 0..ROUNDS {
        for (files, runs) in graphs.iter().zip(&mut runs) {
            runs.push(files.run("--om=1MiB", "avx512")?);
        }
    }
    let engines = runs.each_ref().map(|runs| &runs[0].report["engine"]);
    let [small, large] = runs.each_ref().map(|runs| median(runs.iter().map(nanoseconds_a_slot)));
    println!("Kronecker, ns a slot and iteration, median of {ROUNDS}");
    println!("2^20 vertices, 2^24 edges: {small:.2} on {}", engines[0]);
    println!("2^23 vertices, 2^27 edges: {large:.2} on {}", engines[1]);
    println!("large ÷ small = {:.2}\n", large / small);
    Ok(())
}

/// The full-size stand-in for the paper's graph, from files to files.
pub fn web() -> Result<(), Box<dyn Error>> {
    let run = Files::generate("web")?.run("--om=1MiB", "avx512")?;
    println!("The web stand-in: {:.1} s in all, and a peak of {:.1} GiB", run.whole, run.peak_gib);
    println!("{:#}", run.report);
    Ok(())
}

fn nanoseconds_a_slot(run: &Run) -> f64 {
    run.iterations() * 1e9 / ITERATIONS as f64 / run.number("/slots")
}
