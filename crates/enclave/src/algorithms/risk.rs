//! Risk propagation, as in the pilot of the Dutch banks with TNO. Risk starts at the source weight.
//! In each round a vertex blends its risk with that of its payers, averaged by what each pays it:
//!
//! `r(v) ← (1 − δ)·r(v) + δ·Σ amount(u,v)·r(u) / Σ amount(u,v)`
//!
//! The last term is 0 for a vertex with no income.

use oblige_oblivious::Real;

use super::ppr::relative_source_weights;
use super::{Algorithm, Declaration};
use crate::job::{Options, Parameter};
use crate::verbs::{Output, RealSum, Union};

const ROUNDS: Parameter = Parameter::whole("hops", 3, [1, u32::MAX - 1], "The rounds of `risk`");
const BLEND: Parameter = Parameter::number(
    "blend",
    0.5,
    [0.0, 1.0],
    "The part of its `risk` that a vertex takes from its payers in each round",
);

pub(super) struct Risk;

impl Algorithm for Risk {
    const NAME: &str = "risk";
    const OPTIONS: &[Parameter] = &[ROUNDS, BLEND, Parameter::DIRECTION];

    fn declare(_: &Options) -> Declaration {
        // The riskiest customers are those whose only payer is a source, so each place can name one.
        Declaration::new()
            .releases_by_default("top:10")
            .needs_source_weights()
            .weighs_sums(true)
            .gives_score(
                "risk",
                "a blend of the weights of the sources whose money reaches it, its own included",
            )
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let (direction, blend) = (options.direction(), options.number(BLEND));
        let income = graph.scan(direction, RealSum, Real::from(1.0));
        let (first, factor) = relative_source_weights(graph);
        let risks = graph.repeat(first, |graph, risks, _| {
            let paid_in = graph.scan(direction, RealSum, &risks);
            graph.map(
                (risks, paid_in, &income),
                #[inline(always)]
                |(old, paid_in, income)| {
                    let of_payers: Real = income.equals(0.0).select(0.0, paid_in / income);
                    let new = old * (1.0 - blend) + of_payers * blend;
                    (new, !new.equals(old))
                },
            )
        });
        vec![graph.map(risks, |risk| risk / factor).into()]
    }
}
