//! Personalised PageRank: a walk that starts at the sources, and returns to them when it teleports
//! or meets a sink, in proportion to their weights. The ranks sum to 1; with no source they are all 0.
//!
//! Ranks fall by orders of magnitude along a path, so a sum in fixed point would lose them.

use oblige_oblivious::prelude::*;

use super::pagerank::{moved, stuck};
use super::{Algorithm, Declaration};
use crate::job::{Options, Parameter};
use crate::verbs::{Output, RealSum, Union, computed};

pub(super) struct PersonalPageRank;

impl Algorithm for PersonalPageRank {
    const NAME: &str = "ppr";
    const OPTIONS: &[Parameter] =
        &[Parameter::ITERATIONS, Parameter::DIRECTION, Parameter::DAMPING, Parameter::WEIGHTED];

    fn declare(options: &Options) -> Declaration {
        Declaration::new()
            .releases_by_default("top:100")
            .needs_source_weights()
            .holds([64 + 16 * options.direction().scans(), 0], [0, 0])
            .weighs_sums(options.switch(Parameter::WEIGHTED))
            .gives_score("ppr", "a score of how close it is to the sources")
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let (direction, damping) = (options.direction(), options.number(Parameter::DAMPING));
        let (out, weights) = (graph.out_weights(direction), graph.source_weights());
        let first = graph.map((&weights, graph.total(RealSum, &weights)), share);
        let ranks = graph.repeat(first.clone(), |graph, ranks, _| {
            let received = graph.scan(direction, RealSum, computed((&ranks, &out), share));
            let returning =
                graph.total(RealSum, computed((&ranks, &out), stuck)) * damping + (1.0 - damping);
            inlined!(graph.map((ranks, received, &first), |(old, received, first)| {
                let new = blended([received, first], [damping.into(), returning]);
                (new, moved(old, new, damping))
            }))
        });
        vec![ranks.into()]
    }
}

/// `part / whole`, which is 0 only if one of them is.
#[inline(always)]
fn share((part, whole): (Real, Real)) -> Real {
    // Arithmetic below the range of normal numbers is slow, which the host could see.
    let is_tiny = part.less(whole.max(1.0) * RealSum::LEAST);
    let share = is_tiny.select(RealSum::LEAST, is_tiny.select::<f64>(0.0, part) / whole);
    (part.equals(0.0) | whole.equals(0.0)).select(0.0, share)
}

/// The sum of two `scores` times their `factors`, which is 0 only if both products truly are.
#[inline(always)]
pub(super) fn blended(scores: [Real; 2], factors: [Real; 2]) -> Real {
    let is_zero: Flag = (scores[0].equals(0.0) | factors[0].equals(0.0))
        & (scores[1].equals(0.0) | factors[1].equals(0.0));
    is_zero.select(0.0, (scores[0] * factors[0] + scores[1] * factors[1]).max(RealSum::LEAST))
}
