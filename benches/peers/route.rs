//! `route` on the reference job and on the bank job, beside the peers; and how it grows.
//!
//! If `OBLIGE_OTHER` names another build of `oblige`, its `route` takes turns with this one.

use std::error::Error;

use crate::deployment::deploy;
use crate::files::{Files, ITERATIONS, OBLIGE, Run};
use crate::peer::{Peer, PeerRound};
use crate::{median, threads};

const ROUNDS: usize = 3;
const ROUTE: &str = "--om=none";
const PLAIN: &str = "--om=none --results=all --release=values";
/// What `job init` writes for `pagerank` if it is given no rule.
const DEFAULT_RULES: &str = "--om=none --results=own --edges=confirmed --release=top:100";

pub fn reference_job() -> Result<(), Box<dyn Error>> {
    let files = Files::generate("kronecker")?;
    let mut insecure = Peer::new(&files)?;
    let (peer, ranks) = compare("the reference job", &files, &mut insecure, PLAIN)?;

    let searching = format!("bfs,wcc --source={} {ROUTE}", insecure.source);
    let searches = (0..ROUNDS).map(|_| files.run_job(OBLIGE, &searching, "avx512"));
    let searches = searches.collect::<Result<Vec<_>, _>>()?;
    let [bfs, bfs_iterations, wcc_iterations] = ["bfs/seconds", "bfs/iterations", "wcc/iterations"]
        .map(|path| middle(&searches, |run| run.number(&format!("/algorithms/{path}"))));
    // Whatever the two do outside their iterations counts against `wcc`.
    let wcc = middle(&searches, |run| run.number("/seconds/compute")) - bfs;
    let iteration = middle(&ranks, Run::iterations) / ITERATIONS as f64;
    let plain_bfs = middle(&peer, |peer| peer.bfs);
    row("a bfs iteration ÷ a PageRank iteration", bfs / bfs_iterations, iteration);
    row(&format!("bfs, {bfs_iterations} iterations ÷ a plain one"), bfs, plain_bfs);
    row(
        &format!("wcc, {wcc_iterations} iterations ÷ the crate's"),
        wcc,
        middle(&peer, |peer| peer.wcc),
    );
    println!();
    Ok(())
}

pub fn bank_job() -> Result<(), Box<dyn Error>> {
    let files = Files::of_banks(1 << 22)?;
    let mut insecure = Peer::new(&files)?;
    compare("the bank job", &files, &mut insecure, PLAIN)?;
    compare("the bank job with the default rules", &files, &mut insecure, DEFAULT_RULES)?;
    println!();
    Ok(())
}

/// Ten iterations of PageRank under these `rules`. Gives the peers' rounds and its own.
fn compare(
    name: &str,
    files: &Files,
    insecure: &mut Peer,
    rules: &str,
) -> Result<(Vec<PeerRound>, Vec<Run>), Box<dyn Error>> {
    let other = std::env::var("OBLIGE_OTHER").ok();
    let job = format!("pagerank --iterations={ITERATIONS} {rules}");
    let peer = (0..ROUNDS).map(|_| insecure.run()).collect::<Result<Vec<_>, _>>()?;
    // A virtual machine gives idle pages back to its host, and the first run would pay to fetch them.
    files.run_job(OBLIGE, &job, "avx512")?;
    let (mut ours, mut others) = (vec![], vec![]);
    // The rounds take turns, so that a slow spell of the machine falls on all.
    for _ in 0..ROUNDS {
        ours.push(files.run_job(OBLIGE, &job, "avx512")?);
        others
            .extend(other.as_ref().map(|other| files.run_job(other, &job, "avx512")).transpose()?);
    }

    let simd = ours[0].report["simd"].as_str().unwrap_or_default();
    println!("route on {name}, {simd}, {} threads, median of {ROUNDS}", threads());
    println!("{:<52}{:>10}{:>12}{:>8}", "", "oblige", "against", "ratio");
    let (iterations, whole) = (middle(&ours, Run::iterations), middle(&ours, |run| run.whole));
    let [pulling, binning] =
        [middle(&peer, |peer| peer.iterations), middle(&peer, |peer| peer.binning)];
    row("ten iterations ÷ the crate's, s", iterations, pulling);
    row("ten iterations ÷ binning's, s", iterations, binning);
    row(
        "files to files ÷ the crate's load and iterations, s",
        whole,
        middle(&peer, |peer| peer.whole),
    );
    row(
        "the server's set-up ÷ an iteration, s",
        middle(&ours, set_up),
        iterations / ITERATIONS as f64,
    );
    let deployed = deploy(files, OBLIGE, rules)?;
    if let Some(other) = &other {
        row("ten iterations ÷ the other build's, s", iterations, middle(&others, Run::iterations));
        row("files to files ÷ the other build's, s", whole, middle(&others, |run| run.whole));
        let peaks = [deployed.server_peak, deploy(files, other, rules)?.server_peak];
        let [ours, theirs] = peaks.map(|bytes| bytes / f64::from(1 << 30));
        row("the server's peak ÷ the other build's, GiB", ours, theirs);
    }

    let phases = ["read", "edges", "mapping", "recording", "compute", "results", "write"];
    let seconds = |phase| middle(&ours, |run| run.number(&format!("/seconds/{phase}")));
    println!(
        "Seconds: {}",
        phases.map(|phase| format!("{phase} {:.2}", seconds(phase))).join(", ")
    );
    println!("Binning takes {:.2} of the crate's time.", binning / pulling);
    println!(
        "Deployed: the slowest party {:.2} s, and the server {:.2} s and {:.2} GiB",
        deployed.slowest_party,
        deployed.server,
        deployed.server_peak / f64::from(1 << 30),
    );
    Ok((peer, ours))
}

/// Each job at two sizes, of which one has ten times the edges of the other.
pub fn growth() -> Result<(), Box<dyn Error>> {
    println!("route at two sizes, for each edge that a party holds");
    println!(
        "{:<12}{:>12}{:>16}{:>20}{:>22}",
        "", "edges", "iteration, ns", "the server, ns", "server's peak, bytes"
    );
    let kronecker = ["--scale=18 --edges=3000000", "--scale=21 --edges=30000000"];
    let kronecker = kronecker
        .into_iter()
        .map(|size| ("Kronecker", Files::generate(&format!("kronecker {size}"))));
    let banks =
        [1 << 22, 10 << 22].into_iter().map(|vertices| ("banks", Files::of_banks(vertices)));
    for (name, files) in kronecker.chain(banks) {
        let deployed = deploy(&files?, OBLIGE, PLAIN)?;
        let (edges, peak) = (deployed.edges, deployed.server_peak / deployed.edges);
        let [iteration, server] = [deployed.iterations / ITERATIONS as f64, deployed.server]
            .map(|seconds| seconds * 1e9 / edges);
        println!("{name:<12}{edges:>12}{iteration:>16.2}{server:>20.1}{peak:>22.1}");
    }
    println!();
    Ok(())
}

fn row(name: &str, ours: f64, theirs: f64) {
    println!("{name:<52}{ours:>10.3}{theirs:>12.3}{:>8.2}", ours / theirs);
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
