//! The experiments: which graphs, and which methods on each.

pub(crate) mod engine;
mod figure;
mod measure;
mod plot;
mod record;
mod table;

use std::fmt;

use clap::ValueEnum;
use oblige_jobfile::{Error, JobFacts, parse};
use oblige_oblivious::Machine;
use oblige_party::rehearsal::host;
use oblige_protocol::job::{EngineName, Job, Om};

use self::measure::Subject;
pub use self::record::Record;
use self::record::{Measurement, Point};
use super::synthetic::Synthetic;
use super::union::Union;

/// The paper's `t`.
const ITERATIONS: u32 = 10;
const SEED: u64 = 1;
/// The logarithms of the vertices and edges of the paper's Kronecker graphs.
const SCALES: std::ops::RangeInclusive<u32> = 22..=27;
/// The same for the graph of `parties`.
const REFERENCE: [u32; 2] = [22, 26];
const MOST_PARTIES: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Experiment {
    /// The paper's Table II: PageRank, BFS and WCC by every method
    Methods,
    /// The paper's 21 Kronecker graphs, of 2^22 to 2^27 vertices and edges
    Scale,
    /// An OM of a quarter to four times the L2 cache
    OmSize,
    /// Slots filled, and time, for 1 to 256 parties
    Parties,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Method {
    Grid,
    Stream,
    Route,
    SortScan,
    SortScanNoOm,
    Oram,
    Plain,
}

impl Method {
    const ALL: [Self; 7] = {
        use Method::*;
        [Grid, Stream, Route, SortScan, SortScanNoOm, Oram, Plain]
    };
    const ENGINES: [Self; 3] = [Self::Grid, Self::Stream, Self::Route];

    fn engine(self) -> EngineName {
        match self {
            Self::Grid => EngineName::Grid,
            Self::Stream => EngineName::Stream,
            _ => EngineName::Route,
        }
    }

    /// Whether the size of the OM changes what it does.
    fn follows_om(self) -> bool {
        matches!(self, Self::Grid | Self::Stream | Self::SortScan)
    }
}

macro_rules! display_as_spelled {
    ($($name:ty),*) => {$(
        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(self.to_possible_value().ok_or(fmt::Error)?.get_name())
            }
        }
    )*};
}
display_as_spelled!(Experiment, Method);

impl Experiment {
    /// What it runs unless told otherwise.
    pub fn methods(self) -> &'static [Method] {
        match self {
            Self::Methods => &Method::ALL,
            Self::Scale | Self::OmSize => &Method::ALL[..5],
            Self::Parties => &Method::ENGINES,
        }
    }
}

pub struct Options {
    pub methods: Vec<Method>,
    /// Generated graphs are smaller by two to the power of this.
    pub shrink: u32,
    /// Of a generated graph.
    pub parties: usize,
    pub om_bytes: u64,
    /// The seconds that the scans of one algorithm may take.
    pub budget: f64,
    /// The bytes that one method may take, with its graph.
    pub memory: usize,
    pub machine: Machine,
}

pub enum Event<'a> {
    /// What is starting.
    Step(&'a str),
    /// A method was timed: a line on it, and all that has been found so far.
    Measured(&'a str, &'a Record),
}

/// Runs `experiment` on the user's `own` graph, or on generated ones.
pub fn run<E: From<Error>>(
    experiment: Experiment,
    own: Option<Union>,
    options: &Options,
    tell: &mut dyn FnMut(Event) -> Result<(), E>,
) -> Result<Record, E> {
    let algorithms =
        if experiment == Experiment::Methods { "pagerank,bfs,wcc" } else { "pagerank" };
    let (iterations, om) = (ITERATIONS.to_string(), Om::Bytes(options.om_bytes).to_string());
    let job = parse::builtin(algorithms, &[("iterations", &iterations), ("om", &om)])?;
    let record = Record {
        version: 1,
        experiment,
        release: env!("CARGO_PKG_VERSION"),
        processor: host::processor(),
        threads: options.machine.threads,
        simd: options.machine.simd.name(),
        graph: match experiment {
            _ if own.is_some() => "the given files",
            Experiment::Methods | Experiment::OmSize => "a stand-in for the paper's web graph",
            Experiment::Scale => "Kronecker graphs",
            Experiment::Parties => "a Kronecker graph",
        },
        iterations: ITERATIONS,
        budget_seconds: options.budget,
        complete: false,
        points: Vec::new(),
    };
    let mut run = Run { options, job, record, tell };
    match experiment {
        Experiment::Methods => run.methods(own)?,
        Experiment::Scale => run.scale(own)?,
        Experiment::OmSize => run.om_size(own)?,
        Experiment::Parties => run.parties(own)?,
    }
    Ok(Record { complete: true, ..run.record })
}

/// A graph's sizes, and the graph or why it does not fit.
struct Input {
    vertices: usize,
    rows: usize,
    parties: usize,
    union: Result<Union, String>,
}

impl From<Union> for Input {
    fn from(union: Union) -> Self {
        let (vertices, rows, parties) = (union.vertices(), union.held_edges(), union.parties.len());
        Self { vertices, rows, parties, union: Ok(union) }
    }
}

struct Run<'a, E> {
    options: &'a Options,
    job: Job,
    record: Record,
    tell: &'a mut dyn FnMut(Event) -> Result<(), E>,
}

impl<E: From<Error>> Run<'_, E> {
    fn methods(&mut self, own: Option<Union>) -> Result<(), E> {
        let input = self.own_or_web(own)?;
        self.point(&input)
    }

    fn scale(&mut self, own: Option<Union>) -> Result<(), E> {
        if let Some(own) = own {
            let halvings = (SCALES.end() - SCALES.start()).min(own.edge_count().ilog2());
            for halvings in (1..=halvings).rev() {
                self.point(&own.sample(own.vertices(), 1 << halvings).into())?;
            }
            return self.point(&own.into());
        }
        for vertices in SCALES {
            for edges in vertices..=*SCALES.end() {
                let input = self.kronecker([vertices, edges], self.options.parties)?;
                self.point(&input)?;
            }
        }
        Ok(())
    }

    fn om_size(&mut self, own: Option<Union>) -> Result<(), E> {
        let (input, options) = (self.own_or_web(own)?, self.options);
        let (following, others): (Vec<_>, Vec<_>) =
            options.methods.iter().partition(|method| method.follows_om());
        let size = |quarters: u64| Om::Bytes((options.om_bytes / 4).saturating_mul(quarters));
        let mut points = [1, 2, 4, 8, 16].map(|quarters| (size(quarters), &following[..])).to_vec();
        points.push((Om::None, &others));
        points.retain(|(_, methods)| !methods.is_empty());
        self.points(&input, &points)
    }

    fn parties(&mut self, own: Option<Union>) -> Result<(), E> {
        let whole = own.map_or_else(|| self.kronecker(REFERENCE, 1), |own| Ok(own.into()))?;
        for parties in (0..=MOST_PARTIES.ilog2()).map(|bits| 1 << bits) {
            let union = whole.union.as_ref().map(|union| union.dealt_among(parties));
            self.point(&Input { parties, union: union.map_err(String::clone), ..whole })?;
        }
        Ok(())
    }

    fn own_or_web(&mut self, own: Option<Union>) -> Result<Input, E> {
        let Options { shrink, parties, .. } = *self.options;
        let (vertices, rows) = (Synthetic::WEB_VERTICES >> shrink, Synthetic::WEB_EDGES >> shrink);
        match own {
            Some(own) => Ok(own.into()),
            None => self.generate(&Synthetic::web(vertices, rows, parties, SEED), rows),
        }
    }

    fn kronecker(&mut self, bits: [u32; 2], parties: usize) -> Result<Input, E> {
        let [vertices, rows] = bits.map(|bits| bits - self.options.shrink);
        self.generate(&Synthetic::kronecker(vertices, 1 << rows, parties, SEED), 1 << rows)
    }

    fn generate(&mut self, graph: &Synthetic, rows: u64) -> Result<Input, E> {
        (self.tell)(Event::Step("generating a graph"))?;
        let (vertices, rows) = (graph.vertices() as usize, rows as usize);
        let union = unless_too_large(self.options.room(vertices, rows, 0))?
            .map(|()| Union::new(vertices, graph.edges(), Vec::new()));
        Ok(Input { vertices, rows, parties: graph.parties(), union })
    }

    /// One point, with every method.
    fn point(&mut self, input: &Input) -> Result<(), E> {
        let options = self.options;
        self.points(input, &[(self.job.om, &options.methods)])
    }

    /// A point for each OM, with its methods one at a time.
    fn points(&mut self, input: &Input, points: &[(Om, &[Method])]) -> Result<(), E> {
        let Input { vertices, rows, parties, .. } = *input;
        let subject = input.union.as_ref().map(|union| Subject::new(union, self.options));
        let edges = subject.as_ref().ok().map(|subject| subject.union.edge_count());
        for &(om, methods) in points {
            let fills_om = self.record.experiment == Experiment::OmSize && om != Om::None;
            let job = self.job.changed(|spelled| {
                spelled.set("om", om);
                spelled.limits.chunk = fills_om.then_some(usize::MAX);
            });
            let job = job.map_err(Error::from)?;
            let at = self.record.points.len();
            let point = Point { vertices, rows, edges, parties, om, methods: vec![], auto: None };
            let place = point.describe();
            self.record.points.push(point);
            for &method in methods {
                (self.tell)(Event::Step(&format!("{place}: {method}")))?;
                let measured = match &subject {
                    Ok(subject) => unless_too_large(subject.measure(method, &job))?,
                    Err(reason) => Err(reason.to_string()),
                };
                let measurement = measured.unwrap_or_else(|reason| Measurement {
                    too_large: Some(reason),
                    ..Measurement::new(method)
                });
                let line = format!("{place}: {}", measurement.describe());
                let point = &mut self.record.points[at];
                point.methods.push(measurement);
                point.auto = point.judge_auto();
                (self.tell)(Event::Measured(&line, &self.record))?;
            }
        }
        Ok(())
    }
}

/// Tells what does not fit, which is a finding, from other errors.
fn unless_too_large<T>(result: Result<T, Error>) -> Result<Result<T, String>, Error> {
    match result {
        Err(Error::TooLarge(reason)) => Ok(Err(reason.to_string())),
        other => other.map(Ok),
    }
}
