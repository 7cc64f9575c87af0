//! Oblivious graph analytics for several parties.
//!
//! Each party holds part of a graph. A server computes on the whole of it, with a trace of
//! instructions and addresses that depends on public sizes alone, and each party gets the results of
//! its own vertices. [`run`] plays all sides in one process, over the messages of a deployment:
//!
//! ```
//! use oblige::{Graph, Job, Value};
//!
//! let (mut north, mut south) = (Graph::new("north"), Graph::new("south"));
//! north.add_edge("alice", "bob")?;
//! north.add_source("alice")?;
//! south.add_edge("bob", "carol")?;
//!
//! let outcome = oblige::run(&Job::new("pagerank,bfs,wcc")?, vec![north, south])?;
//! let south = outcome.party("south").unwrap();
//! assert_eq!(south.value("bfs", "carol"), Some(Value::Count(2)));
//! assert_eq!(south.value("bfs", "alice"), None); // Not one of its vertices.
//! # Ok::<(), oblige::Error>(())
//! ```
//!
//! To read files, join a deployed job and save results, see [`app`]. To add an algorithm, see [`algorithms`].

#![warn(missing_docs)]

pub mod algorithms;
#[cfg(feature = "files")]
pub mod app;
#[cfg(feature = "cli")]
pub mod cli;

/// The list of algorithms that jobs may name.
pub mod programs {
    pub use oblige_enclave::algorithms::Programs;
}

pub use oblige_jobfile::{Error, JobBuilder as Job, StepBuilder as Step};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use oblige_lab::sort_timer::time_sort_for_benchmark;
#[cfg(fuzzing)]
pub use oblige_party::fuzzing;
#[cfg(feature = "party")]
pub use oblige_party::{
    details::Source,
    graph::{Graph, GraphError},
    money::{ChainedPayment, Holding},
    rehearsal::{Outcome, run},
    results::{Label, Results, Value},
    time::Time,
    withheld::Withheld,
};
pub use oblige_protocol::job::{EngineName as Engine, IdMatching, Iterations, Om, Repeats};
pub use oblige_server::server_main;
#[cfg(feature = "party")]
pub use oblige_tables::Case;

/// The examples of these pages must compile.
#[cfg(all(doctest, feature = "cli"))]
#[doc = include_str!("../docs/adding-algorithms.md")]
#[doc = include_str!("../CHANGELOG.md")]
struct Examples;
