//! A generated graph's files, and timed runs of `oblige run` on them.

use std::error::Error;
use std::fmt::Display;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Lines, Write};
use std::path::Path;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::time::Duration;

use oblige_lab::synthetic::{Synthetic, party_name};
use serde_json::Value;

use crate::{threads, timed};

pub const OBLIGE: &str = env!("CARGO_BIN_EXE_oblige");
pub const PARTIES: usize = 4;
pub const ITERATIONS: usize = 10;

pub fn parties() -> impl Iterator<Item = String> {
    (0..PARTIES).map(party_name)
}

/// Four for each vertex, with ends that are drawn evenly.
pub fn bank_edges(vertices: u32) -> Vec<[u32; 2]> {
    Synthetic::uniform(vertices, 4 * u64::from(vertices), 1, 1).edges().remove(0)
}

pub struct Files {
    folder: tempfile::TempDir,
    /// Whether a party also has the edges that lead to its vertices.
    pub has_copies: bool,
}

pub struct Server {
    pub process: Child,
    pub address: String,
    pub log: Log,
}

pub struct Log(Lines<BufReader<ChildStderr>>);

impl Log {
    /// What follows `text` in the next line that has it.
    pub fn hear(&mut self, text: &str) -> Result<String, Box<dyn Error>> {
        let mut lines = self.0.by_ref().map_while(Result::ok);
        Ok(lines
            .find_map(|line| Some(line.split_once(text)?.1.into()))
            .ok_or("the server has ended")?)
    }
}

pub struct Run {
    pub report: Value,
    /// From the start of the process to its end.
    pub whole: f64,
    pub peak_gib: f64,
}

impl Run {
    pub fn number(&self, path: &str) -> f64 {
        self.report.pointer(path).and_then(Value::as_f64).unwrap_or(f64::NAN)
    }

    pub fn iterations(&self) -> f64 {
        self.number("/algorithms/pagerank/seconds")
    }
}

impl Files {
    pub fn empty() -> std::io::Result<Self> {
        tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))
            .map(|folder| Self { folder, has_copies: false })
    }

    /// `model` is the arguments of `oblige generate`.
    pub fn generate(model: &str) -> Result<Self, Box<dyn Error>> {
        let files = Self::empty()?;
        files.finish(
            files.command(OBLIGE, &format!("generate {model} --parties={PARTIES} --out=."))?,
        )?;
        // Otherwise the system would write them out during a measurement.
        for file in files.folder().read_dir()? {
            File::open(file?.path())?.sync_all()?;
        }
        Ok(files)
    }

    /// The bank job's. Vertex `v` belongs to party `v` mod 4, and an edge is in the files of both its
    /// ends' parties.
    pub fn of_banks(vertices: u32) -> Result<Self, Box<dyn Error>> {
        let (files, edges) = (Self::empty()?, bank_edges(vertices));
        for (number, party) in parties().enumerate() {
            let is_own = |vertex: &u32| *vertex as usize % PARTIES == number;
            files.write(&format!("{party}.edges.csv"), |file| {
                writeln!(file, "source,target")?;
                let mut own = edges.iter().filter(|ends| ends.iter().any(is_own));
                own.try_for_each(|[from, to]| writeln!(file, "{from},{to}"))
            })?;
            files.write(&format!("{party}.vertices.csv"), |file| {
                writeln!(file, "id")?;
                (0..vertices).filter(is_own).try_for_each(|vertex| writeln!(file, "{vertex}"))
            })?;
        }
        Ok(Self { has_copies: true, ..files })
    }

    pub fn write(
        &self,
        name: &str,
        text: impl FnOnce(&mut BufWriter<File>) -> std::io::Result<()>,
    ) -> std::io::Result<()> {
        let mut file = BufWriter::new(File::create(self.folder().join(name))?);
        text(&mut file)?;
        // Otherwise the system would write it out during a measurement.
        file.into_inner()?.sync_all()
    }

    /// Has `program` write a simulated job with these `options` for `parties`, and serve it.
    pub fn serve(
        &self,
        program: &str,
        parties: &[impl Display],
        options: &str,
        flags: &str,
    ) -> Result<Server, Box<dyn Error>> {
        let mut init = format!("job init {} --name=peers --platform=simulated", options.trim());
        for party in parties {
            if !fs::exists(self.folder().join(format!("{party}.key")))? {
                self.finish(self.command(program, &format!("keygen {party}"))?)?;
            }
            init += &format!(" --party={party}.pub");
        }
        let mut init = self.command(program, &init)?;
        init.stdout(File::create(self.folder().join("job.toml"))?);
        self.finish(init)?;

        let serve = format!("serve job.toml --listen=127.0.0.1:0 --threads={} {flags}", threads());
        let mut process = self.command(program, serve.trim())?.stderr(Stdio::piped()).spawn()?;
        let mut log =
            Log(BufReader::new(process.stderr.take().ok_or("the server has no log")?).lines());
        Ok(Server { process, address: log.hear("listening on ")?, log })
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Ten iterations of PageRank, from these files to result files.
    pub fn run(&self, options: &str, simd: &str) -> Result<Run, Box<dyn Error>> {
        self.run_job(OBLIGE, &format!("pagerank --iterations={ITERATIONS} {options}"), simd)
    }

    /// Has `program` rehearse any `job` on these files.
    pub fn run_job(&self, program: &str, job: &str, simd: &str) -> Result<Run, Box<dyn Error>> {
        let arguments =
            format!("run {job} --threads={} --out=results --report=report.json", threads());
        let mut command = self.command(program, &arguments)?;
        command.env("OBLIGE_SIMD", simd);
        // A job with owners has each party claim the vertices that it lists, unless it names others.
        let list =
            if job.contains("results=own") && !job.contains("--own") { "own" } else { "vertices" };
        for party in parties() {
            command.arg(format!("{party}.edges.csv"));
            command.arg(format!("--{list}={party}={party}.vertices.csv"));
        }
        let run = self.measure(command)?;
        fs::remove_dir_all(self.folder().join("results"))?;
        Ok(run)
    }

    /// Runs a command that writes `report.json`.
    pub fn measure(&self, command: Command) -> Result<Run, Box<dyn Error>> {
        let (peak_gib, whole) = timed(|| self.finish(command));
        let peak_gib = peak_gib?;
        let report = serde_json::from_slice(&fs::read(self.folder().join("report.json"))?)?;
        Ok(Run { report, whole, peak_gib })
    }

    pub fn seconds(&self, command: Command) -> Result<f64, Box<dyn Error>> {
        let (outcome, seconds) = timed(|| self.finish(command));
        outcome.map(|_| seconds)
    }

    pub fn command(&self, program: &str, arguments: &str) -> std::io::Result<Command> {
        let mut command = Command::new(program);
        command.args(arguments.split(' ')).current_dir(self.folder());
        command.stderr(File::create(self.folder().join("log"))?);
        Ok(command)
    }

    /// Runs a command, and gives the most GiB that it held.
    pub fn finish(&self, mut command: Command) -> Result<f64, Box<dyn Error>> {
        match watch(&mut command.spawn()?)? {
            Some(peak) => Ok(peak / f64::from(1 << 30)),
            None => Err(fs::read_to_string(self.folder().join("log"))?.into()),
        }
    }
}

/// Waits for a process. If it succeeds, gives the most bytes that it held, by Linux's own count.
pub fn watch(child: &mut Child) -> Result<Option<f64>, Box<dyn Error>> {
    let mut peak = f64::NAN;
    loop {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        if let Some(line) = status.lines().find_map(|line| line.strip_prefix("VmHWM:")) {
            peak = line.trim_end_matches("kB").trim().parse::<f64>()? * 1024.0;
        }
        match child.try_wait()? {
            Some(status) => return Ok(status.success().then_some(peak)),
            None => std::thread::sleep(Duration::from_millis(10)),
        }
    }
}
