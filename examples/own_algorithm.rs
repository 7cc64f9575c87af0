//! Another crate's `oblige`, with an algorithm of two scans, two columns and an option of its own.
//!
//! ```text
//! cargo run --release --example own_algorithm -- run exposure examples/banks/*.csv --source mallory --prior 0
//! cargo run --release --example own_algorithm -- audit
//! ```

use oblige::algorithms::{
    Algorithm, Declaration, Direction, Options, Output, Parameter, Union, WholeSum, computed,
};
use oblige::programs::Programs;

const PRIOR: Parameter =
    Parameter::number("prior", 1.0, [0.0, 1e6], "How many harmless neighbours `exposure` assumes");

/// The share of an account's payers that are sources, and the share of its payees.
struct Exposure;

impl Algorithm for Exposure {
    const NAME: &str = "exposure";
    const OPTIONS: &[Parameter] = &[PRIOR];

    fn declare(_: &Options) -> Declaration {
        Declaration::new()
            .needs_sources()
            .gives_score("payers", "the share of its payers that are sources")
            .gives_score("payees", "the share of its payees that are sources")
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let prior = options.number(PRIOR);
        let mut share = |direction, opposite| {
            let ones = computed(graph.sources(), |is_source| is_source.select(1, 0));
            let counts = (graph.scan(direction, WholeSum, ones), graph.out_weights(opposite));
            graph.map(counts, |(sources, all)| sources.to_real() / (all + prior).max(1.0)).into()
        };
        vec![
            share(Direction::Forwards, Direction::Backwards),
            share(Direction::Backwards, Direction::Forwards),
        ]
    }
}

fn main() -> std::process::ExitCode {
    oblige::cli::main(Programs::builtin().with_algorithm::<Exposure>())
}
