//! Weakly connected components: each vertex takes the least label that it has heard of, along edges
//! in either direction. Until that converges, a component may still have several labels.

use super::{Algorithm, Declaration};
use crate::job::{Options, Parameter};
use crate::verbs::{Direction, Minimum, Output, Union};

pub(super) struct Components;

impl Algorithm for Components {
    const NAME: &str = "wcc";
    const OPTIONS: &[Parameter] = &[Parameter::ITERATIONS];

    fn declare(_: &Options) -> Declaration {
        Declaration::new().only_minima().scans_bytes(4, 4).gives_label(
            "component",
            "a random label, which is the same for IDs that are connected, through anyone's data",
        )
    }

    fn run(graph: &mut Union, _: &Options) -> Vec<Output> {
        let first = graph.numbers();
        let labels = graph.repeat(first, |graph, labels, _| {
            let heard = graph.scan(Direction::Both, Minimum, &labels);
            graph.map(
                (labels, heard),
                #[inline(always)]
                |(old, heard)| (old.min(heard), heard.less(old)),
            )
        });
        vec![labels.into()]
    }
}
