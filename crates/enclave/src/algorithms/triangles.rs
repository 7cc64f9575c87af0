//! The triangles that each vertex is in. The union is taken as undirected and simple: loops, repeats
//! and the direction of an edge do not count.
//!
//! With `max-degree`, a vertex that has more neighbours is a hub. Hubs are left out of the graph,
//! and have no value.

use super::{Algorithm, Declaration, NOT_REACHED};
use crate::job::{Options, PairLimit, Parameter};
use crate::verbs::{Counting, Output, Union};

pub(super) const MAX_DEGREE: Parameter = Parameter::limit(
    "max-degree",
    [0, u32::MAX],
    "Make `triangles` and `lcc` leave out each vertex that has more neighbours than this",
);

pub(super) struct Triangles;

impl Algorithm for Triangles {
    const NAME: &str = "triangles";
    const OPTIONS: &[Parameter] = &[MAX_DEGREE, PairLimit::PADDED, PairLimit::MAX];

    fn declare(options: &Options) -> Declaration {
        let meaning = "how many pairs of its neighbours are neighbours too, in anyone's data";
        Declaration::new()
            .releases_by_default("top:100")
            .expands(options)
            .gives_count("triangles", without_hubs(meaning, options))
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let mut count = || {
            let links = graph.neighbours(options.limit(MAX_DEGREE), Counting::Links)?;
            let pairs = graph.expand(&links)?;
            let triangles = graph.join(pairs, &links)?;
            Some(graph.map((triangles, links.is_hub), |(count, is_hub)| {
                is_hub.select::<u32>(NOT_REACHED, count)
            }))
        };
        Vec::from_iter(count().map(Output::from))
    }
}

/// A column's `meaning`, and what a party learns of hubs.
pub(super) fn without_hubs(meaning: &str, options: &Options) -> String {
    options.limit(MAX_DEGREE).map_or(meaning.into(), |most| {
        format!(
            "{meaning}, leaving out IDs that have more than {most} neighbours; those get no value, \
             which shows that they have so many"
        )
    })
}
