//! `oblige generate`: files of synthetic parties.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Subcommand, value_parser};
use oblige_lab::banks;
use oblige_lab::synthetic::{Synthetic, party_name};
use oblige_protocol::job::MAX_PARTIES;
use oblige_tables::write::{Readers, Staged, check_folder, create_folder};

use super::Failure;
use super::args::Threads;

/// Write the edge and vertex files of synthetic parties
#[derive(Args)]
#[command(after_help = "\
Example:
  oblige generate kronecker --scale 16 --out data
  oblige run pagerank data/*.edges.csv")]
pub(super) struct Generate {
    #[command(subcommand)]
    model: Model,
}

#[derive(Subcommand)]
enum Model {
    /// A Kronecker graph as in Graph500, among equal parties; by default, the reference job's
    Kronecker(Scaled),
    /// Edges whose ends are drawn evenly, among equal parties
    Uniform(Scaled),
    /// A stand-in for the paper's web graph: power-law degrees, and parties of very unequal size
    Web {
        /// How many vertices the graph has
        #[arg(long, value_name = "N", default_value_t = Synthetic::WEB_VERTICES, value_parser = value_parser!(u32).range(1..=1 << 29))]
        vertices: u32,
        /// How many rows to draw, repeats and loops included [default: 34.3 a vertex, as in the paper]
        #[arg(long, value_name = "N")]
        edges: Option<u64>,
        #[command(flatten)]
        dealing: Dealing,
    },
    /// Ledgers of three banks, with reported scams and rings of fraudsters, as in the tutorial
    Banks {
        /// How many accounts each bank has
        #[arg(long, value_name = "N", default_value_t = 2000, value_parser = value_parser!(u32).range(100..=1_000_000))]
        accounts: u32,
        /// How many ordinary payments each account makes
        #[arg(long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u32).range(1..=20))]
        payments: u32,
        /// How many scams are reported
        #[arg(long, value_name = "N", default_value_t = 30, value_parser = value_parser!(u32).range(1..=100_000))]
        cases: u32,
        /// In place of scams, have one theft for `trace` to follow, and grade the known fraudsters
        #[arg(long, conflicts_with = "cases")]
        theft: bool,
        #[command(flatten)]
        target: Target,
    },
}

#[derive(Args)]
struct Scaled {
    /// The graph has 2^SCALE vertices
    #[arg(long, default_value_t = 22, value_parser = value_parser!(u32).range(1..=29))]
    scale: u32,
    /// How many rows to draw, repeats and loops included [default: 16 a vertex]
    #[arg(long, value_name = "N")]
    edges: Option<u64>,
    #[command(flatten)]
    dealing: Dealing,
}

#[derive(Args)]
struct Dealing {
    /// How many parties there are; each holds the out-edges of its own vertices
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u16).range(1..=MAX_PARTIES as i64))]
    parties: u16,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    threads: Threads,
}

#[derive(Args)]
struct Target {
    /// The folder to write into
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The same seed gives the same files
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

impl Generate {
    pub(super) fn run(self) -> Result<ExitCode, Failure> {
        super::terminal::clean_up_on_interrupt();
        match self.model {
            Model::Uniform(Scaled { scale, edges, dealing }) => dealing.write(|parties, seed| {
                Synthetic::uniform(1 << scale, edges.unwrap_or(16 << scale), parties, seed)
            }),
            Model::Kronecker(Scaled { scale, edges, dealing }) => dealing.write(|parties, seed| {
                Synthetic::kronecker(scale, edges.unwrap_or(16 << scale), parties, seed)
            }),
            Model::Web { vertices, edges, dealing } => dealing.write(|parties, seed| {
                let as_dense =
                    u64::from(vertices) * Synthetic::WEB_EDGES / u64::from(Synthetic::WEB_VERTICES);
                Synthetic::web(vertices, edges.unwrap_or(as_dense), parties, seed)
            }),
            Model::Banks { accounts, payments, cases, theft, target } => {
                let (sizes, cases) =
                    ([accounts, payments].map(|count| count as usize), cases as usize);
                target.write(banks::files(sizes, (!theft).then_some(cases), target.seed))
            }
        }?;
        Ok(ExitCode::SUCCESS)
    }
}

impl Target {
    fn write(&self, files: Vec<(String, String)>) -> Result<(), Failure> {
        create_folder(&self.out)?;
        let staged = files.iter().map(|(name, text)| {
            Staged::write_for(Readers::Usual, &self.out.join(name), |file| {
                file.write_all(text.as_bytes())
            })
        });
        Ok(Staged::finish(staged.collect::<Result<_, _>>()?)?)
    }
}

impl Dealing {
    /// Writes `party-N.edges.csv` and `party-N.vertices.csv` for each party.
    fn write(&self, graph: impl FnOnce(usize, u64) -> Synthetic) -> Result<(), Failure> {
        self.threads.start()?;
        let (folder, graph) = (&self.target.out, graph(self.parties.into(), self.target.seed));
        check_folder(folder)?;
        create_folder(folder)?;
        let path = |party, kind| folder.join(format!("{}.{kind}.csv", party_name(party)));
        let (mut staged, mut edge_files) = (Vec::new(), Vec::new());
        for party in 0..graph.parties() {
            let keep_open = |file: &mut File| file.try_clone().map(|file| edge_files.push(file));
            staged.push(Staged::write_for(Readers::Usual, &path(party, "edges"), keep_open)?);
            let vertices = |file: &mut File| graph.write_vertices(party, file);
            staged.push(Staged::write_for(Readers::Usual, &path(party, "vertices"), vertices)?);
        }
        graph.write_edges(&mut edge_files).map_err(|error| {
            Failure::failed(format!("{} cannot be written: {error}", folder.display()))
        })?;
        Ok(Staged::finish(staged)?)
    }
}
