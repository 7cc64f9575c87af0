//! Shortest paths, by Bellman and Ford: the least total weight from the nearest source. After `t`
//! iterations it is the least over paths of at most `t` edges.

use super::{Program, Real, Shortest, Vertex};

pub(super) struct ShortestPaths;

impl Program for ShortestPaths {
    const NAME: &str = "sssp";
    const COLUMN: &str = "distance";
    const NEEDS_SOURCES: bool = true;
    type Flow = Shortest;

    #[inline(always)]
    fn start(vertex: &Vertex) -> Real {
        vertex.is_source().select(0.0, f64::INFINITY)
    }

    #[inline(always)]
    fn message(distance: Real, _: &Vertex) -> Real {
        distance
    }

    #[inline(always)]
    fn update(distance: Real, received: Real, _: &Vertex) -> Real {
        distance.min(received)
    }
}
