//! PageRank.
//!
//! As the paper defines it, each rank starts at 1 and the rank of a sink is lost. Normalised, ranks
//! start at `1/n`, sinks give theirs to all vertices, and the ranks sum to 1.

use oblige_oblivious::prelude::*;

use super::{Algorithm, Declaration};
use crate::job::{Limits, Options, Parameter};
use crate::verbs::{BoundedSum, Output, Received, Union, computed};

pub(super) struct PageRank;

impl Algorithm for PageRank {
    const NAME: &str = "pagerank";
    const OPTIONS: &[Parameter] = &[
        Parameter::ITERATIONS,
        Parameter::DIRECTION,
        Parameter::DAMPING,
        Parameter::NORMALIZE,
        Parameter::WEIGHTED,
    ];

    fn declare(options: &Options) -> Declaration {
        Declaration::new()
            .releases_by_default("top:100")
            .weighs_sums(options.switch(Parameter::WEIGHTED))
            .sums_exactly(options.direction())
            .holds([24 * options.direction().scans(), 0], [0, 0])
            .gives_score("pagerank", "a score of how central it is")
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let (direction, damping) = (options.direction(), options.number(Parameter::DAMPING));
        let (normalize, count) = (options.switch(Parameter::NORMALIZE), graph.count());
        // The count would be a closer bound, but would show in the last digits of every rank.
        let sum = BoundedSum::up_to(if normalize { 1.0 } else { Limits::LONGEST_COLUMN as f64 });
        let first = if normalize { Real::from(1.0) / count } else { 1.0.into() };
        let out = graph.out_weights(direction);
        // A rank is worked out from what its vertex received wherever it is read, which saves a pass.
        let ranks = |state: (Option<Received<BoundedSum>>, Real)| {
            inlined!(computed(state, move |(received, base)| {
                received.unwrap_or(0.0.into()) * damping + base
            }))
        };
        let last = graph.repeat((None, first), |graph, old, _| {
            let old = ranks(old);
            let received = graph.scan(direction, sum, computed((&old, &out), share));
            let base = match normalize {
                true => graph.total(sum, computed((&old, &out), stuck)) * damping + (1.0 - damping),
                false => (1.0 - damping).into(),
            } * first;
            let new = (Some(received), base);
            let moved = inlined!(computed((old, ranks(new.clone())), |(old, new)| {
                moved(old, new, damping)
            }));
            (new, moved)
        });
        vec![inlined!(graph.map(ranks(last), |rank| rank)).into()]
    }
}

/// The message that divides a rank among a vertex's edges, by weight.
#[inline(always)]
fn share((rank, out_weight): (Real, Real)) -> Real {
    out_weight.equals(0.0).select(0.0, rank / out_weight)
}

/// The rank that a sink cannot pass on.
#[inline(always)]
pub(super) fn stuck((rank, out_weight): (Real, Real)) -> Real {
    out_weight.equals(0.0).select(rank, 0.0)
}

/// Whether a rank moved by more than a small part of itself. Below that, `f32` messages can cycle
/// for ever.
#[inline(always)]
pub(super) fn moved(old: Real, new: Real, damping: f64) -> Flag {
    let tolerance = f64::max(1e-6, 1.0 / f64::from(1 << 22) / (1.0 - damping));
    (new * tolerance).less((new - old).abs())
}
