//! A generated graph's files, and timed runs of `oblige run` on them.

use std::error::Error;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Child, Command};
use std::time::Duration;

use serde_json::Value;

use crate::{THREADS, timed};

pub const OBLIGE: &str = env!("CARGO_BIN_EXE_oblige");
pub const PARTIES: usize = 4;
pub const ITERATIONS: usize = 10;

pub struct Files(tempfile::TempDir);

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
        tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).map(Self)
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

    pub fn folder(&self) -> &Path {
        self.0.path()
    }

    /// Ten iterations of PageRank, from these files to result files.
    pub fn run(&self, options: &str, simd: &str) -> Result<Run, Box<dyn Error>> {
        self.run_job(OBLIGE, &format!("pagerank --iterations={ITERATIONS} {options}"), simd)
    }

    /// Has `program` rehearse any `job` on these files.
    pub fn run_job(&self, program: &str, job: &str, simd: &str) -> Result<Run, Box<dyn Error>> {
        let arguments = format!("run {job} --threads={THREADS} --out=results --report=report.json");
        let mut command = self.command(program, &arguments)?;
        command.env("OBLIGE_SIMD", simd);
        for party in (1..=PARTIES).map(|party| format!("party-{party}")) {
            command.arg(format!("{party}.edges.csv"));
            command.arg(format!("--vertices={party}={party}.vertices.csv"));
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
