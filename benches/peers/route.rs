//! `route` in detail: its algorithms beside the peer's, its set-up and memory, and how they grow.
//!
//! If `OBLIGE_OTHER` names another build of `oblige`, its `route` takes turns with this one.

use std::error::Error;

use crate::deployment::deploy;
use crate::files::{Files, ITERATIONS, OBLIGE, Run};
use crate::peer::Peer;
use crate::{THREADS, median};

const ROUNDS: usize = 3;
const ROUTE: &str = "--om=none";

pub fn compare() -> Result<(), Box<dyn Error>> {
    let files = Files::generate("kronecker")?;
    let (insecure, other) = (Peer::new(&files)?, std::env::var("OBLIGE_OTHER").ok());
    let ranking = format!("pagerank --iterations={ITERATIONS} {ROUTE}");
    let searching = format!("bfs,wcc --source={} {ROUTE}", insecure.source);
    let (mut peer, mut ranks, mut searches, mut others) = (vec![], vec![], vec![], vec![]);
    // The rounds take turns, so that a slow spell of the machine falls on all.
    for _ in 0..ROUNDS {
        peer.push(insecure.run()?);
        ranks.push(files.run_job(OBLIGE, &ranking, "avx512")?);
        searches.push(files.run_job(OBLIGE, &searching, "avx512")?);
        if let Some(other) = &other {
            others.push(files.run_job(other, &ranking, "avx512")?);
        }
    }

    let simd = ranks[0].report["simd"].as_str().unwrap_or_default();
    println!("route on the reference job, {simd}, {THREADS} threads, median of {ROUNDS}");
    println!("{:<52}{:>10}{:>12}{:>8}", "", "s", "against, s", "ratio");
    let row = |name: &str, ours: f64, theirs: f64| {
        println!("{name:<52}{ours:>10.3}{theirs:>12.3}{:>8.2}", ours / theirs);
    };
    let (iterations, whole) = (middle(&ranks, Run::iterations), middle(&ranks, |run| run.whole));
    row("ten PageRank iterations ÷ the peer's", iterations, middle(&peer, |peer| peer.iterations));
    row("files to files ÷ the peer's load and iterations", whole, middle(&peer, |peer| peer.whole));
    if !others.is_empty() {
        row("ten iterations ÷ the other build's", iterations, middle(&others, Run::iterations));
        row("files to files ÷ the other build's", whole, middle(&others, |run| run.whole));
    }
    let [bfs, bfs_iterations, wcc_iterations] = ["bfs/seconds", "bfs/iterations", "wcc/iterations"]
        .map(|path| middle(&searches, |run| run.number(&format!("/algorithms/{path}"))));
    // Whatever the two do outside their iterations counts against `wcc`.
    let wcc = middle(&searches, |run| run.number("/seconds/compute")) - bfs;
    let iteration = iterations / ITERATIONS as f64;
    row("a bfs iteration ÷ a PageRank iteration", bfs / bfs_iterations, iteration);
    row(
        &format!("bfs, {bfs_iterations} iterations ÷ a plain one"),
        bfs,
        middle(&peer, |peer| peer.bfs),
    );
    row(&format!("wcc, {wcc_iterations} iterations ÷ a PageRank iteration"), wcc, iteration);
    row("wcc ÷ the peer's", wcc, middle(&peer, |peer| peer.wcc));
    row("the server's set-up ÷ a PageRank iteration", middle(&ranks, set_up), iteration);

    let phases = ["read", "edges", "mapping", "recording", "compute", "results", "write"];
    let seconds = |phase| middle(&ranks, |run| run.number(&format!("/seconds/{phase}")));
    println!(
        "Seconds: {}",
        phases.map(|phase| format!("{phase} {:.2}", seconds(phase))).join(", ")
    );
    let edges = ranks[0].number("/edges");
    println!(
        "Bytes an edge: the server's peak {:.1}, of which recorded {:.1}\n",
        deploy(&files, ROUTE)?.server_peak / edges,
        ranks[0].number("/recorded_bytes") / edges,
    );
    Ok(())
}

/// A job of three million edges, and one of ten times as many.
pub fn growth() -> Result<(), Box<dyn Error>> {
    println!("route on Kronecker graphs, for each edge, median of {ROUNDS}");
    println!(
        "{:>12}{:>16}{:>20}{:>22}",
        "edges", "iteration, ns", "files to files, ns", "server's peak, bytes"
    );
    for model in ["--scale=18 --edges=3000000", "--scale=21 --edges=30000000"] {
        let files = Files::generate(&format!("kronecker {model}"))?;
        let runs: Vec<_> =
            (0..ROUNDS).map(|_| files.run(ROUTE, "avx512")).collect::<Result<_, _>>()?;
        let edges = runs[0].number("/edges");
        let iteration = middle(&runs, Run::iterations) / ITERATIONS as f64 * 1e9 / edges;
        let whole = middle(&runs, |run| run.whole) * 1e9 / edges;
        let peak = deploy(&files, ROUTE)?.server_peak / edges;
        println!("{edges:>12}{iteration:>16.2}{whole:>20.1}{peak:>22.1}");
    }
    println!();
    Ok(())
}

/// All that the server does before the first iteration, the scan that counts degrees included.
fn set_up(run: &Run) -> f64 {
    let phases = ["mapping", "recording", "compute"];
    phases.map(|phase| run.number(&format!("/seconds/{phase}"))).iter().sum::<f64>()
        - run.iterations()
}

fn middle<T>(rounds: &[T], figure: impl Fn(&T) -> f64) -> f64 {
    median(rounds.iter().map(figure))
}
