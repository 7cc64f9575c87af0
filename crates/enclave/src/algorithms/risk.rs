//! Risk propagation, as in the pilot of the Dutch banks with TNO. Risk starts at the source weight.
//! In each round a vertex blends its risk with that of its payers, averaged by what each pays it:
//!
//! `r(v) ← (1 − δ)·r(v) + δ·Σ amount(u,v)·r(u) / Σ amount(u,v)`
//!
//! The last term is 0 for a vertex with no income.

use oblige_oblivious::prelude::*;

use super::ppr::blended;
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

/// The decimal digits that many rounds leave right. An average of equal grades is then that grade.
const DIGITS: u8 = 14;

pub(super) struct Risk;

impl Algorithm for Risk {
    const NAME: &str = "risk";
    const OPTIONS: &[Parameter] = &[ROUNDS, BLEND, Parameter::DIRECTION];

    fn declare(options: &Options) -> Declaration {
        // The riskiest customers are those whose only payer is a source, so each place can name one.
        Declaration::new()
            .releases_by_default("top:10")
            .needs_source_weights()
            .holds([72 + 8 * options.direction().scans(), 0], [0, 0])
            .weighs_sums(true)
            .gives_score(
                "risk",
                "a blend of the weights of the sources whose money reaches it, its own included",
            )
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let (direction, blend) = (options.direction(), options.number(BLEND));
        let income = graph.scan(direction, RealSum, Real::from(1.0));
        let grades = graph.source_weights();
        let risks = graph.repeat(grades, |graph, risks, _| {
            let of_payers = graph.scan(direction, RealSum, &risks).over(&income);
            inlined!(graph.map((risks, of_payers), |(old, of_payers)| {
                let new = blended([old, of_payers], [(1.0 - blend).into(), blend.into()]);
                (new, !new.equals(old))
            }))
        });
        vec![graph.map(risks, |risk| risk.rounded(DIGITS)).into()]
    }
}
