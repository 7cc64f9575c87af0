//! Personalised PageRank: a walk that starts at the sources, and returns to them when it teleports
//! or meets a sink, in proportion to their weights. The ranks sum to 1; with no source they are all 0.

use oblige_oblivious::Real;

use super::pagerank::{moved, share, stuck};
use super::{Algorithm, Declaration};
use crate::job::{Options, Parameter};
use crate::verbs::{BoundedSum, MinPlus, Output, PerVertex, Union, computed};

/// Smaller ranks are held to the tolerance of this one.
const SMALL_RANK: f64 = 1e-9;

pub(super) struct PersonalPageRank;

impl Algorithm for PersonalPageRank {
    const NAME: &str = "ppr";
    const OPTIONS: &[Parameter] =
        &[Parameter::ITERATIONS, Parameter::DIRECTION, Parameter::DAMPING, Parameter::WEIGHTED];

    fn declare(options: &Options) -> Declaration {
        Declaration::new()
            .releases_by_default("top:100")
            .needs_source_weights()
            .weighs_sums(options.switch(Parameter::WEIGHTED))
            .sums_exactly(options.direction())
            .gives_score("ppr", "a score of how close it is to the sources")
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let (direction, damping) = (options.direction(), options.number(Parameter::DAMPING));
        let (sum, out) = (BoundedSum::up_to(1.0), graph.out_weights(direction));
        let (weights, _) = relative_source_weights(graph);
        // The total is at least 1 if there is a source.
        let total = graph.total(BoundedSum::up_to(graph.count()), &weights).max(0.5);
        let first = graph.map(&weights, |weight| weight / total);
        let ranks = graph.repeat(first, |graph, ranks, _| {
            let received = graph.scan(direction, sum, computed((&ranks, &out), share));
            let returning =
                graph.total(sum, computed((&ranks, &out), stuck)) * damping + (1.0 - damping);
            let returning = returning / total;
            graph.map(
                (ranks, received, &weights),
                #[inline(always)]
                |(old, received, weight)| {
                    let new = received * damping + returning * weight;
                    (new, moved(old, new, new.max(SMALL_RANK), damping))
                },
            )
        });
        vec![ranks.into()]
    }
}

/// The sources' weights as parts of the largest, so that no sum of them overflows, and the factor
/// that made them so.
pub(super) fn relative_source_weights(graph: &mut Union) -> (PerVertex<Real>, Real) {
    let weights = graph.source_weights();
    // With no source the factor would be infinite.
    let factor =
        graph.total(MinPlus, computed(&weights, |weight| Real::from(1.0) / weight)).min(f64::MAX);
    (graph.map(weights, |weight| weight * factor), factor)
}
