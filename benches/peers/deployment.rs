//! Ten PageRank iterations as a deployment: the server and each party as a process, over loopback.

use std::error::Error;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::files::{Files, ITERATIONS, OBLIGE, PARTIES, watch};
use crate::timed;

pub struct Deployed {
    pub seconds: f64,
    /// The most bytes that the server held.
    pub server_peak: f64,
}

pub fn compare() -> Result<(), Box<dyn Error>> {
    let files = Files::generate("kronecker")?;
    println!("The reference job over loopback");
    println!(
        "{:<8}{:>8}{:>14}{:>8}{:>20}",
        "", "run, s", "loopback, s", "ratio", "server's peak, MiB"
    );
    for (engine, om) in [("grid", "1MiB"), ("stream", "1MiB"), ("route", "none")] {
        let options = format!("--engine={engine} --om={om}");
        let run = files.run(&options, "avx512")?.whole;
        let Deployed { seconds, server_peak } = deploy(&files, &options)?;
        let (ratio, peak) = (seconds / run, server_peak / f64::from(1 << 20));
        println!("{engine:<8}{run:>8.1}{seconds:>14.1}{ratio:>8.2}{peak:>20.0}");
    }
    println!();
    Ok(())
}

pub fn deploy(files: &Files, options: &str) -> Result<Deployed, Box<dyn Error>> {
    let parties = (1..=PARTIES).map(|party| format!("party-{party}"));
    let mut init = format!(
        "job init pagerank --name=reference --iterations={ITERATIONS} --platform=simulated \
         --results=all --release=values {options}"
    );
    for party in parties.clone() {
        if !fs::exists(files.folder().join(format!("{party}.key")))? {
            files.finish(files.command(OBLIGE, &format!("keygen {party}"))?)?;
        }
        init += &format!(" --party={party}.pub");
    }
    let mut init = files.command(OBLIGE, &init)?;
    init.stdout(File::create(files.folder().join("job.toml"))?);
    files.finish(init)?;

    let (server_peak, seconds) = timed(|| -> Result<f64, Box<dyn Error>> {
        let mut serve = files.command(OBLIGE, "serve job.toml --listen=127.0.0.1:0")?;
        let mut server = serve.stderr(Stdio::piped()).spawn()?;
        let log = BufReader::new(server.stderr.take().ok_or("the server has no log")?);
        let mut lines = log.lines().map_while(Result::ok);
        let address = lines.find_map(|line| line.strip_prefix("listening on ").map(String::from));
        let address = address.ok_or("the server did not start")?;
        let join = |party: String| {
            let arguments = format!(
                "join job.toml {party}.edges.csv --vertices={party}.vertices.csv --key={party}.key \
                 --server={address} --out={party}.joined.csv"
            );
            files.command(OBLIGE, &arguments)?.spawn()
        };
        let joined = parties.map(join).collect::<Result<Vec<_>, _>>()?;
        let peak = watch(&mut server)?.ok_or_else(|| lines.collect::<Vec<_>>().join("\n"))?;
        for mut party in joined {
            watch(&mut party)?.ok_or("a party failed")?;
        }
        Ok(peak)
    });
    Ok(Deployed { seconds, server_peak: server_peak? })
}
