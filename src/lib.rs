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
//! To add an algorithm, see [`programs`].

// The smaller builds leave some shared code unused. The default build finds what is really dead.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod audit;
#[cfg(feature = "cli")]
pub mod cli;
mod enclave;
mod error;
mod job;
#[cfg(feature = "cli")]
mod lab;
#[cfg(feature = "party")]
mod local;
mod net;
mod oblivious;
#[cfg(feature = "party")]
mod party;
pub mod programs;
mod server_only;
#[cfg(feature = "cli")]
mod table;
mod wire;

pub use error::Error;
pub use job::{Engine, IdMatching, Iterations, Job, Om, Repeats};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use lab::sort_timer::time_sort_for_benchmark;
#[cfg(fuzzing)]
pub use net::fuzzing;
pub use server_only::server_main;
#[cfg(feature = "party")]
pub use {
    local::{Outcome, run},
    party::graph::{Graph, GraphError},
    party::results::{Label, Results, Value},
};
