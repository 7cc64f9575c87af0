//! Personalised PageRank: a walk that starts at the sources, and returns to them when it teleports
//! or meets a sink. The ranks sum to 1; with no source they are all 0.

use oblige_oblivious::Real;

use super::pagerank::{moved, share, stuck};
use super::{Algorithm, Declaration};
use crate::job::{Options, Parameter};
use crate::verbs::{BoundedSum, Output, Union, WholeSum, computed};

/// Smaller ranks are held to the tolerance of this one.
const SMALL_RANK: f64 = 1e-9;

pub(super) struct PersonalPageRank;

impl Algorithm for PersonalPageRank {
    const NAME: &str = "ppr";
    const OPTIONS: &[Parameter] =
        &[Parameter::ITERATIONS, Parameter::DIRECTION, Parameter::DAMPING, Parameter::WEIGHTED];

    fn declare(options: &Options) -> Declaration {
        Declaration::new()
            .needs_sources()
            .weighs_sums(options.switch(Parameter::WEIGHTED))
            .scans_bytes(4, 8)
            .gives_score("ppr", "a score of how close it is to the sources")
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let (direction, damping) = (options.direction(), options.number(Parameter::DAMPING));
        let (sum, out, sources) =
            (BoundedSum::up_to(1.0), graph.out_weights(direction), graph.sources());
        let count = graph.total(WholeSum, computed(&sources, |is| is.select(1, 0))).to_real();
        let first = graph.map(&sources, |is| is.select(Real::from(1.0) / count, 0.0));
        let ranks = graph.repeat(first, |graph, ranks, _| {
            let received = graph.scan(direction, sum, computed((&ranks, &out), share));
            let returning =
                graph.total(sum, computed((&ranks, &out), stuck)) * damping + (1.0 - damping);
            let returning = returning / count;
            graph.map(
                (ranks, received, &sources),
                #[inline(always)]
                |(old, received, is_source)| {
                    let new = received * damping + is_source.select(returning, 0.0);
                    (new, moved(old, new, new.max(SMALL_RANK), damping))
                },
            )
        });
        vec![ranks.into()]
    }
}
