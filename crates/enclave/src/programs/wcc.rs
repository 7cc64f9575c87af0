//! Weakly connected components: each vertex takes the least label that it has heard of, along edges
//! in either direction. Until that converges, a component may still have several labels.

use super::{LeastLabel, Program, Vertex, Whole};

pub(super) struct Components;

impl Program for Components {
    const NAME: &str = "wcc";
    const COLUMN: &str = "component";
    const BOTH_DIRECTIONS: bool = true;
    type Flow = LeastLabel;

    #[inline(always)]
    fn start(vertex: &Vertex) -> Whole {
        vertex.number()
    }

    #[inline(always)]
    fn message(label: Whole, _: &Vertex) -> Whole {
        label
    }

    #[inline(always)]
    fn update(label: Whole, received: Whole, _: &Vertex) -> Whole {
        label.min(received)
    }
}
