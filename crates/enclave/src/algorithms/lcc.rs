//! The local clustering coefficient, as LDBC Graphalytics defines it: the edges among a vertex's
//! neighbours, over the `d·(d − 1)` that `d` neighbours could have. It is 0 for fewer than two.
//!
//! A neighbour has an edge to the vertex or from it. Among neighbours each direction counts, and loops
//! and repeats do not. Hubs are left out as they are for `triangles`, also from `d`.

use oblige_oblivious::prelude::*;

use super::corners::Corners;
use super::triangles::{Triangles, without_hubs};
use super::{Algorithm, Declaration, NO_SCORE};
use crate::job::{Options, Parameter};
use crate::verbs::{Output, Union};

pub(super) struct Clustering;

impl Algorithm for Clustering {
    const NAME: &str = "lcc";
    const OPTIONS: &[Parameter] = Triangles::OPTIONS;

    fn declare(options: &Options) -> Declaration {
        let meaning = "the share of the possible edges among its neighbours that anyone's data has";
        Declaration::new()
            .releases_by_default("top:100")
            .needs_edges()
            .publishes_pairs(options)
            .holds([20, 1], [28, 2])
            .gives_score("lcc", without_hubs(meaning, options))
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let corners = Corners::find(graph, options);
        let counts = (corners.clustering.expect("the job has this step"), corners.is_hub);
        let shares = inlined!(graph.map(counts, |((edges, degree), is_hub)| -> Real {
            let degree = degree.max(2).to_real();
            let share = edges.to_real() / (degree * (degree - 1.0));
            is_hub.select(f64::from_bits(NO_SCORE), share)
        }));
        vec![shares.into()]
    }
}
