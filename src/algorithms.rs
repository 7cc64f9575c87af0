//! Adding an algorithm: a function on the [`Union`] of the parties' graphs.
//!
//! An [`Algorithm`] declares what it needs and gives, and computes with a few verbs over secret
//! columns. It then has its options in job files and flags, is described by
//! `oblige job show`, and is checked by `oblige audit`.
//!
//! ```
//! use oblige::algorithms::{Algorithm, Declaration, Direction, Options, Output, Union, Whole, WholeSum};
//! use oblige::programs::Programs;
//!
//! struct Payers;
//!
//! impl Algorithm for Payers {
//!     const NAME: &str = "payers";
//!
//!     fn declare(_: &Options) -> Declaration {
//!         Declaration::new().gives_count("payers", "how many accounts pay it")
//!     }
//!
//!     fn run(graph: &mut Union, _: &Options) -> Vec<Output> {
//!         let payers = graph.scan(Direction::Forwards, WholeSum, Whole::from(1));
//!         vec![graph.map(payers, |count| count).into()]
//!     }
//! }
//!
//! let job = oblige::Job::with_programs("payers", &Programs::builtin().with_algorithm::<Payers>())?;
//! let mut graph = oblige::Graph::new("only");
//! graph.add_edge("a", "c")?;
//! graph.add_edge("b", "c")?;
//! let outcome = oblige::run(&job, vec![graph])?;
//! assert_eq!(outcome.parties()[0].value("payers", "c"), Some(oblige::Value::Count(2)));
//! # Ok::<(), oblige::Error>(())
//! ```
//!
//! # Secrets
//!
//! A [`Row`] holds the secrets of sixteen vertices. A comparison gives a [`Flag`], which can select:
//!
//! ```
//! # use oblige::algorithms::Whole;
//! let secret = Whole::from(1);
//! let _: Whole = secret.equals(1).select(10, 20);
//! ```
//!
//! A secret cannot be compared, branched on, printed, used as an index, or taken out of its row:
//!
//! ```compile_fail,E0369
//! # use oblige::algorithms::Whole;
//! let secret = Whole::from(1);
//! let _ = secret == secret;
//! ```
//! ```compile_fail,E0369
//! # use oblige::algorithms::Whole;
//! let secret = Whole::from(1);
//! let _ = secret < secret;
//! ```
//! ```compile_fail,E0308
//! # use oblige::algorithms::Whole;
//! let secret = Whole::from(1);
//! let _ = if secret.equals(1) { 10 } else { 20 };
//! ```
//! ```compile_fail,E0277
//! # use oblige::algorithms::Whole;
//! let secret = Whole::from(1);
//! println!("{secret:?}");
//! ```
//! ```compile_fail,E0277
//! # use oblige::algorithms::Whole;
//! let secret = Whole::from(1);
//! let _ = [10, 20][secret];
//! ```
//! ```compile_fail,E0599
//! # use oblige::algorithms::Whole;
//! let secret = Whole::from(1);
//! let _ = secret.first().reveal();
//! ```

pub use oblige_enclave::algorithms::{Algorithm, MAX_PAIRS, PAD_PAIRS};
pub use oblige_enclave::verbs::{
    Any, BoundedSum, Combiner, Direction, EdgeEnd, Element, Elements, Input, LeastPair, Lookup,
    Maximum, MinPlus, Minimum, Output, Pairs, PerEdge, PerEntry, PerVertex, RealSum, Received,
    Union, WholeSum, computed,
};
pub use oblige_oblivious::{Flag, Real, Row, Whole};
pub use oblige_protocol::job::{Declaration, Options, Parameter};
