//! The number of vertices in each vertex's weakly connected component, and of the sources among
//! them. Until the components have converged, both may be too small.

use oblige_oblivious::Whole;

use super::wcc::{Components, labels};
use super::{Algorithm, Declaration};
use crate::job::{Options, Parameter};
use crate::verbs::{Output, Union, WholeSum, computed};

const COUNT_SOURCES: Parameter = Parameter::word(
    "count-sources",
    &["true", "false"],
    "Whether `wcc-size` counts each component's sources too; `run` does so if it is given any",
);

pub(super) struct ComponentSizes;

impl Algorithm for ComponentSizes {
    const NAME: &str = "wcc-size";
    const OPTIONS: &[Parameter] = &[Parameter::ITERATIONS, COUNT_SOURCES];

    fn declare(options: &Options) -> Declaration {
        let mut needs = Components::declare(options);
        needs.0.columns.clear();
        // Exact sizes count other parties' accounts, and places would be nearly all ties.
        needs.0.default_release = None;
        let sizes = needs.gives_count(
            "component_size",
            "how many IDs are connected with it, through anyone's data",
        );
        if options.word(COUNT_SOURCES) == "false" {
            return sizes;
        }
        sizes
            .gives_count("component_sources", "how many of those some party marked as sources")
            .counting_sources()
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let labels = labels(graph);
        let mut columns = vec![graph.total_by(WholeSum, &labels, Whole::from(1)).into()];
        if options.word(COUNT_SOURCES) == "true" {
            let ones = computed(graph.sources(), |is| is.select(1, 0));
            columns.push(graph.total_by(WholeSum, &labels, ones).into());
        }
        columns
    }
}
