//! What a party gets back.

use std::fmt;

use oblige_enclave::algorithms::{Kind, NOT_REACHED};
use oblige_enclave::job::{Iterations, Job};

use crate::ids::Ids;
use crate::upload::messages::ResultsReply;

/// One party's results: a value for each of its own vertices, from each step of the job.
///
/// Where a method takes `algorithm`, give the name of a step for its first column, or the heading of
/// any column.
#[non_exhaustive]
pub struct Results {
    pub(crate) name: String,
    pub(crate) ids: Ids,
    /// Whether this party marked each vertex.
    pub(crate) sources: Vec<bool>,
    pub(crate) steps: Vec<StepOutcome>,
    pub columns: Vec<ResultColumn>,
    pub(crate) warnings: Vec<Warning>,
}

/// How one step ended.
pub struct StepOutcome {
    pub name: String,
    pub algorithm: &'static str,
    /// `None` if it does not repeat.
    pub limit: Option<Iterations>,
    pub iterations: u32,
    pub converged: bool,
}

impl StepOutcome {
    /// Whether it was to run until it converged, and met its limit first.
    pub fn met_limit(&self) -> bool {
        !self.converged && matches!(self.limit, Some(Iterations::UntilConverged(_)))
    }
}

pub struct ResultColumn {
    pub heading: String,
    /// Its step's place in the job.
    pub step: usize,
    pub values: Values,
}

pub enum Values {
    Scores(Vec<f64>),
    /// [`NOT_REACHED`] where not reached.
    Counts(Vec<u32>),
    Labels(Vec<Label>),
    /// Infinite where not reached.
    Distances(Vec<f64>),
}

/// The result of one algorithm for one vertex.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A rank.
    Score(f64),
    /// A number of hops, or another count.
    Count(u32),
    /// A component.
    Label(Label),
    /// A total weight.
    Distance(f64),
    /// No path leads here from a source.
    NotReached,
}

/// Names a component. It is the same for every party and new in every run, and says nothing more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Label(pub(crate) [u8; 16]);

/// Something that a party should know of a job, though it ran.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Warning {
    NoVertexShared,
    WastefulGrid { slots: usize, edges: usize },
}

impl Results {
    /// The heading of each column, in order.
    pub fn headings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.columns.iter().map(|column| column.heading.as_str())
    }

    /// The party's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The party's vertices, in order of first appearance, as it first spelled them.
    pub fn vertices(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.ids.len()).map(|vertex| self.ids.spelling(vertex))
    }

    /// An algorithm's values, in the order of [`Results::vertices`]. `None` if it is not in the job.
    pub fn values(
        &self,
        algorithm: &str,
    ) -> Option<impl ExactSizeIterator<Item = Value> + use<'_>> {
        let values = &self.column(algorithm)?.values;
        Some((0..self.ids.len()).map(|vertex| values.get(vertex)))
    }

    /// `None` if the algorithm is not in the job, or the vertex is not one of this party's.
    pub fn value(&self, algorithm: &str, id: &str) -> Option<Value> {
        Some(self.column(algorithm)?.values.get(self.ids.find(id)? as usize))
    }

    /// Whether an algorithm's last iteration moved no vertex. `None` if it is not in the job.
    pub fn converged(&self, algorithm: &str) -> Option<bool> {
        Some(self.steps[self.column(algorithm)?.step].converged)
    }

    /// How many iterations an algorithm ran. `None` if it is not in the job.
    pub fn iterations(&self, algorithm: &str) -> Option<u32> {
        Some(self.steps[self.column(algorithm)?.step].iterations)
    }

    fn column(&self, name: &str) -> Option<&ResultColumn> {
        let first_of = |is: fn(&StepOutcome) -> &str| {
            self.columns.iter().find(|column| is(&self.steps[column.step]) == name)
        };
        (first_of(|step| &step.name))
            .or_else(|| self.columns.iter().find(|column| column.heading == name))
            .or_else(|| first_of(|step| step.algorithm))
    }
}

/// Shows sizes only: the contents are the party's secret.
impl fmt::Debug for Results {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut results = formatter.debug_struct("Results");
        results.field("name", &self.name).field("vertices", &self.ids.len()).finish_non_exhaustive()
    }
}

/// The results in `reply`, for the party with this name, these IDs and these sources.
pub(crate) fn assemble(
    job: &Job,
    reply: ResultsReply,
    (name, ids, sources): (String, Ids, Vec<bool>),
    warnings: Vec<Warning>,
) -> Results {
    let steps =
        job.steps.iter().zip(reply.steps).map(|(step, (iterations, converged))| StepOutcome {
            name: step.name().into(),
            algorithm: step.algorithm.name,
            limit: step.iterations(),
            iterations,
            converged,
        });
    let declared = job.steps.iter().enumerate();
    let declared = declared.flat_map(|(at, step)| step.columns().map(move |column| (at, column)));
    let columns = declared.zip(reply.columns).map(|((step, (heading, kind)), bytes)| {
        let values = match kind {
            Kind::Score => Values::Scores(bytemuck::pod_collect_to_vec(bytes)),
            Kind::Count | Kind::Hops => Values::Counts(bytemuck::pod_collect_to_vec(bytes)),
            Kind::Label => Values::Labels(bytes.as_chunks().0.iter().copied().map(Label).collect()),
            Kind::Distance => Values::Distances(bytemuck::pod_collect_to_vec(bytes)),
        };
        ResultColumn { heading: heading.into(), step, values }
    });
    Results { name, ids, sources, steps: steps.collect(), columns: columns.collect(), warnings }
}

impl Values {
    #[inline]
    pub fn get(&self, vertex: usize) -> Value {
        match self {
            Self::Scores(scores) => Value::Score(scores[vertex]),
            Self::Counts(counts) if counts[vertex] != NOT_REACHED => Value::Count(counts[vertex]),
            Self::Labels(labels) => Value::Label(labels[vertex]),
            Self::Distances(all) if all[vertex].is_finite() => Value::Distance(all[vertex]),
            Self::Counts(_) | Self::Distances(_) => Value::NotReached,
        }
    }
}

/// A letter, so that no spreadsheet takes it for a number, and 32 hexadecimal digits.
impl fmt::Display for Label {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "c{:032x}", u128::from_be_bytes(self.0))
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoVertexShared => formatter.write_str(
                "no vertex is shared between parties, so each gets what it would get alone; \
                 check that all spell their IDs alike, and see --ids",
            ),
            Self::WastefulGrid { slots, edges } => write!(
                formatter,
                "its grid has {slots} slots for {edges} edges, as a hub or a very sparse graph \
                 causes; `--engine route` pads far less"
            ),
        }
    }
}
