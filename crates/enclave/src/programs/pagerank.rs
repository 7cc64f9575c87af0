//! PageRank.
//!
//! As the paper defines it, each rank starts at 1 and the rank of a sink is lost. Normalised, ranks
//! start at `1/n`, sinks give theirs to all vertices, and the ranks sum to 1.

use super::{Flag, Program, Real, Sum, Vertex};

pub(super) struct PageRank;

impl Program for PageRank {
    const NAME: &str = "pagerank";
    type Flow = Sum;

    #[inline(always)]
    fn start(vertex: &Vertex) -> Real {
        if vertex.normalize() { vertex.count().recip() } else { 1.0 }.into()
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
        if vertex.normalize() {
            received * damping
                + (vertex.pool() * damping + (1.0 - damping)) * vertex.count().recip()
        } else {
            received * damping + (1.0 - damping)
        }
    }

    #[inline(always)]
    fn moved(old: Real, new: Real, vertex: &Vertex) -> Flag {
        (new * tolerance(vertex.damping())).less((new - old).abs())
    }

    fn largest_sum(vertices: f64, normalize: bool) -> f64 {
        if normalize { 1.0 } else { vertices }
    }
}

/// The part of itself by which a settled rank may move. Below it, `f32` messages can cycle for ever.
#[inline(always)]
pub(super) fn tolerance(damping: f64) -> f64 {
    f64::max(1e-6, 1.0 / f64::from(1 << 22) / (1.0 - damping))
}
