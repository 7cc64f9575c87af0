//! Finds programs by name.

use std::fmt;

use super::flow::sealed::Flow as _;
use super::{Computed, Kind, Program, Task, bfs, pagerank, ppr, sssp, wcc};

/// The programs that jobs may name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Programs(Vec<Algorithm>);

impl Programs {
    /// `pagerank`, `bfs`, `wcc`, `ppr` and `sssp`.
    pub fn builtin() -> Self {
        Self(Vec::new())
            .with::<pagerank::PageRank>()
            .with::<bfs::BreadthFirstSearch>()
            .with::<wcc::Components>()
            .with::<ppr::PersonalPageRank>()
            .with::<sssp::ShortestPaths>()
    }

    /// Adds `P`, in place of any program of the same name.
    #[must_use]
    pub fn with<P: Program>(mut self) -> Self {
        self.0.retain(|known| known.name != P::NAME);
        self.0.push(Algorithm {
            name: P::NAME,
            version: P::VERSION,
            column: P::COLUMN,
            kind: P::Flow::KIND,
            needs_sources: P::NEEDS_SOURCES,
            run: P::Flow::run::<P>,
        });
        self
    }

    pub fn find(&self, name: &str) -> Option<Algorithm> {
        self.iter().find(|known| known.name.eq_ignore_ascii_case(name))
    }

    pub fn iter(&self) -> impl Iterator<Item = Algorithm> + '_ {
        self.0.iter().copied()
    }
}

/// A program, without its types.
#[derive(Clone, Copy)]
pub struct Algorithm {
    name: &'static str,
    version: u32,
    column: &'static str,
    kind: Kind,
    needs_sources: bool,
    run: fn(Task) -> Computed,
}

impl Algorithm {
    pub fn name(&self) -> &'static str {
        self.name
    }

    pub fn version(&self) -> u32 {
        self.version
    }

    pub fn column(&self) -> &'static str {
        self.column
    }

    pub fn kind(&self) -> Kind {
        self.kind
    }

    pub fn needs_sources(&self) -> bool {
        self.needs_sources
    }

    /// Reveals the number of iterations, if the task stops early.
    pub fn run(&self, task: Task) -> Computed {
        (self.run)(task)
    }
}

impl fmt::Debug for Algorithm {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}@{}", self.name, self.version)
    }
}
