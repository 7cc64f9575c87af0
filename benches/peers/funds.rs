//! `funds` from files to files, beside the same rule in plain Rust; and the server's memory for it.

use std::error::Error;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};

use crate::files::{Files, OBLIGE, Server, watch};
use crate::{median, plain_funds, threads, timed};

const BANKS: [&str; 3] = ["north", "south", "west"];
/// With the rings' payments that makes 10 million.
const ACCOUNTS_A_BANK: usize = 251_000;
const PAYMENTS_AN_ACCOUNT: usize = 13;
const ROUNDS: usize = 3;

pub fn compare() -> Result<(), Box<dyn Error>> {
    let threads = threads();
    println!("`funds` with its defaults, {threads} threads, medians of {ROUNDS} rounds");
    println!(
        "{:>10}{:>7}{:>8}{:>11}{:>10}{:>7}{:>11}{:>26}",
        "payments",
        "cases",
        "rows",
        "oblige, s",
        "plain, s",
        "ratio",
        "server, s",
        "server's bytes a payment"
    );
    let mut times = Vec::new();
    for cases in [200, 2000] {
        let files = Files::empty()?;
        let sizes = format!(
            "--accounts={ACCOUNTS_A_BANK} --payments={PAYMENTS_AN_ACCOUNT} --cases={cases}"
        );
        files.finish(files.command(OBLIGE, &format!("generate banks {sizes} --out=."))?)?;
        let mut payments = 0;
        for bank in BANKS {
            // Otherwise the system would write it out during a measurement.
            let ledger = File::open(files.folder().join(format!("{bank}.csv")))?;
            ledger.sync_all()?;
            let letter = bank[..1].to_uppercase();
            let lines = BufReader::new(ledger).lines().map_while(Result::ok);
            payments += lines.filter(|line| line.starts_with(&letter)).count();
        }

        let all = BANKS.map(|bank| inputs(bank, &format!("{bank}="))).join(" ");
        let run = format!(
            "run funds {all} --stop=exchanges.csv --threads={threads} --out=results --report=report.json"
        );
        let mut rounds = Vec::new();
        for _ in 0..ROUNDS {
            let ours = files.measure(files.command(OBLIGE, &run)?)?;
            let (plain, seconds) = timed(|| plain_funds::trace(files.folder(), &BANKS));
            plain?;
            let server = ["mapping", "recording", "compute"]
                .map(|phase| ours.number(&format!("/seconds/{phase}")));
            rounds.push([ours.whole, seconds, server.iter().sum()]);
        }
        let rows = same_rows(&files, "results/")?;
        let bytes = deploy(&files)? / payments as f64;
        same_rows(&files, "joined-")?;
        let [ours, plain, server] =
            [0, 1, 2].map(|at| median(rounds.iter().map(|round| round[at])));
        let ratio = ours / plain;
        println!(
            "{payments:>10}{cases:>7}{rows:>8}{ours:>11.2}{plain:>10.2}{ratio:>7.2}{server:>11.2}{bytes:>26.0}"
        );
        times.push(ours);
    }
    println!("Ten times the cases take {:.2} times as long.\n", times[1] / times[0]);
    Ok(())
}

/// The arguments that name a bank's files, each list after `owner`.
fn inputs(bank: &str, owner: &str) -> String {
    format!("{bank}.csv --own={owner}{bank}-accounts.csv --cases-file={owner}{bank}-reports.csv")
}

/// Counts the rows in the banks' files that start with `prefix`. They must be those of the peer.
fn same_rows(files: &Files, prefix: &str) -> Result<usize, Box<dyn Error>> {
    let mut count = 0;
    for bank in BANKS {
        let [ours, plain] = [prefix, "plain-"].map(|prefix| {
            let text = fs::read_to_string(files.folder().join(format!("{prefix}{bank}.csv")))?;
            let mut rows = Vec::from_iter(text.lines().map(String::from));
            rows.sort_unstable();
            std::io::Result::Ok(rows)
        });
        let ours = ours?;
        if ours != plain? {
            return Err(format!("{prefix}{bank}.csv differs from the peer's rows").into());
        }
        count += ours.len() - 1;
    }
    Ok(count)
}

/// Runs the job with a server of its own, over loopback. Gives the most bytes that the server held.
fn deploy(files: &Files) -> Result<f64, Box<dyn Error>> {
    let Server { mut process, address, mut log } = files.serve(OBLIGE, &BANKS, "funds", "")?;
    let join = |bank: &str| {
        let (inputs, keys) = (inputs(bank, ""), format!("--key={bank}.key --server={address}"));
        let join =
            format!("join job.toml {inputs} --stop=exchanges.csv {keys} --out=joined-{bank}.csv");
        files.command(OBLIGE, &join)?.spawn()
    };
    let joined = BANKS.into_iter().map(join).collect::<Result<Vec<_>, _>>()?;
    let peak = watch(&mut process)?.ok_or_else(|| log.hear("error: ").unwrap_or_default())?;
    for mut party in joined {
        watch(&mut party)?.ok_or("a party failed")?;
    }
    Ok(peak)
}
