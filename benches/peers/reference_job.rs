//! The reference job: ten PageRank iterations on a Kronecker graph of 2^22 vertices and 2^26 edges,
//! from the text files of four parties to their result files.

use std::error::Error;

use rayon::prelude::*;

use crate::files::{Files, ITERATIONS, Run};
use crate::peer::{Peer, PeerRound};
use crate::{median, threads, timed};

const ROUNDS: usize = 3;

/// The options, and the value of `OBLIGE_SIMD`.
const VARIANTS: [(&str, &str); 4] = [
    ("--om=1MiB --engine=grid", "avx512"),
    ("--om=1MiB --engine=stream", "avx512"),
    ("--om=none", "avx512"),
    ("--om=none", "avx2"),
];

pub fn compare() -> Result<(), Box<dyn Error>> {
    let files = Files::generate("kronecker")?;
    let mut insecure = Peer::new(&files)?;

    // Without AVX-512 the last variant would repeat the one before it.
    let variants = &VARIANTS[..VARIANTS.len() - usize::from(!has_avx512())];

    // The rounds take turns, so that a slow spell of the machine falls on all.
    let mut peer = Vec::new();
    let mut ours: Vec<_> = variants.iter().map(|_| Vec::new()).collect();
    for _ in 0..ROUNDS {
        peer.push(insecure.run()?);
        for ((options, simd), rounds) in variants.iter().zip(&mut ours) {
            rounds.push(files.run(options, simd)?);
        }
    }
    print_table(&peer, &ours);
    Ok(())
}

fn has_avx512() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx512f");
    #[cfg(not(target_arch = "x86_64"))]
    return false;
}

fn print_table(peer: &[PeerRound], ours: &[Vec<Run>]) {
    let peer_iterations = median(peer.iter().map(|round| round.iterations));
    let peer_whole = median(peer.iter().map(|round| round.whole));
    println!("The reference job, {} threads, median of {ROUNDS}", threads());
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
    for rounds in ours {
        let report = &rounds[0].report;
        let field = |path: &str| median(rounds.iter().map(|round| round.number(path)));
        let [engine, simd] = ["engine", "simd"].map(|key| report[key].as_str().unwrap_or_default());
        let name = format!("{engine}, {simd}");
        let iterations = median(rounds.iter().map(Run::iterations));
        let whole = median(rounds.iter().map(|round| round.whole));
        let peak = median(rounds.iter().map(|round| round.peak_gib));
        let filled = field("/edges") / field("/slots");
        row(
            &name,
            &[iterations, iterations / peer_iterations, whole, whole / peer_whole, peak, filled],
        );

        let phases = ["read", "mapping", "edges", "compute", "results", "write"];
        let phases =
            phases.map(|phase| format!("{phase} {:.2}", field(&format!("/seconds/{phase}"))));
        notes += &format!("{name}: b = {}; seconds: {}\n", report["chunks"], phases.join(", "));
    }
    print!("\n{notes}");

    let slots = ours[0][0].number("/slots") as usize;
    let reading = median((0..ROUNDS).map(|_| seconds_to_read(slots))) * ITERATIONS as f64;
    println!(
        "Only to read the grid's slots from memory {ITERATIONS} times takes {reading:.2} s.\n"
    );
}

/// The time in which the threads add up 4 bytes for each slot.
fn seconds_to_read(slots: usize) -> f64 {
    let words = std::hint::black_box(vec![1u32; slots]);
    let add_up = |words: &[u32]| words.iter().fold(0u32, |sum, word| sum.wrapping_add(*word));
    timed(|| std::hint::black_box(words.par_chunks(1 << 20).map(add_up).max())).1
}
