//! What the parties agree on, and the public plan that follows from it.

mod options;
mod plan;
mod report;

use oblige_oblivious::algebra::Weights;
pub use options::{Engine, IdMatching, Iterations, Om, Repeats};
pub use plan::{Chunking, Plan, edge_scale, round_block_len};
pub use report::{AlgorithmReport, Progress, Report};

use crate::Error;
use crate::programs::{Algorithm, Kind, Programs, Settings};

pub const MAX_PARTIES: usize = 1024;
/// The longest ID, in bytes.
pub const MAX_ID_BYTES: usize = 1 << 16;
const MAX_DAMPING: f64 = 0.99;

/// Weights other than zero lie between these, so that no sum or share of them overflows.
pub const MIN_WEIGHT: f64 = 1e-270;
pub const MAX_WEIGHT: f64 = 1e270;
/// The most that one party's repeats of an edge can weigh together.
pub const MAX_SUMMED_WEIGHT: f64 = 1e285;

/// What to compute. Everything in it is public.
///
/// ```
/// let mut job = oblige::Job::new("pagerank,wcc")?;
/// job.iterations = oblige::Iterations::Fixed(10);
/// job.om = oblige::Om::None;
/// # Ok::<(), oblige::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Job {
    /// Random. It keys the hash that turns IDs into tokens.
    pub id: [u8; 32],
    pub algorithms: Vec<Algorithm>,
    /// When each algorithm stops. At first: on convergence, or after 1000 iterations.
    pub iterations: Iterations,
    /// The damping factor of ranks, from 0 to 0.99. At first 0.85.
    pub damping: f64,
    /// Whether `pagerank` spreads the rank of sinks, and sums to 1.
    pub normalize: bool,
    /// Whether each edge counts both ways.
    pub undirected: bool,
    /// Whether ranks follow the weights of edges.
    pub weighted: bool,
    /// What an edge that occurs more than once means.
    pub repeats: Repeats,
    /// Which spellings of an ID are one vertex.
    pub ids: IdMatching,
    /// The oblivious memory of each core. At first, the size of this machine's second-level cache.
    pub om: Om,
    /// How the edges are scanned.
    pub engine: Engine,
    pub limits: Limits,
}

/// Bounds that are checked before memory is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The vertices that all parties submit, `N`.
    pub vertices: u64,
    /// The slots of the merged grid, `b²l`.
    pub slots: u64,
    /// The places in a chunk, spare ones included. `None` leaves it to the engine.
    pub chunk: Option<usize>,
}

impl Limits {
    /// Mapped IDs, and places in a block, leave the top two bits of a word free.
    pub const LONGEST_COLUMN: u64 = 1 << 30;
    pub const DEFAULT: Self =
        Self { vertices: Self::LONGEST_COLUMN / 2, slots: 1 << 36, chunk: None };
}

impl Job {
    /// A job of the built-in `algorithms`, a comma list such as `"pagerank,bfs,wcc"`.
    pub fn new(algorithms: &str) -> Result<Self, Error> {
        Self::with_programs(algorithms, &Programs::builtin())
    }

    /// As [`Job::new`], with the algorithms found in `programs`.
    pub fn with_programs(algorithms: &str, programs: &Programs) -> Result<Self, Error> {
        let find = |name: &str| {
            programs.find(name.trim()).ok_or_else(|| {
                let known =
                    programs.iter().map(|known| known.name()).collect::<Vec<_>>().join(", ");
                Error::option("ALGORITHMS", format!("{name:?} is not one; choose from {known}"))
            })
        };
        let mut id = [0; 32];
        getrandom::fill(&mut id).map_err(Error::no_randomness)?;
        let job = Self {
            id,
            algorithms: algorithms.split(',').map(find).collect::<Result<_, _>>()?,
            iterations: Iterations::AUTO,
            damping: 0.85,
            normalize: false,
            undirected: false,
            weighted: false,
            repeats: Repeats::Merge,
            ids: IdMatching::Text,
            om: Om::second_level_cache(),
            engine: Engine::Auto,
            limits: Limits::DEFAULT,
        };
        job.check().map(|()| job)
    }

    /// Refuses options that are out of range or contradict each other.
    pub fn check(&self) -> Result<(), Error> {
        let refuse = |option, problem: String| Err(Error::option(option, problem));
        if self.algorithms.is_empty() {
            return refuse("ALGORITHMS", "name at least one, such as pagerank".into());
        }
        for (position, algorithm) in self.algorithms.iter().enumerate() {
            let name = algorithm.name();
            if self.algorithms[..position].iter().any(|earlier| earlier.name() == name) {
                return refuse("ALGORITHMS", format!("{name} is listed twice; list it once"));
            }
        }
        match self.iterations {
            Iterations::Fixed(0) => return refuse("--iterations", "give at least 1".into()),
            Iterations::UntilConverged(0) => {
                return refuse("--max-iterations", "give at least 1".into());
            }
            _ => {}
        }
        if !(0.0..=MAX_DAMPING).contains(&self.damping) {
            return refuse("--damping", format!("{} is not from 0 to {MAX_DAMPING}", self.damping));
        }
        self.om.check()?;
        if self.om == Om::None && matches!(self.engine, Engine::Grid | Engine::Stream) {
            let problem = format!("{} needs an OM; give --om a size, or use route", self.engine);
            return refuse("--engine", problem);
        }
        if self.limits.vertices > Limits::LONGEST_COLUMN {
            return refuse("the limit on vertices", "give at most 2^30".into());
        }
        if self.limits.chunk.is_some_and(|places| places <= plan::SPARE_PLACES) {
            return refuse("the limit on a chunk", "give more than its 8 spare places".into());
        }
        Ok(())
    }

    /// Whether the scan is `route`. That is known before any sizes are.
    pub fn routes(&self) -> bool {
        self.engine == Engine::Route || self.om == Om::None
    }

    /// Whether the weights in the parties' files matter.
    pub fn reads_weights(&self) -> bool {
        self.weighted && self.has(Kind::Score) || self.has(Kind::Distance)
    }

    /// Whether edges are sent with this column of weights.
    pub fn carries(&self, weights: Weights) -> bool {
        match weights {
            Weights::Factors => {
                self.has(Kind::Score) && (self.weighted || self.repeats == Repeats::Add)
            }
            Weights::Lengths => self.has(Kind::Distance),
        }
    }

    /// The columns of weights that edges are sent with, in order.
    pub fn weight_columns(&self) -> impl Iterator<Item = Weights> + '_ {
        Weights::ALL.into_iter().filter(|weights| self.carries(*weights))
    }

    /// The size of the job's widest message.
    pub fn message_bytes(&self) -> usize {
        if self.weight_columns().next().is_some() { size_of::<f64>() } else { size_of::<u32>() }
    }

    /// What a vertex takes in the OM: a message and a total of the job's widest program.
    pub fn om_bytes_per_place(&self) -> usize {
        let has_wide_totals = self.has(Kind::Score) || self.has(Kind::Distance);
        self.message_bytes() + if has_wide_totals { size_of::<u64>() } else { size_of::<u32>() }
    }

    pub fn settings(&self) -> Settings {
        let (iterations, stop_early) = match self.iterations {
            Iterations::Fixed(count) => (count, false),
            Iterations::UntilConverged(limit) => (limit, true),
        };
        Settings { iterations, stop_early, damping: self.damping, normalize: self.normalize }
    }

    fn has(&self, kind: Kind) -> bool {
        self.algorithms.iter().any(|algorithm| algorithm.kind() == kind)
    }
}

/// Says why a job cannot use `weight`, if so.
#[inline]
pub fn check_weight(weight: f64) -> Result<(), &'static str> {
    if weight == 0.0 || (MIN_WEIGHT..=MAX_WEIGHT).contains(&weight) {
        Ok(())
    } else if weight.is_finite() && weight > 0.0 {
        Err("a weight other than 0 is from 1e-270 to 1e270; rescale the weights")
    } else {
        Err("a weight is finite and not negative")
    }
}
