//! Breadth-first search: the number of edges from the nearest source. After `t` iterations, exactly
//! the vertices within `t` edges have been reached.

use super::{Least, Program, Vertex, Whole};

pub(super) struct BreadthFirstSearch;

impl Program for BreadthFirstSearch {
    const NAME: &str = "bfs";
    const COLUMN: &str = "hops";
    const NEEDS_SOURCES: bool = true;
    type Flow = Least;

    #[inline(always)]
    fn start(vertex: &Vertex) -> Whole {
        vertex.is_source().select(0, Least::NONE)
    }

    #[inline(always)]
    fn message(hops: Whole, _: &Vertex) -> Whole {
        hops.min(Least::NONE - 1) + 1
    }

    #[inline(always)]
    fn update(hops: Whole, received: Whole, _: &Vertex) -> Whole {
        hops.min(received)
    }
}
