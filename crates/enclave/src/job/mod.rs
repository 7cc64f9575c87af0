//! What the parties agree to compute, and the public plan that follows from it.

mod builder;
mod pairs;
mod parameter;
mod plan;
mod release;
mod report;
mod rows;
mod settings;
mod sizes;
mod source_value;
mod step;
mod values;
mod weights;

use std::ops::{Deref, DerefMut};

pub use self::builder::{JobBuilder, unchecked};
pub use self::pairs::PairLimit;
pub use self::parameter::{Choices, Form, OptionSpec, OptionValue, Options, Parameter};
pub use self::plan::{Chunking, Plan, SCANS, SPARE_PLACES, round_block_len};
pub use self::release::{RULE_OPTIONS, Release};
pub use self::report::{AlgorithmReport, Observer, Progress, Report};
pub use self::rows::{LAST_TIME_CODE, invalid_option};
pub use self::settings::Settings;
pub use self::sizes::{FixedSizes, Sizes};
pub use self::source_value::{BySourceValue, SourceValue};
pub use self::step::{Step, StepBuilder};
pub use self::values::{
    Bound, EdgeRule, Engine, IdMatching, Iterations, Om, Recipients, Repeats, TimeUnit, parse_size,
};
pub use self::weights::{
    ByWeights, MAX_SUMMED_WEIGHT, MAX_WEIGHT, MIN_WEIGHT, Weights, check_weight,
};
use crate::Error;
use crate::algorithms::{Kind, Programs};

/// The latest format of the job file.
pub const FORMAT: u32 = 3;
pub const MAX_PARTIES: usize = 1024;
/// The longest ID, in bytes.
pub const MAX_ID_BYTES: usize = 1 << 16;
const MAX_STEPS: usize = 256;
/// The headings that a table of results has besides those of the steps.
const RESERVED_HEADINGS: [&str; 4] = ["party", "vertex", "source", "withheld"];

/// A list of steps over one graph. Everything in it is public. It dereferences to its [`Settings`].
#[derive(Clone, Debug)]
pub struct Job {
    /// The format of the file that it came from, which decides what the parties have agreed to.
    pub format: u32,
    /// Whether it is the job of a job file.
    pub is_agreed: bool,
    /// Random. It keys the hash that turns IDs into tokens.
    pub id: [u8; 32],
    pub steps: Vec<Step>,
    /// What [`Job::set`] was given. A step takes from it the options that it does not set itself.
    pub(crate) defaults: Choices,
    pub settings: Settings,
    pub limits: Limits,
}

/// Bounds that are checked before memory is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The vertices that all parties submit, `N`.
    pub vertices: u64,
    /// The slots of all parties: their edges and their padding.
    pub slots: u64,
    /// The places in a chunk, spare ones included; under `route`, eight for each row of a tile.
    /// `None` leaves it to the engine. Only audits, tests and experiments set it; no job file can.
    pub chunk: Option<usize>,
    /// The bytes that are free for pairs of neighbours. Only a rehearsal knows them.
    pub memory: Option<usize>,
}

impl Limits {
    /// Mapped IDs, and places in a block, leave the top two bits of a word free.
    pub const LONGEST_COLUMN: u64 = 1 << 30;
    /// What a job file means if it leaves a limit out. These values must never change.
    pub const DEFAULT: Self = Self { vertices: 1 << 29, slots: 1 << 36, chunk: None, memory: None };
}

impl Deref for Job {
    type Target = Settings;

    fn deref(&self) -> &Settings {
        &self.settings
    }
}

impl DerefMut for Job {
    fn deref_mut(&mut self) -> &mut Settings {
        &mut self.settings
    }
}

impl Job {
    /// A step for each of the built-in `algorithms`, a comma list.
    pub fn new(algorithms: &str) -> Result<Self, Error> {
        Self::with_programs(algorithms, &Programs::builtin())
    }

    pub fn with_programs(algorithms: &str, programs: &Programs) -> Result<Self, Error> {
        let job = Self::from_steps(algorithms.split(',').map(StepBuilder::new), programs)?;
        job.check_names().map(|()| job)
    }

    /// A job with a new ID. Set its options, and then [`Job::check`] it.
    pub fn from_steps(
        steps: impl IntoIterator<Item = StepBuilder>,
        programs: &Programs,
    ) -> Result<Self, Error> {
        let steps = steps.into_iter().map(|step| Step::new(step, programs));
        let mut job = Self::of(steps.collect::<Result<_, _>>()?);
        getrandom::fill(&mut job.id).map_err(Error::no_randomness)?;
        Ok(job)
    }

    /// With the defaults of a job file.
    pub(crate) fn of(steps: Vec<Step>) -> Self {
        let (defaults, settings) = Default::default();
        let (format, limits) = (FORMAT, Limits::DEFAULT);
        Self { format, is_agreed: false, id: [0; 32], steps, defaults, settings, limits }
    }

    /// Every option that some job of `programs` can set, each key once.
    pub fn options(programs: &Programs) -> Vec<&'static OptionSpec> {
        let algorithms = crate::algorithms::registered(programs);
        let of_steps = algorithms.iter().flat_map(|algorithm| algorithm.options());
        each_key_once(common_specs().chain(of_steps).chain(RULE_OPTIONS).chain(Settings::SPECS))
    }

    /// The options that [`Job::set`] passes on to steps, each key once.
    pub fn step_options(&self) -> Vec<&'static OptionSpec> {
        each_key_once(common_specs().chain(self.steps.iter().flat_map(Step::keys)))
    }

    /// Sets an option of the whole job, or one of every step that has it and does not set it itself.
    pub fn set(&mut self, key: &str, value: impl ToString) -> Result<(), Error> {
        let text = value.to_string();
        if let Some(outcome) = self.settings.set(key, &text) {
            return outcome.map(|()| drop(self.defaults.insert(key.into(), text)));
        }
        let of_steps = self.steps.iter().flat_map(Step::keys);
        let mut specs = common_specs().chain(of_steps).filter(|spec| spec.key == key).peekable();
        if specs.peek().is_none() {
            let steps: Vec<_> = self.steps.iter().map(|step| step.algorithm.name).collect();
            let problem = format!("neither a job nor {} has this option", steps.join(" nor "));
            return Err(Error::in_key(key, problem + "; check its spelling, or leave it out"));
        }
        if key == release::RELEASE.key {
            text.parse::<Release>()?;
        } else if key != release::ALSO.key {
            specs.try_for_each(|spec| spec.parse(&text).map(drop))?;
        }
        self.defaults.insert(key.into(), text);
        self.steps.iter_mut().try_for_each(|step| step.resolve(&self.defaults))
    }

    /// Sets an option of the step at this place alone.
    pub fn set_in_step(&mut self, at: usize, key: &str, value: impl ToString) -> Result<(), Error> {
        self.steps[at].choices.insert(key.into(), value.to_string());
        self.steps[at].resolve(&self.defaults)
    }

    /// Takes back what [`Job::set`] gave the steps for these keys.
    pub fn unset(&mut self, keys: &[impl AsRef<str>]) -> Result<(), Error> {
        keys.iter().for_each(|key| drop(self.defaults.remove(key.as_ref())));
        self.steps.iter_mut().try_for_each(|step| step.resolve(&self.defaults))
    }

    /// Sets both keys that say when steps stop.
    pub fn set_iterations(&mut self, iterations: Iterations) -> Result<(), Error> {
        let limit_key = Parameter::MAX_ITERATIONS.0.key;
        match iterations {
            Iterations::Fixed(_) => drop(self.defaults.remove(limit_key)),
            Iterations::UntilConverged(limit) => self.set(limit_key, limit)?,
        }
        self.set(Parameter::ITERATIONS.0.key, iterations)
    }

    /// The options that were set for the whole job, as they were spelled.
    pub fn defaults(&self) -> &Choices {
        &self.defaults
    }

    /// The values of [`Parameter::COMMON`], whether or not a step has them.
    pub(crate) fn common(&self) -> Options {
        Options::resolve(common_specs(), &[&self.defaults]).expect("`set` has parsed each of them")
    }

    /// When a step stops that does not say so itself.
    pub fn iterations(&self) -> Iterations {
        self.common().iterations()
    }

    /// Gives the job an OM of this size if its engine needs one, and it does not say which.
    pub fn assume_om(&mut self, bytes: u64) {
        if self.engine.needs_om() && self.om == Om::None && !self.defaults.contains_key("om") {
            self.om = Om::Bytes(bytes);
        }
    }

    /// Refuses options that are out of range or contradict each other.
    pub fn check(&self) -> Result<(), Error> {
        self.check_names()?;
        self.check_defaults()?;
        self.check_also()?;
        let refuse = |option, problem: &str| Err(Error::option(option, problem));
        self.om.check()?;
        if self.om == Om::None && self.engine.needs_om() {
            let problem = format!("{} needs an OM; give --om a size, or use route", self.engine);
            return refuse("--engine", &problem);
        }
        if let Some(what) = self.needs_route().filter(|_| self.engine.needs_om()) {
            return refuse(
                "--engine",
                &format!("{what} needs route, not {}; use route or auto", self.engine),
            );
        }
        if self.limits.vertices > Limits::LONGEST_COLUMN {
            return refuse("the limit on vertices", "give at most 2^30");
        }
        if self.limits.chunk.is_some_and(|places| places <= SPARE_PLACES) {
            return refuse("the limit on a chunk", "give more than its 8 spare places");
        }
        Ok(())
    }

    pub(crate) fn check_also(&self) -> Result<(), Error> {
        self.steps.iter().try_for_each(Step::check)?;
        step::check_also(&self.steps, &self.defaults)
    }

    fn check_defaults(&self) -> Result<(), Error> {
        check_iterations(self.iterations(), &self.defaults)
    }

    fn check_names(&self) -> Result<(), Error> {
        if !(1..=MAX_STEPS).contains(&self.steps.len()) {
            let problem = format!("name at least one, such as pagerank, and at most {MAX_STEPS}");
            return Err(Error::option("ALGORITHMS", problem));
        }
        let same = |a: &str, b: &str| a.to_lowercase() == b.to_lowercase();
        for (position, step) in self.steps.iter().enumerate() {
            let name = step.name();
            if self.steps[..position].iter().any(|earlier| same(earlier.name(), name)) {
                let remedy = "list it once, or give each step of a job file its own name";
                return Err(Error::option(
                    "ALGORITHMS",
                    format!("{name} is listed twice; {remedy}"),
                ));
            }
        }

        let named = self.steps.iter().filter(|step| step.given_name.is_some());
        for (heading, _) in named.flat_map(Step::columns) {
            let all = self.columns().map(|(other, _)| other).chain(RESERVED_HEADINGS);
            if all.filter(|other| same(other, heading)).count() > 1 {
                let problem =
                    format!("two columns would be headed `{heading}`; choose another name");
                return Err(Error::option("step", problem));
            }
        }
        Ok(())
    }

    /// The heading and kind of each column of the results.
    pub fn columns(&self) -> impl Iterator<Item = (&str, Kind)> {
        self.steps.iter().flat_map(Step::columns)
    }

    /// Whether the results mean nothing unless some party marks a source.
    pub fn needs_sources(&self) -> bool {
        self.steps.iter().any(|step| step.declared.sources)
    }

    /// Whether `step` is withheld if no party marks a source.
    pub fn guards_sources(&self, step: &Step) -> bool {
        (self.is_agreed && step.declared.sources) || step.least_sources.is_some()
    }

    /// Whether it matters which accounts a party claims as its own.
    pub fn reads_claims(&self) -> bool {
        self.results == Recipients::Own || self.edges == EdgeRule::Confirmed
    }

    /// Whether the scan is `route`. That is known before any sizes are.
    pub fn routes(&self) -> bool {
        self.engine == Engine::Route || self.om == Om::None || self.needs_route().is_some()
    }

    /// What in the job only `route` can do, if anything.
    pub fn needs_route(&self) -> Option<String> {
        let options = [
            (!self.pad_vertices.is_empty(), "--pad-vertices"),
            (!self.pad_edges.is_empty(), "--pad-edges"),
            (self.quorum.0.is_some(), "--quorum"),
            (self.edges == EdgeRule::Confirmed, "--edges confirmed"),
        ];
        let steps =
            self.steps.iter().map(|step| (step.declared.needs_route(), step.algorithm.name));
        steps.chain(options).find(|(is_set, _)| *is_set).map(|(_, what)| what.into())
    }

    /// Whether the host learns `n`, the number of vertices in the union.
    pub fn publishes_vertex_count(&self) -> bool {
        !self.routes()
    }

    /// Whether each party sends its own components. They say nothing if the server decides which
    /// edges count.
    pub fn carries_components(&self) -> bool {
        self.edges == EdgeRule::All && self.steps.iter().any(|step| step.declared.components)
    }

    /// Whether the weights in the parties' files matter.
    pub fn reads_weights(&self) -> bool {
        self.carries(Weights::Amounts)
            || self.carries(Weights::Lengths)
            || self.least_weight.0 > 0.0
    }

    /// The weights that the sums of `step` multiply by.
    pub fn factors(&self, step: &Step) -> Option<Weights> {
        match &step.declared {
            declared if declared.weights => Some(Weights::Amounts),
            declared if declared.repeats && self.repeats == Repeats::Add => Some(Weights::Counts),
            _ => None,
        }
    }

    /// Whether edges are sent with this column of weights.
    pub fn carries(&self, weights: Weights) -> bool {
        self.steps.iter().any(|step| match weights {
            Weights::Lengths => step.declared.lengths,
            factors => self.factors(step) == Some(factors),
        })
    }

    /// The columns of weights that edges are sent with, in order.
    pub fn weight_columns(&self) -> impl Iterator<Item = Weights> + Clone + use<> {
        Weights::ALL.map(|weights| self.carries(weights).then_some(weights)).into_iter().flatten()
    }

    /// The columns of weights that loops are sent with, in order.
    pub fn loop_columns(&self) -> impl Iterator<Item = Weights> + use<> {
        self.weight_columns().filter(|weights| weights.is_factor())
    }

    /// What a vertex takes in the OM: a message and a total of the job's widest scan.
    pub fn om_bytes_per_place(&self) -> usize {
        let is_weighed = self.weight_columns().next().is_some();
        let widest = self.steps.iter().map(|step| step.declared.scan_bytes.unwrap_or(16)).max();
        if is_weighed { 16 } else { widest.unwrap_or(16) }
    }

    /// The size of the job's widest message.
    pub fn message_bytes(&self) -> usize {
        if self.om_bytes_per_place() == 16 { size_of::<f64>() } else { size_of::<u32>() }
    }
}

fn common_specs() -> impl Iterator<Item = &'static OptionSpec> {
    Parameter::COMMON.iter().map(|parameter| &parameter.0)
}

/// Refuses a limit in `choices` beside a fixed number of iterations, where it would mean nothing.
fn check_iterations(iterations: Iterations, choices: &Choices) -> Result<(), Error> {
    match iterations {
        Iterations::Fixed(_) if choices.contains_key(Parameter::MAX_ITERATIONS.0.key) => {
            Err(Error::option(
                "--max-iterations",
                "it is for `--iterations auto`; leave one of them out",
            ))
        }
        _ => Ok(()),
    }
}

fn each_key_once(specs: impl Iterator<Item = &'static OptionSpec>) -> Vec<&'static OptionSpec> {
    let mut keys = std::collections::BTreeSet::new();
    specs.filter(|spec| keys.insert(spec.key)).collect()
}
