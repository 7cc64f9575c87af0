//! Finds algorithms by name.

use super::{
    Algorithm, bfs, chains, degrees, funds, lcc, pagerank, ppr, risk, sssp, trace, triangles, wcc,
    wcc_size,
};
use crate::job::{Job, Parameter, RULE_OPTIONS, Settings, Signature};
use crate::verbs::Run;

/// The algorithms that jobs may name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Programs(Vec<Signature>);

impl Programs {
    /// Those that come with oblige, as `oblige run --help` lists them.
    pub fn builtin() -> Self {
        Self(Vec::new())
            .with_algorithm::<pagerank::PageRank>()
            .with_algorithm::<bfs::BreadthFirstSearch>()
            .with_algorithm::<wcc::Components>()
            .with_algorithm::<ppr::PersonalPageRank>()
            .with_algorithm::<sssp::ShortestPaths>()
            .with_algorithm::<trace::Trace>()
            .with_algorithm::<risk::Risk>()
            .with_algorithm::<degrees::Degrees>()
            .with_algorithm::<wcc_size::ComponentSizes>()
            .with_algorithm::<triangles::Triangles>()
            .with_algorithm::<lcc::Clustering>()
            .with_algorithm::<funds::Funds>()
            .with_algorithm::<chains::Chains>()
    }

    /// Adds `A`, in place of any algorithm of the same name.
    ///
    /// # Panics
    ///
    /// If an option of `A` has the key of one of the whole job or of a step's rule. A job could then
    /// mean one thing to the parties and another to the server.
    #[must_use]
    pub fn with_algorithm<A: Algorithm>(mut self) -> Self {
        for Parameter(own) in A::OPTIONS {
            let is_taken =
                Settings::SPECS.iter().chain(&RULE_OPTIONS).any(|spec| spec.key == own.key);
            assert!(!is_taken, "{} cannot have an option named {}", A::NAME, own.key);
        }
        self.0.retain(|known| known.name != A::NAME);
        self.0.push(Signature {
            name: A::NAME,
            version: A::VERSION,
            parameters: A::OPTIONS,
            declare: A::declare,
            run: const { &(A::run as Run) },
        });
        self
    }

    /// Those of the job's steps.
    #[doc(hidden)]
    pub fn of(job: &Job) -> Self {
        Self(job.steps.iter().map(|step| step.algorithm).collect())
    }

    #[doc(hidden)]
    pub fn signatures(&self) -> &[Signature] {
        &self.0
    }
}
