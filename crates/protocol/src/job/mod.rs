//! What the parties agree to compute. A [`Computation`] is spelled and can be changed; a [`Job`] is
//! parsed from one, and can then be neither changed nor invalid.

mod computation;
mod declaration;
mod invalid;
pub mod money;
mod option;
mod pairs;
mod parameter;
mod release;
mod settings;
mod signature;
mod sizes;
mod source_value;
mod standing;
mod step;
mod times;
mod values;
mod weights;

use std::ops::Deref;

use oblige_oblivious::crossbar::EdgeEnd;

pub use self::computation::{Computation, SpelledStep};
pub use self::declaration::{
    Declaration, Declared, DeclaredColumn, Held, Kind, NO_SCORE, NOT_REACHED,
};
pub use self::invalid::{Invalid, RouteNeed};
pub use self::option::{Choices, Form, OptionSpec, OptionValue};
pub use self::pairs::PairLimit;
pub use self::parameter::{Direction, Options, Parameter};
pub use self::release::{MAX_BANDS, RULE_OPTIONS, Release};
pub use self::settings::Settings;
pub use self::signature::Signature;
pub use self::sizes::{FixedSizes, Sizes};
pub use self::source_value::{BySourceValue, SourceValue};
pub use self::step::Step;
pub use self::times::LAST_TIME_CODE;
pub use self::values::{
    EdgeRule, EngineName, IdMatching, Iterations, Om, Recipients, Repeats, TimeUnit, parse_size,
};
pub use self::weights::{ByWeights, MAX_SUMMED_WEIGHT, MAX_WEIGHT, MIN_WEIGHT, Weights};

pub const MAX_PARTIES: usize = 1024;
pub const MAX_STEPS: usize = 256;

/// A list of steps over one graph. Everything in it is public. It dereferences to its [`Contents`],
/// and those to its [`Settings`], for reading alone.
#[derive(Clone, Debug)]
pub struct Job(Contents);

#[derive(Clone, Debug)]
pub struct Contents {
    pub steps: Vec<Step>,
    pub settings: Settings,
    pub limits: Limits,
    /// What it was parsed from.
    pub spelled: Computation,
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
    /// The bytes that are free beyond its estimate, if that is known. No job file has them.
    pub memory: Option<usize>,
}

impl Limits {
    /// Mapped IDs, and places in a block, leave the top two bits of a word free.
    pub const LONGEST_COLUMN: u64 = 1 << 30;
    /// What a job file means if it leaves a limit out. These values must never change.
    pub const DEFAULT: Self = Self { vertices: 1 << 29, slots: 1 << 36, chunk: None, memory: None };
}

impl Default for Limits {
    fn default() -> Self {
        Self::DEFAULT
    }
}

impl Deref for Job {
    type Target = Contents;

    fn deref(&self) -> &Contents {
        &self.0
    }
}

impl Deref for Contents {
    type Target = Settings;

    fn deref(&self) -> &Settings {
        &self.settings
    }
}

impl Job {
    /// Its algorithms must be among those that are `known`.
    pub fn new(spelled: Computation, known: &[Signature]) -> Result<Self, Invalid> {
        if !(1..=MAX_STEPS).contains(&spelled.steps.len()) {
            return Err(Invalid::StepCount);
        }
        let (steps, settings) = spelled.read(known)?;
        let job = Self(Contents { steps, settings, limits: spelled.limits, spelled });
        let is_ruled_label = |step: &&Step| step.gives_labels() && step.release != Release::Values;
        if let Some(step) = job.steps.iter().find(is_ruled_label) {
            return Err(Invalid::RuleOnLabels(step.name().into()));
        }
        match (job.engine, job.route_need()) {
            (engine, Some(need)) if engine.needs_om() => Err(Invalid::NeedsRoute { need, engine }),
            (engine, _) if engine.needs_om() && job.om == Om::None => Err(Invalid::NoOm(engine)),
            _ if job.is_over_payments() && job.steps.len() > 1 => Err(Invalid::StepCount),
            _ if job.limits.vertices > Limits::LONGEST_COLUMN => Err(Invalid::VertexLimit),
            _ => Ok(job),
        }
    }

    /// The same job, where so many bytes are free beyond its estimate.
    pub fn with_free_memory(&self, bytes: usize) -> Self {
        let mut job = self.clone();
        (job.0.limits.memory, job.0.spelled.limits.memory) = (Some(bytes), Some(bytes));
        job
    }

    /// Whether `step` is withheld if no party marks a source.
    pub fn guards_sources(&self, step: &Step) -> bool {
        (self.spelled.is_agreed && step.declared.sources) || step.least_sources.is_some()
    }

    /// Whether the engine is `route`. That is known before any sizes are.
    pub fn routes(&self) -> bool {
        self.engine == EngineName::Route || self.om == Om::None || self.route_need().is_some()
    }

    /// What in the job only `route` can do, if anything.
    pub fn route_need(&self) -> Option<RouteNeed> {
        let options = [
            (!self.pad_vertices.is_empty(), RouteNeed::Option("pad-vertices")),
            (!self.pad_edges.is_empty(), RouteNeed::Option("pad-edges")),
            (self.quorum.is_some(), RouteNeed::Option("quorum")),
            (self.is_standing(), RouteNeed::Option("runs")),
            (self.edges == EdgeRule::Confirmed, RouteNeed::ConfirmedEdges),
        ];
        let of_step =
            |step: &Step| (step.declared.needs_route(), RouteNeed::Algorithm(step.algorithm.name));
        self.steps
            .iter()
            .map(of_step)
            .chain(options)
            .find_map(|(is_set, need)| is_set.then_some(need))
    }

    /// Whether each party sends its own components. They say nothing if the server decides which
    /// edges count.
    pub fn carries_components(&self) -> bool {
        self.edges == EdgeRule::All && self.steps.iter().any(|step| step.declared.components)
    }

    /// Whether `route` must find the edges that several of so many `parties` hold.
    pub fn seeks_repeats(&self, parties: usize) -> bool {
        let has_sums = !self.steps.iter().all(|step| step.declared.only_minima);
        self.edges == EdgeRule::Confirmed || has_sums && (parties > 1 || self.carries_times())
    }

    /// The ends of edges at which exact sums arrive, for which `route` prepares.
    pub fn summing_ends(&self) -> impl Iterator<Item = EdgeEnd> {
        let others = [(EdgeEnd::From, Direction::Forwards), (EdgeEnd::To, Direction::Backwards)];
        others.into_iter().filter_map(|(end, other_way)| {
            let summing = self.steps.iter().filter(|step| self.factors(step).is_none());
            summing
                .filter_map(|step| step.declared.exact_sums)
                .any(|way| way != other_way)
                .then_some(end)
        })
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
        let has_loops = !self.is_over_payments();
        self.weight_columns().filter(move |weights| weights.is_factor() && has_loops)
    }
}
