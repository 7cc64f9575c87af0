//! What the rules on results add to the reference job, in PageRank iterations.

use std::error::Error;
use std::fs;

use crate::files::{Files, ITERATIONS, PARTIES, Run};
use crate::{median, threads};

const ROUNDS: usize = 3;
const PHASES: [&str; 4] = ["mapping", "edges", "compute", "results"];

/// The reference job has no step that needs sources, so `--least-sources` would cost it nothing.
const RULES: [&str; 4] = [
    "--release=values",
    "--results=own --release=bands:0.5,1,2 --most-hits=4000000",
    "--results=own --release=top:100 --most-hits=100",
    "--results=own --release=top:100 --most-hits=100 --edges=confirmed",
];

pub fn compare() -> Result<(), Box<dyn Error>> {
    let files = Files::generate("kronecker")?;
    let claims = write_claims(&files)?;
    let mut runs: Vec<Vec<Run>> = RULES.iter().map(|_| Vec::new()).collect();
    // The rounds take turns, so that a slow spell of the machine falls on all.
    for _ in 0..ROUNDS {
        for (rules, rounds) in RULES.iter().zip(&mut runs) {
            let claims = if rules.contains("own") { &claims } else { "" };
            rounds.push(files.run(&format!("--om=none {rules}{claims}"), "avx512")?);
        }
    }

    let seconds = |rounds: &[Run], phase: &str| {
        median(rounds.iter().map(|round| round.number(&format!("/seconds/{phase}"))))
    };
    let iteration = median(runs[0].iter().map(Run::iterations)) / ITERATIONS as f64;
    println!("The rules on the reference job, {} threads, median of {ROUNDS}", threads());
    println!("An iteration takes {iteration:.3} s. Iterations that the rules add to each phase:");
    println!("{}{:>9}", PHASES.map(|phase| format!("{phase:>9}")).concat(), "sum");
    for (rules, rounds) in RULES.iter().zip(&runs).skip(1) {
        let added =
            PHASES.map(|phase| (seconds(rounds, phase) - seconds(&runs[0], phase)) / iteration);
        let cells = added.map(|added| format!("{added:>9.2}")).concat();
        println!("{cells}{:>9.2}  {rules}", added.iter().sum::<f64>());
    }
    let results = seconds(&runs[0], "results") / iteration;
    println!("Without rules, results take {results:.2} iterations, with the guard on overlap.\n");
    Ok(())
}

/// Each party claims its share of the vertices that it lists. Gives the flags that say so.
fn write_claims(files: &Files) -> Result<String, Box<dyn Error>> {
    let mut flags = String::new();
    for party in 1..=PARTIES {
        let listed =
            fs::read_to_string(files.folder().join(format!("party-{party}.vertices.csv")))?;
        let is_own = |id: &&str| id.parse::<usize>().is_ok_and(|id| id % PARTIES + 1 == party);
        let own: String = listed.lines().filter(is_own).flat_map(|id| [id, "\n"]).collect();
        fs::write(files.folder().join(format!("own-{party}.csv")), own)?;
        flags += &format!(" --own=party-{party}=own-{party}.csv");
    }
    Ok(flags)
}
