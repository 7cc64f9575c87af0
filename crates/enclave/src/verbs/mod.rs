//! The verbs in which algorithms are written. An algorithm knows nothing of engines, and no engine
//! knows of an algorithm.
//!
//! Each verb is a method of [`Union`], in a file of this folder. What a verb does depends on public
//! sizes alone. Only two reveal anything: `repeat`, when an algorithm has converged, and `room_for`, a
//! rounded number of pairs.

mod ask;
mod census;
mod column;
mod combiner;
mod components;
pub mod edges;
mod ends;
mod find;
mod join;
pub(crate) mod ledgers;
mod map;
mod numbers;
mod output;
mod repeat;
mod scan;
mod sources;
mod table;
#[cfg(test)]
mod tests;
mod total;
mod vertices;

use std::ops::ControlFlow;
use std::sync::PoisonError;
use std::sync::atomic::Ordering::Relaxed;

pub use oblige_oblivious::crossbar::EdgeEnd;
use oblige_oblivious::{Column, Flag, Machine, Real, Secret, Whole};

pub(crate) use self::ask::scatter;
pub(crate) use self::census::Census;
pub use self::column::{Element, Input, PerEdge, PerEntry, PerVertex, computed};
pub use self::combiner::{
    Any, BoundedSum, Combiner, LeastPair, Maximum, MinPlus, Minimum, RealSum, WholeSum,
};
use self::edges::{Edges, SlotKind};
pub use self::join::Pairs;
pub use self::ledgers::{PAYEE_MARK, PAYER_MARK, SAMPLE_MARK};
pub use self::map::Elements;
pub use self::output::Output;
pub use self::scan::Received;
pub use self::table::Lookup;
pub(crate) use self::vertices::has_any;
pub use self::vertices::{LISTED_MARK, LOOP_MARK, OWN_MARK, SOURCE_MARK, STOP_MARK, Vertices};
pub use crate::job::Direction;
use crate::job::{Iterations, Job, Options, PairLimit, Step, Weights};
use crate::{Error, Excess};

/// The union of all parties' graphs, as an algorithm sees it.
///
/// Its methods are the verbs. They take and give secret columns, so an algorithm that is made of
/// them has no branch and no address that depends on the parties' data.
#[non_exhaustive]
pub struct Union<'a> {
    /// The step's.
    name: String,
    edges: &'a mut dyn Edges,
    vertices: &'a Vertices,
    machine: Machine,
    /// The weights that sums multiply by, if any.
    factors: Option<Weights>,
    has_lengths: bool,
    has_edge_table: bool,
    entries: SlotKind,
    /// The algorithms of all steps.
    algorithms: Vec<&'static str>,
    /// `None` if the algorithm has not declared that it repeats.
    limit: Option<Iterations>,
    /// Whether the limit is part of the question, so that to reach it is to converge.
    limit_is_goal: bool,
    /// `None` if the algorithm has not declared that it publishes pairs.
    pair_limit: Option<PairLimit>,
    /// The bytes that are free for pairs, if that is known.
    memory: Option<usize>,
    /// The number of pairs that `room_for` has published.
    pairs: Option<usize>,
    progress: &'a dyn Fn(u32) -> ControlFlow<()>,
    iterations: u32,
    converged: Secret<u8>,
    seconds: f64,
    /// Why the step's results are void. It depends on no secret but what `room_for` publishes.
    stopped: Option<Stopped>,
}

enum Stopped {
    Cancelled,
    /// The algorithm used what it had not declared, which the parties have not agreed to.
    Undeclared(&'static str),
    /// It is too large, and the host learns that.
    Refused(Excess),
}

/// One step's results, with a value for each place.
pub struct Computed {
    /// For each column, the low halves of its values, and if they are `f64`, the high halves. In a job
    /// over payments, for each party, what it is told.
    pub columns: Vec<Vec<Column<u32>>>,
    pub iterations: u32,
    /// The pairs of neighbours with their padding, if it made any.
    pub pairs: Option<usize>,
    /// 1 if the last iteration moved no vertex.
    pub converged: Secret<u8>,
    /// The time of the iterations alone.
    pub seconds: f64,
    /// Whether the step has read the sources or the reports.
    pub(crate) is_of_ask: bool,
}

/// What computes an algorithm's columns.
pub(crate) type Run = fn(&mut Union, &Options) -> Vec<Output>;

/// Runs one step of `job`. `progress` is told the number of each iteration as it starts.
pub fn run_step(
    (job, step): (&Job, &Step),
    edges: &mut dyn Edges,
    vertices: &Vertices,
    machine: Machine,
    progress: &dyn Fn(u32) -> ControlFlow<()>,
) -> Result<Computed, Error> {
    let run: &Run = step.algorithm.run.downcast_ref().expect("`Programs` made the signature");
    let mut graph = Union {
        name: step.name().into(),
        factors: job.factors(step),
        has_lengths: step.declared.lengths,
        has_edge_table: step.declared.edge_table,
        entries: if step.declared.times { SlotKind::Payments } else { SlotKind::Edges },
        algorithms: job.steps.iter().map(|step| step.algorithm.name).collect(),
        limit: step.iterations(),
        limit_is_goal: step.ends_at_hops(),
        pair_limit: step.declared.pairs,
        memory: job.limits.memory,
        progress,
        ..Union::new(edges, vertices, machine)
    };
    vertices.has_read_ask.store(false, Relaxed);
    let (outputs, whole) = machine.timed(|| run(&mut graph, &step.options));
    vertices.pool.clear();
    let declared = step.declared.columns.iter().map(|column| column.kind.planes());
    let is_as_declared = outputs.iter().map(|output| output.planes(vertices)).eq(declared);
    let fault = match graph.stopped {
        Some(Stopped::Cancelled) => return Err(Error::Cancelled),
        Some(Stopped::Refused(excess)) => return Err(Error::TooLarge(excess)),
        Some(Stopped::Undeclared(what)) => format!("it uses {what}"),
        None if !is_as_declared && !job.is_over_payments() => {
            "its columns differ in number or type".into()
        }
        None => {
            let columns = outputs.into_iter().map(|own| own.split(vertices, machine)).collect();
            vertices.pool.clear();
            return Ok(Computed {
                columns,
                iterations: graph.iterations,
                pairs: graph.pairs,
                converged: graph.converged,
                seconds: if graph.iterations == 0 { whole } else { graph.seconds },
                is_of_ask: vertices.has_read_ask.load(Relaxed),
            });
        }
    };
    Err(Error::Algorithm(format!("{} does not do as it declares: {fault}", step.algorithm.name)))
}

/// Finds the out-degrees ahead of the first step that asks, for experiments that time the scans.
pub fn count_degrees(edges: &mut dyn Edges, vertices: &Vertices, machine: Machine) {
    Union::new(edges, vertices, machine).out_weights(Direction::Forwards);
}

impl<'a> Union<'a> {
    fn new(edges: &'a mut dyn Edges, vertices: &'a Vertices, machine: Machine) -> Self {
        Self {
            edges,
            vertices,
            machine,
            name: String::new(),
            factors: None,
            has_lengths: false,
            has_edge_table: false,
            entries: SlotKind::Edges,
            algorithms: Vec::new(),
            limit: None,
            limit_is_goal: false,
            pair_limit: None,
            memory: None,
            pairs: None,
            progress: &|_| ControlFlow::Continue(()),
            iterations: 0,
            converged: Secret::new(1),
            seconds: 0.0,
            stopped: None,
        }
    }

    /// Which vertices some party marked as sources. The guards on sources apply only if the algorithm
    /// declares that it needs or counts them.
    pub fn sources(&self) -> PerVertex<Flag> {
        self.vertices.has_read_ask.store(true, Relaxed);
        self.vertices.sources.clone()
    }

    /// The number of vertices, as a secret.
    pub fn count(&self) -> Real {
        self.total(WholeSum, Whole::from(1)).to_real()
    }

    /// Does `work` once for all steps of the job that have an equal `key`, and that declare the same
    /// weights, payments and limits. The key must have every option that the work depends on. Unless
    /// the step has read the sources by its end, the work lasts to the next run of a standing job.
    pub fn shared<Key: PartialEq + Send + 'static, Done: Clone + Send + 'static>(
        &mut self,
        key: Key,
        work: impl FnOnce(&mut Self) -> Done,
    ) -> Done {
        type Work<Key, Done> = (Key, Needs, Done, Option<usize>, Secret<u8>);
        type Needs = (Option<Weights>, SlotKind, Option<PairLimit>, Option<Iterations>);
        let needs = (self.factors, self.entries, self.pair_limit, self.limit);
        let (all, has_read_ask) = (&self.vertices.shared, &self.vertices.has_read_ask);
        let known = || all.lock().unwrap_or_else(PoisonError::into_inner);
        for (is_of_ask, piece) in known().iter() {
            if let Some((other_key, other_needs, done, pairs, converged)) =
                piece.downcast_ref::<Work<Key, Done>>()
                && (other_key, other_needs) == (&key, &needs)
            {
                has_read_ask.fetch_or(*is_of_ask, Relaxed);
                (self.pairs, self.converged) = (self.pairs.or(*pairs), self.converged & *converged);
                return done.clone();
            }
        }
        let done = work(self);
        let piece = Box::new((key, needs, done.clone(), self.pairs, self.converged));
        known().push((has_read_ask.load(Relaxed), piece));
        done
    }

    /// Whether some step of the job runs this algorithm, whose needs shared work may then cover.
    pub fn job_has(&self, algorithm: &str) -> bool {
        self.algorithms.contains(&algorithm)
    }

    /// Voids the step's results. The verbs go on, with any values, so an algorithm needs no way out.
    fn stop(&mut self, why: Stopped) {
        self.stopped.get_or_insert(why);
    }
}
