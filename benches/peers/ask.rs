//! A standing job of `funds` over loopback: the time from `oblige ask` until every party has saved its
//! results, beside the server's time for the first run; and the server's memory after many asks.

use std::error::Error;
use std::fs;
use std::process::{Child, Stdio};

use crate::files::{Files, Log, OBLIGE, Server};
use crate::{median, threads, timed};

const BANKS: [&str; 3] = ["north", "south", "west"];
/// So that a thousand runs take a minute or two.
const SMALL_TABLES: &str = "--most-traced=5000 --most-rows=2000 --most-cases=200";

/// With the rings' payments, 251,000 accounts a bank make 10 million.
pub fn full() -> Result<(), Box<dyn Error>> {
    compare(251_000, 1000)
}

pub fn small() -> Result<(), Box<dyn Error>> {
    compare(3000, 100)
}

fn compare(accounts: usize, asks: usize) -> Result<(), Box<dyn Error>> {
    println!(
        "A standing `funds` with its defaults, {accounts} accounts a bank, {} threads",
        threads()
    );
    let mut job = Standing::start(accounts, "")?;
    let [_, first] = job.ask()?;
    // The followers have loaded their uploads' legends by the end of this one.
    job.ask()?;
    let (before, rounds) =
        (job.memory()?, (0..9).map(|_| job.ask()).collect::<Result<Vec<_>, _>>()?);
    let [whole, server] = [0, 1].map(|at| median(rounds.iter().map(|round| round[at])));
    println!("The server's first run takes {first:.2} s, and a later one {server:.2} s.");
    println!(
        "From `ask` to all saved results takes {whole:.2} s, or {:.2} of the first run.",
        whole / first
    );
    println!("The server holds {before} KiB after 2 asks, and {} KiB after 11.", job.memory()?);
    drop(job);

    let mut job = Standing::start(accounts.min(10_000), SMALL_TABLES)?;
    (0..10).try_for_each(|_| job.ask().map(drop))?;
    let before = job.memory()?;
    (0..asks).try_for_each(|_| job.ask().map(drop))?;
    println!(
        "With small tables it holds {before} KiB after 10 asks, and {} KiB after {asks} more.\n",
        job.memory()?
    );
    Ok(())
}

/// A server with every bank's upload, and every bank following it.
struct Standing {
    /// The server comes first.
    processes: Vec<Child>,
    log: Log,
    runs: usize,
    files: Files,
}

impl Standing {
    fn start(accounts: usize, options: &str) -> Result<Self, Box<dyn Error>> {
        let (files, threads) = (Files::empty()?, threads());
        let generate =
            format!("generate banks --accounts={accounts} --payments=13 --cases=200 --out=.");
        files.finish(files.command(OBLIGE, &generate)?)?;
        let options = format!("funds --runs=1000 --expires=1d {options}");
        let Server { process, address, log } = files.serve(OBLIGE, &BANKS, &options, "")?;
        let mut job = Self { processes: vec![process], log, runs: 0, files };
        for bank in BANKS {
            let settings = format!(
                "job = 'job.toml'\nkey = '{bank}.key'\nserver = '{address}'\nedges = '{bank}.csv'\n\
                 own = '{bank}-accounts.csv'\nstop = 'exchanges.csv'\ncases-file = '{bank}-reports.csv'\n\
                 out = 'results'\nthreads = {threads}\n"
            );
            fs::write(job.files.folder().join(format!("{bank}.toml")), settings)?;
            job.files.finish(job.files.command(OBLIGE, &format!("join --config={bank}.toml"))?)?;
            let mut follow =
                job.files.command(OBLIGE, &format!("collect --follow --config={bank}.toml"))?;
            job.processes.push(follow.spawn()?);
        }
        Ok(job)
    }

    /// The next bank asks. Gives the seconds until all have saved their results, and the server's own.
    fn ask(&mut self) -> Result<[f64; 2], Box<dyn Error>> {
        self.runs += 1;
        let mut ask =
            self.files.command(OBLIGE, &format!("ask --config={}.toml", BANKS[self.runs % 3]))?;
        ask.stdout(Stdio::null());
        let (server, whole) = timed(|| {
            self.files.finish(ask)?;
            let (mut seconds, mut saved) = (None, 0);
            while seconds.is_none() || saved < BANKS.len() {
                let line = self.log.hear("")?;
                saved +=
                    usize::from(line.ends_with(&format!("saved its results of run {}", self.runs)));
                seconds = seconds.or(line
                    .split_once(" took ")
                    .and_then(|(_, time)| time.trim_end_matches(" s").parse().ok()));
            }
            Ok::<_, Box<dyn Error>>(seconds.unwrap_or(f64::NAN))
        });
        Ok([whole, server?])
    }

    /// The KiB that the server holds.
    fn memory(&self) -> Result<u64, Box<dyn Error>> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.processes[0].id()))?;
        let held = status.split_once("VmRSS:").and_then(|(_, rest)| rest.split_whitespace().next());
        Ok(held.ok_or("the server has ended")?.parse()?)
    }
}

impl Drop for Standing {
    fn drop(&mut self) {
        self.processes
            .iter_mut()
            .for_each(|process| drop(process.kill().and_then(|()| process.wait())));
    }
}
