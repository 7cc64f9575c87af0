//! Another crate's `oblige`: the whole command line, with one more algorithm.
//!
//! ```text
//! cargo run --release --example own_program -- run suspect examples/banks/*.csv --source mallory
//! cargo run --release --example own_program -- audit
//! ```
//!
//! The audit takes its programs from the same registry, so it checks the machine code of this one.

use std::process::ExitCode;

use oblige::programs::{Program, Programs, Real, Sum, Vertex};

/// 1 for a suspect, and otherwise 0. The sources are suspects. Each suspect splits one unit of
/// suspicion among those it pays, and whoever gets more than 0.4 in all becomes one too.
struct Suspect;

impl Program for Suspect {
    const NAME: &str = "suspect";
    const NEEDS_SOURCES: bool = true;
    type Flow = Sum;

    #[inline(always)]
    fn start(vertex: &Vertex) -> Real {
        vertex.is_source().select(1.0, 0.0)
    }

    #[inline(always)]
    fn message(suspicion: Real, vertex: &Vertex) -> Real {
        vertex.share_of(suspicion)
    }

    #[inline(always)]
    fn update(suspicion: Real, received: Real, _: &Vertex) -> Real {
        // An `if` would not compile: a comparison of secrets gives a `Flag`, which can only select.
        Real::from(0.4).less(received).select(1.0, suspicion)
    }
}

fn main() -> ExitCode {
    oblige::cli::main(Programs::builtin().with::<Suspect>())
}
