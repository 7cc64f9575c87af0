//! Weakly connected components: each vertex takes the least label that it has heard of, along edges
//! in either direction. Until that converges, a component may still have several labels.
//!
//! Under `route` an iteration crosses any distance within one party's own edges. A path that goes
//! from party to party still takes an iteration an edge, so later iterations also hook and shortcut,
//! after Shiloach and Vishkin: a label names a vertex, and all that have it pool what they heard with
//! that vertex. The number of iterations is then about the logarithm of the path's length.

use super::{Algorithm, Declaration};
use crate::job::{Options, Parameter};
use crate::verbs::{Output, Union};

/// One iteration with shortcuts costs about as much as this many without.
const ITERATIONS_WITHOUT_SHORTCUTS: u32 = 16;

pub(super) struct Components;

impl Algorithm for Components {
    const NAME: &str = "wcc";
    const OPTIONS: &[Parameter] = &[Parameter::ITERATIONS];

    fn declare(_: &Options) -> Declaration {
        Declaration::new().must_converge().releases_by_default("values").needs_components().only_minima().scans_bytes(4, 4).gives_label(
            "component",
            "a random label, which is the same for IDs that are connected, through anyone's data",
        )
    }

    fn run(graph: &mut Union, _: &Options) -> Vec<Output> {
        let names = graph.names();
        let labels = graph.repeat(names.clone(), |graph, labels, iteration| {
            let mut heard = graph.least_nearby(&labels);
            if iteration > ITERATIONS_WITHOUT_SHORTCUTS && graph.is_routed() {
                let least = graph.map((&labels, heard), |(label, heard)| label.min(heard));
                heard = graph.least_in_stars([&names, &labels], &least);
            }
            graph.map(
                (labels, heard),
                #[inline(always)]
                |(old, heard)| (old.min(heard), heard.less(old)),
            )
        });
        vec![labels.into()]
    }
}
