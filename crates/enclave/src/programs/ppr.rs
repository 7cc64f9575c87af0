//! Personalised PageRank: a walk that starts at the sources, and returns to them when it teleports
//! or meets a sink. The ranks sum to 1; with no source they are all 0.

use super::pagerank::tolerance;
use super::{Flag, Program, Real, Sum, Vertex};

/// Smaller ranks are held to the tolerance of this one.
const SMALL_RANK: f64 = 1e-9;

pub(super) struct PersonalPageRank;

impl Program for PersonalPageRank {
    const NAME: &str = "ppr";
    const NEEDS_SOURCES: bool = true;
    type Flow = Sum;

    #[inline(always)]
    fn start(vertex: &Vertex) -> Real {
        among_sources(1.0.into(), vertex)
    }

    #[inline(always)]
    fn message(rank: Real, vertex: &Vertex) -> Real {
        vertex.share_of(rank)
    }

    #[inline(always)]
    fn pooled(rank: Real, vertex: &Vertex) -> Real {
        vertex.is_sink().select(rank, 0.0)
    }

    #[inline(always)]
    fn update(_: Real, received: Real, vertex: &Vertex) -> Real {
        let damping = vertex.damping();
        received * damping + among_sources(vertex.pool() * damping + (1.0 - damping), vertex)
    }

    #[inline(always)]
    fn moved(old: Real, new: Real, vertex: &Vertex) -> Flag {
        (new.max(SMALL_RANK) * tolerance(vertex.damping())).less((new - old).abs())
    }

    fn largest_sum(_: f64, _: bool) -> f64 {
        1.0
    }
}

#[inline(always)]
fn among_sources(rank: Real, vertex: &Vertex) -> Real {
    vertex.is_source().select(rank / vertex.sources(), 0.0)
}
