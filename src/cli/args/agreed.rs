//! The options that all parties of a job agree on.

use std::str::FromStr;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use oblige_enclave::Error;
use oblige_enclave::job::{Engine, IdMatching, Iterations, Job, Om, Repeats};
use oblige_enclave::programs::Programs;

use crate::cli::Failure;

/// What is left out keeps the default of `Job`. All are in the clap group `Agreed`.
#[derive(Args)]
#[command(next_help_heading = "Job")]
pub(crate) struct Agreed {
    /// A fixed number of iterations, or `auto` to stop at convergence (the default of `run`)
    #[arg(long, value_name = "N|auto", value_parser = parse::<Iterations>)]
    pub(crate) iterations: Option<Iterations>,
    /// Where `auto` stops at the latest [default: 1000]
    #[arg(long, value_name = "N")]
    max_iterations: Option<u32>,
    /// The damping factor of `pagerank` and `ppr`, at most 0.99 [default: 0.85]
    #[arg(long, value_name = "F", allow_negative_numbers = true)]
    damping: Option<f64>,
    /// Make `pagerank` spread the rank of sinks and sum to 1, as NetworkX does
    #[arg(long)]
    normalize: bool,
    /// Count each edge both ways
    #[arg(long)]
    undirected: bool,
    /// Make `pagerank` and `ppr` follow weights
    #[arg(long)]
    weighted: bool,
    /// Whether a repeated edge is one edge, or every row of every party counts [default: merge]
    #[arg(long, value_parser = one_of::<Repeats>(&["merge", "add"]))]
    repeats: Option<Repeats>,
    /// Which spellings are one ID: the same text, in any case, or the same letters and digits
    /// [default: text]
    #[arg(long, value_parser = one_of::<IdMatching>(&["text", "casefold", "alphanumeric"]))]
    ids: Option<IdMatching>,
    /// Oblivious memory for each core, from 4KiB up; `none` means `--engine route` [default in
    /// `run`: the L2 cache's size]
    #[arg(long, value_name = "SIZE|none", value_parser = parse::<Om>)]
    pub(crate) om: Option<Om>,
    /// How edges are scanned; all give the same results [default: auto]
    #[arg(long, value_parser = one_of::<Engine>(&["auto", "grid", "stream", "route"]))]
    engine: Option<Engine>,
}

/// clap names the option itself.
fn parse<T: FromStr<Err = Error>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error| match error {
        Error::InvalidOption { problem, .. } => problem,
        other => other.to_string(),
    })
}

/// Lists the words, for help and completions.
fn one_of<T>(words: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(words).try_map(|word| parse::<T>(&word))
}

impl Agreed {
    /// The job of `algorithms`, a comma list, with these options.
    pub(crate) fn job(&self, algorithms: &str, programs: &Programs) -> Result<Job, Failure> {
        let mut job = Job::with_programs(algorithms, programs)?;
        job.iterations = match (self.iterations, self.max_iterations) {
            (Some(Iterations::Fixed(_)), Some(_)) => {
                let message = "--max-iterations is for `--iterations auto`; leave one of them out";
                return Err(Failure::usage(message));
            }
            (_, Some(limit)) => Iterations::UntilConverged(limit),
            (iterations, None) => iterations.unwrap_or(job.iterations),
        };
        job.damping = self.damping.unwrap_or(job.damping);
        job.normalize = self.normalize;
        job.undirected = self.undirected;
        job.weighted = self.weighted;
        job.repeats = self.repeats.unwrap_or(job.repeats);
        job.ids = self.ids.unwrap_or(job.ids);
        job.om = self.om.unwrap_or(job.om);
        job.engine = self.engine.unwrap_or(job.engine);
        job.check()?;
        Ok(job)
    }
}
