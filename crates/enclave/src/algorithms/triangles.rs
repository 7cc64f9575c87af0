//! The triangles that each vertex is in. The union is taken as undirected and simple: loops, repeats
//! and the direction of an edge do not count.
//!
//! With `max-degree`, a vertex that has more neighbours is a hub. Hubs are left out of the graph,
//! and have no value.

use super::corners::{Corners, MAX_DEGREE};
use super::{Algorithm, Declaration, MAX_PAIRS, NOT_REACHED, PAD_PAIRS};
use crate::job::{Options, Parameter};
use crate::verbs::{Output, Union};

pub(super) struct Triangles;

impl Algorithm for Triangles {
    const NAME: &str = "triangles";
    const OPTIONS: &[Parameter] = &[MAX_DEGREE, PAD_PAIRS, MAX_PAIRS];

    fn declare(options: &Options) -> Declaration {
        let meaning = "how many pairs of its neighbours are neighbours too, in anyone's data";
        Declaration::new()
            .releases_by_default("top:100")
            .needs_edges()
            .publishes_pairs(options)
            .holds([20, 1], [28, 2])
            .gives_count("triangles", without_hubs(meaning, options))
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let corners = Corners::find(graph, options);
        let counts = (corners.triangles.expect("the job has this step"), corners.is_hub);
        vec![graph.map(counts, |(count, is_hub)| is_hub.select::<u32>(NOT_REACHED, count)).into()]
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
