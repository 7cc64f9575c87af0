//! A round of `trace` beside an iteration of PageRank, in one job and so on the same slots.

use std::error::Error;
use std::fs;

use crate::files::{Files, ITERATIONS, OBLIGE, PARTIES};
use crate::threads;

/// The seconds of a month.
const LAST_TIME: u32 = 30 * 24 * 60 * 60;

pub fn compare() -> Result<(), Box<dyn Error>> {
    let files = Files::generate("kronecker")?;
    let source = add_times(&files)?;
    println!(
        "`trace` on the reference graph with random times, {} threads, mean of {ITERATIONS} rounds",
        threads()
    );
    println!("{:>12}{:>12}{:>10}{:>8}", "slots", "pagerank s", "trace s", "ratio");
    for options in ["--cases=false", "--cases=true", "--cases=true --direction=backwards"] {
        let job = format!("--source={source} --time-format=step {options}");
        // Without a limit on hops, a trace that is still spreading counts as cut short.
        let job = format!("pagerank,trace --iterations={ITERATIONS} --hops={ITERATIONS} {job}");
        let run = files.run_job(OBLIGE, &job, "avx512")?;
        let [rank, trace] = ["pagerank", "trace"]
            .map(|step| run.number(&format!("/algorithms/{step}/seconds")) / ITERATIONS as f64);
        let (slots, ratio) = (run.number("/slots"), trace / rank);
        println!("{slots:>12}{rank:>12.3}{trace:>10.3}{ratio:>8.2}  {options}");
    }
    println!();
    Ok(())
}

/// Makes each row a payment at a random time. Gives an account that pays.
fn add_times(files: &Files) -> Result<String, Box<dyn Error>> {
    let (mut random, mut payer) = (fastrand::Rng::with_seed(1), String::new());
    for party in 1..=PARTIES {
        let path = files.folder().join(format!("party-{party}.edges.csv"));
        let (edges, mut payments) = (fs::read_to_string(&path)?, String::from("from,to,time\n"));
        let rows = edges.lines().filter(|row| row.starts_with(|c: char| c.is_ascii_digit()));
        payer = rows.clone().next().and_then(|row| row.split(',').next()).ok_or("no rows")?.into();
        for row in rows {
            payments.extend([row, ",", &random.u32(..LAST_TIME).to_string(), "\n"]);
        }
        fs::write(&path, payments)?;
        fs::File::open(path)?.sync_all()?;
    }
    Ok(payer)
}
