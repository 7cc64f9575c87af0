//! Weakly connected components: each vertex takes the least label that it has heard of, along edges
//! in either direction. Until that converges, a component may still have several labels.
//!
//! An iteration may cross any distance within one party's own edges. But a path that goes from
//! party to party takes an iteration an edge, so later iterations also hook and shortcut,
//! after Shiloach and Vishkin: a label names a vertex, and all that have it pool what they heard with
//! that vertex. The number of iterations is then about the logarithm of the path's length.

use oblige_oblivious::prelude::*;

use super::{Algorithm, Declaration};
use crate::job::{Iterations, Options, Parameter};
use crate::verbs::{Minimum, Output, PerVertex, Union};

/// One iteration with shortcuts costs about as much as this many without.
const ITERATIONS_WITHOUT_SHORTCUTS: u32 = 16;

pub(super) struct Components;

impl Algorithm for Components {
    const NAME: &str = "wcc";
    const OPTIONS: &[Parameter] = &[Parameter::ITERATIONS];

    fn declare(options: &Options) -> Declaration {
        let (Iterations::Fixed(most) | Iterations::UntilConverged(most)) = options.iterations();
        let meaning =
            "a random label, which is the same for IDs that are connected, through anyone's data";
        Declaration::new()
            .must_converge()
            .releases_by_default("values")
            .needs_components()
            .only_minima()
            .scans_bytes(4, 4)
            .holds(if most > ITERATIONS_WITHOUT_SHORTCUTS { [64, 2] } else { [32, 1] }, [0, 0])
            .gives_label("component", meaning)
    }

    fn run(graph: &mut Union, _: &Options) -> Vec<Output> {
        vec![labels(graph).into()]
    }
}

pub(super) fn labels(graph: &mut Union) -> PerVertex<Whole> {
    let names = graph.names();
    graph.repeat(names.clone(), |graph, labels, iteration| {
        let mut heard = graph.least_connected(&labels);
        if iteration > ITERATIONS_WITHOUT_SHORTCUTS {
            let least = graph.map((&labels, heard), |(label, heard)| label.min(heard));
            heard = least_in_stars(graph, [&names, &labels], &least);
        }
        inlined!(graph.map((labels, heard), |(old, heard)| (old.min(heard), heard.less(old))))
    })
}

/// A *star* is a vertex and all that have its name as their label, so each vertex is in two. This gives
/// it the least of `values` in either. It costs a sort of twice the vertices.
fn least_in_stars(
    graph: &Union,
    [names, labels]: [&PerVertex<Whole>; 2],
    values: &PerVertex<Whole>,
) -> PerVertex<Whole> {
    let least = graph.total_by(Minimum, &graph.append(names, labels), graph.append(values, values));
    let [own, joined] = graph.split(&least, [names, labels]);
    graph.map((own, joined), |(own, joined)| own.min(joined))
}
