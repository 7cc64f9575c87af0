//! Vertex programs, and the list of algorithms that jobs may name.
//!
//! A program has one column and one scan. For anything more, write an
//! [`Algorithm`](crate::algorithms::Algorithm).
//!
//! A [`Program`] says what a vertex starts with, what it sends along its edges, and what it makes of
//! what it receives. It computes on [`Row`]s, which cannot be branched on, and it runs unchanged on
//! every engine. All vertices update at once.
//!
//! ```
//! use oblige::programs::{Program, Programs, Real, Sum, Vertex};
//!
//! /// How many edges lead to a vertex, if each sender splits one vote among its edges.
//! struct Votes;
//!
//! impl Program for Votes {
//!     const NAME: &str = "votes";
//!     type Flow = Sum;
//!
//!     fn start(_: &Vertex) -> Real {
//!         0.0.into()
//!     }
//!
//!     fn message(_: Real, vertex: &Vertex) -> Real {
//!         vertex.share_of(1.0.into())
//!     }
//!
//!     fn update(_: Real, received: Real, _: &Vertex) -> Real {
//!         received
//!     }
//! }
//!
//! let job = oblige::Job::with_programs("votes", &Programs::builtin().with::<Votes>())?;
//! let mut graph = oblige::Graph::new("only");
//! graph.add_edge("a", "b")?;
//! graph.add_edge("a", "c")?;
//! let outcome = oblige::run(&job, vec![graph])?;
//! assert_eq!(outcome.parties()[0].value("votes", "b"), Some(oblige::Value::Score(0.5)));
//! # Ok::<(), oblige::Error>(())
//! ```

pub use oblige_enclave::algorithms::Programs;
pub use oblige_enclave::algorithms::program::{
    Flow, Least, LeastLabel, Program, Shortest, State, Sum, Vertex,
};
pub use oblige_oblivious::{Flag, Real, Row, Whole};
