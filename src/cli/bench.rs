//! `oblige bench`: the paper's experiments, and ours.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, ValueHint, value_parser};
use oblige_jobfile::parse::builtin;
use oblige_lab::bench;
use oblige_lab::bench::{Event, Experiment, Method, Options, Record};
use oblige_lab::union::Union;
use oblige_party::input::check_not_input;
use oblige_protocol::job::{MAX_PARTIES, Om};
use oblige_tables::write::{Readers, Staged, check_folder, create_folder};

use super::Failure;
use super::args::{Files, Threads, column};
use super::terminal::{self, Terminal};

const MOST_SHRINK: u32 = 1 << 16;
/// A quarter of it is the smallest OM.
const LEAST_MIDDLE_OM: u64 = 16 << 10;

/// Repeat the paper's experiments, and ours: print a table, and write JSON and an SVG plot
///
/// Graphs are generated unless you give edge files, which are read as by `run`. At full size an
/// experiment takes minutes and up to 20 GiB; what does not fit in memory is marked and left out.
#[derive(Args)]
#[command(
    mut_arg("edges", |edges| edges.required(false)),
    after_help = "\
Examples:
  oblige bench methods --quick
  oblige bench scale --shrink 4 --methods grid,stream --out figures
  oblige bench methods north.csv south.csv"
)]
pub(super) struct Bench {
    experiment: Experiment,
    /// Take seconds, not minutes: `--budget 0.2` and `--shrink 32`, or 128 for `scale`
    #[arg(long)]
    quick: bool,
    /// The folder for EXPERIMENT.json and EXPERIMENT.svg
    #[arg(long, value_name = "DIR", default_value = "bench", value_hint = ValueHint::DirPath)]
    out: PathBuf,
    /// A comma list of the methods to time [default: the experiment's]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    methods: Vec<Method>,
    /// Make generated graphs this many times smaller: a power of two [default: 1]
    #[arg(long, value_name = "N", value_parser = shrink, conflicts_with = "edges")]
    shrink: Option<u32>,
    /// The parties of a generated graph [default: 4]
    #[arg(long, value_name = "N", conflicts_with = "edges")]
    #[arg(value_parser = value_parser!(u16).range(1..=MAX_PARTIES as i64))]
    parties: Option<u16>,
    /// How long the scans of one algorithm may take before the rest are extrapolated; one always
    /// runs [default: 10 for `methods`, else 2]
    #[arg(long, value_name = "SECONDS", value_parser = amount, allow_negative_numbers = true)]
    budget: Option<f64>,
    /// Leave out what would take more memory than this [default: what is free]
    #[arg(long, value_name = "GIB", value_parser = amount, allow_negative_numbers = true)]
    memory: Option<f64>,
    /// Oblivious memory for each core; for `om-size`, the middle size [default: the L2 cache's]
    #[arg(long, value_name = "SIZE")]
    om: Option<String>,
    #[command(flatten)]
    terminal: Terminal,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    files: Files,
    /// Split the edge files into parties by this column
    #[arg(long, value_name = "COL", value_parser = column, requires = "edges", help_heading = "Input")]
    party: Option<String>,
    /// Count each edge of the files both ways
    #[arg(long, requires = "edges", help_heading = "Input")]
    undirected: bool,
}

fn shrink(text: &str) -> Result<u32, String> {
    let is_valid = |times: &u32| times.is_power_of_two() && *times <= MOST_SHRINK;
    let times = text.parse().ok().filter(is_valid);
    times.ok_or(format!("give a power of two from 1 to {MOST_SHRINK}"))
}

fn amount(text: &str) -> Result<f64, &'static str> {
    let is_valid = |amount: &f64| amount.is_finite() && *amount >= 0.0;
    text.parse().ok().filter(is_valid).ok_or("give a number that is not negative")
}

impl Bench {
    pub(super) fn run(self) -> Result<ExitCode, Failure> {
        let (options, terminal) = (self.options()?, &self.terminal);
        let paths =
            ["json", "svg"].map(|kind| self.out.join(format!("{}.{kind}", self.experiment)));
        check_folder(&self.out)?;
        paths.iter().try_for_each(|path| check_not_input(path, &self.files.input()))?;
        terminal::clean_up_on_interrupt();
        let own = self.own_graph()?;
        if cfg!(debug_assertions) {
            terminal
                .warn("this build is not optimised, so its times mislead; build with --release");
        }

        create_folder(&self.out)?;
        let record = bench::run(self.experiment, own, &options, &mut |event| match event {
            Event::Step(text) => {
                terminal.step(text);
                Ok(())
            }
            Event::Measured(line, record) => {
                terminal.note(line);
                save(record, &paths)
            }
        })?;
        save(&record, &paths)?;
        terminal.note(format!("wrote {} and {}", paths[0].display(), paths[1].display()));
        super::print(record.table()).map(|()| ExitCode::SUCCESS)
    }

    fn options(&self) -> Result<Options, Failure> {
        let cache = oblige_paper::second_level_cache().to_string();
        let om = builtin("bfs", &[("om", self.om.as_deref().unwrap_or(&cache))])?.om;
        let Om::Bytes(om_bytes) = om else {
            let remedy = "for no OM, use `--methods route,sort-scan-no-om`";
            return Err(Failure::usage(format!("--om: give a size here; {remedy}")));
        };
        if self.experiment == Experiment::OmSize && om_bytes < LEAST_MIDDLE_OM {
            return Err(Failure::usage(
                "--om: om-size also runs a quarter of it; give at least 16KiB",
            ));
        }
        if self.experiment == Experiment::Parties && self.parties.is_some() {
            return Err(Failure::usage("--parties: this experiment tries 1 to 256; leave it out"));
        }
        let mut methods = match self.methods.is_empty() {
            true => self.experiment.methods().to_vec(),
            false => self.methods.clone(),
        };
        methods.sort_by_key(|method| *method as usize);
        methods.dedup();
        let (shrink, budget) = match self.experiment {
            Experiment::Scale if self.quick => (128, 0.2),
            _ if self.quick => (32, 0.2),
            Experiment::Methods => (1, 10.0),
            _ => (1, 2.0),
        };
        let memory = self.memory.map(|gibibytes| (gibibytes * f64::from(1 << 30)) as usize);
        Ok(Options {
            methods,
            shrink: self.shrink.unwrap_or(shrink).ilog2(),
            parties: self.parties.unwrap_or(4).into(),
            om_bytes,
            budget: self.budget.unwrap_or(budget),
            memory: memory.or_else(|| oblige_server::memory::free(0)).unwrap_or(usize::MAX),
            machine: self.threads.start()?,
        })
    }

    fn own_graph(&self) -> Result<Option<Union>, Failure> {
        let mut input = self.files.input();
        input.party = self.party.clone();
        if input.edges.is_empty() {
            return match input.vertices.is_empty()
                && input.source.is_empty()
                && input.sources.is_empty()
            {
                true => Ok(None),
                false => Err(Failure::usage("vertices and sources need edge files; give some")),
            };
        }
        let graphs = input.read(&crate::Job::new("bfs")?, &self.terminal.context())?;
        Ok(Some(Union::of_graphs(graphs, self.undirected).map_err(Failure::failed)?))
    }
}

/// Replaces both files, so that an experiment that is cut short leaves what it found.
fn save(record: &Record, [json, svg]: &[PathBuf; 2]) -> Result<(), Failure> {
    let stage = |path: &Path, text: String| {
        Staged::write_for(Readers::Usual, path, |file| writeln!(file, "{text}"))
    };
    let files =
        vec![stage(json, serde_json::to_string_pretty(record)?)?, stage(svg, record.svg())?];
    Ok(Staged::finish(files)?)
}
