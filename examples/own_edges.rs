//! Another crate's `oblige`, with an algorithm on the verbs over edges.
//!
//! ```text
//! cargo run --release --example own_edges -- run receipts examples/banks/*.csv
//! cargo run --release --example own_edges -- audit
//! ```

use oblige::algorithms::{
    Algorithm, Declaration, EdgeEnd, Maximum, Options, Output, Union, Whole, WholeSum, computed,
};

const MANY_PAYEES: u32 = 10;

/// The largest amount that an account received from one payer, and how many of its payers have many
/// payees. What an account pays itself does not count.
pub struct Receipts;

impl Algorithm for Receipts {
    const NAME: &str = "receipts";

    fn declare(_: &Options) -> Declaration {
        Declaration::new()
            .needs_edges()
            .weighs_sums(true)
            .gives_score("largest", "the largest amount that it received from one payer")
            .gives_count("busy_payers", "how many of its payers have at least ten payees")
    }

    fn run(graph: &mut Union, _: &Options) -> Vec<Output> {
        let amounts = graph.edge_weights();
        let largest = graph.total_at(EdgeEnd::To, Maximum, amounts);

        let payees = graph.total_at(EdgeEnd::From, WholeSum, Whole::from(1));
        let payers_payees = graph.at(EdgeEnd::From, payees);
        let busy = computed(payers_payees, |payees| payees.less(MANY_PAYEES).select(0, 1));
        vec![largest.into(), graph.total_at(EdgeEnd::To, WholeSum, busy).into()]
    }
}

#[cfg(not(test))]
fn main() -> std::process::ExitCode {
    oblige::cli::main(oblige::programs::Programs::builtin().with_algorithm::<Receipts>())
}
